"""The hazard `level-crossing`: the road is open under a clear signal, or before a train.

Where trains work a crossing by themselves, it need be closed only from when one is in the piece before the road.
"""

from functools import partial

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.core import Machine
from blocksim.machine.elements import CULPRITS, Case
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.machine.rules.approach import surprised
from blocksim.machine.rules.groups import APPROACH, ROAD
from blocksim.machine.rules.signal_claims import Claims
from blocksim.station.conditions import atoms, signed_atoms
from blocksim.station.track import Boundary, End, LevelCrossing, Piece
from blocksim.station.ways import reach


def derive_closed_roads(builder: MachineBuilder, claims: Claims) -> None:
    """Adds for each level crossing the rule of that hazard, and that of the hazard `approach`."""
    crossings = builder.station.every(LevelCrossing)
    if not crossings:
        return
    may_slide_over = track_logic.claimed(builder.machine, surprised(builder.machine))
    for crossing in crossings:
        entries = _entries(builder, crossing)
        if not any(entry in builder.railway.wholly_beyond for entry in entries):
            gap = gettext(
                'No train comes to level crossing {crossing}. Lay the track through it, with "end" and "track".',
                crossing=crossing.name,
            )
            builder.monitor.note_gap(gap, "level-crossing")
        _note_edges(builder, crossing, entries)
        automatic = worked_by_trains(builder.machine, crossing)
        guarded = guarded_entries(builder, crossing)
        _closed_for_each_train(builder, claims, crossing, entries, automatic, guarded)
        if automatic:
            builder.monitor.note_limit("level-crossing", _warning_is_assumed(crossing))
        held = entries
        if guarded != entries and _follows_only_track(crossing):
            held = guarded  # Putting a signal back cannot open it, and a train that slides past still strikes in.
            builder.monitor.note_limit("approach", _warning_is_assumed(crossing))
        _stays_closed(builder, crossing.name, builder.logic.any(may_slide_over[entry] for entry in held))


def _entries(builder: MachineBuilder, crossing: LevelCrossing) -> list[Boundary]:
    return [entry for piece in crossing.on for entry in track_logic.entries_of(builder.layout, piece)]


def guarded_entries(builder: MachineBuilder, crossing: LevelCrossing) -> list[Boundary]:
    """Returns the boundaries onto a crossing over which no signal may lead while it is open.

    Those at which trains work it are left out, unless a signal stands at the very edge of the road.
    """
    entries, layout = _entries(builder, crossing), builder.layout
    unguarded = worked_by_trains(builder.machine, crossing) - layout.signal_at.keys() - layout.shunt_at.keys()
    return [entry for entry in entries if entry not in unguarded]


def left_to_trains(machine: Machine, crossing: LevelCrossing) -> set[Boundary]:
    """Returns the entries at which no signal need answer to a crossing, since trains and nothing else work it."""
    of_trains = ("occupied", "empty", "forward", "backward")
    if not crossing.when or any(atom.state not in of_trains for atom in atoms(crossing.when)):
        return set()
    return worked_by_trains(machine, crossing) - machine.layout.signal_at.keys() - machine.layout.shunt_at.keys()


def _note_edges(builder: MachineBuilder, crossing: LevelCrossing, entries: list[Boundary]) -> None:
    """Notes where trains come onto the road straight from a line end, so that nothing sees them approach."""
    for entry in entries:
        end = builder.station.named[entry[0]]
        if isinstance(end, End) and end.entry and not builder.layout.signal_facing(entry, shunting=True):
            text = gettext(
                "The track before {end} is not in the station, so {crossing} may give no warning.",
                end=end.name,
                crossing=crossing.name,
            )
            builder.monitor.note_limit("level-crossing", text)


def _warning_is_assumed(crossing: LevelCrossing) -> str:
    return gettext(
        "Trains work level crossing {crossing} by themselves. That its warning is long enough is assumed.",
        crossing=crossing.name,
    )


def worked_by_trains(machine: Machine, crossing: LevelCrossing) -> set[Boundary]:
    """Returns the entries to which a train can run from track whose being occupied helps to close the crossing.

    The road itself does not count, since a train on it gives no warning.
    """
    if not crossing.when:
        return set()
    layout = machine.layout
    entries = [entry for piece in crossing.on for entry in track_logic.entries_of(layout, piece)]
    named = {atom.part for atom, sign in signed_atoms(crossing.when) if atom.state == ("occupied" if sign else "empty")}
    pieces = (piece for piece in machine.station.every(Piece) if piece.name not in crossing.on)
    striking_in = [piece.name for piece in pieces if piece.name in named or piece.section in named]
    starts = [(piece, to) for piece in striking_in for to in layout.neighbours.get(piece, ())]
    return set(reach(starts, layout.following)).intersection(entries)


def _follows_only_track(crossing: LevelCrossing) -> bool:
    """Tells whether the condition of a crossing names nothing but track that is occupied or empty."""
    return crossing.when is not None and all(atom.state in ("occupied", "empty") for atom in atoms(crossing.when))


def _heading_for(builder: MachineBuilder, entry: Boundary) -> int:
    """Returns the literal that a train has its head in the piece before a boundary, and is admitted to cross it."""
    heads = (track_logic.head(builder.machine, link.boundary, FALSE) for link in builder.movements.before[entry])
    return builder.logic.all([builder.railway.admitted[entry], builder.logic.any(heads)])


def _closed_for_each_train(
    builder: MachineBuilder,
    claims: Claims,
    crossing: LevelCrossing,
    entries: list[Boundary],
    automatic: set[Boundary],
    guarded: list[Boundary],
) -> None:
    """Adds the rule of one crossing. Trains work it at the `automatic` entries, and signals guard the `guarded`."""
    logic, name = builder.logic, crossing.name
    not_closed = -builder.state(name, "closed")
    claimed = logic.any(claims.claimed[entry] for entry in guarded)
    coming = logic.any(
        _heading_for(builder, entry) if entry in automatic else builder.railway.admitted[entry] for entry in entries
    )
    on_it = logic.any(builder.state(piece, "occupied") for piece in crossing.on)
    in_way = gettext("{name} is not closed to the road in the way of {signals}", name=name, signals=CULPRITS)
    under_train = gettext("{name} is not closed to the road while a train is on it", name=name)
    before_train = gettext("{name} is not closed to the road before a train that no signal will stop", name=name)
    cases = [
        Case(logic.all([not_closed, claimed]), in_way, culprits=partial(claims.claiming, guarded), along_track=True),
        Case(logic.all([not_closed, on_it]), under_train),
        Case(logic.all([not_closed, coming]), before_train, along_track=True),
    ]
    builder.rules.forbid(name, gettext("{name} is closed to the road for each train", name=name), ROAD, cases)


def _stays_closed(builder: MachineBuilder, name: str, train_may_come: int) -> None:
    opened = builder.logic.all([-builder.state(name, "closed"), train_may_come])
    text = gettext("{name} is opened to the road before a train that may be unable to stop", name=name)
    case = Case(opened, text, along_track=True)
    title = gettext("{name} stays closed for a train that has seen its signal clear", name=name)
    builder.rules.forbid(name, title, APPROACH, [case])
