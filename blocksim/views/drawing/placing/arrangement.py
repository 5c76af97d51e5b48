"""The search for the best arrangement of the track: its bends, and its order along the plan and across it."""

from itertools import pairwise
from random import Random
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.station.layout import Layout
from blocksim.views.drawing.placing.facing import PlainTrack, faced_tracks
from blocksim.views.drawing.placing.levels import levels_of
from blocksim.views.drawing.placing.ordering import best_stacking, is_too_wide, natural_order, with_short_sidings
from blocksim.views.drawing.placing.sketch import sketch_of
from blocksim.views.drawing.placing.stacking import Stacking, StrandStack
from blocksim.views.drawing.placing.strands import FixturesAlong, StrandGraph

_EFFORT = 250_000
"""The work after which no further facing is tried. It is counted in the solver's clauses and conflicts."""
_WORK_PER_STRAND = 100
"""What it counts to find the facings and levels, which do not use the solver."""
_FACINGS_TRIED = 24
_MOST_CROSSINGS = 300


class TooTangled(Exception):
    """The track cannot be drawn. The text of the exception is the cause."""


class Arrangement(NamedTuple):
    """The strands of the track in their order, with two measures of how good that is."""

    graph: StrandGraph
    stack: StrandStack
    blemishes: int
    """The number of crossings and of departures from the sketch."""
    sprawl: int
    """The price of its slants, bends and levels, which decides between arrangements with as many blemishes."""


def arrange(layout: Layout, along: FixturesAlong, keep_right: bool) -> Arrangement:
    """Returns the best arrangement that is found. Where the track bends back, the bends are tried in other places."""
    sketch = sketch_of(layout)
    chance = Random(0)
    tried: list[list[PlainTrack]] = []
    best: Arrangement | None = None
    work = 0
    cause = gettext("too many tracks would lie side by side")
    for attempt in range(_FACINGS_TRIED):
        tracks = faced_tracks(layout, sketch, chance if attempt else None)
        if tracks in tried:
            continue
        tried.append(tracks)
        graph = StrandGraph(layout, sketch, tracks, along)
        if is_too_wide(graph, natural_order(graph)):
            break
        stacking, spent = best_stacking(graph, keep_right, chance, _EFFORT // (8 if attempt else 2))
        work += spent + _WORK_PER_STRAND * len(graph.strands)
        if len(stacking.crossed) > _MOST_CROSSINGS:
            cause = gettext("tracks would cross in more than {number} places", number=_MOST_CROSSINGS)
        else:
            best = _better(best, stacking)
        stacking.close()
        has_bends = any(track.bends for track in tracks)
        is_as_sketched = sketch and not stacking.blemishes
        if work > _EFFORT or not has_bends or is_as_sketched:
            break
    if best is None:
        raise TooTangled(cause)
    if sketch or work > _EFFORT:
        return best
    return _with_tidy_sidings(best, keep_right)


def _better(best: Arrangement | None, stacking: Stacking) -> Arrangement:
    """Returns the arrangement of a stacking if it is better than the best so far, and otherwise that one."""
    if best and best.blemishes < stacking.blemishes:
        return best
    stack = stacking.settled()
    new = Arrangement(stacking.graph, stack, stacking.blemishes, _sprawl(stacking.graph, stack))
    if best and (best.blemishes, best.sprawl) <= (new.blemishes, new.sprawl):
        return best
    return new


def _with_tidy_sidings(best: Arrangement, keep_right: bool) -> Arrangement:
    """Shortens sidings that reach round a running line, unless that costs a crossing."""
    order = with_short_sidings(best.graph, best.stack)
    if order == best.stack.order:
        return best
    stacking = Stacking(best.graph, order, keep_right)
    if stacking.blemishes <= best.blemishes:
        best = best._replace(stack=stacking.settled(), blemishes=stacking.blemishes)
    stacking.close()
    return best


def _sprawl(graph: StrandGraph, stack: StrandStack) -> int:
    """Returns the number of levels that slants have to pass, plus a price for each bend and each level."""
    bends = sum(node.kind == "bend" for node in graph.nodes)
    if not bends:
        return 0  # There is no other facing to compare with.
    levels = levels_of(graph, stack, ())
    passed = 0
    for number, strand in enumerate(graph.strands):
        own = (levels.of_node.get(strand.left), levels.of_strand.get(number), levels.of_node.get(strand.right))
        known = [level for level in own if level is not None]
        passed += sum(abs(one - other) for one, other in pairwise(known))
    return passed + 3 * bends + 2 * len(set(levels.of_strand.values()))
