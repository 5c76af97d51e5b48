"""Holds each row of a route list against the track. A route gets the track's way, and keeps the table's locks."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace

from blocksim.base.diagnostics import Location, Severity, listed
from blocksim.formats.tables.over_track.plan import PartIndex, UnderlyingPlan, own_routes
from blocksim.formats.tables.over_track.row_matching import (
    RowClues,
    RowHasNoWay,
    RowMatcher,
    end_of,
    is_detected,
    overlap_of,
)
from blocksim.formats.tables.table import PartPosition, TableRoute
from blocksim.language.names import Names
from blocksim.language.routes import lay_routes
from blocksim.language.writer import FULL
from blocksim.station.conditions import Is
from blocksim.station.layout import Layout
from blocksim.station.named_legs import NamedLeg, NamedLegs
from blocksim.station.pulls import lever_of, lever_positions
from blocksim.station.track import SIDES, End, Piece, Points, Route, Signal

_AT_ONCE = 100  # One reading of routes reports no more errors than this.


@dataclass
class LaidRow:
    """A row of a route list, in the plan's names."""

    row: TableRoute
    route: Route
    """Its route as the track has it. That has no path if no way was found."""
    given: bool = False
    """Whether the plan declares this route itself."""
    end: str = ""
    """The signal, line end or piece that its way was found to lead to."""
    points: list[Is] = field(default_factory=list)
    flank: list[Is] = field(default_factory=list)
    sections: list[str] = field(default_factory=list)
    overlap: list[str] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)
    """The signals that the row names between its first and its last."""

    @property
    def name(self) -> str:
        return self.route.name

    @property
    def written_path(self) -> tuple[Is, ...]:
        """Returns what must be written to say which way the route takes: its points and its end."""
        return (*(lie for lie in self.route.path if lie.state), Is(self.end, ""))


