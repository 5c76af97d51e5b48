"""The connections as they lie on one board, and all that can be wrong with them there."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeVar

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed, quoted
from blocksim.control.code.arduino.addresses import ADDRESSES as ADDRESSES
from blocksim.control.code.arduino.addresses import Address, bad_address, read_address
from blocksim.control.code.arduino.boards import BOARDS, LED_PIN, Board
from blocksim.control.connections.checks import check_options, refuse, refuse_shared
from blocksim.control.connections.model import Actuator, Connections, Wire
from blocksim.control.program import key_of

Choice = TypeVar("Choice")

BAUD_RATES = (9600, 19200, 38400, 57600, 115200)
MAX_SECONDS = 30
"""The sketch keeps the times of debouncing and of pulses in 16 bits."""
MAX_SERVO_PINS = 12
MAX_CHIPS = 16
MAX_COILS = MAX_BUTTONS = 250
SERVO_RANGE = range(500, 2501)

_CHAINS = {
    "165": ("shift-in", ("data", "clock", "load")),
    "595": ("shift-out", ("data", "clock", "latch", "enable")),
}
"""For each kind of shift register, the setting that names its pins, and what those are for."""


class Level(IntEnum):
    """What an output wire is set to, as in `fixed/tables.h`. A greater number is a servo's pulse in microseconds."""

    OFF = 0
    ON = 1
    FLASHING = 2
    UNDRIVEN = 3


