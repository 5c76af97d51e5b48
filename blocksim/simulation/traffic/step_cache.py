"""Remembers what came of a step, since a day's work is the same few moves in the same few situations."""

from functools import cache
from itertools import chain
from typing import NamedTuple

from blocksim.machine.logic import State
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.simulation.traffic.move_plans import Plans


class _Outcome(NamedTuple):
    """`safe` has sets of variables, each with ways for them to stand that alone keep the step from breaking a rule."""

    entries: list[LogEntry]
    changed: int
    toggled: frozenset[int]
    safe: dict[int, set[int]]


class _Case(NamedTuple):
    """A way to break a rule, with the variables that it needs `true` and `false`, and the ways it was seen `unmet`."""

    when: int
    true: int
    false: int
    support: int
    unmet: list[tuple[int, int]]


class StepCache:
    """A step goes as before if every variable that its guards and effects look at or change stands as before."""

    def __init__(self, plans: Plans) -> None:
        self._plans, self._machine = plans, plans.machine
        self._known: dict[str, tuple[int, dict[int, _Outcome]]] = {}
        self._watched: dict[int, list[_Case]] = {}
        self._case = cache(self._make_case)
        self._grounds: dict[tuple[int, int], int] = {}

    def perform(self, engine: Engine, step: str, bits: int) -> tuple[list[LogEntry], int]:
        """As the engine's `perform` does from the state `bits`. Also gives what has changed."""
        if self._machine.quick:
            entries = perform(engine, step)
            return entries, self._plans.changed_by(entries)
        bearing, outcomes = self._known.get(step) or self._known.setdefault(step, (self._bearing_on(step), {}))
        outcome = outcomes.get(bits & bearing)
        if outcome and (not engine.watch or self._is_safe(engine, outcome, bits)):
            now = engine.now
            entries = [LogEntry(now, entry.action, entry.changes, entry.loads, []) for entry in outcome.entries]
            engine.state ^= outcome.toggled
            engine.log += entries
            return entries, outcome.changed
        entries = perform(engine, step)
        changed = self._plans.changed_by(entries)
        if not any(entry.breaches if engine.watch else entry.action.accidents for entry in entries):
            outcomes[bits & bearing] = _Outcome(entries, changed, frozenset(self._plans.variables_in(changed)), {})
        return entries, changed

    def grounds(self, condition: int, state: State, bits: int) -> int:
        """Variables that alone make the condition hold. None do if it does not."""
        if (key := (condition, bits & self._case(condition).support)) not in self._grounds:
            logic = self._machine.logic
            self._grounds[key] = (
                self._plans.mask(logic.reason(condition, state)) if logic.holds(condition, state) else 0
            )
        return self._grounds[key]

    def _bearing_on(self, step: str) -> int:
        machine, found = self._machine, set[int]()
        for action in (action for one in single_steps(machine, step) for action in machine.steps.get(one, ())):
            conditions = (action.guard, *(e.when for e in action.effects), *(a.when for a in action.accidents))
            found.update(*map(machine.logic.support, conditions), *(effect.makes for effect in action.effects))
        return self._plans.mask(found)

    def _is_safe(self, engine: Engine, outcome: _Outcome, bits: int) -> bool:
        for grounds, ways in outcome.safe.items():
            if bits & grounds in ways:
                return True
        grounds, after = 0, bits
        for entry in outcome.entries:
            after ^= self._plans.mask(entry.changes)
            off = ~after
            for case in chain(*[self._cases(engine, literal) for literal in entry.changes]):
                if failing := case.true & off or case.false & after:
                    grounds |= 0 if failing & grounds else failing & -failing
                elif unmet := self._unmet(case, after):
                    grounds |= unmet
                else:
                    return False
        outcome.safe.setdefault(grounds, set()).add(bits & grounds)
        return True

    def _unmet(self, case: _Case, bits: int) -> int:
        """Variables that alone keep the case from being met, if it is not."""
        for grounds, way in case.unmet:
            if bits & grounds == way:
                return grounds
        logic = self._machine.logic
        state = set(self._plans.variables_in(bits & case.support))
        if logic.holds(case.when, state):
            return 0
        grounds = self._plans.mask(logic.reason(-case.when, state))
        case.unmet.append((grounds, bits & grounds))
        return grounds

    def _cases(self, engine: Engine, literal: int) -> list[_Case]:
        if literal not in self._watched:
            self._watched[literal] = list(map(self._case, engine.watched_with(literal)))
        return self._watched[literal]

    def _make_case(self, when: int) -> _Case:
        mask, variables, logic = self._plans.mask, self._machine.variables, self._machine.logic
        true, false = (mask(x for x in logic.terms(when) if sign * x in variables) for sign in (1, -1))
        return _Case(when, true, false, mask(logic.support(when)), [])
