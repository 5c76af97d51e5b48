"""Quantities and times of day as people write them. Values are in m, s, t, kg of force, kW and per mille."""

import re
from typing import NamedTuple

GRAVITY = 9.80665
MAX_TIME = 1000 * 3600.0


class Units(NamedTuple):
    """The units of one kind of quantity, and the range of its values."""

    factors: dict[str, float]
    least: float
    most: float


class BadQuantity(ValueError):
    """A text is no quantity or time of the kind that is wanted. `hint` says what to write."""

    def __init__(self, cause: str, hint: str) -> None:
        super().__init__(cause, hint)
        self.cause = cause
        self.hint = hint


class Doubt(NamedTuple):
    """Why a quantity may not mean what it is read as, and what to write."""

    cause: str
    hint: str


_FORCE = {"kg": 1.0, "kp": 1.0, "t": 1000.0, "kN": 1000 / GRAVITY}
_PER_MILLE = {"‰": 1.0, "permille": 1.0, "%": 10.0}
_IMPERIAL = {
    **dict.fromkeys(("mile", "miles", "mi"), 1609.344),
    **dict.fromkeys(("chain", "chains", "ch"), 20.1168),
    **dict.fromkeys(("yard", "yards", "yd", "yds"), 0.9144),
    **dict.fromkeys(("foot", "feet", "ft"), 0.3048),
}
UNITS = {
    "length": Units({"m": 1.0, "km": 1000.0, **_IMPERIAL}, 0.01, 1e6),
    "speed": Units({"km/h": 1 / 3.6, "m/s": 1.0, "mph": 0.44704}, 0.01, 200.0),
    "gradient": Units(_PER_MILLE, -300.0, 300.0),
    "mass": Units({"t": 1.0}, 0.001, 1e6),
    "effort": Units(_FORCE, 0.0, 1e7),
    "power": Units({"kW": 1.0, "PS": 0.73549875, "hp": 0.7457}, 0.001, 1e6),
    "braking": Units({"m/s2": 1.0, "m/s²": 1.0}, 0.001, 10.0),
    "resistance": Units({"kg/t": 1.0, "N/kN": 1.0}, 0.0, 300.0),
    "duration": Units({"s": 1.0, "min": 60.0, "h": 3600.0}, 0.0, MAX_TIME),
}

_COUNTED_IN_THOUSANDS = {
    "length": ("m", "yard", "yards", "yd", "yds", "foot", "feet", "ft"),
    "mass": ("t",),
    "effort": ("kg", "kp"),
    "power": ("kw", "ps", "hp"),
    "duration": ("s",),
}
"""The units of which a railway has thousands. Nobody means 1200 km by `1.200 km`."""

