"""A running interlocking as tables. `live.py` works them in Python, and the generated C works the very same ones.

The state is a set of variables: those of the proved interlocking with its inputs, and some flags of the supervision.
Every condition is a literal of the machine's logic. To answer a line:

1. Find its `Command`. Work its stages, letting the reflexes settle after each. If one fails, put the state back.
2. Start each timer that has become pending, and stop each that no longer is.
3. Tell the outputs that have changed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.elements import Action
from blocksim.machine.logic import TRUE, State
from blocksim.station.spelling import canonical

MAX_LINE = 200
"""The longest line that is read, in bytes. A longer one is refused."""

_ASCII_LOWER = {code: code + 32 for code in range(ord("A"), ord("Z") + 1)}


class Move(NamedTuple):
    """The smallest thing that can happen. It is possible while `when` holds, and the guard of its action if any."""

    when: int = TRUE
    action: Action | None = None
    """An action of the interlocking, whose effects come first."""
    makes: tuple[int, ...] = ()
    """Literals of variables that hold afterwards."""


Stage = tuple[Move, ...]
"""Moves of which the first that is possible is made. If none is, the stage fails."""


class Attempt(NamedTuple):
    """One way to carry out a command."""

    stages: tuple[Stage, ...]
    goal: int | None = None
    """If given, the attempt is rehearsed first, and is made only if this holds at the end of that.

    To rehearse is to set `Program.rehearsing`, settle, work the stages, read the goal, and put the state back.
    """
    objection: Callable[[State], str] | None = None
    """Says why the goal does not hold in the state in which the rehearsal ended."""


CommandKind = Literal["report", "step", "lever", "way", "supervision", "unused"]
"""An `unused` command is a report that changes nothing, such as of track that has no track circuit."""


class Command(NamedTuple):
    """A line that the interlocking understands."""

    line: str
    kind: CommandKind
    attempts: tuple[Attempt, ...]
    """The first that succeeds is taken. If none does, the line is refused."""


class Timer(NamedTuple):
    """A move that is made once it has been possible for a time without a break."""

    name: str
    move: Move
    milliseconds: int
    restart: int = 0
    """A variable that begins the time anew if it is found true, and is then cleared. 0 stands for none."""


OutputVerb = Literal["show", "drive", "lock", "indicate", "alarm"]


class Output(NamedTuple):
    """Something that the interlocking tells the layout, in lines such as `show A clear`."""

    verb: OutputVerb
    part: str
    words: tuple[tuple[str, int], ...]
    """It has the first word whose literal holds. While none does, it has no word, and nothing is told."""
    at_start: str = ""
    """The word that need not be told at the start."""
    again: int = 0
    """A variable that has the word told again if it is found true, and is then cleared. 0 stands for none."""


class Change(NamedTuple):
    """The new word of an output."""

    verb: OutputVerb
    part: str
    word: str

    def __str__(self) -> str:
        return f"{self.verb} {self.part} {self.word}"


InputKind = Literal["track", "contact", "treadle", "detection", "lever"]


class Input(NamedTuple):
    """Something that the layout tells the interlocking, in lines such as `report west empty`."""

    kind: InputKind
    part: str
    words: tuple[str, ...]
    """What it can say, with the word of rest first. All but a treadle can also say `unknown`."""
    is_needed: bool = True
    """Whether it must be connected. Points that are taken to arrive after a time may report, but need not."""
    of_points: bool = False
    """Points and their track circuit have one name. `report P unknown` speaks of both, so each has its own line."""

    def line(self, word: str) -> str:
        if word == "unknown" and self.of_points:
            word = "track unknown" if self.kind == "track" else "position unknown"
        return f"{'lever' if self.kind == 'lever' else 'report'} {self.part} {word}"


@dataclass(eq=False)
class Program:
    """The tables of one station."""

    machine: Machine
    """The interlocking alone. Its variables include the flags of the supervision."""
    commands: dict[str, Command] = field(default_factory=dict)
    """Each under the `key_of` its line. At power-up, the command `lost` is worked."""
    reflexes: list[Move] = field(default_factory=list)
    """Moves that are made as soon as they can be. To settle is to go round this list until none is possible."""
    timers: list[Timer] = field(default_factory=list)
    """Of those that are due at the same moment, the first is taken first."""
    outputs: list[Output] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    ways: dict[str, list[str]] = field(default_factory=dict)
    """For a signal, the most telling name of each exit to which a way can be asked for."""
    rehearsing: int = 0
    """The variable that makes points and barriers arrive at once."""
    restless: int = 0
    """The variable that is set if the reflexes have not settled after `most_reflexes` moves. All signals then fall."""

    @property
    def most_reflexes(self) -> int:
        return 4 * len(self.reflexes) + 100


def key_of(line: str) -> str:
    """Returns what all ways to type a line share: single spaces, plain subscripts, and a first word in small letters.

    Names keep their case, since route `a` is not signal `A`.
    """
    verb, space, rest = canonical(" ".join(line.split())).partition(" ")
    return verb.translate(_ASCII_LOWER) + space + rest
