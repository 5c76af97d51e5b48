"""What is known of a station's flaws and workings, and how each change stands to that."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.design.mend.changes import Change, Changes
from blocksim.design.mend.run_bitsets import Tape
from blocksim.design.mend.runs import Run, Runner, Steps
from blocksim.design.mend.workings import Working
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Not, atoms
from blocksim.station.design import Assumption

ORDERS = 6
WORKING_ORDERS = 2
BARRED = 10_000


class Flaw(NamedTuple):
    """Steps that break a rule, or none if the rule asks for what is not possible.

    It is `given` by some rewritings if the station as it is does not have it. `bits` stand for its orders.
    """

    rule: str
    steps: Steps | None
    given: Changes
    bits: int


class Evidence:
    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.flaws: list[Flaw] = []
        self.conceded: set[str] = set()
        self.harmful, self._useful = Tape(runner.machine), Tape(runner.machine)
        self._witnessed: dict[Working, int] = defaultdict(int)
        self._known: set[tuple[Steps, Changes]] = set()
        self._unsafe = 0
        self._refusing: dict[int, list[Working]] = {}

    def open_flaws(self) -> Iterator[Flaw]:
        return (flaw for flaw in self.flaws if flaw.rule not in self.conceded)

    def add_trace(self, steps: Steps, runner: Runner, given: Changes) -> bool:
        """Up to the first rule that it breaks, which is nearest to the cause. Returns whether it is news."""
        if self._runner.breach(steps, self.conceded):
            runner, given = self._runner, Changes()
        if not (breach := runner.breach(steps, self.conceded)) or (breach[1], given) in self._known:
            return False
        bits = 0
        for order in runner.reorderings(breach[1], ORDERS):
            if (own := runner.breach(order, self.conceded)) and (own[1], given) not in self._known:
                self._known.add((own[1], given))
                bits |= self.harmful.add(runner.run(own[1]))
        self.flaws.append(Flaw(*breach, given, bits))
        return True

    def add_unusable(self, rule: str) -> None:
        if any(flaw.rule == rule for flaw in self.flaws):
            return
        bit = self.harmful.add(Run(self._runner.machine, (), (frozenset(),)))
        self.flaws.append(Flaw(rule, None, Changes(), bit))

    def concede(self, rule: str) -> None:
        self.conceded.add(rule)
        self._known = {(flaw.steps, flaw.given) for flaw in self.open_flaws() if flaw.steps is not None}

    def add_witness(self, working: Working, steps: Steps, runner: Runner) -> None:
        for order in runner.reorderings(steps, 0 if working.literal else WORKING_ORDERS):
            self._witnessed[working] |= (bit := self._useful.add(runner.run(order)))
            self._unsafe |= bit * bool(runner.breach(order, self.conceded))
        self._refusing.clear()

    def hindered_by(self, change: Change) -> list[Working]:
        """The workings of which it refuses every known witness."""
        runs = self._useful.refused_by(change.adds) if change.adds else 0
        if runs not in self._refusing:
            self._refusing[runs] = [working for working, bits in self._witnessed.items() if runs & bits == bits]
        return self._refusing[runs]

    def doubt(self, change: Change) -> int:
        """How much the workings speak against a lock.

        A witness does no more than it must, and may make use of the flaw. So a lock that asks for something more is
        less to be feared than one that objects to what the witness has done.
        """
        if not change.adds or not (hindered := self.hindered_by(change)):
            return 0
        if any(working.literal for working in hindered):
            return BARRED
        safe = [working for working in hindered if self._witnessed[working] & ~self._unsafe]
        if self._asks_for_more(change.adds):
            return min(len(safe), 3)
        return sum(sorted(1 + (not w.dispensable) * (w in safe) + min(2 * w.losses, 6) for w in hindered)[-3:])

    def _asks_for_more(self, added: Lock | Assumption) -> bool:
        if isinstance(added, Assumption):
            return True
        machine, wanted = self._runner.machine, added.objects[0]
        if added.kind != "needs":
            assert added.subject
            wanted = Not(added.subject if added.kind == "holds" else wanted)
        keys = all(atom.state in ("down", "up") for atom in atoms(wanted))
        keys |= added.kind == "excludes" and any(atom.state == "down" for atom in atoms(added.subject or wanted))
        return keys or not machine.logic.holds(machine.literal(wanted), frozenset())
