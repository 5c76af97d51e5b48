"""Apparatus that runs on a battery."""

from dataclasses import dataclass
from typing import Literal

from blocksim.base.messages import pgettext
from blocksim.station.apparatus import Part, Stated


@dataclass(frozen=True)
class Battery(Part):
    """A source of steady direct current."""

    noun = pgettext("noun", "battery")


@dataclass(frozen=True)
class Flasher(Part):
    """A flasher, which makes a lamp flash. It only dims the current, so a relay in series with it stays up."""

    noun = pgettext("noun", "flasher")


@dataclass(frozen=True)
class Lamp(Part):
    """A lamp, which is lit while a steady current runs through it."""

    noun = pgettext("noun", "lamp")

    @property
    def states(self) -> tuple[str, ...]:
        return ("dark", "flashing", "steady", "lit")


@dataclass(frozen=True)
class Needle(Part):
    """The needle of a block instrument.

    It shows "line clear" with current from left to right, and "train on line" with the opposite.
    """

    noun = pgettext("noun", "needle")

    @property
    def states(self) -> tuple[str, ...]:
        return ("normal", "clear", "train")


@dataclass(frozen=True)
class Relay(Part):
    """A relay.

    A neutral one is up while its coil has current, and a slow one drops only after a while. A stick relay stays as it
    is between currents: its first coil picks it, and its second drops it. A track relay has no coil in the wiring.
    """

    kind: Literal["neutral", "slow", "stick", "track"] = "neutral"
    up: bool = False
    """Whether it is up at rest."""
    coils: tuple[str, ...] = ()
    on: tuple[str, ...] = ()
    """For a track relay, the pieces of track that must all be empty for it to be up."""
    polarised: bool = False
    """Whether it answers only current that runs through its coil from left to right."""
    noun = pgettext("noun", "relay")

    @property
    def states(self) -> tuple[str, ...]:
        return ("up", "down")


@dataclass(frozen=True)
class Cable(Stated):
    """Lines that run together, and so can touch."""

    lines: tuple[str, ...]
