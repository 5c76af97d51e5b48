"""When the program takes a track section to be occupied.

It sees no train. It moves a train's label to the section ahead when a signal or track sensor is passed, so the track
between a signal and that section counts as a part of it, and a section that nothing leads trains into stays clear.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.model_railway_signals.box import Post, Route
from blocksim.formats.layouts.model_railway_signals.conditions import either
from blocksim.formats.layouts.model_railway_signals.frame import Frame
from blocksim.formats.layouts.model_railway_signals.ways import Ways
from blocksim.formats.layouts.plan import Piece, Port


class Occupancy:
    def __init__(self, frame: Frame, ways: Ways) -> None:
        self.frame, self.ways, self.box, self.plan = frame, ways, frame.box, frame.plan
        self.watched: dict[Piece, list[int]] = defaultdict(list)
        for number, section in self.box.sections.items():
            for piece in (piece for piece in section.pieces if piece.kind == "section"):
                self.watched[piece].append(number)
        self.lead_in = {route: list(self._lead_in(route)) for route in ways.of if route.main or route.subsidiary}
        self.between: dict[Piece, list[tuple[Route, Port]]] = defaultdict(list)
        for route, ports in self.lead_in.items():
            for port in ports:
                self.between[port.piece].append((route, port))
        self.blind = self._blind()

    def _lead_in(self, route: Route) -> Iterator[Port]:
        """The ports by which a train leaves the pieces between the signal and the first section."""
        for port, _ in self.ways.of[route].steps:
            if port.piece in self.watched:
                return
            yield port

    def _blind(self) -> dict[int, str]:
        """The sections that a train can be in without the program knowing, each with the cause."""
        posts, sections = self.box.signals.values(), self.box.sections
        fed = {post.behind for post in posts} | {route.first for post in posts for route in post.routes}
        blind = dict.fromkeys(sections.keys() - fed, "no signal or sensor leads a train into it")
        behind: dict[Port, set[int]] = defaultdict(set)
        for post in posts:
            if head := post.heads.get("signal"):
                behind[self.plan.joins[head.port]].add(post.behind)
        for post in posts:
            for route in (route for route in self.frame.usable(post) if route in self.lead_in):
                for number in self._missed(post, route, behind):
                    blind.setdefault(number, f"{post.at.text} {route.name} leads no train into it")
        return {number: cause for number, cause in blind.items() if not sections[number].sensed}

    def _missed(self, post: Post, route: Route, behind: dict[Port, set[int]]) -> list[int]:
        """A train is also moved on when it passes the back of a signal."""
        steps, passed = self.ways.of[route].steps, self.lead_in[route]
        if len(steps) == len(passed):
            return []
        ahead, start = self.watched[steps[len(passed)][0].piece], post.heads["signal"].port
        seen = {route.first, *self.watched.get(start.piece, ())}.union(*(behind[port] for port in [start, *passed]))
        return [] if seen & {*ahead} else ahead

    def occupied(self, sections: list[int], at: Location, route: Route | None = None) -> str:
        """`route` is the one whose signal asks."""
        known = {self._source(number) for number in sections if self._is_usable(number, at)}
        pieces = [piece for number in sorted(known) for piece in self.box.sections[number].pieces]
        if known:
            pieces += [piece for piece, uses in self.between.items() if all(r.first in known for r, _ in uses)]
        if known and route:
            pieces += self._shared(route, known)
        return either(f"{piece.section} occupied" for piece in pieces)

    def _shared(self, route: Route, known: set[int]) -> Iterator[Piece]:
        """Track that leads into these sections and into others too. A condition cannot ask where a train is bound.

        To count it only delays the signal until a train that is bound elsewhere has got there. That could hide a
        collision where such a train crosses the signal's own way, so there it does not count.
        """
        own = {port.piece for port, _ in self.ways.of[route].steps}
        for piece, uses in self.between.items():
            inward = ((r, port) for r, port in uses if r.first in known and (r is route or piece not in own))
            if any(not self._is_crossed(r, port, known) for r, port in inward):
                yield piece

    def _is_crossed(self, route: Route, port: Port, known: set[int]) -> bool:
        """Whether a train that is bound for another section can be there, other than one that comes straight at it."""
        back = [far for far, _ in port.onward()]
        return any(
            other.first not in known and leaves not in back and self.frame.compatible(route, other)
            for other, leaves in self.between[port.piece]
        )

    def _source(self, number: int) -> int:
        """A section that only mirrors another stands for that."""
        seen = {number}
        while number in self.blind and (mirrored := self.box.sections[number].mirrors) in self.box.sections:
            if mirrored in seen:
                break
            seen.add(number := mirrored)
        return number

    def _is_usable(self, number: int, at: Location) -> bool:
        if number not in self.box.sections:
            self.frame.unknown(at, f"section {number}")
            return False
        number, remark = self._source(number), self.frame.remark
        name = self.box.sections[number].at.text
        if number in self.blind:
            message = "sections that the program can take for clear under a train lock nothing here"
            remark("warning", "missing-lock", message, f"{name} ({self.blind[number]})")
        elif not self.box.sections[number].pieces and not any(route.first == number for route in self.lead_in):
            remark("warning", "left-out", "sections that lie on no track are never occupied here", name)
        else:
            message = "the track of sections is read from the drawing, and any part of a train there occupies them"
            remark("note", "unclear", message, name)
        return number not in self.blind