class LaidRows:
    """All rows of a route list, laid on the track. Where a row and the track differ, that is reported."""

    def __init__(self, plan: UnderlyingPlan) -> None:
        self.plan = plan
        self.station = station = plan.station
        self.running = NamedLegs(plan.layout)
        self.shunting = NamedLegs(Layout(station, shunting=True))
        self.worked: dict[str, list[Points]] = defaultdict(list)
        """For each lever, the points that it works."""
        for points in station.every(Points):
            self.worked[lever_of(points)].append(points)
        self.signals = PartIndex("signal", station.every(Signal))
        self.points = PartIndex("points", station.every(Points))
        self.levers = PartIndex("lever", (station.levers[name] for name in self.worked))
        self.pieces = PartIndex("section", station.every(Piece))
        self.sections = PartIndex("section", (piece for piece in station.every(Piece) if is_detected(piece)))
        self.places = PartIndex("place", [*station.every(Signal), *station.every(End), *station.every(Piece)])
        self.given = {route.name: route for route in own_routes(plan)}
        """The plan's own routes that no row has claimed."""
        self.routes = PartIndex("route", self.given.values())
        self.undetected: dict[str, None] = {}
        self.laid = [self._lay(row) for row in plan.table.routes]
        self._confirm()
        lists_sections = any(row.sections for row in plan.table.routes)
        for laid in self.laid:
            if laid.route.path:
                self._compare_points(laid)
                if lists_sections:
                    self._report_missing_sections(laid)
                self._report_extra_sections(laid)
        if self.undetected:
            message = (
                f"no section of the table covers {listed(self.undetected, most=12)}, so a train there keeps no signal "
                'at stop; in the plan, say where each lies, with "in SECTION"'
            )
            plan.remark(0, "warning", "missing-section", message, *self.undetected)

    def track_from(self, signal: Signal) -> NamedLegs:
        """Returns the track as a movement from this signal sees it. Shunt signals end only a shunting move."""
        return self.shunting if signal.shunt else self.running

    def remark(self, laid: LaidRow, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Records a finding about a row. The message goes on from the name of its route."""
        self.plan.remark(laid.row.row, severity, kind, f"{laid.name} {message}", laid.name, *parts)

    def _lay(self, row: TableRoute) -> LaidRow:
        """Returns a row in the plan's names, with the plan's own route of that name or else the way that it gives."""
        same = self.routes.named(row.name)
        given = self.given.pop(same[0], None) if len(same) == 1 else None
        laid = LaidRow(row, given or Route(self.plan.declare("route", row.name)), bool(given))
        signal = self._find(self.signals, row.signal, laid) if row.signal else laid.route.signal
        laid.points = self._lies(row.points, laid)
        laid.flank = self._lies(row.flank, laid)
        laid.sections = self._sections(row.sections, laid)
        laid.overlap = self._sections(row.overlap, laid)
        passed = [*row.signals, *(item for item in row.path if item not in row.sections and self.signals.named(item))]
        found = (self._find(self.signals, name, laid) for name in passed if name not in (row.signal, row.destination))
        laid.passed = list(dict.fromkeys(filter(None, found)))
        self._compare_distants(laid, signal)
        if not given:
            laid.route = replace(laid.route, signal=signal)
            try:
                self._find_way(laid)
            except RowHasNoWay as error:
                self._unlaid(laid, error.kind, str(error))
        elif signal != given.signal:
            message = f"starts at {row.signal} in the table, but at {given.signal or 'no signal'} in the plan"
            self.remark(laid, "error", "wrong-signal", message)
        return laid

    def _compare_distants(self, laid: LaidRow, signal: str) -> None:
        for original in laid.row.distants:
            name = self._find(self.signals, original, laid, "warning")
            if name and signal and signal != self.station.part(name, Signal).announces:
                message = f"has {name} as the distant of {signal}, which in the plan it is not"
                self.remark(laid, "warning", "wrong-signal", message, name)

    def _unlaid(self, laid: LaidRow, kind: str, cause: str) -> None:
        """Reports why a row has no way, and leaves its route with nothing but its signal."""
        self.remark(laid, "error", kind, f"is not laid on the track: {cause}")
        laid.route = Route(laid.name, laid.route.signal)
        laid.end = ""

    def _find(self, index: PartIndex, original: str, laid: LaidRow, severity: Severity = "error") -> str:
        return self.plan.find(index, original, laid.name, laid.row.row, severity)

    def _sections(self, originals: list[str], laid: LaidRow) -> list[str]:
        found = (self._find(self.pieces if self.pieces.named(n) else self.sections, n, laid) for n in originals)
        return list(dict.fromkeys(filter(None, found)))

    def _lies(self, positions: list[PartPosition], laid: LaidRow) -> list[Is]:
        """Returns a row's positions in the plan's names. A table may name points by the lever that works them."""
        found = []
        for original, state in positions:
            if state == "stop":
                found.append(Is(self._find(self.signals, original, laid), state))
            elif not self.points.named(original) and len(levers := self.levers.named(original)) == 1:
                found += [Is(points.name, state) for points in self.worked[levers[0]]]
            else:
                found.append(Is(self._find(self.points, original, laid), state))
        return [lie for lie in dict.fromkeys(found) if lie.part and self._can_lie(lie, laid)]

    def _can_lie(self, lie: Is, laid: LaidRow) -> bool:
        """Tells whether points can lie so, and reports it if not. Only three-way points have a left and a right."""
        if lie.state not in SIDES or self.station.part(lie.part, Points).three_way:
            return True
        message = f"has {lie.part} {lie.state}, but the plan does not say which leg that is, so this locks nothing"
        self.remark(laid, "error", "unread-cell", f"{message}; write + or -", lie.part)
        return False

    def locked(self, laid: LaidRow) -> set[Is]:
        """Returns how the row's locks hold points, including those that share a lever with the ones it names."""
        lies = {lie for lie in laid.points + laid.flank if lie.state != "stop"}
        for lie in list(lies):
            lever, positions = lever_positions(self.station, lie)
            for points in self.worked[lever]:
                options = (Is(points.name, state) for state in ("normal", *points.positions))
                lies.update(option for option in options if positions <= lever_positions(self.station, option)[1])
        return lies

    def _find_way(self, laid: LaidRow) -> None:
        """Gives the row's route its path, overlap and flank, or raises RowHasNoWay."""
        signal = self._start(laid)
        clues = RowClues(signal, self._destination(laid), set(laid.sections), self.locked(laid), set(laid.passed))
        track = self.track_from(signal)
        way = self._way(track, clues)
        path = tuple(leg.lie for leg in way)
        overlap = overlap_of(track, way, set(laid.overlap), clues)
        on_way = {lie.part for lie in path + overlap} | {signal.name}
        flank = {lie.part: lie for lie in laid.flank if lie.part not in on_way and self._is_definite(lie)}
        laid.route = replace(
            laid.route, path=path, overlap=overlap, flank=tuple(flank.values()), approach=way[0].entry[0]
        )
        laid.end = end_of(way[-1])

    def _start(self, laid: LaidRow) -> Signal:
        """Returns the signal at the start of a row's route, or raises RowHasNoWay if no route can start there."""
        if not laid.route.signal:
            cause = "its signal is not known" if laid.row.signal else "its row names no signal"
            raise RowHasNoWay("impossible-route", cause)
        signal = self.station.part(laid.route.signal, Signal)
        if signal.fixed:
            raise RowHasNoWay("impossible-route", f"in the plan, {signal.name} is fixed")
        if not signal.places:
            state = "is a distant signal" if signal.announces else "stands nowhere"
            raise RowHasNoWay("impossible-route", f"in the plan, {signal.name} {state}")
        return signal

    def _way(self, track: NamedLegs, clues: RowClues) -> list[NamedLeg]:
        """Returns the way that fits the clues. An exit route is often said to lead to the opposite home signal."""
        try:
            return RowMatcher(track, clues).way()
        except RowHasNoWay as error:
            goal = self.station.named.get(clues.destination)
            if error.kind == "impossible-route" and isinstance(goal, Signal) and goal.places:
                with suppress(RowHasNoWay):
                    return RowMatcher(track, replace(clues, destination=goal.places[0][1])).way()
            raise

    def _is_definite(self, lie: Is) -> bool:
        """Tells whether a position is a single one. For three-way points, reversed may be either side."""
        part = self.station.named[lie.part]
        return not (isinstance(part, Points) and part.three_way and lie.state == "reversed")

    def _destination(self, laid: LaidRow) -> str:
        """Returns the place that a row leads to, or an empty string. A bare number is taken for a track first."""
        original = laid.row.destination
        if not original:
            return ""
        is_section = self.sections.numbered(original) and not self.places.named(original)
        return self._find(self.sections if is_section else self.places, original, laid, "warning")

    def _confirm(self) -> None:
        """Takes the way from each route that the language would not read back as the same way."""
        found = [laid for laid in self.laid if laid.end]
        written = [
            replace(laid.route, path=laid.written_path, at=Location("", number)) for number, laid in enumerate(found)
        ]
        others = [part for part in self.station.parts if not isinstance(part, Route)]
        for start in range(0, len(found), _AT_ONCE):
            batch = slice(start, start + _AT_ONCE)
            names = Names()
            again = lay_routes(replace(self.station, parts=(*others, *written[batch])), names)
            failed = {at.line for at, _ in names.errors}
            for laid, route in zip(found[batch], again.parts[len(others) :], strict=True):
                if route.at.line in failed or not isinstance(route, Route) or route.path != laid.route.path:
                    self._unlaid(laid, "impossible-route", "its way loops back over itself; divide it at a signal")

    def _compare_points(self, laid: LaidRow) -> None:
        """Reports where the points that a row locks are not those that its way needs."""
        route = laid.route
        locked = self.locked(laid)
        named = {lie.part for lie in locked}
        for lie in dict.fromkeys(route.lie):
            if lie in locked:
                continue
            need = f"its {'way' if lie in route.path else 'overlap'} needs {FULL.lie(lie)}"
            if lie.state in SIDES and Is(lie.part, "reversed") in locked:
                message = f"does not say to which side {lie.part} must lie; {need}"
                self.remark(laid, "error", "missing-points", message, lie.part)
            elif lie.part in named:
                self.remark(laid, "error", "wrong-points", f"locks {lie.part} the wrong way: {need}", lie.part)
            else:
                self.remark(laid, "error", "missing-points", f"does not lock {lie.part}, but {need}", lie.part)
        for part in sorted(named):
            if {Is(part, "normal"), Is(part, "reversed")} <= locked:
                self.remark(laid, "error", "impossible-route", f"locks {part} both ways", part)
        levers = {lever_positions(self.station, lie)[0] for lie in route.needs if lie.state != "stop"}
        if extra := [lie.part for lie in laid.points if lever_positions(self.station, lie)[0] not in levers]:
            message = f"locks {listed(extra)}, off its way; that is right for flank protection or an overlap"
            self.remark(laid, "warning", "extra-points", message, *extra)

    def _report_missing_sections(self, laid: LaidRow) -> None:
        in_row = {*laid.sections, *laid.overlap}
        pieces = (self.station.part(lie.part, Piece) for lie in laid.route.path)
        unlisted = [piece for piece in pieces if not {piece.name, piece.section} & in_row]
        self.undetected.update((piece.name, None) for piece in unlisted if not is_detected(piece))
        if missing := list(dict.fromkeys(piece.section for piece in unlisted if is_detected(piece))):
            self.remark(laid, "error", "missing-section", f"runs over {listed(missing)}, unlisted in its row", *missing)

    def _report_extra_sections(self, laid: LaidRow) -> None:
        route = laid.route
        pieces = (self.station.part(lie.part, Piece) for lie in route.path + route.overlap)
        covered = {name for piece in pieces for name in (piece.name, piece.section)}
        before = self.station.named.get(route.approach)
        for section in dict.fromkeys(laid.sections + laid.overlap):
            if isinstance(before, Piece) and section in (before.name, before.section):
                message = (
                    f"lists {section}, which lies before {route.signal}: a train that waits there keeps it at stop"
                )
            elif section in covered:
                continue
            elif section in laid.sections:
                message = f"lists {section}, which is off its way"
            else:
                message = f"has {section} as its overlap, but the track beyond its end does not lead there for certain"
            self.remark(laid, "warning", "extra-section", message, section)
