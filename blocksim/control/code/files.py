"""The files of an export: they are checked before any is written, and replace only what an export has written."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.control.code.check import Mismatch, check_code
from blocksim.control.code.fixed_parts import MAIN, SIGNATURE
from blocksim.control.code.writer import write_code
from blocksim.control.equipment import Equipment, as_connected
from blocksim.control.program import Program
from blocksim.machine.compile import compile_interlocking
from blocksim.station.design import Station

_HEAD = 300
"""The signature is looked for in so many bytes."""


def checked_code(program: Program, station: Station, equipment: Equipment, basis: Sequence[str]) -> dict[str, str]:
    """Returns the text of `interlocking.h` and `interlocking.c`, once that is shown to be the station's program."""
    texts = write_code(program, basis).files
    try:
        check_code(texts, program, compile_interlocking(as_connected(station, equipment)))
    except Mismatch as error:
        message = f"the C has failed its check, so nothing is written: {error}"
        hint = "this is a fault of blocksim and not of the station; please report it"
        raise InputError(Diagnostic("code-differs", message, suggestion=hint)) from None
    return texts


def refuse_foreign_files(folder: Path, names: Sequence[str]) -> None:
    """Raises an error if files of these names would replace a user's own, or would be built with another export."""
    if os.path.lexists(folder) and not os.path.isdir(folder):
        _refuse(folder, "this is no folder", "choose another name")
    for path in (folder / name for name in names):
        if os.path.lexists(path) and not _is_exported(path):
            message = "this file was not written by blocksim export, so it is not replaced"
            _refuse(path, message, "move it, or choose another folder")
    for path in (folder / MAIN, *folder.glob("*.ino")):
        if path.name not in names and _is_exported(path):
            _refuse(path, "this is left from another export, and would be built with the new one", "delete it")


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    files.make_folder(folder)
    for name, text in texts.items():
        files.write(folder / name, text)


def _refuse(path: Path, message: str, hint: str) -> None:
    raise InputError(Diagnostic("file-exists", message, Location(str(path)), hint))


def _is_exported(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            return SIGNATURE.encode() in file.read(_HEAD)
    except OSError:
        return False
