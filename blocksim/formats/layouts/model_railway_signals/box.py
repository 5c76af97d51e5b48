"""What a .sig file says of its signals, points, levers and instruments. They name each other by number; 0 is none."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.plan import PlanPiece, PlanSignal, Spot


@dataclass(eq=False)
class SigRoute:
    """One of the five or seven routes of a signal, such as MAIN or LH1."""

    index: int
    name: str
    points: list[tuple[int, bool]]
    """The points that choose it and that it locks, each with whether they must be reversed."""
    signal_ahead: str
    instrument: int
    """The block instrument that must show Line Clear."""
    main: bool
    """Whether the main signal can be cleared for it."""
    subsidiary: bool
    """Whether the subsidiary signal can be cleared for it."""
    opposing: list[tuple[int, set[int]]]
    """The signals that bar it, each with the indices of the routes on which it does."""
    locked_by: list[int]
    """The sections that keep the signal from being cleared while they are occupied."""
    sections: list[int]
    """The sections that can override the signal, which puts it to stop while they are occupied."""
    first: int
    """The section that a passing train is put into."""
    approach_control: bool
    timed: bool


@dataclass(eq=False)
class SigPost:
    """A signal of the program, with its subsidiary and its distant arm."""

    number: int
    at: Location
    spot: Spot
    kind: Literal["home", "stop", "distant", "ground"]
    """Both a home and any other stop signal stop trains, but only a home holds a distant signal back."""
    routes: list[SigRoute]
    subsidiary: bool
    distant_arm: bool
    lights: bool
    yellow: bool
    """Whether it is a shunt-ahead signal."""
    slot: int
    """For a ground signal, the main signal with which it clears too."""
    behind: int
    """The section in rear of it."""
    automatic: bool
    automatic_arm: bool
    waits_for_homes: bool
    """Whether it can be cleared only once the home signals ahead are."""
    follows_homes: bool
    """Whether the program puts it to caution while a home signal ahead is at stop."""
    overridden: bool
    """Whether the program puts it to stop while the sections ahead are occupied."""
    subsidiary_overridden: bool
    heads: dict[str, PlanSignal] = field(default_factory=dict)
    """Its signals in the plan, by their duty: "signal", and "subsidary" as the program spells it."""
    announces: PlanSignal | None = None
    """The next main signal, if no facing points lie before it."""


@dataclass
class SigPoints:
    """A set of points of the program."""

    at: Location
    also: int
    """Other points that move with these."""
    follows: bool
    """Whether they have no button, and move only with others."""
    bolt: bool
    """Whether they have a facing point lock."""
    sections: list[int]
    """The sections that hold them while they are occupied."""
    piece: PlanPiece | None = None


class SigLever(NamedTuple):
    """A lever of the program's frame."""

    at: Location
    colour: str
    label: str
    duty: str
    """The program's word for what it switches, such as "signal" or "fpl"."""
    linked: int
    """The signal or the points that it switches."""
    routes: set[int]
    """The indices of the routes for which it clears its signal."""


class SigInstrument(NamedTuple):
    """A block instrument, with the name of the one that it is `linked` to in the next box."""

    at: Location
    single_line: bool
    linked: str


class SigSection(NamedTuple):
    """A track section of the program."""

    at: Location
    sensed: bool
    """Whether a track circuit, a track sensor or another node works it, and not just the passing of signals."""
    mirrors: int
    """Another section whose state it copies."""
    pieces: list[PlanPiece]


class SigBox(NamedTuple):
    """The whole signal box, with its objects by their numbers."""

    at: Location
    automation: bool
    """Whether the program overrides signals by itself."""
    points: dict[int, SigPoints]
    signals: dict[int, SigPost]
    levers: dict[int, SigLever]
    instruments: dict[int, SigInstrument]
    sections: dict[int, SigSection]
