"""Works out when each signal shows clear, or is *off*: by its levers, and as the program overrides it."""

import re
from collections import defaultdict

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.layouts.conditions import ALWAYS, NEVER, always_true, either, every, negated
from blocksim.formats.layouts.model_railway_signals.box import SigPost, SigRoute
from blocksim.formats.layouts.model_railway_signals.frame import SigFrame
from blocksim.formats.layouts.model_railway_signals.occupancy import SigOccupancy
from blocksim.formats.layouts.model_railway_signals.route_tracks import RouteTracks
from blocksim.formats.layouts.model_railway_signals.values import number_in
from blocksim.formats.layouts.plan import PlanSignal, SignalWorking
from blocksim.formats.layouts.station_text import sourced
from blocksim.formats.layouts.trackwork import worked_signal
from blocksim.language.writer import FULL
from blocksim.station.conditions import Condition, Is
from blocksim.station.design import Claim
from blocksim.station.track import Signal

MAX_HOMES = 20
"""The program looks no further ahead of a distant signal."""
MAX_CONDITION = 20_000
MAX_BRACKETS = 22


class SigAspects:
    """The conditions under which the signals of a layout are off."""

    def __init__(self, frame: SigFrame, tracks: RouteTracks, occupancy: SigOccupancy) -> None:
        self.frame = frame
        self.tracks = tracks
        self.occupancy = occupancy
        self.box = frame.box
        self.draft = frame.draft
        self._home_at_danger: dict[tuple[SigPost, int], Condition] = {}
        self._distants_off: dict[tuple[SigPost, int], Condition] = {}

    def _worked(self, post: SigPost, duty: str) -> Condition:
        """Returns the condition that an arm is switched off, whether or not it is overridden."""
        if (duty == "signal" and post.automatic) or (duty == "distant" and post.automatic_arm):
            return ALWAYS
        pulls = (pull for pull in self.frame.pulls[post] if pull.duty == duty and (pull.routes or duty == "distant"))
        return either(pull.pulled for pull in pulls)

    def override(self, post: SigPost, duty: str) -> Condition:
        """Returns the condition that the program holds an arm at stop, since a section ahead is occupied."""
        is_overridden = post.subsidiary_overridden if duty == "subsidary" else post.overridden
        if not self.box.automation or not is_overridden:
            return NEVER
        routes = self.frame.usable(post)
        return self.frame.where((route, self.occupancy.occupied(route.sections, post.at, route)) for route in routes)

    def _off(self, post: SigPost, duty: str = "signal") -> Condition:
        return every([self._worked(post, duty), negated(self.override(post, duty))])

    def ahead(self, route: SigRoute) -> SigPost | None:
        """Returns the signal that a route names as the next, if that is in this file."""
        return self.box.signals.get(number_in(route.signal_ahead))

    def home_at_danger(self, post: SigPost, depth: int = 0) -> Condition:
        """Returns the condition that a home ahead is at stop, up to one that carries the next box's distant arm."""
        if depth >= MAX_HOMES:
            return NEVER
        if (post, depth) not in self._home_at_danger:
            cases = []
            for route in self.frame.usable(post):
                home = self.ahead(route)
                if home and home.kind == "home":
                    further = NEVER if home.distant_arm else self.home_at_danger(home, depth + 1)
                    cases.append((route, either([self._at_danger(home), further])))
            self._home_at_danger[post, depth] = _bounded(self.frame.where(cases), post)
        return self._home_at_danger[post, depth]

    def _at_danger(self, home: SigPost) -> Condition:
        """Returns the condition that a home is at stop. Its signal in the plan tells that, unless another shares it."""
        head = home.heads.get("signal")
        sharing = [post for post in self.box.signals.values() if post.heads.get("signal") is head]
        return Is(head.name, "stop") if head and len(sharing) == 1 else negated(self._off(home))

    def _distant_off(self, post: SigPost, depth: int = 0) -> Condition:
        if (post, depth) not in self._distants_off:
            terms = [self._off(post)]
            if post.distant_arm:
                terms.append(self._worked(post, "distant"))
            if self.box.automation and post.follows_homes and depth < MAX_HOMES:
                cautions = []
                for route in self.frame.usable(post):
                    ahead = self.ahead(route)
                    if ahead and ahead.kind == "distant":
                        cautions.append((route, negated(self._distant_off(ahead, depth + 1))))
                terms += [negated(self.home_at_danger(post)), negated(self.frame.where(cautions))]
            self._distants_off[post, depth] = _bounded(every(terms), post)
        return self._distants_off[post, depth]

    def work_signals(self) -> list[str]:
        """Gives the signals of the plan their working, and returns the statements for the distant signals."""
        clear: dict[PlanSignal, list[Condition]] = defaultdict(list)
        lines = []
        for post in self.box.signals.values():
            for duty, head in post.heads.items():
                clear[head].append(self._off(post, duty))
                if post.slot in self.box.signals:
                    clear[head].append(self._worked(self.box.signals[post.slot], "signal"))
                if self.override(post, duty) != NEVER:
                    self.draft.names.originals[head.name] = f"{head.name}, overridden by the program behind a train"
            if post.kind == "distant" or post.distant_arm:
                lines += self._distant(post)
        for head, conditions in clear.items():
            head.working = self._working(either(conditions), head.at)
        return lines

    def _working(self, off: Condition, at: Location) -> SignalWorking:
        if off == NEVER:
            self.frame.remark("note", "fixed-signal", "signals that no route lets clear are fixed", at.text)
            return SignalWorking(fixed=True)
        if off == ALWAYS:
            return SignalWorking(aspects=(("clear", always_true(self.frame.plan.pieces[0].section)),))
        if isinstance(off, Is) and off.state == "reversed":
            return SignalWorking(lever=off.part)
        return SignalWorking(aspects=(("clear", off),))

    def _distant(self, post: SigPost) -> list[str]:
        """Returns a distant signal if it announces one main signal. For any other, `never` rules say as much."""
        off = self._distant_off(post)
        routes = self.frame.usable(post)
        announced: dict[PlanSignal | None, list[Condition]] = defaultdict(list)
        for route in routes:
            announced[self._announced(post, route)].append(self.frame.chosen[route])
        if not routes:
            announced[post.announces].append(ALWAYS)
        if None in announced and off != NEVER:
            message = "distant signals are not checked on routes that lead to no stop signal of this layout"
            self.frame.remark("warning", "unclear", message, post.at.text)
        main = next(iter(announced))
        if main and len(announced) == 1:
            name = self.draft.names.declare("signal", f"{'D' if post.distant_arm else 'S'}{post.number}")
            return [worked_signal(Signal(name, announces=main.name), self._working(off, post.at), post.at)]
        message = "distant signals that have no one stop signal ahead are not drawn"
        self.frame.remark("note", "left-out", message, post.at.text)
        lines = []
        for head, chosen in announced.items():
            if head and off != NEVER:
                title = f"distant signal {post.number} promises more than {head.name}"
                lines.append(
                    sourced(Claim("never", title, every([off, either(chosen), Is(head.name, "stop")])), post.at, FULL)
                )
        return lines

    def _announced(self, post: SigPost, route: SigRoute) -> PlanSignal | None:
        """Returns the main signal that a distant stands for on a route.

        The track decides where it can, since the route's signal ahead is a part of the locking that is to be checked.
        """
        if signal := post.announces or self.tracks.of[route].signal:
            return signal
        home = self.ahead(route)
        return home.heads.get("signal") if home and home.kind != "ground" else None


def _bounded(condition: Condition, post: SigPost) -> Condition:
    """Returns a condition as it is, or raises InputError if it is too long or too deep to be written."""
    text = FULL.condition(condition)
    depth = deepest = 0
    for bracket in re.findall(r"[()]", text):
        depth += 1 if bracket == "(" else -1
        deepest = max(deepest, depth)
    if len(text) > MAX_CONDITION or deepest > MAX_BRACKETS:
        message = f"{post.at.text}: the signals ahead branch or loop too often to be written as a condition"
        raise InputError(Diagnostic("too-large", message, Location(post.at.file)))
    return condition
