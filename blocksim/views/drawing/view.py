"""A state as the keys that drawings and instruments follow.

`p:` the state of a part, `l:` the position of a lever, `s:` a signal off stop, `o:` an occupied piece,
`t:` a train's head, `c:` a pressed contact, `b` and a number: a branch with current, `a:` a calling-on arm that is off,
`i:` a lever that bolts points or frees a slot, `w:` wagons, `f:` a further train, `v:` a train that goes at sight,
`r:` a leg of a piece on the way of a clear signal.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.circuits.graph import Branch
from blocksim.machine.core import Machine
from blocksim.machine.explain import state_of
from blocksim.machine.logic import FALSE, State
from blocksim.simulation.engine.events import currents
from blocksim.simulation.engine.simulation import Entry
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock
from blocksim.station.track import Boundary, Piece, Points, Signal
from blocksim.views.drawing.diagram import branch_keys, identity


def key_of(atom: Is) -> str:
    return f"i:{atom.part}={atom.state}"


def further_trains(machine: Machine) -> dict[Boundary, int]:
    """The variables for a further train, by the way that it came into its section."""
    left = machine.left
    return {way: left[way[1]][stand] for way, stand in machine.stands.items() if stand in left.get(way[1], ())}


def _gear_flags(machine: Machine) -> dict[str, int]:
    logic, station = machine.logic, machine.station
    flags = {f"f:{origin}>{piece}": variable for (origin, piece), variable in further_trains(machine).items()}
    flags.update((f"w:{section}", left[0]) for section, left in machine.left.items() if 0 in left)
    flags.update((key_of(lock.bolted), machine.literal(lock.bolted)) for lock in station.fitted(FacingLock))
    for signal in station.every(Signal):
        flags.update((key_of(slot), machine.literal(slot)) for slot in signal.slots)
        if not signal.shunt and (calling := machine.calls_on(signal.name)) != FALSE:
            flags[f"a:{signal.name}"] = calling
            flags[f"s:{signal.name}"] = logic.all([machine.literal_of(signal.name, "clear"), -calling])
    for (origin, piece), stand in machine.stands.items():
        if at_sight := machine.at_sight.get(machine.movements.section((origin, piece))):
            head = logic.all([at_sight, logic.any([stand, machine.spans.get((origin, piece), FALSE)])])
            flags[f"v:{piece}"] = logic.any([flags.get(f"v:{piece}", FALSE), head])
    return flags


class Viewer:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._keys = branch_keys(machine.circuit)
        self._flags: dict[str, int] = {}
        self._parts: list[str] = []
        for name, part in machine.station.named.items():
            if isinstance(part, Piece):
                self._flags[f"o:{name}"] = machine.literal_of(name, "occupied")
            if isinstance(part, Signal):
                self._flags[f"s:{name}"] = machine.literal_of(name, "clear")
            if part.states and (isinstance(part, Points) or not isinstance(part, Piece)):
                self._parts.append(name)
        for branch, literal in machine.closed.items():
            if branch.kind in ("rest", "pressed"):
                self._flags.setdefault(f"c:{branch.name}", -literal if branch.kind == "rest" else literal)
                if branch.kind == "pressed":
                    self._flags[f"c:{branch.name}"] = literal
        for (origin, piece), stand in machine.stands.items():
            self._flags[f"t:{origin}>{piece}"] = machine.logic.any([stand, machine.across((origin, piece))])
        self._flags |= _gear_flags(machine)
        self._following: dict[int, list[str]] = defaultdict(list)
        for key, literal in self._flags.items():
            for variable in machine.logic.support(literal):
                self._following[variable].append(key)
        for name in self._parts:
            literals = (machine.atoms.get(Is(name, state), 1) for state in machine.station.named[name].states)
            for variable in {variable for literal in literals for variable in machine.logic.support(literal)}:
                self._following[variable].append(f"p:{name}")
        for variable, meaning in machine.variables.items():
            if meaning.kind == "lever":
                self._following[variable].append(f"l:{meaning.part}")
        keys = [*self._flags, *(f"p:{name}" for name in self._parts), *(f"l:{name}" for name in machine.station.levers)]
        self._rest = {key: self._value(key, frozenset()) for key in keys}
        self._clear_at_rest = {key for key, value in self._rest.items() if value and key.startswith("s:")}

    def _value(self, key: str, state: State) -> str:
        if key in self._flags:
            return "on" * self.machine.logic.holds(self._flags[key], state)
        if key.startswith("l:"):
            positions = self.machine.station.levers[key[2:]].positions
            return next((p for p in positions if self.machine.literal_of(key[2:], p) in state), "normal")
        return state_of(self.machine, key[2:], state)

    def view(self, state: State, last: Entry | None = None) -> dict[str, str]:
        """With the entry that led to the state, the current of its crank shows too."""
        machine = self.machine
        moved = {key: self._value(key, state) for variable in sorted(state) for key in self._following[variable]}
        view = {key: value for key, value in (self._rest | moved).items() if value}
        clear = (key[2:] for key in moved.keys() | self._clear_at_rest if key[:2] in ("s:", "a:") and key in view)
        for name in sorted(clear):
            view.update((f"r:{piece}>{to}", "on") for piece, to in self._legs_beyond(name, state))
        flowing = currents(machine, machine.circuit.batteries, state)
        if last and last.action.step.startswith(("crank ", "surge ")):
            before = set(state).symmetric_difference(map(abs, last.changes))
            flowing += currents(machine, machine.circuit.sources[last.action.post], before)
            view.update((f"p:{load.name}", "ringing") for load in last.loads if load.kind == "bell")
        live: list[Branch] = [branch for current in flowing for branch in current.branches]
        view.update((self._keys[identity(branch)], "on") for branch in live)
        return view

    def _legs_beyond(self, name: str, state: State) -> Iterator[Boundary]:
        """As the points lie, up to the next signal that the train heeds."""
        machine, layout = self.machine, self.machine.layout
        signal = machine.station.part(name, Signal)

        def lies(piece: str, position: str) -> bool:
            return machine.logic.holds(machine.lies(piece, position), state)

        for place in signal.places:
            legs: list[Boundary] = []
            for origin, piece in machine.movements.way(place, lies):
                if signal.shunt and legs and (origin, piece) in layout.shunt_at:
                    break
                ways = layout.onward(origin, piece)
                onward = [(piece, to) for to, position in ways if lies(piece, position)]
                if ways and not onward and signal.places[1:]:  # A group signal does not speak to this track.
                    legs = []
                    break
                legs += [(piece, origin), *onward]
            yield from legs

    def posts_with_current(self, view: dict[str, str]) -> set[str]:
        return {str(found[0]) for found, key in self._keys.items() if key in view}
