"""Writes the skeleton of a connections file, with an entry for every part of the station."""

import json
import re
from typing import Any, NamedTuple

from blocksim.base.diagnostics import printable
from blocksim.control.connections.model import ACTIVE_WORD, BOUNCE, DEBOUNCE, WAY_TIMEOUT, LinkName, words_of
from blocksim.control.connections.prefilled import Prefilled, Value
from blocksim.control.connections.reader import BY_OPERATOR, FORMAT, SENSOR_TABLES, inputs_of, outputs_of
from blocksim.control.equipment import TRAVEL
from blocksim.control.program import OutputVerb, Program
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.station.apparatus import Lever
from blocksim.station.design import Station
from blocksim.station.track import Points

_ABOUT = {
    "track": "Active means occupied. The other way round: { address = ..., inverted = true }",
    "contacts": "Active means pressed.",
    "treadles": 'Rail contacts at signals, where no track circuit tells that a train passes. Or else "operator".',
    "points": "Points and barriers have a sensor for each position, or in place of detection a time: travel = 2",
    "signals": "An address, perhaps with values = { stop = ..., ... }; or lamps: { on = { stop = ..., ... } }",
    "levers": "A real lever has a switch, and may have a lock or lamp. One that the layout does not have is false.",
    "instruments": "One that the layout does not have is false.",
}
_WITHOUT = {"signals": False, "levers": False, "instruments": False, "treadles": BY_OPERATOR}
"""What is written in these tables for a part that the layout does not have."""
_FOR_LINES = "Lines carry names, so this file says only which points have detection, and which levers are real."


class Skeleton(NamedTuple):
    """A connections file that the user has yet to look through."""

    text: str
    unfilled: list[str]
    """The entries that still lack an address, such as `track.west`."""


def write_skeleton(
    station: Station, program: Program, link: LinkName, addresses: str, prefilled: Prefilled
) -> Skeleton:
    """Returns the skeleton for a program with the usual equipment. `addresses` says what the link's look like."""
    return _Writer(station, program, link, prefilled).write(addresses)


