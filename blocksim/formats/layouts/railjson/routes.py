"""Follows the routes through the track, which also tells what its ends are."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.formats.layouts.detector_lists import OffTheTrack
from blocksim.formats.layouts.plan import PlanPiece, PlanSignal, Port, exit_of
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.network import CutTrack, Lies, SwitchPassage, other_end
from blocksim.formats.layouts.railjson.objects import OsrdRoute
from blocksim.formats.layouts.station_text import sourced
from blocksim.station.conditions import Is
from blocksim.station.track import Route
from blocksim.station.ways import Leg, follow

_LINE_END = (
    "OSRD starts and ends trains at buffer stops, be they real or the edge of its network, so these are line ends"
)
_EXIT = "routes end at these buffer stops and none starts there, so they are line ends where trains only leave"
_BUFFER = "no route starts or ends here, so these are buffers, where trains turn round"

_Met = PlanSignal | tuple[PlanPiece, str]
"""What a route meets: a signal, a piece of a switch with its position, or the line end that it runs into."""


class TracedRoute(NamedTuple):
    """A route on the track, from the port `start` to the port `goal`."""

    route: OsrdRoute
    start: Port
    goal: Port
    met: list[_Met]
    """What it meets, in running order."""


class RouteTracer:
    """The step that follows each route of the file over the track."""

    def __init__(self, network: CutTrack) -> None:
        self.network = network
        self.infra = network.infra
        self.plan = network.plan

    def trace(self) -> list[TracedRoute]:
        """Returns the routes that the track allows, and decides by them which ends are line ends and which buffers."""
        routes = []
        for route in self.infra.routes:
            try:
                routes.append(self._follow(route))
            except OffTheTrack as cause:
                self.infra.draft.remark(route.at, "error", "impossible-route", f"{route.at.text} is left out: {cause}")
        starts = {traced.start.piece for traced in routes}
        goals = {self.plan.joins[traced.goal].piece for traced in routes}
        for end in self.plan.pieces:
            if end.kind != "end":
                continue
            if routes and end not in self.network.open:
                message = _settle_by_routes(end, end in starts, end in goals)
            else:
                message = self._settle_by_signals(end)
            self.infra.remark_on("warning", "track-end", message, end.name)
        for traced in routes:
            self._report_ends(traced)
        return routes

    def _follow(self, route: OsrdRoute) -> TracedRoute:
        """Returns a route as it runs over the track, or raises OffTheTrack. A whole switch is one leg of this walk."""
        start = self.network.waypoints.get((*route.entry, route.forward))
        if not start:
            raise OffTheTrack(f"it starts at {route.entry[1]} in a direction in which there is no track")
        goals = [self.network.waypoints.get((*route.exit, forward)) for forward in (True, False)]
        begins_with_own_track = route.tracks[:1] == [self.plan.joins[start].piece.name]
        tracks = iter(route.tracks[1:] if begins_with_own_track else route.tracks)
        lies: dict[Port, Lies] = {}

        def onward(port: Port) -> list[Leg[Port]]:
            self.network.spend(1, route.at)
            far = self.plan.joins[port]
            if far.piece.kind == "end":
                raise OffTheTrack(f"it comes to {far.piece.name}, and not to {route.exit[1]}")
            if port in self.network.passages:
                passage = self._passage(route, port, next(tracks, ""))
                lies[port] = passage.lies
                far = passage.entry
            return [Leg(port, "", other_end(far))]

        def is_goal(port: Port) -> bool:
            far = self.plan.joins[port]
            return port in goals or (far in goals and far.piece.kind == "end")

        ports = [start, *map(exit_of, follow(start, onward, is_goal))]
        if not is_goal(ports[-1]):
            raise OffTheTrack(f"it runs in a circle, and not to {route.exit[1]}")
        self._report_switches_off_way(route, {self.network.passages[port][0].name for port in lies})
        return TracedRoute(route, start, ports[-1], self._met(ports, lies))

    def _met(self, ports: list[Port], lies: dict[Port, Lies]) -> list[_Met]:
        """Returns what a route meets, given the ports that it passes and the lies of the switches beyond them."""
        met: list[_Met] = []
        for index, port in enumerate(ports, 1):
            if port in self.plan.signals:
                met.append(self.plan.signals[port])
            if index < len(ports):
                met += lies.get(port, ())
        beyond = self.plan.joins[ports[-1]].piece
        if beyond.kind == "end":
            met.append((beyond, ""))
        return met

    def _report_switches_off_way(self, route: OsrdRoute, passed: set[str]) -> None:
        for name in route.groups:
            if name not in passed:
                message = "what routes ask of switches off their way is left out"
                self.infra.remark_on("warning", "left-out", message, f"{name} in {route.name}")

    def _report_ends(self, way: TracedRoute) -> None:
        """Reports a route that does not run from a signal to a signal or line end, and so will be cut."""
        is_ended = way.goal in self.plan.signals or self.plan.joins[way.goal].piece.kind == "end"
        if is_ended and way.start in self.plan.signals:
            return
        if is_ended and way.start.piece.kind == "end" and isinstance(way.met[0], PlanSignal):
            message = (
                "trains come in from a line end without a route, so these are kept only from their first signal on"
            )
            self.infra.remark_on("note", "shortened-route", message, way.route.name)
        else:
            message = "no signal stands where these routes begin or end, so only what lies between signals is kept"
            self.infra.remark_on("warning", "shortened-route", message, way.route.name)

    def _passage(self, route: OsrdRoute, port: Port, onto: str) -> SwitchPassage:
        """Returns the one way through the switch beyond a port that fits a route's group and its next track."""
        switch, passages = self.network.passages[port]
        group = route.groups.get(switch.name)
        fitting = {
            passage.entry: passage
            for passage in passages
            if group in (None, passage.group) and onto in ("", passage.track)
        }
        if len(fitting) > 1:
            raise OffTheTrack(f"it does not say which way it takes at {switch.name}")
        if not fitting:
            how = f"as {group}" if group else "on its way"
            raise OffTheTrack(f"{switch.name} does not lead from {port.piece.name} {how}")
        return next(iter(fitting.values()))

    def _settle_by_signals(self, end: PlanPiece) -> str:
        """Makes a buffer of an end with no signal between it and a switch. Returns the words for the finding."""
        line = list(self.plan.plain_line(end.ports[0]))
        has_no_switch = self.plan.joins[line[-1]].piece.kind == "end"
        if has_no_switch or any(port in self.plan.signals for port in line):
            return "no route tells, so these are taken for line ends: no switch comes before a signal"
        end.kind = "buffer"
        return "no route tells, so these are taken for buffers: no signal leads out"


