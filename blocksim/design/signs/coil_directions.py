"""Decides which way round each coil lies in each formula. If no way works, no wiring can."""

from collections import defaultdict

from pysat.solvers import Solver

from blocksim.design.signs.specification import Failure, Task, Use

MAX_TRIES = 2000


def turn_coils(task: Task) -> tuple[dict[Use, bool], list[Failure]]:
    """The ways, and what is still wrong with the barest wiring: nothing, unless the formulas clash."""
    working = [situation for situation in task.situations if situation.operation]
    liked = _alike(task)
    first = list(task.failures(task.barest(liked), working))
    number = {use: index for index, use in enumerate(task.uses, 1)}
    turned, failures = liked, first
    with Solver(name="minisat22") as solver:
        for _ in range(MAX_TRIES):
            if not failures:
                return turned, []
            for failure in failures:
                uses = _involved(task, failure)
                # Turning every mention of a coil changes nothing, so that is ruled out along with it.
                for flip in (False, True):
                    solver.add_clause([-number[use] if turned[use] != flip else number[use] for use in uses])
            solver.set_phases([index if liked[use] else -index for use, index in number.items()])
            if not solver.solve():
                break
            model = set(solver.get_model())
            turned = {
                use: index in model if index in model or -index in model else liked[use]
                for use, index in number.items()
            }
            failures = list(task.failures(task.barest(turned), working))
    return liked, first


def _involved(task: Task, failure: Failure) -> list[Use]:
    """The mentions that had a say in a failure: of coils that the current reached, and mentioned more than once."""
    reached = {branch.name for current in failure.currents for branch in current.reached} | failure.situation.wanted
    mentions: dict[str, dict[Use, None]] = defaultdict(dict)
    for post, instrument in task.instruments.items():
        for need in instrument.needs.get(failure.situation.vectors[post], ()):
            for end in need:
                if isinstance(end, Use) and end.coil in reached:
                    mentions[end.coil][end] = None
    return [use for uses in mentions.values() if len(uses) > 1 for use in uses]


def _alike(task: Task) -> dict[Use, bool]:
    """Boda's way: each formula is read so that it has as much as possible in common with the others."""
    turned: dict[Use, bool] = {}
    beside: dict[tuple[str, bool], set[str]] = defaultdict(set)
    operations = task.station.operations

    def sent(use: Use) -> bool:
        return (
            task.station.post_of[operations[use.operation].key] == operations[use.operation].formulas[use.formula].post
        )

    for use in sorted(task.uses, key=sent):
        chain = ("", *operations[use.operation].formulas[use.formula].chain, "")
        left, right = chain[use.place], chain[use.place + 2]
        as_written = (left in beside[use.coil, False]) + (right in beside[use.coil, True])
        turned[use] = (left in beside[use.coil, True]) + (right in beside[use.coil, False]) > as_written
        beside[use.coil, turned[use]].add(left)
        beside[use.coil, not turned[use]].add(right)
    return turned
