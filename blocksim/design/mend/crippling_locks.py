"""Rules out, without a trial, the locks that plainly cripple a station."""

from blocksim.design.control_table.worked_by import barred_by
from blocksim.design.mend.changes import Change
from blocksim.design.mend.evidence import CureEvidence
from blocksim.design.mend.workings import Working, rules_for
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Rule
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Not


class CripplingLocks:
    """Judges locks by the invariant of the first proof. What that excludes stays excluded with further locks."""

    def __init__(self, checker: FastChecker, evidence: CureEvidence) -> None:
        self._machine, self._checker, self._evidence = checker.machine, checker, evidence
        self._rules: dict[str, Rule] = {}
        self._seen: set[Change] = set()

    def aim_at(self, workings: list[Working]) -> None:
        """Notes the workings that must stay possible."""
        self._rules = rules_for(self._machine, workings)

    def can_hold(self, *conditions: Condition) -> bool:
        """Returns whether the invariant allows these conditions together."""
        return self._checker.can_hold(list(map(self._machine.literal, conditions)))

    def rejects(self, change: Change) -> bool:
        """Returns whether a change cripples the station. It is looked at only the first time, and passes after that."""
        lock = change.adds
        if change in self._seen or not isinstance(lock, Lock):
            return False
        self._seen.add(change)
        return self._jams(lock) if lock.kind == "holds" else self._bars(change, lock)

    def _jams(self, lock: Lock) -> bool:
        """Returns whether the part that a lock holds could never leave some position."""
        held = lock.objects[0]
        assert lock.subject and isinstance(held, Is)
        states = [held]
        if not held.state:
            words = self._machine.station.named[held.part].states
            states = [Is(held.part, word) for word in words if word in ("normal", "reversed", "home", "moved")]
        return any(self.can_hold(state) and not self.can_hold(state, Not(lock.subject)) for state in states)

    def _bars(self, change: Change, lock: Lock) -> bool:
        """Returns whether two parts would wait for each other, or every state that a working aims at be forbidden."""
        assert lock.subject
        logic, literal, barred = self._machine.logic, self._machine.literal, barred_by(lock)
        forbidden = logic.all(literal(term) for term in (lock.subject, lock.when, barred) if term)
        if any(self._machine.variables[v].kind not in ("lever", "key", "field") for v in logic.support(forbidden)):
            return False
        are_separate = logic.support(literal(lock.subject)).isdisjoint(logic.support(literal(barred)))
        if are_separate and not lock.when and not self.can_hold(Not(lock.subject), Not(barred)):
            return True
        wanted = (working for working in self._evidence.hindered_by(change) if not working.dispensable)
        rules = (self._rules.get(working.name) for working in wanted)
        return any(rule and not self._checker.can_hold([rule.goal, -forbidden]) for rule in rules)
