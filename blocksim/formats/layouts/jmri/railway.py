"""The track of a JMRI file as its signal logic sees it, and the findings that reading it gives."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.documents import place_of
from blocksim.formats.layouts.jmri.tables import Tables, Unit
from blocksim.formats.layouts.plan import Piece, Plan, Port, Signal
from blocksim.formats.layouts.station_text import Script

Source = Element | Location
Blocks = tuple[str, ...]


class Remarks:
    """Findings that differ only in their object become one, at the first of them. `{}` stands for the objects."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._groups: dict[tuple[Severity, str, str], dict[str, Location]] = defaultdict(dict)

    def at(self, source: Source) -> Location:
        return place_of(source, self.file) if isinstance(source, Element) else source

    def add(self, source: Source, severity: Severity, kind: str, message: str, name: str) -> None:
        self._groups[severity, kind, message].setdefault(name, self.at(source))

    def write(self, script: Script) -> None:
        for (severity, kind, message), places in self._groups.items():
            script.remark(min(places.values()), severity, kind, message.replace("{}", listed(places)), *places)


class Lie(NamedTuple):
    """A turnout is JMRI's word for what is thrown, and may work several sets of points."""

    turnout: str
    thrown: bool

    @property
    def other(self) -> "Lie":
        return Lie(self.turnout, not self.thrown)


class Guard(NamedTuple):
    """While the turnout lies so, a click here does nothing if all blocks of one of these groups are occupied."""

    lie: Lie
    groups: list[Blocks]
    at: Location


@dataclass
class Railway:
    """`levers` has for each turnout what throws it, and whether that is reversed while the turnout is closed.

    `demands` has the turnouts that a way needs if it enters or leaves by a port, and `slips` the turnout of each slip
    that has only one.

    A diamond or slip may lie in several blocks. Then `lines` has, for each way over it, the blocks of which any sees
    a train on that way, and `leg_blocks` those that a way comes into at a port. `crossed` has the two blocks of each
    level crossing.
    """

    plan: Plan
    tables: Tables
    remarks: Remarks
    blocks: dict[Piece, Blocks] = field(default_factory=dict)
    lines: dict[Piece, list[Blocks]] = field(default_factory=dict)
    leg_blocks: dict[Port, Blocks] = field(default_factory=dict)
    crossed: list[tuple[str, str]] = field(default_factory=list)
    levers: dict[str, tuple[str, bool]] = field(default_factory=dict)
    demands: dict[Port, list[Lie]] = field(default_factory=lambda: defaultdict(list))
    slips: dict[Piece, str] = field(default_factory=dict)
    posts: dict[Signal, list[Unit]] = field(default_factory=dict)
    bumpers: dict[Unit, Port] = field(default_factory=dict)
    guards: list[Guard] = field(default_factory=list)

    def blocks_at(self, port: Port) -> Blocks:
        return self.leg_blocks.get(port, self.blocks.get(port.piece, ()))
