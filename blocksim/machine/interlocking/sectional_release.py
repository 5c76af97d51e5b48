"""Sectional release (Teilauflösung). Its relays know only which route is set and what the track circuits show.

A train that passes a signal takes its route over: a relay at each joint ahead drops, and picks again once the track
circuit before that joint is clear. A section is locked while one of its relays is down, or a train is in it.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Effect, Machine, Restraint, Variable
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.flank import ever_crossed, flank_of
from blocksim.station.conditions import Condition, Is
from blocksim.station.design import Station
from blocksim.station.gear import SectionalRelease
from blocksim.station.legs import Leg, legs_of
from blocksim.station.track import Boundary, Piece, Points, Route


def _legs(machine: Machine) -> Iterator[tuple[SectionalRelease, Route, Leg]]:
    for line in machine.station.fitted(SectionalRelease):
        for route in (machine.station.part(name, Route) for name in line.routes):
            yield from ((line, route, leg) for leg in legs_of(machine.movements, route))


def _declare(shop: Workshop) -> None:
    machine = shop.machine
    crossed = {boundary for _, _, leg in _legs(machine) for boundary in leg.boundaries}
    for origin, piece in (boundary for boundary in machine.railway.head_across if boundary in crossed):
        meaning = Variable(f"{piece} from {origin}", "locked", "released", "latch")
        machine.interlocking.awaiting[origin, piece] = shop.variable(meaning)


def _define(shop: Workshop) -> None:
    """No track circuit tells of a joint inside a section, so the states look only at those into it."""
    machine, logic, unit = shop.machine, shop.logic, shop.machine.movements.unit
    into: dict[str, list[int]] = defaultdict(list)
    for (origin, piece), relay in machine.interlocking.awaiting.items():
        for name in {unit[piece], machine.movements.section((origin, piece))} if unit[origin] != unit[piece] else ():
            into[name].append(relay)
    for part in shop.station.every(Piece) if shop.station.fitted(SectionalRelease) else ():
        own = unit[part.name]
        shop.define(part.name, logic.any(into[own]), "awaiting")
        shop.define(part.name, logic.any([*into[own], machine.literal_of(own, "occupied")]), "locked")


def _fit(shop: Workshop) -> None:
    machine = shop.machine
    held: dict[tuple[str, tuple[Condition, ...]], SectionalRelease] = {}
    used = ever_crossed(machine) if machine.interlocking.awaiting else set()
    for line, route, leg in _legs(machine):
        relays = tuple(machine.interlocking.awaiting[b] for b in leg.boundaries if b in machine.interlocking.awaiting)
        for action in shop.heading_over.get(leg.boundaries[0], ()):
            action.effects += [Effect(shop.state(route.name, "set"), relays)] * bool(action.effects and relays)
        held.update(dict.fromkeys(_held(machine, used, route, leg), line))
    for (name, terms), line in held.items():
        points, restraint = shop.station.part(name, Points), Restraint("lock", "sectional release", line.at, terms)
        broken = shop.fault("lock", name, position="route")
        free = shop.logic.any([-shop.logic.all(map(shop.literal, terms)), broken])
        for action in shop.movers(shop.literal(points.lever or Is(name, "reversed"))):
            action.holds.append((free, restraint))
    for boundary, relay in machine.interlocking.awaiting.items():
        for action in shop.clearing[boundary]:
            action.effects.append(Effect(TRUE, (-relay,)))
    for boundary in list(shop.clearing) if machine.interlocking.awaiting else ():
        if boundary[0] in machine.railway.turning_pieces:
            left_behind = _given_up(machine, boundary[::-1])
            for action in shop.clearing[boundary]:
                action.effects += left_behind


def _held(machine: Machine, used: set[Boundary], route: Route, leg: Leg) -> Iterator[tuple[str, tuple[Condition, ...]]]:
    """Points, and while what they are held. Flank protection lasts until the train is past the place that it guards."""
    guarding = {need.part: need for need in route.flank if need.state != "stop"}
    for boundary, position in zip(leg.boundaries, leg.positions, strict=True):
        locked = Is(boundary[1], "locked")
        yield from [(boundary[1], (locked,))] * bool(position)
        for met in flank_of(machine, used, boundary, position) if guarding else ():
            if met.far in guarding:
                yield met.far, (locked, *[Is(boundary[1], position)] * bool(position), guarding[met.far])


def _given_up(machine: Machine, entry: Boundary) -> list[Effect]:
    """A train that has turned round clears its section to the rear, and the relays that awaited it pick in turn."""
    logic, movements = machine.logic, machine.movements
    picks: dict[Boundary, int] = defaultdict(lambda: FALSE)

    def after(rear: Boundary) -> int:
        return TRUE if rear == entry else logic.all([logic.sealed(picks[rear]), machine.literal_of(rear[1], "empty")])

    def picking(boundary: Boundary) -> int:
        ways = (logic.all([after(rear), machine.lies(rear[1], lie)]) for rear, lie in movements.before[boundary])
        return logic.all([logic.any(ways), machine.interlocking.awaiting.get(boundary, FALSE)])

    movements.spread(picking, picks, movements.beyond([entry]) - {entry})
    return [
        Effect(when, (-machine.interlocking.awaiting[boundary],)) for boundary, when in picks.items() if when != FALSE
    ]


def _faults(station: Station) -> Iterator[Fault]:
    for line in station.fitted(SectionalRelease):
        for lie in (lie for name in line.routes for lie in station.part(name, Route).path if lie.state):
            yield Fault("lock", (lie.part,), "route", f"sectional release does not hold {lie.part}", line.at)


KIND = Kind(declare=_declare, define=_define, fit=_fit, faults=_faults)
