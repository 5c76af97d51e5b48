"""The one interface of all strategies."""

from collections.abc import Callable
from typing import NamedTuple

from blocksim.search.budgets import Budget
from blocksim.search.workspace import Workspace

Criterion = Callable[[Workspace], bool]
Work = Callable[[Workspace, Budget], None]


def always(_: Workspace) -> bool:
    return True


class Strategy(NamedTuple):
    """One way to get rules decided. It gives no verdict itself, but proposes cubes or sequences to the agenda."""

    name: str
    applies: Criterion
    """Says whether the strategy can be of any use to the proof as it stands."""
    run: Work
    """Works within a budget. What it has learnt stays in the workspace for its next turn."""


def strategy(applies: Criterion = always) -> Callable[[Work], Strategy]:
    """Makes a strategy of a function, under the function's name."""
    return lambda run: Strategy(run.__name__, applies, run)
