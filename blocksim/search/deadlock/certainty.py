"""Two ways to show that trains never get away: by all the states that can follow, or by more than can follow."""

from collections import defaultdict
from collections.abc import Mapping

from blocksim.base.time_limit import Clock
from blocksim.machine.core import Action, Machine
from blocksim.machine.logic import TRUE
from blocksim.search import budgets
from blocksim.search.deadlock.journeys import AWAY, Journeys
from blocksim.station.ways import reach

_State = frozenset[int]


def stuck_trains(journeys: Journeys, edges: Mapping[_State, list[tuple[Action, _State]]]) -> dict[_State, set[int]]:
    """Returns for explored states the places of the trains that never get away.

    A train counts as getting away if it can come to a state that was not explored, or that is obstructed.
    """
    trains = {state: state & journeys.places for state in edges if not journeys.is_obstructed(state)}
    free = []
    before: dict[tuple[_State, int], list[tuple[_State, int]]] = defaultdict(list)
    for state, places in trains.items():
        for origin in places:
            for action, after in edges[state]:
                place = journeys.onward[origin].get(action, origin)
                if place in trains.get(after, ()):
                    before[after, place].append((state, origin))
                else:
                    free.append((state, origin))
    getting_away = set(reach(free, lambda train: before[train]))
    stuck = {state: {p for p in places if (state, p) not in getting_away} for state, places in trains.items()}
    return {state: places for state, places in stuck.items() if places}


class Relaxation:
    """Follows some trains exactly, and lets every other variable have at any time any value that it could once have.

    That allows all that can really happen, and more. So trains that do not get away here never do.
    """

    def __init__(self, machine: Machine, journeys: Journeys, clock: Clock) -> None:
        self._machine = machine
        self._journeys = journeys
        self._clock = clock
        self.work = 0
        """The number of guards and gates that have been looked at."""
        self._had: set[int] = set()
        """The literals that may hold, apart from the places of the trains that are followed."""
        self._trains: _State = frozenset()
        self._known: dict[int, bool] = {}

    def never_get_away(self, trains: _State, state: _State) -> bool:
        """Returns True only if, from the state, no sequence gets any of the trains at these places away."""
        self._had = {v if v in state and v not in trains else -v for v in self._machine.variables}
        positions = [trains]
        pending = [trains]
        limit = self.work + budgets.DEADLOCK_WORK
        while pending:
            self._clock.watch()
            literals = len(self._had)
            # The newest position goes first, so that a train which can get away does so with little work.
            following = self._take_every_action(pending.pop())
            if self.work > limit or any(AWAY in other for other in following):
                return False
            fresh = [other for other in following if other not in positions]
            positions += fresh
            pending = list(positions) if len(self._had) > literals else pending + fresh
        return True

    def _take_every_action(self, trains: _State) -> list[_State]:
        """Notes all that may be made to hold while the trains stand so, and returns where they may stand next."""
        self._trains, self._known = trains, {}
        onward = self._journeys.onward
        moving = {action for train in trains for action in onward[train]}
        following = []
        for action in self._machine.actions:
            if not self._may_hold(action.guard):
                continue
            made = {x for effect in action.effects if self._may_hold(effect.when) for x in effect.makes}
            if action in moving:
                after = frozenset(onward[train].get(action, train) for train in trains)
                following.append(after)
                made -= after
            self._had |= made
        self.work += len(self._machine.actions) + len(self._known)
        return list(dict.fromkeys(following))

    def _may_hold(self, literal: int) -> bool:
        """Evaluates a literal in three-valued logic. An answer that is out of date is put right in the next pass."""
        terms = self._machine.logic.gates.get(abs(literal))
        if terms is None:
            return literal > 0 if abs(literal) in self._trains else literal in self._had
        if literal == TRUE:
            return True
        if literal not in self._known:
            if literal > 0:
                self._known[literal] = all(map(self._may_hold, terms))
            else:
                self._known[literal] = any(map(self._may_hold, [-term for term in terms]))
        return self._known[literal]
