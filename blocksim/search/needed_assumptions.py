"""Which assumptions the proof of each hazard needs.

A hazard is tried with as few as may do. Each sequence that refutes it then goes against some of the others, of which
it needs one. So it is tried again, until it is proved (implicit hitting sets, after Karp and Moreno-Centeno, 2013).
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import partial

from blocksim.base import cores
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.search.hazard_proofs import Findings, Inquiry, Topic, worst

MAX_TRIES = 40
MAX_DOUBTS = 8
"""Times that a try may leave a hazard undecided."""
WORK = 3000
"""For one try."""


def disregarded(bound: Machine, trace: Iterable[str]) -> tuple[str, ...]:
    """The titles of the assumptions that would have stopped a sequence."""
    found: dict[str, None] = {}
    state: frozenset[int] = frozenset()
    for step in trace:
        for action in bound.steps.get(step, ()):
            failing = [restraint for literal, restraint in action.holds if not bound.logic.holds(literal, state)]
            if all(restraint.kind == "assumption" for restraint in failing):
                found.update((restraint.text, None) for restraint in failing)
                state = bound.after(action, state)
                break
    return tuple(found)


class Reliance:
    """`bound` is the machine with all assumptions and hazards. A hazard that is left out of `needs` may need all."""

    def __init__(self, bound: Machine, clock: Clock) -> None:
        self._bound, self._clock = bound, clock
        self._shown: dict[str, list[frozenset[str]]] = defaultdict(list)
        self._one_of: dict[str, list[frozenset[str]]] = defaultdict(list)
        self._all = frozenset(bound.rule_book)
        self._tries = self._doubts = 0
        self.needs: dict[str, frozenset[str]] = {}

    def find(self, hazards: Mapping[str, Collection[Topic]], long: bool) -> None:
        """With `long` trains, whatever short ones were found to need is needed too."""
        for sets in (self._one_of, self._shown) if long else ():
            sets.update(dict.fromkeys(hazards, [titles for own in sets.values() for titles in own]))
        pending = list(hazards)
        while pending and self._tries < MAX_TRIES and self._doubts < MAX_DOUBTS:
            tries: dict[frozenset[str], list[str]] = defaultdict(list)
            for hazard in pending:
                tries[self._fewest(hazard)].append(hazard)
            self.needs.update(dict.fromkeys(tries.pop(self._all, ()), self._all))
            asked = [(titles, {t for hazard in own for t in hazards[hazard]}) for titles, own in tries.items()]
            self._tries += len(asked)
            for (titles, own), found in zip(tries.items(), cores.each(partial(self._try, long), asked), strict=True):
                for hazard in own:
                    self._learn(hazard, titles, worst(found[topic] for topic in hazards[hazard] if topic in found))
            pending = [hazard for hazard in pending if hazard not in self.needs]

    def _try(self, long: bool, question: tuple[frozenset[str], set[Topic]]) -> Findings:
        inquiry = Inquiry(self._bound.station, question[0], self._clock.allowance(WORK, ""))
        found = inquiry.decide(question[1], long)
        if inquiry.interrupted:
            raise KeyboardInterrupt
        return found

    def _learn(self, hazard: str, titles: frozenset[str], verdict: Verdict | None) -> None:
        self._clock.watch()
        if not verdict or verdict.verdict == "proved":
            self.needs[hazard] = titles
            return
        against = frozenset(disregarded(self._bound, verdict.trace)) - titles
        self._one_of[hazard].append(against or self._all - titles)
        if verdict.verdict == "undecided":
            self._doubts += 1
        else:
            self._shown[hazard].append(self._one_of[hazard][-1])

    def is_exact(self, hazard: str) -> bool:
        """Whether a sequence was found for each of its needs that goes against no other."""
        needs = self.needs[hazard]
        return all(any(titles & needs == {title} for titles in self._shown[hazard]) for title in needs)

    def _fewest(self, hazard: str) -> frozenset[str]:
        """One title of each set, and none to spare. Those that other hazards need are kept longest."""
        sets = self._one_of[hazard]
        chosen, needed = set[str]().union(*sets), set[str]().union(*self.needs.values())
        for title in sorted(self._bound.rule_book, key=needed.__contains__):
            if all(titles & chosen - {title} for titles in sets):
                chosen.discard(title)
        return frozenset(chosen)
