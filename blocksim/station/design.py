"""A whole station, with what its designer claims and assumes of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeVar

from blocksim.base.diagnostics import Diagnostic, Severity, counted, quoted
from blocksim.base.display import Drawn
from blocksim.station.apparatus import Chain, Contact, Field, Joint, Key, Lever, Line, Lock, Part, Post, Stated
from blocksim.station.conditions import Condition, Is, atoms, spell
from blocksim.station.figures import Figures
from blocksim.station.gear import (
    DirectionRelays,
    Gear,
    OverlapTimer,
    Replacement,
    SectionalRelease,
    TrainDetection,
    Wagons,
)
from blocksim.station.relays import Cable, Relay
from blocksim.station.spelling import alike
from blocksim.station.steps import Step
from blocksim.station.track import DETECTED_STATES, Piece, Points, Signal, is_lever

P = TypeVar("P", bound=Part)
G = TypeVar("G", bound=Gear)

NEXT = "(next)"
"""In a promise, this stands for the signal ahead as the points lie."""


@dataclass(frozen=True)
class Formula(Stated):
    """One path that current must take at one post (Stromlaufformel)."""

    post: str
    chain: Chain


@dataclass(frozen=True)
class Operation(Stated):
    """What one key is meant to do: the paths that its current must take."""

    title: str
    key: str
    formulas: tuple[Formula, ...]
    given: tuple[Is, ...] = ()
    """How parts stand for it. All others are at rest."""


@dataclass(frozen=True)
class Claim(Stated):
    """A rule that the designer has typed, as opposed to one that is derived from the track."""

    kind: Literal["never", "always", "possible"]
    title: str
    condition: Condition


@dataclass(frozen=True)
class Assumption(Stated):
    """A rule of the rule book, which people are taken to keep: the steps are taken only when the condition holds."""

    title: str
    steps: tuple[Step, ...]
    condition: Condition

    @property
    def demand(self) -> str:
        """What it asks of people, as the language writes it."""
        return f"{', '.join(map(str, self.steps))} only when {spell(self.condition)}"


@dataclass(frozen=True)
class Requirement(Stated):
    """A `require` line, which names hazards that are to be excluded in full."""

    hazards: tuple[str, ...]


@dataclass(frozen=True)
class Promise(Stated):
    """What an aspect tells the driver. Its condition may speak of `NEXT`, the signal ahead as the points lie."""

    aspect: str
    signals: tuple[str, ...]
    condition: Condition

    @property
    def words(self) -> str:
        """The condition as the language writes it."""
        return spell(self.condition, lambda name: "next" if name == NEXT else name)


@dataclass(frozen=True)
class Fouling(Stated):
    """Pieces that lie inside the fouling point (Grenzzeichen) of points or a crossing, outwards from one leg."""

    pieces: tuple[str, ...]
    junction: str


@dataclass(frozen=True)
class Finding(Stated):
    """A flaw of the table that the station was imported from, kept until someone settles it."""

    severity: Severity
    kind: str
    message: str
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Track(Stated):
    """A `track` line, which names pieces of track that follow each other."""

    pieces: tuple[str, ...]


@dataclass(frozen=True)
class Hint(Stated):
    """A hint for drawings that one piece of track lies above another."""

    upper: str
    lower: str


@dataclass(frozen=True)
class Position(Stated):
    """A hint for drawings: where a piece of track or a signal lies in the user's own plan."""

    part: str
    x: int
    y: int
    """It grows downwards."""


@dataclass(frozen=True)
class Look(Stated):
    """A hint for drawings: how signals look, or where they stand."""

    signals: tuple[str, ...]
    """If there are none, it holds for all signals of which nothing else is said."""
    word: str
    """The driver's "left" or "right", or "lights" or "semaphores"."""


