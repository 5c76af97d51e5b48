"""All the changes that are worth a thought, and which flaws each of them meets."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from blocksim.base.diagnostics import InputError
from blocksim.base.time_limit import Clock
from blocksim.design.mend.changes import RULE_BOOK, SLIP, Change, Changes
from blocksim.design.mend.corrections import is_likely, other_arguments, other_states, removal, shortenings, widenings
from blocksim.design.mend.evidence import BARRED, Evidence, Flaw
from blocksim.design.mend.fittings import fittings
from blocksim.design.mend.flawed_station import Original
from blocksim.design.mend.hitting_set import Offer
from blocksim.design.mend.journeys import Driver
from blocksim.design.mend.locks import Locks
from blocksim.design.mend.rewiring import rewirings
from blocksim.design.mend.rule_book import assumptions
from blocksim.design.mend.runs import Runner
from blocksim.design.mend.trial import Trials
from blocksim.design.mend.ways import Way
from blocksim.design.mend.writing import Writer
from blocksim.design.signs.deriving import Clash
from blocksim.station.apparatus import Lock

SMALL = 25
"""State variables, up to which a rewriting gets a thorough search for what it is to make possible."""
BEFORE_ASSUMING = 3
"""Failed trials after which assumptions get cheaper. Apparatus is still sought once one of them is proved."""
MOST_MISSES = 12
"""Each trial in which a guessed lock fails counts against all guesses, so that other cures get their turn."""


class Offers:
    """A lock is judged on the tape. A rewriting must be compiled, so it waits until nothing cheaper will do."""

    def __init__(self, original: Original, ways: list[Way], evidence: Evidence, trials: Trials, clock: Clock) -> None:
        self._trials, self.misses = trials, 0
        self._doubts: dict[Change, int] = {}
        self._original, self._ways, self._evidence, self.clock = original, ways, evidence, clock
        self.writer, self._locks = Writer(original), Locks(original.machine, ways)
        self._known: dict[object, Change] = {}
        self._waiting: dict[Change, None] = {}
        self._compiled: dict[Change, Runner | None] = {}
        self._met: dict[tuple[Change, Flaw], bool] = {}
        self._unlocking: set[Change] = set()
        self._sought: set[str] = set()
        self._moving: set[str] = set()

    def runner(self, changes: Changes) -> Runner | None:
        """For the station with the changes made, if that can be read."""
        self.clock.watch()
        with suppress(InputError, Clash):
            return Runner(self._original.compile(self.writer.text(changes)))
        return None

    def current(self, failed: int) -> list[Offer]:
        """After so many `failed` trials."""
        tape, found = self._evidence.harmful, []
        locks = list(self._locks.against(tape))
        self._gather()
        assumed = map(self._once, assumptions(self._original.machine, self._ways, tape))
        for change in dict.fromkeys([*locks, *assumed]):
            if change.adds and (meets := tape.refused_by(change.adds)):
                doubt = self._evidence.doubt(change) + min(self.misses, MOST_MISSES) * self.is_guess(change)
                despair = change.assumes * min(4 * max(0, failed - BEFORE_ASSUMING), RULE_BOOK - SLIP)
                found.append(Offer(change, change.cost + doubt - despair, meets))
        return found + list(filter(None, map(self._rewriting, self._compiled)))

    def is_guess(self, change: Change) -> bool:
        return isinstance(change.adds, Lock) and not self._locks.is_suggested(change)

    def compile_next(self, below: float) -> Offer | bool:
        """The cheapest rewriting that waits: its offer if it meets a flaw, or else whether there was one."""
        change = min(self._waiting, key=lambda change: change.cost, default=None)
        if not change or change.cost >= below:
            return False
        del self._waiting[change]
        self._compiled[change] = self.runner(Changes([change]))
        return self._rewriting(change) or True

    def meets(self, change: Change, flaw: Flaw) -> bool:
        if change.adds:
            return bool(self._evidence.harmful.refused_by(change.adds) & flaw.bits)
        if (change, flaw) not in self._met:
            runner = self._compiled.get(change)
            if not runner or flaw.given:
                met = False
            elif flaw.steps is None:
                met = change in self._unlocking and self._allows(runner, flaw.rule)
            else:
                met = not runner.breach(flaw.steps, self._evidence.conceded)
            self._met[change, flaw] = met
        return self._met[change, flaw]

    def _rewriting(self, change: Change) -> Offer | None:
        meets = sum(flaw.bits for flaw in self._evidence.open_flaws() if self.meets(change, flaw))
        if not meets:
            return None
        if change not in self._doubts and (runner := self._compiled[change]):
            hindered = self._trials.hindered(runner)
            self._doubts[change] = min(len(hindered), 3) * (change not in self._unlocking)
            self._doubts[change] += BARRED * (not self._trials.is_sound(runner.machine))
        return Offer(change, change.cost + self._doubts[change], meets) if self._doubts[change] < BARRED else None

    def distrust(self, change: Change) -> None:
        """A rewriting has brought a flaw of its own."""
        self._doubts[change] = self._doubts.get(change, 0) + SLIP

    def _allows(self, runner: Runner, name: str) -> bool:
        rule = next((rule for rule in runner.machine.rules if rule.name == name), None)
        patient = len(runner.machine.variables) <= SMALL
        return bool(rule and Driver(runner.machine, self.clock).witness(rule.goal, patient) is not None)

    def _once(self, change: Change) -> Change:
        return self._known.setdefault((change.adds, change.edits, change.lines), change)

    def _wait(self, change: Change) -> Change:
        if (change := self._once(change)) not in self._compiled:
            self._waiting[change] = None
        return change

    @cached_property
    def _corrections(self) -> list[tuple[Change, Lock, Lock]]:
        """Each with the lock as it is, and as it would be."""
        locks = (pair for pair in self._original.locks if pair[0].subject)
        return [(c, lock, new) for lock, statement in locks for c, new in other_states(self._original, lock, statement)]

    def _gather(self) -> None:
        original, tape = self._original, self._evidence.harmful
        moving = tape.parts | {step.removeprefix("crank ") for step in tape.steps if step.startswith("crank ")}
        for change, lock, corrected in self._corrections:
            likely = is_likely(change) or self._locks.calls_for(corrected, lock)
            if likely and tape.refused_by(corrected) & ~tape.refused_by(lock):
                self._wait(change)
        if moving != self._moving:
            self._moving = moving
            further = fittings(original, self._ways, self._locks.suggestions, moving)
            for change in (*further, *rewirings(original, moving), *other_arguments(original)):
                self._wait(change)
        for flaw in self._evidence.open_flaws():
            if flaw.steps is None and flaw.rule not in self._sought:
                self._sought.add(flaw.rule)
                if not any(self.meets(change, flaw) for change in self._freeing()):
                    self._unlocking.update(map(self._wait, self._unlockings(flaw.rule)))

    def _freeing(self) -> Iterator[Change]:
        """The rewritings that may be compiled already for another rule."""
        for change in [change for change in self._waiting if change in self._unlocking][:12]:
            del self._waiting[change]
            self._compiled[change] = self.runner(Changes([change]))
        return (change for change in self._compiled if change in self._unlocking)

    def _unlockings(self, rule: str) -> Iterator[Change]:
        """Halving finds the locks without which the goal can be reached. If there are none, the wiring is suspect."""
        original = self._original
        statements = {id(statement.node): (lock, statement) for lock, statement in original.locks}
        removals = {removal(original, pair[1], "which barred the way"): pair for pair in statements.values()}
        pending, found = [list(removals)] * bool(removals), False
        while pending:
            group = pending.pop()
            if not ((runner := self.runner(Changes(group))) and self._allows(runner, rule)):
                continue
            if len(group) > 1:
                pending += [group[: len(group) // 2], group[len(group) // 2 :]]
                continue
            found = True
            yield from (change for change, _ in other_states(original, *removals[group[0]]))
            yield from shortenings(original, *removals[group[0]])
            yield from widenings(original, *removals[group[0]], self._ways)
            yield group[0]
        yield from other_arguments(original)
        suspect = rewirings(original, None)
        yield from (change for change in suspect if not found or change.lines)
