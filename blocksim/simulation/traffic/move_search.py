"""The prover's planner (`Means`), held to what operators do: whole moves, and no train moving."""

from collections.abc import Iterable, Sequence

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action
from blocksim.simulation.planning.literal_costs import NEVER
from blocksim.simulation.planning.means_ends import Means
from blocksim.simulation.traffic.operator_moves import PULLS, Moves
from blocksim.simulation.traffic.trial_moves import Rehearsal

WORK = 600
"""Needs looked at for one goal."""


class MoveSearch(Means):
    """It also keeps note of why a goal could not be met."""

    def __init__(self, rehearsal: Rehearsal, moves: Moves) -> None:
        super().__init__(rehearsal, moves.points, Clock(), lambda _: False)
        self._rehearsal, self._moves = rehearsal, moves
        self._pulls = True
        self._barred: set[int] = set()
        self._failed: list[int] = []
        self._seen: set[int] = set()
        self._tangled = False

    def meet(self, goal: int, moves: Moves, pulls: bool) -> bool:
        """Without `pulls` no lever is reversed."""
        self._moves, self._pulls, self._barred = moves, pulls, moves.left_alone(goal)
        self._failed, self._seen, self._tangled = [], set(), False
        self.begin(WORK)
        return self.all_of(self._machine.logic.terms(goal))

    def obstacles(self) -> set[int]:
        """The variables that a failure rests on. Mostly a few that nobody can change are the whole cause."""
        rehearsal, support = self._rehearsal, self._machine.logic.support
        rehearsal.undo(0)
        found = set(map(abs, self._failed)) | rehearsal.in_the_way
        if self._tangled or rehearsal.snags or self.work <= 0 or any(map(rehearsal.holds, self._failed)):
            found.update(*map(support, self._seen))
        return found

    @property
    def stuck(self) -> list[str]:
        """The steps that were out of reach, the nearest to the goal first."""
        steps = (action.step for literal in reversed(self._failed) for action, _ in self._makers(literal))
        return list(dict.fromkeys(filter(None, steps)))

    def achieve(self, literal: int) -> bool:
        before = len(self._failed)
        if done := super().achieve(literal):
            del self._failed[before:]
        elif abs(literal) not in self._gates:
            self._failed.append(literal)
        return done

    def all_of(self, terms: Sequence[int], unless: int = 0) -> bool:
        """Nothing is begun if one of the terms is plainly out of reach."""
        self._seen.update(terms)
        before = len(self._failed)
        if self.estimate(terms) == NEVER:
            return False
        del self._failed[before:]
        done = super().all_of(terms, unless)
        self._tangled |= not done and len(self._failed) == before
        return done

    def _makers(self, literal: int) -> Iterable[tuple[Action, int]]:
        makers = () if literal in self._barred else self._moves.making(literal)
        return makers if self._pulls else [maker for maker in makers if not maker[0].step.startswith(PULLS)]

    def _let_go(self, length: int, literal: int) -> None:
        """A key is let go within its move. One that is pressed alone stays down while it is needed."""

    def _cost(self, literal: int) -> float:
        if (cost := super()._cost(literal) if self._makers(literal) else NEVER) == NEVER:
            self._failed.append(literal)
        return cost
