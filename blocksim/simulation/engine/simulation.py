"""The discrete-event engine. Steps and the events of traffic wait in one queue, by time, priority and a counter."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

from blocksim.circuits.graph import Branch
from blocksim.machine.core import Action, Effect, Machine, Rule
from blocksim.machine.explain import Refused, describe_all, holds_on, tell
from blocksim.machine.logic import TRUE, State
from blocksim.machine.rules.groups import SETTLING


class Breach(NamedTuple):
    """A safety rule that a step broke."""

    rule: Rule
    text: str


@dataclass(slots=True)
class Entry:
    """One step in the event log. `changes` are literals that hold now and did not before."""

    time: float
    action: Action
    changes: list[int]
    loads: list[Branch]
    breaches: list[Breach]


class Engine:
    """With `watch`, each entry lists the safety rules that its step broke."""

    def __init__(self, machine: Machine, watch: bool = True) -> None:
        self.machine = machine
        self.watch = watch
        self.now = 0.0
        self.state: set[int] = set()
        self.log: list[Entry] = []
        self._queue: list[tuple[float, int, int, str | Callable[[], object]]] = []
        self._counter = count()
        self._holds = machine.logic.holds
        self._effects: dict[Action, tuple[list[Effect], dict[int, list[Effect]]]] = {}

    def schedule(self, step: str | Callable[[], object], time: float | None = None, priority: int = 0) -> None:
        """A step is taken, and a function called. At one time the lower priority goes first, then the older."""
        if time is not None and not time >= self.now:
            raise ValueError(f"{step} cannot be scheduled for {time}: it is {self.now} already")
        heapq.heappush(self._queue, (self.now if time is None else time, priority, next(self._counter), step))

    def run(self, until: float | None = None, take: Callable[[str], object] | None = None) -> list[Entry]:
        """Take the queued steps that are due, or hand them to `take`. After a refusal the rest stay queued."""
        start = len(self.log)
        while self._queue and (until is None or self._queue[0][0] <= until):
            self.now, _, _, step = heapq.heappop(self._queue)
            if isinstance(step, str):
                (take or self.take)(step)
            else:
                step()
        self.now = self.now if until is None else max(self.now, until)
        return self.log[start:]

    @property
    def queued(self) -> int:
        return len(self._queue)

    def clear_queue(self) -> None:
        self._queue.clear()

    def action_for(self, step: str) -> Action | None:
        for action in self.machine.steps.get(step, ()):
            if self._holds(action.guard, self.state):
                return action
        return None

    def possible(self) -> list[str]:
        return [action.step for action in self.machine.actions if self._holds(action.guard, self.state)]

    def take(self, step: str) -> Entry:
        """Take a single step now."""
        for action in self.machine.steps.get(step, ()):
            if self._holds(action.guard, self.state):
                return self.apply(action)
        raise Refused(step, holds_on(self.machine, step, self.state))

    def apply(self, action: Action) -> Entry:
        """Take an action whose guard is known to hold."""
        state, holds = self.state, self._holds
        always, keyed = self._effects.get(action) or self._index(action)
        if keyed:
            always = always + [effect for v in sorted(keyed.keys() & state) for effect in keyed[v]]
        made: set[int] = set()
        loads: list[Branch] = []
        for when, makes, carrying in always:
            if when == TRUE or holds(when, state):
                made.update(makes)
                loads += carrying
        breaches = []
        if action.accidents and self.watch:
            breaches = [Breach(h.rule, tell(h, state)) for h in action.accidents if holds(h.when, state)]
        changes = [x for x in made if (x not in state if x > 0 else -x in state and -x not in made)]
        state.symmetric_difference_update(map(abs, changes))
        if self.watch and changes:
            breaches += self._newly_broken(changes)
        entry = Entry(self.now, action, changes, loads, breaches)
        self.log.append(entry)
        return entry

    def effects_in(self, action: Action, state: State) -> list[Effect]:
        """Those that the action would have."""
        always, keyed = self._effects.get(action) or self._index(action)
        possible = always + [effect for variable in keyed.keys() & state for effect in keyed[variable]]
        return [effect for effect in possible if self._holds(effect.when, state)]

    def watched_with(self, literal: int) -> list[int]:
        """The cases of safety rules that can be met when the literal comes to hold."""
        return [when for cases in self._watched.get(literal, {}).values() for when, _ in cases]

    def change_to(self, machine: Machine) -> None:
        """Carry on in a machine with more steps, such as one with a further fault."""
        log, now = self.log, self.now
        self.machine, self._holds, self.state, self.log = machine, machine.logic.holds, set(), []
        self._effects.clear()
        vars(self).pop("_watched", None)
        for entry in log:
            self.now = entry.time
            self.take(entry.action.step)
        self.now = now

    def undo(self, length: int) -> None:
        """Go back to when the log had this length."""
        while len(self.log) > length:
            self.state.symmetric_difference_update(map(abs, self.log.pop().changes))

    def broken(self) -> list[Breach]:
        """The safety rules that the present state breaks."""
        found = (breach_in(self.machine, rule, self.state) for rule in self.machine.rules if rule.safety)
        return [breach for breach in found if breach]

    def _index(self, action: Action) -> tuple[list[Effect], dict[int, list[Effect]]]:
        """File each effect under the rarest variable that it needs, so that a crank looks at few."""
        terms, variables = self.machine.logic.terms, self.machine.variables
        uses = Counter(x for effect in action.effects for x in terms(effect.when) if x in variables)
        keyed: dict[int, list[Effect]] = defaultdict(list)
        for effect in action.effects:
            needed = [x for x in terms(effect.when) if x in variables]
            keyed[min(needed, key=uses.__getitem__, default=0)].append(effect)
        self._effects[action] = (keyed.pop(0, []), dict(keyed))
        return self._effects[action]

    @cached_property
    def _watched(self) -> dict[int, dict[int, list[tuple[int, Rule]]]]:
        """For a literal, the cases of rules that its coming to hold can meet, under something that they need.

        A case that is judged only with the relays at rest depends on every variable. It stands under `settled` alone,
        and without that term.
        """
        logic, variables, settled = self.machine.logic, self.machine.variables, self.machine.settled
        meeting: dict[int, list[tuple[int, Rule]]] = defaultdict(list)
        for rule in self.machine.rules:
            for case in rule.cases if rule.safety else ():
                if case.action is None and settled != TRUE and settled in (terms := logic.terms(case.when)):
                    meeting[settled].append((logic.all(term for term in terms if term != settled), rule))
                elif case.action is None:
                    for literal in logic.leaves(case.when):
                        meeting[literal].append((case.when, rule))
        watched: dict[int, dict[int, list[tuple[int, Rule]]]] = {}
        stirring = self._stirring()
        for literal, cases in meeting.items():
            needs = [[x for x in logic.terms(when) if x in variables and x != literal] for when, _ in cases]
            uses = Counter(x for needed in needs for x in needed)
            watched[literal] = {}
            for needed, watch in zip(needs, cases, strict=True):
                need = stirring.get(watch[1]) or max(needed, key=uses.__getitem__, default=TRUE)
                watched[literal].setdefault(need, []).append(watch)
        return watched

    def _stirring(self) -> dict[Rule, int]:
        """Quick relays can go on for ever only while one of them is about to move, which is much sooner told."""
        logic, about_to = self.machine.logic, defaultdict(list)
        for move in self.machine.quick:
            about_to[move.step.partition(" ")[2]].append(logic.all(move.situation))
        rules = (rule for rule in self.machine.rules if rule.group == SETTLING and not rule.watched)
        return {rule: logic.any(literal for relay in rule.parts for literal in about_to[relay]) for rule in rules}

    def _newly_broken(self, changes: list[int]) -> list[Breach]:
        state, holds, watched = self.state, self._holds, self._watched
        settled, variables = self.machine.settled, self.machine.variables
        came_true = [*changes, settled] if settled in watched and holds(settled, state) else changes
        met = [
            (literal, when, rule)
            for literal in came_true
            for needed, cases in watched.get(literal, {}).items()
            if needed in state or (needed not in variables and holds(needed, state))
            for when, rule in cases
            if holds(when, state)
        ]
        if not met:
            return []
        before = state.symmetric_difference(map(abs, changes))
        was_settled = holds(settled, before)
        rules = dict.fromkeys(
            rule for literal, when, rule in met if not holds(when, before) or (literal == settled and not was_settled)
        )
        return [breach for rule in rules if (breach := breach_in(self.machine, rule, state))]


def breach_in(machine: Machine, rule: Rule, state: State) -> Breach | None:
    for case in rule.cases:
        if case.action is None and machine.logic.holds(case.when, state):
            claim = rule.claim
            return Breach(rule, describe_all(machine, [claim.condition], state) if claim else tell(case, state))
    return None
