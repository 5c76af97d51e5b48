"""The tables of `wiring.h`, the one file of a sketch that says what is wired where. `fixed/tables.h` has their rows."""

from typing import NamedTuple

from blocksim.control.code.arduino.addresses import Address
from blocksim.control.code.arduino.wiring import Level, Wiring, level_of, safe_level, wired_lines
from blocksim.control.code.text import comment
from blocksim.control.connections.model import Button, Sensor, Wire
from blocksim.control.program import key_of
from blocksim.control.supervision.draft import milliseconds

ROW_BYTES = {"uint8_t": 1, "uint16_t": 2, "Level": 2, "ChipAlarm": 12, "Chip": 11}
ROW_BYTES |= {"InputWire": 5, "Sensor": 12, "Way": 4, "Output": 3, "OutputWire": 5}

_ROW_TYPES = {
    "CHIPS": "Chip",
    "CHIP_ALARMS": "ChipAlarm",
    "SERVO_PINS": "uint8_t",
    "INPUT_PINS": "uint8_t",
    "INPUT_WIRES": "InputWire",
    "SENSORS": "Sensor",
    "WAYS": "Way",
    "WIRED_COMMANDS": "uint8_t",
    "OUTPUTS": "Output",
    "OUTPUT_WIRES": "OutputWire",
    "LEVELS": "Level",
    "PULSES": "uint16_t",
    "FLASHING_OUTPUTS": "uint16_t",
}
_KINDS = {"detection": "DETECTION", "lever": "LEVER"}
_CHAIN_PINS = {
    "165": ("SHIFT_IN", ("DATA", "CLOCK", "LOAD")),
    "595": ("SHIFT_OUT", ("DATA", "CLOCK", "LATCH", "ENABLE")),
}


class Table(NamedTuple):
    """An array in flash."""

    row_type: str
    lines: list[tuple[str, str]]
    """The text of each line, with its comment."""
    rows: list[object]


