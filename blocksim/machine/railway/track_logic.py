"""Movements as logic along the track, piece by piece: who may come to a boundary, and what lies ahead of it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.movements import Link
from blocksim.station.track import Boundary, Points

Literals = dict[Boundary, int]


def _nowhere() -> Literals:
    return defaultdict(lambda: FALSE)


def open_at(machine: Machine, boundary: Boundary) -> int:
    """That the piece beyond the boundary lies for a train from there. Facing points always do, unless they move."""
    ways = machine.layout.onward(*boundary)
    if len(ways) > 1 and boundary[1] in machine.railway.under_way:
        return -machine.literal_of(boundary[1], "moving")
    return machine.lies(boundary[1], ways[0][1]) if len(ways) == 1 else TRUE


def head(machine: Machine, boundary: Boundary, admitted: int, wholly: bool = True) -> int:
    """That a train is `admitted` to the boundary or is crossing it, or else stands `wholly` beyond it."""
    stand = machine.railway.wholly_beyond.get(boundary, FALSE) if wholly else FALSE
    return machine.logic.any([stand, machine.railway.head_across.get(boundary, FALSE), admitted])


def at_speed(machine: Machine, boundary: Boundary) -> int:
    """That a train which does not go at sight is admitted to the boundary, or is crossing it."""
    span = machine.railway.head_across.get(boundary, FALSE)
    if span != FALSE and machine.railway.at_sight_in:
        span = machine.logic.all([span, -machine.railway.at_sight_in.get(machine.movements.section(boundary), FALSE)])
    return machine.logic.any([span, machine.railway.admitted_at_speed[boundary]])


def admit(machine: Machine) -> None:
    """Say for each boundary that a train will cross it, with no signal left to stop it."""
    running = (
        _admitted(machine, lambda s: machine.railway.running_in.get(s, FALSE), ())
        if machine.railway.running_in
        else _nowhere()
    )

    def also(going: Callable[[str], int]) -> Literals:
        found = _admitted(machine, going, machine.layout.shunt_at)
        found.update((boundary, machine.logic.any([found[boundary], literal])) for boundary, literal in running.items())
        return found

    machine.railway.admitted = machine.railway.admitted_at_speed = also(lambda _: TRUE)
    if machine.railway.at_sight_in:
        machine.railway.admitted_at_speed = also(lambda section: -machine.railway.at_sight_in.get(section, FALSE))


def _admitted(machine: Machine, going: Callable[[str], int], stops: Collection[Boundary]) -> Literals:
    """For the trains of whose section `going` holds, up to a main signal or one of the `stops`."""
    logic, found = machine.logic, _nowhere()

    def coming(boundary: Boundary) -> int:
        ways, positions = [], defaultdict(set)
        for rear, position in machine.movements.before[boundary] if boundary not in stops else ():
            if stand := machine.railway.wholly_beyond.get(rear):
                so = going(machine.movements.section(rear))
                train = head(machine, rear, found[rear])
                if so != TRUE:
                    train = logic.any([logic.all([head(machine, rear, FALSE), so]), found[rear]])
                ways.append(logic.all([train, machine.lies(rear[1], position)]))
                positions[logic.all([stand, so])].add(position)
        # This says nothing new, but shows without a search that a train on trailing points goes on however they lie.
        piece = machine.station.named.get(boundary[0])
        every = {"normal", "reversed"} if isinstance(piece, Points) and len(piece.passages) < 3 else None
        return logic.any([*ways, *(stand for stand, own in positions.items() if own == every)])

    machine.movements.spread(coming, found)
    return found


def claimed(
    machine: Machine,
    starts: Mapping[Boundary, int],
    like: Literals | None = None,
    empty: bool = False,
    stops: Collection[Boundary] = (),
) -> Literals:
    """That a movement crosses each boundary, if one begins at each of the `starts` whose literal holds.

    With `like`, only what lies beyond these starts is worked out anew. With `empty`, a train ends the movement.
    So do the `stops`.
    """
    logic, movements = machine.logic, machine.movements
    within = movements.beyond(starts)
    found = _nowhere()
    if like:
        rivals = {rival for boundary in within for rival in movements.rivals[boundary]}
        feeders = {rear for boundary in within for rear, _ in movements.before[boundary]}
        found.update((boundary, like[boundary]) for boundary in (rivals | feeders) - within)

    def coming(boundary: Boundary) -> int:
        ways = (_through(machine, found, link, empty) for link in movements.before[boundary] if boundary not in stops)
        return logic.any([starts.get(boundary, FALSE), *ways])

    movements.spread(coming, found, within)
    return found


def _through(machine: Machine, found: Literals, link: Link, empty: bool) -> int:
    (_, piece), position = link
    free = machine.literal_of(piece, "empty") if empty else TRUE
    needs, rear = machine.logic.all([machine.lies(piece, position), free]), found[link.boundary]
    return rear if needs == TRUE else machine.logic.all([machine.logic.sealed(rear), needs])


def running_on(machine: Machine, start: Boundary, signals: int) -> Literals:
    """That only a train from the start can come to each boundary: with no signal between, or else past clear ones
    on empty track."""
    logic, movements = machine.logic, machine.movements
    found = claimed(machine, {start: TRUE})
    starts = {start: TRUE}
    for _ in range(signals + 1):
        reached = claimed(machine, starts, empty=True)
        found.update((boundary, logic.any([found[boundary], literal])) for boundary, literal in reached.items())
        starts = _nowhere()
        for link, place in movements.signals_ahead([boundary for boundary in reached if reached[boundary] != FALSE]):
            clear = machine.literal_of(machine.layout.signal_at[place].name, "clear")
            starts[place] = logic.any([starts[place], logic.all([_through(machine, reached, link, True), clear])])
    return found


def ahead(
    machine: Machine, starts: list[Boundary], there: Callable[[Boundary], int], stops: Collection[Boundary] = ()
) -> Literals:
    """That the movement from each boundary beyond the starts comes to one where `there` holds."""
    logic, movements, found = machine.logic, machine.movements, _nowhere()

    def meets(boundary: Boundary) -> int:
        links = (link for link in movements.after[boundary] if link.boundary not in stops)
        ways = (logic.all([machine.lies(boundary[1], lie), found[far]]) for far, lie in links)
        return logic.any([there(boundary), *ways])

    movements.spread(meets, found, movements.beyond(starts), backwards=True)
    return found


def leading_to(machine: Machine, place: Boundary, starts: list[Boundary]) -> Literals:
    """That the movement from each boundary beyond the starts ends at the signal in a place."""
    last = {boundary: machine.lies(boundary[1], position) for boundary, position in machine.movements.up_to(place)}
    return ahead(machine, starts, lambda boundary: last.get(boundary, FALSE))


def running_up_to(machine: Machine, place: Boundary) -> int:
    """That the signal in a place is the next one for a train."""
    return machine.logic.any(
        machine.logic.all([head(machine, rear, machine.railway.admitted[rear]), machine.lies(rear[1], position)])
        for rear, position in machine.movements.up_to(place)
    )
