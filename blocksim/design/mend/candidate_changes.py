"""All the changes that are worth a thought, and which flaws each of them meets."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property

from blocksim.base.diagnostics import InputError
from blocksim.base.time_limit import Clock
from blocksim.design.control_table.protected import protected_table
from blocksim.design.control_table.table import ControlTable
from blocksim.design.mend import corrections
from blocksim.design.mend.candidate_locks import CandidateLocks
from blocksim.design.mend.changes import RULE_BOOK, SLIP, Change, Changes
from blocksim.design.mend.evidence import BARRED, CureEvidence, KnownFlaw
from blocksim.design.mend.fittings import fittings
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.design.mend.hitting_set import Offer
from blocksim.design.mend.journeys import SequenceFinder
from blocksim.design.mend.rewiring import rewirings
from blocksim.design.mend.rule_book import assumptions
from blocksim.design.mend.sequences import Replayer
from blocksim.design.mend.trial import CureTrials
from blocksim.design.mend.writing import ChangeWriter
from blocksim.machine.signs.deriving import Clash
from blocksim.station.apparatus import Lock

SMALL = 25
"""Up to so many state variables, a rewriting gets a patient search for what it is to make possible."""
BEFORE_ASSUMING = 3
"""After so many failed trials, assumptions get cheaper. Apparatus is still sought once one of them is proved."""
MOST_GUESS_PENALTY = 12
"""Each trial in which a guessed lock fails makes all guesses dearer, up to this, so that other cures get their turn."""
UNLOCKINGS_AT_ONCE = 12
"""So many waiting changes that may free one thing are compiled to see whether they free another too."""


class CandidateChanges:
    """The changes that the evidence so far makes worth offering.

    A lock or an assumption is judged on the known sequences. A rewriting must be compiled first, so it waits until
    nothing cheaper will do. An unlocking is a rewriting that is to make something possible.
    """

    def __init__(
        self, flawed: FlawedStation, table: ControlTable, evidence: CureEvidence, trials: CureTrials, clock: Clock
    ) -> None:
        self._flawed, self._table, self._evidence, self._trials = flawed, table, evidence, trials
        self.clock = clock
        self.writer = ChangeWriter(flawed)
        self._protected = protected_table(table, flawed.machine.required)
        self._locks = CandidateLocks(self._protected)
        self._guess_penalty = 0
        self._known: dict[object, Change] = {}
        """The first change that was made of each kind, since changes are told apart by identity."""
        self._waiting: dict[Change, None] = {}
        self._compiled: dict[Change, Replayer | None] = {}
        self._doubts: dict[Change, int] = {}
        self._met: dict[tuple[Change, KnownFlaw], bool] = {}
        self._unlockings: set[Change] = set()
        self._rules_to_unlock: set[str] = set()
        self._moving: set[str] = set()

    def replayer(self, changes: Changes) -> Replayer | None:
        """Returns a replayer for the station with the changes made, or None if that cannot be read."""
        self.clock.watch()
        with suppress(InputError, Clash):
            return Replayer(self._flawed.compile(self.writer.text(changes)))
        return None

    def offers(self, failed_trials: int) -> list[Offer]:
        """Returns an offer for each lock, assumption and compiled rewriting that meets a flaw."""
        harmful = self._evidence.harmful
        locks = list(self._locks.against(harmful))
        self._gather_rewritings()
        assumed = map(self._first_like, assumptions(self._table, harmful))
        rebate_on_assuming = min(4 * max(0, failed_trials - BEFORE_ASSUMING), RULE_BOOK - SLIP)
        found = []
        for change in dict.fromkeys([*locks, *assumed]):
            meets = harmful.refused_by(change.adds) if change.adds else 0
            if not meets:
                continue
            cost = change.cost + self._evidence.doubt(change)
            if change.assumes:
                cost -= rebate_on_assuming
            elif self.is_guess(change):
                cost += self._guess_penalty
            found.append(Offer(change, cost, meets))
        return found + [offer for offer in map(self._offer_of_rewriting, self._compiled) if offer]

    def is_guess(self, change: Change) -> bool:
        """Returns whether a change adds a lock that the track does not call for."""
        return isinstance(change.adds, Lock) and not self._locks.is_suggested(change)

    def next_waiting(self, below: float) -> Change | None:
        """Returns the cheapest rewriting that is not yet compiled, if it costs less than `below`."""
        change = min(self._waiting, key=lambda change: change.cost, default=None)
        return change if change and change.cost < below else None

    def compile(self, change: Change) -> Offer | None:
        """Compiles a waiting rewriting, and returns its offer if it meets a flaw."""
        self._compile(change)
        return self._offer_of_rewriting(change)

    def meets(self, change: Change, flaw: KnownFlaw) -> bool:
        """Returns whether a change, by itself, stops the steps of a flaw or makes possible what its rule asks for."""
        if change.adds:
            return bool(self._evidence.harmful.refused_by(change.adds) & flaw.bits)
        if (change, flaw) not in self._met:
            replayer = self._compiled.get(change)
            if not replayer or flaw.given:
                met = False
            elif flaw.steps is None:
                met = change in self._unlockings and self._allows(replayer, flaw.rule)
            else:
                met = not replayer.first_broken(flaw.steps, self._evidence.conceded)
            self._met[change, flaw] = met
        return self._met[change, flaw]

    def note_failure(self, changes: Changes) -> None:
        """Notes that changes have failed their trial."""
        if any(map(self.is_guess, changes)):
            self._guess_penalty = min(self._guess_penalty + 2, MOST_GUESS_PENALTY)

    def distrust(self, rewritings: Changes) -> None:
        """Makes rewritings dearer that have brought a flaw of their own."""
        for change in rewritings:
            self._doubts[change] = self._doubts.get(change, 0) + SLIP

    def _compile(self, change: Change) -> None:
        del self._waiting[change]
        self._compiled[change] = self.replayer(Changes([change]))

    def _offer_of_rewriting(self, change: Change) -> Offer | None:
        meets = sum(flaw.bits for flaw in self._evidence.open_flaws() if self.meets(change, flaw))
        replayer = self._compiled[change]
        if not meets or not replayer:
            return None
        if change not in self._doubts:
            self._doubts[change] = self._doubt_about(change, replayer)
        return Offer(change, change.cost + self._doubts[change], meets) if self._doubts[change] < BARRED else None

    def _doubt_about(self, rewriting: Change, replayer: Replayer) -> int:
        if not self._trials.is_sound(replayer.machine):
            return BARRED
        return 0 if rewriting in self._unlockings else min(len(self._trials.hindered(replayer)), 3)

    def _allows(self, replayer: Replayer, rule_name: str) -> bool:
        """Returns whether a sequence is found in a changed station that does what a rule asks for."""
        machine = replayer.machine
        rule = next((rule for rule in machine.rules if rule.name == rule_name), None)
        patient = len(machine.variables) <= SMALL
        return rule is not None and SequenceFinder(machine, self.clock).witness(rule.goal, patient) is not None

    def _first_like(self, change: Change) -> Change:
        return self._known.setdefault((change.adds, change.edits, change.lines), change)

    def _let_wait(self, changes: Iterable[Change]) -> list[Change]:
        """Lets rewritings wait to be compiled, and returns them as they are known here."""
        known = list(map(self._first_like, changes))
        self._waiting.update((change, None) for change in known if change not in self._compiled)
        return known

    @cached_property
    def _corrected_locks(self) -> list[tuple[Change, Lock, Lock]]:
        """Returns each correction of a state in a lock, with the lock as it is and as it would be."""
        return [
            (change, lock, corrected)
            for lock, statement in self._flawed.locks
            if lock.subject
            for change, corrected in corrections.other_states(self._flawed, lock, statement)
        ]

    def _gather_rewritings(self) -> None:
        """Lets the rewritings wait that the evidence has newly made worth a thought."""
        flawed, harmful = self._flawed, self._evidence.harmful
        for change, lock, corrected in self._corrected_locks:
            is_likely = corrections.is_likely(change) or self._locks.calls_for(corrected, lock)
            if is_likely and harmful.refused_by(corrected) & ~harmful.refused_by(lock):
                self._let_wait([change])
        moving = harmful.parts | {step.part for step in harmful.steps if step.verb == "crank"}
        if moving != self._moving:
            self._moving = moving
            self._let_wait(fittings(flawed, self._protected, self._locks.track_locks, moving))
            self._let_wait(rewirings(flawed, moving))
            self._let_wait(corrections.other_arguments(flawed))
        for flaw in self._evidence.open_flaws():
            if flaw.steps is None and flaw.rule not in self._rules_to_unlock:
                self._rules_to_unlock.add(flaw.rule)
                if not self._is_met_by_known_unlocking(flaw):
                    self._unlockings.update(self._let_wait(self._unlockings_for(flaw.rule)))

    def _is_met_by_known_unlocking(self, flaw: KnownFlaw) -> bool:
        waiting = [change for change in self._waiting if change in self._unlockings]
        for change in waiting[:UNLOCKINGS_AT_ONCE]:
            self._compile(change)
        return any(self.meets(change, flaw) for change in self._compiled if change in self._unlockings)

    def _unlockings_for(self, rule: str) -> Iterator[Change]:
        """Yields changes to each lock that stands in the way of a rule. If none does, all the wiring is suspect."""
        flawed = self._flawed
        # A statement in a definition counts once, however often that is placed.
        written = {id(statement.node): (lock, statement) for lock, statement in flawed.locks}.values()
        removals = {corrections.removal(flawed, own, "barring"): (lock, own) for lock, own in written}
        in_the_way = list(self._freeing(list(removals), rule))
        for removal in in_the_way:
            lock, statement = removals[removal]
            yield from (change for change, _ in corrections.other_states(flawed, lock, statement))
            shortenings = corrections.shortenings(flawed, lock, statement)
            widenings = corrections.widenings(flawed, lock, statement, self._table.rows)
            yield from (corrections.against(lock, change) for change in (*shortenings, *widenings, removal))
        yield from corrections.other_arguments(flawed)
        yield from (change for change in rewirings(flawed, None) if change.lines or not in_the_way)

    def _freeing(self, removals: list[Change], rule: str) -> Iterator[Change]:
        """Yields the removals of which each alone lets the goal of a rule be reached. They are found by halving."""
        replayer = self.replayer(Changes(removals)) if removals else None
        if not replayer or not self._allows(replayer, rule):
            return
        if len(removals) == 1:
            yield removals[0]
        else:
            middle = len(removals) // 2
            yield from self._freeing(removals[middle:], rule)
            yield from self._freeing(removals[:middle], rule)
