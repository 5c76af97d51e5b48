"""Where each route of a signal leads on the track."""

from collections.abc import Iterator
from typing import NamedTuple

from blocksim.formats.layouts.model_railway_signals.box import Post, Route
from blocksim.formats.layouts.model_railway_signals.frame import Frame
from blocksim.formats.layouts.plan import Port, Signal
from blocksim.formats.layouts.station_text import sourced


class Way(NamedTuple):
    """The track of a route: each port by which it leaves a piece, with the lie. `end` is empty if it is in doubt."""

    steps: list[tuple[Port, str]]
    end: str
    signal: Signal | None = None
    """The main signal at its end."""


class Ways:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.box, self.plan, self.script = frame, frame.box, frame.plan, frame.script
        self.numbers = {blades.piece: number for number, blades in self.box.points.items() if blades.piece}
        posts = self.box.signals.values()
        self.of = {route: self._way(post, route) for post in posts for route in frame.usable(post)}

    def _way(self, post: Post, route: Route) -> Way:
        plan, steps, name = self.plan, dict[Port, str](), f"signal {post.number} {route.name}"
        if not (head := post.heads.get("signal")):
            return Way([], "")
        port, shunting = head.port, post.kind == "ground" or not route.main
        checked = route.main or (route.subsidiary and post.subsidiary)
        while (far := plan.joins[port]).piece.kind not in ("end", "buffer"):
            number = self.numbers.get(far.piece, 0)
            lie = self.frame.lies[route].get(self.frame.masters.get(number, 0))
            onward = [step for step in far.onward() if lie is None or step[1] == "+-"[lie]]
            if checked and number and self.frame.masters[number] not in dict(route.points):
                self.frame.remark(
                    "warning", "missing-lock", "routes do not lock points in their way", f"{name} P{number}"
                )
            if checked and not onward:
                self.frame.remark("warning", "wrong-lie", "routes need points to lie against them", f"{name} P{number}")
            if len(onward) != 1 or onward[0][0] in steps:
                return Way(list(steps.items()), "")
            port = onward[0][0]
            steps[port] = onward[0][1]
            if signal := plan.signals.get(port) or (plan.shunts.get(port) if shunting else None):
                return Way(list(steps.items()), signal.name, plan.signals.get(port))
        last = far.piece if far.piece.kind == "end" else port.piece
        return Way(list(steps.items()), last.name * bool(steps and last.kind in ("end", "section")))

    def routes(self) -> Iterator[str]:
        """Only for a signal whose every route has one certain way. The track alone tells where any other leads."""
        heads = [post.heads.get("signal") for post in self.box.signals.values()]
        for post, head in zip(self.box.signals.values(), heads, strict=True):
            routes = [route for route in self.frame.usable(post) if route.main]
            if not head or post.kind == "ground" or post.automatic or heads.count(head) > 1 or head.working == "fixed":
                continue
            if all(route in self.frame.firm and route.points and self._certain(route) for route in routes):
                for route in routes:
                    way = self.of[route]
                    name = self.script.names.declare("route", f"{head.name}_{route.name}")
                    over = "".join(f" {port.piece.name}{lie}" for port, lie in way.steps if lie)
                    course = f"from {head.name} to {way.end}{' over' * bool(over)}{over}"
                    yield sourced(
                        f"route {name} {course} when {head.name} clear and {self.frame.chosen[route]}", post.at
                    )

    def _certain(self, route: Route) -> bool:
        steps, end, _ = self.of[route]
        return bool(end) and len({port.piece for port, _ in steps}) == len(steps)
