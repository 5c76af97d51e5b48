"""Assumptions that bar a step for good. Whatever could go wrong after that step is proved away with it."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.base.messages import gettext
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Action, Machine
from blocksim.station.steps import Step


def barred_steps(machine: Machine) -> Iterator[tuple[Step, Diagnostic]]:
    """Yields each step that the apparatus would allow and an assumption never does, with the finding that says why."""
    if not machine.railway.assumed_steps:
        return
    solver = Solver(machine.logic)
    levers = {variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"}
    solver.forbid(
        [
            *machine.interlocking.exclusive_pairs,
            *(cube for cube in machine.interlocking.forbidden_cubes if levers.issuperset(map(abs, cube))),
        ]
    )
    for assumption, step, actions in machine.railway.assumed_steps:
        if cause := _why_barred(solver, machine.literal(assumption.condition), actions):
            message = gettext('this assumption never allows "{step}": {cause}', step=step, cause=cause)
            hint = gettext("no proof covers what follows that step")
            yield step, Diagnostic("impossible-assumption", message, assumption.at, hint)


def _why_barred(solver: Solver, condition: int, actions: list[Action]) -> str:
    """Returns how an assumption's condition keeps all the actions of a step from being taken, or nothing."""

    def demands(action: Action, *kinds: str) -> list[int]:
        return [literal for literal, restraint in action.holds if restraint.kind in kinds]

    guards = [(demands(action, "situation", "lock", "signal"), demands(action, "assumption")) for action in actions]
    if any(solver.can_hold([*apparatus, *rule_book]) for apparatus, rule_book in guards):
        return ""
    if not any(solver.can_hold(apparatus) for apparatus, _ in guards):
        return ""
    if not solver.can_hold([condition]):
        return gettext("its condition contradicts itself or the locks")
    if not any(solver.can_hold([*apparatus, condition]) for apparatus, _ in guards):
        return gettext("its condition cannot hold when the apparatus allows that step")
    for apparatus, rule_book in guards:
        if solver.can_hold([*apparatus, *(other for other in rule_book if other != condition)]):
            return gettext("it contradicts another assumption on that step")
    return ""


def note_barred_steps(machine: Machine) -> None:
    """Notes barred steps as a gap in the proof. To bar a `put` is none: it says where trains never start."""
    if steps := dict.fromkeys(step for step, _ in barred_steps(machine) if step.verb != "put"):
        barred = listed((gettext('"{step}"', step=step) for step in steps), "or", 8)
        gap = gettext("The assumptions never allow {steps}, so nothing is shown of what follows.", steps=barred)
        machine.monitor.note_gap(gap + " " + gettext('"blocksim check" says why.'), "usable")
