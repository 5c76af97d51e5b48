"""Remembers what came of a step, since a day's work is the same few handlings in the same few situations."""

from typing import NamedTuple

from blocksim.engine.replay import perform, single_steps
from blocksim.engine.simulation import Engine, Entry
from blocksim.traffic.plans import Plans


class _Outcome(NamedTuple):
    """It broke no rule where the `watched` variables, those that the rules look at, stood in one of the `safe` ways."""

    entries: list[Entry]
    changed: int
    toggled: frozenset[int]
    watched: int
    safe: set[int]


class Habits:
    """A step goes as before if every variable that its guards and effects look at or change stands as before."""

    def __init__(self, plans: Plans) -> None:
        self._plans, self._machine = plans, plans.machine
        self._known: dict[str, tuple[int, dict[int, _Outcome]]] = {}

    def perform(self, engine: Engine, step: str, bits: int) -> tuple[list[Entry], int]:
        """As the engine's `perform` does from the state `bits`. Also gives what has changed."""
        if self._machine.quick:
            entries = perform(engine, step)
            return entries, self._plans.changed_by(entries)
        bearing, outcomes = self._known.get(step) or self._known.setdefault(step, (self._bearing_on(step), {}))
        outcome = outcomes.get(bits & bearing)
        if outcome and (bits & outcome.watched in outcome.safe or not engine.watch):
            now = engine.now
            entries = [Entry(now, entry.action, entry.changes, entry.loads, []) for entry in outcome.entries]
            engine.state ^= outcome.toggled
            engine.log += entries
            return entries, outcome.changed
        entries = perform(engine, step)
        outcome = outcome or outcomes.setdefault(bits & bearing, self._outcome(engine, entries))
        if engine.watch and not any(entry.breaches for entry in entries):
            outcome.safe.add(bits & outcome.watched)
        return entries, outcome.changed

    def _bearing_on(self, step: str) -> int:
        machine, found = self._machine, set[int]()
        for action in (action for one in single_steps(machine, step) for action in machine.steps.get(one, ())):
            conditions = (action.guard, *(e.when for e in action.effects), *(a.when for a in action.accidents))
            found.update(*map(machine.logic.support, conditions), *(effect.makes for effect in action.effects))
        return self._plans.mask(found)

    def _outcome(self, engine: Engine, entries: list[Entry]) -> _Outcome:
        changed = self._plans.changed_by(entries)
        watched = self._plans.mask(engine.watched_with(x for entry in entries for x in entry.changes))
        return _Outcome(entries, changed, frozenset(self._plans.variables_in(changed)), watched, set())
