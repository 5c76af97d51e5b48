"""The order of the nodes from left to right. Where it makes tracks cross, other orders are tried."""

from collections.abc import Iterable
from heapq import heapify, heappop, heappush
from math import comb
from random import Random

from blocksim.station.track import End
from blocksim.views.drawing.network import Network
from blocksim.views.drawing.stacking import Stack, Stacking

_FAR = 1e9
_LINES_TO_THE_EDGE = 12
_TRIES = 40
_JUNCTION = 100
_UTMOST = 1_000_000
"""After so much work the search ends even if it still gains."""
_TRIPLES = 600_000
"""The solver needs clauses for each three strands that are side by side. This allows about 150 abreast."""


def _in_order(network: Network, wanted: list[float]) -> list[int]:
    """As near to the wanted places as the strands allow."""
    waiting = [len(node.strands[-1]) for node in network.nodes]
    ready = [(wanted[number], number) for number, count in enumerate(waiting) if not count]
    heapify(ready)
    order = []
    while ready:
        order.append(heappop(ready)[1])
        for strand in network.nodes[order[-1]].strands[1]:
            right = network.strands[strand].right
            waiting[right] -= 1
            if not waiting[right]:
                heappush(ready, (wanted[right], right))
    return order


def _is_line_end(network: Network, node: int) -> bool:
    end = network.layout.station.named.get(network.nodes[node].name)
    return isinstance(end, End) and (end.entry or end.exit)


def _natural(network: Network) -> list[float]:
    """Where the sketch has each node, or where the lengths of the strands would put it."""
    nodes, strands = network.nodes, network.strands
    x = [0.0] * len(nodes)
    order = _in_order(network, x)
    for number in order:
        before = (strands[strand] for strand in nodes[number].strands[-1])
        x[number] = max((x[strand.left] + strand.length + _JUNCTION for strand in before), default=0)
    for number in reversed(order):
        if len(nodes[number].strands[1]) > len(nodes[number].strands[-1]):
            x[number] = min(x[strands[s].right] - strands[s].length - _JUNCTION for s in nodes[number].strands[1])
    lines = [number for number in range(len(nodes)) if _is_line_end(network, number)]
    for number in lines if len(lines) <= _LINES_TO_THE_EDGE else ():
        x[number] = -_FAR if nodes[number].strands[1] else _FAR
    outwards = [len(node.strands[-1]) - len(node.strands[1]) if node.kind != "junction" else 0 for node in nodes]
    return [node.spot[0] + out / 4 if node.spot else own for node, own, out in zip(nodes, x, outwards, strict=True)]


def _in_the_way(network: Network, stacking: Stacking) -> list[int]:
    return sorted({s for node, passing in stacking.crossed for s in (passing, *network.nodes[node].every)})


def _shortened(network: Network, order: list[int], strands: Iterable[int]) -> list[float]:
    """Each dead end of these strands lies next to its points, so that whatever encloses it makes room."""
    place = _places(order)
    for strand in (network.strands[number] for number in strands):
        if network.nodes[strand.right].kind == "end":
            place[strand.right] = place[strand.left] + 0.1
        elif network.nodes[strand.left].kind == "end":
            place[strand.left] = place[strand.right] - 0.1
    return place


def _shifted(network: Network, stacking: Stacking, chance: Random) -> list[float]:
    """A node and the strand that it crosses are no longer side by side."""
    place = _places(stacking.order)
    for node, passing in chance.sample(stacking.crossed, 1 + chance.randrange(len(stacking.crossed)) // 2):
        left, right = network.strands[passing][:2]
        moves = [(right, node, -1), (left, node, 1), (node, right, 1), (node, left, -1)]
        weights = [1 if network.nodes[moved].kind == "junction" else 3 for moved, _, _ in moves]
        ((moved, past, side),) = chance.choices(moves, weights)
        _push(network, place, moved, place[past] + side / 2, side)
    return place


def _push(network: Network, place: list[float], node: int, to: float, side: int) -> None:
    """Moves a node, and with it those that must stay on this side of it."""
    pending = [node]
    while pending:
        if (place[node := pending.pop()] - to) * side < 0:
            place[node] = to
            pending += [network.strands[strand][:2][side > 0] for strand in network.nodes[node].strands[side]]


def _places(order: list[int]) -> list[float]:
    return [float(place) for _, place in sorted((node, place) for place, node in enumerate(order))]


def with_short_sidings(network: Network, stack: Stack) -> list[int]:
    """No siding reaches round a running line that leaves beyond the siding's own points."""
    place = _places(stack.order)
    for number, node in enumerate(network.nodes):
        if node.kind != "end" or _is_line_end(network, number):
            continue
        side = 1 if node.strands[1] else -1
        points = network.strands[node.anchor][:2][side > 0]
        legs, beside = stack.beside[points][-side], stack.beside[number][side]
        for leg in (leg for leg in network.nodes[points].strands[-side] if leg != node.anchor):
            inner = beside.index(node.anchor) + (1 if legs.index(leg) > legs.index(node.anchor) else -1)
            if 0 <= inner < len(beside) and beside[inner] not in legs:
                far, near = network.strands[beside[inner]][:2][::side]
                if _is_line_end(network, far):
                    place[number] = place[near] + side / 2
    return _in_order(network, place)


def natural_order(network: Network) -> list[int]:
    """If that is too wide, each dead end lies next to its points."""
    order = _in_order(network, _natural(network))
    if is_too_wide(network, order):
        return _in_order(network, _shortened(network, order, range(len(network.strands))))
    return order


def is_too_wide(network: Network, order: list[int]) -> bool:
    abreast = triples = 0
    for node in (network.nodes[number] for number in order):
        passing = abreast - len(node.strands[-1])
        abreast = passing + len(node.strands[1])
        triples += comb(abreast, 3) - comb(passing, 3)
    return triples > _TRIPLES


def best_stacking(network: Network, keep_right: bool, chance: Random, effort: int) -> tuple[Stacking, int]:
    """The best that is found with about so much work, and the work that it took."""
    best = Stacking(network, natural_order(network), keep_right)
    work, shorten = best.work, True
    for _ in range(_TRIES):
        if not best.crossed or work > (_UTMOST if shorten else effort):
            break
        wanted = (
            _shortened(network, best.order, _in_the_way(network, best)) if shorten else _shifted(network, best, chance)
        )
        if is_too_wide(network, order := _in_order(network, wanted)):
            break
        tried = Stacking(network, order, keep_right)
        work, shorten = work + tried.work, tried.faults < best.faults
        if tried.faults < best.faults + (not network.sketch):
            best, tried = tried, best
        tried.close()
    return best, work
