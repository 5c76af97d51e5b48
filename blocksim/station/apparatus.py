"""What stands in a post: block fields, keys, levers, slides, locks and wiring."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.station.conditions import Condition, Is

EARTH = "E"
INDUCTOR_TERMINALS = ("c", "c1", "k")
LEVER_KINDS = {
    "signal": "red",
    "shunt": "red",
    "distant": "yellow",
    "points": "black",
    "lock": "blue",
    "gate": "brown",
    "release": "brown",
    "route": "green",
    "spare": "white",
}
"""With the colour that a lever of each kind has, unless another is stated."""
COLOURS = ("red", "yellow", "black", "blue", "brown", "green", "white", "grey", "orange")


@dataclass(frozen=True)
class Stated:
    """Anything that a line of a file states."""

    at: Location = field(default=NOWHERE, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class Part(Stated):
    """Anything with a name. `states` are the words that a condition may put after it."""

    name: str
    title: str = field(default="", kw_only=True)
    noun: ClassVar[str] = "part"

    @property
    def states(self) -> tuple[str, ...]:
        return ()


@dataclass(frozen=True)
class Line(Part):
    noun = "line"


@dataclass(frozen=True)
class Joint(Part):
    noun = "joint"


@dataclass(frozen=True)
class Bell(Part):
    noun = "bell"

    @property
    def states(self) -> tuple[str, ...]:
        """Whether a battery rings it. Pulses from an inductor are over at once."""
        return ("ringing", "silent")


@dataclass(frozen=True)
class Field(Part):
    """A block field (Blockfeld). `window` is the colour that it shows at rest, if that is stated."""

    blocked: bool
    coils: tuple[str, ...]
    freed_by: tuple[str, ...] = ()
    window: str = ""
    noun = "field"

    @property
    def states(self) -> tuple[str, ...]:
        return ("free", "blocked", "rod up", "rod down")


@dataclass(frozen=True)
class Key(Part):
    """A block key (Blocktaste), or a bell key if it blocks no field."""

    fields: tuple[str, ...] = ()
    noun = "key"

    @property
    def states(self) -> tuple[str, ...]:
        return ("down", "up")


@dataclass(frozen=True)
class Contact(Part):
    """A changeover contact. It touches the lower arm of its fraction while `when` holds."""

    when: Condition
    noun = "contact"


@dataclass(frozen=True)
class Lever(Part):
    """A lever (Hebel, Knebel). It rests normal, and goes from there to one of its `positions`."""

    positions: tuple[str, ...] = ("reversed",)
    colour: str = ""
    kind: str = ""
    noun = "lever"

    @property
    def painted(self) -> str:
        return self.colour or LEVER_KINDS.get(self.kind, "")

    @property
    def states(self) -> tuple[str, ...]:
        return ("normal", *dict.fromkeys((*self.positions, "reversed")))


@dataclass(frozen=True)
class Slide(Part):
    """A slide (Schieber). It is moved while any of its movers is."""

    movers: tuple[Is, ...]
    noun = "slide"

    @property
    def states(self) -> tuple[str, ...]:
        return ("moved", "home")


@dataclass(frozen=True)
class KeyLock(Part):
    """A key lock (Tastensperre): mechanical after a lever, electric after a rail contact.

    `when` restricts what it comes `after`. Each that it comes after `also` has a condition of its own.
    """

    kind: Literal["mechanical", "electric"]
    key: str
    after: tuple[str, ...]
    when: Condition | None = None
    also: tuple[tuple[str, Condition], ...] = ()
    noun = "key lock"

    @property
    def causes(self) -> list[tuple[str, Condition | None]]:
        return [*((name, self.when) for name in self.after), *self.also]

    @property
    def states(self) -> tuple[str, ...]:
        return ("locked", "released")


@dataclass(frozen=True)
class RepetitionLock(Part):
    """A repetition lock (Wiederholungssperre): one pull of one lever for each release of the field."""

    levers: tuple[Is, ...]
    until: str
    noun = "repetition lock"

    @property
    def states(self) -> tuple[str, ...]:
        return ("locked", "released")


@dataclass(frozen=True)
class Lock(Stated):
    """A mechanical lock.

    `needs` and `excludes` work both ways round, between the subject and each object. `one of` lets one
    object hold at a time. `holds` works one way: it keeps each object's part in the state named, or
    wherever it lies if the state is empty.
    """

    kind: Literal["needs", "excludes", "one of", "holds"]
    subject: Condition | None
    objects: tuple[Condition, ...]
    when: Condition | None = None
    title: str = ""


Chain = tuple[str, ...]


@dataclass(frozen=True)
class Fraction:
    """A contact in a sign. An empty arm is no connection."""

    contact: str
    rest: Chain
    pressed: Chain


@dataclass(frozen=True)
class Sign(Stated):
    """A piece of wiring (Schaltungszeichen): a chain, with or without a fraction at either end."""

    stem: Chain
    left: Fraction | None = None
    right: Fraction | None = None

    @property
    def fractions(self) -> tuple[Fraction, ...]:
        return tuple(fraction for fraction in (self.left, self.right) if fraction)

    @property
    def names(self) -> Chain:
        return self.stem + tuple(name for f in self.fractions for name in f.rest + f.pressed)


@dataclass(frozen=True)
class Post(Part):
    """One instrument with its operator (Blockwerk)."""

    parts: tuple[Part, ...] = ()
    signs: tuple[Sign, ...] = ()
    locks: tuple[Lock, ...] = ()
    ground_frame: bool = False
    noun = "post"

    def own(self, name: str) -> str:
        """A name as it is written inside this post."""
        return name.removeprefix(self.name + ".")
