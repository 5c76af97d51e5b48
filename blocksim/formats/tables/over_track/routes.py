"""Writes the routes of a route list that is laid over a plan, with the table's locks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.imported_text import STYLE, bare, conflict_locks, needs, signed, title_of
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.over_track.plan import ANY_ROUTE, PartIndex, UnderlyingPlan
from blocksim.formats.tables.over_track.row_matching import ends_from
from blocksim.formats.tables.over_track.rows import LaidRow, LaidRows
from blocksim.language.writer import FULL, comment
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import And, Is, Not, any_of
from blocksim.station.design import Assumption
from blocksim.station.gear import SectionalRelease
from blocksim.station.layout import Layout
from blocksim.station.pulls import Pull, pulls
from blocksim.station.steps import Step
from blocksim.station.track import End, Route, Signal

CLEAR = "a signal is cleared only while the sections in its row of the table are clear"
_MOST_CONFLICTS = 1000
_MOST_ERRORS = 100


class RouteStatements:
    """The statements that a route list adds to a plan, and the findings about its locking as a whole."""

    def __init__(self, plan: UnderlyingPlan) -> None:
        self.plan = plan
        self.station = plan.station
        self.rows = LaidRows(plan)
        self.laid = {laid.name: laid for laid in self.rows.laid}
        self.conflicts = self._listed_conflicts()
        self.order = {name: index for index, name in enumerate(self.laid)}
        self.lever_in_table: dict[str, str] = {}
        """For each route, the route lever that its row names."""
        self.set_by: dict[str, Is] = {}
        """For each route that gets a lever of its own in the station, the position of that lever."""
        self.assumes = False
        self.signals_shown_by = Counter(when for signal in self.station.every(Signal) for _, when in signal.aspects)
        routes = [laid.route for laid in self.laid.values() if laid.route.path] + list(self.rows.given.values())
        others = [part for part in self.station.parts if not isinstance(part, Route)]
        self.layout = Layout(replace(self.station, parts=(*others, *routes)))
        self.clearing: dict[str, list[str]] = defaultdict(list)
        """For each signal, the routes that let it clear."""
        self.pulls: dict[str, list[Pull]] = {}
        for laid in self.laid.values():
            self._compare_passed(laid)
            for signal in self._signals(laid):
                self.clearing[signal].append(laid.name)

    def lines(self) -> list[str]:
        """Returns the statements, and records the findings in the table."""
        lines = list(self._levers())
        for laid in self.laid.values():
            lines += ["", *map(comment, laid.row.unread), *self._route(laid)]
        lines.append("")
        for signal, routes in self.clearing.items():
            pulled = self._lever_of(signal) or Is(signal, "clear")
            lines.append(STYLE.statement(Lock("needs", pulled, (any_of(Is(name, "set") for name in routes),))))
        self._report_missing_conflicts()
        self._report_ways_without_a_row()
        self._report_free_distants()
        self._check_sectional_release()
        if self.assumes:
            message = (
                f"it is assumed that {CLEAR}, and verdicts say where they rest on it; "
                'if neither track circuits nor the rule book see to that, delete those "assume" lines'
            )
            self.plan.remark(0, "warning", "assumed-clear", message)
        return lines

    def _listed_conflicts(self) -> dict[str, dict[str, None]]:
        """Returns for each route the conflicts that its row lists, as an ordered set."""
        naming = Naming()
        rows = {}
        seen = set()
        for laid in self.rows.laid:
            rows[naming.declare("route", laid.row.name)] = laid.name
            if laid.row.name in seen:
                self.rows.remark(laid, "error", "duplicate", f"is the second row named {laid.row.name}")
            seen.add(laid.row.name)
        found: dict[str, dict[str, None]] = {name: {} for name in self.laid}
        for laid in self.rows.laid:
            for original in laid.row.conflicts:
                other = rows.get(naming.find("route", original))
                if not other:
                    message = f"names {original}, but the table has no such route"
                    self.rows.remark(laid, "error", "unknown-name", message, original)
                elif other == laid.name:
                    self.rows.remark(laid, "warning", "needless-conflict", "names itself")
                else:
                    found[laid.name][other] = None
        return found

    def _compare_passed(self, laid: LaidRow) -> None:
        """Keeps of a row's signals those that its way passes, and reports the differences.

        A table may list all signals beside the way, but the route must not free those for the other direction.
        """
        passed = list(self.layout.passed(laid.route)) if laid.route.path else []
        if unworked := [signal for signal in passed if signal not in laid.passed]:
            message = f"passes {listed(unworked)}, which its row does not name, and so cannot clear"
            self.rows.remark(laid, "warning", "wrong-signal", message, *unworked)
        if laid.route.path and (others := [signal for signal in laid.passed if signal not in passed]):
            message = f"does not pass {listed(others)} in its direction, and so frees no such signal"
            self.rows.remark(laid, "warning", "wrong-signal", message, *others)
        laid.passed = [signal for signal in laid.passed if signal in passed]

    def _signals(self, laid: LaidRow) -> list[str]:
        """Returns the signals that a row lets clear."""
        signals = (self.station.part(name, Signal) for name in (laid.route.signal, *laid.passed) if name)
        return [signal.name for signal in signals if not signal.fixed]

    def _lever_of(self, signal: str) -> Is | None:
        """Returns the position of the lever that works this signal and no other, if there is such a lever."""
        if signal in self.station.levers:
            return Is(signal, "reversed")
        match self.station.part(signal, Signal).aspects:
            case [(_, Is() as when)] if when.part in self.station.levers and self.signals_shown_by[when] == 1:
                return when if when.state != "normal" and when.part not in self.laid else None
        return None

    def _levers(self) -> Iterator[str]:
        """Yields the route levers. Where the station cannot have one, a lock keeps its routes apart instead."""
        of_lever: dict[str, list[LaidRow]] = defaultdict(list)
        for laid in self.laid.values():
            if laid.row.lever and laid.row.lever != laid.row.name:
                of_lever[laid.row.lever].append(laid)
                self.lever_in_table[laid.name] = laid.row.lever
        in_plan = PartIndex("lever", self.station.levers.values())
        for original, routes in of_lever.items():
            names = [laid.name for laid in routes]
            row = routes[0].row.row
            if same := in_plan.named(original):
                message = f"lever {original} sets {listed(names)} in the table; it is not tied to {same[0]} of the plan"
                self.plan.remark(row, "warning", "unmatched-lever", message, original)
            can_be_positions = len(names) <= 2 and len({name.lower() for name in names}) == len(names)
            if can_be_positions and not same and not any(laid.given for laid in routes):
                yield self._route_lever(original, names)
            elif len(names) > 1:
                yield from self.plan.one_at_a_time(original, names, row)

    def _route_lever(self, original: str, routes: list[str]) -> str:
        """Returns the statement of a new lever that sets one route or two."""
        lever = Lever(self.plan.declare("lever", original))
        if len(routes) == 1:
            self.set_by[routes[0]] = bare(lever.name)
        else:
            lever = replace(lever, positions=tuple(routes))
            self.set_by.update((route, Is(lever.name, route)) for route in routes)
        return STYLE.statement(replace(lever, title=title_of(lever.name, original)))

    def _route(self, laid: LaidRow) -> Iterator[str]:
        """Yields the statement of a row's route, its locks and its assumptions. One with no way is only a lever."""
        name = laid.name
        if not laid.given:
            route = replace(laid.route, path=laid.written_path) if laid.end else Route(name)
            title = title_of(name, laid.row.name, laid.row.description)
            yield self.plan.sourced(replace(route, title=title, when=self.set_by.get(name)), laid.row.row)
        for other in self.conflicts[name]:
            if name not in self.conflicts[other]:
                self.rows.remark(
                    laid, "warning", "one-sided", f"lists {other} as a conflict, but not the reverse", other
                )
        locks = [
            needs(name, map(self._need, laid.points + laid.flank)),
            *conflict_locks(name, self.conflicts, self.order),
        ]
        yield from self.plan.locks(locks, laid.row.row)
        for assumption in self._sections_clear(laid):
            self.assumes = True
            yield self.plan.sourced(assumption, laid.row.row, FULL)

    def _need(self, lie: Is) -> Is:
        """Returns what a route's lock asks of points, or of a signal that protects its flank."""
        if lie.state == "stop" and lie.part in self.station.levers:
            return Is(lie.part, "normal")
        return signed(lie)

    def _sections_clear(self, laid: LaidRow) -> Iterator[Assumption]:
        """Yields the assumptions that nobody clears a row's signals while one of its sections is occupied.

        A table does not say whether track circuits or eyes see to this. So it is no lock, and verdicts name it.
        """
        if not laid.sections and not laid.overlap:
            return
        state = "locked" if self.station.fitted(SectionalRelease) else "occupied"
        taken = any_of(Is(name, state) for name in laid.sections + laid.overlap)
        for signal in self._signals(laid):
            if signal not in self.pulls:
                self.pulls[signal] = pulls(self.station, self.station.part(signal, Signal))
            for pull in self.pulls[signal]:
                if pull.lever.part == laid.name:  # To set the route is to clear the signal.
                    yield Assumption(CLEAR, (self._setting(laid.name) or pull.step,), Not(taken))
                elif pull.lever.part not in self.laid:
                    yield Assumption(CLEAR, (pull.step,), Not(And((Is(laid.name, "set"), taken))))

    def _setting(self, route: str) -> Step | None:
        """Returns the step that sets a route by its route lever, or None if it has none."""
        lever = self.set_by.get(route)
        if not lever:
            return None
        return Step("set", lever.part, lever.state) if lever.state else Step("reverse", lever.part)

    def _report_missing_conflicts(self) -> None:
        """Reports the pairs of routes that meet on the track, and that nothing in the table keeps apart."""
        locked = {name: self.rows.locked(laid) for name, laid in self.laid.items()}
        missing = [
            (name, other, place)
            for name, others in self.layout.conflicts.items()
            if name in self.laid
            for other, place in others.items()
            if self.order.get(other, -1) > self.order[name] and not self._are_apart(name, other, locked)
        ]
        for name, other, place in missing[:_MOST_CONFLICTS]:
            message = f"and {other} meet at {place}, but neither lists the other and no points keep them apart"
            self.rows.remark(self.laid[name], "error", "missing-conflict", message, other, place)
        if len(missing) > _MOST_CONFLICTS:
            message = f"{len(missing) - _MOST_CONFLICTS:,} more pairs of routes have this finding"
            self.plan.remark(0, "error", "missing-conflict", message)

    def _are_apart(self, name: str, other: str, locked: dict[str, set[Is]]) -> bool:
        """Tells whether the table keeps two routes apart: by a conflict, a common lever, or points."""
        if other in self.conflicts[name] or name in self.conflicts[other]:
            return True
        lying = {lie.part: lie.state for lie in locked[name]}
        on_one_lever = name in self.lever_in_table and self.lever_in_table[name] == self.lever_in_table.get(other)
        return on_one_lever or any(lying.get(lie.part, lie.state) != lie.state for lie in locked[other])

    def _report_ways_without_a_row(self) -> None:
        """Reports the signals at which no row starts, and the places that the track leads to but no row does."""
        covered: dict[str, set[str]] = defaultdict(set)
        for route in self.layout.station.every(Route):
            if self.layout.boundaries(route):
                for start, end in pairwise([route.signal, *self.layout.passed(route), self._end_of(route)]):
                    covered[start].add(end)
        for signal in self.station.every(Signal):
            if not signal.places or signal.fixed:
                continue
            if signal.name not in self.clearing:
                message = f"no row starts at signal {signal.name}, so nothing in the table locks it"
                self.plan.remark(0, "error", "no-row", message, signal.name)
                continue
            reached = ends_from(self.rows.track_from(signal), signal)
            if ends := [end for end in reached if end not in covered[signal.name] and not self._is_entry_only(end)]:
                message = f"the track leads from {signal.name} to {listed(ends, most=12)}, but no row was laid there"
                self.plan.remark(0, "warning", "no-row", message, signal.name, *ends)

    def _end_of(self, route: Route) -> str:
        """Returns the signal at the end of a route, or else what follows it, or else its last piece."""
        place = self.layout.exit(route)
        if not place:
            return route.path[-1].part
        signal = self.layout.signal_at.get(place) or self.layout.shunt_at.get(place)
        return signal.name if signal else place[1]

    def _check_sectional_release(self) -> None:
        """Raises InputError with the table's errors if the plan releases a route in sections that has no way.

        Such a station cannot be written, so the causes are all that can be given.
        """
        released = {name for release in self.station.fitted(SectionalRelease) for name in release.routes}
        unlaid = [name for name, laid in self.laid.items() if not laid.route.path and released & {name, ANY_ROUTE}]
        if unlaid:
            table = self.plan.table
            errors = sorted(remark for remark in set(table.remarks) if remark.severity == "error")[:_MOST_ERRORS]
            causes = (Diagnostic(error.kind, error.message, Location(table.file, error.row)) for error in errors)
            message = f"the plan has sectional release, which needs the way of {listed(unlaid, most=8)}"
            raise InputError(*causes, Diagnostic("wrong-track", message, Location(table.file), "mend the table first"))

    def _report_free_distants(self) -> None:
        for signal in self.station.every(Signal):
            if signal.announces and not signal.fixed and self._lever_of(signal.name):
                message = f"a route list does not lock the lever of distant {signal.name}; unless the plan does, write"
                cure = f'"shows clear when {signal.announces} clear" there'
                self.plan.remark(0, "warning", "no-row", f"{message} {cure}", signal.name)

    def _is_entry_only(self, name: str) -> bool:
        part = self.station.named[name]
        return isinstance(part, End) and part.entry and not part.exit
