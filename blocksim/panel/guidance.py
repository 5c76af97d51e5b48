"""Steps that the panel proposes: to clear a way, to put things back, and to break a rule."""

from collections.abc import Sequence
from functools import partial

from blocksim.base.diagnostics import counted, listed, quoted
from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.panel.session import Session
from blocksim.panel.ways import Leg
from blocksim.search.whole_proof import prove_machine
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.apparatus import Key
from blocksim.station.pulls import pulls
from blocksim.station.sequence import Instruction
from blocksim.station.track import Signal
from blocksim.views.report.hazards import left_open

SEARCH_SECONDS = 60


def show_how(session: Session, signal: str) -> None:
    advise(session, [Leg(signal, None)], signal)


def advise(session: Session, legs: list[Leg], words: str) -> None:
    """The steps that clear each signal in turn, as far as that can be done now."""
    trial = Engine(session.engine.machine, watch=False)
    trial.state, steps = set(session.engine.state), list[str]()
    for number, leg in enumerate(legs):
        found = session.fittings.advisor.clear(trial.state, *leg)
        if found is None:
            _propose(session, steps)
            lead = f"{counted(len(steps), 'step')} will clear the way up to {leg.signal}. " * bool(number and steps)
            goal = leg.signal + f" towards {leg.towards}" * bool(leg.towards)
            taken = session.fittings.ways.occupied(leg, trial.state)
            cause = f"Occupied: {listed(taken)}." if taken else "Another movement may have to end first."
            return session.say(f"{lead}No way was found to clear {goal} from here. {cause}", not steps)
        for step in found:
            perform(trial, step)
        steps += _as_clicks(trial.machine, found)
    steps += _distants(trial, {leg.signal for leg in legs})
    _propose(session, steps)
    return session.say(f"{counted(len(steps), 'step')} will clear {words}." if steps else f"Clear already: {words}.")


def _distants(trial: Engine, cleared: set[str]) -> list[str]:
    """The levers of these signals' distants, where they have come free."""
    station, steps = trial.machine.station, []
    for distant in (signal for signal in station.every(Signal) if signal.announces in cleared):
        step = next((pull.step for pull in pulls(station, distant) if trial.action_for(pull.step)), None)
        if step and not trial.machine.logic.holds(trial.machine.literal_of(distant.name, "clear"), trial.state):
            perform(trial, step)
            steps.append(step)
    return steps


def tidy(session: Session) -> None:
    found = session.fittings.advisor.restore(session.engine.state)
    _propose(session, steps := _as_clicks(session.engine.machine, found or []))
    if steps:
        session.say(f"{counted(len(steps), 'step')} will put back what can be put back now.")
    else:
        session.say("Nothing can be put back now." if found is None else "Nothing is left to put back.")


def find_flaw(session: Session) -> None:
    """Failing a refuted rule, it offers a hazard that is open though not required. It says what a proof rests on."""
    prove = partial(prove_machine, session.engine.machine, Clock(SEARCH_SECONDS), explore=0)
    proof = prove(until_refuted=True)
    if any(rule.verdict == "refuted" and not rule.safety for rule in proof.rules):
        proof = prove()  # What cannot be used is no flaw to step through, but it has ended the search.
    rules = [rule for rule in proof.rules if rule.safety]
    if flaw := next((rule for rule in rules if rule.verdict == "refuted"), None):
        return session.say(_offer_flaw(session, flaw.name, flaw.trace))
    if not all(rule.verdict == "proved" for rule in rules):
        return session.say(f"No flaw was found in {SEARCH_SECONDS} seconds, which shows nothing.")
    words = [f"Proved in this model: {counted(len(rules), 'safety rule')}.", left_open(proof), *proof.gaps]
    if proof.assumptions:
        words.append(f"That rests on the rule book: {listed(map(quoted, proof.assumptions), most=8)}.")
    if hazard := next((hazard for hazard in proof.hazards if hazard.verdict == "refuted" and hazard.trace), None):
        words.append(_offer_flaw(session, hazard.rule, hazard.trace))
    return session.say(" ".join(filter(None, words)))


def _offer_flaw(session: Session, rule: str, trace: Sequence[str]) -> str:
    session.start(bool(session.engine.machine.assumptions))
    session.propose([*(Instruction("step", step) for step in trace), Instruction("broken", rule)], False)
    return f'{counted(len(trace), "step")} from rest will break "{rule}".'


def _propose(session: Session, steps: list[str]) -> None:
    session.propose([Instruction("step", step) for step in steps], advised=True)


def _as_clicks(machine: Machine, steps: list[str]) -> list[str]:
    """Press, crank and let go are one click on the panel."""
    found: list[str] = []
    for step in steps:
        found.append(step)
        if step.startswith("let go "):
            key = machine.station.part(step.removeprefix("let go "), Key)
            whole = f"{'block' if key.fields else 'ring'} {key.name}"
            if found[-3:] == single_steps(machine, whole):
                found[-3:] = [whole]
    return found
