"""The test sheet of a frame: throws that find any one lock or condition that is missing.

It goes lever by lever, as the Indian Railways' Signal Engineering Manual has it (12.26.7). Under each lever, the check
that takes the fewest throws from where the frame stands comes next.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.base.diagnostics import Location
from blocksim.design.frame.checks import Checks, Freedom, Refusal
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.working import Working
from blocksim.language.writer import write
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Action, Restraint
from blocksim.machine.explain import holds_on
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.engine.settling import settle
from blocksim.station.steps import THROWS, Step


class SheetLine(NamedTuple):
    """A step that is taken, or a throw that must be refused."""

    step: Step
    is_refused: bool = False
    why: str = ""
    """What refuses the throw, or which condition the step shows to work."""
    at: Location | None = None


@dataclass
class SheetPart:
    """The lines under one lever. The last part, which has no lever, brings the frame back to rest."""

    lever: str
    reversed_before: list[str]
    """The levers that are not normal as it begins."""
    lines: list[SheetLine] = field(default_factory=list)


class Sheet(NamedTuple):
    """A whole test sheet."""

    frame: Frame
    parts: list[SheetPart]
    untested: list[str]
    """The locks of which it does not show all, each with the reason."""
    breaks_rule_book: bool
    """Whether the station's assumptions forbid one of its steps. A tester is not bound by them."""

    @property
    def throws(self) -> int:
        return sum(line.step.verb in THROWS and not line.is_refused for part in self.parts for line in part.lines)

    @property
    def refusals(self) -> int:
        return sum(line.is_refused for part in self.parts for line in part.lines)


def sheet_for(frame: Frame) -> Sheet:
    return _Tester(frame).sheet()


def in_words(frame: Frame, step: Step, is_tried: bool = False) -> str:
    """Returns a step as a tester is told it."""
    if step.verb == "expire":
        words = f"wait until {step.part} has run out"
    elif step.verb not in THROWS:
        words = str(step)
    else:
        number = frame.levers[step.part].number
        words = {"reverse": f"pull {number}", "restore": f"put {number} back"}.get(
            step.verb, f"set {number} {step.detail}"
        )
    return f"Try to {words}" if is_tried else words[0].upper() + words[1:]


def _breaks_rule_book(frame: Frame, parts: list[SheetPart]) -> bool:
    """Tells whether an assumption refuses a step, or would hide that a lock is missing."""
    if not frame.station.assumptions:
        return False
    engine = Engine(compile_station(frame.station, rules=False), watch=False)
    settle(engine)
    for line in (line for part in parts for line in part.lines):
        if any(hold.kind == "assumption" for hold in holds_on(engine.machine, line.step, engine.state)):
            return True
        if not line.is_refused:
            perform(engine, line.step)
    return False


class _Choice(NamedTuple):
    """A way to make a check: the steps that bring its goal about, and then its throw."""

    steps: list[Step]
    goal: int
    action: Action | None
    check: Refusal | Freedom


