"""Sequences that meet a rule's goal: finding the shortest in a small machine, and cutting needless steps."""

from collections.abc import Iterator

from blocksim.machine.core import Action, Case, Machine, Rule
from blocksim.machine.logic import State
from blocksim.proof.clock import Clock

SWEEP_WORK = 60_000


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


def shorten(machine: Machine, goal: int, actions: list[Action], clock: Clock) -> list[Action]:
    """Leave out each step in turn, with all that is then refused, for as long as the goal is still met."""
    holds = machine.logic.holds

    def run(state: frozenset[int], rest: list[Action]) -> list[Action] | None:
        taken: list[Action] = []
        for planned in rest:
            for action in machine.steps[planned.step]:
                if holds(action.guard, state):
                    state = machine.after(action, state)
                    taken.append(action)
                    break
        return taken if holds(goal, state) else None

    length = len(actions) + 1
    while len(actions) < length:
        length, index = len(actions), 0
        state: frozenset[int] = frozenset()
        while index < len(actions):
            clock.watch()
            shorter = [] if holds(goal, state) else run(state, actions[index + 1 :])
            if shorter is None:
                state = machine.after(actions[index], state)
                index += 1
            else:
                actions = actions[:index] + shorter
    return actions
