"""Runs a sequence line by line, and stops at the first refusal or failed expectation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from blocksim.base.diagnostics import Diagnostic, InputError, did_you_mean
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.explain import Hold, Refused, describe_all, holds_on
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.settling import NeverSettles, is_relay_step, settle
from blocksim.simulation.engine.timing import Durations, advance_clock, next_slow_move
from blocksim.station.apparatus import Key
from blocksim.station.conditions import Condition, atoms
from blocksim.station.sequence import Instruction
from blocksim.station.spelling import as_known
from blocksim.station.steps import Step
from blocksim.station.units import clock


@dataclass
class PlayedLine:
    """One line of a sequence, and what came of it."""

    instruction: Instruction
    entries: list[LogEntry] = field(default_factory=list)
    """The single steps that were taken for it."""
    refusal: Refused | None = None
    """Why its step was refused, also where that was expected or asked for with `why`."""
    failure: str = ""
    """Why the sequence stops at this line. It is empty if the line ran as written."""


def perform(engine: Engine, step: Step, then_settle: bool = True) -> list[LogEntry]:
    """Takes a step, which may stand for several, and lets the relays follow. If one is refused, none is taken."""
    start = len(engine.log)
    try:
        if step.verb == "wait":
            settle(engine, slow=True)
        else:
            _take_singly(engine, step)
        if then_settle:
            settle(engine)
    except (Refused, NeverSettles):
        engine.undo(start)
        raise
    return engine.log[start:]


def single_steps(machine: Machine, step: Step) -> list[Step]:
    """Returns the steps that `block` or `ring` stands for, and any other step by itself."""
    if step.verb in ("block", "ring"):
        key = step.part
        crank = [Step("crank", machine.station.post_of[key])] if machine.station.is_cranked(key) else []
        return [Step("press", key), *crank, Step("let go", key)]
    return [step]


def whole_stroke(key: Key) -> Step:
    """Returns the step that stands for pressing a key, cranking and letting go."""
    return Step("block" if key.fields else "ring", key.name)


def as_whole_strokes(machine: Machine, steps: Iterable[Step]) -> list[Step]:
    """Returns the steps with each press, crank and let go as one."""
    strokes: list[Step] = []
    for step in steps:
        strokes.append(step)
        if step.verb == "let go":
            whole = whole_stroke(machine.station.part(step.part, Key))
            singles = single_steps(machine, whole)
            if strokes[-len(singles) :] == singles:
                strokes[-len(singles) :] = [whole]
    return strokes


def _take_singly(engine: Engine, step: Step) -> None:
    """Takes the single steps that a step stands for, each with the relays at rest unless it moves one."""
    if not is_relay_step(step):
        settle(engine)
    singles = _steps_of_run(engine, step) if step.verb == "run" else single_steps(engine.machine, step)
    for number, single in enumerate(singles):
        if number > 0:
            settle(engine)
        engine.take(single)


def _steps_of_run(engine: Engine, run: Step) -> Iterator[Step]:
    """Yields the steps of `run PIECE to PLACE`. Each must be taken before the next is asked for."""
    here, goal = run.part, run.detail
    for _ in range(len(engine.machine.variables) + 1):  # A longer run must have come round to where it was.
        if here == goal:
            return
        if not _piece_ahead(engine, here):
            yield Step("advance", here)
            if not engine.log[-1].changes:
                return  # After an accident the train goes no further.
        ahead = _piece_ahead(engine, here)
        if not ahead:
            if goal in engine.machine.layout.neighbours[here]:
                return
            objection = gettext("the train leaves the station beyond {piece}", piece=here)
            raise Refused(str(run), [Hold(objection, "situation")])
        yield Step("vacate", here)
        here = ahead
    raise Refused(str(run), [Hold(gettext("the train goes round and round"), "situation")])


def _piece_ahead(engine: Engine, piece: str) -> str:
    """Returns the piece into which the train in this piece reaches with its head, or "" if there is none."""
    for neighbour in engine.machine.layout.neighbours.get(piece, ()):
        if engine.machine.railway.head_across.get((piece, neighbour)) in engine.state:
            return neighbour
    return ""


def play(engine: Engine, instructions: Iterable[Instruction], timed: bool = False) -> Iterator[PlayedLine]:
    """Runs the lines of a sequence, and yields what came of each, up to the first that fails.

    Steps take time if `timed` is given, or if any line names a time.
    """
    lines = list(instructions)
    durations = None
    if timed or any(line.time is not None for line in lines):
        durations = Durations(engine.machine)
    for line, following in zip_longest(lines, lines[1:]):
        played = PlayedLine(line)
        start = len(engine.log)
        try:
            if durations:
                played.failure = _keep_time(engine, durations, line)
            if not played.failure:
                _play_line(engine, played, then_settle=not _stops_the_relays(following))
        except NeverSettles as loop:
            played.failure = loop.message
        played.entries = engine.log[start:]
        yield played
        if played.failure:
            return


def _stops_the_relays(line: Instruction | None) -> bool:
    """Tells whether the relays must not settle by themselves before this line.

    A refutation moves them one by one to fix their order, and may break its rule before they are at rest.
    """
    if line is None:
        return False
    return line.kind == "broken" or (line.kind == "step" and _is_about_a_relay(line))


def _is_about_a_relay(line: Instruction) -> bool:
    return line.step is not None and is_relay_step(line.step)


def _keep_time(engine: Engine, durations: Durations, line: Instruction) -> str:
    """Moves the clock to when the line takes effect, which a move does at its end. Returns a failure, or ""."""
    now = engine.now
    if line.time is not None:
        time = now + line.time if line.kind == "pause" else line.time
    elif line.kind != "step" or line.step is None:
        time = now
    elif line.step.verb == "wait":
        time = _wait_for_slow_parts(engine, durations)
    else:
        time = now + durations.of(line.step)
    if time < now:
        return gettext("it is {time} already", time=clock(now, exact=True))
    if not _is_about_a_relay(line):
        advance_clock(engine, durations, round(time, 2))
    engine.now = round(time, 2)
    return ""


def _wait_for_slow_parts(engine: Engine, durations: Durations) -> float:
    """Lets time pass until the slow parts have moved, and returns the time then.

    It waits no more often than there are slow moves, since they may go round a loop.
    """
    for _ in engine.machine.slow_moves:
        move = next_slow_move(engine, durations)
        if move is None:
            break
        advance_clock(engine, durations, max(engine.now, move.time))
    return engine.now


def _play_line(engine: Engine, played: PlayedLine, then_settle: bool) -> None:
    """Carries out one line, and notes its refusal or failure."""
    line = played.instruction
    if line.step is not None and line.kind == "step":
        try:
            perform(engine, line.step, then_settle)
        except Refused as refusal:
            played.refusal = refusal
            played.failure = gettext("refused: {refusal}", refusal=refusal.message)
    elif line.step is not None:
        played.refusal = _refusal_of(engine, line.step, then_settle)
        if line.kind == "refused" and played.refusal is None:
            played.failure = gettext('expected "{step}" to be refused, but nothing holds it', step=line.step)
    elif line.condition is not None:
        settle(engine)
        played.failure = _expect_condition(engine, line, line.condition)
    elif line.kind == "broken":
        played.failure = _expect_broken(engine, line)


def _refusal_of(engine: Engine, step: Step, then_settle: bool) -> Refused | None:
    """Tries a step and takes it back. Returns its refusal, or None if it can be taken."""
    start = len(engine.log)
    try:
        perform(engine, step, then_settle)
    except Refused as refusal:
        return refusal
    engine.undo(start)
    return None


def _expect_broken(engine: Engine, line: Instruction) -> str:
    """Returns a failure unless the rule that the line names is broken now, or was broken on the way."""
    names = [rule.name for rule in engine.machine.rules if rule.safety]
    name = as_known(line.text, names)
    if name not in names:
        hint = did_you_mean(line.text, names)
        raise InputError(Diagnostic("unknown-name", "the station has no such safety rule", line.at, hint))
    breaches = engine.broken() + [breach for entry in engine.log for breach in entry.breaches]
    if any(breach.rule.name == name for breach in breaches):
        return ""
    return gettext('expected "{rule}" to be broken, but it holds', rule=line.text)


def _expect_condition(engine: Engine, line: Instruction, condition: Condition) -> str:
    """Returns a failure unless the condition of the line holds."""
    machine = engine.machine
    for atom in atoms(condition):
        if atom not in machine.atoms and atom.state == "passed":
            message = f"the station does not note when signal {atom.part} is passed"
            hint = "only a signal that the train replaces, or of which a rule or assumption asks it, does"
            raise InputError(Diagnostic("unknown-state", message, line.at, hint))
    if machine.logic.holds(machine.literal(condition), engine.state):
        return ""
    facts = describe_all(machine, [condition], engine.state)
    return gettext("expected {condition}, but {facts}", condition=line.text, facts=facts)


def why(engine: Engine, step: Step) -> list[Hold]:
    """Returns everything that would refuse the step now."""
    if step in engine.machine.steps:
        return holds_on(engine.machine, step, engine.state)
    refusal = _refusal_of(engine, step, then_settle=False)
    return refusal.holds if refusal else []


def refutation_text(machine: Machine, rule: str, trace: Iterable[Step]) -> str:
    """Returns the text of a .ops file that takes the steps and expects the rule to be broken."""
    lines = [f"# Breaks the rule: {rule}"]
    if machine.station.assumptions and not machine.assumptions:
        lines.append("without assumptions")
    lines += map(str, trace)
    lines.append(str(Instruction("broken", rule)))
    return "\n".join(lines) + "\n"
