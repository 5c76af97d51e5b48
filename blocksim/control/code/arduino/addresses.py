"""What the text of an address means on an Arduino."""

import re
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location, quoted
from blocksim.control.code.arduino.boards import SERIAL_PINS, Board

ADDRESSES = """\
An address is a pin, "D7" or "A0"; a bit of a chain of shift registers, "165:12" (in) or "595:3" (out); a pin of an
MCP23017 at 0x20, "mcp20:A3"; or a channel of a PCA9685 at 0x40, "pca40:5".
An input is active while it is pulled to ground, and an output is high while it is active.
A servo has microseconds: { address = "D9", values = { normal = 1200, reversed = 1800 } }.
A lamp may have flashing = true, and a coil pulse = 0.2 (seconds).
[settings] may have board = "uno", "nano" or "mega"; baud = 115200; shift-in = [DATA, CLOCK, LOAD];
and shift-out = [DATA, CLOCK, LATCH, ENABLE]."""

MAX_SHIFTED_BITS = 256

Bus = Literal["pin", "165", "595", "mcp", "pca"]


class Address(NamedTuple):
    """What all spellings of an address share."""

    bus: Bus
    number: int
    """The pin, bit or channel. On an MCP23017, B0 is 8."""
    chip: int = 0
    """The address on the I2C bus."""

    @property
    def chip_name(self) -> str:
        return f"{self.bus}{self.chip:02x}"


def bad_address(message: str, at: Location, hint: str = "") -> InputError:
    return InputError(Diagnostic("bad-address", message, at, hint))


def read_address(text: str, board: Board, at: Location) -> Address:
    """Returns what an address means on a board, or raises why it means nothing."""
    plain = text.strip().lower()
    if found := re.fullmatch(r"([ad]?)([0-9]{1,4})", plain):
        return Address("pin", _pin(found[1], int(found[2]), board, at))
    if found := re.fullmatch(r"(165|595):([0-9]{1,4})", plain):
        if int(found[2]) >= MAX_SHIFTED_BITS:
            raise bad_address(f"a chain of shift registers has bits 0 to {MAX_SHIFTED_BITS - 1} at most", at)
        return Address("165" if found[1] == "165" else "595", int(found[2]))
    if found := re.fullmatch(r"mcp([0-9a-f]{2}):(.*)", plain):
        if not 0x20 <= int(found[1], 16) <= 0x27:
            raise bad_address("an MCP23017 has an address from mcp20 to mcp27", at)
        if not re.fullmatch(r"[ab][0-7]", found[2]):
            raise bad_address("an MCP23017 has the pins A0 to A7 and B0 to B7", at)
        return Address("mcp", "ab".index(found[2][0]) * 8 + int(found[2][1]), int(found[1], 16))
    if found := re.fullmatch(r"pca([0-9a-f]{2}):([0-9]{1,4})", plain):
        # After power-up every PCA9685 answers to 0x70 as well, and I2C reserves what lies above 0x77.
        if not 0x40 <= int(found[1], 16) <= 0x77 or found[1] == "70":
            raise bad_address("a PCA9685 has an address from pca40 to pca77, other than pca70", at)
        if int(found[2]) > 15:
            raise bad_address("a PCA9685 has the channels 0 to 15", at)
        return Address("pca", int(found[2]), int(found[1], 16))
    hint = 'say "D7", "A0", "165:12", "595:3", "mcp20:A3" or "pca40:5"'
    raise bad_address(f"{quoted(text[:60])} is no address on an Arduino", at, hint)


def _pin(letter: str, number: int, board: Board, at: Location) -> int:
    if number >= (board.analog_pins if letter == "a" else board.digital_pins):
        hint = f"it has D2 to D{board.digital_pins - 1} and A0 to A{board.analog_pins - 1}"
        raise bad_address(f"the {board.title} has no digital pin {letter.upper() or 'D'}{number}", at, hint)
    if letter == "a":
        return board.digital_pins + number
    if number in SERIAL_PINS:
        raise bad_address(f"D{number} belongs to the serial port", at, "take another pin")
    return number
