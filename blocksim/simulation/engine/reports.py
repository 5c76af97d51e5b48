"""Gives an engine the interlocking alone, for a sequence that says what its inputs show in place of moving trains."""

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.machine.compile import compile_interlocking
from blocksim.machine.core import Machine
from blocksim.machine.rules.fail_safe import has_inputs
from blocksim.simulation.engine.engine import Engine
from blocksim.station.sequence import Instruction
from blocksim.station.spelling import canonical
from blocksim.station.steps import Step, Verb

_VERBS_OF_INPUTS: tuple[Verb, ...] = ("report", "hand", "receive")
# fmt: off
_VERBS_BEYOND_THE_INTERLOCKING: tuple[Verb, ...] = (
    "enter", "put", "advance", "stretch", "vacate", "run", "turn", "sight", "halt", "uncouple", "couple", "start",
    "follow", "inject", "mend", "surge", "disturb", "recover", "break off",
)
# fmt: on


def provide_free_inputs(engine: Engine, lines: list[Instruction]) -> bool:
    """Tells whether the lines are for the interlocking alone, and if so sees to it that the engine has that machine.

    They are if they report inputs, or name a rule of `fail-safe`. Raises InputError if they also move trains.
    """
    machine = engine.machine
    reporting = [line for line in lines if _reports(machine, line.step)]
    named = {canonical(line.text) for line in lines if line.kind == "broken"} - _rule_names(machine)
    alone = _with_rules(machine, named) if named and has_inputs(machine.station) else None
    if not alone and not reporting and not machine.is_alone:
        return False
    if not alone:
        alone = machine if machine.is_alone else compile_interlocking(machine.station, required=machine.required)
    for line in lines:
        _check_step(alone, line)
    if alone is not machine:
        _check_log(engine, alone, (reporting or lines)[0])
        engine.change_to(alone)
    return True


def _reports(machine: Machine, step: Step | None) -> bool:
    return step is not None and step.verb in _VERBS_OF_INPUTS and step not in machine.steps


def _rule_names(machine: Machine) -> set[str]:
    return {canonical(rule.name) for rule in machine.rules}


def _with_rules(machine: Machine, names: set[str]) -> Machine | None:
    """Returns the interlocking with the rules of `fail-safe`, if one of those has one of the names."""
    required = machine.required | {"fail-safe"}
    in_full = compile_interlocking(machine.station, required=required | {"overlap"})
    if names.isdisjoint(_rule_names(in_full)):
        return None
    if "overlap" in required:
        return in_full
    plain = compile_interlocking(machine.station, required=required)
    return plain if names & _rule_names(in_full) <= _rule_names(plain) else in_full


def _check_step(alone: Machine, line: Instruction) -> None:
    """Raises InputError for a step that the interlocking alone does not have."""
    step = line.step
    if step is None or step in alone.steps:
        return
    if step.verb in _VERBS_BEYOND_THE_INTERLOCKING:
        message = f'"{step}" cannot be taken where inputs are reported: that runs on the interlocking alone'
        hint = 'it has no trains, blades or faults; say what they would do, as in "report main occupied"'
        raise InputError(Diagnostic("mixed-sequence", message, line.at, hint))
    if step.verb == "report":
        hint = "only track circuits, rail contacts, and points or barriers that are declared slow report"
        raise InputError(Diagnostic("no-input", f'the interlocking has no input for "{step}"', line.at, hint))


def _check_log(engine: Engine, alone: Machine, line: Instruction) -> None:
    """Raises InputError unless all that has been done so far can be done again on the interlocking alone."""
    trial = Engine(alone, watch=False)
    for entry in engine.log:
        action = trial.action_for(entry.action.step)
        if action is None:
            message = f'"{line}" is for the interlocking alone, and cannot follow "{entry.action.step}"'
            raise InputError(Diagnostic("mixed-sequence", message, line.at, "start again from rest"))
        trial.apply(action)
