"""What a station achieves with all its locks, under some hazards and assumptions, and whether it does so with fewer."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import Literal, NamedTuple

from blocksim.certificate import as_clauses, as_cubes
from blocksim.checker import Checker, NotInvariant
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.groups import SETTLING
from blocksim.proof.clock import Clock
from blocksim.proof.prover import INTERRUPTED, Prover
from blocksim.proof.verdicts import Verdict
from blocksim.reviewing.catches import Catch, marked, owners, without
from blocksim.solver import Solver
from blocksim.station.design import Station

WORK = 60_000
"""For the station with all its locks."""
GIVEN_UP = "not decided within a fixed amount of work"


class Outcome(NamedTuple):
    """Of taking catches out. If `idle`, nothing new can happen at all. If `broken`, the `trace` breaks the `rule`."""

    word: Literal["idle", "kept", "broken", "open"]
    rule: str = ""
    hazard: str = ""
    trace: tuple[str, ...] = ()


def decided(prover: Prover) -> tuple[Verdict, ...]:
    """An interrupt ends the whole review, not just this proof."""
    verdicts = prover.verdicts()
    if prover.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    return verdicts


class Standard:
    """The safety rules of the `required` hazards, under the assumptions of some `titles`."""

    def __init__(self, station: Station, required: Collection[str], titles: Collection[str], clock: Clock) -> None:
        self.station, self.required, self.titles, self.clock = station, frozenset(required), titles, clock
        self.machine = machine = compile_station(marked(station), titles, required=required)
        rules = _safety_rules(machine)
        prover = Prover(machine, clock.allowance(WORK, GIVEN_UP), rules)
        words = {rule: found.verdict for rule, found in zip(rules, decided(prover), strict=True)}
        self.holding, self.refuted, self.undecided = (
            [rule for rule in rules if words[rule] == word] for word in ("proved", "refuted", "undecided")
        )
        self.invariant = prover.invariant
        self.solver = Solver(machine.logic, clock.watch)
        self.solver.forbid(self.invariant)
        self.held: dict[int, dict[Action, None]] = defaultdict(dict)
        for action in machine.actions:
            for catch in (catch for _, restraint in action.holds for catch in owners(restraint)):
                self.held[catch][action] = None

    def refusals(self, catch: Catch) -> list[tuple[Action, int]]:
        """The actions that only this catch may refuse, each with the condition under which it does."""
        logic, found = self.machine.logic, []
        for action in self.held.get(catch.number, ()):
            own, others = [], []
            for literal, restraint in action.holds:
                (own if catch.number in owners(restraint) else others).append(literal)
            if self.solver.can_hold([*others, -logic.all(own)]):
                found.append((action, logic.all([*others, -logic.all(own)])))
        return found

    @cached_property
    def _clauses(self) -> dict[str, object]:
        return as_clauses(self.machine, self.invariant)

    def carried_over(self, machine: Machine) -> list[list[int]]:
        """A lock may be all that asks for a variable, which then goes with it."""
        with suppress(KeyError):
            return as_cubes(machine, self._clauses)
        return []

    def outcome(self, catches: Collection[Catch], work: int) -> Outcome:
        """By a proof of the station without the catches. A rule that was undecided with them must be proved too."""
        clock = self.clock.silent().allowance(work, GIVEN_UP)
        clock.watch()
        machine = compile_station(without(self.station, catches), self.titles, required=self.required)
        failing, holding = ({rule.name for rule in rules} for rules in (self.refuted, self.holding))
        rules = [rule for rule in _safety_rules(machine) if rule.name not in failing]
        if self._still_proved(machine, rules):
            return Outcome("kept")
        rules.sort(key=lambda rule: rule.group == SETTLING)
        for asked in ([r for r in rules if r.name in holding], [r for r in rules if r.name not in holding]):
            verdicts = decided(Prover(machine, clock, asked, until_refuted=True)) if asked else ()
            for rule, found in zip(asked, verdicts, strict=True):
                if found.verdict == "refuted" and rule.name in holding:
                    return broken(rule, found.trace)
            if any(found.verdict != "proved" for found in verdicts):
                return Outcome("open")
        return Outcome("kept")

    def _still_proved(self, machine: Machine, rules: list[Rule]) -> bool:
        checker = Checker(machine, self.clock.watch)
        try:
            checker.accept(self.carried_over(machine))
        except NotInvariant:
            return False
        return not any(checker.can_hold([rule.goal]) for rule in rules)


def broken(rule: Rule, trace: tuple[str, ...]) -> Outcome:
    return Outcome("broken", (rule.facet_of or rule).name, rule.hazard, trace)


def _safety_rules(machine: Machine) -> list[Rule]:
    """With the facets: a route whose flank is open already may still have its own points locked."""
    return [rule for rule in machine.rules + machine.facets if rule.safety]
