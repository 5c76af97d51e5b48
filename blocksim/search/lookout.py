"""Watches the proof of the rules for its first failure, tells of that, and gives the spare core what is then due."""

import os
from collections.abc import Callable
from contextlib import ExitStack

from blocksim.kernel.findings import FULL_TOPICS, TOPICS
from blocksim.kernel.verdicts import Verdict
from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.search.first_failures import actions_of, first_breach
from blocksim.search.inquiry import Inquiry
from blocksim.search.prover import Prover
from blocksim.search.rechecking import verdict_by_sequence


class Lookout:
    """The watch over one proof. Its clock calls `look` now and then.

    For a large station the inquiry into further hazards begins at once, unless it needs the prover's invariant to begin
    from. After a failure it is about short trains only.
    """

    def __init__(
        self, prover: Prover, inquiry: Inquiry | None, spare_core: ExitStack, tell: Callable[[Verdict], None] | None
    ) -> None:
        self._prover = prover
        self._spare_core = spare_core
        self._tell = tell
        self._process = os.getpid()
        self._is_over = False
        machine = prover.machine
        is_large = bool(machine.railway.head_across) and len(machine.actions) > budgets.EARLY_INQUIRY_ACTIONS
        self._inquiry = inquiry if is_large and not (machine.required or prover.has_fields) else None
        if self._inquiry:
            spare_core.enter_context(self._inquiry.ahead(TOPICS, long_trains=True))

    def look(self) -> None:
        """Acts once there is a failure, or no safety rule is open. A forked copy of the proof does nothing."""
        if self._is_over or os.getpid() != self._process:
            return
        prover = self._prover
        failure = prover.agenda.first_refuted or prover.scout.found()
        if failure or not any(rule.safety for rule in prover.agenda.open):
            self._is_over = True
            prover.scout.call_off()
        if failure and self._tell:
            self._tell(_first_on_the_way(prover.machine, failure))
        if failure and self._inquiry and not prover.agenda.until_refuted:
            self._spare_core.close()
            self._spare_core.enter_context(self._inquiry.ahead(FULL_TOPICS, long_trains=False))


def _first_on_the_way(machine: Machine, refutation: Verdict) -> Verdict:
    """Returns the verdict on the first safety rule that the sequence of a refutation breaks."""
    rules = [rule for rule in machine.rules if rule.safety]
    breach = first_breach(machine, rules, actions_of(machine, refutation.steps))
    if not breach or breach.length == len(refutation.trace):
        return refutation
    rule, actions = next(iter(breach.goals.items()))
    return verdict_by_sequence(machine, rule, [action.step for action in actions]) or refutation
