"""The order of a whole proof: the station's rules, a stuck apparatus, idle track, further hazards, the assumptions."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from copy import copy

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.barred_steps import note_barred_steps
from blocksim.kernel.conclusion import conclude
from blocksim.kernel.fail_safe import FreeFindings
from blocksim.kernel.findings import TOPICS
from blocksim.kernel.survey import Survey
from blocksim.kernel.verdicts import Proof
from blocksim.machine.core import Machine, Rule
from blocksim.machine.rules.groups import FAIL_SAFE
from blocksim.search import budgets
from blocksim.search.fail_safe import decide_fail_safe
from blocksim.search.inquiry import Inquiry
from blocksim.search.needed_assumptions import needed_assumptions
from blocksim.search.prover import INTERRUPTED, INTERRUPTS, Prover
from blocksim.search.stuck import what_gets_stuck
from blocksim.search.unreached import unreached

TO_COMPILE = 1.0
"""Seconds past the time limit in which a station may still be read and compiled, so that its rules can be named."""
GIVEN_UP = "not decided within a fixed amount of work, which --require lifts"
_QUICK = "a quick proof leaves it out"


def prove_machine(
    machine: Machine,
    clock: Clock,
    rules: list[Rule] | None = None,
    explore: int | None = None,
    quick: bool = False,
    until_refuted: bool = False,
) -> Proof:
    """Returns the proof of all the machine's rules, or of some. If `quick`, only what is required is decided.

    The `rules` may have some of the interlocking alone among them, if `fail-safe` is required.
    `explore` is the number of states in which to look for a stuck apparatus; 0 leaves out that and deadlocks.
    """
    free_names = None if rules is None else {rule.name for rule in rules if rule.group == FAIL_SAFE}
    own_rules = None if rules is None else [rule for rule in rules if rule.group != FAIL_SAFE]
    prover = Prover(machine, clock, own_rules, until_refuted)
    if len(prover.agenda.rules) < len(machine.rules):
        skipped = "only some rules were asked for"
    else:
        skipped = _QUICK if quick else ""
    with _inquiry_for(prover, skipped) as inquiry:
        return _prove(prover, inquiry, explore, skipped, free_names)


@contextmanager
def _inquiry_for(prover: Prover, skipped: str) -> Iterator[Inquiry]:
    """For a large station the inquiry begins at once, unless it needs the prover's invariant to begin from."""
    machine = prover.machine
    clock = prover.clock.allowance(budgets.FOR_FURTHER_HAZARDS, GIVEN_UP)
    inquiry = Inquiry(machine.station, machine.rule_book, clock, certified=True)
    is_large = bool(machine.railway.head_across) and len(machine.actions) > budgets.EARLY_INQUIRY_ACTIONS
    begins_early = is_large and not (skipped or machine.required or prover.has_fields)
    with inquiry.ahead(TOPICS, long_trains=True) if begins_early else nullcontext():
        yield inquiry


def _prove(prover: Prover, inquiry: Inquiry, explore: int | None, skipped: str, free_names: set[str] | None) -> Proof:
    """With a reason why more work is `skipped`, the table of hazards has only what the rules tell."""
    machine, clock = prover.machine, prover.clock
    unlimited = copy(clock)  # The prover may limit the work that is left on its own clock.
    prover.verdicts()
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
        and len(machine.variables) <= budgets.LARGE_MACHINE
    ):
        reliance = needed_assumptions(survey, clock)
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
