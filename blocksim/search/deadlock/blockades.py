"""Proposes places at which trains would stand in each other's way. It looks at the track, and not at the locks."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator

from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.search.deadlock.journeys import AWAY, Journeys


class Blockades:
    """Begins with one train, and puts a further one in the way of any that could still get away."""

    def __init__(self, machine: Machine, journeys: Journeys, is_possible: Callable[[frozenset[int]], bool]) -> None:
        self._journeys = journeys
        self._is_possible = is_possible
        self._section = {p: machine.movements.section(("", machine.variables[p].part)) for p in journeys.places}
        self._halts_in: dict[str, list[int]] = defaultdict(list)
        for halt in journeys.halts:
            self._halts_in[self._section[halt]].append(halt)
        self._work_left = 0

    def __iter__(self) -> Iterator[frozenset[int]]:
        """Yields groups of places in which every train is shut in by the others.

        Those in which no train can even run to the next signal come first. Trains with more room often get past.
        """
        for room in budgets.BLOCKADE_HALTS:
            yield from self._with_room(room)

    def _with_room(self, room: int) -> Iterator[frozenset[int]]:
        """Yields the groups in which no train can run into so many further sections with a signal, smallest first."""
        self._work_left = budgets.BLOCKADE_WORK
        pending = deque(frozenset([halt]) for halt in self._journeys.halts)
        seen = set(pending)
        while pending and self._work_left > 0:
            group = pending.popleft()
            self._work_left -= budgets.BLOCKADE_WORK_PER_GROUP
            if not self._is_possible(group):
                continue
            tried = (self._halts_on_way_out(train, group, room) for train in sorted(group))
            ways = [way for way in tried if way is not None]
            if not ways:
                yield group
            elif len(group) < budgets.DEADLOCK_TRAINS:
                larger = [group | {halt} for halt in min(ways, key=len)]
                pending += [other for other in larger if other not in seen]
                seen.update(larger)

    def _halts_on_way_out(self, train: int, group: frozenset[int], room: int) -> list[int] | None:
        """Returns the nearest places at which another train would bar the shortest way out, or None with no way."""
        taken = {self._section[other] for other in group - {train}}
        way_to: dict[int, tuple[str, ...]] = {train: ()}
        places = [train]
        for origin in places:
            self._work_left -= 1
            way = way_to[origin]
            for place in self._journeys.onward[origin].values():
                if place == AWAY or len(way) == room:
                    return [halt for section in way for halt in self._halts_in[section]]
                section = self._section[place]
                if place not in way_to and section not in taken:
                    is_new = section in self._halts_in and section not in (self._section[train], *way)
                    way_to[place] = (*way, section) if is_new else way
                    places.append(place)
        return None
