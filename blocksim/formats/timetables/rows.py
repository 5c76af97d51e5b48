"""Reads one row of a timetable, and holds it against the station."""

import re
from collections.abc import Collection
from math import inf

from blocksim.base.diagnostics import Location, listed
from blocksim.formats.timetables.days import days_of
from blocksim.formats.timetables.departures import Departure
from blocksim.formats.timetables.errors import BAD_TIMETABLE, timetable_error
from blocksim.formats.timetables.times import DECIMAL_COMMA, TimeSpelling, WrittenTime, duration
from blocksim.simulation.traffic.names import known_name
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import DAY, Call, Service
from blocksim.station.units import clock

_NO_TIME = re.compile(r"\d{1,3}(?:\.\d)?|[\d.]+ ?(?![ap]\.? ?m|uhr)[a-z]+", re.I)
"""After a place, a small number or one with an unknown unit was more likely meant as a duration than as a time."""


def is_blank(cell: str) -> bool:
    """Tells whether a cell is empty, or holds only dashes."""
    return not cell.strip("-")


def service_from(
    cells: dict[str, str], prepared: PreparedStation, at: Location, departure: Departure | None = None
) -> Service:
    """Returns the service of a row, given the text under each heading but Time. Raises InputError."""
    places = prepared.track.places
    for column in ("train", "from"):
        if not cells.get(column):
            raise timetable_error(f"the cell under {column.title()} is empty", at)
    train_type = _train_type(cells.get("type", ""), prepared, at)
    start = _start(cells["from"], prepared, at)
    calls = _calls(cells.get("via", ""), places, departure, at)
    goal = cells.get("to") or prepared.itineraries.furthest_exit(start, [call.place for call in calls])
    if not goal:
        message = f"no train from {start} can leave the station that way"
        raise timetable_error(message, at, "say where it ends, under To")
    service = Service(
        name=cells["train"],
        type=train_type,
        start=start,
        goal=known_name(goal, places, "place", at, BAD_TIMETABLE),
        time=departure.time if departure else None,
        calls=calls,
        after=tuple(_items(cells.get("after", ""))),
        at=at,
        rank=_rank(cells.get("rank", ""), at),
    )
    prepared.journey(service)  # This refuses a train for which there is no way.
    return service


def _items(cell: str) -> list[str]:
    items = (item.strip() for item in re.split("[,;]", cell))
    return [item for item in items if not is_blank(item)]


def _train_type(cell: str, prepared: PreparedStation, at: Location) -> str:
    if cell:
        return known_name(cell, prepared.types, "type of train", at, BAD_TIMETABLE)
    if len(prepared.types) > 1:
        raise timetable_error("the train has no type", at, f"the station has {listed(prepared.types)}")
    return next(iter(prepared.types))


def _start(cell: str, prepared: PreparedStation, at: Location) -> str:
    start = known_name(cell, prepared.track.places, "place", at, BAD_TIMETABLE)
    if prepared.itineraries.entries(start):
        return start
    if prepared.entries():
        hint = "name a line end where trains enter, or the piece next to it; a turning place goes under Via"
    else:
        hint = "traffic does not run on a closed layout"
    raise timetable_error(f"no train can start at {start}", at, hint)


def _rank(cell: str, at: Location) -> float:
    if not cell:
        return inf
    if not re.fullmatch("[0-9]{1,6}", cell):
        raise timetable_error(f'"{cell}" is no rank', at, "write a whole number; 1 goes before 2")
    return float(cell)


def _calls(cell: str, places: Collection[str], departure: Departure | None, at: Location) -> tuple[Call, ...]:
    """Returns the calls of the cell under Via, with their times on the clock of the run."""
    calls = []
    latest = departure.time if departure else 0.0
    for item in _items(DECIMAL_COMMA.sub(r"\1.", cell)):
        word, _, rest = item.partition(" ")
        place = known_name(word, places, "place", at, BAD_TIMETABLE)
        try:
            if is_blank(rest):
                calls.append(Call(place))
            elif (dwell := duration(rest)) is not None:
                calls.append(Call(place, dwell))
            elif re.match(r"\d", rest) and not _NO_TIME.fullmatch(rest):
                latest = _time_at(place, TimeSpelling().read(rest), departure, latest)
                calls.append(Call(place, until=latest))
            else:
                raise ValueError(f'"{rest}" is no time and no duration', f"write {word} 08:20, or {word} 2 min")
        except ValueError as error:
            raise timetable_error(error.args[0], at, error.args[1]) from None
    return tuple(calls)


def _time_at(place: str, written: WrittenTime, departure: Departure | None, before: float) -> float:
    """Returns the time of a call on the clock of the run, given the train's time before it. Raises ValueError.

    A time without a UTC offset has that of the departure. One without a date that would go backwards is on the next
    day, if that is within twelve hours.
    """
    if departure is None:
        raise ValueError(f"the train has a time at {place}, but none to start at", "give a duration instead")
    start = departure.written
    if written.utc_offset is not None and start.utc_offset is None:
        message = f"its time at {place} has a UTC offset, though its time to start has none"
        raise ValueError(message, "give every time its offset, or none")
    start_offset = start.utc_offset or 0
    offset = start_offset if written.utc_offset is None else written.utc_offset
    backwards = f"its time at {place} is before the one before it"
    if written.date and start.date:
        days = days_of([start.date, written.date])
        days_later = days[written.date] - days[start.date]
        time = departure.time + DAY * days_later + (written.time - offset) - (start.time - start_offset)
        if time < before:
            raise ValueError(backwards, f"that is {clock(before)}; look at its date")
        return time
    time = written.time - offset + (departure.clock_offset or 0)
    if time >= before:
        return time
    next_day = before + (time - before) % DAY
    if before < next_day - DAY / 2:
        raise ValueError(backwards, f"that is {clock(before)}; for the next day, write {clock(next_day)}")
    return next_day
