"""Further gear of a signal box: bolts and bars, things that take time, tokens, and what shunting needs."""

from dataclasses import dataclass
from typing import Literal

from blocksim.base.messages import pgettext
from blocksim.station.apparatus import Part, Stated
from blocksim.station.conditions import Condition, Is


@dataclass(frozen=True)
class Gear(Stated):
    """A line that adds something to parts that are declared elsewhere."""


@dataclass(frozen=True)
class FacingLock(Gear):
    """A facing point lock (Weichenriegel). It bolts the points while its lever stands as `bolted` says."""

    bolted: Is
    points: tuple[str, ...]


@dataclass(frozen=True)
class LockingBar(Gear):
    """A locking bar (Sperrschiene): the lever cannot be moved while a train is on one of the pieces."""

    lever: str
    pieces: tuple[str, ...]


@dataclass(frozen=True)
class Slow(Gear):
    """Points or barriers that follow what works them only after a while."""

    kind: Literal["points", "barriers"]
    parts: tuple[str, ...]


@dataclass(frozen=True)
class AtSight(Gear):
    """An aspect of main signals that calls a train on, or lets it shunt."""

    aspect: str
    signals: tuple[str, ...]


@dataclass(frozen=True)
class Wagons(Gear):
    """Sections in which wagons may be left standing."""

    sections: tuple[str, ...]


@dataclass(frozen=True)
class SectionalRelease(Gear):
    """Sectional release (Teilauflösung): a train keeps each section of these routes locked until it has passed."""

    routes: tuple[str, ...]


@dataclass(frozen=True)
class DirectionRelays(Gear):
    """Relays that remember which way each train came into the pieces of a plain line."""

    pieces: tuple[str, ...]
    """Their order is the direction that is called forward."""


@dataclass(frozen=True)
class TrainDetection(Gear):
    """Sections that have a track circuit (Gleisfreimeldung). `detect no trains` lists none."""

    sections: tuple[str, ...] = ()
    everywhere: bool = False
    """Whether all sections of the station have one, so that none is listed."""


@dataclass(frozen=True)
class Replacement(Gear):
    """What puts a signal back to stop (Haltfall), and keeps it from clearing."""

    signal: str
    when: Condition


@dataclass(frozen=True)
class Token(Part):
    """A thing that is in one of its `places`, or carried between them.

    The first two places of a token or staff are the ends of its `line`. At rest a token is `home` in its instruments,
    and a staff or key in its first place.
    """

    kind: Literal["token", "staff", "key"] = "token"
    places: tuple[str, ...] = ()
    line: tuple[str, ...] = ()
    noun = pgettext("noun", "token")

    @property
    def states(self) -> tuple[str, ...]:
        if self.kind == "token":
            return ("home", *self.places, "carried")
        return (*self.places, "carried")


@dataclass(frozen=True)
class TimedRelease(Part):
    """A timed release (Zeitauflösung). It runs from when a signal clears until a train passes or the time is out."""

    signals: tuple[str, ...] = ()
    when: Condition | None = None
    """What must hold for the time to run out."""
    noun = pgettext("noun", "timed release")

    @property
    def states(self) -> tuple[str, ...]:
        return ("running", "idle")


@dataclass(frozen=True)
class OverlapTimer(Part):
    """The timed release of an overlap (Durchrutschweg).

    It runs from when a train comes into the track circuit before its signal, heading for it, until the time is out or
    the train has gone on.
    """

    signal: str = ""
    noun = pgettext("noun", "overlap timer")

    @property
    def states(self) -> tuple[str, ...]:
        return ("running", "idle")
