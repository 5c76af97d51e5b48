"""What a skeleton can say of each part before the user has touched it: MQTT's usual topics, or imported addresses."""

from collections.abc import Callable
from typing import Any, NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.control.connections.model import Connections, LinkName, wired_words, words_of
from blocksim.control.program import Change, Input, Output
from blocksim.formats.layouts.devices import Device, Devices

_MEANINGS = {"clear": "clear", "proceed": "clear", "caution": "caution"}
_OF_HEADS = {"stop": "red", "caution": "yellow", "clear": "green"}
_AMERICAN = {"stop": "Stop", "caution": "Approach", "clear": "Clear"}
_OF_MASTS = {
    "basic": _AMERICAN,
    "AAR-1946": _AMERICAN,
    "BR-2003": {"stop": "Danger", "caution": "Caution", "clear": "Proceed"},
}
"""A mast's aspects are not in the file, but its signal system is. These are the usual names in a few of those."""


class Value(NamedTuple):
    """A value for the file, in which empty text stands for what is not known."""

    content: Any = ""
    remark: str = ""


class Prefilled:
    """Gives the value of each input and output. No address is given out twice.

    If the values are `is_final`, nobody will fill in the gaps, so what can be done without is then left out.
    """

    def __init__(
        self, link: LinkName, usual: Connections | None, devices: Devices | None, is_final: bool = False
    ) -> None:
        self.is_final = is_final
        self._link, self._usual, self._devices = link, usual, devices
        self._users: dict[str, str] = {}

    def is_detected(self, points: str, usually: bool) -> bool:
        return points in self._devices.detection if self._devices else usually

    def have_one_drive(self, points: str, other: str) -> bool:
        """Returns whether the original throws two sets of points by one device, as it does a crossover."""
        own, others = (
            [str(drive) for drive in self._devices.drives.get(name, [])] if self._devices else []
            for name in (points, other)
        )
        return bool(own) and own == others

    def sensor(self, input: Input, word: str) -> Value:
        if self._devices and input.kind == "track":
            sensors = self._devices.track.get(input.part, [])
            if sensors and input.part in self._devices.unseen_in_part:
                return Value(remark=f"the original has {listed(map(str, sensors))}, but for some of it no sensor")
            return self._one(input.part, sensors)
        if self._devices and input.kind == "detection":
            device = self._devices.detection.get(input.part, {}).get(word)
            return self._one(input.part, [device] if device else [])
        usual = self._usual.sensors if self._usual else ()
        return next((Value(each.wires[word].address) for each in usual if each.input == input), Value())

    def positions(self, input: Input) -> Value:
        values = {word: self.sensor(input, word) for word in wired_words(input)}
        remarks = dict.fromkeys(value.remark for value in values.values() if value.remark)
        return Value({word: value.content for word, value in values.items()}, "; ".join(remarks))

    def output(self, output: Output) -> Value:
        if self._devices and output.verb == "drive":
            return self._one(output.part, self._devices.drives.get(output.part, []))
        if self._devices and output.verb == "show":
            return self._signal(output, self._devices)
        actuator = self._usual and self._usual.actuator_of(Change(output.verb, output.part, ""))
        if actuator:
            return Value(actuator.wires[0].address)
        words = words_of(output)
        has_lamps = self._link == "arduino" and output.verb == "show"
        if has_lamps or (len(words) > 2 and self._link in ("arduino", "dcc-ex")):
            return Value({"on": dict.fromkeys(words, "")})
        return Value()

    def _signal(self, output: Output, devices: Devices) -> Value:
        name, (rest, *others) = output.part, words_of(output)
        own = devices.signals.get(name, [])
        if name in devices.lamps and self._link == "dcc-ex" and len(others) == 1:
            stop, proceed = ([self._one(name, [lamp]).content for lamp in lamps] for lamps in devices.lamps[name])
            return Value({"on": {rest: stop, others[0]: proceed}}, "its aspects danger and proceed")
        value = self._one(name, own)
        if not value.content or own[0].kind not in ("head", "mast"):
            return value
        system = own[0].name.split(":")[1] if own[0].name.count(":") > 1 else ""
        known = _OF_HEADS if own[0].kind == "head" else _OF_MASTS.get(system, {})
        values = {rest: known.get("stop", ""), **{word: known.get(_MEANINGS.get(word, ""), "") for word in others}}
        return Value({"address": value.content, "values": values}, "" if all(values.values()) else "name its aspects")

    def _one(self, part: str, devices: list[Device]) -> Value:
        """Returns the wire of a part that has exactly one device, which this link can reach."""
        if not devices:
            return Value(remark="the original has no address for it")
        address = _ADDRESS_OF.get(self._link, lambda _: "")(devices[0])
        if len(devices) > 1 or not address:
            return Value(remark=f"the original has {listed(map(str, devices))}")
        if (user := self._users.setdefault(address, part)) != part:
            return Value(remark=f"the original has {devices[0]}, which serves {user} too")
        is_inverted = devices[0].inverted != (devices[0].is_inverted_by_jmri and self._link != "jmri")
        return Value({"address": address, "inverted": True} if is_inverted else address)


_ADDRESS_OF: dict[LinkName, Callable[[Device], str]] = {
    "jmri": lambda device: "" if device.kind in ("accessory", "gpio") else str(device),
    "mqtt": lambda device: device.topic,
    "dcc-ex": lambda device: str(device) if device.kind == "accessory" else "",
}
"""For a link, the address by which it reaches a device, or nothing."""
