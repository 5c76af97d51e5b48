"""What a locking table says, whatever its form, in the user's own names."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import Severity


class PartPosition(NamedTuple):
    """A part, and the position that a row of the table asks of it."""

    name: str
    state: str
    """One of "normal", "reversed", "left" and "right", or "stop" for a signal that protects a flank."""


@dataclass
class TableRoute:
    """The row of one route."""

    row: int
    """The number of the row in the sheet, or of the line in the file."""
    name: str
    description: str = ""
    signal: str = ""
    """The signal at its start."""
    lever: str = ""
    points: list[PartPosition] = field(default_factory=list)
    flank: list[PartPosition] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    overlap: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """What the row says that locks nothing. It is kept as comments."""
    destination: str = ""
    path: list[str] = field(default_factory=list)
    """Its sections and signals in running order, if the table gives them so."""
    signals: list[str] = field(default_factory=list)
    """The signals that the table lists along its way. They count only where there is a track plan."""
    distants: list[str] = field(default_factory=list)


Effect = Literal["released by", "locks normal", "locks both ways", "holds normal", "holds reversed"]


class TableLeverEntry(NamedTuple):
    """One lock in the row of a lever."""

    effect: Effect
    levers: tuple[str, ...]
    """Several levers are alternatives, as in "released by 3 or 4"."""
    when: tuple[PartPosition, ...] = ()
    """The lock applies only while all these levers stand so."""


@dataclass
class TableLever:
    """The row of one lever."""

    row: int
    name: str
    description: str = ""
    entries: list[TableLeverEntry] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """What the row says that locks nothing. It is kept as comments."""


class TableRemark(NamedTuple):
    """Something that is wrong or unclear in a table. It becomes a `finding` line of the station."""

    row: int
    """Row 0 is the table as a whole."""
    severity: Severity
    kind: str
    message: str
    parts: tuple[str, ...] = ()
    unless_on_track: bool = False
    """Whether it ceases to apply when the table is laid over a track plan."""


BRACKETS = ("reversed", "both-ways", "plain")
SPACES = ("join", "split")


class ColumnReading(NamedTuple):
    """How a column was read."""

    column: int
    """The first column is 1."""
    heading: str
    meaning: str


@dataclass(frozen=True)
class Answers:
    """What the user says where the table alone leaves a doubt."""

    columns: tuple[tuple[str, str], ...] = ()
    """Headings, each with its meaning."""
    brackets: str = ""
    """What brackets round a lever mean: one of `BRACKETS`."""
    spaces: str = ""
    """Whether a space is part of a name or separates two: one of `SPACES`."""


@dataclass
class Table:
    """A locking table as it was read. It has either routes or levers."""

    file: str
    form: str
    """The kind of table in words, such as "route list"."""
    unit: str = "row"
    """What the numbers of its rows count: "row" or "line"."""
    titles: list[str] = field(default_factory=list)
    routes: list[TableRoute] = field(default_factory=list)
    levers: list[TableLever] = field(default_factory=list)
    remarks: list[TableRemark] = field(default_factory=list)
    columns: list[ColumnReading] = field(default_factory=list)

    def remark(self, row: int, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Records a finding about a row, or with row 0 about the whole table."""
        self.remarks.append(TableRemark(row, severity, kind, message, parts))
