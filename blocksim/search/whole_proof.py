"""The order of a whole proof: the station's rules, a stuck apparatus, idle track, further hazards, the assumptions."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from copy import copy

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.barred_steps import note_barred_steps
from blocksim.kernel.conclusion import conclude
from blocksim.kernel.fail_safe import FreeFindings
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import FAIL_SAFE
from blocksim.search import budgets
from blocksim.search.fail_safe import decide_fail_safe
from blocksim.search.inquiry import Inquiry
from blocksim.search.lookout import Lookout
from blocksim.search.needed_assumptions import needed_assumptions
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.search.stuck import what_gets_stuck
from blocksim.search.unreached import unreached

TO_COMPILE = 1.0
"""Seconds past the time limit in which a station may still be read and compiled, so that its rules can be named."""
GIVEN_UP = gettext("not decided within a fixed amount of work, which --require lifts")
_QUICK = gettext("a quick proof leaves it out")


def prove_machine(
    machine: Machine,
    clock: Clock,
    rules: list[Rule] | None = None,
    explore: int | None = None,
    quick: bool = False,
    until_refuted: bool = False,
    pursue: bool = False,
    tell: Callable[[Verdict], None] | None = None,
) -> Proof:
    """Returns the proof of all the machine's rules, or of some. If `quick`, only what is required is decided.

    The `rules` may have some of the interlocking alone among them, if `fail-safe` is required.
    `explore` is the number of states in which to look for a stuck apparatus; 0 leaves out that and deadlocks.
    Unless it is to `pursue` them, rules that are costly to decide after a first failure are left undecided.
    `tell` is called with the first refutation of a safety rule as soon as there is one, if the proof still goes on.
    """
    free_names = None if rules is None else {rule.name for rule in rules if rule.group == FAIL_SAFE}
    own_rules = None if rules is None else [rule for rule in rules if rule.group != FAIL_SAFE]
    prover = Prover(machine, clock, own_rules, until_refuted, pursue=pursue)
    if len(prover.agenda.rules) < len(machine.rules):
        skipped = gettext("only some rules were asked for")
    else:
        skipped = _QUICK if quick else ""
    unlimited = copy(clock)  # The prover may limit the work that is left on its own clock.
    inquiry = Inquiry(machine.station, machine.rule_book, clock.allowance(budgets.FOR_FURTHER_HAZARDS, GIVEN_UP), True)
    with ExitStack() as spare_core:
        lookout = Lookout(prover, inquiry if not skipped else None, spare_core, tell)
        with prover.scout.at_work(), clock.now_and_then(lookout.look):
            prover.verdicts()
            lookout.look()
        prover.seek_first_failures()
        return _prove_the_rest(prover, inquiry, unlimited, explore, skipped, free_names)


def _prove_the_rest(
    prover: Prover, inquiry: Inquiry, unlimited: Clock, explore: int | None, skipped: str, free_names: set[str] | None
) -> Proof:
    """With a reason why more work is `skipped`, the table of hazards has only what the rules tell."""
    machine, clock = prover.machine, prover.clock
    skipped = skipped or prover.stopped
    free = _fail_safe(prover, unlimited, skipped, free_names)
    if free and free.verdict and free.verdict.reason == INTERRUPTED:
        skipped, explore = INTERRUPTED, 0
    standstill = deadlock = None
    if explore != 0 and not prover.stopped:
        standstill, deadlock = what_gets_stuck(prover, explore)
    if not prover.stopped:
        with suppress(TimeUp, *INTERRUPTS), clock.alarm():
            note_barred_steps(machine)
    survey = Survey(prover.agenda.ledger, skipped)
    if free:
        survey.take_free(free)
    out_of_reach: tuple[str, ...] = ()
    reliance = None
    if not skipped:
        out_of_reach = unreached(prover, clock)
    # The verdict on long trains depends on the other hazards, so even a quick proof needs them if it is required.
    if not skipped or (skipped == _QUICK and not prover.stopped and _long_trains_are_worth_deciding(prover)):
        if topics := survey.question_with_long_trains():
            survey.take(inquiry.decide(topics, long_trains=True, like=prover))
        if topics := survey.question_with_short_trains():
            survey.take(inquiry.decide(topics, long_trains=False, like=prover))
    if (
        not skipped
        and machine.assumptions
        and not inquiry.interrupted
        and not prover.is_large
        and (prover.pursue or prover.is_modest or not prover.agenda.first_refuted)
    ):
        reliance = needed_assumptions(survey, prover, clock)
    return conclude(
        prover.agenda.ledger,
        survey,
        stopped=prover.stopped,
        reliance=reliance,
        unreached=out_of_reach,
        standstill=standstill,
        deadlock=deadlock,
        checker=prover.checker if prover.agenda.checked else None,
    )


def _fail_safe(prover: Prover, clock: Clock, skipped: str, names: set[str] | None) -> FreeFindings | None:
    """Returns what is found with free inputs, unless that is not worth asking. `names` are the rules asked for."""
    machine, until_refuted = prover.machine, prover.agenda.until_refuted
    if "fail-safe" not in machine.required:
        side = clock.allowance(budgets.FOR_FURTHER_HAZARDS, GIVEN_UP)
        return None if skipped else decide_fail_safe(machine, side, until_refuted=True)
    if prover.stopped == INTERRUPTED or (prover.stopped and until_refuted):
        return None
    return decide_fail_safe(machine, clock, until_refuted, names)


def _long_trains_are_worth_deciding(prover: Prover) -> bool:
    """A designer asks only whether the rules hold, and is not kept waiting for more where the station is large."""
    machine = prover.machine
    if prover.agenda.until_refuted and len(machine.actions) > budgets.LONG_TRAINS_IN_A_DESIGN:
        return False
    return machine.railway.long_trains and not prover.agenda.broken
