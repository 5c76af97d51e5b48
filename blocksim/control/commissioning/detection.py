"""Holds the detection of points or barriers against the position to which they have been driven."""

from collections.abc import Mapping

from blocksim.base.diagnostics import listed
from blocksim.control.connections.model import Sensor
from blocksim.control.connections.sensors import RawState


def fault_of(sensor: Sensor, driven: str, states: Mapping[str, RawState], has_changed: bool) -> str:
    """Returns what is wrong with the detection, and the likely cause. It is empty if all is as the connections say."""
    if silent := [word for word, wire in sensor.wires.items() if states.get(wire.address) is None]:
        return f"nothing is known of the sensor for {listed(silent)}: look at its address"
    active = [word for word, wire in sensor.wires.items() if states[wire.address] != wire.inverted]
    wrong = listed(word for word in active if word != driven)
    if active == [driven]:
        return ""
    if not active:
        return f"no position is detected: they have not arrived, or the sensor for {driven} is inverted or dead"
    if driven in active:
        return f"{wrong} is detected as well: the sensor for {wrong} is inverted or stuck"
    causes = "the sensors are swapped, or both are inverted, or the drive is inverted"
    return f"{wrong} is detected: {causes}" + ("" if has_changed else ", or nothing has moved")
