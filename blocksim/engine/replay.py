"""Runs a sequence line by line, and stops at the first refusal or failed expectation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from blocksim.diagnostics import Diagnostic, InputError, did_you_mean
from blocksim.engine.explain import Hold, Refused, describe_all, holds_on
from blocksim.engine.simulation import Engine, Entry
from blocksim.machine.core import Machine
from blocksim.station.conditions import atoms
from blocksim.station.sequence import Instruction


@dataclass
class Outcome:
    """What came of one line. `refusal` is there also if it was expected, or asked for with `why`."""

    instruction: Instruction
    entries: list[Entry] = field(default_factory=list)
    refusal: Refused | None = None
    failure: str = ""


def perform(engine: Engine, step: str) -> list[Entry]:
    """Take a step, which may stand for several. If one of those is refused, none is taken."""
    start = len(engine.log)
    try:
        for single in _singles(engine, step):
            engine.take(single)
    except Refused:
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
    for _ in range(len(variables) + 1):
        if here == goal:
            return
        if engine.action_for(f"vacate {here}") is None:
            yield f"advance {here}"
            if not engine.log[-1].changes:
                return  # An accident: the train goes no further.
            if engine.action_for(f"vacate {here}") is None:
                if goal in engine.machine.layout.neighbours[here]:
                    return
                raise Refused(step, [Hold(f"the train leaves the station beyond {here}", "situation")])
        yield f"vacate {here}"
        here = next(variables[x].part for x in engine.log[-1].changes if x > 0 and variables[x].kind == "train")
    raise Refused(step, [Hold("the train goes round and round", "situation")])


def play(engine: Engine, instructions: Iterable[Instruction]) -> Iterator[Outcome]:
    for instruction in instructions:
        outcome = Outcome(instruction)
        if instruction.kind in ("step", "refused", "why"):
            _step(engine, outcome)
        elif instruction.kind != "unbound":
            outcome.failure = _expect(engine, instruction)
        yield outcome
        if outcome.failure:
            return


def _step(engine: Engine, outcome: Outcome) -> None:
    kind, step = outcome.instruction.kind, outcome.instruction.text
    start = len(engine.log)
    try:
        outcome.entries = perform(engine, step)
    except Refused as refusal:
        outcome.refusal = refusal
        outcome.failure = f"refused: {refusal}" if kind == "step" else ""
        return
    if kind != "step":
        engine.undo(start)
        outcome.entries = []
        outcome.failure = f'expected "{step}" to be refused, but nothing holds it' if kind == "refused" else ""


def _expect(engine: Engine, instruction: Instruction) -> str:
    machine = engine.machine
    if instruction.condition is None:
        names = [rule.name for rule in machine.rules if rule.safety]
        if instruction.text not in names:
            message, hint = "the station has no such safety rule", did_you_mean(instruction.text, names)
            raise InputError(Diagnostic("unknown-name", message, instruction.at, hint))
        breaches = engine.broken() + [breach for entry in engine.log for breach in entry.breaches]
        broken = any(breach.rule.name == instruction.text for breach in breaches)
        return "" if broken else f'expected "{instruction.text}" to be broken, but it holds'
    for atom in atoms(instruction.condition):
        if atom not in machine.atoms:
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
