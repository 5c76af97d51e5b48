"""The order of the nodes from left to right.

Any order in which each strand runs to the right will do, but some force tracks to cross. The search starts from the
natural order, and is a local one: it changes the order near a crossing, and keeps the change unless that is worse.
A change is made by giving nodes other wanted places, and sorting them again.
"""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from math import comb
from random import Random

from blocksim.views.drawing.geometry import LEFT, RIGHT
from blocksim.views.drawing.placing.stacking import Stacking, StrandStack
from blocksim.views.drawing.placing.strands import StrandGraph

_FAR = 1e9
_MOST_LINES_TO_THE_EDGE = 12
"""With no more line ends than this, each is drawn out to the edge of the plan."""
_TRIES = 40
_ROOM_OF_JUNCTION = 100
_UTMOST_WORK = 1_000_000
"""After so much work the search ends even if it still gains."""
_MOST_TRIPLES = 600_000
"""The solver needs clauses for each three strands that are side by side. This allows about 150 abreast."""


def natural_order(graph: StrandGraph) -> list[int]:
    """Returns the order of the sketch or of the strands' lengths. If that is too wide, dead ends are cut short."""
    order = _sorted_nodes(graph, _natural_places(graph))
    if is_too_wide(graph, order):
        return _sorted_nodes(graph, _with_short_dead_ends(graph, order, range(len(graph.strands))))
    return order


def is_too_wide(graph: StrandGraph, order: list[int]) -> bool:
    """Tells whether so many strands lie side by side in this order that the solver cannot take them."""
    abreast = triples = 0
    for number in order:
        node = graph.nodes[number]
        passing = abreast - len(node.strands[LEFT])
        abreast = passing + len(node.strands[RIGHT])
        triples += comb(abreast, 3) - comb(passing, 3)
    return triples > _MOST_TRIPLES


def best_stacking(graph: StrandGraph, keep_right: bool, chance: Random, effort: int) -> tuple[Stacking, int]:
    """Returns the best stacking that is found with about so much work, and the work that it took.

    After a gain it shortens the dead ends that are crossed, which helps most often. Otherwise it tries a random move.
    """
    best = Stacking(graph, natural_order(graph), keep_right)
    work = best.work
    gained = True
    for _ in range(_TRIES):
        if not best.crossed or work > (_UTMOST_WORK if gained else effort):
            break
        if gained:
            wanted = _with_short_dead_ends(graph, best.order, _strands_at_crossings(best))
        else:
            wanted = _with_random_moves(best, chance)
        order = _sorted_nodes(graph, wanted)
        if is_too_wide(graph, order):
            break
        tried = Stacking(graph, order, keep_right)
        work += tried.work
        gained = tried.blemishes < best.blemishes
        # An order that is only as good may lead on to a better one, but the order of a sketch is not given up for it.
        if gained or (tried.blemishes == best.blemishes and not graph.sketch):
            best, tried = tried, best
        tried.close()
    return best, work


def with_short_sidings(graph: StrandGraph, stack: StrandStack) -> list[int]:
    """Returns an order in which no siding reaches round a running line that leaves beyond the siding's own points."""
    places = _places_in(stack.order)
    for number, node in enumerate(graph.nodes):
        if node.kind != "end" or graph.is_line_end(number):
            continue
        siding = node.anchor
        inwards = RIGHT if node.strands[RIGHT] else LEFT
        points = graph.strands[siding].end(inwards)
        at_points = stack.beside[points][-inwards]
        at_buffer = stack.beside[number][inwards]
        for leg in graph.nodes[points].strands[-inwards]:
            if leg == siding:
                continue
            # This is the track next to the buffer stop, on the side of the other leg of the siding's points.
            index = at_buffer.index(siding) + (1 if at_points.index(leg) > at_points.index(siding) else -1)
            if 0 <= index < len(at_buffer) and at_buffer[index] not in at_points:
                enclosed = graph.strands[at_buffer[index]]
                if graph.is_line_end(enclosed.end(-inwards)):
                    places[number] = places[enclosed.end(inwards)] + inwards / 2
    return _sorted_nodes(graph, places)


