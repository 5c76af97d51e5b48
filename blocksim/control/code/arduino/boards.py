"""The boards for which a sketch can be written."""

from typing import NamedTuple


class Board(NamedTuple):
    """An Arduino at 16 MHz. Pins are numbered as its core numbers them: those marked A follow those marked D."""

    title: str
    processor: str
    flash: int
    """The bytes that the bootloader leaves."""
    ram: int
    digital_pins: int
    analog_pins: int
    """How many of those marked A can be used as digital ones. A6 and A7 of a Nano cannot."""
    i2c_pins: tuple[int, int]

    def pin_name(self, pin: int) -> str:
        return f"D{pin}" if pin < self.digital_pins else f"A{pin - self.digital_pins}"


BOARDS = {
    "uno": Board("Uno", "ATmega328P", 32256, 2048, 14, 6, (18, 19)),
    "nano": Board("Nano", "ATmega328P", 30720, 2048, 14, 6, (18, 19)),
    "mega": Board("Mega", "ATmega2560", 253952, 8192, 54, 16, (20, 21)),
}

SERIAL_PINS = (0, 1)
LED_PIN = 13
"""The bootloader blinks this pin at every reset."""
