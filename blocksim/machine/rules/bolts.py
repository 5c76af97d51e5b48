"""The rule that points with a facing point lock are bolted for each train that takes them facing."""

from functools import partial

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import CULPRITS, Case
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import BOLTED
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.gear import FacingLock
from blocksim.station.track import Boundary, Points


def derive_bolts(builder: MachineBuilder, claims: Claims) -> None:
    """Adds that rule. Trailing movements and shunting need no bolt, and where points have several, any one will do."""
    logic, locks = builder.logic, builder.station.fitted(FacingLock)
    for name in dict.fromkeys(name for lock in locks for name in lock.points):
        unbolted = -bolted(builder, name)
        if not track_logic.entries_of(builder.layout, name):
            gap = gettext("No track leads to {name}, so it is not known who needs their facing point lock.", name=name)
            builder.monitor.note_gap(gap, "points")
        facing = facing_entries(builder, name)
        signalled = logic.all([unbolted, logic.any(claims.by_main_signals[entry] for entry in facing)])
        coming = logic.all([unbolted, logic.any(track_logic.at_speed(builder.machine, entry) for entry in facing)])
        in_way = gettext("the facing point lock of {name} is out in the way of {signals}", name=name, signals=CULPRITS)
        before_train = gettext(
            "the facing point lock of {name} is out before a train that no signal will stop", name=name
        )
        cases = [
            Case(signalled, in_way, culprits=partial(claims.claiming, facing), along_track=True),
            Case(coming, before_train, along_track=True),
        ]
        title = gettext("{name} is bolted for each train that takes it facing", name=name)
        builder.rules.forbid(name, title, BOLTED, cases)
    if locks:
        _note_unbolted(builder, claims, {name for lock in locks for name in lock.points})


def bolted(builder: MachineBuilder, name: str) -> int:
    """Returns the literal that one of the facing point locks of some points is in."""
    locks = (lock for lock in builder.station.fitted(FacingLock) if name in lock.points)
    return builder.logic.any(builder.literal(lock.bolted) for lock in locks)


def facing_entries(builder: MachineBuilder, name: str) -> list[Boundary]:
    """Returns the boundaries over which a train takes some points facing."""
    return [entry for entry in track_logic.entries_of(builder.layout, name) if len(builder.layout.legs(entry)) > 1]


def _note_unbolted(builder: MachineBuilder, claims: Claims, with_bolts: set[str]) -> None:
    """Names the other points that a running train can take facing, since the rule says nothing of them."""

    def is_run_over(entry: Boundary) -> bool:
        return claims.by_main_signals[entry] != FALSE or track_logic.at_speed(builder.machine, entry) != FALSE

    others = [points.name for points in builder.station.every(Points) if points.name not in with_bolts]
    if names := [name for name in others if any(map(is_run_over, facing_entries(builder, name)))]:
        points = listed(names, most=len(names))
        text = gettext("Trains take {points} facing and unbolted, with no facing point lock.", points=points)
        builder.monitor.note_limit("points", text)
