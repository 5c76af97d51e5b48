"""The track of a JMRI file as its signal logic sees it, and the findings that reading it gives."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.layouts.documents import place_of
from blocksim.formats.layouts.jmri.tables import JmriObject, JmriTables
from blocksim.formats.layouts.plan import PlanPiece, PlanSignal, Port, TrackPlan
from blocksim.formats.layouts.station_text import StationDraft

RemarkSource = Element | Location
Blocks = tuple[str, ...]
"""The names of JMRI's blocks. Beside others, an empty name stands for track that lies in no block."""


class GroupedRemarks:
    """The findings of one file. Those that differ only in their object become one, at the first of them."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._groups: dict[tuple[Severity, str, str], dict[str, Location]] = defaultdict(dict)

    def at(self, source: RemarkSource) -> Location:
        return place_of(source, self.file) if isinstance(source, Element) else source

    def add(self, source: RemarkSource, severity: Severity, kind: str, message: str, name: str) -> None:
        """Records a finding about an object. `{}` in the message stands for all objects of which it is said."""
        self._groups[severity, kind, message].setdefault(name, self.at(source))

    def write(self, draft: StationDraft) -> None:
        for (severity, kind, message), places in self._groups.items():
            draft.remark(min(places.values()), severity, kind, message.replace("{}", listed(places)), *places)


class TurnoutPosition(NamedTuple):
    """A turnout, closed or thrown. That is JMRI's word for what is thrown, and may be several sets of points."""

    turnout: str
    thrown: bool

    @property
    def other(self) -> "TurnoutPosition":
        return TurnoutPosition(self.turnout, not self.thrown)


class ClickGuard(NamedTuple):
    """A drawing of a turnout that is set to Disable When Occupied."""

    lie: TurnoutPosition
    groups: list[Blocks]
    """While the turnout lies so, a click does nothing if all blocks of one of these groups are occupied."""
    at: Location


@dataclass
class JmriRailway:
    """The plan, with what JMRI's signal logic knows of each part of it."""

    plan: TrackPlan
    tables: JmriTables
    remarks: GroupedRemarks
    blocks: dict[PlanPiece, Blocks] = field(default_factory=dict)
    lines: dict[PlanPiece, list[Blocks]] = field(default_factory=dict)
    """For a diamond or slip in several blocks, and each way over it, the blocks of which any sees a train there."""
    leg_blocks: dict[Port, Blocks] = field(default_factory=dict)
    """For a port of such a piece, the blocks that a way comes into there."""
    crossed: list[tuple[str, str]] = field(default_factory=list)
    """The two blocks of each level crossing, which is JMRI's word for a diamond."""
    levers: dict[str, tuple[str, bool]] = field(default_factory=dict)
    """For each turnout, the lever that throws it, and whether that is reversed while the turnout is closed."""
    demands: dict[Port, list[TurnoutPosition]] = field(default_factory=lambda: defaultdict(list))
    """The turnouts that a way needs if it enters or leaves a piece by a port."""
    slips: dict[PlanPiece, str] = field(default_factory=dict)
    """The turnout of each slip that has only one."""
    posts: dict[PlanSignal, list[JmriObject]] = field(default_factory=dict)
    """The heads and masts that make up each signal."""
    bumpers: dict[JmriObject, Port] = field(default_factory=dict)
    """The heads and masts that stand at an end bumper, each with the port of that buffer."""
    guards: list[ClickGuard] = field(default_factory=list)

    def blocks_at(self, port: Port) -> Blocks:
        return self.leg_blocks.get(port, self.blocks.get(port.piece, ()))
