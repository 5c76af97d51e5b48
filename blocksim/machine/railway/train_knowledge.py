"""What people know of the trains and no apparatus can: the states that only the rule book and rules may ask for."""

from collections.abc import Callable
from functools import cache, partial

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import arrivals, track_logic
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Boundary, End, Signal


def define_what_people_know(machine: Machine) -> None:
    """Fills in `Railway.known_to_people`. A literal is worked out only when a condition asks for it."""
    meanings = {APPROACHED: _approached, OBSTRUCTED: _obstructed, OPPOSED: _opposed}
    machine.railway.known_to_people = {state: cache(partial(meaning, machine)) for state, meaning in meanings.items()}


def _approached(machine: Machine, part: str) -> int:
    """Returns the literal that a train is in a section or piece, or admitted to it.

    Of a signal it says that a train runs up to it, and is not known to have stopped.
    """
    signal = machine.station.named[part]
    if isinstance(signal, Signal):
        return machine.logic.any(arrivals.running_up(machine, place) for place in signal.places)
    entries = machine.movements.into.get(part) or track_logic.entries_of(machine.layout, part)
    admitted = [machine.railway.admitted[entry] for entry in entries]
    return machine.logic.any([machine.literal_of(part, "occupied"), *admitted])


def _obstructed(machine: Machine, name: str) -> int:
    return obstructed_by(machine, name, machine.railway.known_to_people[APPROACHED])


def obstructed_by(machine: Machine, name: str, approached: Callable[[str], int]) -> int:
    """Returns the literal that `approached` holds of some of the way beyond a signal or line end.

    Of a section in which the signal stands, only the pieces beyond it count.
    """
    movements, starts = machine.movements, _starts(machine, name)
    own = {movements.section(start) for start in starts if not movements.enters(start)}

    def is_approached(boundary: Boundary) -> int:
        section = movements.section(boundary)
        return approached(boundary[1] if section in own else section)

    return _on_a_way_that_is_meant(machine, starts, track_logic.ahead(machine, starts, is_approached))


def _opposed(machine: Machine, name: str) -> int:
    """Returns the literal that a train comes the other way on the plain line beyond a line end, or the next signal."""
    logic, starts = machine.logic, _starts(machine, name)
    if isinstance(machine.station.named[name], End):
        return _opposed_at_line_end(machine, starts)

    def beyond_next_signal(boundary: Boundary) -> int:
        return logic.any(
            logic.all([machine.lies(boundary[1], link.position), _any_train(machine, _against(machine, place))])
            for link, place in machine.movements.signals_ahead([boundary])
        )

    return _on_a_way_that_is_meant(machine, starts, track_logic.ahead(machine, starts, beyond_next_signal))


def _opposed_at_line_end(machine: Machine, starts: list[Boundary]) -> int:
    """At a line end no lock can tell of the signals, so there a signal that is clear towards it counts as a train."""
    logic, layout = machine.logic, machine.layout
    against = [boundary for start in starts for boundary in _against(machine, start)]
    behind = machine.movements.behind(against)
    clear: dict[Boundary, int] = {}
    for place, signal in (*layout.signal_at.items(), *layout.shunt_at.items()):
        if place in behind:
            clear[place] = logic.any([clear.get(place, FALSE), machine.literal_of(signal.name, "clear")])
    claimed = track_logic.claimed(machine, clear)
    return logic.any([_any_train(machine, against), *(claimed[boundary] for boundary in against)])


def _against(machine: Machine, start: Boundary) -> list[Boundary]:
    """Returns the boundaries of the plain line from a start on, as a train crosses them that comes the other way."""
    movements = machine.movements
    turned = [(front, rear) for rear, front in movements.plain_line(start)]
    return [boundary for boundary in turned if boundary in movements.after and movements.is_plain(boundary[1])]


def _any_train(machine: Machine, boundaries: list[Boundary]) -> int:
    return machine.logic.any(track_logic.has_train(machine, boundary) for boundary in boundaries)


def _starts(machine: Machine, name: str) -> list[Boundary]:
    """Returns the boundaries at which the ways from a signal or a line end begin."""
    part = machine.station.named[name]
    places = part.places if isinstance(part, Signal) else [(name, to) for to in machine.layout.neighbours.get(name, ())]
    return [place for place in places if place in machine.movements.after]


def _on_a_way_that_is_meant(machine: Machine, starts: list[Boundary], found: track_logic.Literals) -> int:
    """Returns the literal that `found` holds at one of the starts, leaving out those whose way is shut."""
    shut = track_logic.shut_ways(machine, starts)
    return machine.logic.any(machine.logic.all([found[start], -shut[start]]) for start in starts)
