"""Searches the interlocking alone, with every input free, for the hazard `fail-safe`."""

from collections.abc import Collection

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.fail_safe import FreeFindings, before_any_search, free_findings, required_alone
from blocksim.machine.compile import compile_interlocking
from blocksim.machine.core import Machine
from blocksim.machine.rules.fail_safe import has_inputs
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover


def decide_fail_safe(
    machine: Machine, clock: Clock, until_refuted: bool = False, names: Collection[str] | None = None
) -> FreeFindings:
    """Returns what the kernel finds of the interlocking of a machine's station.

    With `until_refuted`, the first refutation ends the work. With `names`, only the rules of those names are decided.
    """
    if not has_inputs(machine.station):
        return before_any_search(machine, "")
    try:
        with clock.alarm():
            clock.say("deriving the rules for free inputs")
            alone = compile_interlocking(machine.station, required=required_alone(machine))
            rules = [rule for rule in alone.rules if names is None or rule.name in names]
            prover = Prover(alone, clock, rules, moot=(lambda *_: rules) if until_refuted else None)
    except TimeUp as limit:
        return before_any_search(machine, limit.reason)
    except INTERRUPTS:
        return before_any_search(machine, INTERRUPTED)
    prover.verdicts()
    return free_findings(prover.agenda.ledger, prover.stopped or gettext("only some rules were asked for"))
