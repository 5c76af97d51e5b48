"""The statements that every manner makes alike from a row of the control table."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from blocksim.base.messages import pgettext
from blocksim.design.control_table.designed import new_route
from blocksim.design.control_table.rows import ControlRow, GearNeed
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import by_detection, is_detected
from blocksim.station.apparatus import Lock, Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption, Station
from blocksim.station.gear import DirectionRelays
from blocksim.station.pulls import lever_of, lever_positions
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, LevelCrossing, Points, Route

ROUTE_HOLDING = pgettext("title", "route holding")
TRACK_LOCKING = pgettext("title", "track locking")
OVERLAP_HOLDING = pgettext("title", "overlap")
FLANK_HOLDING = pgettext("title", "flank")
TRACK_CIRCUITS = pgettext("title", "track circuits")
"""The title of the locks that keep a signal at stop while its line is not clear."""
LEFT_ALONE = pgettext("title", "no lever is moved under or before a train on track without a track circuit")
ABOUT_OVERLAPS = "No track circuit can tell that a train has stopped, so its overlap is held until a time is out."


def needs(subject: Condition, objects: Iterable[Condition], when: Condition | None = None) -> Lock:
    """Returns a `needs` lock. Like the next two, it may have no objects: a draft leaves such a lock out."""
    return Lock("needs", subject, tuple(objects), when)


def excludes(subject: Condition, objects: Iterable[Condition], title: str = "") -> Lock:
    """Returns an `excludes` lock."""
    return Lock("excludes", subject, tuple(objects), title=title)


def holds(subject: Condition, objects: Iterable[Condition], when: Condition | None = None, title: str = "") -> Lock:
    """Returns a `holds` lock."""
    return Lock("holds", subject, tuple(objects), when, title)


def left_alone(title: str, lever: Is, while_any: Iterable[Condition]) -> Assumption:
    """Returns the assumption that does what a `holds` lock on the lever would."""
    if lever.state in ("normal", "reversed"):
        step = Step("reverse" if lever.state == "normal" else "restore", lever.part)
        return Assumption(title, (step,), Not(any_of(while_any)))
    there = [lever] if lever.state else []
    return Assumption(title, (Step("move", lever.part),), Not(all_of([*there, any_of(while_any)])))


def held(station: Station, lever: Is, while_any: Iterable[Condition], title: str) -> Iterator[Stated]:
    """Yields the lock that holds a lever while any of the conditions does, and a rule for those that none can tell."""
    told, looked_for = by_detection(station, dict.fromkeys(while_any))
    if told:
        yield holds(any_of(told), [lever], title=title)
    if looked_for:
        yield left_alone(LEFT_ALONE, Is(lever.part, "reversed") if lever.state == "set" else lever, looked_for)


def titled_route(station: Station, row: ControlRow, when: Condition | None = None) -> Route:
    """Returns the new route for a row. It is set `when` a condition holds, or else by a lever of its own name."""
    origin = f"{row.signal.name}, {row.place[0]}," if len(row.signal.places) > 1 else row.signal.name
    end = line_end_after(station, row)
    return replace(new_route(row), title=f"{origin} to {end.name if end else row.pieces[-1]}", when=when)


def line_end_after(station: Station, row: ControlRow) -> End | None:
    """Returns the line end by which a train leaves after the row's way, if it does."""
    end = station.named[row.way.exit[1]] if row.way.exit else None
    return end if isinstance(end, End) and end.exit else None


def lever_to_hold(station: Station, need: GearNeed) -> Is | None:
    """Returns the position of a lever that keeps a bolt in or a level crossing closed, if one lever does."""
    part = station.named[need.state.part]
    worked = (part.when or Is(part.name, "reversed")) if isinstance(part, LevelCrossing) else need.state
    return worked if isinstance(worked, Is) and worked.part in station.levers else None


def lever_keeping(station: Station, lie: Is) -> Is:
    """Returns what a lock holds to keep points as they lie, while it lets them be thrown into that position."""
    lever, positions = lever_positions(station, lie)
    return Is(lever, min(positions) if len(positions) == 1 else "")


def track_locking(table: ControlTable) -> Iterator[Lock]:
    """Yields the locks that keep the points that no row passes from moving while their track circuit is occupied."""
    station = table.station
    passed = {lie.part for row in table.rows for lie in row.lies}
    for points in station.every(Points):
        if points.passages and points.name not in passed and is_detected(station, points.name):
            yield holds(Is(points.section, "occupied"), [Is(lever_of(points), "")], title=TRACK_LOCKING)


def direction_relays(table: ControlTable) -> tuple[list[DirectionRelays], dict[Boundary, Is]]:
    """Returns the direction relays that are needed, and for each boundary the state that tells of a train.

    A line gets none unless all of it has track circuits.
    """
    wanted = {entry for row in table.rows for entry in row.opposing}
    relays = []
    states: dict[Boundary, Is] = {}
    for line, _ in table.machine.movements.plain_lines():
        own = {(origin, piece): Is(piece, "forward") for origin, piece, _ in line}
        own.update({(to, piece): Is(piece, "backward") for _, piece, to in line})
        if not wanted.isdisjoint(own) and all(is_detected(table.station, piece) for _, piece, _ in line):
            relays.append(DirectionRelays(tuple(piece for _, piece, _ in line)))
            states.update(own)
    return relays, states
