"""What a signalman must see for himself where there are no track circuits, as assumptions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from blocksim.base.messages import pgettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.statements import left_alone, lever_keeping, lever_to_hold
from blocksim.language import writer
from blocksim.language.rule_book import RULES
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Assumption
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.steps import Step
from blocksim.station.track import APPROACHED, OBSTRUCTED, OPPOSED, Points, Signal

ABOUT = "There are no track circuits, so the signalman must see that the line is clear."
BEYOND = pgettext("title", "a signal is cleared only when its overlap and flank are seen to be clear")
UP_TO_THE_LINE = pgettext(
    "title", "a signal onto a block section is cleared only when the way to that is seen to be clear"
)
SEEN_TO_STAND = pgettext("title", "an overlap is given away only when its train is seen to stand")
ACCEPTED = pgettext("title", "a train is sent to a neighbour only when he has accepted it, with room for it there")
LEFT_ALONE = pgettext("title", "gates and bolts at the end of a route are left alone until the train has passed them")
PUT_BACK = pgettext("title", "a shunt signal is put back behind each movement")
AT_SIGHT = pgettext("title", "a train is sent at sight only when nothing comes across its way")


class Looking:
    """The rule book for the rows of a table.

    `in_use` tells for each row that it is the one for which its signal is worked. Of a row that leads onto a block
    section, `out_of_sight` is the track that the line block answers for, so that nothing is assumed of it, nor
    of the rows that it is `kept_from`.
    """

    def __init__(
        self,
        table: ControlTable,
        in_use: Mapping[ControlRow, Is],
        out_of_sight: Mapping[ControlRow, Collection[str]] | None = None,
        kept_from: Mapping[ControlRow, Collection[ControlRow]] | None = None,
    ) -> None:
        self._table, self._station = table, table.station
        self._in_use, self._out_of_sight, self._kept_from = in_use, out_of_sight or {}, kept_from or {}

    def rule_book(self) -> Iterator[Stated | str]:
        """Yields what the signalman must keep to in the place of track circuits."""
        rows = self._table.rows
        rules = ["put back", "keys"] if self._out_of_sight else ["clear line", "put back", "keys"]
        if any(isinstance(self._station.named[row.pieces[-1]], Points) for row in rows):
            rules.append("points")
        if any(row.opposing for row in rows) and not self._out_of_sight:
            rules.append("single line")
        yield writer.rule_book(*rules)
        for signal in self._table.rows_from if self._out_of_sight else ():
            yield from self._looking_along(signal)
        for row in rows:
            yield from self._looking_further(row)
        yield from self._waiting_for_trains_to_stop()
        for signal in self._table.rows_from:
            if signal.shunt and not signal.replaced:
                yield Assumption(PUT_BACK, (Step("pass", signal.name),), Not(Is(signal.name, "passed")))

    def _waiting_for_trains_to_stop(self) -> Iterator[Assumption]:
        """Yields the assumptions that keep each overlap, once its route is freed, until the train is seen to stand."""
        table, station = self._table, self._station
        running_up: dict[Is, list[Condition]] = defaultdict(list)
        for row in table.rows:
            overrun = (other for other in table.overruns(row) if other not in self._kept_from.get(row, ()))
            ahead = filter(None, map(table.signal_before_overlap, overrun))
            if moving := [Is(name, APPROACHED) for name in ahead]:
                steps = tuple(dict.fromkeys(pull.step for pull in pulls(station, row.signal)))
                if steps:
                    yield Assumption(SEEN_TO_STAND, steps, Not(all_of([*self._chosen(row), any_of(moving)])))
            if name := table.signal_before_overlap(row):
                for lie in row.overlap_lies:
                    running_up[lever_keeping(station, lie)].append(Is(name, APPROACHED))
        for lever, terms in running_up.items():
            yield left_alone(SEEN_TO_STAND, lever, terms)

    def gear_at_route_ends(self) -> Iterator[Assumption]:
        """Yields the assumptions for gates and bolts on the last piece of a row, where its route is freed."""
        needs = (need for row in self._table.rows for need in row.gear if need.piece == row.pieces[-1])
        for need in dict.fromkeys(needs):
            if lever := lever_to_hold(self._station, need):
                yield left_alone(LEFT_ALONE, lever, [Is(need.piece, APPROACHED)])

    def _chosen(self, row: ControlRow) -> list[Condition]:
        """Returns what tells a row from the others of its signal."""
        return [self._in_use[row]] if len(self._table.rows_from[row.signal]) > 1 else []

    def _looking_along(self, signal: Signal) -> Iterator[Assumption]:
        """Yields the usual rules about a clear line and a single line for a signal, as far as it is in sight."""
        at_sight = aspects_at_sight(self._station, signal)
        steps = tuple(pull.step for pull in pulls(self._station, signal) if pull.aspect not in at_sight)
        rows = self._table.rows_from[signal]
        if signal.shunt or not steps:
            return
        if self._out_of_sight.keys().isdisjoint(rows):
            yield Assumption(RULES["clear line"].title, steps, Not(Is(signal.name, OBSTRUCTED)))
            if any(row.opposing for row in rows):
                yield Assumption(RULES["single line"].title, steps, Not(Is(signal.name, OPPOSED)))
            return
        for row in rows:
            on_path = {self._table.unit[piece] for piece in row.pieces}
            title = UP_TO_THE_LINE if row in self._out_of_sight else RULES["clear line"].title
            yield from self._seen_clear(title, steps, row, [name for name in row.must_be_clear if name in on_path])
            opposing = dict.fromkeys(self._table.unit[piece] for _, piece in row.opposing)
            yield from self._seen_clear(ACCEPTED, steps, row, opposing)

    def _looking_further(self, row: ControlRow) -> Iterator[Assumption]:
        """Yields the assumptions for the track that the usual rule about a clear line leaves out."""
        table, signal = self._table, row.signal
        on_path = {table.unit[piece] for piece in row.pieces}
        beside_path = tuple(name for name in row.must_be_clear if name not in on_path)
        for pull in pulls(self._station, signal):
            at_sight = signal.shunt or pull.aspect in aspects_at_sight(self._station, signal)
            title, track = (AT_SIGHT, row.must_be_clear_at_sight) if at_sight else (BEYOND, beside_path)
            yield from self._seen_clear(title, (pull.step,), row, track)

    def _seen_clear(
        self, title: str, steps: tuple[Step, ...], row: ControlRow, track: Collection[str]
    ) -> Iterator[Assumption]:
        if in_sight := [name for name in track if name not in self._out_of_sight.get(row, ())]:
            danger = any_of(Is(name, APPROACHED) for name in in_sight)
            yield Assumption(title, steps, Not(all_of([*self._chosen(row), danger])))
