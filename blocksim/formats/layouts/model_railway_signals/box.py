"""What a layout says of its signals, points, levers and instruments."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.plan import Piece, Signal, Spot


@dataclass(eq=False)
class Route:
    """`first` is the section that a passing train is put into; all `sections` can override the signal."""

    index: int
    name: str
    points: list[tuple[int, bool]]
    signal_ahead: str
    instrument: int
    main: bool
    subsidiary: bool
    opposing: list[tuple[int, set[int]]]
    locked_by: list[int]
    sections: list[int]
    first: int
    approach_control: bool
    timed: bool


@dataclass(eq=False)
class Post:
    """A signal of the program, with its subsidiary and its distant arm. Only a `home` holds a distant signal back."""

    number: int
    at: Location
    spot: Spot
    kind: Literal["home", "stop", "distant", "ground"]
    routes: list[Route]
    subsidiary: bool
    distant_arm: bool
    lights: bool
    yellow: bool
    slot: int
    behind: int
    automatic: bool
    automatic_arm: bool
    waits_for_homes: bool
    follows_homes: bool
    overridden: bool
    subsidiary_overridden: bool
    heads: dict[str, Signal] = field(default_factory=dict)
    announces: Signal | None = None
    """The next main signal, if no facing points lie before it."""


@dataclass
class Blades:
    at: Location
    also: int
    follows: bool
    bolt: bool
    sections: list[int]
    piece: Piece | None = None


class Lever(NamedTuple):
    """`duty` is the program's word for what it switches of the signal or points with the number `linked`."""

    at: Location
    colour: str
    label: str
    duty: str
    linked: int
    routes: set[int]


class Instrument(NamedTuple):
    at: Location
    single_line: bool
    linked: str


class Section(NamedTuple):
    """It is `sensed` if a track circuit, a track sensor or another node works it, and not just passing signals."""

    at: Location
    sensed: bool
    mirrors: int
    pieces: list[Piece]


class Box(NamedTuple):
    at: Location
    automation: bool
    points: dict[int, Blades]
    signals: dict[int, Post]
    levers: dict[int, Lever]
    instruments: dict[int, Instrument]
    sections: dict[int, Section]
