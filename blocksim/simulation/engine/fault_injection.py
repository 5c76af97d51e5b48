"""Gives an engine the faults and hazards that a sequence asks for.

A machine is compiled without faults, and without the hazards that are checked only on request. When a sequence
names one, the machine is compiled again with it. A sequence that reports what inputs show gets the machine of the
interlocking alone.
"""

from collections.abc import Iterable

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.reports import provide_free_inputs
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.sequence import Instruction
from blocksim.station.spelling import as_known, canonical
from blocksim.station.steps import Step, Verb

_HAZARD_OF_VERB: dict[Verb, str] = {
    "sight": "approach",
    "slide": "approach",
    "setback": "approach",
    "stretch": "long-train",
}
"""The steps that a machine has only where a hazard is required."""


def engine_for(station: Station, instructions: Iterable[Instruction], assumptions: bool = True) -> Engine:
    """Returns an engine at rest that has every fault, step and rule that the sequence names."""
    lines = list(instructions)
    bound = assumptions and not any(line.kind == "unbound" for line in lines)
    engine = Engine(compile_station(station, bound))
    provide_for(engine, lines)
    return engine


def machine_for(machine: Machine, rule: str, trace: Iterable[Step]) -> Machine:
    """Returns a machine like the given one in which the steps can be taken, and are seen to break the rule."""
    engine = Engine(machine)
    provide_for(engine, [*map(Instruction.of, trace), Instruction("broken", rule)])
    return engine.machine


def provide_for(engine: Engine, lines: list[Instruction]) -> None:
    """Brings in the faults, steps and rules that the lines name. An engine that is running keeps its log."""
    if provide_free_inputs(engine, lines):
        return
    machine = engine.machine
    faults = list(machine.faults)
    required = set(machine.required)
    for line in lines:
        if line.step is None or line.step in machine.steps:
            continue
        if line.step.verb in ("inject", "mend"):
            fault = _named_fault(machine.station, line.step.part, line.at)
            if fault not in faults:
                faults.append(fault)
        elif line.step.verb in _HAZARD_OF_VERB:
            required.add(_HAZARD_OF_VERB[line.step.verb])
    required |= _hazards_with_rules(machine, {line.text for line in lines if line.kind == "broken"})
    if tuple(faults) != machine.faults or required != machine.required:
        bound = bool(machine.assumptions)
        engine.change_to(compile_station(machine.station, bound, faults=tuple(faults), required=frozenset(required)))


def _named_fault(station: Station, written: str, at: Location = NOWHERE) -> Fault:
    """Returns the fault that a sequence names after `inject` or `mend`, or raises InputError."""
    kind, *parts = written.split()
    known = {str(fault): fault for fault in catalogue(station, [parts]) if fault.kind == kind}
    name = as_known(written, known)
    if name in known:
        return known[name]
    if kind in KINDS:
        hint = did_you_mean(name, known) or '"blocksim faults --list" names them all'
    else:
        hint = f"the kinds are {listed(KINDS)}"
    raise InputError(Diagnostic("unknown-name", f'the station can have no fault "{name}"', at, hint))


def _hazards_with_rules(machine: Machine, names: set[str]) -> set[str]:
    """Returns the further hazards that must be required for the station to have rules of these names."""
    if not names:
        return set()
    missing = set(map(canonical, names)).difference(canonical(rule.name) for rule in machine.rules)
    if not missing:
        return set()
    full = compile_station(machine.station, bool(machine.assumptions), required=ON_REQUEST)
    named = (rule for rule in full.rules if canonical(rule.name) in missing)
    # A rule that is new although its own hazard is always checked has come in with the long trains.
    return {rule.hazard if rule.hazard in ON_REQUEST else "long-train" for rule in named}
