"""A state of the station as the keys that drawings and instruments follow.

| Key                 | Value                                                     |
|---------------------|-----------------------------------------------------------|
| `p:PART`            | The state of a part                                       |
| `l:LEVER`           | The position of a lever                                   |
| `s:SIGNAL`          | `on` while the signal is off stop                         |
| `a:SIGNAL`          | `on` while its calling-on arm is off                      |
| `d:SIGNAL`          | `on` while all lamps of the signal are dark               |
| `o:PIECE`           | `on` while the piece is occupied                          |
| `t:ORIGIN>PIECE`    | `on` while the head of a train is in the piece            |
| `f:ORIGIN>PIECE`    | `on` while a further train stands there                   |
| `w:PIECE`           | `on` while wagons stand there                             |
| `v:PIECE`           | `on` while a train goes at sight there                    |
| `r:PIECE>NEIGHBOUR` | `on` while this leg lies on the way of a clear signal     |
| `i:LEVER=POSITION`  | `on` while a lever lies so, to bolt points or free a slot |
| `c:CONTACT`         | `on` while the contact is pressed                         |
| `b` and a number    | `on` while that branch of the circuit has current         |
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from blocksim.circuits.current import Current
from blocksim.circuits.graph import Branch, Circuit
from blocksim.machine.components import WAGONS
from blocksim.machine.core import Machine
from blocksim.machine.explain import state_of
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.events import currents
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock
from blocksim.station.track import Boundary, Piece, Points, Signal
from blocksim.views.drawing.lamps import lamps_of_signals
from blocksim.views.drawing.svg import View


def key_of(position: Is) -> str:
    """Returns the key that is on while a lever is in this position."""
    return f"i:{position.part}={position.state}"


def is_current(key: str) -> bool:
    """Tells whether a key is that of a branch of the circuit."""
    return key.startswith("b")


def is_of_circuit(key: str) -> bool:
    """Tells whether a key is that of a branch or a contact."""
    return is_current(key) or key.startswith("c:")


class BranchKeys:
    """The key of each branch of a circuit, which is the same in every machine of one station."""

    def __init__(self, circuit: Circuit) -> None:
        self._keys = {self._identity(branch): f"b{number}" for number, branch in enumerate(circuit.branches)}

    @staticmethod
    def _identity(branch: Branch) -> tuple[str, str, str, object]:
        """Returns what tells a branch from others. Wires and contacts of one name can stand in several signs."""
        sign = branch.at if branch.kind in ("wire", "rest", "pressed") else None
        return branch.post, branch.kind, branch.name, sign

    def of(self, branch: Branch) -> str:
        return self._keys[self._identity(branch)]

    def find(self, post: str, kind: str, name: str, sign: object = None) -> str:
        """Returns the key of a branch, or nothing if there is none. `sign` is the location of a wire or a contact."""
        return self._keys.get((post, kind, name, sign), "")

    def posts_with_current(self, view: View) -> set[str]:
        return {post for (post, *_), key in self._keys.items() if key in view}


def further_trains(machine: Machine) -> dict[Boundary, int]:
    """Returns the variables for a further train, by the boundary over which it came into its section."""
    found = {}
    for (origin, piece), train in machine.railway.wholly_beyond.items():
        left_standing = machine.railway.left_standing.get(piece, {})
        if train in left_standing:
            found[origin, piece] = left_standing[train]
    return found


class Viewer:
    """Turns states of a machine into views. It works out only the keys that depend on a variable which is off rest."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.branch_keys = BranchKeys(machine.interlocking.circuit)
        self._flags = _track_flags(machine) | _contact_flags(machine) | _train_flags(machine) | _gear_flags(machine)
        """The literal of each key that is either on or absent."""
        parts = [
            name
            for name, part in machine.station.named.items()
            if part.states and (isinstance(part, Points) or not isinstance(part, Piece))
        ]
        self._followers: dict[int, list[str]] = defaultdict(list)
        """The keys that depend on each variable."""
        for key, literal in self._flags.items():
            self._follow(key, [literal])
        for name in parts:
            states = machine.station.named[name].states
            self._follow(f"p:{name}", [machine.atoms.get(Is(name, state), TRUE) for state in states])
        for variable, meaning in machine.variables.items():
            if meaning.kind == "lever":
                self._followers[variable].append(f"l:{meaning.part}")
        keys = [*self._flags, *(f"p:{name}" for name in parts), *(f"l:{name}" for name in machine.station.levers)]
        self._at_rest = {key: self._value(key, frozenset()) for key in keys}
        self._clear_at_rest = {key for key, value in self._at_rest.items() if value and key.startswith("s:")}

    def view(self, state: State, last: LogEntry | None = None) -> dict[str, str]:
        """Returns the view of a state. Given the entry that led to it, the current of its crank shows too."""
        moved = {key: self._value(key, state) for variable in sorted(state) for key in self._followers[variable]}
        view = {key: value for key, value in (self._at_rest | moved).items() if value}
        maybe_clear = moved.keys() | self._clear_at_rest
        for signal in sorted(key[2:] for key in maybe_clear if key.startswith(("s:", "a:")) and key in view):
            view.update((f"r:{piece}>{to}", "on") for piece, to in self._lit_legs(signal, state))
        view |= self._lit(currents(self.machine, self.machine.interlocking.circuit.batteries, state))
        if last and last.action.step.verb in ("crank", "surge"):
            view |= self._lit_by(last, set(state).symmetric_difference(map(abs, last.changes)))
            view.update((f"p:{load.name}", "ringing") for load in last.loads if load.kind == "bell")
        return view

    def circuit_at(self, crank: LogEntry, before: State) -> dict[str, str]:
        """Returns the keys of the contacts and currents as they were while a crank was turned."""
        standing = {key: value for key, value in self.view(before).items() if is_of_circuit(key)}
        return standing | self._lit_by(crank, before)

    def at_rest_without_current(self) -> dict[str, str]:
        """Returns the view that a printed drawing has."""
        return {key: value for key, value in self.view(frozenset()).items() if not is_current(key)}

    def _lit_by(self, crank: LogEntry, before: State) -> dict[str, str]:
        sources = self.machine.interlocking.circuit.sources[crank.action.post]
        return self._lit(currents(self.machine, sources, before))

    def _lit(self, flowing: Iterable[Current]) -> dict[str, str]:
        return {self.branch_keys.of(branch): "on" for current in flowing for branch in current.branches}

    def _follow(self, key: str, literals: Iterable[int]) -> None:
        for variable in {variable for literal in literals for variable in self.machine.logic.support(literal)}:
            self._followers[variable].append(key)

    def _value(self, key: str, state: State) -> str:
        if key in self._flags:
            return "on" if self.machine.logic.holds(self._flags[key], state) else ""
        kind, _, name = key.partition(":")
        if kind == "l":
            positions = self.machine.station.levers[name].positions
            calls = self.machine.interlocking.calls  # Slow points may have the name of their lever, and lag behind it.
            pulled = (
                own for own in positions if (calls.get(Is(name, own)) or self.machine.literal_of(name, own)) in state
            )
            return next(pulled, "normal")
        return state_of(self.machine, name, state)

    def _lit_legs(self, name: str, state: State) -> Iterator[Boundary]:
        """Yields the track beyond a clear signal as the points lie, up to the next signal that the train heeds.

        Each item is a piece and the neighbour towards which it is lit.
        """
        machine, layout = self.machine, self.machine.layout
        signal = machine.station.part(name, Signal)
        is_group_signal = len(signal.places) > 1

        def lies(piece: str, position: str) -> bool:
            return machine.logic.holds(machine.lies(piece, position), state)

        for place in signal.places:
            lit: list[Boundary] = []
            for origin, piece in machine.movements.way(place, lies):
                if signal.shunt and lit and (origin, piece) in layout.shunt_at:
                    break
                choices = layout.onward(origin, piece)
                onward = [(piece, to) for to, position in choices if lies(piece, position)]
                if is_group_signal and choices and not onward:  # The points do not lie for this one of its tracks.
                    lit = []
                    break
                lit += [(piece, origin), *onward]
            yield from lit


