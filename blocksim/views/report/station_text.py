"""The text of the station that was proved, line by line."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import InputError, Location
from blocksim.language.outline import Outline
from blocksim.language.printer import print_station
from blocksim.language.reader import station_of
from blocksim.language.syntax import Source
from blocksim.station.design import Station


class File(NamedTuple):
    name: str
    lines: list[str]


class Listing:
    """The files as they were read. For a station that a program has changed since, it is the station printed anew.

    The signs of the `derived` posts stand in no file.
    """

    def __init__(self, station: Station) -> None:
        written = _as_written(station)
        self.as_written = written is not None
        self.derived = [post.name for post in written.unwired] if written else []
        paths, texts = (station.files, station.texts) if written else (("station",), (print_station(station),))
        names = [PurePath(path).name for path in paths]
        self.files = [
            File(name if names.count(name) == 1 else "/".join(PurePath(path).parts[-2:]), text.rstrip().split("\n"))
            for path, name, text in zip(paths, names, texts, strict=True)
        ]
        self._numbers = {path: number for number, path in enumerate(paths)} if written else {}

    def place(self, at: Location) -> tuple[str, str] | None:
        """The id of a line in the page, and what it is called."""
        if at.file not in self._numbers or not at.line:
            return None
        number = self._numbers[at.file]
        return f"line{number}-{at.line}", f"{self.files[number].name}:{at.line}" if number else f"line {at.line}"


def _as_written(station: Station) -> Station | None:
    """What its texts state, if that is still this station."""
    if not station.texts or len(station.texts) != len(station.files):
        return None
    with suppress(InputError):
        included = {Path(path).resolve(): text for path, text in zip(station.files[1:], station.texts[1:], strict=True)}
        source = Source(station.texts[0], station.files[0])
        written = station_of(Outline(source, None, [], lambda path: included.get(path.resolve(), "")))
        wired, unwired = {post.name: post for post in station.posts}, {post.name for post in written.unwired}
        posts = tuple(wired.get(post.name, post) if post.name in unwired else post for post in written.posts)
        if replace(written, posts=posts) == station:
            return written
    return None
