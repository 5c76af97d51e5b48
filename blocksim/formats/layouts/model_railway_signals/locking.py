"""The locking as the program applies it in run mode, repairing nothing.

The program asks whether a signal is free only at the moment of clearing, so a lock works both ways round only where
the layout says both halves.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product

from blocksim.base.diagnostics import Location, listed
from blocksim.formats.layouts.model_railway_signals.aspects import Aspects
from blocksim.formats.layouts.model_railway_signals.box import Box, Post, Route
from blocksim.formats.layouts.model_railway_signals.conditions import ALWAYS, NEVER, either, every, holding, negated
from blocksim.formats.layouts.model_railway_signals.frame import Frame, Pull
from blocksim.formats.layouts.model_railway_signals.occupancy import Occupancy
from blocksim.formats.layouts.model_railway_signals.ways import Ways
from blocksim.formats.layouts.plan import Plan
from blocksim.formats.layouts.station_text import sourced


class Locking:
    def __init__(self, box: Box, plan: Plan) -> None:
        self.box, self.script = box, plan.script
        self.frame = Frame(box, plan)
        self.ways = Ways(self.frame)
        self.occupancy = Occupancy(self.frame, self.ways)
        self.aspects = Aspects(self.frame, self.ways, self.occupancy)

    def paragraphs(self) -> list[list[str]]:
        """The levers, and the locks of each signal. The signals of the plan get their working."""
        posts = self.box.signals.values()
        distants = self.aspects.work_signals()
        locks = [[sourced(line, post.at) for line in self._locks(post)] for post in posts]
        found = [distants, self.frame.gear, list(self._section_locks()), *locks, list(self.ways.routes())]
        for post in posts:
            self._name_omissions(post)
        rows = [route for post in posts for route in post.routes]
        if not (
            any(route.points or route.opposing or route.locked_by or route.instrument for route in rows)
            or any(blades.sections for blades in self.box.points.values())
            or any(self.aspects.override(post, "signal") != NEVER for post in posts)
        ):
            message = "there is no locking: points and signals can be thrown at will"
            self.script.remark(self.box.at, "warning", "no-locking", message)
            self.frame.remarks = {key: names for key, names in self.frame.remarks.items() if key[1] != "missing-lock"}
        for (severity, kind, message), names in self.frame.remarks.items():
            at, parts = Location(self.box.at.file, text="the locking"), list(dict.fromkeys(names))
            self.script.remark(at, severity, kind, f"{message}: {listed(parts)}", *parts[:100])
        return found

    def _section_locks(self) -> Iterator[str]:
        for number, blades in self.box.points.items():
            if blades.sections and blades.follows:
                message = "the program does not apply the track sections of automatic points"
                self.frame.remark("warning", "missing-lock", message, blades.at.text)
            elif blades.sections:
                occupied, bolt = self.occupancy.occupied(blades.sections, blades.at), self.frame.bolts.get(number)
                # The program puts the bolt in by itself, but leaves a plain lever free if it was free before.
                by_lever = bolt and any(lever.duty == "point" for _, lever in self.frame.worked["point", number])
                lines = holding("track sections", occupied, bolt, "reversed") if bolt else []
                if not by_lever and number not in self.frame.unheld:
                    lines += holding("track sections", occupied, self.frame.throws[number], "")
                yield from (sourced(line, blades.at) for line in lines)

    def _locks(self, post: Post) -> Iterator[str]:
        pulls = self.frame.pulls[post]
        if post.automatic:
            yield from self._automatic_locks(post)
        for pull in pulls:
            if pull.duty == "distant":
                yield from self._arm_locks(pull)
            else:
                yield from self._point_locks(pull)
                yield from self._signal_locks(pull)
                yield from self._line_locks(pull)
        for one, other in combinations((pull for pull in pulls if pull.routes), 2):
            shared = any(route in other.routes or route not in self.frame.firm for route in one.routes)
            if shared and (one.duty == "distant") == (other.duty == "distant"):
                yield f"lock {one.name} excludes {other.name}"

    def _bolted(self, route: Route) -> list[str]:
        return [f"{self.frame.bolts[number]} reversed" for number, _ in route.points if number in self.frame.bolts]

    def _ready(self, routes: Iterable[Route]) -> str:
        return self.frame.where((route, every(self._bolted(route))) for route in routes)

    def _on(self, pull: Pull, routes: Iterable[Route]) -> str:
        """That one of these routes is chosen, given that the lever is free or reversed."""
        among = list(routes)
        settled = self.frame.firm.issuperset(pull.routes) and {*pull.routes} <= {*among}
        return ALWAYS if settled and among else self.frame.any_of(among)

    def _possible(self, pull: Pull) -> list[Route]:
        """The routes that can be chosen while the lever is reversed."""
        return list(pull.routes) if self.frame.firm.issuperset(pull.routes) else self.frame.usable(pull.post)

    def _point_locks(self, pull: Pull) -> Iterator[str]:
        ready, firm = self._ready(pull.routes), self.frame.firm.issuperset(pull.routes)
        if firm and ready not in (ALWAYS, NEVER):
            yield f"lock {pull.name} needs {ready.replace(' and ', ', ') if len(pull.routes) == 1 else ready}"
        else:
            yield from holding("no route is set", negated(ready), pull.name)
        if firm and len(pull.routes) < 2:
            return
        for part, routes in self._held(self._possible(pull), bolts=not firm).items():
            yield f"lock {every([f'{pull.name} reversed', self._on(pull, routes)])} holds {part}"

    def _held(self, routes: list[Route], bolts: bool) -> dict[str, list[Route]]:
        """What these routes lock. To name automatic points locks nothing, since the others switch them regardless."""
        frame, held = self.frame, defaultdict(list)
        for route in routes:
            for number in (number for number, _ in route.points if frame.masters.get(number) == number):
                if number not in frame.unheld:
                    held[frame.throws[number]].append(route)
                if bolts and number in frame.bolts:
                    held[f"{frame.bolts[number]} reversed"].append(route)
        return held

    def _automatic_locks(self, post: Post) -> Iterator[str]:
        """A fully automatic signal is always off, so the program never frees the points of its route."""
        for part, routes in self._held(self.frame.usable(post), bolts=True).items():
            lever, _, state = part.partition(" ")
            self.frame.remark("warning", "fixed-points", "automatic signals lock their points for good", post.at.text)
            cause = either(self.frame.chosen[route] for route in routes)
            yield from holding("automatic signal", cause, lever, state)

    def _barred(self, pull: Pull, other: Pull) -> tuple[list[tuple[Route, Route]], bool]:
        """The pairs of routes on which the other lever bars this one, and whether they are all that can be."""
        pairs = list(product(pull.routes, self._possible(other)))
        barred = [(own, far) for own, far in pairs if far.index in _opposed(own, other.post)]
        rest = any(self.frame.compatible(*pair) for pair in pairs if pair not in barred)
        return barred, bool(barred) and not rest and self.frame.firm.issuperset(other.routes)

    def _signal_locks(self, pull: Pull) -> Iterator[str]:
        title = "conflicting signals"
        for number in dict.fromkeys(number for route in pull.routes for number, _ in route.opposing):
            if not (post := self.box.signals.get(number)):
                self.frame.unknown(pull.post.at, f"signal {number}")
                continue
            if post.automatic:
                pairs = product(pull.routes, self.frame.usable(post))
                barred = [(own, far) for own, far in pairs if far.index in _opposed(own, post)]
                cases = (every([self.frame.chosen[own], self.frame.chosen[far]]) for own, far in barred)
                yield from holding(title, either(cases), pull.name)
            for other in (other for other in self.frame.pulls[post] if other.duty != "distant" and other != pull):
                barred, always = self._barred(pull, other)
                if always and self._barred(other, pull)[1]:
                    yield from [f"lock {pull.name} excludes {other.name}"] * (pull.post.number < post.number)
                    continue
                both = (
                    every([self._on(pull, [a]), self._on(other, [b])]) for a, b in barred if self.frame.compatible(a, b)
                )
                cause = every([f"{other.name} reversed", ALWAYS if always else either(both)])
                yield from holding(title, cause, pull.name)

    def _line_locks(self, pull: Pull) -> Iterator[str]:
        """A subsidiary is free of these."""
        post = pull.post
        for route in pull.routes if pull.duty == "signal" else ():
            on, occupied = self._on(pull, [route]), self.occupancy.occupied(route.locked_by, post.at, route)
            yield from holding("track sections", every([on, occupied]), pull.name)
            if route.instrument:
                if route.instrument not in self.frame.repeaters:
                    self.frame.unknown(post.at, f"instrument {route.instrument}")
                refused = negated(self.frame.repeaters.get(route.instrument, NEVER))
                yield from holding("block instrument", every([on, refused]), pull.name)
        if pull.duty == "signal" and pull.routes and post.waits_for_homes and not post.distant_arm:
            yield from holding("home signals ahead", self.aspects.home_at_danger(post), pull.name)

    def _arm_locks(self, pull: Pull) -> Iterator[str]:
        """A distant arm locks no points, and its button is free while no route is set."""
        post = pull.post
        others = [route for route in self.frame.usable(post) if route not in pull.routes]
        yield from holding("the route of another lever", self.frame.any_of(others), pull.name)
        if post.waits_for_homes:
            danger = every([self._ready(self.frame.usable(post)), self.aspects.home_at_danger(post)])
            yield from holding("home signals ahead", danger, pull.name)

    def _name_omissions(self, post: Post) -> None:
        routes, automation = self.frame.usable(post), self.box.automation
        overrides = post.overridden or post.subsidiary_overridden or post.follows_homes
        remote = any(
            route.signal_ahead.upper() not in ("", "STOP") and not self.aspects.ahead(route) for route in routes
        )
        omissions = {
            "automation is saved as off, so these are not overridden": overrides and not automation,
            "approach control is left out, so these clear at once": automation
            and any(route.approach_control for route in routes),
            "timed sequences are left out, so they put no signal back": automation and any(r.timed for r in routes),
            "shunt-ahead signals are taken as stop signals, so no move past one at caution is examined": post.yellow,
            "distant arms follow their lever here, but with automation on the program moves them only with their "
            "home signal": automation and "distant" in self.frame.duties(post) and not post.follows_homes,
            "the signal ahead is not in this file, and is taken to be off": remote
            and (post.follows_homes or post.waits_for_homes),
        }
        for message in (message for message, applies in omissions.items() if applies):
            self.frame.remark("warning", "left-out", message, post.at.text)
        if post.slot and post.slot not in self.box.signals:
            self.frame.unknown(post.at, f"signal {post.slot}")
        if post.kind == "stop":
            self.frame.remark("note", "left-out", "every aspect of these but red is taken as clear", post.at.text)
        for route in (r for r in post.routes if (r.main or r.subsidiary) and r not in self.frame.chosen and routes):
            message = "routes are never chosen, since they have no points, contradictory ones or an earlier route's"
            self.frame.remark("warning", "impossible-route", message, f"{post.at.text} {route.name}")


def _opposed(route: Route, post: Post) -> set[int]:
    return {index for number, indices in route.opposing if number == post.number for index in indices}
