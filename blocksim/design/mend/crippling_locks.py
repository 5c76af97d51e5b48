"""Rules out, without a trial, the locks that plainly cripple. What the first proof excludes, further locks do too."""

from blocksim.design.mend.changes import Change
from blocksim.design.mend.evidence import Evidence
from blocksim.design.mend.workings import Working, rules_for
from blocksim.kernel.checker import Checker
from blocksim.machine.core import Rule
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Not


class Screen:
    def __init__(self, checker: Checker, evidence: Evidence) -> None:
        self._machine, self._checker, self._evidence = checker.machine, checker, evidence
        self._rules: dict[str, Rule] = {}
        self._seen: set[Change] = set()

    def aim_at(self, workings: list[Working]) -> None:
        self._rules = rules_for(self._machine, workings)

    def allows(self, *conditions: Condition) -> bool:
        return self._checker.can_hold(list(map(self._machine.literal, conditions)))

    def rejects(self, change: Change) -> bool:
        """Each change is looked at once."""
        if change in self._seen or not isinstance(lock := change.adds, Lock):
            return False
        self._seen.add(change)
        return self._jams(lock) if lock.kind == "holds" else self._bars(change, lock)

    def _jams(self, lock: Lock) -> bool:
        """The part could never leave a position."""
        held = lock.objects[0]
        assert lock.subject and isinstance(held, Is)
        words = [held.state] if held.state else self._machine.station.named[held.part].states
        states = (
            Is(held.part, word) for word in words if held.state or word in ("normal", "reversed", "home", "moved")
        )
        return any(self.allows(state) and not self.allows(state, Not(lock.subject)) for state in states)

    def _bars(self, change: Change, lock: Lock) -> bool:
        """Two parts would wait for each other, or every state that a working aims at is forbidden."""
        assert lock.subject
        logic, literal = self._machine.logic, self._machine.literal
        other = lock.objects[0] if lock.kind == "excludes" else Not(lock.objects[0])
        forbidden = logic.all(literal(term) for term in (lock.subject, lock.when, other) if term)
        if any(self._machine.variables[v].kind not in ("lever", "key", "field") for v in logic.support(forbidden)):
            return False
        apart = logic.support(literal(lock.subject)).isdisjoint(logic.support(literal(other)))
        if apart and not lock.when and not self.allows(Not(lock.subject), Not(other)):
            return True
        rules = (self._rules.get(w.name) for w in self._evidence.hindered_by(change) if not w.dispensable)
        return any(rule and not self._checker.can_hold([rule.goal, -forbidden]) for rule in rules)
