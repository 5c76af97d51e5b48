"""The room that a sketch takes on its board, known before the compiler says so."""

from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.control.code.arduino.boards import BOARDS, Board
from blocksim.control.code.arduino.tables import ROW_BYTES, Tables
from blocksim.control.code.size import Size, estimate
from blocksim.control.program import Program

NEAR_FLASH = 0x10000
"""Tables are read by pointers of 16 bits, so even on a Mega all of them must lie within so many bytes."""
_VECTORS_OF_A_MEGA = 1024
"""The bytes that lie before the tables: the interrupt vectors, and the tables and texts of the core and the sketch."""


class _Feature(NamedTuple):
    """What comes in with the first of some things, and the RAM that each takes. All is measured with avr-gcc 5.4."""

    flash: int
    ram_each: int
    ram: int = 0


_BARE = Size(2100, 430)
_MORE_ON_A_MEGA = Size(300, 140)
_FEATURES = {
    "SENSOR_COUNT": _Feature(1150, 4, 40),
    "WAY_COUNT": _Feature(150, 0),
    "OUTPUT_WIRE_COUNT": _Feature(400, 0),
    "FLASHING_COUNT": _Feature(200, 0),
    "PULSE_COUNT": _Feature(150, 4),
    "SERVO_COUNT": _Feature(500, 2, 10),
    "SHIFT_IN_CHIPS": _Feature(550, 1),
    "SHIFT_OUT_CHIPS": _Feature(400, 1),
    "CHIP_COUNT": _Feature(1900, 2, 30),
    "MCP_COUNT": _Feature(600, 8),
    "PCA_COUNT": _Feature(450, 32),
}


def sketch_size(program: Program, tables: Tables, board: Board) -> Size:
    """Returns the flash and RAM of a whole sketch, with its stack."""
    parts = [estimate(program), _BARE, Size(_table_bytes(tables), len(program.outputs) // 8)]
    if board == BOARDS["mega"]:
        parts.append(_MORE_ON_A_MEGA)
    for name, feature in _FEATURES.items():
        if count := int(tables.constants[name]):
            parts.append(Size(feature.flash, feature.ram + count * feature.ram_each))
    return Size(sum(part.flash for part in parts), sum(part.ram for part in parts))


def _table_bytes(tables: Tables) -> int:
    return sum(ROW_BYTES[table.row_type] * len(table.rows) for table in tables.tables.values())


def demand_room(program: Program, tables: Tables, board: Board) -> None:
    """Raises an error if a sketch will not fit its board."""
    if lack := _lack(program, tables, board):
        fits_a_mega = not _lack(program, tables, BOARDS["mega"])
        hint = "it fits a Mega: say --board mega" if fits_a_mega else "use blocksim run, with the board as its layout"
        raise InputError(Diagnostic("does-not-fit", f"this will not fit the {board.title}: {lack}", suggestion=hint))


def _lack(program: Program, tables: Tables, board: Board) -> str:
    size = sketch_size(program, tables, board)
    if size.flash > board.flash:
        return f"it needs about {size.flash:,} bytes of flash, and there are {board.flash:,}"
    if size.ram > board.ram:
        return f"it needs about {size.ram:,} bytes of RAM, and there are {board.ram:,}"
    near = estimate(program).flash + _table_bytes(tables) + _VECTORS_OF_A_MEGA
    if near > NEAR_FLASH:
        return f"its tables need about {near:,} bytes of flash, and only {NEAR_FLASH:,} can hold tables"
    return ""
