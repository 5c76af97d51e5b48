"""Boda's office and cabin: his Abb. 93 once for each signal, with the route freed by the train."""

from collections.abc import Iterator

from blocksim.base.diagnostics import quoted
from blocksim.design.control_table.rows import Run
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import common_lines
from blocksim.design.lock.draft import Draft
from blocksim.design.lock.instruments import Instruments
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.track import APPROACHED, Points

ABOUT = (
    "Station block after Boda's Abb. 93. The office turns a route lever and blocks its signal field, which frees the "
    "cabin's. The cabin sets the points, turns the same route's lever and blocks the route field. Only now can the "
    "signal clear, and only once. After the train the cabin restores the signal and blocks its signal field; the train "
    "has released the office's key at a rail contact, and the office frees the route."
)
BEYOND = "a signal is cleared only when its overlap and flank are seen to be clear"
PUT_BACK = "a shunt signal is put back behind each movement"
AT_SIGHT = "a train is sent at sight only when nothing comes across its way"


def office(table: ControlTable, draft: Draft) -> None:
    _Office(table, draft).write()


class _Office:
    def __init__(self, table: ControlTable, draft: Draft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        fresh = table.names.fresh
        self._office, self._cabin = fresh("Office"), fresh("Cabin")
        self._groups = [
            Instruments(number, *entry, (self._office, self._cabin), fresh)
            for number, entry in enumerate(table.runs_from.items(), 1)
        ]
        self._turned = {run: Is(f"{self._cabin}.{g.levers[run]}", "reversed") for g in self._groups for run in g.runs}
        ends = dict.fromkeys(run.leg.boundaries[-1] for run in table.runs)
        self._contacts = {end: fresh(f"K{number}") for number, end in enumerate(ends, 1)}

    def write(self) -> None:
        table, draft = self._table, self._draft
        draft.paragraph(ABOUT, (group.line() for group in self._groups))
        contacts = (f"rail contact {name} from {one} to {other}" for (one, other), name in self._contacts.items())
        draft.paragraph("A train has cleared its route when its last axle has passed one of these.", contacts)
        for name, title, fit in (
            (self._office, "Station office", self._in_office),
            (self._cabin, "Cabin", self._in_cabin),
        ):
            body = [
                line
                for group in self._groups
                for line in (f"# Signal {group.signal.name}", *fit(group), *group.signs[name], "")
            ]
            keys = ", ".join(key for group in self._groups for key in (group.ts, group.tr))
            draft.add(
                "",
                f"post {name} {quoted(title)} {{",
                *(line and f"  {line}" for line in body),
                f"  lock one of {keys}",
                "}",
            )
        for group in self._groups:
            draft.paragraph(f"Signal {group.signal.name}", [*self._locking(group), *group.operations()])
        draft.paragraph("Routes that conflict, although their points could lie for both.", self._exclusions())
        draft.paragraph("Distant signals", common_lines.work_distants(table, draft, False))
        ends_on_points = any(isinstance(self._station.named[run.pieces[-1]], Points) for run in table.runs)
        rules = ["clear line", "put back", "keys", *["points"] * ends_on_points]
        rules += ["single line"] * any(map(table.opposing, table.runs))
        lines = [f"rule book {', '.join(rules)}", *(line for run in table.runs for line in self._looking(run))]
        discs = (signal for signal in table.runs_from if signal.shunt and not signal.replaced)
        lines += [draft.assume(PUT_BACK, f"pass {disc.name}", Not(Is(disc.name, "passed"))) for disc in discs]
        draft.paragraph("There are no track circuits, so the signalman must see that the line is clear.", lines)
        common_lines.assumptions(table, draft, lambda run, _: [self._turned[run]])

    def _in_office(self, group: Instruments) -> Iterator[str]:
        levers = ", ".join(group.levers.values())
        yield from group.fittings(self._office)
        yield f"slide {group.slide} moved by {levers}"
        yield from [f"lock one of {levers}"] * (len(group.runs) > 1)
        yield f"lock {group.s} rod down needs {group.slide}"
        yield f"lock {group.r} rod up or {group.tr} down holds {group.slide}"
        yield f"lock {group.tr} down needs {group.s} rod up"
        causes = (f"{self._contacts[run.leg.boundaries[-1]]} when {self._turned[run].part}" for run in group.runs)
        yield f"electric key lock on {group.tr} after {', '.join(causes)}"

    def _in_cabin(self, group: Instruments) -> Iterator[str]:
        yield from group.fittings(self._cabin)
        yield f"slide {group.slide} moved by {', '.join(group.levers.values())}"
        yield f"lock {group.r} rod down needs {group.slide}"
        if levers := dict.fromkeys(f"{p.lever.part} {p.lever.state}" for p in pulls(self._station, group.signal)):
            yield f"repetition lock on {', '.join(levers)} until {group.r} blocked"

    def _locking(self, group: Instruments) -> Iterator[str]:
        table, draft, cabin = self._table, self._draft, self._cabin
        for run in group.runs:
            turned = self._turned[run]
            yield from common_lines.route_line(table, run, f"by {turned.part}")
            yield from draft.lock(run.is_set, "needs", table.needs(run))
            yield from draft.lock(turned, "needs", [run.is_set] * bool(run.given))
        pulled = common_lines.own_lever(table, group.signal) or Is(group.signal.name, "clear")
        released = [
            Is(f"{cabin}.{group.s}", "rod up"),
            Is(f"{cabin}.{group.r}", "rod down"),
            Is(f"{cabin}.{group.tr}", "up"),
        ]
        yield from draft.lock(pulled, "needs", released)
        yield from common_lines.aspect_locks(table, draft, group.signal, lambda run: [run.is_set])

    def _exclusions(self) -> Iterator[str]:
        for run, others in self._table.exclusions():
            yield from self._draft.lock(run.is_set, "excludes", (other.is_set for other in others))

    def _looking(self, run: Run) -> Iterator[str]:
        """What the usual rule about a clear line leaves out."""
        table, signal = self._table, run.signal
        own = {table.movements.unit[piece] for piece in run.pieces}
        for pull in pulls(self._station, signal):
            at_sight = signal.shunt or pull.aspect in aspects_at_sight(self._station, signal)
            names = [name for name in table.must_be_clear(run, at_sight) if at_sight or name not in own]
            if dangers := [Is(name, APPROACHED) for name in names]:
                chosen: list[Condition] = [run.is_set] * (len(table.runs_from[signal]) > 1)
                yield self._draft.assume(
                    AT_SIGHT if at_sight else BEYOND, pull.step, Not(all_of([*chosen, any_of(dangers)]))
                )
