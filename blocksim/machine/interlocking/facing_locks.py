"""Facing point locks, which bolt the blades, and locking bars, which a train's wheels hold down."""

from collections.abc import Iterator
from functools import partial

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Case, Restraint
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import BOLTED
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, LockingBar
from blocksim.station.track import Points


def _fit(shop: Workshop) -> None:
    logic = shop.logic
    for lock in shop.station.fitted(FacingLock):
        bolted = shop.literal(lock.bolted)
        for points in (shop.station.part(name, Points) for name in lock.points):
            title, broken = f"facing point lock on {points.name}", shop.fault("lock", points.name, position="bolt")
            for action in shop.movers(shop.literal(points.lever or Is(points.name, "reversed"))):
                action.holds.append((logic.any([-bolted, broken]), Restraint("lock", title, lock.at, (lock.bolted,))))
            moving = Is(points.name, "moving")
            for action in shop.movers(bolted) if shop.literal(moving) != FALSE else ():
                free = logic.any([bolted, -shop.literal(moving), broken])
                action.holds.append((free, Restraint("lock", title, lock.at, (moving,))))
    for bar in shop.station.fitted(LockingBar):
        for piece in bar.pieces:
            free = logic.any([shop.state(piece, "empty"), shop.fault("lock", bar.lever, position="bar")])
            for action in shop.movers(shop.state(bar.lever, "reversed")):
                action.holds.append((free, Restraint("lock", "locking bar", bar.at, (Is(piece, "occupied"),))))


def _rules(shop: Workshop, claims: Claims) -> None:
    """Trailing movements and shunting need no bolt. Where points have several, any one will do."""
    machine, logic, locks = shop.machine, shop.logic, shop.station.fitted(FacingLock)
    for name in dict.fromkeys(name for lock in locks for name in lock.points):
        bolted = logic.any(shop.literal(lock.bolted) for lock in locks if name in lock.points)
        entries = [(leg, name) for leg in machine.layout.neighbours.get(name, ())]
        facing = [entry for entry in entries if len(machine.layout.onward(*entry)) > 1]
        if not entries:
            machine.monitor.note_gap(
                f"No track leads to {name}, so it is not known who needs their facing point lock.", "points"
            )
        signalled = logic.all([-bolted, logic.any(claims.running[entry] for entry in facing)])
        coming = logic.all([-bolted, logic.any(track_logic.at_speed(machine, entry) for entry in facing)])
        text = f"the facing point lock of {name} is out"
        cases = [
            Case(signalled, f"{text} in the way of", None, partial(claims.claiming, facing), True),
            Case(coming, f"{text} before a train that no signal will stop", along_track=True),
        ]
        if cases := [case for case in cases if case.when != FALSE]:
            shop.new_rule(f"{name} is bolted for each train that takes it facing", BOLTED, name).cases = cases


def _faults(station: Station) -> Iterator[Fault]:
    for lock in station.fitted(FacingLock):
        yield from (
            Fault("lock", (name,), "bolt", f"the bolt of {name} does not hold", lock.at) for name in lock.points
        )
    for bar in station.fitted(LockingBar):
        yield Fault("lock", (bar.lever,), "bar", f"the locking bar of {bar.lever} is broken", bar.at)


KIND = Kind(fit=_fit, rules=_rules, faults=_faults)
