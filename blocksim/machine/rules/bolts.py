"""The rule that points with a facing point lock are bolted for each train that takes them facing."""

from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Case
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.groups import BOLTED
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.gear import FacingLock


def derive_bolts(builder: MachineBuilder, claims: Claims) -> None:
    """Adds that rule. Trailing movements and shunting need no bolt, and where points have several, any one will do."""
    logic, locks = builder.logic, builder.station.fitted(FacingLock)
    for name in dict.fromkeys(name for lock in locks for name in lock.points):
        bolted = logic.any(builder.literal(lock.bolted) for lock in locks if name in lock.points)
        entries = track_logic.entries_of(builder.layout, name)
        if not entries:
            gap = f"No track leads to {name}, so it is not known who needs their facing point lock."
            builder.monitor.note_gap(gap, "points")
        facing = [entry for entry in entries if len(builder.layout.legs(entry)) > 1]
        signalled = logic.all([-bolted, logic.any(claims.by_main_signals[entry] for entry in facing)])
        coming = logic.all([-bolted, logic.any(track_logic.at_speed(builder.machine, entry) for entry in facing)])
        is_out = f"the facing point lock of {name} is out"
        cases = [
            Case(signalled, f"{is_out} in the way of", culprits=partial(claims.claiming, facing), along_track=True),
            Case(coming, f"{is_out} before a train that no signal will stop", along_track=True),
        ]
        builder.rules.forbid(name, f"{name} is bolted for each train that takes it facing", BOLTED, cases)
