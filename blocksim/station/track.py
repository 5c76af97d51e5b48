"""What lies outside: track, signals and routes."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.station.apparatus import Part
from blocksim.station.conditions import Condition, Is

Boundary = tuple[str, str]
"""The joint between two pieces of track, crossed from the first to the second."""

APPROACHED = "approached"
"""Of a piece of track: a train is in it, or admitted to it."""
OBSTRUCTED = "obstructed"
"""Of a signal or line end: the way beyond it is approached, as the points lie."""
OPPOSED = "opposed"
"""Of a signal or line end: a train comes the other way on the plain line beyond it."""
FORESEEN = (APPROACHED, OBSTRUCTED, OPPOSED)
"""People can know these, but no apparatus can."""
PASSED = "passed"
"""In a route as it is written, the state of a signal that stands after `over`."""
RELEASE_STATES = ("locked", "awaiting")
DIRECTIONS = ("forward", "backward")
"""Track has these only with sectional release, and with direction relays."""

SIDES = ("left", "right")
"""The positions of three-way points other than normal, as seen from the tip."""


class Passage(NamedTuple):
    """A way through a piece of track, open in both directions while it lies in `position`."""

    one: str
    other: str
    position: str = ""


@dataclass(frozen=True)
class Piece(Part):
    """A piece of track. It is a section of its own unless it lies `within` another."""

    within: str = field(default="", kw_only=True)

    @property
    def section(self) -> str:
        return self.within or self.name

    @property
    def states(self) -> tuple[str, ...]:
        return ("occupied", "empty")


@dataclass(frozen=True)
class Section(Piece):
    turning: bool = False
    noun = "section"


@dataclass(frozen=True)
class End(Part):
    """Where the model ends: the open line, or a buffer stop if trains neither enter nor leave."""

    entry: bool = True
    exit: bool = True
    noun = "line end"


@dataclass(frozen=True)
class Crossing(Piece):
    passages: tuple[Passage, ...]
    noun = "crossing"


@dataclass(frozen=True)
class Points(Piece):
    """Points (Weiche), a slip or a derailer. Without a lever they are thrown under their own name.

    Three-way points are of the kind "points", with passages for normal, left and right.
    """

    kind: Literal["points", "slip", "derailer"] = "points"
    passages: tuple[Passage, ...] = ()
    lever: Is | None = None
    trap: bool = False
    noun = "points"

    @property
    def three_way(self) -> bool:
        return bool(self.passages) and self.passages[-1].position in SIDES

    @property
    def positions(self) -> tuple[str, ...]:
        """How they can lie, other than normal."""
        return SIDES if self.three_way else ("reversed",)

    @property
    def states(self) -> tuple[str, ...]:
        return ("normal", *SIDES * self.three_way, "reversed", "moving", "occupied", "empty")


@dataclass(frozen=True)
class RailContact(Part):
    """A rail contact (Schienenkontakt): pressed under a train, and done when its last axle has passed."""

    places: tuple[Boundary, ...]
    noun = "rail contact"

    @property
    def states(self) -> tuple[str, ...]:
        return ("pressed", "idle")


@dataclass(frozen=True)
class Signal(Part):
    """Without aspects it has one, and is pulled under its own name. A distant signal `announces` a main one.

    A `fixed` signal has no lever and no aspects: it shows stop, or caution, for good. A distant signal can announce
    `further` ones. Running trains pass a `shunt` signal. A slotted one is clear while all of its `slots` are off.
    """

    places: tuple[Boundary, ...] = ()
    aspects: tuple[tuple[str, Condition], ...] = ()
    replaced: bool = False
    announces: str = ""
    fixed: bool = False
    further: tuple[str, ...] = ()
    shunt: bool = False
    slots: tuple[Is, ...] = ()
    noun = "signal"

    @property
    def states(self) -> tuple[str, ...]:
        shown = [name for name, _ in self.aspects] or ([] if self.fixed else ["normal", "reversed"])
        return tuple(dict.fromkeys(("clear", "stop", "caution" if self.announces else "passed", *shown)))


@dataclass(frozen=True)
class Route(Part):
    """A route (Fahrstraße). Without `when` it is set by a lever of its own name.

    `path` and `overlap` list pieces of track in running order. A state says how points must lie.
    `approach` is the piece before its signal, which a path of one piece from a group signal may not tell.
    """

    signal: str = ""
    path: tuple[Is, ...] = ()
    flank: tuple[Is, ...] = ()
    overlap: tuple[Is, ...] = ()
    aspect: str = ""
    when: Condition | None = None
    approach: str = field(default="", compare=False, kw_only=True)
    noun = "route"

    @property
    def states(self) -> tuple[str, ...]:
        return ("set", "unset") if self.when else ("set", "unset", "normal", "reversed")

    @property
    def lie(self) -> tuple[Is, ...]:
        """How the points must lie that the train runs over, or may slide over."""
        return tuple(step for step in self.path + self.overlap if step.state)

    @property
    def needs(self) -> tuple[Is, ...]:
        return self.lie + self.flank


@dataclass(frozen=True)
class LevelCrossing(Part):
    """A level crossing (Bahnübergang). Without `when` it is closed to the road by a lever of its own name."""

    on: tuple[str, ...] = ()
    when: Condition | None = None
    noun = "level crossing"

    @property
    def states(self) -> tuple[str, ...]:
        return ("closed", "open", "moving", *("normal", "reversed") * (not self.when))


def is_lever(part: Part) -> bool:
    """Whether points, a signal, a route or a level crossing is worked under its own name."""
    match part:
        case Points():
            return part.lever is None
        case Signal():
            return not part.aspects and not part.fixed
        case Route() | LevelCrossing():
            return part.when is None
    return False
