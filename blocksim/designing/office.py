"""Boda's office and cabin: his Abb. 93 once for each signal, with the route freed by the train.

Only formulas are written. The signs are derived from them.
"""

from collections.abc import Callable, Iterator

from blocksim.designing import signalling
from blocksim.designing.control_table import ControlTable
from blocksim.designing.draft import Draft
from blocksim.designing.runs import Run
from blocksim.diagnostics import quoted
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.pulls import aspects_at_sight, pulls
from blocksim.station.track import APPROACHED, Points, Signal

ABOUT = (
    "Station block after Boda's Abb. 93. The office turns a route lever and blocks its signal field, which frees the "
    "cabin's. The cabin sets the points, turns the same route's lever and blocks the route field. Only now can the "
    "signal clear, and only once. After the train the cabin restores the signal and blocks its signal field; the train "
    "has released the office's key at a rail contact, and the office frees the route."
)
BEYOND = "a signal is cleared only when its overlap and flank are seen to be clear"
AT_SIGHT = "a train is sent at sight only when nothing comes across its way"


class _Group:
    """A signal's part of both instruments. Its names hide none of the user's, which the posts must speak of too."""

    def __init__(self, number: int, signal: Signal, runs: list[Run], fresh: Callable[[str], str]) -> None:
        self.signal, self.runs = signal, runs
        self.s, self.r, self.ts, self.tr = (fresh(f"{stem}{number}") for stem in ("ms", "mr", "Ts", "Tr"))
        self.slide, self.wire = fresh(f"Slide{number}"), fresh(f"L{number}")
        tags = {run: f"{number}" + f"_{index}" * (len(runs) > 1) for index, run in enumerate(runs, 1)}
        self.levers, self.wires = ({run: fresh(stem + tag) for run, tag in tags.items()} for stem in "kl")


def office(table: ControlTable, draft: Draft) -> None:
    _Office(table, draft).write()


