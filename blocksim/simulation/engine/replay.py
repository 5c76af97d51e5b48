"""Runs a sequence line by line, and stops at the first refusal or failed expectation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from blocksim.base.diagnostics import Diagnostic, InputError, did_you_mean
from blocksim.machine.core import Machine
from blocksim.machine.explain import Hold, Refused, describe_all, holds_on
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step, settle
from blocksim.simulation.engine.simulation import Engine, Entry
from blocksim.simulation.engine.timing import Durations, advance, next_drop
from blocksim.station.conditions import atoms
from blocksim.station.sequence import Instruction
from blocksim.station.spelling import as_known
from blocksim.station.units import clock


@dataclass
class Outcome:
    """What came of one line. `refusal` is there also if it was expected, or asked for with `why`."""

    instruction: Instruction
    entries: list[Entry] = field(default_factory=list)
    refusal: Refused | None = None
    failure: str = ""


def perform(engine: Engine, step: str, then_settle: bool = True) -> list[Entry]:
    """Take a step, which may stand for several, and let the relays follow. If one is refused, none is taken."""
    start = len(engine.log)
    try:
        if not is_relay_step(step):
            settle(engine, slow=step == "wait")
        for number, single in enumerate(_singles(engine, step) if step != "wait" else ()):
            if number:
                settle(engine)
            engine.take(single)
        if then_settle:
            settle(engine)
    except (Refused, NeverSettles):
        engine.undo(start)
        raise
    return engine.log[start:]


def single_steps(machine: Machine, step: str) -> list[str]:
    """`block` and `ring` are three steps each."""
    verb, _, key = step.partition(" ")
    if verb in ("block", "ring"):
        return [f"press {key}", f"crank {machine.station.post_of[key]}", f"let go {key}"]
    return [step]


def _singles(engine: Engine, step: str) -> Iterator[str]:
    if not step.startswith("run "):
        yield from single_steps(engine.machine, step)
        return
    _, here, _, goal = step.split()
    variables = engine.machine.variables
    spans = engine.machine.spans

    def ahead() -> str:
        return next(
            (to for to in engine.machine.layout.neighbours.get(here, ()) if spans.get((here, to)) in engine.state), ""
        )

    for _ in range(len(variables) + 1):
        if here == goal:
            return
        if not ahead():
            yield f"advance {here}"
            if not engine.log[-1].changes:
                return  # An accident: the train goes no further.
            if not ahead():
                if goal in engine.machine.layout.neighbours[here]:
                    return
                raise Refused(step, [Hold(f"the train leaves the station beyond {here}", "situation")])
        rear, here = here, ahead()
        yield f"vacate {rear}"
    raise Refused(step, [Hold("the train goes round and round", "situation")])


def play(engine: Engine, instructions: Iterable[Instruction], timed: bool = False) -> Iterator[Outcome]:
    """Relays settle by themselves, unless the next line moves one, as a refutation does to fix their order."""
    lines = list(instructions)
    durations = Durations(engine.machine) if timed or any(line.time is not None for line in lines) else None
    for instruction, following in zip_longest(lines, lines[1:]):
        outcome = Outcome(instruction)
        by_hand = following and (
            following.kind == "broken" or (following.kind == "step" and is_relay_step(following.text))
        )
        start = len(engine.log)
        try:
            if durations and (late := _keep_time(engine, durations, instruction)):
                outcome.failure = late
            elif instruction.kind in ("step", "refused", "why"):
                _step(engine, outcome, not by_hand)
            elif instruction.kind in ("expect", "broken"):
                if instruction.kind == "expect":
                    settle(engine)
                outcome.failure = _expect(engine, instruction)
        except NeverSettles as loop:
            outcome.failure = str(loop)
        outcome.entries = engine.log[start:]
        yield outcome
        if outcome.failure:
            return


def _keep_time(engine: Engine, durations: Durations, line: Instruction) -> str:
    """Move the clock to when the line takes effect: a move does so at its end."""
    now = engine.now
    if line.time is None:
        time = now + (durations.of(line.text) if line.kind == "step" else 0)
        for _ in engine.machine.slow if line.kind == "step" and line.text == "wait" else ():
            time = max(time, (next_drop(engine, durations) or (time,))[0])
            advance(engine, durations, time)
    else:
        time = line.time + (now if line.kind == "pause" else 0)
    if time < now:
        return f"it is {clock(now, exact=True)} already"
    if not is_relay_step(line.text):
        advance(engine, durations, round(time, 2))
    engine.now = round(time, 2)
    return ""


def _step(engine: Engine, outcome: Outcome, then_settle: bool = False) -> None:
    kind, step = outcome.instruction.kind, outcome.instruction.text
    start = len(engine.log)
    try:
        perform(engine, step, then_settle)
    except Refused as refusal:
        outcome.refusal = refusal
        outcome.failure = f"refused: {refusal}" if kind == "step" else ""
        return
    if kind != "step":
        engine.undo(start)
        outcome.failure = f'expected "{step}" to be refused, but nothing holds it' if kind == "refused" else ""


def _expect(engine: Engine, instruction: Instruction) -> str:
    machine = engine.machine
    if instruction.condition is None:
        names = [rule.name for rule in machine.rules if rule.safety]
        if (name := as_known(instruction.text, names)) not in names:
            message, hint = "the station has no such safety rule", did_you_mean(instruction.text, names)
            raise InputError(Diagnostic("unknown-name", message, instruction.at, hint))
        breaches = engine.broken() + [breach for entry in engine.log for breach in entry.breaches]
        broken = any(breach.rule.name == name for breach in breaches)
        return "" if broken else f'expected "{instruction.text}" to be broken, but it holds'
    for atom in atoms(instruction.condition):
        if atom not in machine.atoms and atom.state == "passed":
            message = f"the station does not note when signal {atom.part} is passed"
            hint = "only a signal that the train replaces, or of which a rule or assumption asks it, does"
            raise InputError(Diagnostic("unknown-state", message, instruction.at, hint))
    if machine.logic.holds(machine.literal(instruction.condition), engine.state):
        return ""
    return f"expected {instruction.text}, but {describe_all(machine, [instruction.condition], engine.state)}"


def refutation_text(machine: Machine, rule: str, trace: Iterable[str]) -> str:
    """A .ops file that breaks a rule."""
    lines = ["without assumptions"] * bool(machine.station.assumptions and not machine.assumptions)
    return "\n".join([f"# Breaks the rule: {rule}", *lines, *trace, str(Instruction("broken", rule)), ""])


def why(engine: Engine, step: str) -> list[Hold]:
    """Everything that would refuse the step now."""
    if step in engine.machine.steps:
        return holds_on(engine.machine, step, engine.state)
    outcome = Outcome(Instruction("why", step))
    _step(engine, outcome)
    return outcome.refusal.holds if outcome.refusal else []
