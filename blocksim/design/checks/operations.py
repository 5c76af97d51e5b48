"""Holds each operation's formulas against the signs, with only its own key down."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.base.messages import gettext, known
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
            message = gettext('operation "{title}" names positions that cannot hold together', title=operation.title)
            yield Diagnostic("impossible-position", message, operation.at, parts=(operation.key,))
        else:
            sources = machine.interlocking.circuit.sources[machine.station.post_of[operation.key]]
            yield from _compare(machine, operation, currents(machine, sources, state))


def _compare(machine: Machine, operation: Operation, flowing: list[Current]) -> Iterator[Diagnostic]:
    """Yields the loads that get current unasked or get none, and else the lines that the current does not take."""
    circuit, title = machine.interlocking.circuit, gettext('"{title}"', title=operation.title)
    named = {name: formula for formula in operation.formulas for name in formula.chain}
    fed = {load.name: (load, current) for current in flowing for load in current.answering}
    for name, (load, current) in fed.items():
        if name not in named:
            message = gettext(
                "{title} also sends current through {noun} {name}, which its formulas do not name",
                title=title,
                noun=known("noun", load.kind),
                name=name,
            )
            path = (gettext("the current takes {path}", path=spell_path(current.path(load))),)
            yield Diagnostic("stray-current", message, operation.at, parts=(name,), details=path)
    paths = tuple(
        dict.fromkeys(
            gettext("the current takes {path}", path=spell_path(current.path(load))) for load, current in fed.values()
        )
    )
    dead = starved((name for name in named if name in circuit.loads), flowing)
    for name in dead:
        why = _why_no_current(name, flowing)
        message = gettext(
            "{title} names {noun} {name}, but it gets no current: {why}",
            title=title,
            noun=known("noun", circuit.loads[name]),
            name=name,
            why=why,
        )
        yield Diagnostic("no-current", message, named[name].at, parts=(name,), details=paths[:3])
    live = {branch.name for current in flowing for branch in current.branches}
    idle = [name for name in named if name in circuit.lines and name not in live]
    if idle and not dead:
        message = gettext("{title} names {lines}, but the current goes another way", title=title, lines=listed(idle))
        yield Diagnostic("other-path", message, named[idle[0]].at, "", "warning", tuple(idle), paths[:3])


def _why_no_current(name: str, flowing: list[Current]) -> str:
    if any(load.name == name for current in flowing for load in current.loads):
        return gettext("fields answer only alternating current (c), and bells only direct pulses (c1)")
    if any(current.shorted for current in flowing):
        return gettext("the inductor is short-circuited")
    if any(load.name == name for current in flowing for load in current.shunted):
        return gettext("wires join its two ends")
    return (
        gettext("no closed path leads through it")
        if flowing
        else gettext("no sign of the key's post names its inductor")
    )
