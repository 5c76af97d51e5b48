"""Tells the user why the formulas of an operation cannot be wired, and which other formulas are in the way."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.circuits.current import spell_path
from blocksim.machine.signs.specification import Situation, WiringFailure, WiringTask
from blocksim.station.apparatus import EARTH, Post
from blocksim.station.design import Formula, Operation

_MOST_DETAILS = 8


def explain_clash(task: WiringTask, failure: WiringFailure) -> Diagnostic:
    """Returns the error for an operation that fails even with the barest wiring."""
    operation = failure.situation.operation
    assert operation
    details = []
    if failure.stray:
        current, load = failure.stray
        part, result = load.name, f"would also send current through {load.kind} {load.name}"
        details.append(f"the current would take {spell_path(current.path(load))}")
    else:
        part, result = failure.missing, f"would send no current through {failure.missing}"
    rivals: dict[str, None] = {}
    for other, post, formula in _rival_formulas(task, failure):
        rivals[f'"{other.title}"'] = None
        own = listed(_spelt(post, ours) for ours in operation.formulas if ours.post == post.name) or "this operation"
        details.append(f"{post.name} stands alike for {own} and {_spelt(post, formula)}, so both are wired")
    if rivals:
        message = f'the formulas of "{operation.title}" clash with those of {listed(rivals)}: it {result}'
    else:
        message = f'"{operation.title}" {result}, even if just its own formulas are wired'
        if not failure.stray:
            details.append("they must form a closed path from the inductor: c for fields, c1 for bells")
    distinct = tuple(dict.fromkeys(details))
    return Diagnostic("clash", message, operation.at, parts=(part,), details=distinct[:_MOST_DETAILS])


def _rival_formulas(task: WiringTask, failure: WiringFailure) -> Iterator[tuple[Operation, Post, Formula]]:
    """Yields the formulas of other operations that are wired at the same time, and that the current touches.

    A formula is part of a stray path only if the two share two names, not counting the earth.
    """
    touched = _touched(failure) - {EARTH}
    least = 2 if failure.stray else 1
    for other in task.situations:
        if other.operation is None or other is failure.situation:
            continue
        for formula in other.operation.formulas:
            is_touched = len(touched.intersection(formula.chain)) >= least
            if is_touched and _stands_alike(formula.post, other, failure.situation):
                yield other.operation, task.instruments[formula.post].post, formula


def _stands_alike(post: str, one: Situation, other: Situation) -> bool:
    """Tells whether the post is an unwired one whose controls stand the same in both situations."""
    return post in one.standings and one.standings[post] == other.standings[post]


def _touched(failure: WiringFailure) -> set[str]:
    """Returns the names on the stray path. If current is missing instead, they are all that it reaches or should."""
    if not failure.stray:
        return {branch.name for current in failure.currents for branch in current.reached} | failure.situation.wanted
    current, load = failure.stray
    path = current.path(load)
    nodes = {node.rstrip("<>") for branch in path for node in (branch.one, branch.other)}
    return nodes | {branch.name for branch in path}


def _spelt(post: Post, formula: Formula) -> str:
    return " ".join(map(post.own, formula.chain))
