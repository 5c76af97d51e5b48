"""What lies outside: track, signals and routes."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.messages import pgettext
from blocksim.station.apparatus import Part
from blocksim.station.conditions import Condition, Is

Boundary = tuple[str, str]
"""The joint between two pieces of track, crossed from the first to the second."""

APPROACHED = "approached"
"""A state of a piece of track: a train is in it, or admitted to it."""
OBSTRUCTED = "obstructed"
"""A state of a signal or line end: the way beyond it is approached, as the points lie."""
OPPOSED = "opposed"
"""A state of a signal or line end: a train comes the other way on the plain line beyond it."""
FORESEEN = (APPROACHED, OBSTRUCTED, OPPOSED)
"""The states that people can know, but no apparatus can."""
PASSED = "passed"
"""In a route as it is written, the state of a signal that stands after `over`."""
RELEASE_STATES = ("locked", "awaiting")
"""The states that track has only with sectional release."""
DIRECTIONS = ("forward", "backward")
"""The states that track has only with direction relays."""
DETECTED_STATES = ("occupied", "empty", *RELEASE_STATES, *DIRECTIONS)
"""The states of track that apparatus can know only by a track circuit."""

SIDES = ("left", "right")
"""The positions of three-way points other than normal, as seen from the tip."""


class Passage(NamedTuple):
    """A track through points or a crossing, between two neighbours. It can be run over in both directions."""

    one: str
    other: str
    position: str = ""
    """How the piece must lie for that. It is empty for a crossing."""


@dataclass(frozen=True)
class Piece(Part):
    """A piece of track: a length of plain track, points or a crossing."""

    within: str = field(default="", kw_only=True)
    """The section that it lies in, unless it is a section of its own."""

    @property
    def section(self) -> str:
        """The section that a train in this piece occupies."""
        return self.within or self.name

    @property
    def states(self) -> tuple[str, ...]:
        return ("occupied", "empty")


@dataclass(frozen=True)
class Section(Piece):
    """A length of plain track, or a section that only holds other pieces."""

    turning: bool = False
    """Whether trains can turn round in it."""
    noun = pgettext("noun", "section")


@dataclass(frozen=True)
class End(Part):
    """The place where the model ends: the open line, or a buffer stop if trains neither enter nor leave."""

    entry: bool = True
    exit: bool = True
    noun = pgettext("noun", "line end")


@dataclass(frozen=True)
class Crossing(Piece):
    """A diamond crossing (Kreuzung)."""

    passages: tuple[Passage, ...]
    noun = pgettext("noun", "crossing")


@dataclass(frozen=True)
class Points(Piece):
    """Points (Weiche), a slip or a derailer. Without a lever they are thrown under their own name.

    Three-way points are of the kind "points", with passages for normal, left and right.
    """

    kind: Literal["points", "slip", "derailer"] = "points"
    passages: tuple[Passage, ...] = ()
    """There are none if the station does not say where the points lie on the track."""
    lever: Is | None = None
    """The position of the lever that reverses them."""
    trap: bool = False
    """Whether they are declared to be trap points (Schutzweiche)."""
    noun = pgettext("noun", "points")

    @property
    def three_way(self) -> bool:
        return bool(self.passages) and self.passages[-1].position in SIDES

    @property
    def positions(self) -> tuple[str, ...]:
        """The positions in which they can lie, other than normal."""
        return SIDES if self.three_way else ("reversed",)

    @property
    def states(self) -> tuple[str, ...]:
        sides = SIDES if self.three_way else ()
        return ("normal", *sides, "reversed", "moving", "occupied", "empty")


@dataclass(frozen=True)
class RailContact(Part):
    """A rail contact (Schienenkontakt): pressed under a train, and done when its last axle has passed."""

    places: tuple[Boundary, ...]
    noun = pgettext("noun", "rail contact")

    @property
    def states(self) -> tuple[str, ...]:
        return ("pressed", "idle")


@dataclass(frozen=True)
class Signal(Part):
    """A signal of any kind: main, distant or shunt."""

    places: tuple[Boundary, ...] = ()
    """The boundaries at which it faces trains. A group signal has several."""
    aspects: tuple[tuple[str, Condition], ...] = ()
    """Each aspect with the condition for showing it. With none, it is pulled under its own name, unless it is fixed."""
    replaced: bool = False
    """Whether a passing train puts it back to stop."""
    announces: str = ""
    """For a distant signal, the main signal that it announces."""
    fixed: bool = False
    """Whether it has no lever and no aspects, and shows stop, or caution, for good."""
    further: tuple[str, ...] = ()
    """For a distant signal, the other signals that it announces."""
    shunt: bool = False
    """Whether it is a shunt signal, which running trains pass."""
    slots: tuple[Is, ...] = ()
    """For a slotted signal, the levers that must all be off for it to be clear."""
    noun = pgettext("noun", "signal")

    @property
    def states(self) -> tuple[str, ...]:
        shown = ["normal", "reversed"] if is_lever(self) else [name for name, _ in self.aspects]
        return tuple(dict.fromkeys(("clear", "stop", "caution" if self.announces else "passed", *shown)))


@dataclass(frozen=True)
class Route(Part):
    """A route (Fahrstraße): a way from a signal, with all that must be so for a train to take it."""

    signal: str = ""
    path: tuple[Is, ...] = ()
    """Its pieces of track in running order. The state of each says how points must lie, and is otherwise empty."""
    flank: tuple[Is, ...] = ()
    """The points and signals that protect it from the side, with the states that it needs of them."""
    overlap: tuple[Is, ...] = ()
    """The pieces beyond its end that are kept for a train that slides past, written like the path."""
    aspect: str = ""
    when: Condition | None = None
    """The condition under which it is set. Without one, it is set by a lever of its own name."""
    approach: str = field(default="", compare=False, kw_only=True)
    """The piece before its signal. A path of one piece from a group signal may not tell that."""
    onward: str = field(default="", kw_only=True)
    """The signal at which it ends, if it lies on no track plan that would tell."""
    noun = pgettext("noun", "route")

    @property
    def states(self) -> tuple[str, ...]:
        return ("set", "unset") if self.when else ("set", "unset", "normal", "reversed")

    @property
    def lie(self) -> tuple[Is, ...]:
        """The positions of the points that the train runs over, or may slide over."""
        return tuple(lie for lie in self.path + self.overlap if lie.state)

    @property
    def needs(self) -> tuple[Is, ...]:
        """All that it needs of points and signals: on its path, in its overlap and on its flank."""
        return self.lie + self.flank


@dataclass(frozen=True)
class LevelCrossing(Part):
    """A level crossing (Bahnübergang). Without `when` it is closed to the road by a lever of its own name."""

    on: tuple[str, ...] = ()
    when: Condition | None = None
    noun = pgettext("noun", "level crossing")

    @property
    def states(self) -> tuple[str, ...]:
        of_lever = () if self.when else ("normal", "reversed")
        return ("closed", "open", "moving", *of_lever)


def is_lever(part: Part) -> bool:
    """Tells whether points, a signal, a route or a level crossing is worked under its own name."""
    match part:
        case Points():
            return part.lever is None
        case Signal():
            return not part.aspects and not part.fixed
        case Route() | LevelCrossing():
            return part.when is None
    return False
