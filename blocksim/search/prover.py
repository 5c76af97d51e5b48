"""Gets the rules of a machine decided, by following the schedule until none is open or the time is up."""

from collections.abc import Callable, Iterable

import pysolvers

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.search import schedule
from blocksim.search.agenda import Agenda
from blocksim.search.strategies import guessing
from blocksim.search.workspace import Workspace

INTERRUPTS = (KeyboardInterrupt, pysolvers.error)
"""What Ctrl-C raises: the second if it comes while the SAT solver is at work."""
INTERRUPTED = "the proof was interrupted"


class Prover(Workspace):
    """One proof of some `rules` of a machine, or of all.

    With `until_refuted`, the first refutation ends the work. `moot` names the rules that need no verdict once another
    is refuted. `seed` are cubes that are likely to be an invariant.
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
        agenda = Agenda(machine, machine.rules if rules is None else rules, clock, until_refuted, moot)
        super().__init__(machine, clock, agenda, seed)
        self.stopped = ""
        """Why the work ended early, if it did."""

    def verdicts(self) -> tuple[Verdict, ...]:
        """Returns the kernel's verdict on each rule. After a time-out or an interrupt, the open ones are undecided."""
        try:
            with self.clock.alarm():
                schedule.follow(self)
        except TimeUp as limit:
            self.stopped = str(limit)
        except INTERRUPTS:
            self.stopped = INTERRUPTED
        return self.agenda.conclusions(self.stopped)

    def find_invariant(self) -> None:
        """Makes only the first try at an invariant, which is enough for most stations."""
        schedule.take(schedule.Turn(guessing.first_invariant), self)
