"""Steps that the panel proposes: to clear a way, to put things back, and to break a rule."""

from collections.abc import Iterable, Sequence

from blocksim.base.diagnostics import counted, listed, quoted
from blocksim.base.time_limit import Clock
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.panel.destinations import SignalToClear
from blocksim.panel.session import Session
from blocksim.search.whole_proof import prove_machine
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform, single_steps
from blocksim.station.apparatus import Key
from blocksim.station.pulls import pulls
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step
from blocksim.station.track import Signal
from blocksim.views.report.hazards import left_open

SEARCH_SECONDS = 60


def show_how(session: Session, signal: str) -> None:
    """Proposes the steps that clear a signal, for whichever way."""
    advise(session, [SignalToClear(signal, None)], signal)


def advise(session: Session, signals: list[SignalToClear], words: str) -> None:
    """Proposes the steps that clear each signal in turn, as far as that can be done now. `words` name the whole."""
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
        steps += _as_clicks(trial.machine, found)
    steps += _pull_distants(trial, {wanted.signal for wanted in signals})
    _propose(session, steps)
    session.say(f"{counted(len(steps), 'step')} will clear {words}." if steps else f"Clear already: {words}.")


def tidy(session: Session) -> None:
    """Proposes the steps that put back what can be put back now."""
    found = session.cache.advisor.restore(session.engine.state)
    steps = _as_clicks(session.engine.machine, found or [])
    _propose(session, steps)
    if steps:
        session.say(f"{counted(len(steps), 'step')} will put back what can be put back now.")
    else:
        session.say("Nothing can be put back now." if found is None else "Nothing is left to put back.")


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
        session.say(f"No flaw was found in {SEARCH_SECONDS} seconds, which shows nothing.")
    else:
        sentences = _what_is_proved(proof, len(rules))
        if hazard := next((hazard for hazard in proof.hazards if hazard.verdict == "refuted" and hazard.steps), None):
            sentences.append(_offer_flaw(session, hazard.rule, hazard.steps))
        session.say(" ".join(sentences))


def whole_stroke(key: Key) -> Step:
    """Returns the step that stands for pressing a key, cranking and letting go."""
    return Step("block" if key.fields else "ring", key.name)


def _say_how_far(session: Session, steps: list[Step], stuck_at: SignalToClear, trial: Engine) -> None:
    """Says that no way was found to clear a signal, after these steps for the signals before it."""
    goal = f"{stuck_at.signal} towards {stuck_at.towards}" if stuck_at.towards else stuck_at.signal
    occupied = session.cache.destinations.occupied(stuck_at, trial.state)
    cause = f"Occupied: {listed(occupied)}." if occupied else "Another movement may have to end first."
    message = f"No way was found to clear {goal} from here. {cause}"
    if steps:
        session.say(f"{counted(len(steps), 'step')} will clear the way up to {stuck_at.signal}. {message}")
    else:
        session.warn(message)


def _pull_distants(trial: Engine, cleared: set[str]) -> list[Step]:
    """Pulls the distants of these signals on trial, where their levers have come free, and returns the steps."""
    machine = trial.machine
    steps = []
    for distant in machine.station.every(Signal):
        if distant.announces not in cleared:
            continue
        step = next((pull.step for pull in pulls(machine.station, distant) if trial.action_for(pull.step)), None)
        if step and not machine.logic.holds(machine.literal_of(distant.name, "clear"), trial.state):
            perform(trial, step)
            steps.append(step)
    return steps


def _what_is_proved(proof: Proof, safety_rules: int) -> list[str]:
    """Returns sentences on a proof in which no safety rule fails: what it leaves open, and what it rests on."""
    if safety_rules:
        sentences = [f"Proved in this model: {counted(safety_rules, 'safety rule')}."]
    else:
        sentences = ["The station has no safety rule, so nothing is shown about safety."]
    if open_hazards := left_open(proof):
        sentences.append(open_hazards)
    sentences += proof.gaps
    if rule_book := [title for title in proof.assumptions if title not in proof.trusted]:
        sentences.append(f"That rests on the rule book: {listed(map(quoted, rule_book), most=8)}.")
    if proof.trusted:
        sentences.append(f"It is taken on trust that {'; that '.join(proof.trusted)}.")
    return sentences


def _offer_flaw(session: Session, rule: str, trace: Sequence[Step]) -> str:
    """Starts again from rest with a refutation to step through, and returns the sentence that says so."""
    machine = session.engine.machine
    session.start(session.assumptions if machine.is_alone else bool(machine.assumptions))
    session.propose([*map(Instruction.of, trace), Instruction("broken", rule)], advised=False)
    return f'{counted(len(trace), "step")} from rest will break "{rule}".'


def _propose(session: Session, steps: list[Step]) -> None:
    session.propose([Instruction.of(step) for step in steps], advised=True)


def _as_clicks(machine: Machine, steps: Iterable[Step]) -> list[Step]:
    """Returns the steps with each press, crank and let go as one, since that is one click on the panel."""
    clicks: list[Step] = []
    for step in steps:
        clicks.append(step)
        if step.verb == "let go":
            whole = whole_stroke(machine.station.part(step.part, Key))
            if clicks[-3:] == single_steps(machine, whole):
                clicks[-3:] = [whole]
    return clicks
