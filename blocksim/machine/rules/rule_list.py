"""The rules of a machine while they are being derived: their names, their order and their goals."""

from collections.abc import Callable, Iterable

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Machine
from blocksim.machine.elements import Case, Culprits, Rule
from blocksim.machine.logic import FALSE, TRUE
from blocksim.machine.rules.groups import HAZARD_OF

MANY_ACCIDENTS = 8
"""The guard of an action with more accidents than this is not copied into the case of each."""


class RuleList:
    """Adds rules to `Machine.rules`, and sees to it that no two have the same name."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._logic = machine.logic
        self._named: dict[str, Rule] = {}

    def named(self, name: str, group: str, at: Location, *parts: str, safety: bool = True) -> Rule:
        """Returns the rule of that name. It is made at its first mention."""
        if name not in self._named:
            self._named[name] = Rule(name, group, safety, at, parts, hazard=HAZARD_OF[group])
            self._machine.rules.append(self._named[name])
        return self._named[name]

    def new(self, title: str, group: str, at: Location, *parts: str, safety: bool = True) -> Rule:
        """Returns a new rule. If another has the title as its name already, this one gets a number after it."""
        name, count = title, 1
        while name in self._named:
            count += 1
            name = title + f" ({count})"
        return self.named(name, group, at, *parts, safety=safety)

    def about(self, part: str, title: str, group: str) -> Rule:
        """Returns a new safety rule about a part of the station."""
        return self.new(title, group, self._machine.station.named[part].at, part)

    def forbid(self, part: str, title: str, group: str, cases: Iterable[Case]) -> None:
        """Adds a safety rule about a part, with those of the cases that are not plainly false, if there are any."""
        possible = [case for case in cases if case.when != FALSE]
        if possible:
            self.about(part, title, group).cases = possible

    def culprits_among(self, suspects: Callable[[], Iterable[tuple[int, str]]]) -> Culprits:
        """Returns the culprits that are the words of those suspects whose literal holds.

        The suspects are given by a function, so that they are listed only when a rule is broken.
        """
        return lambda state: (words for literal, words in suspects() if self._logic.holds(literal, state))

    def judge_when_settled(self, endless: int) -> None:
        """Makes the rules so far speak only of settled states. Accidents need no such care: their steps start from one.

        A stated safety rule also speaks of states from which relays move for ever, where `endless` holds. Otherwise
        it could hold just because nothing settles.
        """
        settled = self._machine.interlocking.settled
        if settled == TRUE:
            return
        for rule in self._machine.rules:
            moments = [settled]
            if rule.claim and rule.safety and endless != FALSE:
                moments.append(endless)
            rule.cases = [
                case._replace(when=self._logic.all([case.when, moment])) for case in rule.cases for moment in moments
            ]

    def finish(self) -> None:
        """Makes a case of each accident, puts the rules in order, and gives each its goal."""
        machine, logic = self._machine, self._logic
        for action in machine.actions:
            guard = logic.sealed(action.guard) if len(action.accidents) > MANY_ACCIDENTS else action.guard
            for when, rule, text, culprits, along_track in action.accidents:
                rule.cases.append(Case(logic.all([guard, when]), text, action, culprits, along_track))
        machine.rules.sort(key=_rank)
        for rule in machine.rules:
            rule.goal = logic.any(case.when for case in rule.cases)
        self._set_aside_facets()

    def _set_aside_facets(self) -> None:
        machine = self._machine
        machine.facets = [rule for rule in machine.rules if rule.facet_of]
        if machine.facets:
            machine.rules = [rule for rule in machine.rules if not rule.facet_of]
            for action in machine.actions:
                action.accidents = [accident for accident in action.accidents if not accident.rule.facet_of]


def _rank(rule: Rule) -> int:
    """The designer's own rules come first, then the derived safety rules, then those that ask what can be done."""
    if rule.claim is not None:
        return 0
    return 1 if rule.safety else 2
