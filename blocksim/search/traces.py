"""Short sequences to a rule's goal: finding the shortest in a small machine, and cutting needless steps from others."""

from collections.abc import Iterator

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine, Rule
from blocksim.search import budgets
from blocksim.simulation.engine.engine import Engine


def breadth_first(machine: Machine, rules: list[Rule]) -> Iterator[tuple[Rule, list[Action]]]:
    """Yields the shortest sequence to each goal that lies near rest. Finding none says nothing."""
    holds = machine.logic.holds
    sequence_to: dict[frozenset[int], list[Action]] = {frozenset(): []}
    states = list(sequence_to)
    work = 0
    for state in states:
        work += len(rules) + len(machine.actions)
        if not rules or work > budgets.BREADTH_FIRST_WORK:
            return
        met = [rule for rule in rules if holds(rule.goal, state)]
        yield from ((rule, sequence_to[state]) for rule in met)
        rules = [rule for rule in rules if rule not in met]
        for action in machine.actions:
            if holds(action.guard, state):
                after = machine.after(action, state)
                if after not in sequence_to:
                    work += budgets.WORK_PER_STATE
                    sequence_to[after] = [*sequence_to[state], action]
                    states.append(after)


class Shortener:
    """Leaves out each step of a sequence in turn, with all that is then refused, for as long as the goal is still met.

    That costs the square of the length. Once the work for one proof is spent, only a short sequence is still cut down.
    """

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine = machine
        self._clock = clock
        self._engine = Engine(machine, watch=False)
        self._relay_moves = {*machine.interlocking.quick_moves, *machine.slow_moves}
        self._work_left = budgets.SHORTENING_WORK

    def shorten(self, goal: int, actions: list[Action]) -> list[Action]:
        """Returns a sequence from rest that meets the goal as the given one does, and is no longer."""
        while self._can_afford(len(actions)):
            shorter = self._leave_each_out(goal, actions)
            if len(shorter) == len(actions):
                return shorter
            actions = shorter
        return actions

    def _can_afford(self, length: int) -> bool:
        return self._work_left > 0 or length < budgets.ALWAYS_SHORTENED

    def _leave_each_out(self, goal: int, actions: list[Action]) -> list[Action]:
        """Goes once through the sequence, from its end, so that the engine only has to take steps back."""
        engine, length = self._engine, len(actions)
        engine.undo(0)
        for action in actions:
            engine.apply(action)
        for index in reversed(range(length)):
            self._clock.watch()
            engine.undo(index)
            if self._takes_rest(actions, index + 1) and self._machine.logic.holds(goal, engine.state):
                actions = [entry.action for entry in engine.log]
            if not self._can_afford(length):
                break
        return actions

    def _takes_rest(self, actions: list[Action], start: int) -> bool:
        """Takes what it can of the rest of a sequence. Returns False if it gives a long one up after a few refusals."""
        engine = self._engine
        refusals = 0
        for index in range(start, len(actions)):
            self._work_left -= 1
            if action := engine.action_for(actions[index].step):
                engine.apply(action)
            elif actions[index] not in self._relay_moves:
                refusals += 1
                if refusals > budgets.SHORTENING_REFUSALS and len(actions) > budgets.PATIENTLY_SHORTENED:
                    return False
        return True
