"""Movements as logic along the track: who may come to a boundary, and what lies ahead of it.

A throat has too many movements to list them. So each function here works out one literal for each boundary, from those
of its neighbours and from how the piece between them lies (`Movements.spread`).
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.station.layout import Layout
from blocksim.station.movements import Link
from blocksim.station.track import Boundary, Points

Literals = dict[Boundary, int]
"""A literal for each boundary. Those that the functions here return give FALSE for any other boundary."""


def _nowhere() -> Literals:
    return defaultdict(lambda: FALSE)


def entries_of(layout: Layout, piece: str) -> list[Boundary]:
    """Returns the boundaries into a piece from each of its neighbours."""
    return [(origin, piece) for origin in layout.neighbours.get(piece, ())]


def lies_in(machine: Machine, state: State) -> Callable[[str, str], bool]:
    """Returns the function that tells whether a piece lies in a position, in this state."""
    return lambda piece, position: machine.logic.holds(machine.lies(piece, position), state)


def open_at(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that the piece beyond a boundary lies for a train from there.

    Facing points always do, unless they are moving.
    """
    piece, ways = boundary[1], machine.layout.onward(*boundary)
    if len(ways) == 1:
        return machine.lies(piece, ways[0][1])
    if ways and piece in machine.railway.under_way:
        return -machine.literal_of(piece, "moving")
    return TRUE


# Where trains are, and where they will come


def head(machine: Machine, boundary: Boundary, admitted: int, wholly: bool = True) -> int:
    """Returns the literal that `admitted` holds, or that the head of a train is in the piece beyond a boundary.

    Unless `wholly`, a train counts only until its tail has crossed the boundary too.
    """
    railway = machine.railway
    beyond = railway.wholly_beyond.get(boundary, FALSE) if wholly else FALSE
    return machine.logic.any([beyond, railway.head_across.get(boundary, FALSE), admitted])