@dataclass
class Wiring:
    """Connections that have been checked against a board."""

    connections: Connections
    board: Board
    baud: int = BAUD_RATES[-1]
    addresses: dict[str, Address] = field(default_factory=dict)
    """What the text of each address means."""
    chain_pins: dict[str, list[int]] = field(default_factory=dict)
    """The pins of the chains of "165" and "595", if they are used."""

    def address_of(self, wire: Wire) -> Address:
        return self.addresses[wire.address]

    def chips(self) -> list[Address]:
        """Returns the first pin of each I2C chip. The expanders come first."""
        return sorted({address._replace(number=0) for address in self.addresses.values() if address.chip})

    def servo_wires(self) -> list[Wire]:
        """Returns the wires of the servos that are on pins of the board."""
        wires = (actuator.wire for actuator in self.connections.actuators if actuator.wire and actuator.values)
        return [wire for wire in wires if self.address_of(wire).bus == "pin"]

    def chain_length(self, bus: str) -> int:
        return max((address.number // 8 + 1 for address in self.addresses.values() if address.bus == bus), default=0)


def level_of(actuator: Actuator, wire: Wire, word: str) -> int:
    """Returns what a wire of an output is set to for a word."""
    if actuator.values:
        return int(actuator.values[actuator.as_wired(word)])
    is_high = next(is_high for each, is_high in actuator.levels(word) if each.address == wire.address)
    is_flashing = wire.options.get("flashing") or (actuator.wire and actuator.verb == "indicate" and word == "flashing")
    if is_flashing and is_high != wire.inverted:
        return Level.FLASHING
    return Level.ON if is_high else Level.OFF


def safe_level(actuator: Actuator, wire: Wire) -> int:
    """Returns what a wire is set to at a reset. For points that is whatever does not move them."""
    if actuator.verb == "drive" and not _can_rest(actuator):
        return Level.UNDRIVEN
    if actuator.verb != "drive" and "pulse" not in wire.options:
        level = level_of(actuator, wire, actuator.words[0])
        if level != Level.FLASHING:
            return level
    return Level.ON if wire.inverted else Level.OFF


def _can_rest(actuator: Actuator) -> bool:
    """Tells whether no word is meant when all wires of an output are inactive."""
    return not actuator.wire and all(actuator.on.values())


def wired_lines(connections: Connections) -> set[str]:
    """Returns the keys of the lines that only wires may give."""
    inputs = (sensor.input for sensor in connections.sensors)
    return {key_of(input.line(word)) for input in inputs for word in (*input.words, "unknown")}


def check(connections: Connections) -> None:
    """Raises all that is wrong with connections on the board that they name."""
    wiring_of(connections)


def wiring_of(connections: Connections, board_name: str | None = None) -> Wiring:
    """Returns the checked wiring. `board_name` counts before the settings, and with neither the board is an Uno."""
    if connections.link != "arduino":
        message = f"these connections are for {connections.link}, and not for an Arduino"
        raise InputError(Diagnostic("wrong-link", message, connections.at, 'a sketch needs link = "arduino"'))
    settings = {"board": str, "baud": int, "shift-in": list, "shift-out": list}
    check_options(connections, {}, {"flashing": bool, "pulse": float}, settings)
    named = _setting(connections, "board", tuple(BOARDS), "uno")
    wiring = Wiring(connections, BOARDS[board_name or named], _setting(connections, "baud", BAUD_RATES, BAUD_RATES[-1]))

    wires = [*connections.input_wires(), *connections.output_wires()]
    errors: list[Diagnostic] = []
    for wire in wires:
        try:
            wiring.addresses[wire.address] = read_address(wire.address, wiring.board, wire.at)
        except InputError as error:
            errors += error.diagnostics
    refuse(errors)
    chain_wires = _read_chains(wiring, wires)
    refuse_shared([*wires, *chain_wires], wiring.address_of)
    errors += _faults_of_inputs(wiring)
    errors += _faults_of_bus(wiring, [*wires, *chain_wires])
    errors += _excesses(wiring)
    for actuator in connections.actuators:
        for wire in actuator.wires:
            if fault := _fault_of_output(actuator, wire, wiring.address_of(wire)):
                errors.append(Diagnostic("bad-wiring", fault[0], wire.at, fault[1]))
    refuse(errors)
    return wiring


def _setting(connections: Connections, key: str, choices: tuple[Choice, ...], usual: Choice) -> Choice:
    for choice in choices:
        if connections.settings.get(key, usual) == choice:
            return choice
    message = f"{key} must be {listed(map(str, choices), 'or')}"
    raise InputError(Diagnostic("bad-value", message, connections.settings_at[key]))


def _read_chains(wiring: Wiring, wires: list[Wire]) -> list[Wire]:
    """Notes the pins of the chains of shift registers, and returns them as wires."""
    found = []
    for bus, (key, purposes) in _CHAINS.items():
        user = next((wire for wire in wires if wiring.address_of(wire).bus == bus), None)
        if not user:
            continue
        pins, at = wiring.connections.settings.get(key), wiring.connections.settings_at.get(key, user.at)
        if not isinstance(pins, list) or len(pins) != len(purposes):
            message = f"the {bus}s need a pin for each of {listed(purposes)}"
            example = ", ".join(f'"D{number}"' for number in range(2, 2 + len(purposes)))
            raise InputError(Diagnostic("bad-value", message, at, f"say {key} = [{example}] in [settings]"))
        for text, purpose in zip(map(str, pins), purposes, strict=True):
            address = wiring.addresses[text] = read_address(text, wiring.board, at)
            if address.bus != "pin":
                raise bad_address(f"the {purpose} of the {bus}s needs a pin of the board", at)
            if address.number == LED_PIN and purpose != "clock":
                raise bad_address(f"D{LED_PIN} has the board's LED, so of these pins it can only be a clock", at)
            wiring.chain_pins.setdefault(bus, []).append(address.number)
            found.append(Wire(text, at=at))
    return found


def _faults_of_inputs(wiring: Wiring) -> Iterator[Diagnostic]:
    connections = wiring.connections
    for wire in connections.input_wires():
        address = wiring.address_of(wire)
        if address.bus in ("595", "pca"):
            yield Diagnostic("bad-wiring", f"{quoted(wire.address)} is an output, and cannot be read", wire.at)
        elif address == Address("pin", LED_PIN):
            message = f"the board's LED can pull D{LED_PIN} low, so it cannot be read"
            yield Diagnostic("bad-wiring", message, wire.at, "take another pin")
    times = [(sensor.debounce, wire.at) for sensor in connections.sensors for wire in sensor.wires.values()]
    for seconds, at in (*times, *((button.debounce, button.wire.at) for button in connections.buttons)):
        if seconds > MAX_SECONDS:
            yield Diagnostic("bad-value", f"a sketch debounces for {MAX_SECONDS} s at most", at)


def _faults_of_bus(wiring: Wiring, wires: list[Wire]) -> Iterator[Diagnostic]:
    for wire in wires if wiring.chips() else ():
        address = wiring.address_of(wire)
        if address.bus == "pin" and address.number in wiring.board.i2c_pins:
            message = f"{wiring.board.pin_name(address.number)} belongs to the I2C bus of the chips"
            yield Diagnostic("bad-wiring", message, wire.at, "take another pin")


def _excesses(wiring: Wiring) -> Iterator[Diagnostic]:
    """Yields an error at the first of each kind of thing that is one too many."""
    connections = wiring.connections
    wires = (*connections.input_wires(), *connections.output_wires())
    chips = {wiring.address_of(wire).chip: wire.at for wire in wires if wiring.address_of(wire).chip}
    limits: list[tuple[list[Location], int, str]] = [
        ([wire.at for wire in wiring.servo_wires()], MAX_SERVO_PINS, "servos on its own pins"),
        (list(chips.values()), MAX_CHIPS, "I2C chips"),
        ([wire.at for wire in connections.output_wires() if "pulse" in wire.options], MAX_COILS, "wires with a pulse"),
        ([button.wire.at for button in connections.buttons], MAX_BUTTONS, "buttons"),
    ]
    for places, most, noun in limits:
        if len(places) > most:
            yield Diagnostic("too-many", f"a sketch works {most} {noun} at most", places[most])


def _fault_of_output(actuator: Actuator, wire: Wire, address: Address) -> tuple[str, str] | None:
    """Returns what is wrong with a wire of an output, and a hint."""
    name = quoted(wire.address)
    if address.bus == "165":
        return f"{name} is an input, and cannot be driven", ""
    if address == Address("pin", LED_PIN) and (actuator.verb not in ("alarm", "indicate") or "pulse" in wire.options):
        return f"the bootloader blinks D{LED_PIN} at every reset", "use it only for an alarm or an instrument's lamp"
    if actuator.values:
        return _fault_of_servo(actuator, wire, address)
    if wire.options.get("flashing") and (actuator.verb == "drive" or "pulse" in wire.options):
        return "only a lamp can flash", ""
    if "pulse" in wire.options:
        seconds = wire.options["pulse"]
        if not isinstance(seconds, int | float) or not 0.01 <= seconds <= MAX_SECONDS:
            return f"a pulse lasts from 0.01 to {MAX_SECONDS} s", ""
        if not _can_rest(actuator):
            return "with pulses, each word needs a coil of its own", _wire_for_each_word(actuator)
    if actuator.wire and actuator.verb == "show" and len(actuator.words) > 2:
        return f"one wire cannot show the {len(actuator.words)} aspects of {actuator.part}", _wire_for_each_word(
            actuator
        )
    if actuator.wire and actuator.verb == "drive" and len(actuator.words) > 2:
        return f"one wire cannot tell the positions of {actuator.part} apart", _wire_for_each_word(actuator)
    if safe_level(actuator, wire) == Level.UNDRIVEN and address.bus in ("595", "pca"):
        message = f"{name} always has a level, so it would drive {actuator.part} at power-up, even under a train"
        return message, "give each position a wire of its own, or take a pin of the board or of an MCP23017"
    return None


def _fault_of_servo(actuator: Actuator, wire: Wire, address: Address) -> tuple[str, str] | None:
    if any(type(value) is not int or value not in SERVO_RANGE for value in actuator.values.values()):
        message = f"values are the pulses of a servo, from {SERVO_RANGE[0]} to {SERVO_RANGE[-1]} microseconds"
        return message, "1500 is the middle of its travel"
    if address.bus not in ("pin", "pca"):
        return "a servo needs a pin of the board, or a channel of a PCA9685", ""
    if wire.options:
        return f"a servo cannot have {listed(wire.options, 'or')}", ""
    return None


def _wire_for_each_word(actuator: Actuator) -> str:
    return f"say on = {{ {', '.join(f'{word} = ...' for word in actuator.words)} }}"
