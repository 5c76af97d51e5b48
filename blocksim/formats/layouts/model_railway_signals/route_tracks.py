"""Follows each route of a signal over the track, and writes those that are certain as routes of the station."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from blocksim.formats.imported_text import STYLE, bare
from blocksim.formats.layouts.conditions import every
from blocksim.formats.layouts.model_railway_signals.box import SigPost, SigRoute
from blocksim.formats.layouts.model_railway_signals.frame import SigFrame
from blocksim.formats.layouts.plan import PlanSignal, Port, exit_of, lie_of
from blocksim.formats.layouts.station_text import sourced
from blocksim.station.conditions import Is
from blocksim.station.track import Route
from blocksim.station.ways import Leg, follow

_WITHOUT_LEVER = replace(STYLE, by=False)


class SigRouteTrack(NamedTuple):
    """The track of a route, as far as its points say where it leads."""

    legs: list[Leg[Port]]
    end: str
    """The signal, line end or last section that it leads to. It is empty if that is in doubt."""
    signal: PlanSignal | None = None
    """The main signal at its end."""

    @property
    def exits(self) -> list[Port]:
        return list(map(exit_of, self.legs))


class RouteTracks:
    """The track of every route that the program can choose."""

    def __init__(self, frame: SigFrame) -> None:
        self.frame = frame
        self.box = frame.box
        self.plan = frame.plan
        self.numbers = {blades.piece: number for number, blades in self.box.points.items() if blades.piece}
        posts = self.box.signals.values()
        self.of = {route: self._track(post, route) for post in posts for route in frame.usable(post)}

    def _track(self, post: SigPost, route: SigRoute) -> SigRouteTrack:
        plan = self.plan
        head = post.heads.get("signal")
        if not head:
            return SigRouteTrack([], "")
        is_shunting = post.kind == "ground" or not route.main

        def signal_at(port: Port) -> PlanSignal | None:
            return plan.signals.get(port) or (plan.shunts.get(port) if is_shunting else None)

        legs = list(follow(head.port, lambda port: self._onward(post, route, port), signal_at))
        last = exit_of(legs[-1]) if legs else head.port
        if any(leg.exit == last for leg in legs[:-1]):  # The route runs into a circle.
            return SigRouteTrack(legs[:-1], "")
        if legs and (signal := signal_at(last)):
            return SigRouteTrack(legs, signal.name, plan.signals.get(last))
        beyond = plan.joins[last].piece
        if legs and beyond.kind == "end":
            return SigRouteTrack(legs, beyond.name)
        if legs and beyond.kind == "buffer" and last.piece.kind == "section":
            return SigRouteTrack(legs, last.piece.name)
        return SigRouteTrack(legs, "")

    def _onward(self, post: SigPost, route: SigRoute, port: Port) -> list[Leg[Port]]:
        """Returns the legs beyond a port that a route's points allow, and reports points that it does not set right."""
        legs = self.plan.legs(port)
        number = self.numbers.get(self.plan.joins[port].piece)
        if not number:
            return legs
        master = self.frame.masters[number]
        if master in self.frame.lies[route]:
            position = "reversed" if self.frame.lies[route][master] else "normal"
            legs = [leg for leg in legs if leg.position == position]
        if route.main or (route.subsidiary and post.subsidiary):
            name = f"signal {post.number} {route.name} P{number}"
            if master not in dict(route.points):
                self.frame.remark("warning", "missing-lock", "routes do not lock points in their way", name)
            if not legs:
                self.frame.remark("warning", "wrong-lie", "routes need points to lie against them", name)
        return legs

    def statements(self) -> Iterator[str]:
        """Yields the routes of each signal whose every route has one certain way. For any other, the track tells."""
        heads = [post.heads.get("signal") for post in self.box.signals.values()]
        for post, head in zip(self.box.signals.values(), heads, strict=True):
            if not head or post.kind == "ground" or post.automatic or heads.count(head) > 1 or head.working.fixed:
                continue
            routes = [route for route in self.frame.usable(post) if route.main]
            if all(map(self._is_certain, routes)):
                for route in routes:
                    yield sourced(self._route(head, route), post.at, _WITHOUT_LEVER)

    def _route(self, head: PlanSignal, route: SigRoute) -> Route:
        track = self.of[route]
        name = self.plan.draft.names.declare("route", f"{head.name}_{route.name}")
        path = (*(lie_of(leg) for leg in track.legs if leg.position), bare(track.end))
        return Route(name, head.name, path, when=every([Is(head.name, "clear"), self.frame.chosen[route]]))

    def _is_certain(self, route: SigRoute) -> bool:
        """Tells whether a route's own points keep it chosen, and lead it to an end without meeting a piece twice."""
        track = self.of[route]
        is_simple = len({port.piece for port in track.exits}) == len(track.legs)
        return route in self.frame.firm and bool(route.points) and bool(track.end) and is_simple
