"""Times and durations as timetables spell them.

A function that cannot read its text raises a ValueError with two arguments: the cause, and what to write instead.
"""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from blocksim.formats.sheets.spreadsheets import DATE
from blocksim.simulation.traffic.services import DAY, HOUR
from blocksim.station.units import quantity, time_of_day

_HINT = "write 08:15 or 08:15:30, and 24:10 for ten past the next midnight"
_WORDS = {"noon": "12:00", "midday": "12:00", "mittag": "12:00", "12 noon": "12:00", "12:00 noon": "12:00"}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunde", "sekunden", '"', "″"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "'", "′"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunde", "stunden"), "h"),
}
_UNIT = "|".join(sorted(_UNITS, key=len, reverse=True))

DECIMAL_COMMA = re.compile(rf"(?<=[^,;] )(\d+),(?=\d+ ?(?:{_UNIT})(?!\w))", re.I)
"""The comma in `track2 1,5 min`, which does not separate two items of a list."""
_TERM = re.compile(rf"\+?(\d{{1,12}}(?:[.,]\d{{1,12}})?) ?({_UNIT})\.? ?")
"""One term of a duration, such as `1 min` in `1 min 30 s`."""
_CLOCK = re.compile(r"(\d{1,3})(?:(?: ?: ?|[.,]| ?h ?| uhr )(\d\d)(?:[:.](\d\d(?:[.,]\d{1,6})?))?)?")
"""Hours, with or without minutes and seconds."""
_SUFFIX = re.compile(r" ?(?:([ap])\.? ?m\.?|uhr|h|hrs?\.?|o'clock)$")
_DATED = re.compile(r"(?P<date>\d{1,4}(?P<mark>[-./])\d\d?(?P=mark)\d{1,4})(?:(?:,? |t)(?P<time>.+))?")
_DAYS_LATER = re.compile(r"(?:1900-01-(\d\d)|(\d{1,2}) days?,) (.*)")
"""A spreadsheet keeps a time past midnight as a date of January 1900, or as a span of days."""
_FRACTION = re.compile(r"[01][.,]\d{3,}|\d{5}[.,]\d+")
"""A spreadsheet's own number for a time: the fraction of a day, perhaps after the days since its day zero."""
_DAY_ZERO = datetime.date(1899, 12, 30)
_IN_UTC = re.compile(r"(?P<time>.*\d(?: ?[ap]\.? ?m\.?)?) ?(?:z|utc|gmt)")
_WITH_OFFSET = re.compile(
    r"(?P<time>.*\d(?: ?[ap]\.? ?m\.?)?) ?(?P<zone>utc|gmt)?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
)


class WrittenTime(NamedTuple):
    """What one cell says about a time."""

    time: float
    """The seconds from midnight, on the clock in which the cell is written."""
    date: str = ""
    """The date as it is written, if there is one."""
    utc_offset: int | None = None
    """How many seconds that clock is ahead of UTC, if the cell says."""
    doubt: str = ""
    """What else the cell might mean, if the other cells had to decide."""


def duration(text: str) -> float | None:
    """Returns the seconds of a duration, or None if the text is not spelt as one."""
    text = re.sub(r"^(\d+):([0-5]\d) ?min\.?$", r"\1 min \2 s", text.casefold())
    if not text or _TERM.sub("", text):
        return None
    terms = (f"{number.replace(',', '.')} {_UNITS[unit]}" for number, unit in _TERM.findall(text))
    return sum(quantity("duration", term) for term in terms)


