"""Gets the rules of a machine decided, by following the schedule until none is open or the time is up."""

from collections.abc import Callable, Iterable

import pysolvers

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.search import budgets, schedule
from blocksim.search.agenda import Agenda
from blocksim.search.strategies import failing, guessing
from blocksim.search.workspace import Workspace

INTERRUPTS = (KeyboardInterrupt, pysolvers.error)
"""What Ctrl-C raises: the second if it comes while the SAT solver is at work."""
INTERRUPTED = gettext("the proof was interrupted")


class Prover(Workspace):
    """One proof of some `rules` of a machine, or of all.

    With `until_refuted`, the first refutation ends the work. `moot` names the rules that need no verdict once another
    is refuted. `seed` are cubes that are likely to be an invariant. Unless it is to `pursue` every rule, the work
    after a first failure is limited.
    """

    def __init__(
        self,
        machine: Machine,
        clock: Clock,
        rules: list[Rule] | None = None,
        until_refuted: bool = False,
        moot: Callable[[Rule, Verdict], Iterable[Rule]] | None = None,
        seed: Iterable[Iterable[int]] = (),
        pursue: bool = True,
    ) -> None:
        agenda = Agenda(machine, machine.rules if rules is None else rules, clock, until_refuted, moot)
        super().__init__(machine, clock, agenda, seed, pursue)
        self.stopped = ""
        """Why the work ended early, if it did."""

    def verdicts(self) -> tuple[Verdict, ...]:
        """Returns the kernel's verdict on each rule. After a time-out or an interrupt, the open ones are undecided."""
        self._work(lambda: schedule.follow(self))
        return self.agenda.conclusions(self.stopped)

    def seek_first_failures(self) -> None:
        """Gives each refuted rule, where it can, a sequence that breaks no other before it, and looks for more such."""
        if self.agenda.first_refuted and not self.stopped:
            turn = schedule.Turn(failing.further_first_failures, budgets.FIRST_FAILURES)
            self._work(lambda: schedule.take(turn, self))

    def _work(self, work: Callable[[], None]) -> None:
        try:
            with self.clock.alarm():
                work()
        except TimeUp as limit:
            self.stopped = limit.reason
        except INTERRUPTS:
            self.stopped = INTERRUPTED

    def find_invariant(self) -> None:
        """Makes only the first try at an invariant, which is enough for most stations."""
        schedule.take(schedule.Turn(guessing.first_invariant), self)
