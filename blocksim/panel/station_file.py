"""The station's file and its includes, read again whenever one of them changes."""

import os
from pathlib import Path

from blocksim import api
from blocksim.base.diagnostics import InputError
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station


class StationFile:
    """A station's file, watched by the time and size of it and its includes."""

    def __init__(self, file: Path, encoding: str | None) -> None:
        self.file = file
        self.encoding = encoding
        self.error = ""
        """Why the file cannot be read as it now is."""
        self._watched = [str(file)]
        self._stamps: list[object] = []

    def has_changed(self) -> bool:
        return self._stamps != list(map(_stamp, self._watched))

    def count_as_changed(self) -> None:
        self._stamps = []

    def read(self) -> Station | None:
        """Returns the station, or None if it cannot be read or compiled."""
        before = {file: _stamp(file) for file in self._watched}
        try:
            station = api.load(self.file, encoding=self.encoding)
            compile_station(station, rules=False)
        except InputError as error:
            # The cause may lie in an include that the last good station did not have.
            self._watch([*self._watched, *(diagnostic.at.file for diagnostic in error.diagnostics)], before)
            self.error = str(error)
            return None
        self._watch(list(station.files), before)
        self.error = ""
        return station

    def _watch(self, files: list[str], before: dict[str, object]) -> None:
        """Watches these files from now on. One that was saved again while it was being read counts as changed."""
        self._watched = list(dict.fromkeys(filter(None, files)))
        self._stamps = [before[file] if file in before else _stamp(file) for file in self._watched]


def _stamp(file: str) -> object:
    """Returns a value that changes when a file is saved or removed."""
    try:
        status = os.stat(file)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
