"""Remembers what came of a step, since a day's work is the same few moves in the same few situations.

A step goes as before if every variable that its guards and effects look at or change stands as before. Whether it
breaks a safety rule depends on more, so that is remembered apart. The *grounds* of a finding are variables that alone
decide it. All sets of variables here are masks, and `bits` is the present state as one.
"""

from functools import cache
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.logic import State
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.simulation.traffic.masks import Masks
from blocksim.station.steps import Step


class _KnownResult(NamedTuple):
    """What came of a step in one situation."""

    entries: list[LogEntry]
    changed: int
    toggled: frozenset[int]
    """The variables of `changed`, as a set."""
    safe: dict[int, set[int]]
    """Grounds, each with the ways for them to stand in which the step is known to break no rule."""


class _MaskedCondition(NamedTuple):
    """A condition, with what is needed to tell quickly that it does not hold."""

    literal: int
    needs_true: int
    needs_false: int
    support: int
    """All variables that it depends on."""
    unmet: list[tuple[int, int]]
    """Grounds on which it was seen not to hold, each with how they stood."""


class StepCache:
    """A memory of the steps that the runs on one machine have taken."""

    def __init__(self, machine: Machine, masks: Masks) -> None:
        self._machine = machine
        self._masks = masks
        self._has_quick_relays = bool(machine.interlocking.quick_moves)
        self._known: dict[Step, tuple[int, dict[int, _KnownResult]]] = {}
        """For a step, the variables that bear on it, and its results by how those stood."""
        self._watched: dict[int, list[_MaskedCondition]] = {}
        self._masked = cache(self._mask_condition)
        self._grounds: dict[tuple[int, int], int] = {}

    def perform(self, engine: Engine, step: Step, bits: int) -> tuple[list[LogEntry], int]:
        """Takes a step as `replay.perform` does. Returns its entries, and the variables that have changed."""
        if self._has_quick_relays:  # They may carry a step's effect to any other variable.
            entries = perform(engine, step)
            return entries, self._masks.changed_by(entries)
        bearing, results = self._known.get(step) or self._known.setdefault(step, (self._bearing_on(step), {}))
        result = results.get(bits & bearing)
        if result and (not engine.watch or self._is_safe(engine, result, bits)):
            now = engine.now
            entries = [LogEntry(now, entry.action, entry.changes, entry.loads, []) for entry in result.entries]
            engine.state ^= result.toggled
            engine.log += entries
            return entries, result.changed
        entries = perform(engine, step)
        changed = self._masks.changed_by(entries)
        # An engine that does not watch cannot tell whether an accident has happened.
        if not any(entry.breaches if engine.watch else entry.action.accidents for entry in entries):
            results[bits & bearing] = _KnownResult(entries, changed, frozenset(self._masks.variables_in(changed)), {})
        return entries, changed

    def grounds(self, condition: int, state: State, bits: int) -> int:
        """Returns variables that alone make the condition hold, or none if it does not hold."""
        key = (condition, bits & self._masked(condition).support)
        if key not in self._grounds:
            logic = self._machine.logic
            self._grounds[key] = self._masks.of(logic.reason(condition, state)) if logic.holds(condition, state) else 0
        return self._grounds[key]

    def _bearing_on(self, step: Step) -> int:
        """Returns the variables that any action of the step looks at or changes."""
        support = self._machine.logic.support
        found: set[int] = set()
        for single in single_steps(self._machine, step):
            for action in self._machine.steps.get(single, ()):
                found.update(support(action.guard))
                for effect in action.effects:
                    found.update(support(effect.when), effect.makes)
                for accident in action.accidents:
                    found.update(support(accident.when))
        return self._masks.of(found)

    def _is_safe(self, engine: Engine, result: _KnownResult, bits: int) -> bool:
        """Tells whether the step surely breaks no rule from this state, and remembers on which grounds."""
        for grounds, ways in result.safe.items():
            if bits & grounds in ways:
                return True
        grounds = 0
        after = bits
        for entry in result.entries:
            after ^= self._masks.of(entry.changes)
            false_after = ~after
            for literal in entry.changes:
                for case in self._cases(engine, literal):
                    if failing := case.needs_true & false_after or case.needs_false & after:
                        if not failing & grounds:
                            grounds |= failing & -failing  # One of them is enough, and this is the lowest.
                    elif unmet := self._why_unmet(case, after):
                        grounds |= unmet
                    else:
                        return False
        result.safe.setdefault(grounds, set()).add(bits & grounds)
        return True

    def _why_unmet(self, case: _MaskedCondition, bits: int) -> int:
        """Returns variables that alone keep the condition from holding, or none if it holds."""
        for grounds, way in case.unmet:
            if bits & grounds == way:
                return grounds
        logic = self._machine.logic
        state = set(self._masks.variables_in(bits & case.support))
        if logic.holds(case.literal, state):
            return 0
        grounds = self._masks.of(logic.reason(-case.literal, state))
        case.unmet.append((grounds, bits & grounds))
        return grounds

    def _cases(self, engine: Engine, literal: int) -> list[_MaskedCondition]:
        """Returns the conditions that break a safety rule and can become true when the literal does."""
        if literal not in self._watched:
            self._watched[literal] = list(map(self._masked, engine.watched_with(literal)))
        return self._watched[literal]

    def _mask_condition(self, literal: int) -> _MaskedCondition:
        variables, logic = self._machine.variables, self._machine.logic
        needs_true = self._masks.of(term for term in logic.terms(literal) if term in variables)
        needs_false = self._masks.of(term for term in logic.terms(literal) if -term in variables)
        return _MaskedCondition(literal, needs_true, needs_false, self._masks.of(logic.support(literal)), [])
