"""The objects of JMRI that connections can name, and their states in its JSON protocol."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, did_you_mean, listed, quoted
from blocksim.control.connections.checks import check_options, refuse, refuse_shared
from blocksim.control.connections.model import Actuator, Connections, Wire
from blocksim.control.program import Change

ADDRESSES = """\
An address is a kind of object and its system name in JMRI. Inputs: "sensor IS1", "block IB1", and for a turnout
with true feedback { normal = "closed LT1", reversed = "thrown LT1" }.
Outputs: "turnout LT1", "mast IF$vsm:basic:one-searchlight($1)", "head IH1", "light IL1", "sensor IS2".
values = { stop = "Stop", clear = "Clear" } names the aspects of a mast. A head has "red", "green" and so on.
[settings] heartbeat = "sensor IS3" is changed twice a second, so that JMRI can tell when blocksim has gone."""

State = int | str
MAX_NAME = 500

_INPUTS = {"sensor": ("sensor", 2), "block": ("block", 2), "closed": ("turnout", 2), "thrown": ("turnout", 4)}
"""For each kind of input its type in the protocol, and the state in which it is active."""
_OUTPUTS = {"turnout": "turnout", "mast": "signalMast", "head": "signalHead", "light": "light", "sensor": "sensor"}
_COLOURS = {"red": 1, "yellow": 4, "green": 16, "lunar": 64}
_STATES: dict[str, dict[str, int]] = {
    "turnout": {"closed": 2, "thrown": 4},
    "light": {"off": 4, "on": 2},
    "sensor": {"inactive": 4, "active": 2},
    "signalHead": {"dark": 0, **_COLOURS, **{f"flashing {name}": 2 * code for name, code in _COLOURS.items()}},
}
"""Where there are two, the state of rest is first."""
_USUAL_COLOURS = {"stop": "red", "caution": "yellow", "clear": "green"}


class Bean(NamedTuple):
    """An object in JMRI, which calls them so."""

    type: str
    name: str

    def __str__(self) -> str:
        return f"{self.type} {self.name}"


def _split(wire: Wire) -> tuple[str, str]:
    kind, _, name = wire.address.strip().partition(" ")
    return kind, name.strip()


def input_bean(wire: Wire) -> Bean:
    kind, name = _split(wire)
    return Bean(_INPUTS[kind][0], name)


def output_bean(wire: Wire) -> Bean:
    kind, name = _split(wire)
    return Bean(_OUTPUTS[kind], name)


def heartbeat_of(connections: Connections) -> Wire | None:
    """Returns the sensor that is to change for as long as blocksim works, if the settings name one."""
    if "heartbeat" not in connections.settings:
        return None
    return Wire(str(connections.settings["heartbeat"]), at=connections.settings_at["heartbeat"])


def raw_state(wire: Wire, state: object) -> bool | None:
    """Returns whether an input is active in a state of its object, or None for unknown and inconsistent."""
    return state == _INPUTS[_split(wire)[0]][1] if state in (2, 4) else None


def posts(actuator: Actuator, word: str) -> list[tuple[Bean, State]]:
    """Returns the states that tell an output its word."""
    if actuator.wire and (actuator.values or _split(actuator.wire)[0] in ("mast", "head")):
        bean = output_bean(actuator.wire)
        value = _value(actuator, bean, actuator.as_wired(word))
        return [(bean, value if bean.type == "signalMast" else _STATES[bean.type][value.lower()])]
    beans = ((output_bean(wire), is_high) for wire, is_high in actuator.levels(word))
    return [(bean, list(_STATES[bean.type].values())[is_high]) for bean, is_high in beans]


def _value(actuator: Actuator, bean: Bean, word: str) -> str:
    if actuator.values:
        return str(actuator.values[word])
    return word.replace("_", " ").title() if bean.type == "signalMast" else _USUAL_COLOURS.get(word, word)


def check(connections: Connections) -> None:
    """Raises InputError for all in the connections that cannot be meant for JMRI. Whether JMRI has it shows later."""
    check_options(connections, {}, {}, {"heartbeat": str})
    beats = [wire] if (wire := heartbeat_of(connections)) else []
    refuse(_faults_of_addresses(beats, ["sensor"]))
    inputs, outputs = list(connections.input_wires()), list(connections.output_wires())
    refuse([*_faults_of_addresses(inputs, list(_INPUTS)), *_faults_of_addresses(outputs, list(_OUTPUTS))])
    refuse(fault for each in connections.actuators for fault in _faults_of(each))
    refuse_shared([*inputs, *outputs, *beats], _split)
    refuse(_misused_feedback(connections))


def _faults_of_addresses(wires: list[Wire], kinds: list[str]) -> Iterator[Diagnostic]:
    for wire in wires:
        kind, name = _split(wire)
        if kind not in kinds or not name:
            message = f"an address here is {listed(kinds, 'or')}, and then a system name"
            yield Diagnostic("bad-address", message, wire.at, did_you_mean(kind, kinds) if name else "")
        elif len(name) > MAX_NAME or not name.isprintable():
            yield Diagnostic("bad-address", f"a system name is plain text of at most {MAX_NAME} characters", wire.at)


def _misused_feedback(connections: Connections) -> Iterator[Diagnostic]:
    for sensor in connections.sensors:
        for wire in sensor.wires.values():
            if wire.inverted and input_bean(wire).type == "turnout":
                yield Diagnostic("bad-value", "feedback cannot be inverted", wire.at, "exchange closed and thrown")
        drive = connections.actuator_of(Change("drive", sensor.input.part, ""))
        if drive and sensor.input.kind == "detection":
            yield from _feedback_against(drive, sensor.wires)


def _feedback_against(drive: Actuator, wires: Mapping[str, Wire]) -> Iterator[Diagnostic]:
    """Yields a fault for each feedback that is not of a turnout and state to which the points are driven for it."""
    for word, wire in wires.items():
        kind, _ = _split(wire)
        if kind in _STATES["turnout"] and (input_bean(wire), _STATES["turnout"][kind]) not in posts(drive, word):
            message = f"{drive.part} is not driven to {quoted(wire.address)} for {word}, so that cannot detect it"
            yield Diagnostic("bad-value", message, wire.at, "look at the name of the turnout, and at inverted")


def _faults_of(actuator: Actuator) -> Iterator[Diagnostic]:
    if not actuator.wire:
        for wire in actuator.wires:
            if _split(wire)[0] in ("mast", "head"):
                yield Diagnostic("bad-address", "a mast or head is no single lamp", wire.at, "give it values instead")
        return
    bean = output_bean(actuator.wire)
    if bean.type in ("signalMast", "signalHead") and actuator.verb == "drive":
        yield Diagnostic("bad-address", f"{actuator.part} is no signal", actuator.wire.at, "name a turnout")
        return
    if bean.type != "signalMast" and (actuator.values or bean.type == "signalHead"):
        states = _STATES[bean.type]
        values = [_value(actuator, bean, word) for word in actuator.words]
        if unknown := [value for value in values if value.lower() not in states]:
            hint = f"its values can be {listed(states, 'or')}"
            yield Diagnostic("bad-value", f"{bean} cannot show {quoted(unknown[0][:60])}", actuator.at, hint)
            return
    told = [posts(actuator, word) for word in actuator.words]
    if actuator.verb == "drive" and len({str(each) for each in told}) < len(told):
        yield Diagnostic("bad-value", f"{bean} cannot tell the positions of {actuator.part} apart", actuator.at)
    elif actuator.verb == "show" and told[0] in told[1:]:
        message = f"{actuator.part} is sent the same for {actuator.words[0]} as for another aspect"
        yield Diagnostic("bad-value", message, actuator.at)
    elif actuator.verb == "show" and str(actuator.values.get(actuator.words[0])).lower() in ("green", "clear"):
        yield Diagnostic("bad-value", f"{actuator.part} would show proceed at {actuator.words[0]}", actuator.at)
    elif any(state == "Held" for each in told for _, state in each):
        yield Diagnostic("bad-value", "Held is no aspect", actuator.at, "name the mast's aspect for stop")
