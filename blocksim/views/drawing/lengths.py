"""Where everything lies along the plan. What shares a level keeps its order and its room, and the rest is short."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import accumulate, pairwise
from typing import NamedTuple

from blocksim.station.track import End
from blocksim.views.drawing.levels import Levels, legs, slope
from blocksim.views.drawing.network import Network, Stop
from blocksim.views.drawing.spacing import Spacing
from blocksim.views.drawing.stacking import Stack
from blocksim.views.drawing.svg import Point

SLANT = 44
"""How far a slant runs along the plan for each level."""
CLEAR = 26
"""What a slant needs on each side of the place where it meets a level."""
BEND = 26
_GAP = 20
_IN_LINE = {True: 600, False: 160}
"""How far a line end, and a buffer stop, is drawn out to be in line with others."""
_LENGTH, _SKETCHED, _TIED, _SLANTING = 1, 4, 12, 60
"""What it costs to be a unit off."""


class Laid(NamedTuple):
    """A strand from left to right, with levels for y, and the place of each of its stops."""

    line: list[Point]
    stops: list[Point]


class _Tenant(NamedTuple):
    """What takes room on a level, from `low` to `high` about the place of its `owner`. `turn` gives the order."""

    turn: float
    owner: Hashable
    low: float
    high: float


class Lengths:
    """`name_width` is that of the words at a junction."""

    def __init__(self, network: Network, stack: Stack, levels: Levels, name_width: Callable[[str], float]) -> None:
        self.network, self.stack, self.levels, self._name_width = network, stack, levels, name_width
        self._turn = {node: turn for turn, node in enumerate(stack.order)}
        self._spacing = Spacing()
        self._rows: dict[int, dict[Hashable, _Tenant]] = defaultdict(dict)
        self._leads: dict[tuple[int, int], list[Point]] = {}
        self._slants: dict[int, list[tuple[Hashable, int]]] = {}
        self._berths: dict[int, tuple[_Tenant, _Tenant]] = {}
        self._on_level: dict[int, list[int]] = defaultdict(list)
        for strand, level in levels.of_strand.items():
            self._on_level[level].append(strand)
        for number in stack.order:
            self._spacing.add(number)
            (self._junction if number in levels.of_node else self._bend_or_end)(number)
        for number in range(len(network.strands)):
            if number not in levels.of_strand:
                self._slant(number)
        rows = {level: sorted(row.values(), key=lambda tenant: tenant.turn) for level, row in self._rows.items()}
        for level, row in rows.items():
            self._keep_apart(level, row)
        self._as_sketched()
        self.x = self._spacing.solve()
        self._align_ends(list(rows.values()))

    def _take(self, level: int, turn: float, owner: Hashable, low: float, high: float) -> None:
        known = self._rows[level].get(owner, _Tenant(turn, owner, low, high))
        self._rows[level][owner] = _Tenant(turn, owner, min(low, known.low), max(high, known.high))

    def _name_room(self, number: int) -> dict[int, float]:
        """A name stands over or under its junction, or to one side if slants are in the way of both."""
        node = self.network.nodes[number]
        width = self._name_width(node.name)
        slopes = {
            side: [slope(self.network, self.levels, number, strand) for strand in strands]
            for side, strands in node.strands.items()
        }
        if not {1, -1} <= {*slopes[1], *slopes[-1]}:
            return dict.fromkeys((1, -1), max(CLEAR, width / 2 + 6))
        side = min((1, -1), key=lambda side: (sum(map(abs, slopes[side])), len(slopes[side])))
        return {side: max(CLEAR, width + (34 if {1, -1} <= set(slopes[side]) else 16)), -side: CLEAR}

    def _junction(self, number: int) -> None:
        level, turn, room = self.levels.of_node[number], self._turn[number], self._name_room(number)
        self._take(level, turn, number, -room[-1], room[1])
        for side in (-1, 1):
            strands = legs(self.network, self.stack, number, side)
            for strand in (strand for strand in strands if strand in self.levels.of_strand):
                falls, to = slope(self.network, self.levels, number, strand), self.levels.of_strand[strand]
                outermost = strands[1:] and strand == strands[0 if falls < 0 else -1]
                at_once = not falls or (outermost and not self.network.keeps_level(number, strand))
                x = start = 0 if at_once else side * (room[side] + 10)
                if not at_once:
                    self._take(level, turn, number, x - CLEAR, x + CLEAR)
                for passed in range(level + falls, to + falls, falls or 1):
                    x += side * SLANT
                    onward = 8 if passed == to else CLEAR
                    self._take(passed, turn, number, *sorted((x - side * CLEAR, x + side * onward)))
                self._leads[number, strand] = [(0, level), (start, level), (x, to)]

    def _bend_or_end(self, number: int) -> None:
        node = self.network.nodes[number]
        heights = [self.levels.of_strand[strand] for strand in node.every]
        for level in range(min(heights), max(heights) + 1):
            reach = BEND + 6 if node.kind == "bend" else 0
            self._take(level, self._turn[number], number, -reach, reach)
        for strand, level in zip(node.every, heights, strict=True):
            self._leads[number, strand] = [(0, level)]

    def _slant(self, number: int) -> None:
        """It passes the levels between its ends where the fewest tracks are in its way."""
        left, right = self.network.strands[number][:2]
        first, last = self.levels.of_node[left], self.levels.of_node[right]
        between = range(first, last, 1 if last > first else -1)[1:]
        spans = [self._span(strand) for level in between for strand in self._on_level[level]]
        turns = (turn + 0.5 for turn in range(self._turn[left], self._turn[right]))
        turn = min(turns, key=lambda turn: sum(start < turn < end for start, end in spans))
        points: list[tuple[Hashable, int]] = [(("slant", number, level), level) for level in between]
        for owner, level in points:
            self._take(level, turn + self._turn[left] / (4 * len(self._turn)), owner, -CLEAR, CLEAR)
        self._slants[number] = [(left, first), *points, (right, last)]
        for (one, _), (other, _) in pairwise(self._slants[number]):
            self._spacing.apart(one, other, SLANT)
        self._spacing.apart(right, left, 0, _SLANTING)

    def _span(self, strand: int) -> tuple[int, int]:
        return self._turn[self.network.strands[strand].left], self._turn[self.network.strands[strand].right]

    def _keep_apart(self, level: int, row: list[_Tenant]) -> None:
        """A strand that is crossed has all its stops in one gap between the crossings."""
        gaps, place = list(pairwise(row)), {tenant.owner: index for index, tenant in enumerate(row)}
        berths = set()
        for number in self._on_level[level]:
            left, right = self.network.strands[number][:2]
            own = gaps[place[left] : place[right]]
            free = [gap for gap in (own[0], own[-1]) if any(self._is_end(tenant.owner) for tenant in gap)]
            self._berths[number] = berth = max(free or own, key=lambda gap: gap[1].turn - gap[0].turn)
            berths.add(berth)
            for (one, start, _), (other, _, end), stops in self._parts(number):
                self._spacing.apart(one, other, start - end + sum(stop.before + stop.after for stop in stops))
            self._spacing.apart(right, left, 0, _LENGTH)
            for index, stop in enumerate(self.network.strands[number].stops):
                if stop.tie:
                    self._spacing.together(("stop", number, index), ("tie", stop.tie), _TIED)
        for before, after in gaps:
            if (before, after) not in berths:
                self._spacing.apart(before.owner, after.owner, before.high - after.low + _GAP)

    def _is_end(self, owner: Hashable) -> bool:
        return self._kind(owner) == "end"

    def _kind(self, owner: Hashable) -> str:
        return self.network.nodes[owner].kind if isinstance(owner, int) else ""

    def _parts(
        self, number: int
    ) -> list[tuple[tuple[Hashable, float, float], tuple[Hashable, float, float], list[Stop]]]:
        """The stops of a strand between those places that the programme decides, each with its reach to both sides."""
        (first, last), stops = self._berths[number], self.network.strands[number].stops
        tied = [index for index, stop in enumerate(stops) if stop.tie]
        pins = [(("stop", number, index), stops[index].after, -stops[index].before) for index in tied]
        fixed = [(first.owner, first.high, first.low), *pins, (last.owner, last.high, last.low)]
        between = (stops[start + 1 : end] for start, end in pairwise([-1, *tied, len(stops)]))
        return [(one, other, own) for (one, other), own in zip(pairwise(fixed), between, strict=True)]

    def _as_sketched(self) -> None:
        spots = [(node.spot[0], n) for n, node in enumerate(self.network.nodes) if node.spot and node.kind != "bend"]
        for (x, one), (next_x, other) in pairwise(sorted(spots)):
            self._spacing.apart(one, other, 0, _SKETCHED)
            if x == next_x:
                self._spacing.apart(other, one, 0, _SKETCHED)

    def _align_ends(self, rows: list[list[_Tenant]]) -> None:
        for side in (-1, 1):
            outermost = [row[0 if side < 0 else -1].owner for row in rows]
            ends = [owner for owner in outermost if isinstance(owner, int) and self._is_end(owner)]
            edge = None
            for end in sorted(ends, key=lambda end: -side * self.x[end]):
                node = self.network.nodes[end]
                part = self.network.layout.station.named[node.name]
                last = self.network.strands[node.anchor].stops[0 if side < 0 else -1]
                name = last.before if side < 0 else last.after
                line = isinstance(part, End) and (part.entry or part.exit) and not node.spot
                if edge is None or edge - (side * self.x[end] - name) > _IN_LINE[line]:
                    edge = side * self.x[end] - name
                self.x[end] = side * round(max(edge + name, side * self.x[end]))

    def laid(self, number: int) -> Laid:
        strand = self.network.strands[number]
        if number in self._slants:
            line: list[Point] = [(self.x[owner], level) for owner, level in self._slants[number]]
            shares = [0.5] if len(strand.stops) == 1 else [0.3, 0.5, 0.7]
            (x0, y0), (x1, y1) = line[(len(line) - 1) // 2 :][:2] if line[2:] else line
            return Laid(line, [(x0 + (x1 - x0) * share, y0 + (y1 - y0) * share) for share in shares])
        left, right = ([(self.x[node] + x, y) for x, y in self._leads[node, number]] for node in strand[:2])
        xs: list[float] = []
        for (one, start, _), (other, _, end), stops in self._parts(number):
            xs += _spread(stops, self.x[one] + start, self.x[other] + end, self._kind(one), self._kind(other))
            xs.append(self.x[other])
        return Laid(left + right[::-1], [(x, self.levels.of_strand[number]) for x in xs[:-1]])


def _spread(stops: list[Stop], start: float, end: float, first: str, last: str) -> list[float]:
    """Sections and bends share what is to spare, so that joints and their signals stay close to the points."""
    if not stops:
        return []
    least = [stops[0].before, *(one.after + other.before for one, other in pairwise(stops)), stops[-1].after]
    shares, first_stays, last_stays = [0.001] * len(least), first == "end", last == "end"
    for index, stop in enumerate(stops):
        if stop.kind == "piece":
            outermost = (index == 0 and first_stays) or (index == len(stops) - 1 and last_stays)
            shares[index] += 0.02 if outermost else 1
            shares[index + 1] += 0.02 if outermost else 1
    shares[0], shares[-1] = (
        (shares[0] + (first == "bend")) * (not first_stays),
        (shares[-1] + (last == "bend")) * (not last_stays),
    )
    spare = (end - start - sum(least)) / (sum(shares) or 1)
    gaps = (gap + share * spare for gap, share in zip(least, shares, strict=True))
    return [float(round(start + far)) for far in accumulate(gaps)][:-1]