def has_train(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that a train is admitted to a boundary, or has its head in the piece beyond it."""
    return head(machine, boundary, machine.railway.admitted[boundary])


def at_speed(machine: Machine, boundary: Boundary) -> int:
    """Returns the literal that a train which does not go at sight is admitted to a boundary, or is crossing it."""
    railway = machine.railway
    crossing = railway.head_across.get(boundary, FALSE)
    if crossing != FALSE and railway.at_sight_in:
        at_sight = railway.at_sight_in.get(machine.movements.section(boundary), FALSE)
        crossing = machine.logic.all([crossing, -at_sight])
    return machine.logic.any([crossing, railway.admitted_at_speed[boundary]])


def running_up_to(machine: Machine, place: Boundary) -> int:
    """Returns the literal that the signal in a place is the next one for some train."""
    return machine.logic.any(
        machine.logic.all([has_train(machine, rear), machine.lies(rear[1], position)])
        for rear, position in machine.movements.up_to(place)
    )


def define_admitted(machine: Machine) -> None:
    """Fills in `Railway.admitted` and `Railway.admitted_at_speed`.

    Any train is admitted as far as the next signal. A running train is admitted past shunt signals too.
    """
    railway = machine.railway
    running = _nowhere()
    if railway.running_in:
        running = _admitted(machine, lambda section: railway.running_in.get(section, FALSE), stops=())

    def admitted_or_running(counts: Callable[[str], int]) -> Literals:
        found = _admitted(machine, counts, stops=machine.layout.shunt_at)
        for boundary, literal in running.items():
            found[boundary] = machine.logic.any([found[boundary], literal])
        return found

    railway.admitted = admitted_or_running(lambda _: TRUE)
    if railway.at_sight_in:
        railway.admitted_at_speed = admitted_or_running(lambda section: -railway.at_sight_in.get(section, FALSE))
    else:
        railway.admitted_at_speed = railway.admitted


def _admitted(machine: Machine, counts: Callable[[str], int], stops: Collection[Boundary]) -> Literals:
    """Returns for each boundary that a train will cross it before it meets a main signal or one of the `stops`.

    `counts` gives for a section the literal that the train in it is one of those that are asked about.
    """
    logic, movements, found = machine.logic, machine.movements, _nowhere()

    def coming(boundary: Boundary) -> int:
        if boundary in stops:
            return FALSE
        causes = []
        positions_for: dict[int, set[str]] = defaultdict(set)
        for rear, position in movements.before[boundary]:
            standing = machine.railway.wholly_beyond.get(rear)
            if not standing:
                continue
            counted = counts(movements.section(rear))
            train = head(machine, rear, found[rear])
            if counted != TRUE:
                train = logic.any([logic.all([head(machine, rear, FALSE), counted]), found[rear]])
            causes.append(logic.all([train, machine.lies(rear[1], position)]))
            positions_for[logic.all([standing, counted])].add(position)
        # This says nothing new, but shows without a search that a train on trailing points goes on however they lie.
        piece = machine.station.named.get(boundary[0])
        if isinstance(piece, Points) and len(piece.passages) < 3:
            causes += [train for train, positions in positions_for.items() if positions == {"normal", "reversed"}]
        return logic.any(causes)

    movements.spread(coming, found)
    return found


# Where movements lead


def claimed(
    machine: Machine,
    starts: Mapping[Boundary, int],
    like: Literals | None = None,
    empty: bool = False,
    stops: Collection[Boundary] = (),
) -> Literals:
    """Returns for each boundary that a movement crosses it, if one begins at each of the `starts` whose literal holds.

    With `like`, an earlier result, only what lies beyond these starts is worked out anew. A movement ends at the next
    main signal, at one of the `stops`, and with `empty` at a train.
    """
    logic, movements = machine.logic, machine.movements
    within = movements.beyond(starts)
    found = _nowhere()
    if like:
        rivals = {rival for boundary in within for rival in movements.rivals[boundary]}
        feeders = {rear for boundary in within for rear, _ in movements.before[boundary]}
        found.update((boundary, like[boundary]) for boundary in (rivals | feeders) - within)

    def coming(boundary: Boundary) -> int:
        begins_here = starts.get(boundary, FALSE)
        links = [] if boundary in stops else movements.before[boundary]
        return logic.any([begins_here, *(_through(machine, found, link, empty) for link in links)])

    movements.spread(coming, found, within)
    return found


def _through(machine: Machine, found: Literals, link: Link, empty: bool) -> int:
    """Returns the literal that a movement comes to the link's boundary, and goes on through the piece beyond it."""
    logic, piece = machine.logic, link.boundary[1]
    is_free = machine.literal_of(piece, "empty") if empty else TRUE
    goes_on = logic.all([machine.lies(piece, link.position), is_free])
    comes = found[link.boundary]
    return comes if goes_on == TRUE else logic.all([logic.sealed(comes), goes_on])


def running_on(machine: Machine, start: Boundary, signals: int) -> Literals:
    """Returns for each boundary that only a train from the start can come to it.

    That is so if no signal stands between the two, or if the track is empty and at most so many `signals` are clear.
    """
    logic, movements = machine.logic, machine.movements
    found = claimed(machine, {start: TRUE})
    starts = {start: TRUE}
    for _ in range(signals + 1):
        reached = claimed(machine, starts, empty=True)
        for boundary, literal in reached.items():
            found[boundary] = logic.any([found[boundary], literal])
        starts = _nowhere()
        for link, place in movements.signals_ahead([boundary for boundary in reached if reached[boundary] != FALSE]):
            clear = machine.literal_of(machine.layout.signal_at[place].name, "clear")
            passes = logic.all([_through(machine, reached, link, empty=True), clear])
            starts[place] = logic.any([starts[place], passes])
    return found


def ahead(
    machine: Machine,
    starts: Sequence[Boundary],
    there: Callable[[Boundary], int],
    stops: Collection[Boundary] = (),
    lies: Callable[[str, str], int] | None = None,
) -> Literals:
    """Returns for each boundary beyond the starts that the movement from it comes to one where `there` holds.

    It follows the points as they lie, unless `lies` gives other literals for their positions.
    """
    logic, movements, found = machine.logic, machine.movements, _nowhere()
    follows = lies or machine.lies

    def meets(boundary: Boundary) -> int:
        here = there(boundary)
        links = [link for link in movements.after[boundary] if link.boundary not in stops]
        further = [logic.all([follows(boundary[1], position), found[far]]) for far, position in links]
        return logic.any([here, *further])

    movements.spread(meets, found, movements.beyond(starts), backwards=True)
    return found


def leading_to(machine: Machine, place: Boundary, starts: Sequence[Boundary]) -> Literals:
    """Returns for each boundary beyond the starts that the movement from it ends at the signal in a place."""
    last = {boundary: machine.lies(boundary[1], position) for boundary, position in machine.movements.up_to(place)}
    return ahead(machine, starts, lambda boundary: last.get(boundary, FALSE))


def shut_ways(machine: Machine, places: Sequence[Boundary]) -> Literals:
    """Returns for each place of a group signal that points lie wrong on its way, so that it is not meant for it.

    A signal with only one place is always meant for that.
    """
    if len(places) < 2:
        return _nowhere()
    return ahead(machine, places, lambda boundary: -open_at(machine, boundary))
