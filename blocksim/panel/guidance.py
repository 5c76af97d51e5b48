"""Steps that the panel proposes: to clear a way, to put things back, and to break a rule."""

from collections.abc import Sequence
from functools import partial, reduce

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.panel.complaints import steps_before
from blocksim.panel.destinations import SignalToClear
from blocksim.panel.session import Session
from blocksim.panel.to_do import Advice, on_trial
from blocksim.search.whole_proof import prove_machine
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import as_whole_strokes, perform
from blocksim.simulation.traffic.advice import pull_distants
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step
from blocksim.views.report.hazards import left_open

SEARCH_SECONDS = 60
_ONLY_A_TRAIN = gettext('Some locks are freed only by a train. If none can come, use "Undo".')


def show_how(session: Session, signal: str) -> None:
    """Proposes the steps that clear a signal, for whichever way."""
    advise(session, [SignalToClear(signal, None)], signal)


def advise(session: Session, signals: list[SignalToClear], goal: str) -> None:
    """Proposes the steps that clear each signal in turn, as far as that can be done now. `goal` names the whole."""
    session.advise(partial(_clearing, session, signals, goal))


def make_way(session: Session, step: Step) -> None:
    """Proposes a step that was refused, after those that it needs."""
    session.advise(partial(_making_way, session, step))


def tidy(session: Session) -> None:
    """Proposes the steps that put back what can be put back now."""
    session.advise(partial(_putting_back, session))


def _clearing(session: Session, signals: list[SignalToClear], goal: str) -> Advice:
    trial = on_trial(session.engine)
    steps: list[Step] = []
    for wanted in signals:
        found = session.cache.advisor.clear(trial.state, wanted.signal, wanted.towards)
        if found is None:
            return Advice(steps, _how_far(session, steps, wanted, trial), is_failure=True)
        for step in found:
            perform(trial, step)
        steps += as_whole_strokes(trial.machine, found)
    steps += pull_distants(trial, {wanted.signal for wanted in signals})
    if not steps:
        return Advice(steps, gettext("Clear already: {goal}.", goal=goal))
    # Translators: {goal} is a signal, or "A and B, from West to East".
    words = ngettext("{number:,} step will clear {goal}.", "{number:,} steps will clear {goal}.", len(steps), goal=goal)
    return Advice(steps, words)


def _making_way(session: Session, step: Step) -> Advice:
    before = steps_before(session.cache.advisor, session.engine.state, step)
    if before is None:
        return Advice([], gettext('No steps were found that allow "{step}" now.', step=str(step)), is_failure=True)
    return Advice([*before, step], gettext('These steps lead to "{step}".', step=str(step)))


def _putting_back(session: Session) -> Advice:
    found = session.cache.advisor.restore(session.engine.state)
    if found is None:
        return Advice([], gettext("Nothing can be put back now.") + " " + _ONLY_A_TRAIN)
    steps = as_whole_strokes(session.engine.machine, found)
    words = ngettext(
        "{number:,} step will put back what can be put back now.",
        "{number:,} steps will put back what can be put back now.",
        len(steps),
    )
    return Advice(steps, words if steps else gettext("Nothing is left to put back."))


def find_flaw(session: Session) -> None:
    """Proposes a sequence that breaks a safety rule, or else one for a hazard that is open though not required."""
    machine, clock = _machine_as_it_stands(session), Clock(SEARCH_SECONDS)
    proof = prove_machine(machine, clock, explore=0, until_refuted=True)
    if any(rule.verdict == "refuted" and not rule.safety for rule in proof.rules):
        # What cannot be used is no flaw to step through, but it has ended the search.
        proof = prove_machine(machine, clock, explore=0)
    rules = [rule for rule in proof.rules if rule.safety]
    if flaw := next((rule for rule in rules if rule.verdict == "refuted"), None):
        _offer_flaw(session, flaw.name, flaw.steps, [])
    elif any(rule.verdict != "proved" for rule in rules):
        session.say(gettext("No flaw was found in {seconds} seconds, which shows nothing.", seconds=SEARCH_SECONDS))
    else:
        sentences = _what_is_proved(proof, len(rules))
        if hazard := next((hazard for hazard in proof.hazards if hazard.verdict == "refuted" and hazard.steps), None):
            _offer_flaw(session, hazard.rule, hazard.steps, sentences)
        else:
            session.say(joined(" ", sentences))


def _machine_as_it_stands(session: Session) -> Machine:
    """Returns the station's machine with the faults that are in force, and nothing else from earlier steps."""
    machine, faults = session.engine.machine, session.work.faults_in_force()
    if not machine.is_alone and machine.faults == faults and machine.required == machine.station.required:
        return machine
    return compile_station(session.station, _is_bound(session), faults=faults)


def _is_bound(session: Session) -> bool:
    """Tells whether the assumptions bind. The machine for free inputs has none, whatever the user chose."""
    return session.assumptions if session.engine.machine.is_alone else session.work.is_bound


def _how_far(session: Session, steps: list[Step], stuck_at: SignalToClear, trial: Engine) -> str:
    """Returns that no way was found to clear a signal, after these steps for the signals before it."""
    signal, end = stuck_at
    if end:
        failure = gettext("No way was found to clear {signal} towards {end} from here.", signal=signal, end=end)
    else:
        failure = gettext("No way was found to clear {signal} from here.", signal=signal)
    if occupied := session.cache.destinations.occupied(stuck_at, trial.state):
        cause = gettext("Occupied: {sections}.", sections=listed(occupied))
    elif _has_a_train(trial):
        cause = gettext("Another movement may have to end first.")
    else:
        cause = gettext("Another signal may have to be put back first.") + " " + _ONLY_A_TRAIN
    if steps:
        so_far = ngettext(
            "{number:,} step will clear the way up to {signal}.",
            "{number:,} steps will clear the way up to {signal}.",
            len(steps),
            signal=signal,
        )
        return joined(" ", [so_far, failure, cause])
    return joined(" ", [failure, cause])


def _has_a_train(engine: Engine) -> bool:
    return not engine.state.isdisjoint(engine.machine.railway.train_variables)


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


def _offer_flaw(session: Session, rule: str, trace: Sequence[Step], said_first: list[str]) -> None:
    """Starts again from rest with a refutation to step through."""
    news = ngettext(
        '{number:,} step from rest will break "{rule}".',
        '{number:,} steps from rest will break "{rule}".',
        len(trace),
        rule=rule,
    )
    lines = [*map(Instruction.of, trace), Instruction("broken", rule)]
    session.start(_is_bound(session), joined(" ", [*said_first, news]), lines)
