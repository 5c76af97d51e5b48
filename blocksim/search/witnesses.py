"""Makes the most of a sequence that was found: cuts its needless steps, and sees which other rules it serves."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from blocksim.base.time_limit import Clock
from blocksim.kernel.ledger import Ledger
from blocksim.machine.core import Action, Rule
from blocksim.search.traces import Shortener


class Witnesses:
    """Hands sequences to the kernel's ledger, which replays them."""

    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self._ledger = ledger
        self._machine = ledger.machine
        self._shortener = Shortener(ledger.machine, clock)

    def propose(self, rule: Rule, actions: list[Action], shortest: bool) -> Iterator[Rule]:
        """Yields each rule that a sequence has decided, beginning with the one that it was found for.

        One sequence often serves several rules: a route and its signal, or all that one flaw breaks. One that is known
        to be the `shortest` is taken as it is, and for its own rule alone.
        """
        actions = self._confirm(rule, actions, shorten=not shortest)
        others = {} if shortest else self._met_on_the_way()
        yield rule
        for other, length in others.items():
            if other not in self._ledger.verdicts:
                self._confirm(other, actions[:length], shorten=True)
                yield other

    def _confirm(self, rule: Rule, actions: list[Action], shorten: bool) -> list[Action]:
        """Returns the actions as they were confirmed. Only a sequence that a person will read is worth cutting down."""
        if shorten and (rule.safety or rule.claim):
            actions = self._shortener.shorten(rule.goal, actions)
        self._ledger.confirm(rule, [action.step for action in actions])
        return actions

    def _met_on_the_way(self) -> dict[Rule, int]:
        """Returns the open rules whose goal the sequence just replayed meets, each with the number of steps to there.

        It goes backwards over the steps that are new. At the end it looks at every rule that the state has to do with,
        and before that at a safety rule whenever a train moves near it.
        """
        machine, replay, decided = self._machine, self._ledger.replay, self._ledger.verdicts
        holds = machine.logic.holds
        found: dict[Rule, int] = {}
        due = dict.fromkeys(rule for variable in sorted(replay.states[-1]) for rule in self._near.get(variable, ()))
        for length in range(len(replay.steps), replay.kept, -1):
            before, state = replay.states[length - 1], replay.states[length]
            if not machine.railway.train_variables.isdisjoint(state ^ before):
                due.update((rule, None) for x in state - before for rule in self._near.get(x, ()) if rule.safety)
            if due and holds(machine.interlocking.settled, state):
                found.update((rule, length) for rule in due if rule not in decided and holds(rule.goal, state))
            due = {}
        return found

    @cached_property
    def _near(self) -> dict[int, list[Rule]]:
        """For a variable, the open rules that are worth a look when it comes to hold."""
        machine = self._machine
        trains_on: dict[str, set[int]] = defaultdict(set)
        for variable in machine.railway.train_variables:
            trains_on[machine.variables[variable].part].add(variable)
        for (rear, _), variable in (*machine.railway.head_across.items(), *machine.railway.body_across.items()):
            trains_on[rear].add(variable)
        near: dict[int, list[Rule]] = defaultdict(list)
        for rule in self._ledger.rules:
            if rule not in self._ledger.verdicts:
                for variable in self._variables_near(rule, trains_on):
                    near[variable].append(rule)
        return near

    def _variables_near(self, rule: Rule, trains_on: dict[str, set[int]]) -> set[int]:
        """Returns the trains on and beside the piece that a rule is about, or else all that can meet its goal."""
        machine = self._machine
        if rule.parts and rule.parts[0] in trains_on:
            piece = rule.parts[0]
            return trains_on[piece].union(*(trains_on.get(other, ()) for other in machine.layout.neighbours[piece]))
        terms = {x for case in rule.cases for x in machine.logic.terms(case.when) if x != machine.interlocking.settled}
        return {leaf for term in terms for leaf in machine.logic.leaves(term) if leaf > 0}
