"""Writes the locking as the program applies it in run mode, repairing nothing.

The program asks whether a signal is free only at the moment of clearing, so a lock works both ways round only where
the layout says both halves.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product

from blocksim.base.diagnostics import Location, listed
from blocksim.formats.imported_text import bare, excludes, needs
from blocksim.formats.layouts.conditions import ALWAYS, NEVER, either, every, negated
from blocksim.formats.layouts.model_railway_signals.aspects import SigAspects
from blocksim.formats.layouts.model_railway_signals.box import SigBox, SigPoints, SigPost, SigRoute
from blocksim.formats.layouts.model_railway_signals.frame import SigFrame, SigPull, holding
from blocksim.formats.layouts.model_railway_signals.occupancy import SigOccupancy
from blocksim.formats.layouts.model_railway_signals.route_tracks import RouteTracks
from blocksim.formats.layouts.plan import TrackPlan
from blocksim.formats.layouts.station_text import sourced
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, conjuncts

_CONFLICT = "conflicting signals"


class SigLocking:
    """The locks of a layout, on the levers of its `frame`."""

    def __init__(self, box: SigBox, plan: TrackPlan) -> None:
        self.box = box
        self.draft = plan.draft
        self.frame = SigFrame(box, plan)
        self.tracks = RouteTracks(self.frame)
        self.occupancy = SigOccupancy(self.frame, self.tracks)
        self.aspects = SigAspects(self.frame, self.tracks, self.occupancy)

    def paragraphs(self) -> list[list[str]]:
        """Returns the statements of the distants, levers, locks and routes, and gives the signals their working."""
        posts = self.box.signals.values()
        distants = self.aspects.work_signals()
        of_signals = [[sourced(lock, post.at) for lock in self._locks(post)] for post in posts]
        of_points = [
            sourced(lock, blades.at)
            for number, blades in self.box.points.items()
            for lock in self._section_locks(number, blades)
        ]
        routes = list(self.tracks.statements())
        for post in posts:
            self._report_automation(post)
            self._report_omissions(post)
        self._hand_over_remarks()
        return [distants, self.frame.gear, of_points, *of_signals, routes]

    def _locks(self, post: SigPost) -> Iterator[Lock]:
        """Yields all locks on the levers of a signal."""
        pulls = self.frame.pulls[post]
        if post.automatic:
            yield from self._automatic_locks(post)
        for pull in pulls:
            if pull.duty == "distant":
                yield from self._arm_locks(pull)
            else:
                yield from self._point_locks(pull)
                yield from self._signal_locks(pull)
            if pull.duty == "signal":
                yield from self._line_locks(pull)
        for one, other in combinations((pull for pull in pulls if pull.routes), 2):
            shared = any(route in other.routes or route not in self.frame.firm for route in one.routes)
            if shared and (one.duty == "distant") == (other.duty == "distant"):
                yield excludes(one.name, [other.name])

    def _is_firm(self, pull: SigPull) -> bool:
        """Tells whether the route that a lever is pulled for always stays chosen."""
        return self.frame.firm.issuperset(pull.routes)

    def _on(self, pull: SigPull, routes: list[SigRoute]) -> Condition:
        """Returns the condition that one of these routes is chosen, given that the lever is free or reversed."""
        if routes and self._is_firm(pull) and set(pull.routes) <= set(routes):
            return ALWAYS
        return self.frame.any_chosen(routes)

    def _possible(self, pull: SigPull) -> list[SigRoute]:
        """Returns the routes that can be chosen while a lever is reversed."""
        return list(pull.routes) if self._is_firm(pull) else self.frame.usable(pull.post)

    # Points

    def _section_locks(self, number: int, blades: SigPoints) -> Iterator[Lock]:
        """Yields the locks by which occupied sections hold a set of points."""
        if not blades.sections:
            return
        if blades.follows:
            message = "the program does not apply the track sections of automatic points"
            self.frame.remark("warning", "missing-lock", message, blades.at.text)
            return
        occupied = self.occupancy.occupied(blades.sections, blades.at)
        bolt = self.frame.bolts.get(number)
        if bolt:
            yield from holding("track sections", occupied, bolt, "reversed")
        # The program puts the bolt in by itself, but leaves a plain lever free if it was free before.
        stays_free = bolt and any(lever.duty == "point" for _, lever in self.frame.worked["point", number])
        if not stays_free and number not in self.frame.unheld:
            yield from holding("track sections", occupied, self.frame.throws[number], "")

    def _ready(self, routes: Iterable[SigRoute]) -> Condition:
        """Returns the condition that one of these routes is chosen, and that its points are bolted."""
        bolts = self.frame.bolts

        def bolted(route: SigRoute) -> Condition:
            return every(Is(bolts[number], "reversed") for number, _ in route.points if number in bolts)

        return self.frame.where((route, bolted(route)) for route in routes)

    def _point_locks(self, pull: SigPull) -> Iterator[Lock]:
        """Yields the locks by which a lever needs the points of a route, and holds them."""
        ready = self._ready(pull.routes)
        is_firm = self._is_firm(pull)
        if is_firm and ready not in (ALWAYS, NEVER):
            yield needs(pull.name, conjuncts(ready) if len(pull.routes) == 1 else [ready])
        else:
            yield from holding("no route is set", negated(ready), pull.name)
        if is_firm and len(pull.routes) < 2:
            return
        for held, routes in self._held(self._possible(pull), with_bolts=not is_firm).items():
            yield Lock("holds", every([pull.pulled, self._on(pull, routes)]), (held,))

    def _held(self, routes: list[SigRoute], with_bolts: bool) -> dict[Is, list[SigRoute]]:
        """Returns each lever that some of these routes hold, with those routes.

        To name automatic points locks nothing, since the others switch them regardless.
        """
        frame = self.frame
        held = defaultdict(list)
        for route in routes:
            for number, _ in route.points:
                if frame.masters.get(number) != number:
                    continue
                if number not in frame.unheld:
                    held[bare(frame.throws[number])].append(route)
                if with_bolts and number in frame.bolts:
                    held[Is(frame.bolts[number], "reversed")].append(route)
        return held

    def _automatic_locks(self, post: SigPost) -> Iterator[Lock]:
        """Yields the locks of a fully automatic signal. It is always off, so the points of its route are never free."""
        for held, routes in self._held(self.frame.usable(post), with_bolts=True).items():
            self.frame.remark("warning", "fixed-points", "automatic signals lock their points for good", post.at.text)
            cause = either(self.frame.chosen[route] for route in routes)
            yield from holding("automatic signal", cause, held.part, held.state)

    # Other signals, and the line ahead

    def _signal_locks(self, pull: SigPull) -> Iterator[Lock]:
        """Yields the locks by which the opposing signals of a lever's routes hold it normal."""
        chosen = self.frame.chosen
        for number in dict.fromkeys(number for route in pull.routes for number, _ in route.opposing):
            post = self.box.signals.get(number)
            if not post:
                self.frame.unknown(pull.post.at, f"signal {number}")
                continue
            if post.automatic:
                pairs = product(pull.routes, self.frame.usable(post))
                cases = (every([chosen[own], chosen[far]]) for own, far in pairs if _bars(post, far, own))
                yield from holding(_CONFLICT, either(cases), pull.name)
            for other in self.frame.pulls[post]:
                if other.duty != "distant" and other != pull:
                    yield from self._conflict_locks(pull, other)

    def _conflict_locks(self, pull: SigPull, other: SigPull) -> Iterator[Lock]:
        """Yields the lock by which another lever holds this one. If each always bars the other, one lock does both."""
        if not self._always_bars(other, pull):
            pairs = product(pull.routes, self._possible(other))
            barred = (
                (own, far) for own, far in pairs if _bars(other.post, far, own) and self.frame.compatible(own, far)
            )
            cases = (every([self._on(pull, [own]), self._on(other, [far])]) for own, far in barred)
            yield from holding(_CONFLICT, every([other.pulled, either(cases)]), pull.name)
        elif not self._always_bars(pull, other):
            yield from holding(_CONFLICT, other.pulled, pull.name)
        elif pull.post.number < other.post.number:
            yield excludes(pull.name, [other.name])

    def _always_bars(self, other: SigPull, pull: SigPull) -> bool:
        """Tells whether the other lever bars this one on every pair of routes that can be chosen together."""
        pairs = list(product(pull.routes, other.routes))
        free = [(own, far) for own, far in pairs if not _bars(other.post, far, own)]
        bars_any = len(free) < len(pairs)
        return self._is_firm(other) and bars_any and not any(self.frame.compatible(*pair) for pair in free)

    def _line_locks(self, pull: SigPull) -> Iterator[Lock]:
        """Yields the locks on a main arm by sections, block instruments and homes ahead. A subsidiary has none."""
        post = pull.post
        for route in pull.routes:
            on = self._on(pull, [route])
            occupied = self.occupancy.occupied(route.locked_by, post.at, route)
            yield from holding("track sections", every([on, occupied]), pull.name)
            if route.instrument:
                if route.instrument not in self.frame.repeaters:
                    self.frame.unknown(post.at, f"instrument {route.instrument}")
                refused = negated(self.frame.repeaters.get(route.instrument, NEVER))
                yield from holding("block instrument", every([on, refused]), pull.name)
        if pull.routes and post.waits_for_homes and not post.distant_arm:
            yield from holding("home signals ahead", self.aspects.home_at_danger(post), pull.name)

    def _arm_locks(self, pull: SigPull) -> Iterator[Lock]:
        """Yields the locks on a distant arm. It locks no points, and its button is free while no route is set."""
        post = pull.post
        others = [route for route in self.frame.usable(post) if route not in pull.routes]
        yield from holding("the route of another lever", self.frame.any_chosen(others), pull.name)
        if post.waits_for_homes:
            danger = every([self._ready(self.frame.usable(post)), self.aspects.home_at_danger(post)])
            yield from holding("home signals ahead", danger, pull.name)

    # Findings

    def _left_out(self, post: SigPost, message: str) -> None:
        self.frame.remark("warning", "left-out", message, post.at.text)

    def _report_automation(self, post: SigPost) -> None:
        """Reports what the program does to a signal by itself, and the station does not."""
        if not self.box.automation:
            if post.overridden or post.subsidiary_overridden or post.follows_homes:
                self._left_out(post, "automation is saved as off, so these are not overridden")
            return
        routes = self.frame.usable(post)
        if any(route.approach_control for route in routes):
            self._left_out(post, "approach control is left out, so these clear at once")
        if any(route.timed for route in routes):
            self._left_out(post, "timed sequences are left out, so they put no signal back")

    def _report_omissions(self, post: SigPost) -> None:
        """Reports whatever else of a signal the station does not have."""
        routes = self.frame.usable(post)
        if post.yellow:
            self._left_out(
                post, "shunt-ahead signals are taken as stop signals, so no move past one at caution is examined"
            )
        if self.box.automation and "distant" in self.frame.duties(post) and not post.follows_homes:
            message = "distant arms follow their lever here, but with automation on the program moves them only with"
            self._left_out(post, f"{message} their home signal")
        naming_one_ahead = (route for route in routes if route.signal_ahead.upper() not in ("", "STOP"))
        if (post.follows_homes or post.waits_for_homes) and not all(map(self.aspects.ahead, naming_one_ahead)):
            self._left_out(post, "the signal ahead is not in this file, and is taken to be off")
        if post.slot and post.slot not in self.box.signals:
            self.frame.unknown(post.at, f"signal {post.slot}")
        if post.kind == "stop":
            self.frame.remark("note", "left-out", "every aspect of these but red is taken as clear", post.at.text)
        for route in post.routes:
            if routes and (route.main or route.subsidiary) and route not in routes:
                message = "routes are never chosen, since they have no points, contradictory ones or an earlier route's"
                self.frame.remark("warning", "impossible-route", message, f"{post.at.text} {route.name}")

    def _has_locking(self) -> bool:
        posts = self.box.signals.values()
        routes = (route for post in posts for route in post.routes)
        return (
            any(route.points or route.opposing or route.locked_by or route.instrument for route in routes)
            or any(blades.sections for blades in self.box.points.values())
            or any(self.aspects.override(post, "signal") != NEVER for post in posts)
        )

    def _hand_over_remarks(self) -> None:
        """Gives the findings to the draft. Where there is no locking at all, the missing locks are not listed."""
        has_locking = self._has_locking()
        if not has_locking:
            message = "there is no locking: points and signals can be thrown at will"
            self.draft.remark(self.box.at, "warning", "no-locking", message)
        at = Location(self.box.at.file, text="the locking")
        for (severity, kind, message), names in self.frame.remarks.items():
            if has_locking or kind != "missing-lock":
                parts = list(dict.fromkeys(names))
                self.draft.remark(at, severity, kind, f"{message}: {listed(parts)}", *parts[:100])


def _bars(post: SigPost, far: SigRoute, own: SigRoute) -> bool:
    """Tells whether a signal that is off for its route `far` bars the route `own` of another."""
    return any(number == post.number and far.index in indices for number, indices in own.opposing)
