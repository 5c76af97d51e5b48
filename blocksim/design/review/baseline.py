"""What a station achieves with all its locks, under some hazards and assumptions, and whether it does so with fewer."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.design.review.implied_locks import firm_bans, lever_positions
from blocksim.design.review.lock_pieces import Catch, marked, owners, without
from blocksim.kernel.clauses import Clauses, as_clauses
from blocksim.kernel.growing_invariant import GrowingInvariant
from blocksim.kernel.solver import Solver
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.compile import compile_interlocking, compile_station
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search import rechecking
from blocksim.search.prover import INTERRUPTED, Prover
from blocksim.station.design import Station

WORK = 60_000
"""The ticks of the clock for a proof of the station with all its locks."""
GIVEN_UP = "not decided within a fixed amount of work"


class Removal(NamedTuple):
    """What comes of taking some catches out."""

    word: Literal["idle", "kept", "broken", "open"]
    """If `idle`, nothing new can happen at all. If `kept`, the rules are proved again. If `open`, it is not known."""
    rule: str = ""
    """The name of the rule that is then broken."""
    hazard: str = ""
    trace: tuple[str, ...] = ()
    """The steps that break it."""

    @property
    def is_safe(self) -> bool:
        return self.word in ("idle", "kept")


def breaking(rule: Rule, refutation: Verdict) -> Removal:
    """Returns the outcome of a removal after which the kernel has refuted a rule."""
    return Removal("broken", (rule.facet_of or rule).name, rule.hazard, refutation.trace)


class Refusal(NamedTuple):
    """An action that a catch alone may refuse."""

    action: Action
    when: int
    """The literal that says that it does."""


class _FullProof(NamedTuple):
    """The safety rules of a station with all its locks, by their verdicts. The undecided ones are in neither list."""

    holding: list[Rule]
    refuted: list[Rule]
    invariant: list[tuple[int, ...]]


def decided(prover: Prover) -> tuple[Verdict, ...]:
    """Returns a prover's verdicts. An interrupt ends the whole review, and not just this proof."""
    verdicts = prover.verdicts()
    if prover.stopped == INTERRUPTED:
        raise KeyboardInterrupt
    return verdicts


