"""Holds each row of a route list against the track. A route gets the track's way, and keeps the table's locks."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.tables.over_track.plan import Index, Plan, own_routes
from blocksim.formats.tables.over_track.ways import Clues, Finder, NoWay, Way, end_of, is_detected, overlap_of
from blocksim.formats.tables.table import PartPosition, RouteRow
from blocksim.language.names import Names
from blocksim.language.printer import print_lie
from blocksim.language.routes import lay_routes
from blocksim.language.ways import Runs
from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.pulls import lever_of, lever_positions
from blocksim.station.track import SIDES, End, Piece, Points, Route, Signal

_AT_ONCE = 100  # one reading reports no more errors than this


@dataclass
class Laid:
    """A row in the plan's names. Its `route` has no path if no way was found, and is `given` if it is the plan's."""

    row: RouteRow
    route: Route
    given: bool = False
    end: str = ""
    points: list[Is] = field(default_factory=list)
    flank: list[Is] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    overlap: list[str] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.route.name


class Rows:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.station = plan, plan.station
        station = plan.station
        self.running, self.shunting = Runs(plan.layout), Runs(Layout(station, shunting=True))
        self.worked: dict[str, list[Points]] = defaultdict(list)
        for points in station.every(Points):
            self.worked[lever_of(points)].append(points)
        self.signals = Index("signal", station.every(Signal))
        self.points = Index("points", station.every(Points))
        self.levers = Index("lever", (station.levers[name] for name in self.worked))
        self.pieces = Index("section", station.every(Piece))
        self.sections = Index("section", (piece for piece in station.every(Piece) if is_detected(piece)))
        self.places = Index("place", [*station.every(Signal), *station.every(End), *station.every(Piece)])
        self.given = {route.name: route for route in own_routes(plan)}
        self.routes = Index("route", self.given.values())
        self.undetected: dict[str, None] = {}
        self.laid = [self._lay(row) for row in plan.table.routes]
        self._confirm()
        for laid in (laid for laid in self.laid if laid.route.path):
            self._compare_points(laid)
            self._compare_sections(laid)
        if self.undetected:
            message = (
                f"no section of the table covers {listed(self.undetected, most=12)}, so a train there keeps no signal "
                'at stop; in the plan, say where each lies, with "in SECTION"'
            )
            plan.remark(0, "warning", "missing-section", message, *self.undetected)

    def runs_from(self, signal: Signal) -> Runs:
        return self.shunting if signal.shunt else self.running

    def remark(self, laid: Laid, severity: Severity, kind: str, message: str, *parts: str) -> None:
        self.plan.remark(laid.row.row, severity, kind, f"{laid.name} {message}", laid.name, *parts)

    def _lay(self, row: RouteRow) -> Laid:
        same = self.routes.named(row.name)
        given = self.given.pop(same[0], None) if len(same) == 1 else None
        laid = Laid(row, given or Route(self.plan.declare("route", row.name)), bool(given))
        signal = self._find(self.signals, row.signal, laid) if row.signal else laid.route.signal
        laid.points, laid.flank = self._lies(row.points, laid), self._lies(row.flank, laid)
        laid.sections, laid.overlap = self._sections(row.sections, laid), self._sections(row.overlap, laid)
        passed = [*row.signals, *(item for item in row.path if item not in row.sections and self.signals.named(item))]
        found = (self._find(self.signals, name, laid) for name in passed if name not in (row.signal, row.destination))
        laid.passed = list(dict.fromkeys(filter(None, found)))
        self._compare_distants(laid, signal)
        if not given:
            laid.route = replace(laid.route, signal=signal)
            try:
                self._find_way(laid)
            except NoWay as error:
                self._unlaid(laid, *error.args)
        elif signal != given.signal:
            message = f"starts at {row.signal} in the table, but at {given.signal or 'no signal'} in the plan"
            self.remark(laid, "error", "wrong-signal", message)
        return laid

    def _compare_distants(self, laid: Laid, signal: str) -> None:
        for original in laid.row.distants:
            name = self._find(self.signals, original, laid, "warning")
            if name and signal and signal != self.station.part(name, Signal).announces:
                message = f"has {name} as the distant of {signal}, which in the plan it is not"
                self.remark(laid, "warning", "wrong-signal", message, name)

    def _unlaid(self, laid: Laid, kind: str, cause: str) -> None:
        self.remark(laid, "error", kind, f"is not laid on the track: {cause}")
        laid.route, laid.end = Route(laid.name, laid.route.signal), ""

    def _find(self, index: Index, original: str, laid: Laid, severity: Severity = "error") -> str:
        return self.plan.find(index, original, laid.name, laid.row.row, severity)

    def _sections(self, originals: list[str], laid: Laid) -> list[str]:
        found = (self._find(self.pieces if self.pieces.named(n) else self.sections, n, laid) for n in originals)
        return list(dict.fromkeys(filter(None, found)))

    def _lies(self, positions: list[PartPosition], laid: Laid) -> list[Is]:
        """A table may name points by the lever that works them."""
        found = []
        for original, state in positions:
            if state == "stop":
                found.append(Is(self._find(self.signals, original, laid), state))
            elif not self.points.named(original) and len(levers := self.levers.named(original)) == 1:
                found += [Is(points.name, state) for points in self.worked[levers[0]]]
            else:
                found.append(Is(self._find(self.points, original, laid), state))
        return [lie for lie in dict.fromkeys(found) if lie.part and self._can_lie(lie, laid)]

    def _can_lie(self, lie: Is, laid: Laid) -> bool:
        if lie.state not in SIDES or self.station.part(lie.part, Points).three_way:
            return True
        message = f"has {lie.part} {lie.state}, but the plan does not say which leg that is, so this locks nothing"
        self.remark(laid, "error", "unread-cell", f"{message}; write + or -", lie.part)
        return False

    def locked(self, laid: Laid) -> set[Is]:
        """How the row's locks hold points, with those that share their levers."""
        lies = {lie for lie in laid.points + laid.flank if lie.state != "stop"}
        for lie in list(lies):
            lever, positions = lever_positions(self.station, lie)
            for points in self.worked[lever]:
                options = (Is(points.name, state) for state in ("normal", *points.positions))
                lies.update(o for o in options if positions <= lever_positions(self.station, o)[1])
        return lies

    def _find_way(self, laid: Laid) -> None:
        row, route = laid.row, laid.route
        if not route.signal:
            raise NoWay("impossible-route", "its signal is not known" if row.signal else "its row names no signal")
        signal = self.station.part(route.signal, Signal)
        if signal.fixed or not signal.places:
            state = "is fixed" if signal.fixed else "is a distant signal" if signal.announces else "stands nowhere"
            raise NoWay("impossible-route", f"in the plan, {signal.name} {state}")
        clues = Clues(signal, self._destination(laid), set(laid.sections), self.locked(laid), set(laid.passed))
        runs = self.runs_from(signal)
        try:
            way = Finder(runs, clues).way()
        except NoWay as error:
            facing = self.station.named.get(clues.destination)
            if error.args[0] != "impossible-route" or not (isinstance(facing, Signal) and facing.places):
                raise
            way = self._way_to_back_of(facing, runs, clues, error)
        path, overlap = tuple(run.step for run in way), overlap_of(runs, way, set(laid.overlap), clues)
        on_way = {step.part for step in path + overlap} | {signal.name}
        flank = {lie.part: lie for lie in laid.flank if lie.part not in on_way and self._is_definite(lie)}
        laid.route = replace(route, path=path, overlap=overlap, flank=tuple(flank.values()), approach=way[0].entry[0])
        laid.end = end_of(way[-1])

    def _way_to_back_of(self, signal: Signal, runs: Runs, clues: Clues, error: NoWay) -> Way:
        """An exit route is often said to lead to the home signal of the other direction."""
        try:
            return Finder(runs, replace(clues, destination=signal.places[0][1])).way()
        except NoWay:
            raise error from None

    def _is_definite(self, lie: Is) -> bool:
        part = self.station.named[lie.part]
        return not (isinstance(part, Points) and part.three_way and lie.state == "reversed")

    def _destination(self, laid: Laid) -> str:
        original = laid.row.destination
        index = self.sections if self.sections.numbered(original) and not self.places.named(original) else self.places
        return self._find(index, original, laid, "warning") if original else ""

    def _confirm(self) -> None:
        """The route as it will be written must be read as the same way."""
        found = [laid for laid in self.laid if laid.end]
        written = [
            replace(laid.route, path=written_path(laid), at=Location("", number)) for number, laid in enumerate(found)
        ]
        others = [part for part in self.station.parts if not isinstance(part, Route)]
        for start in range(0, len(found), _AT_ONCE):
            batch = slice(start, start + _AT_ONCE)
            again = lay_routes(replace(self.station, parts=(*others, *written[batch])), names := Names())
            failed = {at.line for at, _ in names.errors}
            for laid, route in zip(found[batch], again.parts[len(others) :], strict=True):
                if route.at.line in failed or not isinstance(route, Route) or route.path != laid.route.path:
                    self._unlaid(laid, "impossible-route", "its way loops back over itself; divide it at a signal")

    def _compare_points(self, laid: Laid) -> None:
        route, locked = laid.route, self.locked(laid)
        named = {lie.part for lie in locked}
        for step in dict.fromkeys(route.lie):
            way = f"its {'way' if step in route.path else 'overlap'} needs {print_lie(step)}"
            if step not in locked:
                if step.state in SIDES and Is(step.part, "reversed") in locked:
                    message = f"does not say to which side {step.part} must lie; {way}"
                    self.remark(laid, "error", "missing-points", message, step.part)
                elif step.part in named:
                    self.remark(laid, "error", "wrong-points", f"locks {step.part} the wrong way: {way}", step.part)
                else:
                    self.remark(laid, "error", "missing-points", f"does not lock {step.part}, but {way}", step.part)
        for part in sorted(p for p in named if {Is(p, "normal"), Is(p, "reversed")} <= locked):
            self.remark(laid, "error", "impossible-route", f"locks {part} both ways", part)
        levers = {lever_positions(self.station, step)[0] for step in route.needs if step.state != "stop"}
        if extra := [lie.part for lie in laid.points if lever_positions(self.station, lie)[0] not in levers]:
            message = f"locks {listed(extra)}, off its way; that is right for flank protection or an overlap"
            self.remark(laid, "warning", "extra-points", message, *extra)

    def _compare_sections(self, laid: Laid) -> None:
        route, has = laid.route, {*laid.sections, *laid.overlap}
        pieces = [self.station.part(step.part, Piece) for step in route.path]
        beyond = [self.station.part(step.part, Piece) for step in route.overlap]
        if any(row.sections for row in self.plan.table.routes):
            unlisted = [piece for piece in pieces if not {piece.name, piece.section} & has]
            self.undetected.update((piece.name, None) for piece in unlisted if not is_detected(piece))
            if missing := list(dict.fromkeys(piece.section for piece in unlisted if is_detected(piece))):
                self.remark(
                    laid, "error", "missing-section", f"runs over {listed(missing)}, unlisted in its row", *missing
                )
        covered = {name for piece in pieces + beyond for name in (piece.name, piece.section)}
        before = self.station.named.get(route.approach)
        for section in dict.fromkeys(laid.sections + laid.overlap):
            if isinstance(before, Piece) and section in (before.name, before.section):
                message = (
                    f"lists {section}, which lies before {route.signal}: a train that waits there keeps it at stop"
                )
                self.remark(laid, "warning", "extra-section", message, section)
            elif section not in covered and section in laid.sections:
                self.remark(laid, "warning", "extra-section", f"lists {section}, which is off its way", section)
            elif section not in covered:
                message = f"has {section} as its overlap, but the track beyond its end does not lead there for certain"
                self.remark(laid, "warning", "extra-section", message, section)


def written_path(laid: Laid) -> tuple[Is, ...]:
    """Its points and its end say which way a route takes."""
    lies = tuple(step for step in laid.route.path if step.state)
    return (*lies, Is(laid.end, ""))
