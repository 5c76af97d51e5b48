"""What a station achieves with all its locks, under some hazards and assumptions, and whether it does so with fewer."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Literal, NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.design.review.implied_locks import firm_bans, lever_positions
from blocksim.design.review.lock_pieces import Catch, marked, owners, without
from blocksim.kernel.certificate import as_clauses, as_cubes
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.kernel.solver import Solver
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search.prover import INTERRUPTED, Prover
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

    @property
    def is_safe(self) -> bool:
        return self.word in ("idle", "kept")


class _Proof(NamedTuple):
    holding: list[Rule]
    refuted: list[Rule]
    invariant: list[tuple[int, ...]]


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
        self._firm = [machine.logic.terms(literal) for literal in firm_bans(machine)] + [
            *map(tuple, lever_positions(machine))
        ]
        self._held: dict[int, dict[Action, None]] = defaultdict(dict)
        for action in machine.actions:
            for catch in (catch for _, restraint in action.holds for catch in owners(restraint)):
                self._held[catch][action] = None

    @cached_property
    def proof(self) -> _Proof:
        """Of the station with all its locks."""
        self.clock.say("proving the station with all its locks")
        rules = _safety_rules(self.machine)
        prover = Prover(self.machine, self.clock.allowance(WORK, GIVEN_UP), rules)
        words = {rule: found.verdict for rule, found in zip(rules, decided(prover), strict=True)}
        holding, refuted = ([rule for rule in rules if words[rule] == word] for word in ("proved", "refuted"))
        return _Proof(holding, refuted, prover.invariant)

    @cached_property
    def solver(self) -> Solver:
        """It allows each state that can be reached, and few others."""
        solver = Solver(self.machine.logic, self.clock.watch)
        solver.forbid(self.proof.invariant)
        solver.forbid(self._firm)
        return solver

    @cached_property
    def _by_hand(self) -> Solver:
        solver = Solver(self.machine.logic, self.clock.watch)
        solver.forbid(self._firm)
        return solver

    def plainly_idle(self, catches: Collection[Catch]) -> bool:
        """Whether it takes no proof to see that some catches refuse only what is refused anyway."""
        return next(self._refusals(catches, self._by_hand), None) is None

    def refusals(self, catch: Catch) -> Iterator[tuple[Action, int]]:
        """The actions that only this catch may refuse, each with the condition under which it does."""
        return self._refusals([catch], self.solver)

    def _refusals(self, catches: Collection[Catch], solver: Solver) -> Iterator[tuple[Action, int]]:
        logic, numbers = self.machine.logic, {catch.number for catch in catches}
        for action in dict.fromkeys(action for catch in catches for action in self._held.get(catch.number, ())):
            own: list[int] = []
            others: list[int] = []
            for literal, restraint in action.holds:
                (others if numbers.isdisjoint(owners(restraint)) else own).append(literal)
            if (refused := logic.all([*others, -logic.all(own)])) != FALSE and solver.can_hold(logic.terms(refused)):
                yield action, refused

    @cached_property
    def _clauses(self) -> dict[str, object]:
        return as_clauses(self.machine, self.proof.invariant)

    def _carried_over(self, machine: Machine) -> list[list[int]]:
        """A lock may be all that asks for a variable, which then goes with it."""
        with suppress(KeyError):
            return as_cubes(machine, self._clauses)
        return []

    def outcome(self, catches: Collection[Catch], work: int) -> Outcome:
        """By a proof of the station without the catches. A rule that was undecided with them must be proved too.

        With no `work` allowed, it is only seen whether they are plainly idle.
        """
        clock = self.clock.silent().allowance(work, GIVEN_UP)
        clock.watch()
        if self.plainly_idle(catches):
            return Outcome("idle")
        if not work:
            return Outcome("open")
        machine = compile_station(without(self.station, catches), self.titles, required=self.required)
        failing, holding = ({rule.name for rule in rules} for rules in (self.proof.refuted, self.proof.holding))
        rules = [rule for rule in _safety_rules(machine) if rule.name not in failing]
        seed = self._carried_over(machine)
        if self._still_proved(machine, seed, rules):
            return Outcome("kept")
        rules.sort(key=lambda rule: rule.group == SETTLING)
        for asked in ([r for r in rules if r.name in holding], [r for r in rules if r.name not in holding]):
            verdicts = decided(Prover(machine, clock, asked, until_refuted=True, seed=seed)) if asked else ()
            for rule, found in zip(asked, verdicts, strict=True):
                if found.verdict == "refuted" and rule.name in holding:
                    return broken(rule, found.trace)
            if any(found.verdict != "proved" for found in verdicts):
                return Outcome("open")
        return Outcome("kept")

    def _still_proved(self, machine: Machine, cubes: list[list[int]], rules: list[Rule]) -> bool:
        checker = Checker(machine, self.clock.watch)
        try:
            checker.accept(cubes)
        except NotInvariant:
            return False
        return not any(checker.can_hold([rule.goal]) for rule in rules)


def broken(rule: Rule, trace: tuple[str, ...]) -> Outcome:
    return Outcome("broken", (rule.facet_of or rule).name, rule.hazard, trace)


def _safety_rules(machine: Machine) -> list[Rule]:
    """With the facets: a route whose flank is open already may still have its own points locked."""
    return [rule for rule in machine.rules + machine.facets if rule.safety]
