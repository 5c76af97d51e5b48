"""The files of an export: they are checked before any is written, and replace only what an export has written."""

import os
from collections.abc import Iterable
from pathlib import Path

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.control.code.check import Mismatch, check_code
from blocksim.control.code.fixed_parts import SIGNATURE
from blocksim.control.code.writer import write_code
from blocksim.control.equipment import Equipment, as_connected
from blocksim.control.program import Program
from blocksim.machine.compile import compile_interlocking
from blocksim.station.design import Station

_HEAD = 300
"""The signature is looked for in so many bytes."""


def checked_code(program: Program, station: Station, equipment: Equipment) -> dict[str, str]:
    """Returns the text of `interlocking.h` and `interlocking.c`, once that is shown to be the station's program."""
    files = write_code(program).files
    try:
        check_code(files, program, compile_interlocking(as_connected(station, equipment)))
    except Mismatch as error:
        message = f"the C has failed its check, so nothing is written: {error}"
        hint = "this is a fault of blocksim and not of the station; please report it"
        raise InputError(Diagnostic("code-differs", message, suggestion=hint)) from None
    return files


def refuse_foreign_files(folder: Path, names: Iterable[str]) -> None:
    """Raises an error if the folder has a file of one of these names that no export has written."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise InputError(Diagnostic("file-exists", "this is no folder", Location(str(folder)), "choose another name"))
    for path in (folder / name for name in names):
        if os.path.lexists(path) and not _is_exported(path):
            message = "this file was not written by blocksim export, so it is not replaced"
            raise InputError(Diagnostic("file-exists", message, Location(str(path)), "move it, or choose another folder"))


def _is_exported(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(_HEAD)
    except OSError:
        return False
