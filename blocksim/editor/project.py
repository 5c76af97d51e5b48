"""The files that belong together: a station, what it includes, what includes it, and its sequences."""

import os
import re
import time
from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, too_deep
from blocksim.editor.index import WordIndex
from blocksim.editor.texts import Span, Text, real
from blocksim.language.braces import QUOTED, without_comments
from blocksim.language.outline import Outline
from blocksim.language.reader import station_of
from blocksim.language.syntax import Source, unquoted
from blocksim.station.design import Station

MAX_ENTRIES = 50_000
"""So many files and folders are looked through."""

_FRESH_SECONDS = 5
_READINGS_KEPT = 16
_UNSEARCHED = ("node_modules", "__pycache__", "site-packages")
_STATEMENT = r"(?im)(?:^|;)[^\S\n]*"
_INCLUDE = re.compile(_STATEMENT + rf"include[^\S\n]*({QUOTED})")
_TITLE = re.compile(_STATEMENT + r'station[^\S\n]*["“„]')
_STATION = re.compile(r"(?im)^#[^\S\n]*station:[^\S\n]*(.+\.boda)[^\S\n]*$")


class Buffer(NamedTuple):
    """A file that is open in the editor, under the path by which it was opened."""

    path: str
    text: Text
    is_sequence: bool


class _Listing(NamedTuple):
    """The stations and sequences that were found on the disk."""

    fresh_until: float
    near: set[str]
    """The folders of open files that were searched."""
    files: list[str]


class Reading:
    """A station, as far as its files allow it to be read."""

    def __init__(self, project: "Project", file: str) -> None:
        self.file = file
        self._project = project
        self.texts: dict[str, str | None] = {}
        """The text of each file that was read, or None if it could not be. They tell when the reading is stale."""

    def _outline(self) -> Outline:
        """Parses the station and what it includes from the project's texts, and notes each of those."""
        notes: list[Diagnostic] = []

        def read(path: Path) -> str:
            self.texts[real(path)] = None
            text = self._project.text(str(path))
            notes.extend(text.notes)
            self.texts[real(path)] = text.plain
            return text.plain

        path = self._project.path_of(self.file)
        return Outline(Source(read(Path(path)), path), None, notes, read)

    @cached_property
    def outcome(self) -> Station | tuple[Diagnostic, ...]:
        """The station, or its errors."""
        try:
            return station_of(self._outline())
        except InputError as error:
            return error.diagnostics
        except RecursionError:
            return (too_deep(Location(self.file)),)

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        return () if isinstance(self.outcome, Station) else self.outcome

    @cached_property
    def index(self) -> WordIndex:
        try:
            return WordIndex.of_station(self._outline())
        except (InputError, RecursionError):
            return WordIndex()


def _upwards(file: str, includers: dict[str, list[str]]) -> list[str]:
    """Returns the file and all that include it, however indirectly."""
    found = [file]
    for other in found:
        found += [further for further in dict.fromkeys(includers.get(other, ())) if further not in found]
    return found


def _is_searched(folder: str) -> bool:
    """Tells whether a folder of this name may hold the user's stations."""
    return folder not in _UNSEARCHED and not folder.startswith(".")


