"""When each signal shows clear: by its levers, and as the program overrides it."""

import re
from collections import defaultdict
from itertools import accumulate

from blocksim.base.diagnostics import Diagnostic, InputError, Location, quoted
from blocksim.formats.layouts.model_railway_signals.box import Post, Route
from blocksim.formats.layouts.model_railway_signals.conditions import ALWAYS, NEVER, either, every, negated
from blocksim.formats.layouts.model_railway_signals.frame import Frame
from blocksim.formats.layouts.model_railway_signals.occupancy import Occupancy
from blocksim.formats.layouts.model_railway_signals.values import number_in
from blocksim.formats.layouts.model_railway_signals.ways import Ways
from blocksim.formats.layouts.plan import Signal
from blocksim.formats.layouts.station_text import sourced

MAX_HOMES = 20
"""The program looks no further ahead of a distant signal."""
MAX_CONDITION, MAX_BRACKETS = 20_000, 22


class Aspects:
    def __init__(self, frame: Frame, ways: Ways, occupancy: Occupancy) -> None:
        self.frame, self.ways, self.occupancy = frame, ways, occupancy
        self.box, self.plan, self.script = frame.box, frame.plan, frame.script
        self._dangers: dict[tuple[Post, int], str] = {}
        self._offs: dict[tuple[Post, int], str] = {}

    def _worked(self, post: Post, duty: str) -> str:
        if (duty == "signal" and post.automatic) or (duty == "distant" and post.automatic_arm):
            return ALWAYS
        pulls = (pull for pull in self.frame.pulls[post] if pull.duty == duty and (pull.routes or duty == "distant"))
        return either(f"{pull.name} reversed" for pull in pulls)

    def override(self, post: Post, duty: str) -> str:
        if not self.box.automation or not (post.subsidiary_overridden if duty == "subsidary" else post.overridden):
            return NEVER
        routes = self.frame.usable(post)
        return self.frame.where((r, self.occupancy.occupied(r.sections, post.at, r)) for r in routes)

    def _off(self, post: Post, duty: str = "signal") -> str:
        return every([self._worked(post, duty), negated(self.override(post, duty))])

    def ahead(self, route: Route) -> Post | None:
        return self.box.signals.get(number_in(route.signal_ahead))

    def home_at_danger(self, post: Post, depth: int = 0) -> str:
        """Along the homes ahead, up to one that carries the distant arm of the next box."""
        if (post, depth) not in self._dangers:
            cases = []
            for route in self.frame.usable(post) if depth < MAX_HOMES else ():
                if (home := self.ahead(route)) and home.kind == "home":
                    further = NEVER if home.distant_arm else self.home_at_danger(home, depth + 1)
                    cases.append((route, either([self._at_danger(home), further])))
            self._dangers[post, depth] = _bounded(self.frame.where(cases), post)
        return self._dangers[post, depth]

    def _at_danger(self, home: Post) -> str:
        head = home.heads.get("signal")
        alone = head and sum(head is post.heads.get("signal") for post in self.box.signals.values()) == 1
        return f"{head.name} stop" if head and alone else negated(self._off(home))

    def _distant_off(self, post: Post, depth: int = 0) -> str:
        if (post, depth) not in self._offs:
            terms = [self._off(post), self._worked(post, "distant") if post.distant_arm else ALWAYS]
            if self.box.automation and post.follows_homes and depth < MAX_HOMES:
                aheads = [(route, self.ahead(route)) for route in self.frame.usable(post)]
                cautions = [
                    (route, negated(self._distant_off(ahead, depth + 1)))
                    for route, ahead in aheads
                    if ahead and ahead.kind == "distant"
                ]
                terms += [negated(self.home_at_danger(post)), negated(self.frame.where(cautions))]
            self._offs[post, depth] = _bounded(every(terms), post)
        return self._offs[post, depth]

    def work_signals(self) -> list[str]:
        clear: dict[Signal, list[str]] = defaultdict(list)
        lines = []
        for post in self.box.signals.values():
            for duty, head in post.heads.items():
                clear[head].append(self._off(post, duty))
                if post.slot in self.box.signals:
                    clear[head].append(self._worked(self.box.signals[post.slot], "signal"))
                if self.override(post, duty) != NEVER:
                    self.script.names.originals[head.name] = f"{head.name}, overridden by the program behind a train"
            if post.kind == "distant" or post.distant_arm:
                lines += self._distant(post)
        for head, conditions in clear.items():
            head.working = self._working(either(conditions), head.at)
        return lines

    def _working(self, condition: str, at: Location) -> str:
        if condition == NEVER:
            self.frame.remark("note", "fixed-signal", "signals that no route lets clear are fixed", at.text)
            return "fixed"
        if condition == ALWAYS:
            # The language has no signal that is fixed at clear.
            section = self.plan.pieces[0].section
            return f"shows clear when {section} empty or {section} occupied"
        lever = re.fullmatch(r"(\w+) reversed", condition)
        return f"by {lever[1]}" if lever else f"shows clear when {condition}"

    def _distant(self, post: Post) -> list[str]:
        """A distant signal of the language announces one main signal. For any other, rules say as much."""
        condition, routes = self._distant_off(post), self.frame.usable(post)
        announced: dict[Signal | None, list[str]] = defaultdict(list)
        for route in routes:
            announced[self._announced(post, route)].append(self.frame.chosen[route])
        if not routes:
            announced[post.announces].append(ALWAYS)
        if None in announced and condition != NEVER:
            message = "distant signals are not checked on routes that lead to no stop signal of this layout"
            self.frame.remark("warning", "unclear", message, post.at.text)
        if len(announced) == 1 and (head := next(iter(announced))):
            name = self.script.names.declare("signal", f"{'D' if post.distant_arm else 'S'}{post.number}")
            return [sourced(f"distant signal {name} for {head.name} {self._working(condition, post.at)}", post.at)]
        message = "distant signals that have no one stop signal ahead are not drawn"
        self.frame.remark("note", "left-out", message, post.at.text)
        lines = []
        for head, chosen in announced.items():
            if head and condition != NEVER:
                title = quoted(f"distant signal {post.number} promises more than {head.name}")
                lines.append(
                    sourced(f"never {title}: {every([condition, either(chosen), f'{head.name} stop'])}", post.at)
                )
        return lines

    def _announced(self, post: Post, route: Route) -> Signal | None:
        """The track decides where it can, since the signal ahead is a part of the locking that is to be checked."""
        if signal := post.announces or self.ways.of[route].signal:
            return signal
        home = self.ahead(route)
        return home.heads.get("signal") if home and home.kind != "ground" else None


def _bounded(condition: str, post: Post) -> str:
    depth = max(accumulate((letter == "(") - (letter == ")") for letter in condition))
    if len(condition) > MAX_CONDITION or depth > MAX_BRACKETS:
        message = f"{post.at.text}: the signals ahead branch or loop too often to be written as a condition"
        raise InputError(Diagnostic("too-large", message, Location(post.at.file)))
    return condition
