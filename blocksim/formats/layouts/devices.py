"""What an imported layout says of its hardware, under the names that the parts have in the station."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

DeviceKind = Literal["sensor", "turnout", "closed", "thrown", "mast", "head", "accessory", "gpio"]
"""All but the last two are JMRI's. `closed` and `thrown` are the feedback of a turnout."""


class Device(NamedTuple):
    """An object of JMRI, a DCC accessory, or a sensor of model-railway-signals."""

    kind: DeviceKind
    name: str
    """Its system name or number."""
    inverted: bool = False
    """Whether it is thrown, on or active while the part is at rest."""
    topic: str = ""
    """Its topic, if JMRI reaches it over MQTT."""
    is_inverted_by_jmri: bool = False

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


@dataclass
class Devices:
    """The devices of the parts. A part that has several has them all listed."""

    track: dict[str, list[Device]] = field(default_factory=dict)
    unseen_in_part: set[str] = field(default_factory=set)
    """The sections that have track which no sensor watches."""
    drives: dict[str, list[Device]] = field(default_factory=dict)
    detection: dict[str, dict[str, Device]] = field(default_factory=dict)
    signals: dict[str, list[Device]] = field(default_factory=dict)
    lamps: dict[str, tuple[list[Device], list[Device]]] = field(default_factory=dict)
    """For a signal with a device for each lamp, those that are on at stop, and those that are on at proceed."""
