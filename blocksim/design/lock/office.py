"""Boda's office and cabin: his Abb. 93 once for each signal, with the route freed by the train."""

from collections.abc import Callable, Iterator

from blocksim.base.messages import gettext, pgettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import looking, signals
from blocksim.design.lock.assumptions import add_assumptions
from blocksim.design.lock.draft import DesignDraft
from blocksim.design.lock.instruments import SignalInstruments
from blocksim.design.lock.statements import excludes, holds, needs, titled_route
from blocksim.language import writer
from blocksim.station.apparatus import KeyLock, Lock, RepetitionLock, Slide, Stated
from blocksim.station.conditions import Condition, Is, any_of
from blocksim.station.pulls import pulls
from blocksim.station.track import APPROACHED, RailContact

ABOUT = (
    "Station block after Boda's Abb. 93. The office turns a route lever and blocks its signal field, which frees the "
    "cabin's. The cabin sets the points, turns the same route's lever and blocks the route field. Only now can the "
    "signal clear, and only once. After the train the cabin restores the signal and blocks its signal field; the train "
    "has released the office's key at a rail contact, and the office frees the route."
)


def design_office(table: ControlTable, draft: DesignDraft) -> None:
    """Adds to the draft an office and a cabin, with the routes and locks that meet the table in Boda's manner."""
    _OfficeDesign(table, draft).write()


def leave_fail_safe_open(draft: DesignDraft) -> None:
    cause = gettext("nothing in Boda's manner puts a signal back when a vehicle turns up or points are out of place")
    draft.leave_open("fail-safe", cause, gettext("choose the manner plant"))


class _OfficeDesign:
    def __init__(self, table: ControlTable, draft: DesignDraft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        fresh = draft.names.fresh
        self._office, self._cabin = fresh("Office"), fresh("Cabin")
        self._instruments: list[SignalInstruments] = []
        self._turned: dict[ControlRow, Is] = {}
        """For each row, the condition that the cabin has turned its route lever."""
        for number, rows in enumerate(table.rows_from.values(), 1):
            instruments = SignalInstruments.named(number, rows, self._office, self._cabin, fresh)
            self._instruments.append(instruments)
            for row, route in zip(rows, instruments.routes, strict=True):
                self._turned[row] = Is(f"{self._cabin}.{route.lever}", "reversed")
        ends = dict.fromkeys(row.way.boundaries[-1] for row in table.rows)
        self._contacts = {end: RailContact(fresh(f"K{number}"), (end,)) for number, end in enumerate(ends, 1)}

    def write(self) -> None:
        table, draft = self._table, self._draft
        draft.paragraph(ABOUT, (instruments.lines() for instruments in self._instruments))
        about_contacts = "A train has cleared its route when its last axle has passed one of these."
        draft.paragraph(about_contacts, self._contacts.values())
        draft.add(self._post(self._office, pgettext("title", "Station office"), self._in_office))
        draft.add(self._post(self._cabin, pgettext("title", "Cabin"), self._in_cabin))
        for instruments in self._instruments:
            statements = [*self._locking(instruments), *instruments.operations()]
            draft.paragraph(f"Signal {instruments.signal.name}", statements)
        exclusions = (excludes(row.is_set, (other.is_set for other in others)) for row, others in table.exclusions())
        draft.paragraph("Routes that conflict, although their points could lie for both.", exclusions)
        signals.work_distants(draft, trains_replace_signals=False)
        draft.paragraph(looking.ABOUT, looking.Looking(table, {row: row.is_set for row in table.rows}).rule_book())
        add_assumptions(table, draft, self._in_use)
        leave_fail_safe_open(draft)

    def _in_use(self, row: ControlRow, for_overlap: bool) -> list[Condition]:
        ahead = self._table.signal_before_overlap(row)
        return [self._turned[row], Is(ahead, APPROACHED)] if for_overlap and ahead else [self._turned[row]]

    def _post(self, name: str, title: str, locks_of: Callable[[SignalInstruments], Iterator[Stated]]) -> str:
        body: list[str] = []
        keys: list[Condition] = []
        for instruments in self._instruments:
            body += [writer.comment(f"Signal {instruments.signal.name}"), *instruments.fittings(name)]
            body += [*map(writer.write, locks_of(instruments)), *instruments.signs[name], ""]
            keys += [Is(instruments.signal_field.key, ""), Is(instruments.route_field.key, "")]
        return writer.post_block(name, [*body, writer.write(Lock("one of", None, tuple(keys)))], title)

    def _in_office(self, instruments: SignalInstruments) -> Iterator[Stated]:
        """Yields the slide and the locks that the office has for one signal."""
        signal_field, route_field = instruments.signal_field, instruments.route_field
        slide, key_down = Is(instruments.slide, ""), Is(route_field.key, "down")
        levers = tuple(Is(route.lever, "") for route in instruments.routes)
        yield Slide(instruments.slide, levers)
        if len(levers) > 1:
            yield Lock("one of", None, levers)
        yield needs(Is(signal_field.name, "rod down"), [slide])
        yield holds(any_of([Is(route_field.name, "rod up"), key_down]), [slide])
        yield needs(key_down, [Is(signal_field.name, "rod up")])
        (contact, when), *further = (
            (self._contacts[row.way.boundaries[-1]].name, Is(self._turned[row].part, ""))
            for row in self._table.rows_from[instruments.signal]
        )
        yield KeyLock("", "electric", route_field.key, (contact,), when, tuple(further))

    def _in_cabin(self, instruments: SignalInstruments) -> Iterator[Stated]:
        """Yields the slide and the locks that the cabin has for one signal."""
        route_field = instruments.route_field.name
        yield Slide(instruments.slide, tuple(Is(route.lever, "") for route in instruments.routes))
        yield needs(Is(route_field, "rod down"), [Is(instruments.slide, "")])
        if levers := dict.fromkeys(pull.lever for pull in pulls(self._station, instruments.signal)):
            yield RepetitionLock("", tuple(levers), route_field)

    def _locking(self, instruments: SignalInstruments) -> Iterator[Stated | str]:
        """Yields the routes from a signal, and the locks between them, the points, the signal and the fields."""
        table, cabin, signal = self._table, self._cabin, instruments.signal
        for row in table.rows_from[signal]:
            if not row.route:
                yield self._draft.written(titled_route(self._station, row, self._turned[row]), by=True)
            yield needs(row.is_set, table.to_be_locked(row))
            if row.route:
                yield needs(self._turned[row], [row.is_set])
        released = [
            Is(f"{cabin}.{instruments.signal_field.name}", "rod up"),
            Is(f"{cabin}.{instruments.route_field.name}", "rod down"),
            Is(f"{cabin}.{instruments.route_field.key}", "up"),
        ]
        yield needs(signals.pulled(self._station, signal), released)
        yield from signals.aspect_locks(table, signal, lambda row: [row.is_set])
