"""The user's own drawing, as far as `draw … at` gives it."""

from collections import deque
from math import dist
from statistics import fmean

from blocksim.station.layout import Layout
from blocksim.views.drawing.geometry import Point

Sketch = dict[str, Point]
"""The place of each piece in the user's drawing. It is empty if there is no drawing."""

_SMOOTHING_ROUNDS = 30
_UPRIGHT = 1.5
"""A drawing counts as upright if its track runs this many times further down than across."""


def sketch_of(layout: Layout) -> Sketch:
    """Returns a place for each piece that is joined to one with a position. An upright drawing is laid on its side."""
    stated: Sketch = {position.part: (position.x, position.y) for position in layout.station.positions}
    on_the_track = {name: spot for name, spot in stated.items() if name in layout.neighbours}
    if len(set(on_the_track.values())) < 2:
        return {}
    sketch = stated | _filled_in(layout, on_the_track)
    if _is_upright(layout, sketch):
        return {name: (y, -x) for name, (x, y) in sketch.items()}
    return sketch


def bearing(sketch: Sketch, name: str, other: str) -> Point | None:
    """Returns the direction from one piece to another, with a length of one, if the sketch shows it."""
    if name not in sketch or other not in sketch:
        return None
    start, end = sketch[name], sketch[other]
    length = dist(start, end)
    if length < 0.5:
        return None
    return (end[0] - start[0]) / length, (end[1] - start[1]) / length


def _filled_in(layout: Layout, given: Sketch) -> Sketch:
    """Returns the sketch with a place between its neighbours for each piece that has no position.

    Each such piece starts at the nearest given place, and is then moved to the mean of its neighbours again and again
    (Laplacian smoothing).
    """
    sketch = dict(given)
    pending = deque(given)
    while pending:
        name = pending.popleft()
        for other in layout.neighbours[name]:
            if other not in sketch:
                sketch[other] = sketch[name]
                pending.append(other)
    movable = [name for name in sketch if name not in given]
    for _ in range(_SMOOTHING_ROUNDS):
        for name in movable:
            around = [sketch[other] for other in layout.neighbours[name]]
            sketch[name] = fmean(x for x, _ in around), fmean(y for _, y in around)
    return sketch


def _is_upright(layout: Layout, sketch: Sketch) -> bool:
    links = [(sketch[one], sketch[other]) for one in sketch for other in layout.neighbours.get(one, ())]
    across = sum(abs(start[0] - end[0]) for start, end in links)
    down = sum(abs(start[1] - end[1]) for start, end in links)
    return down > _UPRIGHT * across