class TimeSpelling:
    """How one column spells its times.

    A spreadsheet drops the zeros of 8.30 and 0005, so only the other cells tell what 8.3 or 5 means.
    """

    def __init__(self, column: Iterable[str] = ()) -> None:
        cells = list(column)
        self._compact = any(re.fullmatch(r"\d{3,4}", cell) for cell in cells)
        """Whether some cell is like 0815."""
        self._dotted = any(re.fullmatch(r"\d\d?[.,](?!25)[0-5][1-9]", cell) for cell in cells)
        """Whether some cell is like 8.15, and unlikely to be a decimal number of hours."""
        self._fractions = any(map(_FRACTION.fullmatch, cells))
        self._dates_with_times = any(re.search(r"\d{4}-\d\d-\d\d (?!00:00:00)", cell) for cell in cells)

    def read(self, cell: str) -> WrittenTime:
        text = cell.removeprefix(DATE).casefold()
        if later := _DAYS_LATER.fullmatch(text):
            return WrittenTime(_time_of_day(later[3], cell) + DAY * int(later[1] or later[2]))
        dated = _DATED.fullmatch(text)
        if dated and (dated["time"] or len(text) > 8 or dated["mark"] != "."):  # 08.15.30 is a time.
            return self._with_date(dated["date"], dated["time"], cell)
        if number := self._number(text):
            return number
        text, offset = _split_offset(text, cell, dated=False)
        return WrittenTime(_time_of_day(text, cell), utc_offset=offset)

    def _with_date(self, date: str, text: str | None, cell: str) -> WrittenTime:
        only_a_date = cell.startswith(DATE) and text == "00:00:00" and not self._dates_with_times
        if not text or only_a_date:
            raise ValueError(f"{date} is a date, and no time", "a spreadsheet turns 8.10 into a date; write 08:10")
        text, offset = _split_offset(text, cell, dated=True)
        if date.startswith("1899-"):  # A spreadsheet's day zero stands for no date.
            date = ""
        return WrittenTime(_time_of_day(text, cell), date, offset)

    def _number(self, text: str) -> WrittenTime | None:
        """Returns the time of a cell that is a bare number which only the column explains, or None for any other."""
        if self._fractions and re.fullmatch(r"(?:[01]|\d{5})(?:[.,]\d+)?", text):
            days, time = divmod(round(float(text.replace(",", ".")) * DAY), DAY)
            if days > 1:
                return WrittenTime(float(time), str(_DAY_ZERO + datetime.timedelta(days)))
            return WrittenTime(float(time + days * DAY))
        if re.fullmatch(r"\d\d?[.,]\d", text):
            if not self._dotted:
                raise ValueError(f'"{text}" could be hours and minutes, or a decimal number of hours', _HINT)
            return WrittenTime(_time_of_day(text + "0", text), doubt="a decimal number of hours")
        if re.fullmatch(r"\d\d?", text) and self._compact:
            return WrittenTime(_time_of_day(text.zfill(4), text), doubt="a full hour")
        return None


def _split_offset(text: str, cell: str, dated: bool) -> tuple[str, int | None]:
    """Returns a time without its UTC offset, and that offset in seconds if it has one."""
    if match := _IN_UTC.fullmatch(text):
        return match["time"], 0
    match = _WITH_OFFSET.fullmatch(text)
    if not match or not (match["zone"] or _is_plainly_an_offset(match, dated)):
        return text, None
    hours, minutes = int(match["hours"]), int(match["minutes"] or 0)
    if hours > 14 or minutes not in (0, 30, 45):
        written = cell.removeprefix(DATE)
        raise ValueError(f'"{written}" has a UTC offset that no place has', "write it as in 2025-12-31T08:15+01:00")
    seconds = hours * HOUR + minutes * 60
    return match["time"], -seconds if match["sign"] == "-" else seconds


def _is_plainly_an_offset(match: re.Match[str], dated: bool) -> bool:
    """Tells an offset as ISO 8601 writes it from a span such as 08:15-09:00, and from 00:10+1 for the next day."""
    if len(match["hours"]) < 2 or ":" not in match["time"]:
        return False
    return dated or (match["sign"] == "+" and match["minutes"] is not None)


def _time_of_day(text: str, cell: str) -> float:
    """Returns the seconds since midnight, given the time alone, and the whole cell for the message."""
    text = _WORDS.get(text, text)
    suffix = _SUFFIX.search(text)
    half_of_day = suffix[1] if suffix else None
    text = re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", _SUFFIX.sub("", text))
    if match := _CLOCK.fullmatch(text):
        hours = _on_24_hour_clock(int(match[1]), half_of_day)
        if hours is not None and (":" in text or hours < 48):
            minutes, seconds = match[2] or "00", (match[3] or "00").replace(",", ".")
            with suppress(ValueError):
                return time_of_day(f"{hours}:{minutes}:{seconds}")
    raise ValueError(f'"{cell.removeprefix(DATE)}" is no time', _HINT)


def _on_24_hour_clock(hours: int, half_of_day: str | None) -> int | None:
    """Returns the hour that is meant with "a" for a.m., "p" for p.m. or neither. It is None if they contradict."""
    if half_of_day == "a":
        return hours % 12 if hours <= 12 else None
    if half_of_day == "p":
        return hours % 12 + 12 if hours < 24 else None
    return hours
