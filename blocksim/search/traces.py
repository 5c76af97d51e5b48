"""Sequences that meet a rule's goal: finding the shortest in a small machine, and cutting needless steps."""

from collections.abc import Iterator

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Case, Machine, Rule
from blocksim.machine.logic import State
from blocksim.simulation.engine.simulation import Engine

SWEEP_WORK = 60_000
SHORTENING_WORK = 60_000
"""Steps that may be tried, for all the sequences of one proof."""
SHORT = 80


def case_met(machine: Machine, rule: Rule, state: State) -> Case | None:
    """A case that the state meets, one that needs no further step if there is any."""
    if not machine.logic.holds(rule.goal, state):
        return None
    return min((case for case in rule.cases if machine.logic.holds(case.when, state)), key=lambda c: bool(c.action))


def sweep(
    machine: Machine, rules: list[Rule], start: frozenset[int] = frozenset(), limit: int = SWEEP_WORK
) -> Iterator[tuple[Rule, list[Action]]]:
    """Breadth first, for a moment. Finding nothing says nothing."""
    holds = machine.logic.holds
    ways: dict[frozenset[int], list[Action]] = {start: []}
    states = list(ways)
    work = 0
    for state in states:
        work += len(rules) + len(machine.actions)
        if not rules or work > limit:
            return
        met = [rule for rule in rules if holds(rule.goal, state)]
        yield from ((rule, ways[state]) for rule in met)
        rules = [rule for rule in rules if rule not in met]
        for action in machine.actions:
            if holds(action.guard, state) and (after := machine.after(action, state)) not in ways:
                work += 5
                ways[after] = [*ways[state], action]
                states.append(after)


class Shortener:
    """Leaves out each step in turn, with all that is then refused, for as long as the goal is still met.

    That costs the square of the length. Once the work is spent, only a short sequence is still cut down.
    """

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self._engine = Engine(machine, watch=False)
        self._relays = {*machine.quick, *machine.slow}
        self._work = SHORTENING_WORK

    def shorten(self, goal: int, actions: list[Action]) -> list[Action]:
        engine, holds = self._engine, self._machine.logic.holds
        length = len(actions) + 1
        while len(actions) < length and (self._work > 0 or len(actions) < SHORT / 4):
            length = len(actions)
            engine.undo(0)
            for action in actions:
                engine.apply(action)
            for index in reversed(range(length)):
                self._clock.watch()
                engine.undo(index)
                if self._goes_on(actions, index + 1) and holds(goal, engine.state):
                    actions = [entry.action for entry in engine.log]
                if self._work <= 0 and length >= SHORT / 4:
                    break
        return actions

    def _goes_on(self, actions: list[Action], start: int) -> bool:
        """Take the rest of a sequence. A long one is given up after a few refusals."""
        engine, refusals = self._engine, 0
        for index in range(start, len(actions)):
            self._work -= 1
            if action := engine.action_for(actions[index].step):
                engine.apply(action)
            elif actions[index] not in self._relays and (refusals := refusals + 1) > 2 and len(actions) > SHORT:
                return False
        return True
