"""A lever frame without route levers. Signal levers lock the points, on condition of the facing points before them.

Once a signal lever is back, electric locks hold the way. A track circuit cannot tell which way a train runs, so they
go by how the points lie.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import takewhile

from blocksim.design.control_table.rows import Run
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock import common_lines
from blocksim.design.lock.draft import Draft
from blocksim.design.lock.numbering import number_levers
from blocksim.design.lock.ways import narrowed
from blocksim.station.conditions import Condition, Is, all_of, any_of, atoms, conjuncts
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import Boundary, Points, Signal

ABOUT = (
    "The locking of a lever frame. Throw the points and pull the signal lever; put it back behind the train. Track "
    "circuits hold the points ahead of a train, and keep a signal lever normal while its line is not clear."
)
_OTHER_WAY = {"normal": "reversed", "reversed": "normal"}


def frame(table: ControlTable, draft: Draft) -> None:
    _Frame(table, draft).write()


class _Frame:
    def __init__(self, table: ControlTable, draft: Draft) -> None:
        self._table, self._draft, self._station = table, draft, table.station
        self._choices: dict[Run, list[Condition]] = {}
        self._timers = {s: table.timer(s) for s in table.runs_from if table.needs_approach_locking(s)}
        self._direction_lines, self._directions = common_lines.direction_relays(table)
        self._through: dict[str, list[tuple[Run, int]]] = defaultdict(list)
        for run in table.runs:
            for index, piece in enumerate(run.pieces):
                self._through[table.movements.unit[piece]].append((run, index))

    def write(self) -> None:
        table, draft = self._table, self._draft
        draft.paragraph(
            ABOUT, [*number_levers(table, draft), *self._direction_lines] or [""] * (not self._station.all_locks)
        )
        for signal, runs in table.runs_from.items():
            locks = list(self._points_locks(self._pulled(signal), runs, [], []))
            draft.paragraph(f"Signal {signal.name}", [*self._routes(signal, runs), *locks, *self._signal(signal, runs)])
        draft.paragraph("Signals that conflict, although their points could lie for both.", self._exclusions())
        draft.paragraph("Distant signals", common_lines.work_distants(table, draft, False))
        draft.paragraph(
            "Points stay as they lie under a train, and before one that no signal will stop.", self._holding()
        )
        unreplaced = any(not (s.replaced or s.shunt) and pulls(self._station, s) for s in table.runs_from)
        draft.paragraph("The arms stay off until their levers go back.", ["rule book put back"] * unreplaced)
        common_lines.assumptions(table, draft, self._taken)

    def _pulled(self, signal: Signal) -> Condition:
        return common_lines.own_lever(self._table, signal) or Is(signal.name, "clear")

    def _points_locks(
        self, pulled: Condition, runs: list[Run], chosen: list[Condition], stated: list[Is]
    ) -> Iterator[str]:
        """For the runs that are left once some facing points lie as `chosen`."""
        draft, when = self._draft, all_of(chosen) if chosen else None
        needs = {run: [need for need in self._table.needs(run) if need not in stated] for run in runs}
        common = [need for need in needs[runs[0]] if all(need in own for own in needs.values())]
        yield from draft.lock(pulled, "needs", common, when)
        lies = [{lie.part: lie for lie in run.lies} for run in runs]
        forks = (part for part in lies[0] if all(part in own for own in lies) and len({own[part] for own in lies}) > 1)
        if not (fork := next(forks, "")):
            rest = {run: [need for need in own if need not in common] for run, own in needs.items()}
            self._choices.update((run, [*chosen, *(own if runs[1:] else ())]) for run, own in rest.items())
            if runs[1:] and all(rest.values()):
                yield from draft.lock(pulled, "needs", [any_of(map(all_of, rest.values()))], when)
                yield from draft.lock(pulled, "holds", (self._lever(n) for own in rest.values() for n in own), when)
            return
        branches: dict[Is, list[Run]] = defaultdict(list)
        for run, own in zip(runs, lies, strict=True):
            branches[own[fork]].append(run)
        if len(branches) <= len(self._station.part(fork, Points).positions):
            yield from draft.lock(pulled, "needs", [any_of(branches)], when)
        yield from draft.lock(pulled, "holds", [self._lever(Is(fork, ""))], when)
        for lie, branch in branches.items():
            same = [need for run in branch for need in needs[run] if self._table.is_same(need, lie)]
            yield from self._points_locks(pulled, branch, [*chosen, lie], [*stated, *common, *same])

    def _lever(self, need: Is) -> Is:
        part = self._station.named[need.part]
        return Is(lever_of(part), "") if isinstance(part, Points) else need

    def _routes(self, signal: Signal, runs: list[Run]) -> Iterator[str]:
        """They only name the movements, and say what protects each."""
        for run in runs:
            is_set = all_of([self._pulled(signal), *self._choices[run]])
            yield from common_lines.route_line(self._table, run, f"when {self._draft.say(is_set)}")
            if self._has_route_lever(run):
                yield from self._draft.lock(is_set, "needs", [run.is_set])
                yield from self._draft.lock(run.is_set, "needs", self._table.needs(run))

    def _has_route_lever(self, run: Run) -> bool:
        """A route of the user's may have one, or follow its signal lever as ours do."""
        named = {atom.part for atom in atoms(run.given.when)} if run.given and run.given.when else set()
        return bool(run.given) and named.isdisjoint(pull.lever.part for pull in pulls(self._station, run.signal))

    def _signal(self, signal: Signal, runs: list[Run]) -> Iterator[str]:
        table, lever = self._table, common_lines.own_lever(self._table, signal)
        yield from common_lines.aspect_locks(table, self._draft, signal, self._choices.__getitem__)
        if signal in self._timers and self._timers[signal] not in self._station.named:
            yield f"timed release {self._timers[signal]} after {signal.name}"
        for run in runs:
            for showing, at_sight in common_lines.showings(table, signal):
                dangers, chosen = self._dangers(run, at_sight), self._choices[run]
                yield from common_lines.keeping_at_stop(self._draft, lever, showing, chosen, dangers, "track circuits")

    def _exclusions(self) -> Iterator[str]:
        for run, others in self._table.exclusions():
            own = all_of([self._pulled(run.signal), *self._choices[run]])
            rivals = [o for o in others if o.signal is not run.signal]
            yield from self._draft.lock(
                own, "excludes", (all_of([self._pulled(o.signal), *self._choices[o]]) for o in rivals)
            )
            yield from self._draft.lock(
                run.is_set, "excludes", (o.is_set for o in others if any(map(self._has_route_lever, (run, o))))
            )

    def _coming(self, run: Run, index: int, clear: Collection[str] = ()) -> Iterator[Condition]:
        """That a train on the run is bound for one of its pieces, from no further back than what is `clear`."""
        unit, lies = self._table.movements.unit, list[Condition]()
        for step in takewhile(lambda step: unit[step.part] not in clear, reversed(run.leg.path[:index])):
            lies = [step, *lies] if step.state else lies
            if unit[step.part] != unit[run.pieces[index]]:
                yield all_of([Is(unit[step.part], "occupied"), *lies])

    def _surprised(self, run: Run, index: int) -> list[Condition]:
        """That a train may be unable to stop at the run's signal, and would come to one of its pieces."""
        lies = (step for step in run.leg.path[:index] if step.state)
        return [all_of([Is(self._timers[run.signal], "running"), *lies])] if run.signal in self._timers else []

    def _arriving(self, run: Run, clear: Collection[str] = ()) -> list[Condition]:
        """That its train has not yet stopped."""
        unit, last = self._table.movements.unit, len(run.pieces) - 1
        if last or run.place[0] not in unit:
            return list(self._coming(run, last, clear))
        return [all_of(Is(unit[piece], "occupied") for piece in run.place)] * (unit[run.place[0]] not in clear)

    def _dangers(self, run: Run, at_sight: bool) -> list[Condition]:
        table = self._table
        clear = table.must_be_clear(run, at_sight)
        own = [table.movements.unit[piece] for piece in run.pieces]
        found: list[Condition] = [Is(name, "occupied") for name in clear]
        for name in dict.fromkeys([*own, *clear]):
            for other, index in self._through[name]:
                if self._can_lie(run, other.leg.path[index]):
                    found += self._coming(other, index, clear)
        taken = {rival for boundary in run.leg.boundaries for rival in (boundary, *table.movements.rivals[boundary])}
        for other in (other for other in table.runs if other.place != run.place):
            shared = next((index for index, entry in enumerate(other.leg.boundaries) if entry in taken), None)
            if shared is not None and self._can_lie(run, other.leg.path[shared]):
                found += self._surprised(other, shared)
        found += (term for other in table.overruns(run) for term in self._arriving(other, clear))
        for entry in () if at_sight else table.opposing(run):
            found += [self._directions[entry], *self._bound_for(entry, clear)]
        return self._possible(run, found)

    def _bound_for(self, entry: Boundary, clear: list[str]) -> Iterator[Condition]:
        for other, index in self._through[self._table.movements.unit[entry[1]]]:
            if other.leg.boundaries[index] == entry:
                yield from self._coming(other, index, clear)

    def _can_lie(self, run: Run, term: Condition) -> bool:
        is_lie = isinstance(term, Is) and term.state not in ("", "occupied", "running", "forward", "backward")
        return not (isinstance(term, Is) and is_lie) or narrowed(self._station, run.setting, term) is not None

    def _possible(self, run: Run, terms: list[Condition]) -> list[Condition]:
        """Without those that the run's own points rule out, and without saying how those lie."""
        own = {*run.lies, *run.flank, *run.beyond}
        parts = (conjuncts(term) for term in terms)
        return _simplified(
            [[x for x in part if x not in own] for part in parts if all(self._can_lie(run, x) for x in part)]
        )

    def _holding(self) -> Iterator[str]:
        table, unit = self._table, self._table.movements.unit
        kept: dict[Is, list[Condition]] = defaultdict(list)
        for run in table.runs:
            held = [(self._lever(lie), lie.part) for lie in run.lies]
            held += [(lever, piece) for need, piece in run.gear if (lever := common_lines.holding(table, need))]
            for lever, piece in held:
                for index in (index for index, name in enumerate(run.pieces) if name == piece):
                    kept[lever] += [
                        Is(unit[piece], "occupied"),
                        *self._coming(run, index),
                        *self._surprised(run, index),
                    ]
        for lever, terms in kept.items():
            yield from self._draft.lock(
                any_of(_simplified(list(map(conjuncts, terms)))), "holds", [lever], title="route holding"
            )

    def _taken(self, run: Run, overlap: bool) -> list[Condition]:
        timed = [Is(self._timers[run.signal], "running"), *self._choices[run]] if run.signal in self._timers else []
        return [run.is_set, *(self._arriving(run) if overlap else [all_of(timed)] * bool(timed))]


def _simplified(alternatives: list[list[Condition]]) -> list[Condition]:
    """Two that differ only in how one set of points lies become one, and none stays that another takes in."""
    found = {frozenset(terms): terms for terms in alternatives}
    for terms in (pending := list(found.values())):
        for lie in (term for term in terms if isinstance(term, Is) and term.state in _OTHER_WAY):
            rest = [term for term in terms if term != lie]
            if frozenset([*rest, Is(lie.part, _OTHER_WAY[lie.state])]) in found and frozenset(rest) not in found:
                found[frozenset(rest)] = rest
                pending.append(rest)
    alike: dict[Condition, list[frozenset[Condition]]] = defaultdict(list)
    for key, terms in found.items():
        alike[terms[0]].append(key)
    return [all_of(terms) for key, terms in found.items() if not any(other < key for other in alike[terms[0]])]
