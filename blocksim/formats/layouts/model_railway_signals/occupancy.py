"""Works out when the program takes a track section to be occupied.

The program sees no train. It moves a train's label to the section ahead when a signal or track sensor is passed. So the
track between a signal and that section counts as a part of it, and a section that nothing leads trains into stays
clear.
"""

from collections import defaultdict
from collections.abc import Iterator

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.conditions import either
from blocksim.formats.layouts.model_railway_signals.box import SigPost, SigRoute
from blocksim.formats.layouts.model_railway_signals.frame import SigFrame
from blocksim.formats.layouts.model_railway_signals.route_tracks import RouteTracks
from blocksim.formats.layouts.plan import PlanPiece, Port
from blocksim.station.conditions import Condition, Is


class SigOccupancy:
    """The track that each section of the program stands for."""

    def __init__(self, frame: SigFrame, tracks: RouteTracks) -> None:
        self.frame = frame
        self.tracks = tracks
        self.box = frame.box
        self.plan = frame.plan
        self.watched: dict[PlanPiece, list[int]] = defaultdict(list)
        """For each piece of plain track, the sections that it lies in."""
        for number, section in self.box.sections.items():
            for piece in section.pieces:
                if piece.kind == "section":
                    self.watched[piece].append(number)
        self.lead_in = {route: list(self._lead_in(route)) for route in tracks.of if route.main or route.subsidiary}
        self.between: dict[PlanPiece, list[tuple[SigRoute, Port]]] = defaultdict(list)
        """For each piece between a signal and its first section, the routes over it and the ports they leave by."""
        for route, ports in self.lead_in.items():
            for port in ports:
                self.between[port.piece].append((route, port))
        self.blind = self._blind()

    def _lead_in(self, route: SigRoute) -> Iterator[Port]:
        """Yields the ports by which a train leaves the pieces between a route's signal and its first section."""
        for port in self.tracks.of[route].exits:
            if port.piece in self.watched:
                return
            yield port

    def _blind(self) -> dict[int, str]:
        """Returns the sections that a train can be in without the program knowing, each with the cause."""
        posts, sections = self.box.signals.values(), self.box.sections
        fed = {post.behind for post in posts} | {route.first for post in posts for route in post.routes}
        blind = dict.fromkeys(sections.keys() - fed, "no signal or sensor leads a train into it")
        behind: dict[Port, set[int]] = defaultdict(set)
        for post in posts:
            if head := post.heads.get("signal"):
                behind[self.plan.joins[head.port]].add(post.behind)
        for post in posts:
            for route in self.frame.usable(post):
                for number in self._missed(post, route, behind):
                    blind.setdefault(number, f"{post.at.text} {route.name} leads no train into it")
        return {number: cause for number, cause in blind.items() if not sections[number].sensed}

    def _missed(self, post: SigPost, route: SigRoute, behind: dict[Port, set[int]]) -> list[int]:
        """Returns the first sections on a route's track, if the program moves the train into none of them.

        A train is also moved on when it passes the back of a signal. `behind` has the sections that this leads into.
        """
        exits = self.tracks.of[route].exits
        passed = self.lead_in.get(route)
        if passed is None or len(passed) == len(exits):
            return []
        ahead = self.watched[exits[len(passed)].piece]
        start = post.heads["signal"].port
        led_into = {route.first, *self.watched.get(start.piece, ())}
        for port in (start, *passed):
            led_into |= behind[port]
        return ahead if led_into.isdisjoint(ahead) else []

    def occupied(self, sections: list[int], at: Location, route: SigRoute | None = None) -> Condition:
        """Returns the condition that the program sees a train in any of these sections, asked for `route`."""
        known = {self._source(number) for number in sections if self._is_usable(number, at)}
        pieces = [piece for number in sorted(known) for piece in self.box.sections[number].pieces]
        if known:
            pieces += [piece for piece, uses in self.between.items() if all(user.first in known for user, _ in uses)]
        if known and route:
            pieces += self._shared(route, known)
        return either(Is(piece.section, "occupied") for piece in pieces)

    def _shared(self, route: SigRoute, known: set[int]) -> Iterator[PlanPiece]:
        """Yields the track that leads into these sections and into others too, as far as it may count as theirs.

        A condition cannot ask where a train is bound. To count such track only delays the signal until a train that is
        bound elsewhere has got there. That could hide a collision where such a train crosses the signal's own way, so
        there it does not count.
        """
        own = {port.piece for port in self.tracks.of[route].exits}
        for piece, uses in self.between.items():
            inward = (
                (user, port) for user, port in uses if user.first in known and (user is route or piece not in own)
            )
            if any(not self._is_crossed(user, port, known) for user, port in inward):
                yield piece

    def _is_crossed(self, route: SigRoute, port: Port, known: set[int]) -> bool:
        """Tells whether a train bound for another section can be on a piece, other than one that comes head on."""
        back = [far for far, _ in port.onward()]
        return any(
            other.first not in known and leaves not in back and self.frame.compatible(route, other)
            for other, leaves in self.between[port.piece]
        )

    def _source(self, number: int) -> int:
        """Returns the section that one stands for. That is itself, unless it does nothing but mirror another."""
        seen = {number}
        while number in self.blind:
            mirrored = self.box.sections[number].mirrors
            if mirrored not in self.box.sections or mirrored in seen:
                break
            number = mirrored
            seen.add(number)
        return number

    def _is_usable(self, number: int, at: Location) -> bool:
        """Tells whether the program sees every train in a section, and reports how that section is read."""
        if number not in self.box.sections:
            self.frame.unknown(at, f"section {number}")
            return False
        number = self._source(number)
        remark = self.frame.remark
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
