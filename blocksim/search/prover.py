"""Decides every rule of a machine, with the cheap methods first and PDR for whatever they leave.

Nothing here is trusted: every method only makes proposals to the ledger.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from itertools import chain, count

import pysolvers

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.checker import Checker, NotInvariant
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import APPROACH, MEETING
from blocksim.search import flaw_guesses, gear_guesses, hazard_guesses, sat_planning
from blocksim.search.backward_search import Regression
from blocksim.search.districts import Districts, along_track, by_posts
from blocksim.search.guess_filter import sift, worth_sifting
from blocksim.search.ledger import LARGE, Ledger
from blocksim.search.locking_guesses import candidates, first_candidates
from blocksim.search.moves import Moves
from blocksim.search.pdr_search import Search
from blocksim.search.planner import Plan, Planner
from blocksim.search.sequence_search import Hunt, one_of_each_group
from blocksim.search.traces import sweep
from blocksim.search.ways import Way, Ways
from blocksim.search.windows import find_invariant
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.apparatus import KeyLock
from blocksim.station.track import Boundary

INTERRUPTS = (KeyboardInterrupt, pysolvers.error)
INTERRUPTED = "the proof was interrupted"
SMALL = 100
"""State variables."""
QUESTIONS = 300
"""That PDR may ask for one rule before the others have their turn. Each round allows three times as many."""
SPELLS = 8
"""Of the solver, in the search for one sequence. Each round allows as many more."""
SAMPLES = 6
NEAR = 20
"""Boundaries before a section, up to which strays are followed. Each round allows twice as many."""


class Prover:
    """`seed` are cubes that are likely to be an invariant. See the ledger for `until_refuted` and `moot`.

    Once it has `searched`, its invariant has cubes that no guess would give again.
    """

    def __init__(
        self,
        machine: Machine,
        clock: Clock,
        rules: list[Rule] | None = None,
        until_refuted: bool = False,
        moot: Callable[[Rule, Verdict], Iterable[Rule]] | None = None,
        seed: Iterable[Iterable[int]] = (),
    ) -> None:
        self.machine, self.clock, self._seed = machine, clock, list(seed)
        self.ledger = Ledger(machine, machine.rules if rules is None else rules, clock, until_refuted, moot)
        self.invariant = self.ledger.invariant
        self.stopped, self.searched = "", False
        self._ways = Ways(machine, clock)
        self.has_fields = any(meaning.kind == "field" for meaning in machine.variables.values())
        self._blamed: list[int] = []
        self._followed: set[Boundary] = set()

    @property
    def checker(self) -> Checker:
        return self.ledger.checker

    @cached_property
    def moves(self) -> Moves:
        self.clock.say("splitting the actions")
        return Moves(self.machine)

    @cached_property
    def districts(self) -> Districts:
        """Block instruments divide a line among its posts. Anything else with trains is divided by its signals."""
        return self._stretches if self.machine.trains and not self.has_fields else by_posts(self.machine, self.moves)

    @cached_property
    def _stretches(self) -> Districts:
        return along_track(self.machine)

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.checker, self._ways, self.clock)

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self.moves, self.checker, self.clock)

    @cached_property
    def _rounds(self) -> sat_planning.Rounds:
        return sat_planning.Rounds(self.machine, self.invariant, self._ways.points, self.clock)

    @cached_property
    def _search(self) -> Search:
        return Search(self.machine, self.districts, self.invariant, self.reach, self.clock)

    def verdicts(self) -> tuple[Verdict, ...]:
        """Decide the rules. After a time-out or an interrupt, those not reached are undecided."""
        ledger = self.ledger
        try:
            with self.clock.alarm():
                if ledger.moot and not self.has_fields:
                    Hunt(ledger, self.planner).for_samples(
                        SAMPLES, 1, self._ways.allows if self.machine.awaiting else None
                    )
                if ledger.open or not ledger.moot:
                    self.find_invariant()
                methods = self._methods()
                while ledger.open:
                    next(methods)()
        except TimeUp as limit:
            self.stopped = str(limit)
        except INTERRUPTS:
            self.stopped = INTERRUPTED
        return tuple(ledger.verdicts.get(r) or ledger.verdict(r, "undecided", (), self.stopped) for r in ledger.rules)

    def reach(self, goal: int, start: frozenset[int] = frozenset()) -> Plan | None:
        """A sequence from any state, if one is found without a complete search."""
        if plan := self.planner.reach(goal, start):
            return plan
        return self._regression.reach(goal, start) if self.has_fields or len(self.machine.variables) <= LARGE else None

    def find_invariant(self) -> None:
        """The first try, which is enough for most stations."""
        if self._seed and self.machine.long_trains and not self.has_fields:
            self._sift(chain(self._seed, first_candidates(self.machine, self._ways)))
        elif self._seed:
            self._sift(self._seed)
        elif self.has_fields:
            self._find_short_clauses()
        else:
            self._sift(first_candidates(self.machine, self._ways))

    def _methods(self) -> Iterator[Callable[[], None]]:
        """Without end, in rounds that each allow more work than the one before."""
        yield self._sweep
        hunt = Hunt(self.ledger, self.planner)
        yield hunt.for_uses
        if self.machine.awaiting and not self.machine.at_sight:
            yield partial(self._sift, candidates(self.machine, self._ways, False))
        yield self._sift_route_fields
        yield self._sift_after_sighting
        if self.ledger.moot and self.has_fields and len(self.machine.variables) <= LARGE:
            # One sequence for each hazard is enough, and among block fields the planner is slow to give up.
            yield from (partial(self._pursue, rule, QUESTIONS) for rule in one_of_each_group(self.ledger.open))
        yield partial(hunt.for_samples, SAMPLES // 2, 2)
        yield self._sift_safeguards
        shunting = bool(self.machine.at_sight) and not self.has_fields and len(self.machine.variables) <= LARGE
        yield from [self._find_short_clauses] * (shunting or (self.has_fields and bool(self._seed)))
        size = len(self.machine.variables)
        if self.has_fields and (size > LARGE or (size <= SMALL and not self.ledger.moot)):
            # On a long line of block instruments, each try of a tactic leads trains down all of it.
            # A small plant is decided sooner than its tactics fail.
            yield self._find_by_regression(hunt)
            yield from (partial(self._pursue, rule, QUESTIONS) for rule in self.ledger.open)
        elif self.has_fields and self.ledger.moot:
            yield self._find_by_regression(hunt)
        yield partial(hunt.for_a_tactic, 1, self._blamed)
        yield self._sift_apart_from_flaw
        yield partial(hunt.with_known_tactics, 1)
        yield partial(self._find_in_rounds, 3, SPELLS)
        yield partial(hunt.with_known_tactics, 2)
        if self.ledger.broken:
            yield from [partial(hunt.with_known_tactics, 6)] * (not sat_planning.suits(self.machine))
            yield self._sift_for_one_stray
        generous_in = 4 if self.ledger.broken and not self.has_fields else 1
        # Splitting actions into moves is dear where routes are long, and pays only with block fields.
        moves_in = 1 if self.has_fields else 3 if len(self.machine.variables) <= LARGE else 6
        for effort in count(1):
            if effort == generous_in:
                yield partial(self._sift, candidates(self.machine, self._ways, True), near=self.ledger.open)
            if effort == moves_in:
                yield from [self._find_short_clauses] * (not self.has_fields)
                yield self._find_by_regression(hunt)
            yield partial(hunt.with_waiting, effort)
            yield from [partial(self._find_in_rounds, 2 + effort, SPELLS * effort)] * (effort > 1)
            if self.ledger.broken:
                yield partial(self._sift_for_strays, NEAR * 2**effort)
            if (3 if self.planner.suspects else 1) < effort < 6:
                yield partial(hunt.for_a_tactic, effort, self._blamed)
                yield partial(hunt.with_known_tactics, 2 * effort)
            yield from (partial(self._pursue, rule, QUESTIONS * 3**effort) for rule in self.ledger.open)

    def _find_by_regression(self, hunt: Hunt) -> Callable[[], None]:
        """Its moves know nothing of what a driver has seen."""
        rules = [rule for rule in self.ledger.rules if rule.group != APPROACH]
        return lambda: hunt.plan(rules, partial(self._regression.reach, patience=150))

    def _find_in_rounds(self, count: int, patience: int) -> None:
        if sat_planning.suits(self.machine):
            for rule, actions in self._rounds.sequences(self.ledger.open, count, patience):
                if rule not in self.ledger.verdicts:
                    self.ledger.reached(rule, actions)

    def _sweep(self) -> None:
        for rule, actions in sweep(self.machine, self.ledger.open):
            self.ledger.reached(rule, actions, shortest=True)

    def _find_short_clauses(self) -> None:
        self.ledger.strengthen(find_invariant(self.machine, self.moves, self.districts, self.clock))

    def _sift(self, guesses: Iterable[Iterable[int]], near: list[Rule] | None = None, exact: bool = False) -> None:
        """Take in those of the guesses that are an invariant. With `near`, only those around some rules are tried."""
        self.clock.say("guessing an invariant from the movements")
        machine, districts, known = self.machine, self._stretches, set(map(frozenset, self.invariant))
        apart = [tuple(cube) for cube in self._ways.apart if cube not in known]
        cubes = worth_sifting(machine, guesses, known.union(machine.apart))
        if near:
            window = districts.around(districts.around(districts.touched(rule.goal for rule in near)))
            cubes = [cube for cube in cubes if districts.touched(cube) <= window]
        suspect = None
        # Without relays the first guesses are often all right, and sifting would only do the checker's work twice.
        hopeful = not self.ledger.checked and not machine.quick
        if hopeful and not (suspect := self.ledger.begin_with(apart + cubes, districts)):
            return
        sifted = sift(machine, districts, cubes, self.invariant + apart, self.clock, exact, suspect)
        self._blamed += sifted.blamed
        if sifted.cubes or apart or not self.ledger.checked:
            try:
                self.ledger.strengthen(apart + sifted.cubes, districts=districts)
            except NotInvariant:  # Sifting takes the relays' coming to rest for no part of any cell.
                self.ledger.withdraw()

    def _sift_route_fields(self) -> None:
        """Short clauses do not say which of several routes a train has."""
        machine, rules = self.machine, [rule for rule in self.ledger.open if rule.safety]
        if self.has_fields and rules and machine.station.every(KeyLock) and not self.ledger.broken:
            guesses = chain(gear_guesses.route_fields(machine, self._ways), candidates(machine, self._ways, False))
            self._sift(guesses, rules, exact=True)

    def _sift_after_sighting(self) -> None:
        if any(rule.group == APPROACH for rule in self.ledger.open):
            self._sift(hazard_guesses.after_sighting(self.checker, self._ways), exact=True)

    def _sift_safeguards(self) -> None:
        if rules := [rule for rule in self.ledger.open if rule.group in hazard_guesses.GROUPS]:
            self._sift(hazard_guesses.safeguards(self.machine, self._ways, rules), rules, exact=True)

    def _sift_apart_from_flaw(self) -> None:
        """If trains can meet on a way that is set, and nothing else is in doubt, see what holds while it is not."""
        meetings = [(rule, verdict) for rule, verdict in self.ledger.broken.items() if rule.group == MEETING]
        if meetings and all(rule.group == MEETING for rule in self.ledger.open):
            (rule, verdict), engine = meetings[0], Engine(self.machine, watch=False)
            for step in verdict.trace:
                engine.take(step)
            if suspects := flaw_guesses.suspect_ways(self.machine, self._ways, rule.parts[0], engine.state):
                guesses = flaw_guesses.apart_from(self.machine, self._ways, suspects)
                self._sift(chain(guesses, candidates(self.machine, self._ways, False)), self.ledger.open, exact=True)

    def _sift_for_one_stray(self) -> None:
        suspects = [way for way in self.planner.suspects if isinstance(way, Way)]
        self._sift(
            (cube for way in suspects for cube in flaw_guesses.one_stray(self.machine, self._ways, way)), exact=True
        )

    def _sift_for_strays(self, size: int) -> None:
        """For the open rules about sections that have at most so much track before them."""
        sections = (name for rule in self.ledger.open if rule.group == MEETING for name in rule.parts)
        areas = (flaw_guesses.leading_to(self.machine, section) for section in sections)
        focus = set[Boundary]().union(*(area for area in areas if len(area) <= size))
        if not focus <= self._followed:
            self._followed |= focus
            self._sift(flaw_guesses.strays(self.machine, self._ways, focus), exact=True)

    def _pursue(self, rule: Rule, questions: int) -> None:
        ledger = self.ledger
        ledger.exclude(rule)
        while rule not in ledger.verdicts and (found := self._search.decide(rule, questions)):
            if found.plan:
                ledger.reached(rule, self.planner.remember(found.plan)[0])
            else:
                self.searched = True
                ledger.strengthen(found.cubes, [rule])
                ledger.exclude(rule)
