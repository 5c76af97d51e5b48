"""The prover's planner (`Means`), held to what operators do: they make whole moves, and move no train."""

from collections.abc import Iterable, Sequence

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action
from blocksim.simulation.planning.literal_costs import NEVER
from blocksim.simulation.planning.means_ends import Means
from blocksim.simulation.traffic.operator_moves import PULLS, QUICK_RELAY, OperatorMoves
from blocksim.simulation.traffic.rehearsal import Rehearsal
from blocksim.station.steps import Step

WORK = 600
"""So many needs are looked at for one goal."""


class MoveSearch(Means):
    """A search for the moves that meet a goal, which also keeps note of why it could not."""

    def __init__(self, rehearsal: Rehearsal, moves: OperatorMoves) -> None:
        super().__init__(rehearsal, moves.points, Clock(), lambda _: False)
        self._rehearsal = rehearsal
        self._moves = moves
        self._pulls = True
        self._left_alone: set[int] = set()
        self._failed: list[int] = []
        """The literals that could not be brought about, the nearest to the goal last."""
        self._seen: set[int] = set()
        """All terms that the search has looked at."""
        self._tangled = False
        """Whether some terms could each be brought about, but not all together."""

    def meet(self, goal: int, moves: OperatorMoves, pulls: bool) -> bool:
        """Tries to bring the rehearsal to the goal, and tells whether it did. Without `pulls` no lever is reversed."""
        self._moves = moves
        self._pulls = pulls
        self._left_alone = moves.left_alone(goal)
        self._failed = []
        self._seen = set()
        self._tangled = False
        self.begin(WORK)
        return self.all_of(self._machine.logic.terms(goal))

    def obstacles(self) -> set[int]:
        """Takes the rehearsal back to its beginning, and returns the variables that the last failure rests on.

        Mostly a few that nobody can change are the whole cause. Otherwise all count that the search has looked at.
        """
        rehearsal = self._rehearsal
        rehearsal.undo(0)
        found = set(map(abs, self._failed)) | rehearsal.in_the_way
        if self._tangled or rehearsal.snags or self.work <= 0 or any(map(rehearsal.holds, self._failed)):
            for term in self._seen:
                found.update(self._machine.logic.support(term))
        return found

    def out_of_reach(self) -> list[Step]:
        """Returns the moves that the last search wanted and could not make, the nearest to the goal first."""
        moves = (action.step for literal in reversed(self._failed) for action, _ in self._makers(literal))
        return [move for move in dict.fromkeys(moves) if move != QUICK_RELAY]

    def achieve(self, literal: int) -> bool:
        before = len(self._failed)
        done = super().achieve(literal)
        if done:
            del self._failed[before:]
        elif abs(literal) not in self._gates:
            self._failed.append(literal)
        return done

    def all_of(self, terms: Sequence[int], unless: int = 0) -> bool:
        """Brings all terms about, but begins nothing if one of them is plainly out of reach."""
        self._seen.update(terms)
        before = len(self._failed)
        if self.estimate(terms) == NEVER:
            return False
        del self._failed[before:]
        done = super().all_of(terms, unless)
        if not done and len(self._failed) == before:
            self._tangled = True
        return done

    def _makers(self, literal: int) -> Iterable[tuple[Action, int]]:
        if literal in self._left_alone:
            return ()
        makers = self._moves.making(literal)
        if self._pulls:
            return makers
        return [(action, needs) for action, needs in makers if action.step.verb not in PULLS]

    def _let_go(self, length: int, literal: int) -> None:
        """Does nothing: a key is let go within its move, and one that is pressed alone stays down while needed."""

    def _cost(self, literal: int) -> float:
        cost = super()._cost(literal) if self._makers(literal) else NEVER
        if cost == NEVER:
            self._failed.append(literal)
        return cost
