"""Gives an engine the faults and hazards that a sequence asks for."""

from collections.abc import Iterable

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.design import Station
from blocksim.station.hazards import ON_REQUEST
from blocksim.station.sequence import Instruction
from blocksim.station.spelling import as_known, canonical

_HAZARD_OF_STEP = {"sight": "approach", "stretch": "long-train"}


def is_about_a_fault(step: str) -> bool:
    return step.startswith(("inject ", "mend "))


def named_fault(station: Station, step: str, at: Location = NOWHERE) -> Fault:
    kind, *words = step.split()[1:]
    known = {str(fault): fault for fault in catalogue(station, [words]) if fault.kind == kind}
    name = as_known(" ".join([kind, *words]), known)
    if name not in known:
        hint = did_you_mean(name, known) if kind in KINDS else f"the kinds are {listed(KINDS)}"
        hint = hint or '"blocksim faults --list" names them all'
        raise InputError(Diagnostic("unknown-name", f'the station can have no fault "{name}"', at, hint))
    return known[name]


def engine_for(station: Station, instructions: Iterable[Instruction], assumptions: bool = True) -> Engine:
    lines = list(instructions)
    bound = assumptions and not any(line.kind == "unbound" for line in lines)
    engine = Engine(compile_station(station, bound))
    provide_for(engine, lines)
    return engine


def provide_for(engine: Engine, lines: list[Instruction]) -> None:
    """Bring in the faults, steps and rules that the lines name. An engine that is running takes its log over."""
    machine = engine.machine
    steps = [line for line in lines if line.kind in ("step", "refused", "why") and line.text not in machine.steps]
    named = (named_fault(machine.station, line.text, line.at) for line in steps if is_about_a_fault(line.text))
    faults = tuple(dict.fromkeys([*machine.faults, *named]))
    required = machine.required.union(
        filter(None, (_HAZARD_OF_STEP.get(line.text.partition(" ")[0]) for line in steps)),
        _hazards_of(machine, {line.text for line in lines if line.kind == "broken"}),
    )
    if (faults, required) != (machine.faults, machine.required):
        engine.change_to(compile_station(machine.station, bool(machine.assumptions), faults=faults, required=required))


def machine_for(machine: Machine, rule: str, trace: Iterable[str]) -> Machine:
    """One like it in which the sequence can be taken, and is seen to break the rule."""
    engine = Engine(machine)
    provide_for(engine, [*(Instruction("step", step) for step in trace), Instruction("broken", rule)])
    return engine.machine


def _hazards_of(machine: Machine, names: set[str]) -> set[str]:
    """Those that must be required for the station to have rules of these names."""
    if not (missing := names and set(map(canonical, names)).difference(canonical(r.name) for r in machine.rules)):
        return set()
    full = compile_station(machine.station, bool(machine.assumptions), required=ON_REQUEST)
    named = (rule for rule in full.rules if canonical(rule.name) in missing)
    return {rule.hazard if rule.hazard in ON_REQUEST else "long-train" for rule in named}