def _settle_by_routes(end: PlanPiece, is_start: bool, is_goal: bool) -> str:
    """Makes an end what the routes use it as, and returns the words for the finding."""
    if is_start:
        return _LINE_END
    if is_goal:
        end.exit_only = True
        return _EXIT
    end.kind = "buffer"
    return _BUFFER


def route_statements(routes: list[TracedRoute], infra: Infra) -> Iterator[str]:
    """Yields the statements of the routes. One of ours runs from a signal to a signal or line end, so each is cut."""
    written: set[tuple[Is, ...]] = set()
    for route, _, _, met in routes:
        stops = [index for index, item in enumerate(met) if isinstance(item, PlanSignal) or item[0].kind == "end"]
        if len(stops) < 2:
            continue
        path = tuple(map(_in_path, met[stops[0] : stops[-1] + 1]))
        if twice := [name for name, times in Counter(lie.part for lie in set(path)).items() if times > 1]:
            message = f"{route.at.text} is left out: it needs {min(twice)} both ways"
            infra.draft.remark(route.at, "error", "impossible-route", message)
        elif path in written:
            infra.remark_on("note", "left-out", "routes that have the way of an earlier one are left out", route.name)
        else:
            written.add(path)
            name = infra.draft.names.declare("route", route.name)
            yield sourced(Route(name, path[0].part, path[1:], title=infra.draft.title(name)), route.at)


def _in_path(item: _Met) -> Is:
    return Is(item.name, "") if isinstance(item, PlanSignal) else Is(item[0].name, item[1])
