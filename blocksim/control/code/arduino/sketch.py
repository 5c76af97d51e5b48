"""The files of a sketch, but for the interlocking itself."""

import re
from dataclasses import replace
from importlib.resources import files

from blocksim.base.diagnostics import Diagnostic, InputError, Location, quoted
from blocksim.control.code.arduino.size import demand_room, sketch_size
from blocksim.control.code.arduino.tables import Tables
from blocksim.control.code.arduino.wiring import wiring_of
from blocksim.control.connections.model import Connections
from blocksim.control.program import key_of

_HEAD = "// Written by blocksim export, which replaces this file each time. Change the station or its connections.\n"
_UNWIRED = """\
//
// Nothing is wired, so this sketch works by the lines on its serial port alone, at 115200 baud. To wire it:
//     blocksim connections STATION.boda --for arduino -o wiring.toml
// Fill that skeleton in, and export again with --connections wiring.toml.
"""


def for_sketch(connections: Connections) -> Connections:
    """Returns the connections with the program that a sketch is to hold.

    A wire never says that it is unknown or disturbed, so those lines are left out to save flash. Connections for plain
    lines say what the layout is fitted with, and have no wires.
    """
    if connections.link == "lines":
        return replace(connections, link="arduino")
    wired = {sensor.input.part for sensor in connections.sensors if sensor.input.kind != "lever"}
    words = ("unknown", "track unknown", "position unknown", "disturbed")
    idle = {key_of(f"report {part} {word}") for part in wired for word in words}
    commands = {key: command for key, command in connections.program.commands.items() if key not in idle}
    return replace(connections, program=replace(connections.program, commands=commands))


def sketch_files(connections: Connections, board_name: str | None, folder_name: str) -> dict[str, str]:
    """Returns the text of each file by its name, or raises why there can be no sketch."""
    _check_name(folder_name)
    wiring = wiring_of(connections, board_name)
    tables = Tables(wiring)
    demand_room(connections.program, tables, wiring.board)
    fixed = files(__package__) / "fixed"
    texts = {file.name: file.read_text(encoding="utf-8") for file in sorted(fixed.iterdir(), key=str)}
    note = "" if wiring.addresses else _UNWIRED
    texts[f"{folder_name}.ino"] = note + "//\n" + texts.pop("sketch.ino")
    texts["wiring.h"] = note + tables.header()
    return {name: _HEAD + text for name, text in texts.items()}


def room_needed(connections: Connections, board_name: str | None) -> str:
    """Returns a sentence on how much of its board a sketch takes."""
    wiring = wiring_of(connections, board_name)
    board, size = wiring.board, sketch_size(connections.program, Tables(wiring), wiring.board)
    flash, ram = f"{size.flash:,} of {board.flash:,} bytes of flash", f"{size.ram:,} of {board.ram:,} bytes of RAM"
    return f"On the {board.title}, the sketch takes about {flash} and {ram}."


def _check_name(name: str) -> None:
    """The Arduino IDE opens a sketch only in a folder of the same name, and allows no other letters in that."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}", name) or name.endswith("."):
        message = f"the Arduino IDE cannot open a sketch in a folder called {quoted(name)}"
        hint = "name it with up to 63 plain letters, digits, _ and -"
        raise InputError(Diagnostic("bad-name", message, Location(name), hint))
