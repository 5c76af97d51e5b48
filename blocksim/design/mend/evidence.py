"""What is known of a station's flaws and workings, and how each change stands to that."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.design.control_table.worked_by import holds_at_rest
from blocksim.design.mend.changes import Change, Changes
from blocksim.design.mend.sequence_bits import SequenceBits
from blocksim.design.mend.sequences import PlayedSequence, Replayer, Steps
from blocksim.design.mend.workings import Working
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Not, atoms
from blocksim.station.design import Assumption

ORDERS = 6
"""A sequence that breaks a rule is kept in so many further orders of its steps."""
WORKING_ORDERS = 2
"""A witness of a working is kept in so many."""
BARRED = 10_000
"""So much doubt rules a change out."""


class KnownFlaw(NamedTuple):
    """A rule that does not hold, with what shows it."""

    rule: str
    steps: Steps | None
    """The steps that break it, or None if the rule asks for something that is not possible."""
    given: Changes
    """The rewritings that bring the flaw about, if the station as it is does not have it."""
    bits: int
    """The harmful sequences that stand for it, which are the orders of its steps."""


class CureEvidence:
    """The sequences that a cure must stop, and those that it should not."""

    def __init__(self, replayer: Replayer) -> None:
        self._replayer = replayer
        self.flaws: list[KnownFlaw] = []
        self.conceded: set[str] = set()
        """The rules that the search has given up curing."""
        self.harmful = SequenceBits(replayer.machine)
        self._known: set[tuple[Steps, Changes]] = set()
        self._useful = SequenceBits(replayer.machine)
        self._witnesses: dict[Working, int] = defaultdict(int)
        self._unsafe_witnesses = 0
        """Those of the useful sequences that break a rule on their way."""
        self._hindered: dict[int, list[Working]] = {}

    def open_flaws(self) -> Iterator[KnownFlaw]:
        """Yields the flaws that are not conceded."""
        return (flaw for flaw in self.flaws if flaw.rule not in self.conceded)

    def add_trace(self, steps: Steps, replayer: Replayer, given: Changes) -> None:
        """Notes steps that break a rule once some rewritings are `given`, or perhaps without those too.

        They count only up to the first rule that they break, which is nearest to the cause.
        """
        if self._replayer.first_broken(steps, self.conceded):
            replayer, given = self._replayer, Changes()
        broken = replayer.first_broken(steps, self.conceded)
        if not broken or (broken.steps, given) in self._known:
            return
        bits = 0
        for order in replayer.reorderings(broken.steps, ORDERS):
            own = replayer.first_broken(order, self.conceded)
            if own and (own.steps, given) not in self._known:
                self._known.add((own.steps, given))
                bits |= self.harmful.add(replayer.play(own.steps))
        self.flaws.append(KnownFlaw(broken.rule, broken.steps, given, bits))

    def add_unusable(self, rule: str) -> None:
        """Notes a rule that asks for something impossible. An empty sequence gives it a bit that no lock can meet."""
        if all(flaw.rule != rule for flaw in self.flaws):
            bit = self.harmful.add(PlayedSequence(self._replayer.machine, (), (frozenset(),)))
            self.flaws.append(KnownFlaw(rule, None, Changes(), bit))

    def concede(self, rule: str) -> None:
        """Gives up curing a rule. Its sequences may be noted anew, for what they break next."""
        self.conceded.add(rule)
        self._known = {(flaw.steps, flaw.given) for flaw in self.open_flaws() if flaw.steps is not None}

    def add_witness(self, working: Working, steps: Steps, replayer: Replayer) -> None:
        """Notes steps that show a working."""
        for order in replayer.reorderings(steps, 0 if working.is_kept else WORKING_ORDERS):
            bit = self._useful.add(replayer.play(order))
            self._witnesses[working] |= bit
            if replayer.first_broken(order, self.conceded):
                self._unsafe_witnesses |= bit
        self._hindered.clear()

    def hindered_by(self, change: Change) -> list[Working]:
        """Returns the workings of which a lock or an assumption refuses every known witness."""
        refused = self._useful.refused_by(change.adds) if change.adds else 0
        if refused not in self._hindered:
            self._hindered[refused] = [working for working, bits in self._witnesses.items() if refused & bits == bits]
        return self._hindered[refused]

    def doubt(self, change: Change) -> int:
        """Returns how much the workings speak against a lock or an assumption, as a cost.

        A witness does no more than it must, and may make use of the flaw. So a lock that asks for something more is
        less to be feared than one that objects to what the witness has done.
        """
        hindered = self.hindered_by(change)
        if not change.adds or not hindered:
            return 0
        if any(working.is_kept for working in hindered):
            return BARRED
        if self._asks_for_more(change.adds):
            return min(len([working for working in hindered if self._has_safe_witness(working)]), 3)
        return sum(sorted(map(self._weight, hindered))[-3:])

    def _has_safe_witness(self, working: Working) -> bool:
        return bool(self._witnesses[working] & ~self._unsafe_witnesses)

    def _weight(self, working: Working) -> int:
        """Returns how much it counts that a working is hindered: more if it is surely wanted, or was lost before."""
        is_surely_wanted = not working.dispensable and self._has_safe_witness(working)
        return (2 if is_surely_wanted else 1) + min(2 * working.losses, 6)

    def _asks_for_more(self, added: Lock | Assumption) -> bool:
        """Returns whether one could satisfy it by doing something further, or by minding when a key is down."""
        if isinstance(added, Assumption):
            return True
        assert added.subject
        if added.kind == "excludes" and any(atom.state == "down" for atom in atoms(added.subject)):
            return True
        if added.kind == "needs":
            wanted = added.objects[0]
        else:
            wanted = Not(added.subject if added.kind == "holds" else added.objects[0])
        is_about_keys = all(atom.state in ("down", "up") for atom in atoms(wanted))
        return is_about_keys or not holds_at_rest(self._replayer.machine, wanted)
