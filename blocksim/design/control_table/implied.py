"""Which of many locks follow from the others. The design of a frame and its dog chart both leave those out."""

from collections.abc import Collection, Iterable, Sequence

from blocksim.kernel.solver import Solver
from blocksim.machine.logic import Logic


def not_implied(logic: Logic, given: Iterable[Collection[int]], cubes: Sequence[Collection[int]]) -> list[int]:
    """Returns the indices of cubes that forbid as much as all of them do, with the `given` ones, and none to spare.

    They are dropped from the front, so put first those that are best done without.
    """
    solver = Solver(logic)
    solver.forbid(given)
    switches = [solver.switch() for _ in range(len(cubes) + 1)]
    for index, cube in enumerate(cubes):
        solver.forbid([cube], switches[index])
        solver.chain(switches[index], switches[index + 1])
    kept = []
    for index, cube in enumerate(cubes):
        solver.turn_off(switches[index])
        if solver.can_hold(cube, [switches[index + 1]]):
            kept.append(index)
            solver.forbid([cube])
    return kept
