"""The invariant of a proof under way. The search proposes cubes, and they count once the fast checker has agreed."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from blocksim.base import cores
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.core import Action, Machine

WORTH_FORKING = 4000
"""A lot of more cubes than this is checked on all cores."""


class Share(NamedTuple):
    """A part of the checker's work: actions to check, goals to ask about, and the cubes that those likely need."""

    actions: list[Action]
    goals: list[int]
    nearby: list[tuple[int, ...]] | None = None


class GrowingInvariant:
    """Cubes that never hold in a machine, to which more can be added."""

    def __init__(self, machine: Machine, tick: Callable[[], None]) -> None:
        self.machine = machine
        self.cubes: list[tuple[int, ...]] = []
        self.checker = FastChecker(machine, tick)
        """The search may ask it questions. Whatever else it is told to assume is withdrawn before the next verdict."""
        self._tick = tick
        self._number_checked: int | None = None
        self._excluded: set[int] = set()

    @property
    def is_checked(self) -> bool:
        """Whether all that the checker takes for granted has been checked, and the machine's premises with it."""
        return self._number_checked == len(self.checker.assumed)

    def excludes(self, goal: int) -> bool:
        """Returns whether the goal is false in every state where no cube holds, and so can never be reached."""
        if goal in self._excluded:
            return True
        if not self.is_checked:
            self.strengthen([], [])
        self._tick()
        return not self.checker.can_hold([goal])

    def withdraw(self) -> None:
        """Makes the checker forget the cubes that it has not accepted."""
        if self.checker.assumed and not self.is_checked:
            self.checker = FastChecker(self.machine, self._tick)
            if self._number_checked is not None:
                self.checker.assume(self.cubes)
                self._number_checked = len(self.checker.assumed)

    def strengthen(self, cubes: list[tuple[int, ...]], goals: list[int], shares: Sequence[Share] = ()) -> set[int]:
        """Adds cubes, or raises NotInvariant. Returns those of the goals that are now out of reach.

        `shares` may say how to divide the work. Between them they must have every action.
        """
        self.withdraw()
        induction = self.checker.assume(cubes)
        worth_forking = len(cubes) > WORTH_FORKING
        if not shares:
            count = cores.count() if worth_forking else 1
            shares = [Share(self.machine.actions[n::count], goals[n::count]) for n in range(count)]
        if not {action for share in shares for action in share.actions}.issuperset(self.machine.actions):
            raise ValueError("the shares leave an action unchecked")

        def check(share: Share) -> list[int]:
            checker = self.checker if share.nearby is None else self.checker.narrowed(share.nearby)
            checker.check_actions(induction, share.actions)
            excluded = []
            for goal in share.goals:
                self._tick()
                if not checker.can_hold([goal]):
                    excluded.append(goal)
            return excluded

        excluded = set[int]().union(*cores.each(check, shares, worth_forking))
        self.cubes += cubes
        self._number_checked = len(self.checker.assumed)
        self._excluded |= excluded
        return excluded