class _Office:
    def __init__(self, table: ControlTable, draft: Draft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        fresh = table.names.fresh
        self._office, self._cabin = fresh("Office"), fresh("Cabin")
        self._groups = [_Group(number, *entry, fresh) for number, entry in enumerate(table.runs_from.items(), 1)]
        self._turned = {run: Is(f"{self._cabin}.{g.levers[run]}", "reversed") for g in self._groups for run in g.runs}
        ends = dict.fromkeys(run.leg.boundaries[-1] for run in table.runs)
        self._contacts = {end: fresh(f"K{number}") for number, end in enumerate(ends, 1)}

    def write(self) -> None:
        table, draft = self._table, self._draft
        draft.paragraph(ABOUT, (f"line {' '.join([group.wire, *group.wires.values()])}" for group in self._groups))
        contacts = (f"rail contact {name} from {one} to {other}" for (one, other), name in self._contacts.items())
        draft.paragraph("A train has cleared its route when its last axle has passed one of these.", contacts)
        for name, title, fit in (
            (self._office, "Station office", self._in_office),
            (self._cabin, "Cabin", self._in_cabin),
        ):
            body = [line for group in self._groups for line in (f"# Signal {group.signal.name}", *fit(group), "")]
            keys = ", ".join(key for group in self._groups for key in (group.ts, group.tr))
            draft.add(
                "",
                f"post {name} {quoted(title)} {{",
                *(line and f"  {line}" for line in body),
                f"  lock one of {keys}",
                "}",
            )
        for group in self._groups:
            draft.paragraph(f"Signal {group.signal.name}", [*self._locking(group), *self._operations(group)])
        draft.paragraph("Routes that conflict, although their points could lie for both.", self._exclusions())
        draft.paragraph("Distant signals", signalling.work_distants(table, draft, False))
        ends_on_points = any(isinstance(self._station.named[run.pieces[-1]], Points) for run in table.runs)
        rules = ["clear line", "put back", "keys", *["points"] * ends_on_points]
        rules += ["single line"] * any(map(table.opposing, table.runs))
        lines = [f"rule book {', '.join(rules)}", *(line for run in table.runs for line in self._looking(run))]
        draft.paragraph("There are no track circuits, so the signalman must see that the line is clear.", lines)
        signalling.assumptions(table, draft, lambda run, _: [self._turned[run]])

    def _fields(self, group: _Group, signal: str, route: str) -> Iterator[str]:
        name = group.signal.name
        yield f"field {group.s} {quoted(f'signal {name}')} {signal} window red"
        yield f"field {group.r} {quoted(f'routes from {name}')} {route} window white"
        yield f"key {group.ts} blocks {group.s}"
        yield f"key {group.tr} blocks {group.r}"
        yield from (f"lever {group.levers[run]} {quoted(run.name)} kind route" for run in group.runs)

    def _in_office(self, group: _Group) -> Iterator[str]:
        levers = ", ".join(group.levers.values())
        yield from self._fields(group, "free", "blocked")
        yield f"slide {group.slide} moved by {levers}"
        yield from [f"lock one of {levers}"] * (len(group.runs) > 1)
        yield f"lock {group.s} rod down needs {group.slide}"
        yield f"lock {group.r} rod up or {group.tr} down holds {group.slide}"
        yield f"lock {group.tr} down needs {group.s} rod up"
        contacts = {run: self._contacts[run.leg.boundaries[-1]] for run in group.runs}
        own = " or ".join(f"{group.levers[run]} and {contact} pressed" for run, contact in contacts.items())
        after = list(dict.fromkeys(contacts.values()))
        yield f"electric key lock on {group.tr} after {', '.join(after)}" + f" when {own}" * (len(after) > 1)

    def _in_cabin(self, group: _Group) -> Iterator[str]:
        yield from self._fields(group, "blocked", "free")
        yield f"slide {group.slide} moved by {', '.join(group.levers.values())}"
        yield f"lock {group.r} rod down needs {group.slide}"
        if levers := dict.fromkeys(f"{p.lever.part} {p.lever.state}" for p in pulls(self._station, group.signal)):
            yield f"repetition lock on {', '.join(levers)} until {group.r} blocked"

    def _locking(self, group: _Group) -> Iterator[str]:
        table, draft, cabin = self._table, self._draft, self._cabin
        for run in group.runs:
            turned = self._turned[run]
            yield from signalling.route_line(table, run, f"by {turned.part}")
            yield from draft.lock(run.is_set, "needs", table.needs(run))
            yield from draft.lock(turned, "needs", [run.is_set] * bool(run.given))
        pulled = signalling.own_lever(table, group.signal) or Is(group.signal.name, "clear")
        released = [
            Is(f"{cabin}.{group.s}", "rod up"),
            Is(f"{cabin}.{group.r}", "rod down"),
            Is(f"{cabin}.{group.tr}", "up"),
        ]
        yield from draft.lock(pulled, "needs", released)
        yield from signalling.aspect_locks(table, draft, group.signal, lambda run: [run.is_set])

    def _operations(self, group: _Group) -> Iterator[str]:
        name, wire = group.signal.name, group.wire
        posts = self._office, self._cabin
        for (one, other), deed in zip((posts, posts[::-1]), ("the office frees", "the cabin blocks"), strict=True):
            yield _operation(
                f"{deed} {name}", f"{one}.{group.ts}", f"{one}: c {group.s} {wire}; {other}: {wire} {group.s} E"
            )
        for run, own in group.wires.items():
            given = " and ".join(f"{post}.{group.levers[run]}" for post in posts)
            for (one, other), deed in zip((posts[::-1], posts), ("the cabin locks", "the office frees"), strict=True):
                formulas = f"{one}: c {group.r} {own}; {other}: {own} {group.r} E"
                yield _operation(f"{deed} {run.name}", f"{one}.{group.tr} with {given}", formulas)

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


def _operation(title: str, key: str, formulas: str) -> str:
    return f"operation {quoted(title)} by {key} {{ {formulas} }}"
