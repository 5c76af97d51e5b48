"""Follows the routes through the track, which also tells what its ends are."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.formats.layouts.plan import Piece, Port, Signal
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.network import Network, Passage, other_end
from blocksim.formats.layouts.railjson.objects import Route
from blocksim.formats.layouts.station_text import sourced
from blocksim.formats.layouts.ways import NoWay

_ENDS = {
    "": "OSRD starts and ends trains at buffer stops, be they real or the edge of its network, so these are line ends",
    "exit": "routes end at these buffer stops and none starts there, so they are line ends where trains only leave",
    "buffer": "no route starts or ends here, so these are buffers, where trains turn round",
}


class Way(NamedTuple):
    """A route on the track, from the joint at `start` to the one at `goal`.

    Its `steps` are the signals and lies that it meets, in running order, and last the line end that it runs into.
    """

    route: Route
    start: Port
    goal: Port
    steps: list[Signal | tuple[Piece, str]]


class Routing:
    def __init__(self, network: Network) -> None:
        self.network, self.infra, self.plan = network, network.infra, network.plan

    def ways(self) -> list[Way]:
        """Of the routes that the track allows. They also say what the track's ends are."""
        ways = []
        for route in self.infra.routes:
            try:
                ways.append(self._follow(route))
            except NoWay as cause:
                self.infra.script.remark(route.at, "error", "impossible-route", f"{route.at.text} is left out: {cause}")
        starts, goals = {way.start.piece for way in ways}, {self.plan.joins[way.goal].piece for way in ways}
        for end in (piece for piece in self.plan.pieces if piece.kind == "end"):
            self._settle(end, end in starts, end in goals, bool(ways) and end not in self.network.open)
        for way in ways:
            self._report_ends(way)
        return ways

    def _follow(self, route: Route) -> Way:
        if not (start := self.network.waypoints.get((*route.entry, route.forward))):
            raise NoWay(f"it starts at {route.entry[1]} in a direction in which there is no track")
        goals = [self.network.waypoints.get((*route.exit, forward)) for forward in (True, False)]
        first = self.plan.joins[start].piece.name
        tracks = iter(route.tracks[route.tracks[:1] == [first] :])
        port, left = start, set[Port]()
        steps: list[Signal | tuple[Piece, str]] = []
        while True:
            self.network.spend(1, route.at)
            steps += filter(None, [self.plan.signals.get(port)])
            far = self.plan.joins[port]
            if left and (port in goals or (far in goals and far.piece.kind == "end")):
                break
            if far.piece.kind == "end" or port in left:
                cause = f"comes to {far.piece.name}" if far.piece.kind == "end" else "runs in a circle"
                raise NoWay(f"it {cause}, and not to {route.exit[1]}")
            left.add(port)
            if port in self.network.passages:
                passage = self._passage(route, port, next(tracks, ""))
                steps += passage.lies
                far = passage.entry
            port = other_end(far)
        passed = {self.network.passages[port][0].name for port in left if port in self.network.passages}
        for name in (name for name in route.groups if name not in passed):
            message = "what routes ask of switches off their way is left out"
            self.infra.alike("warning", "left-out", message, f"{name} in {route.name}")
        return Way(route, start, port, steps + [(far.piece, "")] * (far.piece.kind == "end"))

    def _report_ends(self, way: Way) -> None:
        is_ended = way.goal in self.plan.signals or self.plan.joins[way.goal].piece.kind == "end"
        if is_ended and way.start in self.plan.signals:
            return
        if is_ended and way.start.piece.kind == "end" and isinstance(way.steps[0], Signal):
            message = (
                "trains come in from a line end without a route, so these are kept only from their first signal on"
            )
            self.infra.alike("note", "shortened-route", message, way.route.name)
        else:
            message = "no signal stands where these routes begin or end, so only what lies between signals is kept"
            self.infra.alike("warning", "shortened-route", message, way.route.name)

    def _passage(self, route: Route, port: Port, onto: str) -> Passage:
        switch, passages = self.network.passages[port]
        group = route.groups.get(switch.name)
        fitting = {p.entry: p for p in passages if group in (None, p.group) and onto in ("", p.track)}
        if len(fitting) > 1:
            raise NoWay(f"it does not say which way it takes at {switch.name}")
        if not fitting:
            raise NoWay(
                f"{switch.name} does not lead from {port.piece.name} {f'as {group}' if group else 'on its way'}"
            )
        return next(iter(fitting.values()))

    def _settle(self, end: Piece, is_start: bool, is_goal: bool, routes_tell: bool) -> None:
        if not routes_tell:
            line = [port for port, _ in self.network.plain_line(end.ports[0])]
            is_plain = self.plan.joins[line[-1]].piece.kind == "end"
            if is_plain or any(port in self.plan.signals for port in line):
                message = "no route tells, so these are taken for line ends: no switch comes before a signal"
            else:
                end.kind, message = "buffer", "no route tells, so these are taken for buffers: no signal leads out"
        elif is_start or is_goal:
            end.working = "" if is_start else "exit"
            message = _ENDS[end.working]
        else:
            end.kind, message = "buffer", _ENDS["buffer"]
        self.infra.alike("warning", "track-end", message, end.name)


def statements(ways: list[Way], infra: Infra) -> Iterator[str]:
    """A route of ours runs from a signal to a signal or line end, so each is cut to that."""
    written: set[str] = set()
    for route, _, _, steps in ways:
        stops = [i for i, step in enumerate(steps) if isinstance(step, Signal) or step[0].kind == "end"]
        kept = steps[stops[0] : stops[-1] + 1] if len(stops) > 1 else []
        lies = {step for step in kept if not isinstance(step, Signal)}
        if twice := [piece.name for piece, times in Counter(piece for piece, _ in lies).items() if times > 1]:
            message = f"{route.at.text} is left out: it needs {min(twice)} both ways"
            infra.script.remark(route.at, "error", "impossible-route", message)
        elif kept:
            first, *over, last = (step.name if isinstance(step, Signal) else step[0].name + step[1] for step in kept)
            if (way := f"from {first} to {last}" + f" over {', '.join(over)}" * bool(over)) in written:
                infra.alike("note", "left-out", "routes that have the way of an earlier one are left out", route.name)
                continue
            written.add(way)
            name = infra.script.names.declare("route", route.name)
            yield sourced(f"route {infra.script.titled(name)} {way}", route.at)