class Standard:
    """What locks are held to: the safety rules of the `required` hazards, under the assumptions of some `titles`.

    One that is of the interlocking `alone` has the rules of `fail-safe`, and no others.
    """

    def __init__(
        self, station: Station, required: Collection[str], titles: Collection[str], clock: Clock, alone: bool = False
    ) -> None:
        self.station = station
        self.required = frozenset(required)
        self.titles = titles
        self.clock = clock
        self.alone = alone
        self.machine = machine = self._compile(marked(station))
        self._firm_cubes = [machine.logic.terms(literal) for literal in firm_bans(machine)]
        self._firm_cubes += map(tuple, lever_positions(machine))
        self._held_by: dict[int, dict[Action, None]] = defaultdict(dict)
        """For the number of each catch, the actions that it can refuse."""
        for action in machine.actions:
            for _, restraint in action.holds:
                for number in owners(restraint):
                    self._held_by[number][action] = None

    def _compile(self, station: Station) -> Machine:
        if self.alone:
            return compile_interlocking(station, required=self.required | {"fail-safe"})
        return compile_station(station, self.titles, required=self.required)

    @cached_property
    def proof(self) -> _FullProof:
        """The proof of the station with all its locks."""
        self.clock.say("proving the station with all its locks")
        rules = _safety_rules(self.machine)
        prover = Prover(self.machine, self.clock.allowance(WORK, GIVEN_UP), rules)
        words = {rule: found.verdict for rule, found in zip(rules, decided(prover), strict=True)}
        holding = [rule for rule in rules if words[rule] == "proved"]
        refuted = [rule for rule in rules if words[rule] == "refuted"]
        return _FullProof(holding, refuted, prover.invariant)

    @cached_property
    def solver(self) -> Solver:
        """A solver that allows each state that can be reached, and few others."""
        solver = Solver(self.machine.logic, self.clock.watch)
        solver.forbid(self.proof.invariant)
        solver.forbid(self._firm_cubes)
        return solver

    @cached_property
    def checked_invariant(self) -> GrowingInvariant | None:
        """All that the `solver` takes for granted, once the kernel has accepted it."""
        cubes = dict.fromkeys(tuple(sorted(cube)) for cube in (*self.proof.invariant, *self._firm_cubes))
        return rechecking.checked(self.machine, cubes, self.clock)

    @cached_property
    def free_solver(self) -> Solver:
        """A solver that knows only which levers and keys exclude each other. To it, a train may be anywhere."""
        solver = Solver(self.machine.logic, self.clock.watch)
        solver.forbid(self._firm_cubes)
        return solver

    def plainly_idle(self, catches: Collection[Catch]) -> bool:
        """Returns whether it takes no proof to see that some catches refuse only what is refused anyway."""
        return next(self.free_refusals(catches), None) is None

    def free_refusals(self, catches: Collection[Catch]) -> Iterator[Refusal]:
        """Yields the actions that some catches refuse while nothing else does, with every input free."""
        return self._refusals(catches, self.free_solver)

    def refusals(self, catch: Catch) -> Iterator[Refusal]:
        """Yields the actions that this catch may refuse while nothing else does."""
        return self._refusals([catch], self.solver)

    def _refusals(self, catches: Collection[Catch], solver: Solver) -> Iterator[Refusal]:
        logic = self.machine.logic
        numbers = {catch.number for catch in catches}
        for action in dict.fromkeys(action for catch in catches for action in self._held_by.get(catch.number, ())):
            own = [literal for literal, restraint in action.holds if not numbers.isdisjoint(owners(restraint))]
            others = [literal for literal, restraint in action.holds if numbers.isdisjoint(owners(restraint))]
            refused = logic.all([*others, -logic.all(own)])
            if refused != FALSE and solver.can_hold(logic.terms(refused)):
                yield Refusal(action, refused)

    def machine_forcing(self, catch: Catch) -> Machine:
        """Returns the machine with steps that a catch no longer refuses. It serves only to replay sequences.

        That is far cheaper than compiling the station without the catch, and the same while the premises hold.
        """
        loose = copy(self.machine)
        loose.steps = dict(self.machine.steps)
        for held in self._held_by.get(catch.number, ()):
            holds = [(literal, restraint) for literal, restraint in held.holds if catch.number not in owners(restraint)]
            freed = replace(held, holds=holds, guard=loose.logic.all(literal for literal, _ in holds))
            loose.steps[held.step] = [freed if action is held else action for action in loose.steps[held.step]]
        return loose

    @cached_property
    def _clauses(self) -> Clauses:
        return as_clauses(self.machine, self.proof.invariant)

    def outcome(self, catches: Collection[Catch], work: int) -> Removal:
        """Proves the station without the catches. A rule that was undecided with them must be proved too.

        With no `work` allowed, it is only seen whether they are plainly idle.
        """
        clock = self.clock.silent().allowance(work, GIVEN_UP)
        clock.watch()
        if self.plainly_idle(catches):
            return Removal("idle")
        if not work:
            return Removal("open")
        machine = self._compile(without(self.station, catches))
        failing = {rule.name for rule in self.proof.refuted}
        rules = [rule for rule in _safety_rules(machine) if rule.name not in failing]
        seed = rechecking.carried_over(machine, self._clauses)
        if rechecking.are_out_of_reach(rechecking.checked(machine, seed, clock), rules):
            return Removal("kept")
        return self._prove_anew(machine, rules, seed, clock)

    def _prove_anew(self, machine: Machine, rules: list[Rule], seed: list[list[int]], clock: Clock) -> Removal:
        """Takes first the rules that hold with all locks, since only they can show that a catch is needed."""
        holding = {rule.name for rule in self.proof.holding}
        rules = sorted(rules, key=lambda rule: rule.group == SETTLING)
        proved_before = [rule for rule in rules if rule.name in holding]
        undecided_before = [rule for rule in rules if rule.name not in holding]
        for asked in (proved_before, undecided_before):
            if not asked:
                continue
            verdicts = decided(Prover(machine, clock, asked, until_refuted=True, seed=seed))
            for rule, found in zip(asked, verdicts, strict=True):
                if found.verdict == "refuted" and rule.name in holding:
                    return breaking(rule, found)
            if any(found.verdict != "proved" for found in verdicts):
                return Removal("open")
        return Removal("kept")


def _safety_rules(machine: Machine) -> list[Rule]:
    """Returns them with their facets: a route whose flank is open already may still have its own points locked."""
    return [rule for rule in machine.rules + machine.facets if rule.safety]
