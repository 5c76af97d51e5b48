"""The hand-written C in `c/`, which is the same for every station."""

from importlib.resources import files

HEADER, SOURCE, MAIN = "interlocking.h", "interlocking.c", "main.c"
SIGNATURE = "Written by blocksim export"
"""These words stand at the head of each file, so that export knows which files it may replace."""
_PLACE_OF_STATION = "/* THE STATION */\n"


def fixed_text(name: str) -> str:
    """Returns a file as it stands in the package."""
    return (files("blocksim.control.code") / "c" / name).read_text(encoding="ascii")


def around_station(name: str) -> tuple[str, str]:
    """Returns the text of a file before the station's part, and after it."""
    before, after = fixed_text(name).split(_PLACE_OF_STATION)
    return before, after
