"""The table of hazards: for each, whether it is proved, on what that rests, and what is lacking if it is not shown."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.kernel.verdicts import Hazard, Verdict
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine, Rule
from blocksim.search.hazard_proofs import Inquiry, Topic, worst
from blocksim.search.hazard_survey import Survey, likely_question
from blocksim.search.ledger import LARGE
from blocksim.search.needed_assumptions import Reliance
from blocksim.search.prover import INTERRUPTS, Prover
from blocksim.station.hazards import HAZARDS, ON_REQUEST

WORK = 20_000
"""For the hazards that are not required. A time limit does not add to it."""
MANY_ACTIONS = 400
GIVEN_UP = "not decided within a fixed amount of work, which --require lifts"
_UNSETTLED = "Nobody can act while relays chatter, so this shows little until they always come to rest."


@contextmanager
def inquiry_for(prover: Prover, skipped: bool) -> Iterator[Inquiry]:
    """For a large station it begins at once, unless it needs the prover's invariant to begin from."""
    machine = prover.machine
    inquiry = Inquiry(machine.station, machine.rule_book, prover.clock.allowance(WORK, GIVEN_UP))
    early = (
        machine.spans and len(machine.actions) > MANY_ACTIONS and not (skipped or machine.required or prover.has_fields)
    )
    with inquiry.ahead(likely_question(machine), True) if early else nullcontext():
        yield inquiry


def hazard_table(
    prover: Prover, verdicts: Mapping[Rule, Verdict], inquiry: Inquiry, skipped: str
) -> tuple[Hazard, ...]:
    """With a reason why more work is `skipped`, the table has only what the verdicts on the rules tell."""
    machine, survey = prover.machine, Survey(prover, verdicts)
    if skipped:
        survey.leave(skipped)
    else:
        survey.complete(inquiry)
    unshown = {hazard: machine.unshown.get(hazard) or inquiry.unshown.get(hazard, []) for hazard in HAZARDS}
    table = [_entry(hazard, machine, survey, unshown[hazard]) for hazard in HAZARDS]
    if any(entry.hazard == "settling" and entry.verdict in ("refuted", "undecided") for entry in table):
        table = list(map(_unsettled, table))
    proved = [entry.hazard for entry in table if entry.verdict == "proved" and entry.hazard != "usable"]
    if not machine.assumptions:
        return tuple(table)
    reliance = None
    if not skipped and not inquiry.interrupted and len(machine.variables) <= LARGE:
        reliance = _reliance(machine, survey, proved, prover.clock)
    return tuple(_resting(entry, machine, reliance) if entry.hazard in proved else entry for entry in table)


def _entry(hazard: str, machine: Machine, survey: Survey, advice: list[str]) -> Hazard:
    basic, full = survey.short.get(Topic(hazard)), survey.short.get(Topic(hazard, True))
    found = survey.long_train() if hazard == "long-train" else worst(filter(None, [basic, full]))
    if basic and basic.verdict == "refuted":
        found = basic
    required = hazard not in ON_REQUEST or hazard in machine.required
    if basic and found and basic.verdict == found.verdict:
        required = True
    elif hazard == "long-train" and required and found and found.verdict != "proved":
        # It may fail only by a hazard that is not required itself.
        required = not found.name or any(rule.name == found.name for rule in machine.rules)
    entry = Hazard(hazard, "proved", required)
    if found and (found.verdict == "refuted" or (found.verdict == "undecided" and (found.name or not advice))):
        return replace(entry, verdict=found.verdict, rule=found.name, reason=found.reason, trace=found.trace)
    if advice:
        return replace(entry, verdict="not shown", advice=tuple(advice))
    entry = replace(entry, notes=tuple(machine.notes.get(hazard, ())))
    return (
        entry if found or (hazard == "settling" and machine.quick + machine.slow) else replace(entry, verdict="absent")
    )


def _unsettled(entry: Hazard) -> Hazard:
    """Typed rules are judged in endless movement too, and what can be done is shown by doing it."""
    if entry.verdict != "proved" or entry.hazard in ("stated", "usable"):
        return entry
    return replace(entry, verdict="not shown", advice=(_UNSETTLED,))


def _reliance(machine: Machine, survey: Survey, proved: list[str], clock: Clock) -> Reliance | None:
    holding = [topic for topic, found in survey.short.items() if found.verdict == "proved"]
    short = {hazard: [t for t in holding if t.hazard == hazard] for hazard in proved if hazard != "long-train"}
    reliance = None
    with suppress(TimeUp, *INTERRUPTS):
        reliance = Reliance(compile_station(machine.station, required=ON_REQUEST), clock)
        reliance.find(short, False)
        reliance.find({"long-train": holding} if "long-train" in proved else {}, True)
    return reliance


def _resting(entry: Hazard, machine: Machine, reliance: Reliance | None) -> Hazard:
    if not reliance or entry.hazard not in reliance.needs:
        return replace(entry, rests_on=tuple(machine.rule_book), rests_on_exact=False)
    titles = tuple(title for title in machine.rule_book if title in reliance.needs[entry.hazard])
    return replace(entry, rests_on=titles, rests_on_exact=reliance.is_exact(entry.hazard))


def unneeded(machine: Machine, table: tuple[Hazard, ...]) -> tuple[str, ...]:
    """Said only of a station that is safe as required: in any other, an assumption may be all that keeps a rule."""
    if any(e.required and e.verdict in ("refuted", "undecided") and e.hazard != "usable" for e in table):
        return ()
    if any(entry.verdict == "not shown" and entry.hazard not in ON_REQUEST for entry in table):
        return ()
    return tuple(title for title in machine.rule_book if not any(title in entry.rests_on for entry in table))
