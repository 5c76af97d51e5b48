"""Writes the routes of a route list that is laid over a plan, with the table's locks."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed, quoted
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.over_track.plan import ANY_ROUTE, Index, Plan
from blocksim.formats.tables.over_track.rows import Laid, Rows
from blocksim.formats.tables.over_track.ways import ends_from
from blocksim.formats.tables.statements import titled
from blocksim.language.printer import print_lie
from blocksim.station.conditions import Is, spell
from blocksim.station.gear import SectionalRelease
from blocksim.station.layout import Layout
from blocksim.station.pulls import Pull, pulls
from blocksim.station.track import End, Route, Signal

CLEAR = "a signal is cleared only while the sections in its row of the table are clear"
_MOST_CONFLICTS = 1000
_MOST_ERRORS = 100


class Routes:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.station, self.rows = plan, plan.station, Rows(plan)
        self.laid = {laid.name: laid for laid in self.rows.laid}
        self.listed = self._listed()
        self.order = {name: index for index, name in enumerate(self.laid)}
        self.worked: dict[str, str] = {}
        self.setting: dict[str, str] = {}
        self.lever: dict[str, str] = {}
        self.assumes = False
        self.pulled = Counter(when for signal in self.station.every(Signal) for _, when in signal.aspects)
        routes = [laid.route for laid in self.laid.values() if laid.route.path] + list(self.rows.given.values())
        others = [part for part in self.station.parts if not isinstance(part, Route)]
        self.layout = Layout(replace(self.station, parts=(*others, *routes)))
        self.clearing: dict[str, list[str]] = defaultdict(list)
        self.pulls: dict[str, list[Pull]] = {}
        for laid in self.laid.values():
            self._compare_passed(laid)
            for signal in self._signals(laid):
                self.clearing[signal].append(laid.name)

    def lines(self) -> list[str]:
        lines = list(self._levers())
        for laid in self.laid.values():
            lines += ["", *(f"# {text}" for text in laid.row.unread), *self._route(laid)]
        lines.append("")
        for signal, routes in self.clearing.items():
            lines.append(f"lock {self._pulled(signal)} needs {' or '.join(f'{name} set' for name in routes)}")
        self._missing_conflicts()
        self._without_a_row()
        self._free_distants()
        self._check_released()
        if self.assumes:
            message = (
                f"it is assumed that {CLEAR}, and verdicts say where they rest on it; "
                'if neither track circuits nor the rule book see to that, delete those "assume" lines'
            )
            self.plan.remark(0, "warning", "assumed-clear", message)
        return lines

    def _listed(self) -> dict[str, dict[str, None]]:
        naming, rows, seen = Naming(), {}, set()
        for laid in self.rows.laid:
            rows[naming.declare("route", laid.row.name)] = laid.name
            if laid.row.name in seen:
                self.rows.remark(laid, "error", "duplicate", f"is the second row named {laid.row.name}")
            seen.add(laid.row.name)
        found: dict[str, dict[str, None]] = {name: {} for name in self.laid}
        for laid in self.rows.laid:
            for original in laid.row.conflicts:
                if not (other := rows.get(naming.find("route", original))):
                    message = f"names {original}, but the table has no such route"
                    self.rows.remark(laid, "error", "unknown-name", message, original)
                elif other == laid.name:
                    self.rows.remark(laid, "warning", "needless-conflict", "names itself")
                else:
                    found[laid.name][other] = None
        return found

    def _compare_passed(self, laid: Laid) -> None:
        """A table may list all signals beside the way. The route must not free those for the other direction."""
        passed = list(self.layout.passed(laid.route)) if laid.route.path else []
        if unworked := [signal for signal in passed if signal not in laid.passed]:
            message = f"passes {listed(unworked)}, which its row does not name, and so cannot clear"
            self.rows.remark(laid, "warning", "wrong-signal", message, *unworked)
        if laid.route.path and (others := [signal for signal in laid.passed if signal not in passed]):
            message = f"does not pass {listed(others)} in its direction, and so frees no such signal"
            self.rows.remark(laid, "warning", "wrong-signal", message, *others)
        laid.passed = [signal for signal in laid.passed if signal in passed]

    def _signals(self, laid: Laid) -> list[str]:
        """Those that the row lets clear."""
        signals = (self.station.part(name, Signal) for name in (laid.route.signal, *laid.passed) if name)
        return [signal.name for signal in signals if not signal.fixed]

    def _lever_of(self, signal: str) -> Is | None:
        """The position of the lever that works this signal and no other."""
        if signal in self.station.levers:
            return Is(signal, "reversed")
        match self.station.part(signal, Signal).aspects:
            case [(_, Is() as when)] if when.part in self.station.levers and self.pulled[when] == 1:
                return when if when.state != "normal" and when.part not in self.laid else None
        return None

    def _pulled(self, signal: str) -> str:
        return spell(self._lever_of(signal) or Is(signal, "clear"))

    def _levers(self) -> Iterator[str]:
        of_lever: dict[str, list[Laid]] = defaultdict(list)
        for laid in self.laid.values():
            if laid.row.lever and laid.row.lever != laid.row.name:
                of_lever[laid.row.lever].append(laid)
                self.lever[laid.name] = laid.row.lever
        levers = Index("lever", self.station.levers.values())
        for original, routes in of_lever.items():
            names, row = [laid.name for laid in routes], routes[0].row.row
            if same := levers.named(original):
                message = f"lever {original} sets {listed(names)} in the table; it is not tied to {same[0]} of the plan"
                self.plan.remark(row, "warning", "unmatched-lever", message, original)
            if same or len(names) > 2 or any(r.given for r in routes) or len({n.lower() for n in names}) < len(names):
                yield from self.plan.lock(quoted(f"lever {original}"), "one of", names * (len(names) > 1), row)
            else:
                lever = self.plan.declare("lever", original)
                yield f"lever {titled(lever, original)}" + f" positions {' '.join(names)}" * (len(names) == 2)
                self.worked.update((name, f" by {lever}" + f" {name}" * (len(names) == 2)) for name in names)
                self.setting.update((n, f"set {lever} {n}" if len(names) == 2 else f"reverse {lever}") for n in names)

    def _route(self, laid: Laid) -> Iterator[str]:
        plan, name, row = self.plan, laid.name, laid.row.row
        if not laid.given:
            head = f"route {titled(name, laid.row.name, laid.row.description)}"
            yield plan.sourced(head + _way(laid) + self.worked.get(name, ""), row)
        yield from plan.lock(name, "needs", map(self._need, laid.points + laid.flank), row)
        mutual = [other for other in self.listed[name] if name in self.listed[other]]
        yield from plan.lock(name, "excludes", (o for o in mutual if self.order[o] > self.order[name]), row)
        for other in (other for other in self.listed[name] if name not in self.listed[other]):
            self.rows.remark(laid, "warning", "one-sided", f"lists {other} as a conflict, but not the reverse", other)
            yield plan.sourced(f"lock {other} holds {name} unset", row)
        yield from self._sections_clear(laid)

    def _need(self, lie: Is) -> str:
        if lie.state != "stop":
            return print_lie(lie)
        return f"{lie.part} {'normal' if lie.part in self.station.levers else 'stop'}"

    def _sections_clear(self, laid: Laid) -> Iterator[str]:
        """A table does not say whether track circuits or eyes see to this, so it is no lock, and verdicts name it."""
        state = "locked" if self.station.fitted(SectionalRelease) else "occupied"
        taken = " or ".join(f"{name} {state}" for name in dict.fromkeys(laid.sections + laid.overlap))
        for signal in self._signals(laid) if taken else ():
            if signal not in self.pulls:
                self.pulls[signal] = pulls(self.station, self.station.part(signal, Signal))
            for pull in self.pulls[signal]:
                if pull.lever.part == laid.name:
                    step, barred = self.setting.get(laid.name, pull.step), taken
                elif pull.lever.part in self.laid:
                    continue
                else:
                    step, barred = pull.step, f"{laid.name} set and ({taken})"
                self.assumes = True
                yield self.plan.sourced(f"assume {quoted(CLEAR)}: {step} only when not ({barred})", laid.row.row)

    def _missing_conflicts(self) -> None:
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
        if other in self.listed[name] or name in self.listed[other]:
            return True
        lying = {lie.part: lie.state for lie in locked[name]}
        on_one_lever = name in self.lever and self.lever[name] == self.lever.get(other)
        return on_one_lever or any(lying.get(lie.part, lie.state) != lie.state for lie in locked[other])

    def _without_a_row(self) -> None:
        layout, covered = self.layout, defaultdict(set)
        for route in (route for route in layout.station.every(Route) if layout.boundaries(route)):
            passed, place = layout.passed(route), layout.exit(route)
            signal = layout.signal_at.get(place) or layout.shunt_at.get(place) if place else None
            stops = [route.signal, *passed, signal.name if signal else place[1] if place else route.path[-1].part]
            for start, end in zip(stops, stops[1:], strict=False):
                covered[start].add(end)
        for signal in (signal for signal in self.station.every(Signal) if signal.places and not signal.fixed):
            if signal.name not in self.clearing:
                message = f"no row starts at signal {signal.name}, so nothing in the table locks it"
                self.plan.remark(0, "error", "no-row", message, signal.name)
                continue
            reached = ends_from(self.rows.runs_from(signal), signal)
            if ends := [end for end in reached if self._is_open(end, covered[signal.name])]:
                message = f"the track leads from {signal.name} to {listed(ends, most=12)}, but no row was laid there"
                self.plan.remark(0, "warning", "no-row", message, signal.name, *ends)

    def _check_released(self) -> None:
        """Sectional release of a route that has no way cannot be written, so the causes are all that can be given."""
        released = {name for release in self.station.fitted(SectionalRelease) for name in release.routes}
        unlaid = [n for n, laid in self.laid.items() if not laid.route.path and not released.isdisjoint([n, ANY_ROUTE])]
        if unlaid:
            table = self.plan.table
            errors = sorted(remark for remark in set(table.remarks) if remark.severity == "error")[:_MOST_ERRORS]
            causes = (Diagnostic(error.kind, error.message, Location(table.file, error.row)) for error in errors)
            message = f"the plan has sectional release, which needs the way of {listed(unlaid, most=8)}"
            raise InputError(*causes, Diagnostic("wrong-track", message, Location(table.file), "mend the table first"))

    def _free_distants(self) -> None:
        for signal in self.station.every(Signal):
            if signal.announces and not signal.fixed and self._lever_of(signal.name):
                message = f"a route list does not lock the lever of distant {signal.name}; unless the plan does, write"
                cure = f'"shows clear when {signal.announces} clear" there'
                self.plan.remark(0, "warning", "no-row", f"{message} {cure}", signal.name)

    def _is_open(self, end: str, covered: set[str]) -> bool:
        part = self.station.named[end]
        return end not in covered and not (isinstance(part, End) and part.entry and not part.exit)


def _way(laid: Laid) -> str:
    """A route that is not laid stays a lever with the table's locks."""
    route = laid.route
    if not laid.end:
        return ""
    clauses = {"over": [step for step in route.path if step.state], "flank": route.flank, "overlap": route.overlap}
    lists = "".join(f" {word} {' '.join(map(print_lie, steps))}" for word, steps in clauses.items() if steps)
    return f" from {route.signal} to {laid.end}{lists}"
