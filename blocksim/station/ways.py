"""The one walk over the track.

A *boundary* is the joint between two pieces of track, crossed in one direction. A *leg* leads through one piece, from
a boundary to the next. A *way* is a row of legs.

Every walk here is given the track as a function `onward`, which returns the legs that begin at a boundary. For a
station that is `Layout.legs`. To keep a walk off some track, pass a function that leaves those legs out. Anything
hashable can stand for a boundary, so an importer can walk over the ports of a plan that is no station yet, and a search
can walk over boundaries paired with its own progress.

| To find | Call |
|---|---|
| The one way that the points give, or plain line | `follow` |
| All ways, in the order of the track | `all_ways` |
| All ways, or a few to each place, the cheapest first | `cheapest_ways` |
| The cheapest way to a goal | `best_way` |
| Only where a train can get to | `reach` |

A throat of n crossovers has some 2^n ways. So whoever lists ways must set a limit, and where a list is not needed,
`reach`, `best_way` and `Movements` do the job in a time that grows only with the track.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import TYPE_CHECKING, Generic

from blocksim.station.conditions import Is
from blocksim.station.track import Boundary

if TYPE_CHECKING:  # With the default, a bare `Way` is a way over a station. Python 3.11 has no defaults at run time.
    from typing_extensions import TypeVar

    B = TypeVar("B", bound=Hashable, default=Boundary)
else:
    from typing import TypeVar

    B = TypeVar("B", bound=Hashable)


@dataclass(frozen=True)
class Leg(Generic[B]):
    """The track through one piece, in one direction. From the tip of points there are two legs, otherwise one."""

    entry: B
    """The boundary into the piece."""
    position: str
    """How the piece must lie. It is empty for a piece that cannot move."""
    exit: B | None
    """The boundary out of the piece, or None if the track just stops there."""

    @property
    def origin(self: "Leg[Boundary]") -> str:
        """The piece or line end that the leg comes from."""
        return self.entry[0]

    @property
    def piece(self: "Leg[Boundary]") -> str:
        """The piece that the leg leads through."""
        return self.entry[1]

    @property
    def to(self: "Leg[Boundary]") -> str:
        """The piece or line end that follows. It is empty if the track just stops."""
        return self.exit[1] if self.exit else ""

    @property
    def lie(self: "Leg[Boundary]") -> Is:
        """The piece with its position, as it stands in the path of a route."""
        return Is(self.entry[1], self.position)


@dataclass(frozen=True)
class Way(Generic[B]):
    """A run over the track in one direction, with the position that it needs of each piece."""

    boundaries: tuple[B, ...]
    """The boundary into each piece, in running order."""
    positions: tuple[str, ...]
    """How each of those pieces must lie."""
    exit: B | None
    """The boundary before which the way ends, or None if the track just stops there."""

    @staticmethod
    def of(legs: Iterable[Leg[B]]) -> "Way[B]":
        """Returns the way that is made of these legs."""
        row = list(legs)
        return Way(tuple(leg.entry for leg in row), tuple(leg.position for leg in row), row[-1].exit if row else None)

    def then(self, leg: Leg[B]) -> "Way[B]":
        """Returns this way with one more leg."""
        return Way((*self.boundaries, leg.entry), (*self.positions, leg.position), leg.exit)

    @property
    def legs(self) -> list[Leg[B]]:
        """The legs of the way, in running order."""
        exits = (*self.boundaries[1:], self.exit)
        return [Leg(*leg) for leg in zip(self.boundaries, self.positions, exits, strict=False)]

    @property
    def comes_round(self) -> bool:
        """Whether the way ends before a boundary that it has crossed already."""
        return self.exit in self.boundaries

    @property
    def pieces(self: "Way[Boundary]") -> tuple[str, ...]:
        """The names of the pieces, in running order."""
        return tuple(piece for _, piece in self.boundaries)

    @property
    def path(self: "Way[Boundary]") -> tuple[Is, ...]:
        """The pieces with their positions, as the path of a route lists them."""
        return tuple(Is(piece, position) for (_, piece), position in zip(self.boundaries, self.positions, strict=True))

    @property
    def turnouts(self: "Way[Boundary]") -> int:
        """How often the way runs over points that do not lie normal."""
        return sum(1 for position in self.positions if position not in ("", "normal"))


Onward = Callable[[B], Iterable[Leg[B]]]
"""The track, as a function that returns the legs that begin at a boundary."""


class TooManyWays(Exception):
    """A search for ways has used up its steps. The ways that it gave before are right, but they are not all."""


def as_it_lies(onward: Onward[Boundary], lies: Callable[[str, str], bool]) -> Onward[Boundary]:
    """Returns the track with only the legs that are set. `lies(piece, position)` tells whether points lie so."""
    return lambda entry: [leg for leg in onward(entry) if not leg.position or lies(leg.piece, leg.position)]


def follow(start: B, onward: Onward[B], stops_at: Callable[[B], object] | None = None) -> Iterator[Leg[B]]:
    """Yields the legs from a boundary on, for as long as there is exactly one to take.

    It also ends before a boundary that it has crossed already, and before one for which `stops_at` is true. The start
    is not put to `stops_at`, so a walk can begin at one signal and stop at the next.
    """
    crossed: set[B] = set()
    here: B | None = start
    while here is not None and here not in crossed:
        crossed.add(here)
        legs = list(onward(here))
        if len(legs) != 1:
            return
        yield legs[0]
        here = legs[0].exit
        if here is not None and stops_at and stops_at(here):
            return


def all_ways(
    starts: Iterable[B],
    onward: Onward[B],
    ends: Callable[[Way[B]], object],
    *,
    most_steps: float,
    allows: Callable[[Way[B]], object] | None = None,
) -> Iterator[Way[B]]:
    """Yields the ways from the starts, depth first: in the order of the starts, and at points in that of the legs.

    A way grows leg by leg. After each leg it is dropped unless `allows` is true of it. It is complete when `ends` is
    true of it, or the track just stops. Otherwise it goes on, unless it would cross one of its own boundaries again.

    A step is one look at the legs from a boundary. After `most_steps` of them, `TooManyWays` is raised.
    """
    pending: list[Way[B]] = [Way((), (), start) for start in starts]
    pending.reverse()
    steps = 0
    while pending:
        way = pending.pop()
        if way.exit is None or (way.boundaries and ends(way)):
            yield way
        elif not way.comes_round:
            steps += 1
            if steps > most_steps:
                raise TooManyWays
            pending += reversed(_longer(way, onward(way.exit), allows))


def cheapest_ways(
    starts: Iterable[B],
    onward: Onward[B],
    ends: Callable[[Way[B]], object],
    cost: Callable[[Way[B]], tuple[float, ...]],
    *,
    most_steps: float = inf,
    most_visits: float = inf,
    allows: Callable[[Way[B]], object] | None = None,
) -> Iterator[Way[B]]:
    """Yields the same ways as `all_ways`, but the cheapest first, and of two that cost the same the one found first.

    The `cost` of a way must not fall as it grows. Set at least one of the two limits. With `most_visits`, only so many
    ways go on from each boundary, namely the cheapest. That leaves ways out, but it is quick in any throat.
    """
    order = count()
    pending: list[tuple[tuple[float, ...], int, Way[B]]] = [((), next(order), Way((), (), start)) for start in starts]
    visits: Counter[B] = Counter()
    steps = 0
    while pending:
        _, _, way = heappop(pending)
        if way.exit is None or (way.boundaries and ends(way)):
            yield way
        elif not way.comes_round and visits[way.exit] < most_visits:
            visits[way.exit] += 1
            steps += 1
            if steps > most_steps:
                raise TooManyWays
            for longer in _longer(way, onward(way.exit), allows):
                heappush(pending, (cost(longer), next(order), longer))


def _longer(way: Way[B], legs: Iterable[Leg[B]], allows: Callable[[Way[B]], object] | None) -> list[Way[B]]:
    """Returns the way lengthened by each of the legs, as far as that is allowed."""
    ways = [way.then(leg) for leg in legs]
    return [longer for longer in ways if allows(longer)] if allows else ways


def best_way(
    starts: Iterable[B], onward: Callable[[B], Iterable[tuple[Leg[B], float]]], is_goal: Callable[[B], object]
) -> Way[B] | None:
    """Returns the cheapest way that ends before a boundary for which `is_goal` is true, or None if there is none.

    Here `onward` gives each leg together with its cost. It is asked at most once about each boundary, the nearest first
    (Dijkstra's algorithm). Of two ways that cost the same, the one found first wins. If a start is a goal, the way has
    no legs.
    """
    order = count()
    pending: list[tuple[float, int, B, Leg[B] | None]] = [(0, next(order), start, None) for start in starts]
    came_by: dict[B, Leg[B] | None] = {}
    while pending:
        cost, _, here, last = heappop(pending)
        if here in came_by:
            continue
        came_by[here] = last
        if is_goal(here):
            legs = []
            while last is not None:
                legs.append(last)
                last = came_by[last.entry]
            return replace(Way.of(reversed(legs)), exit=here)
        for leg, more in onward(here):
            if leg.exit is not None and leg.exit not in came_by:
                heappush(pending, (cost + more, next(order), leg.exit, leg))
    return None


def reach(starts: Iterable[B], following: Callable[[B], Iterable[B]]) -> Iterator[B]:
    """Yields the starts and every boundary that can be reached from them, each once and the nearest first.

    `following` returns the boundaries that come next after one. For a station that is `Layout.following`.
    """
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for here in found:  # The list grows while it is gone through.
        yield here
        for far in following(here):
            if far not in seen:
                seen.add(far)
                found.append(far)


def reach_depth_first(starts: Iterable[B], following: Callable[[B], Iterable[B]]) -> Iterator[B]:
    """Yields the same boundaries as `reach`, but runs to the end of one track before it takes up the next.

    Of several starts, or several boundaries that follow, the last is taken first.
    """
    pending = list(starts)
    seen: set[B] = set()
    while pending:
        here = pending.pop()
        if here not in seen:
            seen.add(here)
            yield here
            pending += following(here)
