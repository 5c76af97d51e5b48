"""The day to which each time of a timetable belongs: by its date, or else by the times above it."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import NamedTuple

from blocksim.simulation.traffic.services import DAY, HOUR
from blocksim.station.units import MAX_TIME

NIGHT = 6 * HOUR
"""The longest gap between two rows that is taken to run over midnight."""
WEEK = 7


def days_of(dates: Iterable[str]) -> dict[str, int]:
    """Returns for each date how many days it is after the first.

    Dates are read with the day first and with the month first. A reading that puts them all within a week wins.
    If that leaves a doubt, a ValueError is raised with the cause, and with what to write.
    """
    distinct = sorted(set(dates))
    if len(distinct) < 2:
        return dict.fromkeys(distinct, 0)
    readings = set()
    for month_first in (False, True):
        with suppress(ValueError):
            days = [_day_number(date, month_first) for date in distinct]
            first = min(days)
            readings.add(tuple(day - first for day in days))
    likely = [days for days in readings if max(days) <= WEEK]
    likely = likely or [days for days in readings if max(days) * DAY < MAX_TIME]
    if len(likely) != 1:
        cause = "can be read in two ways" if likely else f"are no dates within {MAX_TIME // DAY:g} days"
        raise ValueError(f"{distinct[0]} to {distinct[-1]} {cause}", "write dates as 2025-12-31, or leave them out")
    return dict(zip(distinct, likely[0], strict=True))


def _day_number(date: str, month_first: bool) -> int:
    """Returns the ordinal of a date. One that begins with its year, or has dots, can be read in only one way."""
    day, month, year = map(int, re.split("[-./]", date))
    if day > 31:
        day, year = year, day
    elif month_first and "." not in date:
        day, month = month, day
    if year < 100:
        year += 2000
    return datetime.date(year, month, day).toordinal()


class PastMidnight(NamedTuple):
    """The indices of the times that come after midnight."""

    certain: list[int]
    doubtful: list[int]
    """Those that might belong to the next day, but are left in the first."""


def past_midnight(times: Sequence[float]) -> PastMidnight:
    """Finds the times of a column that belong to the next day.

    Rows need not be in order: a table may list one direction and then the other. So a row goes to the next day
    only if it is then nearer to the row above than it would otherwise be to the day's first train.
    """
    found = PastMidnight([], [])
    first = times[0] if times else 0.0
    counts_past_24 = max(times, default=0) >= DAY  # Then the writer would have marked the next day that way.
    above_is_moved = False
    for row, (above, time) in enumerate(pairwise(times), 1):
        gap = time - above if above_is_moved else time + DAY - above
        nearer = abs(gap) < first - time and time < DAY
        moved = False
        if above_is_moved:
            moved = nearer or (first < NIGHT and gap >= 0 and time < NIGHT)
        elif time < min(above, DAY) and (nearer or 0 <= gap <= NIGHT / 2):
            # If the day itself begins in the small hours, being near to its first train tells nothing.
            plausible = _ends_in_the_night(times[row:]) if first < NIGHT / 2 else nearer
            moved = plausible and gap <= NIGHT and not counts_past_24
            if not moved:
                found.doubtful.append(row)
        if moved:
            found.certain.append(row)
        else:
            first = min(first, time)
        above_is_moved = moved
    return found


def _ends_in_the_night(times: Sequence[float]) -> bool:
    """Tells whether the times stay in the night for as long as they rise, as the last trains of a day do."""
    rising = takewhile(lambda pair: pair[0] <= pair[1], pairwise(times))
    return times[0] < NIGHT and all(later < NIGHT for _, later in rising)


def after_noon(times: Sequence[float]) -> list[int]:
    """Returns the indices of the times that may be on a twelve-hour clock, as 1.05 below 12.20."""
    if max(times, default=0) >= 13 * HOUR:
        return []
    pairs = enumerate(pairwise(times), 1)
    return [row for row, (above, time) in pairs if HOUR <= time < above and time + DAY / 2 - above <= NIGHT / 2]
