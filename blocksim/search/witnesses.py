"""Has the engine replay a sequence that was found, and says which rules it meets, on the way or at its end."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import compress, count
from operator import is_not

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.explain import describe_all, tell
from blocksim.search.traces import Shortener, case_met
from blocksim.simulation.engine.simulation import Engine

Witness = tuple[Rule, tuple[str, ...], str]
"""A rule, the steps that meet its goal, and the words for how they do."""


class Witnesses:
    def __init__(self, machine: Machine, rules: list[Rule], clock: Clock, is_decided: Callable[[Rule], bool]) -> None:
        self._machine, self._rules, self._is_decided = machine, rules, is_decided
        self._engine = Engine(machine, watch=False)
        self._actions: list[Action] = []
        self._steps: list[str] = []
        self._fresh = 0
        self._shortener = Shortener(machine, clock)

    @cached_property
    def _touching(self) -> dict[int, list[Rule]]:
        """For a variable, the open rules that are worth a look when it comes to hold."""
        machine, logic = self._machine, self._machine.logic
        of_part: dict[str, set[int]] = defaultdict(set)
        for variable in machine.trains:
            of_part[machine.variables[variable].part].add(variable)
        for (rear, _), span in (*machine.spans.items(), *machine.bodies.items()):
            of_part[rear].add(span)
        touching: dict[int, list[Rule]] = defaultdict(list)
        for rule in (rule for rule in self._rules if not self._is_decided(rule)):
            if rule.parts and rule.parts[0] in of_part:
                name = rule.parts[0]
                near = of_part[name].union(*(of_part.get(other, ()) for other in machine.layout.neighbours[name]))
            else:
                terms = (x for case in rule.cases for x in logic.terms(case.when) if x != machine.settled)
                near = {leaf for term in set(terms) for leaf in logic.leaves(term) if leaf > 0}
            for variable in near:
                touching[variable].append(rule)
        return touching

    def of(self, rule: Rule, actions: list[Action], shortest: bool) -> Iterator[Witness]:
        """One sequence often serves several rules: a route and its signal, or all that one flaw breaks."""
        witness = self._witness(rule, actions, shortest)
        others = {} if shortest else self._met_on_the_way()
        yield witness
        for other, steps in others.items():
            if not self._is_decided(other):
                yield self._witness(other, steps, False)

    def _witness(self, rule: Rule, actions: list[Action], shortest: bool) -> Witness:
        machine, engine = self._machine, self._engine
        if not shortest and (rule.safety or rule.claim):
            actions = self._shortener.shorten(rule.goal, actions)
        self._replay(actions)
        case = case_met(machine, rule, engine.state)
        assert case, "the engine does not confirm a sequence"
        reason = describe_all(machine, [rule.claim.condition], engine.state) if rule.claim else tell(case, engine.state)
        if case.action:
            engine.take(case.action.step)
        trace = (*self._steps, case.action.step) if case.action else tuple(self._steps)
        engine.undo(len(actions))
        return rule, trace, reason

    def _replay(self, actions: list[Action]) -> None:
        """Sequences often begin alike, so the engine goes back only to where they part."""
        differing = compress(count(), map(is_not, self._actions, actions))
        self._fresh = common = next(differing, min(len(self._actions), len(actions)))
        self._engine.undo(common)
        del self._actions[common:], self._steps[common:]
        for action in actions[common:]:
            self._actions.append(self._engine.take(action.step).action)
            self._steps.append(action.step)

    def _met_on_the_way(self) -> dict[Rule, list[Action]]:
        """Each rule is looked at whenever something of its own comes to hold, and again at the end."""
        machine, log, holds = self._machine, self._engine.log, self._machine.logic.holds
        state, found = set(self._engine.state), {}
        due = dict.fromkeys(rule for variable in sorted(state) for rule in self._touching.get(variable, ()))
        for length in range(len(log), self._fresh, -1):
            changes = log[length - 1].changes
            if not machine.trains.isdisjoint(changes):
                due.update((rule, None) for x in changes for rule in self._touching.get(x, ()) if rule.safety)
            if due and holds(machine.settled, state):
                met = [rule for rule in due if not self._is_decided(rule) and holds(rule.goal, state)]
                found.update(dict.fromkeys(met, length))
            due = {}
            state.symmetric_difference_update(map(abs, changes))
        return {rule: self._actions[:length] for rule, length in found.items()}