class Project:
    """The user's files, by their real paths. Of a file that is open, the text in the editor counts, saved or not."""

    def __init__(self) -> None:
        self.folders: list[str] = []
        """The folders that are open in the editor."""
        self.buffers: dict[str, Buffer] = {}
        self.looks = 0
        """How often `look_again` was called. By this the checking process learns that it must do so too."""
        self.is_cut = False
        """Whether the folders hold more than was looked through."""
        self._readings: dict[str, Reading] = {}
        """The readings that were used last, the oldest first."""
        self._listing: _Listing | None = None
        self._saved: dict[str, tuple[tuple[int, int], Text]] = {}
        """The texts of files that are not open, each after its time and size on the disk."""

    def supposing(self, texts: dict[str, str]) -> "Project":
        """Returns the project as it would be if these files had these texts."""
        other = Project()
        other.folders = self.folders
        other._listing = self._listing
        other._saved = self._saved
        changed = {file: Buffer(self.path_of(file), Text(text), self.is_sequence(file)) for file, text in texts.items()}
        other.buffers = self.buffers | changed
        other._readings = {
            f: reading for f, reading in self._readings.items() if reading.texts.keys().isdisjoint(texts)
        }
        return other

    def path_of(self, file: str) -> str:
        """Returns the path by which the user knows a file. What it includes is sought from there."""
        return self.buffers[file].path if file in self.buffers else file

    def is_sequence(self, file: str) -> bool:
        return self.buffers[file].is_sequence if file in self.buffers else file.lower().endswith(".ops")

    def text(self, path: str) -> Text:
        """Returns the text of a file, or raises InputError."""
        file = real(path)
        if file in self.buffers:
            return self.buffers[file].text
        try:
            status = os.stat(file)
        except (OSError, ValueError):
            return Text.saved(Path(path))
        stamp = status.st_mtime_ns, status.st_size
        if file not in self._saved or self._saved[file][0] != stamp:
            self._saved[file] = stamp, Text.saved(Path(path))
        return self._saved[file][1]

    def plain(self, file: str) -> str | None:
        """Returns the text of a file as the parser reads it, or None if it cannot be read."""
        with suppress(InputError):
            return self.text(file).plain
        return None

    def reading(self, file: str) -> Reading:
        """Returns the reading of a station. The last one is used again while none of its files has changed."""
        reading = self._readings.pop(file, None)
        if not reading or not reading.texts or any(self.plain(f) != text for f, text in reading.texts.items()):
            reading = Reading(self, file)
        self._readings[file] = reading
        if len(self._readings) > _READINGS_KEPT:
            del self._readings[next(iter(self._readings))]
        return reading

    def index(self, file: str) -> WordIndex:
        """Returns the index of a sequence, or of the first station that the file is part of."""
        if not self.is_sequence(file):
            return self.reading(self.stations_with(file)[0]).index
        station = self.station_of(file)
        source = Source(self.plain(file) or "", file)
        return WordIndex.of_sequence(source, self.reading(station).index if station else WordIndex())

    def look_again(self) -> None:
        """Forgets which files are on the disk."""
        self._listing = None
        self.looks += 1

    def files(self) -> list[str]:
        """Returns the stations and sequences in the editor's folders, and beside or one folder above an open file."""
        near = {str(folder) for file in self.buffers for folder in Path(file).parents[:2]}
        if not self._listing or time.monotonic() > self._listing.fresh_until or not near <= self._listing.near:
            self._listing = _Listing(time.monotonic() + _FRESH_SECONDS, near, sorted(self._search(near)))
        return list(dict.fromkeys([*self.buffers, *self._listing.files]))

    def _search(self, near: set[str]) -> set[str]:
        """Returns the stations and sequences directly in the `near` folders, and at any depth in the editor's."""
        found = set()
        count = 0
        due = [*((folder, False) for folder in near), *((folder, True) for folder in self.folders)]
        for folder, deep in due:
            with suppress(OSError, ValueError), os.scandir(folder) as entries:
                for entry in entries:
                    count += 1
                    if count > MAX_ENTRIES:
                        break
                    if entry.name.lower().endswith((".boda", ".ops")):
                        found.add(real(entry.path))
                    elif deep and entry.is_dir(follow_symlinks=False) and _is_searched(entry.name):
                        due.append((entry.path, True))
        self.is_cut = count > MAX_ENTRIES
        return found

    def includes(self, file: str) -> list[tuple[Span, str]]:
        """Returns the span of each name in quotes after `include`, with the file that it names."""
        text = self.plain(file) or ""
        if "include" not in text.lower():
            return []
        folder = Path(self.path_of(file)).parent
        found = []
        for number, line in enumerate(without_comments(text).split("\n")):
            for match in _INCLUDE.finditer(line):
                included = folder / unquoted(match[1]).replace("\\", "/")
                found.append((Span(file, number, *match.span(1)), real(included)))
        return found

    def _includers(self) -> dict[str, list[str]]:
        """Returns for each included file those that include it."""
        includers = defaultdict(list)
        for file in self.files():
            if not self.is_sequence(file):
                for _, included in self.includes(file):
                    includers[included].append(file)
        return includers

    def _is_whole(self, file: str, includers: dict[str, list[str]]) -> bool:
        """Tells whether a file is a station by itself. One that is included and has no title is not."""
        return file not in includers or bool(_TITLE.search(without_comments(self.plain(file) or "")))

    def with_includers(self, file: str) -> list[str]:
        """Returns the file and all that include it, however indirectly."""
        return _upwards(file, self._includers())

    def stations_with(self, file: str) -> list[str]:
        """Returns the stations that a file is part of, itself among them if it is one."""
        includers = self._includers()
        return [other for other in _upwards(file, includers) if self._is_whole(other, includers)] or [file]

    def station_of(self, sequence: str) -> str | None:
        """Returns the station of a sequence: the one that a comment names, its namesake, or the only one beside it."""
        path = Path(self.path_of(sequence))
        if named := _STATION.search(self.plain(sequence) or ""):
            return real(path.parent / named[1].replace("\\", "/"))
        namesake = real(path.with_suffix(".boda"))
        if namesake in self.buffers or os.path.exists(namesake):
            return namesake
        includers, folder = self._includers(), os.path.dirname(sequence)
        beside = [file for file in self.files() if os.path.dirname(file) == folder and not self.is_sequence(file)]
        whole = [file for file in beside if self._is_whole(file, includers)]
        return whole[0] if len(whole) == 1 else None
