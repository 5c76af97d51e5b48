"""Replays a sequence on a machine, by the machine's own definition of a step and with no help from the engine."""

from collections.abc import Iterable, Sequence
from itertools import compress, count
from operator import ne

from blocksim.machine.core import Action, Case, Machine, Rule
from blocksim.machine.logic import State
from blocksim.station.steps import Step

REST: frozenset[int] = frozenset()


class NotReached(Exception):
    """A sequence has a step that cannot be taken, or does not end where it was said to."""


class Replay:
    """Keeps the states of the last sequence. Sequences often begin alike, so it goes back only to where they part."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._unproved = set(machine.unproved)
        self.steps: list[Step] = []
        self.states = [REST]
        """The state before each of the steps, and after the last."""
        self.kept = 0
        """How many steps the last sequence had in common with the one before."""

    def follow(self, steps: Sequence[Step]) -> frozenset[int]:
        """Returns the state that the steps lead to from rest, or raises NotReached."""
        differences = compress(count(), map(ne, self.steps, steps))
        self.kept = next(differences, min(len(self.steps), len(steps)))
        del self.steps[self.kept :], self.states[self.kept + 1 :]
        for step in steps[self.kept :]:
            self.states.append(self.after(step, self.states[-1]))
            self.steps.append(step)
        return self.states[-1]

    def after(self, step: Step, state: State) -> frozenset[int]:
        """Returns the state after one step. Steps that no proof covers, such as breaking a seal, are refused."""
        for action in self._machine.steps.get(step, ()):
            if action not in self._unproved and self._machine.logic.holds(action.guard, state):
                return self._machine.after(action, state)
        raise NotReached(f'"{step}" cannot be taken')


def case_met(machine: Machine, rule: Rule, state: State) -> Case | None:
    """Returns a way in which the state meets a rule's goal, and rather one that needs no further step."""
    if not machine.logic.holds(rule.goal, state):
        return None
    met = (case for case in rule.cases if machine.logic.holds(case.when, state))
    return min(met, key=lambda case: case.action is not None)


def disregarded(bound: Machine, steps: Iterable[Step]) -> tuple[str, ...]:
    """Returns the titles of the assumptions that would have stopped a sequence. The machine is `bound` by all."""

    def objections(action: Action) -> list[tuple[str, str]]:
        failing = (restraint for literal, restraint in action.holds if not bound.logic.holds(literal, state))
        return [(restraint.kind, restraint.text) for restraint in failing]

    titles: list[str] = []
    state = REST
    for step in steps:
        for action in bound.steps.get(step, ()):
            found = objections(action)
            if all(kind == "assumption" for kind, _ in found):
                titles += [title for _, title in found]
                state = bound.after(action, state)
                break
    return tuple(dict.fromkeys(titles))
