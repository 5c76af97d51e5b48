"""Steps that the panel proposes: to clear a way, to put things back, and to break a rule."""

from blocksim.diagnostics import counted, listed
from blocksim.engine.replay import perform, single_steps
from blocksim.engine.simulation import Engine
from blocksim.machine.core import Machine
from blocksim.panel.session import Session
from blocksim.panel.ways import Leg
from blocksim.proof.clock import Clock
from blocksim.proof.prover import Prover
from blocksim.station.apparatus import Key
from blocksim.station.sequence import Instruction

SEARCH_SECONDS = 60


def show_how(session: Session, signal: str) -> None:
    advise(session, [Leg(signal, None)], signal)


def advise(session: Session, legs: list[Leg], words: str) -> None:
    """The handlings that clear each signal in turn, as far as that can be done now."""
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
        steps += _as_handlings(trial.machine, found)
    _propose(session, steps)
    return session.say(f"{counted(len(steps), 'step')} will clear {words}." if steps else f"Clear already: {words}.")


def tidy(session: Session) -> None:
    found = session.fittings.advisor.restore(session.engine.state)
    _propose(session, steps := _as_handlings(session.engine.machine, found or []))
    if steps:
        session.say(f"{counted(len(steps), 'step')} will put back what can be put back now.")
    else:
        session.say("Nothing can be put back now." if found is None else "Nothing is left to put back.")


def find_flaw(session: Session) -> None:
    machine = session.engine.machine
    rules = [rule for rule in machine.rules if rule.safety]
    verdicts = Prover(machine, Clock(SEARCH_SECONDS), rules, until_refuted=True).verdicts()
    if flaw := next((rule for rule in verdicts if rule.verdict == "refuted"), None):
        session.start(bool(machine.assumptions))
        session.propose([*(Instruction("step", step) for step in flaw.trace), Instruction("broken", flaw.name)], False)
        session.say(f'{counted(len(flaw.trace), "step")} from rest will break "{flaw.name}".')
    elif all(rule.verdict == "proved" for rule in verdicts):
        session.say(" ".join([f"There is no flaw: {counted(len(rules), 'safety rule')} proved.", *machine.gaps]))
    else:
        session.say(f"No flaw was found in {SEARCH_SECONDS} seconds, which shows nothing.")


def _propose(session: Session, steps: list[str]) -> None:
    session.propose([Instruction("step", step) for step in steps], advised=True)


def _as_handlings(machine: Machine, steps: list[str]) -> list[str]:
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
