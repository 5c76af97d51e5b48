"""What addresses and settings mean to a DCC-EX command station, and the commands that come of them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, listed, quoted
from blocksim.control.connections.checks import check_options, is_of_kind, refuse, refuse_shared
from blocksim.control.connections.model import Actuator, Connections, Wire
from blocksim.control.links.serial_ports import BAUD

ADDRESSES = """\
Inputs: "pin 22", which is active while it is low, or "sensor 5", which the command station has already.
Outputs: "pin 27", "accessory 10", "turnout 3", "aspect 100" or "servo 100". The last two need values.
To define a turnout: {address = "turnout 3", define = "DCC 10"}, or "VPIN 26", "SERVO 100 400 200 2".
[settings]: power = "wait", "on" or "ignore"; stop-trains = ["end", "alarm"]; hold-trains, timeout, baud, boot."""

_MOST = 32767
"""The command station reads numbers of 16 bits, and takes a larger one for another."""
_PINS, _ACCESSORIES, _POSITIONS, _PROFILES = range(2, _MOST + 1), range(1, 2045), range(4096), range(5)
_INPUTS = {"pin": _PINS, "sensor": range(_MOST + 1)}
_OUTPUTS = {
    "pin": _PINS,
    "accessory": _ACCESSORIES,
    "turnout": range(_MOST + 1),
    "aspect": _ACCESSORIES,
    "servo": _PINS,
}
_VALUES = {"aspect": range(32), "servo": _POSITIONS}
"""What these kinds of output can be sent. All others take 0 and 1."""
_DEFINITIONS = {"DCC": (_ACCESSORIES,), "VPIN": (_PINS,), "SERVO": (_PINS, _POSITIONS, _POSITIONS, _PROFILES)}
_OPTION_OF = {"pullup": "pin", "define": "turnout", "profile": "servo"}
_FIRST_EXPANDER_PIN = 100
_SETTINGS = {"power": str, "stop-trains": list, "hold-trains": bool, "timeout": float, "baud": int, "boot": float}
_LIMITS = {"timeout": (0.2, 30), "baud": (300, 4_000_000), "boot": (0, 120)}
_CHOICES = {"power": ("wait", "on", "ignore"), "stop-trains": ("end", "alarm")}


class Address(NamedTuple):
    kind: str
    number: int


class Settings(NamedTuple):
    """The table `[settings]`. The manual's page on DCC-EX explains each."""

    power: str = "wait"
    stop_trains: tuple[str, ...] = ()
    hold_trains: bool = False
    timeout: float = 2.0
    baud: int = BAUD
    boot: float = 2.0


def settings_of(connections: Connections) -> Settings:
    return Settings(**{key.replace("-", "_"): value for key, value in connections.settings.items()})  # type: ignore[arg-type]


def address_of(wire: Wire) -> Address:
    """Returns what an address says. A bare number is a pin, and the kind of one that cannot be read is empty."""
    found = re.fullmatch(r"\s*([a-z]*)\s*([0-9]{1,9})\s*", wire.address.lower())
    return Address(found[1] or "pin", int(found[2])) if found else Address("", 0)


# Commands


def sensor_definition(wire: Wire) -> str:
    """Returns the command that defines the sensor of a pin, which gets the pin's number. Others have none."""
    kind, number = address_of(wire)
    return f"<S {number} {number} {int(wire.options.get('pullup') is not False)}>" if kind == "pin" else ""


def turnout_definition(wire: Wire) -> str:
    """Returns the command that defines a turnout, if the connections say how."""
    definition = _definition_of(wire)
    if not definition:
        return ""
    return f"<T {address_of(wire).number} {definition[0]} {' '.join(map(str, definition[1]))}>"


def values_for(actuator: Actuator, word: str) -> list[tuple[Wire, int]]:
    """Returns what each wire of an output is set to for a word."""
    if actuator.wire and actuator.values:
        return [(actuator.wire, int(actuator.values[actuator.as_wired(word)]))]
    return [(wire, int(level)) for wire, level in actuator.levels(word)]


def command(wire: Wire, value: int) -> str:
    """Returns the command that sets a wire. That of a turnout always has its value, since `<T id>` would delete it."""
    kind, number = address_of(wire)
    if kind == "pin":
        return f"<z {number if value else -number}>"
    if kind == "servo":
        return f"<z {number} {value} {wire.options.get('profile', 0)}>"
    letter = {"accessory": "a", "aspect": "A", "turnout": "T"}[kind]
    return f"<{letter} {number} {value}>"


def _definition_of(wire: Wire) -> tuple[str, list[int]] | None:
    kind, *words = str(wire.options.get("define", "")).upper().split() or [""]
    limits = _DEFINITIONS.get(kind)
    if not limits or len(words) != len(limits) or not all(re.fullmatch("[0-9]{1,5}", word) for word in words):
        return None
    numbers = list(map(int, words))
    return (kind, numbers) if all(number in limit for number, limit in zip(numbers, limits, strict=True)) else None


# Checks


