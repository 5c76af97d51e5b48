"""Locks and assumptions that cannot do what they say."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.explain import describe_all


def check_locking(machine: Machine) -> Iterator[Diagnostic]:
    """Yields the locks that forbid the position of rest, and the locks and assumptions that never refuse a step."""
    rest: frozenset[int] = frozenset()
    for forbidden, lock in machine.interlocking.forbidding_locks:
        if machine.logic.holds(forbidden, rest):
            message = gettext(
                "this lock forbids the position of rest: {facts}", facts=describe_all(machine, list(lock.terms), rest)
            )
            yield Diagnostic("locked-at-rest", message, lock.at)
    acting = {(restraint.kind, restraint.at) for action in machine.actions for _, restraint in action.holds}
    for stated in machine.station.all_locks:
        if ("lock", stated.at) not in acting:
            message, hint = gettext("this lock never refuses a movement"), "locks hold keys and levers, never current"
            yield Diagnostic("idle-lock", message, stated.at, hint, "warning")
    for assumption in machine.assumptions:
        if ("assumption", assumption.at) not in acting:
            message = gettext("no train can take the step that this assumption speaks of")
            yield Diagnostic("idle-assumption", message, assumption.at, severity="warning")
