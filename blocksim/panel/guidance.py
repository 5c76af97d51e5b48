"""Steps that the panel proposes: to clear a way, to put things back, and to break a rule."""

from collections.abc import Sequence
from functools import reduce

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.panel.destinations import SignalToClear
from blocksim.panel.session import Session
from blocksim.search.whole_proof import prove_machine
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import as_whole_strokes, perform
from blocksim.simulation.traffic.advice import pull_distants
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step
from blocksim.views.report.hazards import left_open

SEARCH_SECONDS = 60


def show_how(session: Session, signal: str) -> None:
    """Proposes the steps that clear a signal, for whichever way."""
    advise(session, [SignalToClear(signal, None)], signal)


def advise(session: Session, signals: list[SignalToClear], goal: str) -> None:
    """Proposes the steps that clear each signal in turn, as far as that can be done now. `goal` names the whole."""
    trial = Engine(session.engine.machine, watch=False)
    trial.state = set(session.engine.state)
    steps: list[Step] = []
    for wanted in signals:
        found = session.cache.advisor.clear(trial.state, wanted.signal, wanted.towards)
        if found is None:
            _propose(session, steps)
            _say_how_far(session, steps, wanted, trial)
            return
        for step in found:
            perform(trial, step)
        steps += as_whole_strokes(trial.machine, found)
    steps += pull_distants(trial, {wanted.signal for wanted in signals})
    _propose(session, steps)
    if steps:
        # Translators: {goal} is a signal, or "A and B, from West to East".
        words = ngettext(
            "{number:,} step will clear {goal}.", "{number:,} steps will clear {goal}.", len(steps), goal=goal
        )
    else:
        words = gettext("Clear already: {goal}.", goal=goal)
    session.say(words)


def tidy(session: Session) -> None:
    """Proposes the steps that put back what can be put back now."""
    found = session.cache.advisor.restore(session.engine.state)
    steps = as_whole_strokes(session.engine.machine, found or [])
    _propose(session, steps)
    if steps:
        session.say(
            ngettext(
                "{number:,} step will put back what can be put back now.",
                "{number:,} steps will put back what can be put back now.",
                len(steps),
            )
        )
    else:
        session.say(
            gettext("Nothing can be put back now.") if found is None else gettext("Nothing is left to put back.")
        )


def find_flaw(session: Session) -> None:
    """Proposes a sequence that breaks a safety rule, or else one for a hazard that is open though not required."""
    machine, clock = session.engine.machine, Clock(SEARCH_SECONDS)
    if machine.is_alone:  # The last flaw was one of free inputs.
        machine = compile_station(machine.station, session.assumptions)
    proof = prove_machine(machine, clock, explore=0, until_refuted=True)
    if any(rule.verdict == "refuted" and not rule.safety for rule in proof.rules):
        # What cannot be used is no flaw to step through, but it has ended the search.
        proof = prove_machine(machine, clock, explore=0)
    rules = [rule for rule in proof.rules if rule.safety]
    if flaw := next((rule for rule in rules if rule.verdict == "refuted"), None):
        session.say(_offer_flaw(session, flaw.name, flaw.steps))
    elif any(rule.verdict != "proved" for rule in rules):
        session.say(gettext("No flaw was found in {seconds} seconds, which shows nothing.", seconds=SEARCH_SECONDS))
    else:
        sentences = _what_is_proved(proof, len(rules))
        if hazard := next((hazard for hazard in proof.hazards if hazard.verdict == "refuted" and hazard.steps), None):
            sentences.append(_offer_flaw(session, hazard.rule, hazard.steps))
        session.say(joined(" ", sentences))


def _say_how_far(session: Session, steps: list[Step], stuck_at: SignalToClear, trial: Engine) -> None:
    """Says that no way was found to clear a signal, after these steps for the signals before it."""
    signal, end = stuck_at
    if end:
        failure = gettext("No way was found to clear {signal} towards {end} from here.", signal=signal, end=end)
    else:
        failure = gettext("No way was found to clear {signal} from here.", signal=signal)
    if occupied := session.cache.destinations.occupied(stuck_at, trial.state):
        cause = gettext("Occupied: {sections}.", sections=listed(occupied))
    else:
        cause = gettext("Another movement may have to end first.")
    if steps:
        so_far = ngettext(
            "{number:,} step will clear the way up to {signal}.",
            "{number:,} steps will clear the way up to {signal}.",
            len(steps),
            signal=signal,
        )
        session.say(joined(" ", [so_far, failure, cause]))
    else:
        session.warn(joined(" ", [failure, cause]))


def _what_is_proved(proof: Proof, safety_rules: int) -> list[str]:
    """Returns sentences on a proof in which no safety rule fails: what it leaves open, and what it rests on."""
    if safety_rules:
        sentences = [
            ngettext(
                "Proved in this model: {number:,} safety rule.",
                "Proved in this model: {number:,} safety rules.",
                safety_rules,
            )
        ]
    else:
        sentences = [gettext("The station has no safety rule, so nothing is shown about safety.")]
    if open_hazards := left_open(proof):
        sentences.append(open_hazards)
    sentences += proof.gaps
    if rule_book := [title for title in proof.assumptions if title not in proof.trusted]:
        titles = listed((gettext('"{title}"', title=title) for title in rule_book), most=8)
        sentences.append(gettext("That rests on the rule book: {assumptions}.", assumptions=titles))
    if proof.trusted:
        sentences.append(gettext("It is taken on trust that {claims}.", claims=reduce(_and_that, proof.trusted)))
    return sentences


def _and_that(claims: str, claim: str) -> str:
    # Translators: this joins the claims in "It is taken on trust that …". Each is a whole main clause.
    return gettext("{claims}; that {claim}", claims=claims, claim=claim)


def _offer_flaw(session: Session, rule: str, trace: Sequence[Step]) -> str:
    """Starts again from rest with a refutation to step through, and returns the sentence that says so."""
    machine = session.engine.machine
    session.start(session.assumptions if machine.is_alone else bool(machine.assumptions))
    session.propose([*map(Instruction.of, trace), Instruction("broken", rule)], advised=False)
    return ngettext(
        '{number:,} step from rest will break "{rule}".',
        '{number:,} steps from rest will break "{rule}".',
        len(trace),
        rule=rule,
    )


def _propose(session: Session, steps: list[Step]) -> None:
    session.propose([Instruction.of(step) for step in steps], advised=True)
