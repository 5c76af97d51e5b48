"""The hazard `level-crossing`: the road is open under a clear signal, or before a train."""

from functools import partial

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Case
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.approach import surprised
from blocksim.machine.rules.groups import APPROACH, ROAD
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.track import Boundary, LevelCrossing


def derive_closed_roads(builder: MachineBuilder, claims: Claims) -> None:
    """Adds for each level crossing the rule of that hazard, and that of the hazard `approach`."""
    crossings = builder.station.every(LevelCrossing)
    if not crossings:
        return
    may_slide_over = track_logic.claimed(builder.machine, surprised(builder.machine))
    for crossing in crossings:
        entries = [entry for piece in crossing.on for entry in track_logic.entries_of(builder.layout, piece)]
        if not any(entry in builder.railway.wholly_beyond for entry in entries):
            gap = f'No train comes to level crossing {crossing.name}. Lay the track through it, with "end" and "track".'
            builder.monitor.note_gap(gap, "level-crossing")
        _closed_for_each_train(builder, claims, crossing, entries)
        _stays_closed(builder, crossing.name, builder.logic.any(may_slide_over[entry] for entry in entries))


def _closed_for_each_train(
    builder: MachineBuilder, claims: Claims, crossing: LevelCrossing, entries: list[Boundary]
) -> None:
    logic, name = builder.logic, crossing.name
    not_closed = -builder.state(name, "closed")
    claimed = logic.any(claims.claimed[entry] for entry in entries)
    coming = logic.any(builder.railway.admitted[entry] for entry in entries)
    on_it = logic.any(builder.state(piece, "occupied") for piece in crossing.on)
    text, signals = f"{name} is not closed to the road", partial(claims.claiming, entries)
    cases = [
        Case(logic.all([not_closed, claimed]), f"{text} in the way of", culprits=signals, along_track=True),
        Case(logic.all([not_closed, on_it]), f"{text} while a train is on it"),
        Case(logic.all([not_closed, coming]), f"{text} before a train that no signal will stop", along_track=True),
    ]
    builder.rules.forbid(name, f"{name} is closed to the road for each train", ROAD, cases)


def _stays_closed(builder: MachineBuilder, name: str, train_may_come: int) -> None:
    opened = builder.logic.all([-builder.state(name, "closed"), train_may_come])
    case = Case(opened, f"{name} is opened to the road before a train that may be unable to stop", along_track=True)
    builder.rules.forbid(name, f"{name} stays closed for a train that has seen its signal clear", APPROACH, [case])