class Tables:
    """The constants and tables of one wiring."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._connections = wiring.connections
        self._program = wiring.connections.program
        self._numbers = {key: number for number, key in enumerate(self._program.commands)}
        self._chips = wiring.chips()
        self._servos = [wiring.address_of(wire) for wire in wiring.servo_wires()]
        self.tables = {name: Table(row_type, [], []) for name, row_type in _ROW_TYPES.items()}
        self._add_hardware()
        self._add_inputs()
        self._add_outputs()
        self.constants = self._constants()

    def count(self, name: str) -> int:
        return len(self.tables[name].rows)

    def _add(self, name: str, *rows: object, note: str = "") -> None:
        """Adds rows in one line. A tuple is a row with several fields."""
        self.tables[name].rows.extend(rows)
        self.tables[name].lines.append((" ".join(f"{_as_c(row)}," for row in rows), note))

    def _command(self, line: str) -> int | str:
        return self._numbers[key_of(line)] if line else "IL_NONE"

    def _address(self, wire: Wire) -> tuple[str, int]:
        address = self._wiring.address_of(wire)
        if address.chip:
            return "CHIP", 16 * self._chips.index(address._replace(number=0)) + address.number
        if address in self._servos:
            return "SERVO_PIN", self._servos.index(address)
        return {"pin": "PIN", "165": "SHIFT_IN", "595": "SHIFT_OUT"}[address.bus], address.number

    def _constants(self) -> dict[str, int | str]:
        wiring, outputs = self._wiring, self._program.outputs
        wired = {sensor.input for sensor in self._connections.sensors}
        any_alarm = next((n for n, output in enumerate(outputs) if output[:2] == ("alarm", "any")), None)
        constants: dict[str, int | str] = {
            "BAUD_RATE": wiring.baud,
            "WAY_TIMEOUT": milliseconds(self._connections.way_timeout),
            "COMMAND_LOST": self._command("lost"),
            "HAS_REPORTS_BY_LINE": any(input.is_needed and input not in wired for input in self._program.inputs),
            "ANY_ALARM": "IL_NONE" if any_alarm is None else any_alarm,
            "ANY_ALARM_ON": 0 if any_alarm is None else [word for word, _ in outputs[any_alarm].words].index("on"),
            "MCP_COUNT": sum(chip.bus == "mcp" for chip in self._chips),
            "PCA_COUNT": sum(chip.bus == "pca" for chip in self._chips),
            "CHIP_COUNT": self.count("CHIPS"),
            "SERVO_COUNT": self.count("SERVO_PINS"),
            "INPUT_PIN_COUNT": self.count("INPUT_PINS"),
            "SENSOR_COUNT": self.count("SENSORS"),
            "WAY_COUNT": self.count("WAYS"),
            "OUTPUT_WIRE_COUNT": self.count("OUTPUT_WIRES"),
            "PULSE_COUNT": self.count("PULSES"),
            "FLASHING_COUNT": self.count("FLASHING_OUTPUTS"),
        }
        for bus, (chain, purposes) in _CHAIN_PINS.items():
            constants[f"{chain}_CHIPS"] = wiring.chain_length(bus)
            pins = wiring.chain_pins.get(bus, [0] * len(purposes))
            constants.update((f"{chain}_{purpose}", pin) for purpose, pin in zip(purposes, pins, strict=True))
        return constants

    # Hardware

    def _add_hardware(self) -> None:
        wiring, connections = self._wiring, self._connections
        actuators = (actuator for actuator in connections.actuators if actuator.verb == "drive")
        drives = [(wire, safe_level(each, wire)) for each in actuators for wire in each.wires]
        drives = [(wire, level) for wire, level in drives if "pulse" not in wire.options]
        groups = (
            list(connections.input_wires()),
            list(connections.output_wires()),
            [wire for wire, _ in drives],
            [wire for wire, level in drives if level == Level.ON],
            [wire for wire, level in drives if level == Level.UNDRIVEN],
        )
        for chip in self._chips:
            self._add("CHIPS", (f"0x{chip.chip:02X}", *(self._mask(chip, wires) for wires in groups)))
            self._add("CHIP_ALARMS", f'"alarm {chip.chip_name}"')
        if wiring.chain_length("165"):
            self._add("CHIP_ALARMS", '"alarm 165"')
        for address in self._servos:
            self._add("SERVO_PINS", address.number, note=wiring.board.pin_name(address.number))
        for address in map(wiring.address_of, connections.input_wires()):
            if address.bus == "pin":
                self._add("INPUT_PINS", address.number, note=wiring.board.pin_name(address.number))

    def _mask(self, chip: Address, wires: list[Wire]) -> str:
        addresses = map(self._wiring.address_of, wires)
        return f"0x{sum(1 << address.number for address in addresses if address.chip == chip.chip):04X}"

    # Inputs

    def _add_inputs(self) -> None:
        buttons = self._connections.buttons
        entrances = _numbered([button.entrance for button in buttons])
        exits = _numbered([button.exit for button in buttons])
        for sensor in self._connections.sensors:
            self._add_sensor(sensor)
        for button in buttons:
            self._add_button(button, entrances.get(button.entrance, 0), exits.get(button.exit, 0))
        for entrance in entrances:
            for exit in exits:
                if key_of(line := f"way {entrance} to {exit}") in self._numbers:
                    self._add("WAYS", (entrances[entrance], exits[exit], self._command(line)), note=line)
        if self.count("SENSORS"):
            bits = sum(1 << self._numbers[key] for key in wired_lines(self._connections) if key in self._numbers)
            in_bytes = [f"0x{byte:02X}" for byte in bits.to_bytes(len(self._numbers) // 8 + 1, "little")]
            for start in range(0, len(in_bytes), 16):
                self._add("WIRED_COMMANDS", *in_bytes[start : start + 16])

    def _add_sensor(self, sensor: Sensor) -> None:
        input = sensor.input
        if input.kind == "detection":
            if_none = if_several = input.line("moving")
        elif input.kind == "lever":
            if_none, if_several = "" if "normal" in sensor.wires else input.line("normal"), input.line("unknown")
        else:
            if_none, if_several = "" if input.kind == "treadle" else input.line(input.words[0]), ""
        kind = _KINDS.get(input.kind, "OCCUPANCY")
        row = (kind, len(sensor.wires), self.count("INPUT_WIRES"), milliseconds(sensor.debounce))
        commands = (self._command(if_none), self._command(if_several))
        self._add("SENSORS", (*row, *commands, 0, 0), note=f"{input.kind} {input.part}")
        for word, wire in sensor.wires.items():
            self._add_input_wire(wire, input.line(word))

    def _add_button(self, button: Button, entrance: int, exit: int) -> None:
        row = ("BUTTON", 1, self.count("INPUT_WIRES"), milliseconds(button.debounce))
        commands = (self._command(button.release), "IL_NONE")
        self._add("SENSORS", (*row, *commands, entrance, exit), note=f"button {button.name}")
        self._add_input_wire(button.wire, button.press)

    def _add_input_wire(self, wire: Wire, line: str) -> None:
        row = (self._address(wire), wire.inverted, self._command(line))
        self._add("INPUT_WIRES", row, note=f"{wire.address}: {line or 'an end of a way'}")

    # Outputs

    def _add_outputs(self) -> None:
        actuators = {(actuator.verb, actuator.part): actuator for actuator in self._connections.actuators}
        first_levels: dict[tuple[int, ...], int] = {}
        for number, output in enumerate(self._program.outputs):
            name = f"{output.verb} {output.part}"
            stop = len(output.words) - 1 if output.verb == "show" else "IL_NO_WORD"
            self._add("OUTPUTS", (stop, self.count("OUTPUT_WIRES")), note=name)
            if not (actuator := actuators.get((output.verb, output.part))):
                continue
            is_flashing = False
            for wire in actuator.wires:
                levels = (safe_level(actuator, wire), *(level_of(actuator, wire, word) for word, _ in output.words))
                is_flashing = is_flashing or Level.FLASHING in levels
                if levels not in first_levels:
                    first_levels[levels] = self.count("LEVELS")
                    self._add("LEVELS", *levels, note=f"from {first_levels[levels]}")
                row = (self._address(wire), first_levels[levels], self._pulse_of(wire))
                self._add("OUTPUT_WIRES", row, note=f"{wire.address}: {name}")
            if is_flashing:
                self._add("FLASHING_OUTPUTS", number, note=name)
        self._add("OUTPUTS", ("IL_NO_WORD", self.count("OUTPUT_WIRES")), note="the end of the last")

    def _pulse_of(self, wire: Wire) -> int:
        """Adds the pulse of a wire, and returns its number. A wire that has none gets 0."""
        seconds = wire.options.get("pulse")
        if not isinstance(seconds, int | float):
            return 0
        self._add("PULSES", milliseconds(seconds), note=wire.address)
        return self.count("PULSES")

    # Text

    def header(self) -> str:
        """Returns the text of `wiring.h`."""
        board = self._wiring.board
        lines = ["#pragma once", "", '#include "tables.h"', ""]
        lines += [f"#ifndef __AVR_{board.processor}__"]
        lines += [f'#error "This sketch is for the {board.title}. Choose that board, or export it again with --board."']
        lines += ["#endif", "", *(f"#define {name} {_as_c(value)}" for name, value in self.constants.items())]
        for name, table in self.tables.items():
            lines += ["", f"static const {table.row_type} {name}[] PROGMEM = {{"]
            lines += [f"    {text}  {comment(note)}" if note else f"    {text}" for text, note in table.lines]
            lines.append("};")
        return "\n".join(lines).replace("{\n}", "{}") + "\n"


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(filter(None, names)), start=1)}


def _as_c(value: object) -> str:
    if isinstance(value, tuple):
        return "{" + ", ".join(map(_as_c, value)) + "}"
    if isinstance(value, Level):
        return value.name
    return str(value).lower() if isinstance(value, bool) else str(value)
