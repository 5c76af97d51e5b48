"""Reads a connections file, and holds it against the station. `docs/connections.md` describes the format."""

from dataclasses import replace
from pathlib import Path

from blocksim.base.diagnostics import Diagnostic, InputError, did_you_mean, listed, quoted
from blocksim.control.connections.buttons import read_buttons
from blocksim.control.connections.checks import refuse, refuse_shared
from blocksim.control.connections.document import Entry, read_document
from blocksim.control.connections.model import (
    ACTIVE_WORD,
    BOUNCE,
    DEBOUNCE,
    LINKS,
    WAY_TIMEOUT,
    Actuator,
    Connections,
    LinkName,
    Sensor,
    wired_words,
)
from blocksim.control.connections.values import Values
from blocksim.control.equipment import TRAVEL, Equipment
from blocksim.control.program import Input, InputKind, Output, OutputVerb, Program
from blocksim.control.supervision.build import build_program
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Lever
from blocksim.station.design import Station
from blocksim.station.track import LevelCrossing, Points

FORMAT = 1

SENSOR_TABLES: dict[InputKind, tuple[str, str]] = {
    "track": ("track", "track circuit"),
    "contact": ("contacts", "rail contact"),
    "treadle": ("treadles", "signal with a rail contact"),
}
"""For each kind of input with one wire, its table and what a message calls it."""

_EQUIPMENT_KEYS = ("format", "link", "travel", "points", "barriers", "levers")
BY_OPERATOR = "operator"
"""Stands for the address of a rail contact at a signal, if the operator reports its trains instead."""
_WIRING_KEYS = ("debounce", "bounce", "way-timeout", "settings", "track", "contacts", "treadles", "signals")
_FURTHER_KEYS = ("instruments", "alarms", "buttons")


def read_connections(
    path: Path, station: Station, encoding: str | None = None, notes: list[Diagnostic] | None = None
) -> Connections:
    """Returns the connections in a file, or raises all its faults. The link has yet to check the addresses."""
    return connections_in(read_document(path, encoding, notes), station)


def connections_in(document: Entry, station: Station) -> Connections:
    return _Reader(document, station).read()


def _link_of(document: Entry) -> LinkName:
    """Returns the link that a file is for. Nothing else is read of a file of another format."""
    version, link = document.get("format"), document.get("link")
    if not version:
        hint = f"begin it with format = {FORMAT}; blocksim connections writes a skeleton"
        raise InputError(Diagnostic("format", "this file does not say its format", document.at, hint))
    if type(version.value) is not int or version.value != FORMAT:
        is_newer = type(version.value) is int and version.value > FORMAT
        hint = "a newer blocksim has written it" if is_newer else f"say format = {FORMAT}"
        raise InputError(Diagnostic("format", f"only format {FORMAT} can be read", version.at, hint))
    for name in LINKS:
        if link and link.value == name:
            return name
    hint = did_you_mean(str(link.value)[:60], LINKS) if link else ""
    message = f"link must be {listed(map(quoted, LINKS), 'or')}"
    raise InputError(Diagnostic("bad-value", message, (link or version).at, hint))


