"""Holds each operation's formulas against the signs, with only its own key down."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.circuits.current import Current, spell_path, starved
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.operation_states import operation_state
from blocksim.simulation.engine.events import currents
from blocksim.station.design import Operation


def check_operations(machine: Machine) -> Iterator[Diagnostic]:
    """Yields a finding wherever the current of an operation does not flow as its formulas say."""
    for operation in machine.station.operations:
        state = operation_state(machine, operation)
        if state is None:
            message = f'operation "{operation.title}" names positions that cannot hold together'
            yield Diagnostic("impossible-position", message, operation.at, parts=(operation.key,))
        else:
            sources = machine.interlocking.circuit.sources[machine.station.post_of[operation.key]]
            yield from _compare(machine, operation, currents(machine, sources, state))


def _compare(machine: Machine, operation: Operation, flowing: list[Current]) -> Iterator[Diagnostic]:
    """Yields the loads that get current unasked or get none, and else the lines that the current does not take."""
    circuit, title = machine.interlocking.circuit, f'"{operation.title}"'
    named = {name: formula for formula in operation.formulas for name in formula.chain}
    fed = {load.name: (load, current) for current in flowing for load in current.answering}
    for name, (load, current) in fed.items():
        if name not in named:
            message = f"{title} also sends current through {load.kind} {name}, which its formulas do not name"
            path = (f"the current takes {spell_path(current.path(load))}",)
            yield Diagnostic("stray-current", message, operation.at, parts=(name,), details=path)
    paths = tuple(
        dict.fromkeys(f"the current takes {spell_path(current.path(load))}" for load, current in fed.values())
    )
    dead = starved((name for name in named if name in circuit.loads), flowing)
    for name in dead:
        why = _why_no_current(name, flowing)
        message = f"{title} names {circuit.loads[name]} {name}, but it gets no current: {why}"
        yield Diagnostic("no-current", message, named[name].at, parts=(name,), details=paths[:3])
    live = {branch.name for current in flowing for branch in current.branches}
    idle = [name for name in named if name in circuit.lines and name not in live]
    if idle and not dead:
        message = f"{title} names {listed(idle)}, but the current goes another way"
        yield Diagnostic("other-path", message, named[idle[0]].at, "", "warning", tuple(idle), paths[:3])


def _why_no_current(name: str, flowing: list[Current]) -> str:
    if any(load.name == name for current in flowing for load in current.loads):
        return "fields answer only alternating current (c), and bells only direct pulses (c1)"
    if any(current.shorted for current in flowing):
        return "the inductor is short-circuited"
    if any(load.name == name for current in flowing for load in current.shunted):
        return "wires join its two ends"
    return "no closed path leads through it" if flowing else "no sign of the key's post names its inductor"