@dataclass(frozen=True)
class Station(Drawn):
    """A station as `load` returns it. Two are equal when they state the same, wherever it is written."""

    title: str = ""
    posts: tuple[Post, ...] = ()
    parts: tuple[Part, ...] = ()
    """The parts that stand in no post. `every` and `named` have those of the posts too."""
    tracks: tuple[Track, ...] = ()
    locks: tuple[Lock, ...] = ()
    """The locks that stand in no post. `all_locks` has those of the posts too."""
    operations: tuple[Operation, ...] = ()
    claims: tuple[Claim, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    findings: tuple[Finding, ...] = ()
    cables: tuple[Cable, ...] = ()
    hints: tuple[Hint, ...] = ()
    figures: tuple[Figures, ...] = ()
    files: tuple[str, ...] = field(default=(), compare=False)
    """The file that it was read from, and then those that were included."""
    notes: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Remarks from reading, such as that an encoding was guessed."""
    requirements: tuple[Requirement, ...] = ()
    promises: tuple[Promise, ...] = ()
    foulings: tuple[Fouling, ...] = ()
    gear: tuple[Gear, ...] = ()
    positions: tuple[Position, ...] = ()
    looks: tuple[Look, ...] = ()
    texts: tuple[str, ...] = field(default=(), compare=False)
    """What stood in the `files` when they were read."""

    def __eq__(self, other: object) -> bool:
        return self is other or alike(self, other)

    def __hash__(self) -> int:
        return hash((self.title, len(self.posts), len(self.parts), len(self.locks)))

    def __repr__(self) -> str:
        heading = f"Station {quoted(self.title)}" if self.title else "Station"
        return f"<{heading}: {counted(len(self.named), 'part')}>"

    def fitted(self, kind: type[G]) -> list[G]:
        """Returns the lines of further gear of one kind."""
        return [line for line in self.gear if isinstance(line, kind)]

    @property
    def required(self) -> frozenset[str]:
        """The hazards that its `require` lines name."""
        return frozenset(hazard for line in self.requirements for hazard in line.hazards)

    def requiring(self, hazards: frozenset[str]) -> "Station":
        """Returns the station with a `require` line for these hazards, unless it requires them already."""
        if hazards <= self.required:
            return self
        return replace(self, requirements=(*self.requirements, Requirement(tuple(sorted(hazards)))))

    @cached_property
    def _parts(self) -> list[Part]:
        return [part for post in self.posts for part in post.parts] + list(self.parts)

    def every(self, kind: type[P]) -> list[P]:
        """Returns all parts of one kind: first those in posts, then the others, each in the order of the file."""
        return [part for part in self._parts if isinstance(part, kind)]

    @cached_property
    def named(self) -> dict[str, Part]:
        """The parts that steps and conditions can name. Wiring has names of its own."""
        return {p.name: p for p in self._parts if not isinstance(p, Contact | Joint | Line)}

    def part(self, name: str, kind: type[P]) -> P:
        """Returns the part of this name, which the caller knows to be of this kind."""
        part = self.named[name]
        assert isinstance(part, kind)
        return part

    @cached_property
    def post_of(self) -> dict[str, str]:
        """The name of the post that each part stands in, for those that stand in one."""
        return {part.name: post.name for post in self.posts for part in post.parts}

    def is_cranked(self, key: str) -> bool:
        """Returns whether a key is worked together with the inductor. One that blocks only direct fields is not."""
        fields = self.part(key, Key).fields
        return not fields or not all(self.part(name, Field).is_direct for name in fields)

    @cached_property
    def _placed(self) -> frozenset[str]:
        """The names of the placed stations."""

        def heads(parts: Iterable[Part]) -> set[str]:
            return {part.name.partition(".")[0] for part in parts if "." in part.name}

        return frozenset(heads(self.posts) | (heads(self.every(Signal)) & heads(self.every(Piece))))

    def placed_station_of(self, name: str) -> str:
        """Returns the placed station that a name belongs to, such as "Aheim" for `Aheim.W1`, or "" if there is none.

        Only the names can tell, since a station reads back the same from its printed text, which has no `place` lines.
        Imported names and the parts of a post have dots too. So what stands before the first dot counts as a placed
        station only if it has a post, or both a signal and a piece of track.
        """
        head, dot, _ = name.partition(".")
        return head if dot and head in self._placed else ""

    @cached_property
    def levers(self) -> dict[str, Lever]:
        """All that is thrown by hand, by name. Points, signals and routes that are their own lever are among it."""
        found: dict[str, Lever] = {}
        for part in self._parts:
            if isinstance(part, Lever):
                found[part.name] = part
            elif is_lever(part):
                positions = part.positions if isinstance(part, Points) else ("reversed",)
                found[part.name] = Lever(part.name, positions, title=part.title, at=part.at)
        return found

    @property
    def unwired(self) -> list[Post]:
        """The posts that have formulas, but no signs."""
        named = {formula.post for operation in self.operations for formula in operation.formulas}
        return [post for post in self.posts if post.name in named and not post.signs]

    def atoms(self) -> Iterator[Is]:
        """Yields every state of a part that the station mentions."""
        conditions: list[Condition] = [claim.condition for claim in self.claims]
        conditions += [rule.condition for rule in self.assumptions]
        for operation in self.operations:
            conditions += operation.given
        for promise in self.promises:
            conditions += [atom for atom in atoms(promise.condition) if atom.part != NEXT]
        yield from (atom for _, atom in _atoms_of(self.all_locks))
        yield from (atom for condition in conditions for atom in atoms(condition))
        yield from (atom for _, atom in _atoms_of((*self._parts, *self.fitted(Replacement))))

    def apparatus_atoms(self) -> Iterator[tuple[Stated, Is]]:
        """Yields every state that apparatus asks about, with the statement that asks. Rules for people are left out."""
        return _atoms_of((*self.all_locks, *self._parts, *self.fitted(Replacement)))

    @cached_property
    def sections(self) -> tuple[str, ...]:
        """The lengths of track that can each have one track circuit. Points that lie in no section are among them."""
        return tuple(dict.fromkeys(piece.section for piece in self.every(Piece)))

    @cached_property
    def sections_with_wagons(self) -> tuple[str, ...]:
        """The sections in which wagons may be left."""
        return tuple(dict.fromkeys(name for line in self.fitted(Wagons) for name in line.sections))

    @cached_property
    def track_circuits(self) -> frozenset[str]:
        """The sections that have a track circuit.

        A station that does not say has one on every section if its apparatus asks about any, and otherwise none.
        """
        lines = self.fitted(TrainDetection)
        if any(line.everywhere for line in lines) or (not lines and self._asks_about_track()):
            return frozenset(self.sections)
        return frozenset(section for line in lines for section in line.sections)

    def _asks_about_track(self) -> bool:
        if self.every(OverlapTimer) or any(isinstance(line, SectionalRelease | DirectionRelays) for line in self.gear):
            return True
        return any(relay.kind == "track" for relay in self.every(Relay)) or any(
            atom.state in DETECTED_STATES and isinstance(self.named.get(atom.part), Piece)
            for _, atom in self.apparatus_atoms()
        )

    @property
    def all_locks(self) -> list[Lock]:
        """The locks inside the posts, and then those outside."""
        return [lock for post in self.posts for lock in post.locks] + list(self.locks)


def _atoms_of(statements: Iterable[Stated]) -> Iterator[tuple[Stated, Is]]:
    """Yields the atoms in the conditions of locks, parts and gear, each with its statement."""
    for stated in statements:
        conditions: list[Condition | None]
        if isinstance(stated, Lock):
            conditions = [stated.subject, stated.when, *stated.objects]
        else:
            conditions = [getattr(stated, "when", None), *getattr(stated, "movers", ())]
            conditions += [when for _, when in (*getattr(stated, "aspects", ()), *getattr(stated, "also", ()))]
        yield from ((stated, atom) for condition in conditions if condition for atom in atoms(condition))
