"""What a table says, whatever its form, in the user's own names."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Severity


class Position(NamedTuple):
    """A part, and "normal", "reversed", "left" or "right"; for a signal that protects a flank, "stop"."""

    name: str
    state: str


@dataclass
class RouteRow:
    """`destination`, `path` and `signals` are as the table has them, for holding the route against a track plan."""

    row: int
    name: str
    description: str = ""
    signal: str = ""
    lever: str = ""
    points: list[Position] = field(default_factory=list)
    flank: list[Position] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    overlap: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    destination: str = ""
    path: list[str] = field(default_factory=list)
    signals: list[str] = field(default_factory=list)
    distants: list[str] = field(default_factory=list)


Effect = Literal["released by", "locks normal", "locks both ways", "holds normal", "holds reversed"]


class LeverEntry(NamedTuple):
    """Several levers are alternatives: released by 3 or 4."""

    effect: Effect
    levers: tuple[str, ...]
    when: tuple[Position, ...] = ()


@dataclass
class LeverRow:
    row: int
    name: str
    description: str = ""
    entries: list[LeverEntry] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


class Remark(NamedTuple):
    row: int
    severity: Severity
    kind: str
    message: str
    parts: tuple[str, ...] = ()


BRACKETS = ("reversed", "both-ways", "plain")
SPACES = ("join", "split")


class Taken(NamedTuple):
    """How a column was read. `column` counts from 1."""

    column: int
    heading: str
    meaning: str


@dataclass(frozen=True)
class Answers:
    """What the user says where the table alone does not: headings with their meanings, and two matters of spelling."""

    columns: tuple[tuple[str, str], ...] = ()
    brackets: str = ""
    spaces: str = ""


@dataclass
class Table:
    file: str
    form: str
    unit: str = "row"
    titles: list[str] = field(default_factory=list)
    routes: list[RouteRow] = field(default_factory=list)
    levers: list[LeverRow] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    columns: list[Taken] = field(default_factory=list)

    def remark(self, row: int, severity: Severity, kind: str, message: str, *parts: str) -> None:
        self.remarks.append(Remark(row, severity, kind, message, parts))