class _Reader:
    """Reads the equipment first, since that decides which inputs and outputs the interlocking has."""

    def __init__(self, document: Entry, station: Station) -> None:
        self._document, self._station = document, station
        self._link = _link_of(document)
        self._values = Values()
        self._sensors: list[Sensor] = []
        self._actuators: list[Actuator] = []
        is_wired = self._link != "lines"
        self._values.allow_only(document, *_EQUIPMENT_KEYS, *((*_WIRING_KEYS, *_FURTHER_KEYS) if is_wired else ()))
        points = [part.name for part in station.every(Points)]
        crossings = [part.name for part in station.every(LevelCrossing)]
        self._points = self._table("points", points, points, "set of points")
        self._barriers = self._table("barriers", crossings, crossings, "level crossing")
        declared = [lever.name for lever in station.every(Lever)]
        levers = self._table("levers", list(station.levers), declared, "lever")
        self._levers = {name: entry for name, entry in levers.items() if entry.value is not False}

    def read(self) -> Connections:
        equipment = self._equipment()
        program = build_program(self._station, equipment)
        connections = Connections(self._link, program, equipment, at=(self._document.get("link") or self._document).at)
        if self._link != "lines":
            connections = self._wired(connections)
        refuse(self._values.errors)
        refuse_shared(connections.input_wires())
        refuse_shared(connections.output_wires())
        return connections

    def _table(self, key: str, names: list[str], needed: list[str], noun: str) -> dict[str, Entry]:
        """Returns the entries of a table by their names, and notes those that are left out."""
        table = self._document.get(key)
        found = dict(self._values.named(table, names, f"{noun} of this station"))
        if missing := [name for name in needed if name not in found]:
            hint = f"add {'it' if len(missing) == 1 else 'each'} to [{key}]"
            if key in ("levers", "signals", "instruments"):
                hint += ", with = false if the layout does not have it"
            message = f"the {noun} {missing[0]} is left out"
            message += f", and so {'is' if len(missing) == 2 else 'are'} {listed(missing[1:])}" if missing[1:] else ""
            self._values.fault("left-out", message, table or self._document, hint)
        return found

    # The equipment

    def _equipment(self) -> Equipment:
        values, slow = self._values, slow_positions(self._station)
        usual = self._travel(self._document.get("travel"), TRAVEL)
        detected, travel = set(), {}
        for name, entry in (*self._points.items(), *self._barriers.items()):
            values.allow_only(entry, "detection", "travel", *(() if self._link == "lines" else ("drive",)))
            detection, time = entry.get("detection"), entry.get("travel")
            if detection and self._link == "lines":
                values.is_a(bool, detection)
            if detection and detection.value is not False:
                detected.add(name)
                if time:
                    values.fault("bad-value", f"{name} has detection, so it needs no travel time", time, "keep one")
            elif name in slow:
                message = f"the station says that {name} is slow and detected, so it needs detection"
                values.fault("left-out", message, entry, f"add it, or take {name} out of the station's slow line")
            else:
                travel[name] = self._travel(time, usual)
        if self._link == "lines":
            for entry in self._levers.values():
                values.is_a(bool, entry)
        return Equipment(frozenset(detected), travel, frozenset(self._levers))

    def _travel(self, entry: Entry | None, usual: float) -> float:
        seconds = self._values.seconds(entry, usual)
        if entry and not seconds:
            self._values.fault("bad-value", "nothing travels in no time", entry, "even a solenoid takes 0.1 s")
        return seconds or usual

    # The wires

    def _wired(self, bare: Connections) -> Connections:
        document, values, program = self._document, self._values, bare.program
        debounce = values.seconds(document.get("debounce"), DEBOUNCE)
        bounce = values.seconds(document.get("bounce"), BOUNCE)
        for kind in SENSOR_TABLES:
            self._read_sensors(program, kind, debounce)
        self._read_drives(program, bounce)
        self._read_levers(program, bounce)
        self._read_outputs(program, "show", "signals", "signal")
        self._read_outputs(program, "indicate", "instruments", "block field, lamp, needle or bell")
        if (alarms := document.get("alarms")) and alarms.get("any"):
            add_any_alarm(program)
        self._read_outputs(program, "alarm", "alarms", "alarm")
        table = document.get("settings")
        settings = list(table) if table and values.is_a(dict, table) else []
        return replace(
            bare,
            sensors=tuple(self._sensors),
            buttons=tuple(read_buttons(document.get("buttons"), program, values, bounce)),
            actuators=tuple(self._actuators),
            way_timeout=values.seconds(document.get("way-timeout"), WAY_TIMEOUT),
            settings={entry.key: entry.value for entry in settings},
            settings_at={entry.key: entry.at for entry in settings},
        )

    def _read_sensors(self, program: Program, kind: InputKind, debounce: float) -> None:
        inputs = inputs_of(program, kind)
        key, noun = SENSOR_TABLES[kind]
        needed = [name for name, input in inputs.items() if input.is_needed]
        for name, entry in self._table(key, list(inputs), needed, noun).items():
            if kind == "treadle" and entry.value == BY_OPERATOR:
                continue
            if entry.value is not False:
                wires = {ACTIVE_WORD[kind]: self._values.wire(entry, "debounce")}
                self._sensors.append(Sensor(inputs[name], wires, self._values.seconds(entry.get("debounce"), debounce)))
            elif name in needed:
                message = f"the proof rests on the {noun} {name}, so it must be connected"
                self._values.fault("left-out", message, entry, "if the layout has none, change the station to say so")

    def _read_drives(self, program: Program, bounce: float) -> None:
        inputs, outputs = inputs_of(program, "detection"), outputs_of(program, "drive")
        for name, entry in (*self._points.items(), *self._barriers.items()):
            drive = self._needed(entry, "drive")
            if drive and not (drive.value is False and self._goes_with_others(name)):
                self._actuators.append(self._values.actuator(drive, outputs[name]))
            detection = entry.get("detection")
            if detection and detection.value is not False:
                self._read_positions(detection, inputs[name], bounce)

    def _goes_with_others(self, name: str) -> bool:
        """Returns whether other points on the same lever have a drive, which can then throw these too."""
        lever = getattr(self._station.named[name], "lever", None)
        mates = (own.name for own in self._station.every(Points) if lever and own.lever == lever and own.name != name)
        drives = (self._points[mate].get("drive") for mate in mates if mate in self._points)
        return any(drive and drive.value is not False for drive in drives)

    def _read_levers(self, program: Program, bounce: float) -> None:
        inputs, outputs = inputs_of(program, "lever"), outputs_of(program, "lock")
        for name, entry in self._levers.items():
            self._values.allow_only(entry, "switch", "lock")
            input, switch = inputs[name], self._needed(entry, "switch")
            if switch and len(input.words) == 2 and (switch.get("address") or not isinstance(switch.value, dict)):
                self._sensors.append(Sensor(input, {input.words[1]: self._values.wire(switch)}, bounce))
            elif switch:
                self._read_positions(switch, input, bounce)
            lock = entry.get("lock")
            if lock and lock.value is not False:
                self._actuators.append(self._values.actuator(lock, outputs[name]))

    def _needed(self, table: Entry, key: str) -> Entry | None:
        if isinstance(table.value, dict) and key not in table.value:
            self._values.fault("left-out", f"{table.key} has no {key}", table, f'add {key} = "..."')
        return table.get(key)

    def _read_positions(self, table: Entry, input: Input, bounce: float) -> None:
        """Reads a wire for each position of points, barriers or a lever."""
        values, needed = self._values, wired_words(input)
        found = {}
        if isinstance(table.value, dict) and not table.get("address"):
            positions = needed if input.kind == "detection" else input.words
            found = dict(values.named(table, positions, f"position of {input.part}"))
        if missing := [word for word in needed if word not in found]:
            hint = f"say {table.key} = {{ {', '.join(f'{word} = ...' for word in needed)} }}"
            if input.kind == "detection":
                hint += "; one sensor cannot tell the other position from half-way, so with one give travel instead"
            values.fault("left-out", f"{input.part} has no sensor for {listed(missing, 'or')}", table, hint)
        self._sensors.append(Sensor(input, {word: values.wire(entry) for word, entry in found.items()}, bounce))

    def _read_outputs(self, program: Program, verb: OutputVerb, key: str, noun: str) -> None:
        outputs = outputs_of(program, verb)
        needed = [name for name, output in outputs.items() if verb != "alarm" and len(output.words) > 1]
        for name, entry in self._table(key, list(outputs), needed, noun).items():
            if entry.value is not False:
                self._actuators.append(self._values.actuator(entry, outputs[name]))


def inputs_of(program: Program, kind: InputKind) -> dict[str, Input]:
    return {input.part: input for input in program.inputs if input.kind == kind}


def outputs_of(program: Program, verb: OutputVerb) -> dict[str, Output]:
    return {output.part: output for output in program.outputs if output.verb == verb}


def add_any_alarm(program: Program) -> None:
    """Adds the alarm `any`, for one buzzer that serves for all. A timer that is merely running does not sound it."""
    alarms = outputs_of(program, "alarm").values()
    raised = (literal for alarm in alarms for word, literal in alarm.words if word not in ("off", "waiting", "running"))
    words = (("on", program.machine.logic.any(raised)), ("off", TRUE))
    program.outputs.append(Output("alarm", "any", words, at_start="off"))
