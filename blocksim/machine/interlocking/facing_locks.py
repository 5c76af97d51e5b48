"""Facing point locks, which bolt the blades, and locking bars, which a train's wheels hold down."""

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Restraint
from blocksim.machine.logic import FALSE
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock, LockingBar
from blocksim.station.track import Points


def fit_facing_point_locks(builder: MachineBuilder) -> None:
    """Holds the lever of points while they are bolted, and keeps the bolt out while their blades are moving."""
    for lock in builder.station.fitted(FacingLock):
        for name in lock.points:
            _fit_bolt(builder, lock, builder.station.part(name, Points))


def _fit_bolt(builder: MachineBuilder, lock: FacingLock, points: Points) -> None:
    logic = builder.logic
    title = gettext("facing point lock on {points}", points=points.name)
    bolted, broken = builder.sensed(lock.bolted), builder.fault("lock", points.name, position="bolt")
    for action in builder.point_lever_moves(points):
        action.holds.append((logic.any([-bolted, broken]), Restraint("lock", title, lock.at, (lock.bolted,))))
    moving = Is(points.name, "moving")
    if builder.sensed(moving) != FALSE:
        for action in builder.movers(bolted):
            free = logic.any([bolted, -builder.sensed(moving), broken])
            action.holds.append((free, Restraint("lock", title, lock.at, (moving,))))


def fit_locking_bars(builder: MachineBuilder) -> None:
    """Holds the lever of a bar, in any position, while a train is on one of its pieces."""
    for bar in builder.station.fitted(LockingBar):
        broken = builder.fault("lock", bar.lever, position="bar")
        for piece in bar.pieces:
            builder.interlocking.bars[piece] = builder.under_wheels(piece)
            free = builder.logic.any([-builder.interlocking.bars[piece], broken])
            for action in builder.movers(builder.sensed_state(bar.lever, "reversed")):
                action.holds.append((free, Restraint("lock", gettext("locking bar"), bar.at, (Is(piece, "occupied"),))))