def _track_flags(machine: Machine) -> dict[str, int]:
    flags = {}
    for name, part in machine.station.named.items():
        if isinstance(part, Piece):
            flags[f"o:{name}"] = machine.literal_of(name, "occupied")
        elif isinstance(part, Signal):
            flags[f"s:{name}"] = machine.literal_of(name, "clear")
    for name, lamps in lamps_of_signals(machine.station).items():
        flags[f"d:{name}"] = machine.logic.all(machine.literal_of(lamp, "dark") for lamp in lamps)
    return flags


def _contact_flags(machine: Machine) -> dict[str, int]:
    """Returns when each contact is pressed: while its pressed arm conducts, or else while the other does not."""
    flags = {}
    for branch, conducts in machine.interlocking.conducts.items():
        if branch.kind == "pressed":
            flags[f"c:{branch.name}"] = conducts
        elif branch.kind == "rest":
            flags.setdefault(f"c:{branch.name}", -conducts)
    return flags


def _train_flags(machine: Machine) -> dict[str, int]:
    logic, railway = machine.logic, machine.railway
    flags = {}
    for (origin, piece), inside in railway.wholly_beyond.items():
        flags[f"t:{origin}>{piece}"] = logic.any([inside, railway.train_across((origin, piece))])
        if at_sight := railway.at_sight_in.get(machine.movements.section((origin, piece))):
            head = logic.any([inside, railway.head_across.get((origin, piece), FALSE)])
            flags[f"v:{piece}"] = logic.any([flags.get(f"v:{piece}", FALSE), logic.all([at_sight, head])])
    for (origin, piece), variable in further_trains(machine).items():
        flags[f"f:{origin}>{piece}"] = variable
    for section, left_standing in railway.left_standing.items():
        if WAGONS in left_standing:
            flags[f"w:{section}"] = left_standing[WAGONS]
    return flags


def _gear_flags(machine: Machine) -> dict[str, int]:
    """Returns the flags of bolts, slots and calling-on arms. The main arm stays at stop while a train is called on."""
    station = machine.station
    flags = {key_of(lock.bolted): machine.literal(lock.bolted) for lock in station.fitted(FacingLock)}
    for signal in station.every(Signal):
        flags.update((key_of(slot), machine.literal(slot)) for slot in signal.slots)
        calling_on = FALSE if signal.shunt else machine.calls_on(signal.name)
        if calling_on != FALSE:
            flags[f"a:{signal.name}"] = calling_on
            flags[f"s:{signal.name}"] = machine.logic.all([machine.literal_of(signal.name, "clear"), -calling_on])
    return flags