_QUANTITY = re.compile(r"(?P<sign>[-+]?) *(?P<number>\d{1,12}(?:\.\d{1,12})?) *(?P<unit>[^\d\s.,]\S*)")
_WITH_COMMA = re.compile(r"(?P<whole>\d{1,12}),(?P<rest>\d{1,12})(?P<unit> *[^\d\s.,].*)")
_LIKE_THOUSANDS = re.compile(r"[1-9]\.\d{3}|[1-9]\d\d?\.\d\d0")
"""Three decimals where they are unusual: on a number below ten, or with a needless zero at their end."""
_ONE_IN = re.compile(r"([-+]?) *1 +in +(\d{1,12}(?:\.\d{1,12})?)", re.IGNORECASE)
_TERM = re.compile(r"(\d{1,12}(?:\.\d{1,12})?) *([a-z]+) *", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?")


def quantity(kind: str, text: str) -> float:
    """Returns the value of a number with its unit, given a kind of `UNITS`, or raises `BadQuantity`."""
    units, least, most = UNITS[kind]
    factors = {unit.lower(): factor for unit, factor in units.items()}
    match = _QUANTITY.fullmatch(_in_one_unit(kind, re.sub("[\u2010-\u2015\u2212]", "-", text.strip())))
    if not match or match["unit"].lower() not in factors:
        raise _no_quantity(kind, text)
    factor = factors[match["unit"].lower()]
    value = float(match["sign"] + match["number"]) * factor
    if not least <= value <= most:
        raise BadQuantity(
            f"{text} is out of range", f"it can be {least / factor:g} to {most / factor:g} {match['unit']}"
        )
    return value


def _no_quantity(kind: str, text: str) -> BadQuantity:
    if match := _WITH_COMMA.fullmatch(text.strip()):
        whole, rest, unit = match.groups()
        decimal = f"{whole}.{rest}".rstrip("0").rstrip(".") + unit
        if len(rest) == 3 and len(whole) <= 3 and int(whole):
            return BadQuantity(f'"{text}" could be {decimal} or {whole}{rest}{unit}', "write the one that is meant")
        return BadQuantity(f'"{text}" is no {kind}: it has a decimal comma', f"write {decimal}")
    units = UNITS[kind].factors
    shown = [unit for unit in units if unit not in _IMPERIAL or unit in ("miles", "chains", "yards", "feet")]
    hint = f"write a number and a unit, such as 2.5 {next(iter(units))}; the units are {', '.join(shown)}"
    return BadQuantity(f'"{text}" is no {kind}', hint)


def doubt_about(kind: str, text: str) -> Doubt | None:
    """Returns the doubt about a quantity such as `1.200 m`, whose point may have been meant to mark thousands."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match or not _LIKE_THOUSANDS.fullmatch(match["number"]):
        return None
    number, unit = match["number"], match["unit"]
    if unit.lower() not in _COUNTED_IN_THOUSANDS.get(kind, ()):
        return None
    decimal, thousands = f"{float(number):g} {unit}", f"{number.replace('.', '')} {unit}"
    cause = f'"{text}" is read as {decimal}, but could mean {thousands}: a point is no mark of thousands'
    return Doubt(cause, f"write {thousands}, or {plain_number(float(number), 3)} {unit} if that is meant")


def plain_number(value: float, places: int) -> str:
    """Returns a number with at most so many decimal places, spelt so that nobody takes its point for thousands."""
    text = f"{value:.{places}f}"
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _in_one_unit(kind: str, text: str) -> str:
    """Returns `1 in 100` and `2 miles 35 chains` as one number with one unit, and any other text as it is.

    In a length of several terms, `m` could be miles or metres, and so is refused.
    """
    if kind == "gradient":
        match = _ONE_IN.fullmatch(text)
        if match and float(match[2]):
            return f"{match[1]}{1000 / float(match[2]):.9f} permille"
    elif kind == "length" and not _TERM.sub("", text):
        terms = [(float(number), _IMPERIAL.get(unit.lower(), 0)) for number, unit in _TERM.findall(text)]
        factors = [factor for _, factor in terms]
        largest_first = factors == sorted(set(factors), reverse=True)
        if len(terms) > 1 and all(factors) and largest_first:
            return f"{sum(number * factor for number, factor in terms):.6f} m"
    return text


def time_of_day(text: str) -> float:
    """Returns the seconds since midnight, or raises `BadQuantity`. Hours go on past 24 into the following days."""
    match = _CLOCK.fullmatch(text)
    if not match:
        raise BadQuantity(f'"{text}" is no time', "write 08:15 or 08:15:30, and 24:10 for ten past the next midnight")
    return round(int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] or 0), 2)


def clock(time: float, exact: bool = False) -> str:
    """Returns seconds since midnight as `08:15:30`: to the second, or to a hundredth of one if `exact`."""
    seconds, hundredths = divmod(round(time * 100) if exact else round(time) * 100, 100)
    fraction = f".{hundredths:02}".rstrip("0") if hundredths else ""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


def span(time: float) -> str:
    """Returns a number of seconds as `2 min 05 s`, or as `45 s` if it is less than a minute."""
    minutes, seconds = divmod(round(time), 60)
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"
