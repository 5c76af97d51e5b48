"""Decides which way round each coil lies in each formula. If no way works, no wiring can."""

from collections import defaultdict

from pysat.solvers import Solver

from blocksim.machine.signs.specification import CoilMention, WiringFailure, WiringTask

MAX_TRIES = 2000


def turn_coils(task: WiringTask) -> tuple[dict[CoilMention, bool], list[WiringFailure]]:
    """Returns for each mention of a coil whether it is turned round, and what is then wrong with the barest wiring.

    Nothing is wrong unless the formulas clash. Boda's own choice is tried first. Each failure rules out the ways of the
    coils that had a say in it, and a SAT solver proposes the next choice.
    """
    working = [situation for situation in task.situations if situation.operation]
    liked = _alike(task)
    first = list(task.failures(task.barest(liked), working))
    number = {mention: index for index, mention in enumerate(task.mentions, 1)}
    turned, failures = liked, first
    with Solver(name="minisat22") as solver:
        for _ in range(MAX_TRIES):
            if not failures:
                return turned, []
            for failure in failures:
                mentions = _involved(task, failure)
                # Turning every mention of a coil changes nothing, so that is ruled out along with it.
                for flip in (False, True):
                    solver.add_clause(
                        [-number[mention] if turned[mention] != flip else number[mention] for mention in mentions]
                    )
            solver.set_phases([index if liked[mention] else -index for mention, index in number.items()])
            if not solver.solve():
                break
            model = set(solver.get_model())
            # A variable that is in no clause yet is not in the model, and keeps the way that is liked.
            turned = liked | {mention: index in model for mention, index in number.items() if {index, -index} & model}
            failures = list(task.failures(task.barest(turned), working))
    return liked, first


def _involved(task: WiringTask, failure: WiringFailure) -> list[CoilMention]:
    """Returns the mentions that had a say in a failure: those of coils that the current reached, if one has several."""
    reached = {branch.name for current in failure.currents for branch in current.reached} | failure.situation.wanted
    by_coil: dict[str, dict[CoilMention, None]] = defaultdict(dict)
    for post, instrument in task.instruments.items():
        for need in instrument.needs.get(failure.situation.standings[post], ()):
            for end in need:
                if isinstance(end, CoilMention) and end.coil in reached:
                    by_coil[end.coil][end] = None
    return [mention for mentions in by_coil.values() if len(mentions) > 1 for mention in mentions]


def _alike(task: WiringTask) -> dict[CoilMention, bool]:
    """Returns Boda's choice: each formula is read so that it has as much as possible in common with the others."""
    turned: dict[CoilMention, bool] = {}
    at_left: dict[str, set[str]] = defaultdict(set)  # The names that each coil has had at that end so far.
    at_right: dict[str, set[str]] = defaultdict(set)
    operations = task.station.operations

    def is_at_sender(mention: CoilMention) -> bool:
        operation = operations[mention.operation]
        return task.station.post_of[operation.key] == operation.formulas[mention.formula].post

    for mention in sorted(task.mentions, key=is_at_sender):
        chain = ("", *operations[mention.operation].formulas[mention.formula].chain, "")
        before, after = chain[mention.place], chain[mention.place + 2]
        left, right = at_left[mention.coil], at_right[mention.coil]
        shared_as_written = [before in left, after in right].count(True)
        shared_if_turned = [before in right, after in left].count(True)
        turned[mention] = shared_if_turned > shared_as_written
        if turned[mention]:
            before, after = after, before
        left.add(before)
        right.add(after)
    return turned
