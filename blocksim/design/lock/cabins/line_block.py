"""The line block (Streckenblock): Anfangsfeld and Endfeld for each block section, and Erlaubnis for a single line."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, takewhile
from typing import NamedTuple

from blocksim.base.messages import gettext, pgettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.cabins.districts import Districts
from blocksim.design.lock.cabins.post_draft import PostDraft
from blocksim.design.lock.cabins.station_block import StationBlock
from blocksim.design.lock.statements import line_end_after
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption
from blocksim.station.pulls import step_to
from blocksim.station.steps import Step
from blocksim.station.track import APPROACHED, Boundary, Section, Signal

TAIL_SEEN = pgettext("title", "the line is given back only when the train is seen to have cleared the overlap")
BY_TELEPHONE = pgettext("title", "neighbours agree on movements that no block field keeps apart")


class BlockSection(NamedTuple):
    """The line in one direction, from the signals of one post to a signal of its neighbour."""

    rows: tuple[ControlRow, ...]
    sender: str
    home: Signal
    receiver: str
    line: tuple[str, ...]
    """The plain track that all the rows end with."""


def block_sections(table: ControlTable, districts: Districts) -> list[BlockSection]:
    """Returns the lines between stations that can have a line block.

    All signals onto such a line are of one post, and the signal at its end is of another station.
    """
    leading_to: dict[Signal, list[ControlRow]] = defaultdict(list)
    for row in table.rows:
        home = table.machine.layout.signal_facing(row.way.exit)
        if home in table.rows_from and home and not home.shunt and len(home.places) == 1 and not row.signal.shunt:
            leading_to[home].append(row)
    sections = []
    for home, rows in leading_to.items():
        sender, *further = dict.fromkeys(map(districts.cabin, rows))
        receiver = districts.cabin_ahead(rows[0])
        if not further and not districts.are_one_station(sender, receiver):
            plain = takewhile(lambda piece: isinstance(table.station.named[piece], Section), reversed(rows[0].pieces))
            line = tuple(piece for piece in plain if all(piece in row.pieces for row in rows))
            sections.append(BlockSection(tuple(rows), sender, home, receiver, line))
    return sections


class LineBlock:
    """Adds the fields of the block sections to the posts, and says what is left to the rule book."""

    def __init__(
        self,
        table: ControlTable,
        districts: Districts,
        sections: list[BlockSection],
        station_block: StationBlock,
        posts: Mapping[str, PostDraft],
        new_line: Callable[[str], str],
    ) -> None:
        self._table, self._station, self._districts = table, table.station, districts
        self._station_block, self._posts, self._new_line = station_block, posts, new_line
        self._opposite: dict[BlockSection, BlockSection] = {}
        """The other direction of each single line."""
        for one, other in combinations(sections, 2):
            if (one.sender, one.receiver) == (other.receiver, other.sender) and set(one.line) & set(other.line):
                self._opposite.update({one: other, other: one})
        self.out_of_sight = {row: self._answered_for(section) for section in sections for row in section.rows}
        self.kept_from = {row: self._on_the_line(section) for section in sections for row in section.rows}
        self.assumptions: list[Assumption] = []
        starts = {section: self._add_section(section) for section in sections}
        for one, other in self._opposite.items():
            if sections.index(one) < sections.index(other):
                self._add_permission(one, other, starts)

    def _add_section(self, section: BlockSection) -> str:
        """Adds the two fields of a section, and returns the Anfangsfeld."""
        line = self._new_line(f"L{section.home.name}")
        sender, receiver = self._posts[section.sender], self._posts[section.receiver]
        title = f"Anfangsfeld → {section.receiver}"
        start = sender.add_field(
            f"Anf{section.receiver}", "Anfangsfeld", line, self._sending_levers(section), title=title
        )
        places = self._arrival(section.home)
        contact = self._station_block.contact_at(places, section.home.name.lower())
        levers = any_of(self._station_block.signal_levers(section.home))
        title = f"Endfeld ← {section.sender}"
        end = receiver.add_field(f"End{section.sender}", "Endfeld", line, levers, contact, title=title)
        # A rail contact tells that the tail has come into a piece, and not that it has left that.
        if overlap := sorted({self._table.unit[piece] for _, piece in places} & self.out_of_sight[section.rows[0]]):
            is_cleared = Not(any_of(Is(name, APPROACHED) for name in overlap))
            self.assumptions.append(Assumption(TAIL_SEEN, (Step("press", receiver.key_of(end)),), is_cleared))
        return start

    def _arrival(self, home: Signal) -> list[Boundary]:
        """Returns where a train is known to have left the line: past its route, unless others pass there as well."""
        places = [self._station_block.clearing_point(row) for row in self._table.rows_from[home]]
        is_own = all(row.signal is home for place in places for row in self._station_block.passing(place))
        return places if is_own else list(home.places)

    def _sending_levers(self, section: BlockSection) -> Condition:
        """Returns the signal levers that the Anfangsfeld locks. At a junction each counts only with its route."""
        block, signals = self._station_block, dict.fromkeys(row.signal for row in section.rows)
        is_junction = any(row not in section.rows for signal in signals for row in self._table.rows_from[signal])
        terms: list[Condition] = []
        for signal in signals:
            routes = [any_of(block.turned[row] for row in section.rows if row.signal is signal)] if is_junction else []
            terms += [all_of([lever, *routes]) for lever in block.signal_levers(signal)]
        return any_of(terms)

    def _add_permission(self, holder: BlockSection, other: BlockSection, starts: Mapping[BlockSection, str]) -> None:
        line = self._new_line(f"L{holder.home.name}{other.home.name}")
        for section, at_rest in ((holder, ""), (other, "blocked window red")):
            levers = any_of(self._station_block.turned[row] for row in section.rows)
            title = f"Erlaubnisfeld → {section.receiver}"
            post = self._posts[section.sender]
            post.add_field(
                f"Erl{section.receiver}", "Erlaubnisfeld", line, levers, starts[section], title=title, clauses=at_rest
            )

    def _on_the_line(self, section: BlockSection) -> tuple[ControlRow, ...]:
        """Returns the rows that the fields of a line keep apart: its own, and those of the other direction."""
        opposite = self._opposite.get(section)
        return section.rows + (opposite.rows if opposite else ())

    def _answered_for(self, section: BlockSection) -> set[str]:
        """Returns the track of a section, with its overlap, that no train can come into but by leave of its fields."""
        table, unit = self._table, self._table.unit
        governed = {*self._on_the_line(section), *table.rows_from[section.home]}
        used_otherwise = {unit[piece] for row in table.rows if row not in governed for piece in row.pieces}
        waited_in = {unit.get(row.place[0]) for row in table.rows if row.signal is not section.home}
        overlap = {unit[piece] for row in section.rows for _, piece in row.overlap} - waited_in
        return ({unit[piece] for piece in section.line} | overlap) - used_otherwise

    def _unguarded_conflicts(self) -> Iterator[tuple[ControlRow, ControlRow]]:
        """Yields each two rows of different stations that conflict, and that no field keeps apart."""
        cabin = self._districts.cabin
        for row in self._table.rows:
            for other in self._table.conflicts[row]:
                is_guarded = other in self.kept_from.get(row, ())
                if not is_guarded and not self._districts.are_one_station(cabin(row), cabin(other)):
                    yield row, other

    def agreements(self) -> Iterator[Assumption]:
        """Yields what neighbours must settle by telephone (Zugmeldung), since no rod reaches from one to the other."""
        turned = self._station_block.turned
        for row, other in self._unguarded_conflicts():
            in_use = self._station_block.in_use(other, for_overlap=True)
            yield Assumption(BY_TELEPHONE, (step_to(turned[row]),), Not(any_of(in_use)))

    def advice(self) -> Iterator[TrackAdvice]:
        """Yields a word on each line that has no line block, and on each conflict that is left to the telephone."""
        table = self._table
        with_points = {self._districts.cabin(row) for row in table.rows if row.points}
        leaving = (row for row in table.rows if not row.signal.shunt and self._districts.cabin(row) in with_points)
        for end in dict.fromkeys(filter(None, (line_end_after(self._station, row) for row in leaving))):
            cause = gettext("the line to {end} gets no line block, since the plan has no neighbour there", end=end.name)
            cure = gettext("add the signals at its far end, and a post that works them")
            yield TrackAdvice("", cause, cure, (end.name,), end.at, "no-line-block")
        for row, other in self._unguarded_conflicts():
            if table.rows.index(row) < table.rows.index(other):
                cause = gettext(
                    "{one} and {other} of different stations conflict at {place}, so the design has them agree",
                    one=row.signal.name,
                    other=other.signal.name,
                    place=table.conflicts[row][other].place,
                )
                cure = gettext("lay a section beyond the home signal that only trains from its line use")
                if row.signal.shunt or other.signal.shunt:
                    cure = gettext('lay a section inside the home signal, and end shunting there: "limit of shunt"')
                yield TrackAdvice("", cause, cure, (row.signal.name, other.signal.name), row.signal.at, "no-line-block")