def check(connections: Connections) -> None:
    """Raises InputError for all that the command station would refuse or take amiss."""
    check_options(connections, {"pullup": bool}, {"define": str, "profile": int}, _SETTINGS)
    inputs, outputs = list(connections.input_wires()), list(connections.output_wires())
    errors = [error for wire in inputs for error in _faults_of_wire(wire, _INPUTS)]
    errors += [error for wire in outputs for error in _faults_of_wire(wire, _OUTPUTS)]
    errors += [error for actuator in connections.actuators for error in _faults_of_values(actuator)]
    refuse([*errors, *_faults_of_settings(connections)])
    refuse_shared(inputs, lambda wire: address_of(wire).number)
    refuse_shared(outputs, address_of)
    refuse_shared([*inputs, *outputs], _hardware_of)


def warnings(connections: Connections) -> list[Diagnostic]:
    """Returns a warning for each sensor that would err on the wrong side if its expander were missing."""
    found = []
    for sensor in connections.sensors:
        for word, wire in sensor.wires.items():
            kind, number = address_of(wire)
            if kind == "pin" and number < _FIRST_EXPANDER_PIN:
                continue
            if sensor.input.kind == "track" and not wire.inverted:
                meaning, remedy = "empty", "wire it to be active while empty, and say inverted = true"
            elif sensor.input.kind == "detection" and wire.inverted:
                meaning, remedy = f"detected {word}", "wire it to be active while detected"
            else:
                continue
            message = (
                f"a sensor on a missing expander is inactive, and {sensor.input.part} would then count as {meaning}"
            )
            found.append(Diagnostic("wrong-side-sensor", message, wire.at, remedy, "warning", (sensor.input.part,)))
    return found


def _hardware_of(wire: Wire) -> Address:
    """Returns the pin or the decoder's address that a wire comes down to, as far as the connections tell."""
    if definition := _definition_of(wire):
        return Address("accessory" if definition[0] == "DCC" else "pin", definition[1][0])
    address = address_of(wire)
    return address._replace(kind="pin") if address.kind == "servo" else address


def _faults_of_wire(wire: Wire, kinds: dict[str, range]) -> Iterator[Diagnostic]:
    kind, number = address_of(wire)
    if kind not in kinds:
        hint = f"say {listed(list(kinds), 'or', most=9)}, and a number"
        side = "input" if kinds is _INPUTS else "output"
        yield Diagnostic("bad-address", f"{quoted(wire.address[:60])} is no {side} of DCC-EX", wire.at, hint)
        return
    if number not in kinds[kind]:
        yield Diagnostic("bad-address", f"the number after {kind} must be {_span(kinds[kind])}", wire.at)
    for option in wire.options:
        if _OPTION_OF[option] != kind:
            yield Diagnostic("unknown-key", f"only a {_OPTION_OF[option]} has {option}", wire.at)
    if wire.options.get("profile", 0) not in _PROFILES:
        yield Diagnostic("bad-value", f"profile must be {_span(_PROFILES)}", wire.at)
    if "define" in wire.options and not _definition_of(wire):
        hint = 'say "DCC address", "VPIN pin" or "SERVO pin thrown closed profile"'
        yield Diagnostic("bad-value", "this defines no turnout, or a number in it is out of range", wire.at, hint)


def _faults_of_values(actuator: Actuator) -> Iterator[Diagnostic]:
    part, at = actuator.part, actuator.at
    if not actuator.wire:
        for wire in actuator.wires:
            if address_of(wire).kind in _VALUES:
                yield Diagnostic("bad-address", "this cannot be switched on and off", wire.at, "give it values")
        return
    kind = address_of(actuator.wire).kind
    limit = _VALUES.get(kind, range(2))
    if not actuator.values:
        if kind in _VALUES or (len(actuator.words) > 2 and actuator.verb != "alarm"):
            hint = f"give values for {listed(list(actuator.words), 'and', most=16)}"
            yield Diagnostic("bad-value", f"it is not said what {part} is sent", at, hint)
    elif not all(is_of_kind(value, int) and value in limit for value in actuator.values.values()):
        yield Diagnostic("bad-value", f"the values of {part} must be whole numbers {_span(limit)}", at)
    elif actuator.verb == "drive" and len(set(actuator.values.values())) < len(actuator.words):
        yield Diagnostic("bad-value", f"two positions of {part} have the same value", at)


def _faults_of_settings(connections: Connections) -> Iterator[Diagnostic]:
    for key, value in connections.settings.items():
        at = connections.settings_at[key]
        if key in _LIMITS and isinstance(value, int | float) and not _LIMITS[key][0] <= value <= _LIMITS[key][1]:
            yield Diagnostic("bad-value", f"{key} must be from {_LIMITS[key][0]} to {_LIMITS[key][1]}", at)
        if key in _CHOICES and any(each not in _CHOICES[key] for each in (value if type(value) is list else [value])):
            yield Diagnostic("bad-value", f"{key} takes {listed(list(map(quoted, _CHOICES[key])), 'or')}", at)


def _span(numbers: range) -> str:
    return f"from {numbers[0]} to {numbers[-1]}"
