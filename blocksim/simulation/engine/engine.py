"""The discrete-event engine, which takes the steps of a machine one by one and keeps a log of them."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

from blocksim.circuits.graph import Branch
from blocksim.machine.core import Action, Effect, Machine
from blocksim.machine.explain import Refused, holds_on, tell
from blocksim.machine.logic import TRUE, State
from blocksim.simulation.engine.breaches import Breach, RuleWatch, breach_in
from blocksim.station.steps import Step

Scheduled = Step | Callable[[], object]
"""What can wait in the queue: a step to take, or a function to call."""
Queue = list[tuple[float, int, int, Scheduled]]
"""What is still to happen, as a heap: each thing after its time, its priority and a serial number."""


@dataclass(slots=True)
class LogEntry:
    """One step that was taken, and what came of it."""

    time: float
    action: Action
    changes: list[int]
    """The literals that hold now and did not hold before."""
    loads: list[Branch]
    """The coils and bells that carried current."""
    breaches: list[Breach]
    """The safety rules that the step broke, if the engine was watching them."""


class _EffectIndex(NamedTuple):
    """The effects of one action, filed so that few need testing: a crank can have thousands."""

    unkeyed: list[Effect]
    """The effects that need no particular variable to be true."""
    keyed: dict[int, list[Effect]]
    """The other effects, each under the rarest variable that it needs."""


class Engine:
    """A machine being worked from rest, with a clock, a log, and a queue of what is still to happen."""

    def __init__(self, machine: Machine, watch: bool = True) -> None:
        self.machine = machine
        self.watch = watch
        """Whether each entry of the log lists the safety rules that its step broke."""
        self.now = 0.0
        self.state: set[int] = set()
        """The variables that are true."""
        self.log: list[LogEntry] = []
        self.queue: Queue = []
        self._counter = count()
        self._holds = machine.logic.holds
        self._effects: dict[Action, _EffectIndex] = {}

    def at_rest(self) -> "Engine":
        """Returns another engine for the same machine, which need not index its rules again."""
        other = Engine(self.machine, self.watch)
        other._rule_watch = self._rule_watch
        return other

    def schedule(self, what: Scheduled, time: float | None = None, priority: int = 0) -> None:
        """Queues a step or function, by default for now. At one time the lower priority goes first, then the older."""
        if time is None:
            time = self.now
        elif not time >= self.now:  # Unlike `<`, this refuses NaN too.
            raise ValueError(f"{what} cannot be scheduled for {time}: it is {self.now} already")
        heapq.heappush(self.queue, (time, priority, next(self._counter), what))

    def run(self, until: float | None = None, take: Callable[[Step], object] | None = None) -> list[LogEntry]:
        """Works off the queue up to a time, and returns the new entries of the log.

        Steps are handed to `take`, if that is given. After a refusal the rest stay queued.
        """
        take = take or self.take
        start = len(self.log)
        while self.queue and (until is None or self.queue[0][0] <= until):
            self.now, _, _, what = heapq.heappop(self.queue)
            if callable(what):
                what()
            else:
                take(what)
        if until is not None:
            self.now = max(self.now, until)
        return self.log[start:]

    @property
    def queued(self) -> int:
        """The number of steps and functions that wait in the queue."""
        return len(self.queue)

    def queued_steps(self) -> list[tuple[float, int, Step]]:
        """Returns the steps that wait in the queue, each after its time and priority, in the order of their turns."""
        return [(time, priority, what) for time, priority, _, what in sorted(self.queue) if not callable(what)]

    def clear_queue(self) -> None:
        self.queue.clear()

    def action_for(self, step: Step) -> Action | None:
        """Returns the action by which the step can be taken now, or None if it would be refused."""
        for action in self.machine.steps.get(step, ()):
            if self._holds(action.guard, self.state):
                return action
        return None

    def possible(self) -> list[Step]:
        """Returns the single steps that can be taken now, leaving out those that no proof covers."""
        return [action.step for action in self.machine.actions if self._holds(action.guard, self.state)]

    def take(self, step: Step) -> LogEntry:
        """Takes a single step now, or raises Refused."""
        for action in self.machine.steps.get(step, ()):
            if self._holds(action.guard, self.state):
                return self.apply(action)
        raise Refused(str(step), holds_on(self.machine, step, self.state))

    def apply(self, action: Action) -> LogEntry:
        """Takes an action whose guard is known to hold."""
        state, holds = self.state, self._holds
        effects, keyed = self._effects.get(action) or self._index_effects(action)
        if keyed:
            effects = effects + [effect for variable in sorted(keyed.keys() & state) for effect in keyed[variable]]
        made: set[int] = set()
        loads: list[Branch] = []
        for when, makes, carrying in effects:
            if when == TRUE or holds(when, state):
                made.update(makes)
                loads += carrying
        breaches = []
        if action.accidents and self.watch:
            happening = (accident for accident in action.accidents if holds(accident.when, state))
            breaches = [Breach(accident.rule, tell(accident, state)) for accident in happening]
        changes = []
        for literal in made:
            if literal > 0:
                if literal not in state:
                    changes.append(literal)
            elif -literal in state and -literal not in made:  # A variable that is both set and cleared is set.
                changes.append(literal)
        state.symmetric_difference_update(map(abs, changes))
        if self.watch and changes:
            breaches += self._rule_watch.newly_broken(changes, state)
        entry = LogEntry(self.now, action, changes, loads, breaches)
        self.log.append(entry)
        return entry

    def effects_in(self, action: Action, state: State) -> list[Effect]:
        """Returns the effects that the action would have in a state."""
        unkeyed, keyed = self._effects.get(action) or self._index_effects(action)
        candidates = unkeyed + [effect for variable in keyed.keys() & state for effect in keyed[variable]]
        return [effect for effect in candidates if self._holds(effect.when, state)]

    def watched_with(self, literal: int) -> list[int]:
        """Returns the conditions that break a safety rule and can become true when the literal does."""
        return self._rule_watch.conditions_with(literal)

    def change_to(self, machine: Machine) -> None:
        """Carries on in a machine with more steps, such as one with a further fault. The log is taken again in it."""
        log, now = self.log, self.now
        self.machine = machine
        self.state = set()
        self.log = []
        self._holds = machine.logic.holds
        self._effects.clear()
        vars(self).pop("_rule_watch", None)
        for entry in log:
            self.now = entry.time
            self.take(entry.action.step)
        self.now = now

    def undo(self, length: int) -> None:
        """Goes back to the state in which the log had this length. The clock stays where it is."""
        while len(self.log) > length:
            self.state.symmetric_difference_update(map(abs, self.log.pop().changes))

    def broken(self) -> list[Breach]:
        """Returns the safety rules that the present state breaks."""
        found = (breach_in(self.machine, rule, self.state) for rule in self.machine.rules if rule.safety)
        return [breach for breach in found if breach]

    @cached_property
    def _rule_watch(self) -> RuleWatch:
        return RuleWatch(self.machine)

    def _index_effects(self, action: Action) -> _EffectIndex:
        terms, variables = self.machine.logic.terms, self.machine.variables
        needs = [[term for term in terms(effect.when) if term in variables] for effect in action.effects]
        uses = Counter(variable for needed in needs for variable in needed)
        unkeyed: list[Effect] = []
        keyed: dict[int, list[Effect]] = defaultdict(list)
        for effect, needed in zip(action.effects, needs, strict=True):
            if needed:
                keyed[min(needed, key=uses.__getitem__)].append(effect)
            else:
                unkeyed.append(effect)
        self._effects[action] = _EffectIndex(unkeyed, dict(keyed))
        return self._effects[action]
