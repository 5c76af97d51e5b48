"""Sectional release (Teilauflösung): a train keeps each section of its route locked until it has passed.

A train that passes a signal takes its route over: a relay at each joint ahead drops, and picks again once the tail of
the train has passed that joint. A section is locked while one of its relays is down, or a train is in it.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.machine.builder import MachineBuilder, unharmed
from blocksim.machine.core import Machine
from blocksim.machine.elements import Effect, Restraint, Variable
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.railway.flank_search import ever_crossed, flank_of
from blocksim.station.conditions import Condition, Is
from blocksim.station.gear import SectionalRelease
from blocksim.station.track import Boundary, Piece, Points, Route
from blocksim.station.ways import Way

_HeldPoints = tuple[str, tuple[Condition, ...]]
"""The name of some points, and the terms that hold them while all are true."""


def _movements(builder: MachineBuilder) -> Iterator[tuple[SectionalRelease, Route, Way]]:
    """Yields each movement of each route that is released by sections, with the statement that says so."""
    for release in builder.station.fitted(SectionalRelease):
        for name in release.routes:
            route = builder.station.part(name, Route)
            for movement in builder.layout.movements_of(route):
                yield release, route, movement


def declare_sectional_release(builder: MachineBuilder) -> None:
    """Makes a relay for each joint on those movements that a train can be across."""
    crossed = {boundary for _, _, movement in _movements(builder) for boundary in movement.boundaries}
    for origin, piece in builder.railway.head_across:
        if (origin, piece) in crossed:
            meaning = Variable(f"{piece} from {origin}", "locked", "released", "latch", "interlocking")
            builder.interlocking.awaiting[origin, piece] = builder.variable(meaning)


def define_locked_sections(builder: MachineBuilder) -> None:
    """Defines the states `awaiting` and `locked` of each piece.

    No track circuit tells of a joint inside a section, so they look only at the joints into it.
    """
    if not builder.station.fitted(SectionalRelease):
        return
    logic, unit_of = builder.logic, builder.movements.unit
    relays_into: dict[str, list[int]] = defaultdict(list)
    for (origin, piece), relay in builder.interlocking.awaiting.items():
        if unit_of[origin] != unit_of[piece]:
            for name in {unit_of[piece], builder.movements.section((origin, piece))}:
                relays_into[name].append(relay)
    for part in builder.station.every(Piece):
        unit = unit_of[part.name]
        occupied = builder.machine.literal_of(unit, "occupied")
        builder.define(part.name, logic.any(relays_into[unit]), "awaiting")
        builder.define(part.name, logic.any([*relays_into[unit], occupied]), "locked")


def fit_sectional_release(builder: MachineBuilder) -> None:
    """Lets trains drop and pick the relays, and holds the points of locked sections."""
    _drop_ahead_of_trains(builder)
    _hold_points(builder)
    _pick_behind_trains(builder)


def _drop_ahead_of_trains(builder: MachineBuilder) -> None:
    awaiting = builder.interlocking.awaiting
    for _, route, movement in _movements(builder):
        relays = [awaiting[boundary] for boundary in movement.boundaries if boundary in awaiting]
        if relays:
            for action in unharmed(builder.heading_over.get(movement.boundaries[0], ())):
                action.also_makes(*relays, when=builder.state(route.name, "set"))


def _hold_points(builder: MachineBuilder) -> None:
    logic = builder.logic
    used = ever_crossed(builder.machine) if builder.interlocking.awaiting else set()
    held: dict[_HeldPoints, SectionalRelease] = {}
    for release, route, movement in _movements(builder):
        for points in _points_held(builder.machine, used, route, movement):
            held[points] = release
    for (name, terms), release in held.items():
        restraint = Restraint("lock", "sectional release", release.at, terms)
        broken = builder.fault("lock", name, position="route")
        free = logic.any([-logic.all(map(builder.literal, terms)), broken])
        for action in builder.point_lever_moves(builder.station.part(name, Points)):
            action.holds.append((free, restraint))


def _points_held(machine: Machine, used: set[Boundary], route: Route, movement: Way) -> Iterator[_HeldPoints]:
    """Yields the points of a movement and those on its flank, which are held until the place they guard is passed."""
    guarding = {need.part: need for need in route.flank if need.state != "stop"}
    for leg in movement.legs:
        terms: tuple[Condition, ...] = (Is(leg.piece, "locked"),)
        if leg.position:
            yield leg.piece, terms
            terms = (*terms, leg.lie)
        if guarding:
            for met in flank_of(machine, used, leg.entry, leg.position):
                if met.far in guarding:
                    yield met.far, (*terms, guarding[met.far])


def _pick_behind_trains(builder: MachineBuilder) -> None:
    awaiting = builder.interlocking.awaiting
    if not awaiting:
        return
    for boundary, relay in awaiting.items():
        for action in builder.clearing[boundary]:
            action.also_makes(-relay)
    for (rear, front), actions in builder.clearing.items():
        if rear in builder.railway.turning_pieces:
            effects = _give_up_the_rest(builder.machine, (front, rear))
            for action in actions:
                action.effects += effects


def _give_up_the_rest(machine: Machine, entry: Boundary) -> list[Effect]:
    """Returns the effects of a train that came over `entry`, has turned round, and now clears that joint backwards.

    The relays further on that still await it pick in turn, as far as the track is empty.
    """
    logic, movements, awaiting = machine.logic, machine.movements, machine.interlocking.awaiting
    picks: dict[Boundary, int] = defaultdict(lambda: FALSE)

    def is_given_up(rear: Boundary) -> int:
        if rear == entry:
            return TRUE
        return logic.all([logic.sealed(picks[rear]), machine.literal_of(rear[1], "empty")])

    def picking(boundary: Boundary) -> int:
        links = movements.before[boundary]
        reached = logic.any(logic.all([is_given_up(rear), machine.lies(rear[1], position)]) for rear, position in links)
        return logic.all([reached, awaiting.get(boundary, FALSE)])

    movements.spread(picking, picks, movements.beyond([entry]) - {entry})
    return [Effect(when, (-awaiting[boundary],)) for boundary, when in picks.items() if when != FALSE]
