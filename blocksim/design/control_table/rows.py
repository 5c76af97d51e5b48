"""A row of the control table: one way, with all that it needs of the station and holds against others."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.lever_settings import LeverSetting
from blocksim.station.conditions import Condition, Is, Not
from blocksim.station.track import Boundary, Route, Signal
from blocksim.station.ways import Way

NO_SIGNAL = Signal("")
"""Stands for the signal of a route that has none."""


class GearNeed(NamedTuple):
    """A state that a bolt, a level crossing or flank points must be in for as long as a train needs a piece."""

    state: Is
    piece: str


class FlankTrack(NamedTuple):
    """Boundaries that no other train may cross until the protected one has passed a piece of its path."""

    barred: tuple[Boundary, ...]
    piece: str


@dataclass(frozen=True, eq=False)
class ControlRow:
    """What one way needs and holds. Rows are told apart by identity.

    The last two groups of fields are what `lock` works out. In the table of a station as it is declared they are empty.
    """

    signal: Signal
    way: Way
    """It has no legs for a route that is not laid on a track plan."""
    path: tuple[Is, ...]
    """The pieces in running order, each with how it must lie. A route has a path even without a track plan."""
    route: Route | None = None
    """The user's route that the row stands for, in whole or from one of its signals to the next."""
    name: str = ""
    """The name of that route, or of the one that is designed for the row."""

    # Points.
    facing: tuple[Is, ...] = ()
    """The points on the path that the train takes facing, and that so choose the way."""
    flank: tuple[Is, ...] = ()
    """What protects it from the side: points that lie away from it, and signals at stop."""
    overlap_lies: tuple[Is, ...] = ()
    """How the points in its overlap are held."""
    setting: LeverSetting = field(default_factory=dict)
    """The positions of levers that all those points allow."""

    # Further gear.
    bolts: tuple[GearNeed, ...] = ()
    """The facing point locks that must be in."""
    spare_bolts: tuple[GearNeed, ...] = ()
    """Further ones on its path: of trailing points, second ones, and all in the way of a shunting movement."""
    roads: tuple[GearNeed, ...] = ()
    """The level crossings that must be closed."""
    tokens: tuple[Is, ...] = ()
    """Where the token of each line that it enters must have been drawn."""

    # Track.
    beyond: tuple[str, ...] = ()
    """The pieces of its declared overlap, or else the piece that follows it."""
    overlap: tuple[Boundary, ...] = ()
    """The boundaries into the pieces that are kept free in case the train slides past the next signal."""
    stops: tuple[Boundary, ...] = ()
    """The places of the signals that guard its flank."""
    must_be_clear: tuple[str, ...] = ()
    """The track that no train may be in or bound for when its signal clears."""

    # Protection that is designed.
    declares_overlap: bool = False
    """Whether the overlap is written into its new route. It is kept clear in any case."""
    flank_space: tuple[str, ...] = ()
    """The pieces between its path and what guards its flank."""
    flank_points: tuple[GearNeed, ...] = ()
    """The points that lie away from it, each with the piece of its path that they protect."""
    flank_track: tuple[FlankTrack, ...] = ()
    """Where no other train may come on its flank."""
    danger_zone: tuple[str, ...] = ()
    """The pieces in which a train would be foul of it, or from which one could come back unsignalled."""
    against: tuple[Boundary, ...] = ()
    """The boundaries on the line ahead over which a train would meet it head-on."""
    advice: tuple[TrackAdvice, ...] = ()
    """What cannot be protected."""

    # What follows from all the designed rows together.
    must_be_clear_at_sight: tuple[str, ...] = ()
    """What must be clear for a train that goes at sight, and so may draw up into its last section."""
    opposing: tuple[Boundary, ...] = ()
    """Those of `against` that trains do come over, and that lie beyond what must be clear."""
    can_change: bool = False
    """Whether its way could be changed or given away once its signal is put back."""

    @property
    def title(self) -> str:
        """Returns the words by which a message speaks of it."""
        if self.name:
            return gettext("route {route}", route=self.name)
        return gettext("the way from {signal} to {piece}", signal=self.signal.name, piece=self.pieces[-1])

    @property
    def is_laid(self) -> bool:
        """Returns whether it lies on a track plan."""
        return bool(self.way.boundaries)

    @property
    def place(self) -> Boundary:
        """Returns the boundary at which its signal stands. The row must be laid."""
        return self.way.boundaries[0]

    @cached_property
    def pieces(self) -> tuple[str, ...]:
        """Returns the names of the pieces of its path."""
        return tuple(lie.part for lie in self.path)

    @cached_property
    def lies(self) -> tuple[Is, ...]:
        """Returns how the points on its path must lie."""
        return tuple(dict.fromkeys(lie for lie in self.path if lie.state))

    @property
    def needs(self) -> tuple[Is, ...]:
        """Returns all that it needs of points and other signals: on its path, in its overlap and on its flank."""
        return (*self.lies, *self.overlap_lies, *self.flank)

    @property
    def points(self) -> tuple[Is, ...]:
        """Returns those of its needs that are lies of points."""
        return tuple(need for need in self.needs if need.state != "stop")

    @property
    def gear(self) -> tuple[GearNeed, ...]:
        """Returns the bolts and level crossings that it needs."""
        return self.bolts + self.roads

    @property
    def undetected(self) -> list[Condition]:
        """Returns the conditions that some points of it are not detected, or that a level crossing is not closed."""
        return list(dict.fromkeys(map(Not, (*self.points, *(need.state for need in self.roads)))))

    @property
    def is_exposed(self) -> bool:
        """Returns whether the track leaves a hazard open for it."""
        return any(entry.hazard for entry in self.advice)

    @property
    def is_set(self) -> Is:
        """Returns the condition that its route is set."""
        return Is(self.name, "set")

    @property
    def shown(self) -> Is | None:
        """Returns the condition that its signal shows the aspect for it, if it has a signal."""
        if self.signal is NO_SIGNAL:
            return None
        return Is(self.signal.name, self.route.aspect if self.route and self.route.aspect else "clear")

    @property
    def signalled(self) -> tuple[Is, ...]:
        """Returns all that holds while a train may take it."""
        conditions = list(self.needs)
        if self.name:
            conditions.append(self.is_set)
        if self.shown:
            conditions.append(self.shown)
        return tuple(conditions)

    @cached_property
    def parts(self) -> frozenset[str]:
        """Returns the names of its pieces, and of all that `signalled` speaks of."""
        return frozenset(atom.part for atom in (*self.signalled, *self.path))
