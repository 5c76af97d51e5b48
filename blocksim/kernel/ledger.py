"""The verdicts on the rules of one machine, and the only ways to get one.

A goal is out of reach once a checked invariant excludes it, or every state has been visited. It is within reach once a
sequence that gets there has been replayed. A safety rule is proved by the first and refuted by the second; any other
rule the other way round.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from types import MappingProxyType
from typing import Protocol

from blocksim.base import cores
from blocksim.base.messages import gettext
from blocksim.base.time_limit import TimeUp
from blocksim.kernel.enumeration import Enumeration
from blocksim.kernel.replay import NotReached, Replay, case_met
from blocksim.kernel.verdicts import Verdict, Word
from blocksim.machine.core import Machine, Rule
from blocksim.machine.explain import describe_all, tell
from blocksim.station.steps import Step


class CheckedInvariant(Protocol):
    """What either checker hands over once it has agreed."""

    @property
    def machine(self) -> Machine: ...

    @property
    def cubes(self) -> Sequence[Collection[int]]: ...

    def excludes(self, goal: int) -> bool: ...


class Ledger:
    """Decides some `rules` of a machine. Once a rule is proved or refuted, it stays so."""

    def __init__(self, invariant: CheckedInvariant, rules: list[Rule]) -> None:
        self.machine = invariant.machine
        self.invariant = invariant
        self.rules = rules
        self.replay = Replay(self.machine)
        self._assumptions = tuple(self.machine.rule_book)
        self._spelt: Callable[[Step], str] = cache(str)  # Thousands of traces then share the text of each step.
        self._verdicts: dict[Rule, Verdict] = {}
        self.verdicts: Mapping[Rule, Verdict] = MappingProxyType(self._verdicts)

    def exclude(self, rule: Rule) -> bool:
        """Decides an open rule if the invariant keeps its goal out of reach, and returns whether it did."""
        if rule in self._verdicts or not self.invariant.excludes(rule.goal):
            return False
        self._enter_out_of_reach(rule)
        return True

    def confirm(self, rule: Rule, steps: Sequence[Step]) -> None:
        """Decides a rule by steps that lead from rest to its goal, or raises NotReached.

        Where the goal is to be one step from an accident, the verdict's trace has that step too. A rule that
        has been given up, or has a sequence already, gets this one.
        """
        state = self.replay.follow(steps)
        case = case_met(self.machine, rule, state)
        if case is None:
            raise NotReached(f'the steps do not lead to the goal of "{rule.name}"')
        if case.action:
            self.replay.after(case.action.step, state)
            steps = [*steps, case.action.step]
        reason = describe_all(self.machine, [rule.claim.condition], state) if rule.claim else tell(case, state)
        self._verdicts[rule] = self._verdict(rule, "refuted" if rule.safety else "proved", reason, steps)

    def settle(self, rule: Rule, states: Enumeration) -> None:
        """Decides a rule if visiting the machine's states one by one finds its goal, or comes to an end without."""
        steps = states.steps_to(rule.goal)
        if steps is not None:
            self.confirm(rule, steps)
        elif states.is_complete:
            self._enter_out_of_reach(rule)

    def give_up(self, rule: Rule, reason: str) -> None:
        """Leaves an open rule undecided for good."""
        self._enter(rule, "undecided", reason)

    def verdict_on(self, rule: Rule, reason: str) -> Verdict:
        """Returns the verdict on any rule of the machine. One that is still open is undecided, for the given reason."""
        return self._verdicts.get(rule) or self._verdict(rule, "undecided", reason, ())

    def on_each_core(self, work: Callable[[int], None], count: int) -> Iterator[Rule]:
        """Calls `work` with each number below `count` in a forked copy of this ledger, and takes over its verdicts.

        Yields each rule that the work has decided.
        """
        still_open = [rule for rule in self.rules if rule not in self._verdicts]

        def share(number: int) -> dict[int, Verdict]:
            with suppress(TimeUp):
                work(number)
            return {index: self._verdicts[rule] for index, rule in enumerate(still_open) if rule in self._verdicts}

        for verdicts in cores.each(share, range(count)):
            for index, verdict in verdicts.items():
                self._verdicts.setdefault(still_open[index], verdict)
                yield still_open[index]

    def _enter_out_of_reach(self, rule: Rule) -> None:
        if rule.safety:
            self._enter(rule, "proved")
        else:
            self._enter(rule, "refuted", gettext("no sequence of any length gets there"))

    def _enter(self, rule: Rule, word: Word, reason: str = "") -> None:
        self._verdicts.setdefault(rule, self._verdict(rule, word, reason, ()))

    def _verdict(self, rule: Rule, word: Word, reason: str, steps: Sequence[Step]) -> Verdict:
        trace = tuple(map(self._spelt, steps))
        return Verdict(rule.name, word, rule.safety, rule.group, trace, reason, self._assumptions, parts=rule.parts)


def asks_anything(machine: Machine) -> bool:
    """Returns whether the station has a safety rule or a typed one. If not, there is nothing to call proved."""
    return any(rule.safety or rule.claim for rule in machine.rules)
