"""Assumptions that bar a step for good. Whatever could go wrong after that step is proved away with it."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic
from blocksim.machine.core import Action, Machine


def barred_steps(machine: Machine) -> Iterator[tuple[str, Diagnostic]]:
    if not machine.assumed:
        return
    from blocksim.kernel.solver import Solver

    solver = Solver(machine.logic)
    levers = {variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"}
    solver.forbid([*machine.apart, *(cube for cube in machine.forbidden if levers.issuperset(map(abs, cube)))])

    def holds(action: Action, *kinds: str) -> list[int]:
        return [literal for literal, restraint in action.holds if restraint.kind in kinds]

    for assumption, step, actions in machine.assumed:
        condition = machine.literal(assumption.condition)
        ways = [(holds(action, "situation", "lock", "signal"), holds(action, "assumption")) for action in actions]
        if any(solver.can_hold([*apparatus, *book]) for apparatus, book in ways):
            continue
        if not any(solver.can_hold(apparatus) for apparatus, _ in ways):
            continue
        if not solver.can_hold([condition]):
            cause = "its condition contradicts itself or the locks"
        elif not any(solver.can_hold([*apparatus, condition]) for apparatus, _ in ways):
            cause = "its condition cannot hold when the apparatus allows that step"
        elif any(solver.can_hold([*apparatus, *(x for x in book if x != condition)]) for apparatus, book in ways):
            cause = "it contradicts another assumption on that step"
        else:
            continue
        message = f'this assumption never allows "{step}": {cause}'
        hint = "no proof covers what follows that step"
        yield step, Diagnostic("impossible-assumption", message, assumption.at, hint)
