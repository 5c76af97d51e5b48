"""Times and durations as timetables spell them, and the day to which each time belongs."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise, takewhile
from typing import NamedTuple

from blocksim.formats.sheets.spreadsheets import DATE
from blocksim.station.units import MAX_TIME, quantity, time_of_day

HOUR, DAY = 3600, 86400
NIGHT = 6 * HOUR
"""The longest gap between two rows that is taken to run over midnight."""
WEEK = 7

_HINT = "write 08:15 or 08:15:30, and 24:10 for ten past the next midnight"
_WORDS = {"noon": "12:00", "midday": "12:00", "mittag": "12:00", "12 noon": "12:00", "12:00 noon": "12:00"}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunde", "sekunden", '"', "″"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "'", "′"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunde", "stunden"), "h"),
}
_UNIT = "|".join(sorted(_UNITS, key=len, reverse=True))
_TERM = re.compile(rf"\+?(\d{{1,12}}(?:[.,]\d{{1,12}})?) ?({_UNIT})\.? ?")
DECIMAL_COMMA = re.compile(rf"(?<=[^,;] )(\d+),(?=\d+ ?(?:{_UNIT})(?!\w))", re.I)
_CLOCK = re.compile(r"(\d{1,3})(?:(?: ?: ?|[.,]| ?h ?| uhr )(\d\d)(?:[:.](\d\d(?:[.,]\d{1,6})?))?)?")
_SUFFIX = re.compile(r" ?(?:([ap])\.? ?m\.?|uhr|h|hrs?\.?|o'clock)$")
_DATED = re.compile(r"(\d{1,4}([-./])\d\d?\2\d{1,4})(?:(?:,? |t)(.+))?")
_FRACTION = re.compile(r"[01][.,]\d{3,}|\d{5}[.,]\d+")


class Moment(NamedTuple):
    """Seconds from the midnight of its `date`, if it has one. `doubt` says what else might have been meant."""

    time: float
    date: str = ""
    doubt: str = ""


def duration(text: str) -> float | None:
    """None if it is not spelt as one. Raises ValueError if it is out of range."""
    text = re.sub(r"^(\d+):([0-5]\d) ?min\.?$", r"\1 min \2 s", text.casefold())
    if not text or _TERM.sub("", text):
        return None
    return sum(quantity("duration", f"{n.replace(',', '.')} {_UNITS[unit]}") for n, unit in _TERM.findall(text))


class Spelling:
    """A spreadsheet drops the zeros of 8.30 and 0005, so the other cells of the column tell what a number means."""

    def __init__(self, column: Iterable[str] = ()) -> None:
        cells = list(column)
        self._compact = any(re.fullmatch(r"\d{3,4}", cell) for cell in cells)
        self._dotted = any(re.fullmatch(r"\d\d?[.,](?!25)[0-5][1-9]", cell) for cell in cells)
        self._fractions = any(map(_FRACTION.fullmatch, cells))
        self._dated = any(re.search(r"\d{4}-\d\d-\d\d (?!00:00:00)", cell) for cell in cells)

    def read(self, cell: str) -> Moment:
        """Raises ValueError with the cause, and with what to write."""
        text = cell.removeprefix(DATE).casefold()
        # A spreadsheet keeps a time past midnight as a span of days, or as a date of January 1900.
        if later := re.fullmatch(r"(?:1900-01-(\d\d)|(\d{1,2}) days?,) (.*)", text):
            return Moment(_clock(later[3], cell) + DAY * int(later[1] or later[2]))
        if (dated := _DATED.fullmatch(text)) and (dated[3] or len(text) > 8 or dated[2] != "."):
            if not dated[3] or (cell.startswith(DATE) and dated[3] == "00:00:00" and not self._dated):
                hint = "a spreadsheet turns 8.10 into a date; write 08:10"
                raise ValueError(f"{dated[1]} is a date, and no time", hint)
            zoneless = re.sub(r"(?<=\d)(?:z|[-+]\d\d:\d\d)$", "", dated[3])
            return Moment(_clock(zoneless, cell), "" if dated[1].startswith("1899-") else dated[1])
        return self._number(text) or Moment(_clock(text, cell))

    def _number(self, text: str) -> Moment | None:
        if self._fractions and re.fullmatch(r"(?:[01]|\d{5})(?:[.,]\d+)?", text):
            days, time = divmod(round(float(text.replace(",", ".")) * DAY), DAY)
            if days > 1:
                return Moment(time, str(datetime.date(1899, 12, 30) + datetime.timedelta(days)))
            return Moment(time + days * DAY)
        if re.fullmatch(r"\d\d?[.,]\d", text):
            if not self._dotted:
                raise ValueError(f'"{text}" could be hours and minutes, or a decimal number of hours', _HINT)
            return Moment(_clock(text + "0", text), doubt="a decimal number of hours")
        if re.fullmatch(r"\d\d?", text) and self._compact:
            return Moment(_clock(text.zfill(4), text), doubt="a full hour")
        return None


def _clock(text: str, cell: str) -> float:
    text = _WORDS.get(text, text)
    half = suffix[1] if (suffix := _SUFFIX.search(text)) else None
    text = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", _SUFFIX.sub("", text))
    if match := _CLOCK.fullmatch(text):
        hours = int(match[1])
        if half and (hours <= 12 or (half == "p" and hours < 24)):
            hours, half = hours % 12 + 12 * (half == "p"), None
        if not half and (":" in text or hours < 48):
            with suppress(ValueError):
                return time_of_day(f"{hours}:{match[2] or '00'}:{(match[3] or '00').replace(',', '.')}")
    raise ValueError(f'"{cell.removeprefix(DATE)}" is no time', _HINT)


def days_of(dates: Iterable[str]) -> dict[str, int]:
    """For each date, how many days it is after the first. Raises ValueError if that is not certain."""
    if len(distinct := sorted(set(dates))) < 2:
        return dict.fromkeys(distinct, 0)
    readings = []
    for month_first in (False, True):
        with suppress(ValueError):
            days = [_day(date, month_first) for date in distinct]
            readings.append(tuple(day - min(days) for day in days))
    near = {days for days in readings if max(days) <= WEEK} or {d for d in readings if max(d) * DAY < MAX_TIME}
    if len(near) != 1:
        cause = "can be read in two ways" if near else f"are no dates within {MAX_TIME // DAY:g} days"
        raise ValueError(f"{distinct[0]} to {distinct[-1]} {cause}", "write dates as 2025-12-31, or leave them out")
    return dict(zip(distinct, near.pop(), strict=True))


def _day(date: str, month_first: bool) -> int:
    day, month, year = map(int, re.split("[-./]", date))
    if day > 31:
        day, year = year, day
    elif month_first and "." not in date:
        day, month = month, day
    return datetime.date(year + 2000 * (year < 100), month, day).toordinal()


def past_midnight(times: Sequence[float]) -> tuple[list[int], list[int]]:
    """The rows that belong to the next day, and those that might but are left in the first.

    Rows need not be in order: a table may list one direction and then the other. So a row goes to the next day
    only if it is then nearer to the row above than it would otherwise be to the day's first train.
    """
    moved: list[int] = []
    doubtful: list[int] = []
    first, counts_on = times[0] if times else 0.0, max(times, default=0) >= DAY
    for row, (above, time) in enumerate(pairwise(times), 1):
        running_on = moved[-1:] == [row - 1]
        gap = time - above if running_on else time + DAY - above
        nearer = abs(gap) < first - time and time < DAY
        if running_on:
            moved += [row] * (nearer or (first < NIGHT and gap >= 0 and time < NIGHT))
        elif time < above and time < DAY and (nearer or 0 <= gap <= NIGHT / 2):
            rising = takewhile(lambda pair: pair[0] <= pair[1], pairwise(times[row:]))
            brief = all(later < NIGHT for _, later in rising) and time < NIGHT
            sure = gap <= NIGHT and not counts_on and (brief if first < NIGHT / 2 else nearer)
            (moved if sure else doubtful).append(row)
        if moved[-1:] != [row]:
            first = min(first, time)
    return moved, doubtful


def after_noon(times: Sequence[float]) -> list[int]:
    """The rows that may be on a twelve-hour clock, as 1.05 below 12.20."""
    if max(times, default=0) >= 13 * HOUR:
        return []
    pairs = enumerate(pairwise(times), 1)
    return [row for row, (above, time) in pairs if HOUR <= time < above and time + DAY / 2 - above <= NIGHT / 2]
