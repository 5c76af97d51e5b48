"""What stands in a post: block fields, keys, levers, slides, locks and wiring."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.base.messages import pgettext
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
"""The kinds of lever, each with the colour that such a lever has unless another is stated."""
COLOURS = ("red", "yellow", "black", "blue", "brown", "green", "white", "grey", "orange")


@dataclass(frozen=True)
class Stated:
    """Anything that a line of a file states."""

    at: Location = field(default=NOWHERE, compare=False, repr=False, kw_only=True)
    """Where it is written."""


@dataclass(frozen=True)
class Part(Stated):
    """Anything with a name."""

    name: str
    title: str = field(default="", kw_only=True)
    noun: ClassVar[str] = pgettext("noun", "part")
    """What messages call this kind of part."""

    @property
    def states(self) -> tuple[str, ...]:
        """The words that a condition may put after the part's name."""
        return ()


@dataclass(frozen=True)
class Line(Part):
    """A wire between posts."""

    noun = pgettext("noun", "line")


@dataclass(frozen=True)
class Joint(Part):
    """A terminal (Klemme) inside a post, at which wires meet."""

    noun = pgettext("noun", "joint")


@dataclass(frozen=True)
class Bell(Part):
    """A bell (Wecker), which direct current rings."""

    noun = pgettext("noun", "bell")

    @property
    def states(self) -> tuple[str, ...]:
        """The states tell whether a battery rings it. Pulses from an inductor are over at once."""
        return ("ringing", "silent")


@dataclass(frozen=True)
class Field(Part):
    """A block field (Blockfeld): a latch that alternating current in one of its coils blocks or frees."""

    blocked: bool
    """Whether it is blocked at rest."""
    coils: tuple[str, ...]
    freed_by: tuple[str, ...] = ()
    """The rail contacts that free it."""
    window: str = ""
    """The colour that it shows at rest, if that is stated."""
    noun = pgettext("noun", "field")

    @property
    def is_direct(self) -> bool:
        """Whether it is a direct-current field (Gleichstromfeld): its key blocks it, and no crank can move it."""
        return not self.coils

    @property
    def states(self) -> tuple[str, ...]:
        return ("free", "blocked", "rod up", "rod down")


@dataclass(frozen=True)
class Key(Part):
    """A block key (Blocktaste), or a bell key if it blocks no field."""

    fields: tuple[str, ...] = ()
    """The fields that it blocks."""
    noun = pgettext("noun", "key")

    @property
    def states(self) -> tuple[str, ...]:
        return ("down", "up")


@dataclass(frozen=True)
class Contact(Part):
    """A changeover contact. It touches the lower arm of its fraction while `when` holds."""

    when: Condition
    noun = pgettext("noun", "contact")


@dataclass(frozen=True)
class Lever(Part):
    """A lever (Hebel, Knebel). It rests normal, and goes from there to one of its `positions`."""

    positions: tuple[str, ...] = ("reversed",)
    colour: str = ""
    kind: str = ""
    """One of `LEVER_KINDS`, if that is stated."""
    noun = pgettext("noun", "lever")

    @property
    def painted(self) -> str:
        """Its colour: the one that is stated, or else that of its kind."""
        return self.colour or LEVER_KINDS.get(self.kind, "")

    @property
    def states(self) -> tuple[str, ...]:
        return ("normal", *dict.fromkeys((*self.positions, "reversed")))


@dataclass(frozen=True)
class Slide(Part):
    """A slide (Schieber). It is moved while any of its movers is."""

    movers: tuple[Is, ...]
    noun = pgettext("noun", "slide")

    @property
    def states(self) -> tuple[str, ...]:
        return ("moved", "home")


@dataclass(frozen=True)
class KeyLock(Part):
    """A key lock (Tastensperre). It holds a key until a lever is worked (mechanical) or a train passes (electric)."""

    kind: Literal["mechanical", "electric"]
    key: str
    after: tuple[str, ...]
    """The levers or rail contacts that release it."""
    when: Condition | None = None
    """What must hold for those in `after` to release it."""
    also: tuple[tuple[str, Condition], ...] = ()
    """Further levers or rail contacts that release it, each with a condition of its own."""
    noun = pgettext("noun", "key lock")

    @property
    def causes(self) -> list[tuple[str, Condition | None]]:
        """All that releases it, each with its condition."""
        return [*((name, self.when) for name in self.after), *self.also]

    @property
    def states(self) -> tuple[str, ...]:
        return ("locked", "released")


@dataclass(frozen=True)
class RepetitionLock(Part):
    """A repetition lock (Wiederholungssperre): one pull of one lever for each release of the field."""

    levers: tuple[Is, ...]
    until: str
    """The field that must be blocked before a lever can be pulled again."""
    also: tuple[tuple[Is, Condition], ...] = ()
    """Further levers, each with a condition under which a pull of it counts."""
    noun = pgettext("noun", "repetition lock")

    @property
    def pulls(self) -> list[tuple[Is, Condition | None]]:
        """All its levers, each with its condition."""
        return [*((lever, None) for lever in self.levers), *self.also]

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
"""Names that are wired one after the other, as in `L1 m1 E`."""


@dataclass(frozen=True)
class Fraction:
    """A contact in a sign. An empty arm is no connection."""

    contact: str
    rest: Chain
    """The upper arm, which the contact touches at rest."""
    pressed: Chain
    """The lower arm, which it touches while it is pressed."""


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
        """All names in the stem and in the arms."""
        return self.stem + tuple(name for f in self.fractions for name in f.rest + f.pressed)


@dataclass(frozen=True)
class Post(Part):
    """One instrument with its operator (Blockwerk)."""

    parts: tuple[Part, ...] = ()
    signs: tuple[Sign, ...] = ()
    locks: tuple[Lock, ...] = ()
    ground_frame: bool = False
    works: tuple[str, ...] = ()
    """Points, signals and level crossings that are its to work, whether or not it has levers for them yet."""
    commands: tuple[str, ...] = ()
    """The cabins that it is the office (Befehlsstelle) of."""
    noun = pgettext("noun", "post")

    def own(self, name: str) -> str:
        """Returns a name as it is written inside this post."""
        return name.removeprefix(self.name + ".")