class _Tester:
    """Works the frame, and writes down what it does."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._working = Working(frame)
        self._checks = Checks(frame, self._working)
        every: list[Refusal | Freedom] = [*self._checks.refusals, *self._checks.freedoms]
        self._open = {check: check.lever for check in every}
        """The checks that are still to be made, each with the lever under which it is to come."""
        self._refusals_of: dict[Action, list[Refusal]] = defaultdict(list)
        for refusal in self._checks.refusals:
            self._refusals_of[refusal.action].append(refusal)
        self._freedoms_by: dict[Step | None, list[tuple[int, Freedom]]] = defaultdict(list)
        for freedom in self._checks.freedoms:
            for goal, action in freedom.ways:
                self._freedoms_by[action.step if action else None].append((goal, freedom))
        self._unreached: dict[Restraint, None] = {}
        self._lines: list[SheetLine] = []

    def sheet(self) -> Sheet:
        parts = []
        for lever in (*self._frame.levers, ""):
            standing = [
                self._frame.lever_at(x).name for x in self._frame.table.locks.variables if self._working.holds(x)
            ]
            parts.append(SheetPart(lever, standing))
            self._lines = parts[-1].lines
            while own := [check for check, under in self._open.items() if under == lever]:
                self._make_nearest(own, is_last=not lever)
        self._put_all_back()
        parts = [part for part in parts if part.lines]
        return Sheet(self._frame, parts, self._untested(), _breaks_rule_book(self._frame, parts))

    def _make_nearest(self, checks: list[Refusal | Freedom], is_last: bool) -> None:
        working, best = self._working, None
        ways = [(check, goal, action) for check in checks for goal, action in _ways_of(check)]
        for check, goal, action in sorted(ways, key=lambda way: not working.holds(way[1])):
            steps = [] if working.holds(goal) else working.quick_plan(goal, working.state)
            if steps is not None and (best is None or len(steps) < len(best.steps)):
                best = _Choice(steps, goal, action, check)
                if not steps:
                    break
        best = best or self._by_patience(checks[0])
        if not best:
            del self._open[checks[0]]
            return
        steps = working.shortened(best.goal, working.state, best.steps)
        if steps and not is_last and not working.can_return(steps) and working.can_return([]):
            self._open[best.check] = ""  # Only a train may be able to undo this, so it comes last.
            return
        for step in steps:
            self._take(step)
        if isinstance(best.check, Refusal):
            self._refuse(best.check)
        elif best.action and best.check in self._open:
            self._take(best.action.step)
        self._open.pop(best.check, None)

    def _by_patience(self, check: Refusal | Freedom) -> _Choice | None:
        """Returns a way by any means. If there is none, the check is noted, unless no frame could ever come to it."""
        for goal, action in _ways_of(check):
            steps, is_impossible = self._working.patient_plan(goal)
            if steps is not None:
                return _Choice(steps, goal, action, check)
            if not is_impossible:
                self._unreached[check.restraint] = None
        return None

    def _take(self, step: Step) -> None:
        shown = self._shown(step)
        self._working.take(step)
        shown += self._shown(None)
        conditional = next((freedom for freedom in shown if freedom.lever), None)
        why = "its condition does not hold" if conditional else ""
        self._lines.append(SheetLine(step, why=why, at=conditional.restraint.at if conditional else None))

    def _shown(self, step: Step | None) -> list[Freedom]:
        """Ticks off the freedoms that a step is about to show, or without one those that the present state shows."""
        waiting = [(goal, freedom) for goal, freedom in self._freedoms_by[step] if freedom in self._open]
        self._freedoms_by[step] = waiting
        shown = [freedom for goal, freedom in waiting if self._working.holds(goal)]
        for freedom in shown:
            self._open.pop(freedom, None)
        return shown

    def _refuse(self, refusal: Refusal) -> None:
        for other in self._refusals_of[refusal.action]:
            if self._working.holds(other.goal):
                self._open.pop(other, None)
        step = refusal.action.step
        hold = holds_on(self._frame.machine, step, self._working.state)[0]
        self._lines.append(SheetLine(step, True, hold.text, hold.at))

    def _put_all_back(self) -> None:
        working, goal = self._working, self._working.at_rest()
        steps = working.plan(goal, working.state)
        for step in working.shortened(goal, working.state, steps or []):
            self._take(step)

    def _untested(self) -> list[str]:
        statements = {lock.at: lock for lock in self._frame.station.all_locks}
        found = []
        for restraints, reason in (
            (self._checks.needing_trains, "what it does for a train"),
            (self._unreached, "a case to which no way was found without a train"),
        ):
            for restraint in restraints:
                name = write(statements[restraint.at]) if restraint.at in statements else restraint.text or "a key lock"
                found.append(f"{name}: {reason}")
        return list(dict.fromkeys(found))


def _ways_of(check: Refusal | Freedom) -> tuple[tuple[int, Action | None], ...]:
    return ((check.goal, check.action),) if isinstance(check, Refusal) else check.ways