class _Writer:
    """Collects the lines of a skeleton, table by table."""

    def __init__(self, station: Station, program: Program, link: LinkName, prefilled: Prefilled) -> None:
        self._program, self._link, self._prefilled = program, link, prefilled
        self._station = station
        self._is_wired = link != "lines"
        self._lines: list[str] = []
        self._unfilled: list[str] = []

    def write(self, addresses: str) -> Skeleton:
        self._comment(f"The connections of {self._station.title or 'a station'}.")
        self._comment(addresses if self._is_wired else _FOR_LINES)
        self._lines += [f"format = {FORMAT}", f'link = "{self._link}"']
        self._lines.append(f"travel = {TRAVEL:g}  # seconds in which points with no detection are taken to arrive")
        if self._is_wired:
            self._lines.append(f"debounce = {DEBOUNCE:g}  # seconds for which track must be empty before that counts")
            self._lines.append(f"bounce = {BOUNCE:g}  # the same for the contacts of detection, levers and buttons")
            self._lines.append(f"way-timeout = {WAY_TIMEOUT:g}  # seconds for which an entrance button waits")
            self._lines += ["", "[settings]"]
            self._write_sensors()
        self._write_drives()
        self._write_levers()
        if self._is_wired:
            self._write_outputs("signals", "show")
            self._write_outputs("instruments", "indicate")
            self._write_examples()
        return Skeleton("\n".join(self._lines) + "\n", self._unfilled)

    def _comment(self, text: str) -> None:
        self._lines += [f"# {printable(line)}" for line in text.splitlines()]

    def _table(self, keys: tuple[str, ...], entries: dict[str, Value]) -> None:
        if not entries:
            return
        self._lines += ["", f"[{'.'.join(map(_key, keys))}]"]
        if len(keys) == 1 and self._is_wired:
            self._comment(_ABOUT[keys[0]])
        for key, (content, remark) in entries.items():
            if self._prefilled.is_final and keys[0] in _WITHOUT and _has_gap(content):
                content = _WITHOUT[keys[0]]
            line = f"{_key(key)} = {_toml(content)}"
            self._lines.append(f"{line}  # {printable(' '.join(remark.split()))[:500]}" if remark else line)
            if _has_gap(content):
                self._unfilled.append(".".join((*keys, key)))

    def _write_sensors(self) -> None:
        for kind, (key, _) in SENSOR_TABLES.items():
            entries = {
                name: self._prefilled.sensor(input, ACTIVE_WORD[kind]) if input.is_needed else Value(False, "optional")
                for name, input in inputs_of(self._program, kind).items()
            }
            self._table((key,), entries)

    def _write_drives(self) -> None:
        inputs, slow = inputs_of(self._program, "detection"), slow_positions(self._station)
        if inputs and self._is_wired:
            self._lines.append("")
            self._comment(_ABOUT["points"])
        for name, output in outputs_of(self._program, "drive").items():
            is_detected = name in slow or self._prefilled.is_detected(name, inputs[name].is_needed)
            entries = {"detection": Value(is_detected)}
            if self._is_wired:
                detection = self._prefilled.positions(inputs[name]) if is_detected else Value(False)
                mate = self._mate_of(name)
                drive = Value(False, f"the drive of {mate} throws both") if mate else self._prefilled.output(output)
                entries = {"drive": drive, "detection": Value(False) if mate and name not in slow else detection}
            self._table(("points" if isinstance(self._station.named[name], Points) else "barriers", name), entries)

    def _mate_of(self, name: str) -> str:
        """Returns earlier points on the same lever that the original throws by the same drive, if there are any."""
        points = self._station.named[name]
        if not isinstance(points, Points) or not points.lever:
            return ""
        alike = (own.name for own in self._station.every(Points) if own.lever == points.lever)
        first = next((own for own in alike if self._prefilled.have_one_drive(own, name)), name)
        return "" if first == name else first

    def _write_levers(self) -> None:
        inputs, outputs = inputs_of(self._program, "lever"), outputs_of(self._program, "lock")
        entries = {}
        for lever in self._station.every(Lever):
            switches = self._prefilled.positions(inputs[lever.name]).content
            switch = switches if len(switches) > 1 else switches[lever.positions[0]]
            wired = {"switch": switch, "lock": self._prefilled.output(outputs[lever.name]).content}
            entries[lever.name] = Value(wired if self._is_wired else True, lever.title)
        self._table(("levers",), entries)

    def _write_outputs(self, key: str, verb: OutputVerb) -> None:
        entries = {}
        for name, output in outputs_of(self._program, verb).items():
            if len(words := words_of(output)) > 1:
                content, remark = self._prefilled.output(output)
                entries[name] = Value(content, remark or ("" if isinstance(content, dict) else ", ".join(words)))
        self._table((key,), entries)

    def _write_examples(self) -> None:
        self._lines += [
            "",
            "[alarms]",
            '# any = ""',
            "",
            "[buttons]",
            '# standing = { address = "", press = "standing" }',
        ]
        for signal, exits in list(self._program.ways.items())[:1]:
            self._comment(f'{_key(signal)} = {{ address = "", entrance = {_toml(signal)} }}')
            self._comment(f'{_key(exits[0])} = {{ address = "", exit = {_toml(exits[0])} }}')
            self._comment(f'cancel = {{ address = "", press = {_toml(f"cancel {signal}")} }}')


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(content: Any) -> str:
    if isinstance(content, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(value)}' for key, value in content.items())} }}"
    if isinstance(content, list):
        return f"[{', '.join(map(_toml, content))}]"
    return json.dumps(content, ensure_ascii=False).replace("\x7f", "\\u007f")  # JSON's escapes are TOML's too.


def _has_gap(content: Any) -> bool:
    if isinstance(content, dict | list):
        return any(map(_has_gap, content.values() if isinstance(content, dict) else content))
    return bool(content == "")
