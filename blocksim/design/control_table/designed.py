"""The control table that `lock` works from: a row for each movement, with all the protection that the track allows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.clear_track import ClearTrack
from blocksim.design.control_table.conflicts import Conflict, Conflicts, route_conflicts, track_conflicts
from blocksim.design.control_table.lever_settings import are_opposed, narrowed
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.protection import Protection
from blocksim.design.control_table.routing import RouteChoice
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.unsignalled import UnsignalledTrack
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.railway import track_logic
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.layout import Layout
from blocksim.station.track import End, Points, Route, Signal


def designed_table(station: Station, hazards: Collection[str], names: FreshNames | None = None) -> ControlTable:
    """Returns the table that protects against the optional `hazards` too. New routes take their names from `names`."""
    machine = compile_station(station, rules=False)
    unsignalled = UnsignalledTrack(machine)
    choice = RouteChoice(machine, Protection(machine, unsignalled, hazards), unsignalled)
    rows = _named(station, choice.rows, names or FreshNames(station))
    on_track = track_conflicts(machine.movements, rows)
    clear_track = ClearTrack(machine, unsignalled, rows)
    final = {row: clear_track.completed(own) for row, own in _with_declared_overlaps(machine, on_track).items()}
    conflicts = {
        final[row]: {final[other]: conflict for other, conflict in own.items()} for row, own in on_track.items()
    }
    _add_conflicts_of_routes(station, conflicts)
    table = ControlTable(machine, tuple(final.values()), conflicts)
    advice = [*unsignalled.flaws(), *choice.advice, *(entry for row in table.rows for entry in row.advice)]
    if "approach" in hazards:
        exposed = [s for s, own in table.rows_from.items() if not s.shunt and any(row.can_change for row in own)]
        table = replace(table, approach_locked=frozenset(s.name for s in exposed if _is_approach_seen(machine, s)))
        advice += [entry for signal in exposed for entry in _unseen_approaches(station, signal)]
    distinct = {(entry.hazard, entry.cure, entry.parts): entry for entry in advice}
    return replace(table, advice=tuple(distinct.values()))


def new_route(row: ControlRow) -> Route:
    """Returns the route that is designed for a row, as yet without a title or anything that sets it."""
    overlap: tuple[Is, ...] = ()
    if row.declares_overlap:
        overlap = row.overlap_lies or (Is(row.overlap[0][1], ""),)
    return Route(row.name, row.signal.name, row.path, row.flank, overlap, approach=row.place[0])


def _named(station: Station, rows: list[ControlRow], names: FreshNames) -> list[ControlRow]:
    """Returns the rows, each with the name of a route. Names are given out in the order of the signals."""
    order = {signal.name: index for index, signal in enumerate(station.every(Signal))}
    total = Counter(row.signal.name for row in rows)
    so_far: Counter[str] = Counter()
    named = {}
    for row in sorted(rows, key=lambda row: order[row.signal.name]):
        signal = row.signal.name
        so_far[signal] += 1
        named[row] = row if row.name else replace(row, name=names.route(signal, so_far[signal], total[signal]))
    return [named[row] for row in rows]


def _with_declared_overlaps(machine: Machine, conflicts: Conflicts) -> dict[ControlRow, ControlRow]:
    """Returns each row with what it becomes once overlaps are declared, wherever that forbids nothing more.

    A declared overlap locks its points, and conflicts with any other on the same section.
    """
    section_of = machine.movements.section
    sharing: dict[str, set[ControlRow]] = defaultdict(set)
    for row in conflicts:
        for boundary in row.overlap:
            sharing[section_of(boundary)].add(row)
    now = {row: row for row in conflicts}
    for row, conflicting in conflicts.items():
        declaring = _declaring_overlap(machine, row)
        if not declaring:
            continue
        others = (other for other in now if other is not row and other not in conflicting)
        parallel = (other for other in others if not are_opposed(row.setting, now[other].setting))
        alike = sharing[section_of(row.overlap[0])]
        if not any(other in alike or are_opposed(declaring.setting, now[other].setting) for other in parallel):
            now[row] = declaring
    return now


def _declaring_overlap(machine: Machine, row: ControlRow) -> ControlRow | None:
    """Returns the row with its overlap declared, or None if that is not for us to do or would do harm.

    Facing points must stay free for the onward route, and traps must stay open.
    """
    if row.route or not row.overlap:
        return None
    (end,) = row.overlap
    piece, legs = machine.station.named[end[1]], machine.layout.legs(end)
    is_trap = isinstance(piece, Points) and (piece.trap or piece.kind == "derailer")
    if len(legs) > 1 or is_trap or piece.name in row.pieces or not machine.movements.enters(end):
        return None
    lie = legs[0].lie
    if not lie.state:
        return replace(row, declares_overlap=True)
    setting = narrowed(machine.station, row.setting, lie)
    return replace(row, declares_overlap=True, overlap_lies=(lie,), setting=setting) if setting else None


def _add_conflicts_of_routes(station: Station, conflicts: dict[ControlRow, dict[ControlRow, Conflict]]) -> None:
    """Adds that the rules hold routes apart as they are declared, and that a signal serves one route at a time."""
    rows = list(conflicts)
    layout = Layout(replace(station, parts=(*station.parts, *(new_route(row) for row in rows if not row.route))))
    further: dict[ControlRow, list[tuple[ControlRow, Conflict]]] = defaultdict(list)
    for row, other, conflict in route_conflicts(layout, rows):
        if other not in conflicts[row]:
            further[row].append((other, conflict))
    of_signal: dict[str, list[ControlRow]] = defaultdict(list)
    for row in rows:
        of_signal[row.signal.name].append(row)
    for row in rows:
        at_signal = Conflict("conflict", row.signal.name)
        further[row] += [(other, at_signal) for other in of_signal[row.signal.name] if other.name != row.name]
        for other, conflict in further[row]:
            conflicts[row].setdefault(other, conflict)
            conflicts[other].setdefault(row, conflict)


def _is_approach_seen(machine: Machine, signal: Signal) -> bool:
    """Returns whether a train can be seen to run up to the signal."""
    places = (place for place in signal.places if machine.layout.is_piece(place[0]))
    return any(track_logic.running_up_to(machine, place) != FALSE for place in places)


def _unseen_approaches(station: Station, signal: Signal) -> Iterator[TrackAdvice]:
    """Yields advice for each place of the signal that lies directly at a line end where trains come in."""
    for origin, first in signal.places:
        end = station.named[origin]
        if isinstance(end, End) and end.entry:
            cause = gettext("no train is seen to run up to signal {signal}", signal=signal.name)
            cure = gettext("add a section between {one} and {other}, before the signal", one=origin, other=first)
            yield TrackAdvice("approach", cause, cure, (signal.name,), signal.at)