def _sorted_nodes(graph: StrandGraph, wanted: list[float]) -> list[int]:
    """Returns the nodes as near to their wanted places as the strands allow, by Kahn's topological sort."""
    waiting_for = [len(node.strands[LEFT]) for node in graph.nodes]
    ready = [(wanted[number], number) for number, count in enumerate(waiting_for) if not count]
    heapify(ready)
    order = []
    while ready:
        _, number = heappop(ready)
        order.append(number)
        for strand in graph.nodes[number].strands[RIGHT]:
            right = graph.strands[strand].right
            waiting_for[right] -= 1
            if not waiting_for[right]:
                heappush(ready, (wanted[right], right))
    return order


def _places_in(order: list[int]) -> list[float]:
    """Returns for each node its place in an order."""
    places = [0.0] * len(order)
    for place, node in enumerate(order):
        places[node] = place
    return places


def _natural_places(graph: StrandGraph) -> list[float]:
    """Returns where the sketch has each node, or else where the lengths of the strands would put it."""
    places = _places_by_length(graph)
    line_ends = [number for number in range(len(graph.nodes)) if graph.is_line_end(number)]
    if len(line_ends) <= _MOST_LINES_TO_THE_EDGE:
        for number in line_ends:
            places[number] = -_FAR if graph.nodes[number].strands[RIGHT] else _FAR
    for number, node in enumerate(graph.nodes):
        if node.sketched:
            # An end or bend lies just outside a junction that is sketched at the same x.
            outwards = 0 if node.kind == "junction" else len(node.strands[LEFT]) - len(node.strands[RIGHT])
            places[number] = node.sketched[0] + outwards / 4
    return places


def _places_by_length(graph: StrandGraph) -> list[float]:
    """Puts each node as far left as its strands allow, and then draws those with more on their right up to these."""
    places = [0.0] * len(graph.nodes)
    order = _sorted_nodes(graph, places)
    for number in order:
        before = [graph.strands[strand] for strand in graph.nodes[number].strands[LEFT]]
        places[number] = max((places[strand.left] + strand.length + _ROOM_OF_JUNCTION for strand in before), default=0)
    for number in reversed(order):
        after = [graph.strands[strand] for strand in graph.nodes[number].strands[RIGHT]]
        if len(after) > len(graph.nodes[number].strands[LEFT]):
            places[number] = min(places[strand.right] - strand.length - _ROOM_OF_JUNCTION for strand in after)
    return places


def _strands_at_crossings(stacking: Stacking) -> list[int]:
    strands: set[int] = set()
    for node, passing in stacking.crossed:
        strands.update([passing, *stacking.graph.nodes[node].all_strands])
    return sorted(strands)


def _with_short_dead_ends(graph: StrandGraph, order: list[int], strands: Iterable[int]) -> list[float]:
    """Returns places with each dead end of these strands next to its points, so that what encloses it makes room."""
    places = _places_in(order)
    for number in strands:
        strand = graph.strands[number]
        if graph.nodes[strand.right].kind == "end":
            places[strand.right] = places[strand.left] + 0.1
        elif graph.nodes[strand.left].kind == "end":
            places[strand.left] = places[strand.right] - 0.1
    return places


def _with_random_moves(stacking: Stacking, chance: Random) -> list[float]:
    """Returns places at which, for up to half of the crossings, the node and the strand are no longer side by side."""
    graph = stacking.graph
    places = _places_in(stacking.order)
    count = 1 + chance.randrange(len(stacking.crossed)) // 2
    for node, passing in chance.sample(stacking.crossed, count):
        strand = graph.strands[passing]
        # Each move is a node to move, the node that it goes past, and its direction.
        moves = [
            (strand.right, node, LEFT),
            (strand.left, node, RIGHT),
            (node, strand.right, RIGHT),
            (node, strand.left, LEFT),
        ]
        weights = [1 if graph.nodes[moved].kind == "junction" else 3 for moved, _, _ in moves]
        moved, past, direction = chance.choices(moves, weights)[0]
        _push(graph, places, moved, places[past] + direction / 2, direction)
    return places


def _push(graph: StrandGraph, places: list[float], first: int, to: float, direction: int) -> None:
    """Moves a node to a place, and with it those that have to stay ahead of it in that direction."""
    pending = [first]
    while pending:
        node = pending.pop()
        if (places[node] - to) * direction < 0:
            places[node] = to
            pending += [graph.strands[strand].end(direction) for strand in graph.nodes[node].strands[direction]]
