"""The text of the station that was proved, line by line."""

from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import InputError, Location
from blocksim.base.messages import gettext
from blocksim.language.outline import Outline
from blocksim.language.printer import print_station
from blocksim.language.reader import station_of
from blocksim.language.syntax import Source
from blocksim.station.design import Station


class ListedFile(NamedTuple):
    """One file of a listing."""

    name: str
    lines: list[str]


class StationListing:
    """The files as they were read. For a station that a program has changed since, it is the station printed anew."""

    def __init__(self, station: Station) -> None:
        written = _as_written(station)
        self.as_written = written is not None
        self.derived: list[str] = []
        """The posts whose signs stand in no file, because they are derived from the formulas."""
        self._file_numbers: dict[str, int] = {}
        if written is None:
            self.files = [ListedFile("station", _lines(print_station(station)))]
            return
        self.derived = [post.name for post in written.unwired]
        self._file_numbers = {path: number for number, path in enumerate(station.files)}
        self.files = list(map(ListedFile, _short_names(station.files), map(_lines, station.texts)))

    def place(self, at: Location) -> tuple[str, str] | None:
        """Returns the id of a line in the page and what the line is called, if it is in the listing."""
        if at.file not in self._file_numbers or not at.line:
            return None
        number = self._file_numbers[at.file]
        words = gettext("line {line}", line=at.line) if number == 0 else f"{self.files[number].name}:{at.line}"
        return f"line{number}-{at.line}", words


def _lines(text: str) -> list[str]:
    return text.rstrip().split("\n")


def _short_names(files: tuple[str, ...]) -> list[str]:
    """Returns the name of each file, with its folder if another has the same name."""
    paths = [PurePath(file) for file in files]
    names = [path.name for path in paths]
    return [path.name if names.count(path.name) == 1 else "/".join(path.parts[-2:]) for path in paths]


def _as_written(station: Station) -> Station | None:
    """Reads the texts of a station again, and returns what they state if that is still this station."""
    if not station.texts or len(station.texts) != len(station.files):
        return None
    included = {Path(path).resolve(): text for path, text in zip(station.files[1:], station.texts[1:], strict=True)}
    try:
        source = Source(station.texts[0], station.files[0])
        written = station_of(Outline(source, None, [], lambda path: included.get(path.resolve(), "")))
    except InputError:
        return None
    # Posts that the text leaves unwired have been given their signs since, which is no change.
    unwired = {post.name for post in written.unwired}
    wired = {post.name: post for post in station.posts if post.name in unwired}
    posts = tuple(wired.get(post.name, post) for post in written.posts)
    return written if replace(written, posts=posts) == station else None
