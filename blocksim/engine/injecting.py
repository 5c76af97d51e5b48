"""Gives an engine the faults that a sequence asks for."""

from collections.abc import Iterable

from blocksim.diagnostics import NOWHERE, Diagnostic, InputError, Location, did_you_mean, listed
from blocksim.engine.simulation import Engine
from blocksim.machine.compile import compile_station
from blocksim.machine.faults import KINDS, Fault, catalogue
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction


def is_about_a_fault(step: str) -> bool:
    return step.startswith(("inject ", "mend "))


def named_fault(station: Station, step: str, at: Location = NOWHERE) -> Fault:
    kind, *words = step.split()[1:]
    known = {str(fault): fault for fault in catalogue(station, [words]) if fault.kind == kind}
    name = " ".join([kind, *words])
    if name not in known:
        hint = did_you_mean(name, known) if kind in KINDS else f"the kinds are {listed(KINDS)}"
        hint = hint or '"blocksim faults --list" names them all'
        raise InputError(Diagnostic("unknown-name", f'the station can have no fault "{name}"', at, hint))
    return known[name]


def engine_for(station: Station, instructions: Iterable[Instruction], assumptions: bool = True) -> Engine:
    lines = list(instructions)
    faults = dict.fromkeys(
        named_fault(station, line.text, line.at)
        for line in lines
        if is_about_a_fault(line.text) and line.kind in ("step", "refused", "why")
    )
    bound = assumptions and not any(line.kind == "unbound" for line in lines)
    return Engine(compile_station(station, bound, faults=faults))


def with_fault(engine: Engine, step: str, at: Location = NOWHERE) -> None:
    """Make an `inject` step possible in an engine that is already running, by taking its log over."""
    machine = engine.machine
    if is_about_a_fault(step) and step not in machine.steps:
        faults = (*machine.faults, named_fault(machine.station, step, at))
        engine.change_to(compile_station(machine.station, bool(machine.assumptions), faults=faults))
