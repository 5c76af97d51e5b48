"""What people know of the trains and no apparatus can: the states that only the rule book and rules may ask for."""

from functools import cache, partial

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Boundary, End, Signal


def foresee(machine: Machine) -> None:
    states = {APPROACHED: _approached, OBSTRUCTED: _obstructed, OPPOSED: _opposed}
    machine.railway.known_to_people = {state: cache(partial(meaning, machine)) for state, meaning in states.items()}


def _approached(machine: Machine, part: str) -> int:
    movements = machine.movements
    entries = movements.into.get(part) or [(leg, part) for leg in machine.layout.neighbours.get(part, ())]
    return machine.logic.any([machine.literal_of(part, "occupied"), *(machine.railway.admitted[b] for b in entries)])


def _starts(machine: Machine, name: str) -> list[Boundary]:
    part = machine.station.named[name]
    places = part.places if isinstance(part, Signal) else [(name, to) for to in machine.layout.neighbours.get(name, ())]
    return [place for place in places if place in machine.movements.after]


def _on_the_way(machine: Machine, starts: list[Boundary], found: track_logic.Literals) -> int:
    """A group signal is not meant for a track whose way is shut."""
    shut = track_logic.ahead(machine, starts, lambda b: -track_logic.open_at(machine, b)) if starts[1:] else {}
    return machine.logic.any(machine.logic.all([found[start], -shut.get(start, FALSE)]) for start in starts)


def _obstructed(machine: Machine, name: str) -> int:
    """Of a section in which the signal stands, only the pieces beyond it count."""
    movements, starts = machine.movements, _starts(machine, name)
    own = {movements.section(start) for start in starts if not movements.enters(start)}

    def in_use(boundary: Boundary) -> int:
        section = movements.section(boundary)
        return machine.railway.known_to_people[APPROACHED](boundary[1] if section in own else section)

    return _on_the_way(machine, starts, track_logic.ahead(machine, starts, in_use))


def _opposed(machine: Machine, name: str) -> int:
    """At a line end no lock can tell of the signals, so there a clear one counts as a train."""
    movements, layout, logic, starts = machine.movements, machine.layout, machine.logic, _starts(machine, name)
    is_end = isinstance(machine.station.named[name], End)

    def line(start: Boundary) -> list[Boundary]:
        return [b[::-1] for b in movements.plain_line(start) if b[::-1] in movements.after]

    def coming(against: list[Boundary]) -> int:
        return logic.any(
            track_logic.head(machine, b, machine.railway.admitted[b]) for b in against if movements.is_plain(b[1])
        )

    if is_end:
        against = [boundary for start in starts for boundary in line(start) if movements.is_plain(boundary[1])]
        behind, signals = movements.behind(against), (*layout.signal_at.items(), *layout.shunt_at.items())
        clear: dict[Boundary, int] = {}
        for place, signal in (entry for entry in signals if entry[0] in behind):
            clear[place] = logic.any([clear.get(place, FALSE), machine.literal_of(signal.name, "clear")])
        claimed = track_logic.claimed(machine, clear)
        return logic.any([coming(against), *(claimed[boundary] for boundary in against)])

    def beyond_next_signal(boundary: Boundary) -> int:
        ahead = movements.signals_ahead([boundary])
        return logic.any(logic.all([machine.lies(boundary[1], lie), coming(line(place))]) for (_, lie), place in ahead)

    return _on_the_way(machine, starts, track_logic.ahead(machine, starts, beyond_next_signal))
