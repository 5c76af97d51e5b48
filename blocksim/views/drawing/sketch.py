"""The user's own drawing, as far as `draw … at` gives it."""

from collections import deque
from math import dist
from statistics import fmean

from blocksim.station.layout import Layout
from blocksim.views.drawing.svg import Point

Sketch = dict[str, Point]

_SMOOTHING = 30


def sketch_of(layout: Layout) -> Sketch:
    """A place for each piece that is joined to one with a position. An upright drawing is laid on its side."""
    stated: Sketch = {position.part: (position.x, position.y) for position in layout.station.positions}
    given = {name: spot for name, spot in stated.items() if name in layout.neighbours}
    if len(set(given.values())) < 2:
        return {}
    sketch = stated | _filled_in(layout, given)
    links = [
        (sketch[one], sketch[other]) for one in layout.neighbours if one in sketch for other in layout.neighbours[one]
    ]
    across, down = (sum(abs(a[axis] - b[axis]) for a, b in links) for axis in (0, 1))
    return {name: (y, -x) for name, (x, y) in sketch.items()} if down > 1.5 * across else sketch


def _filled_in(layout: Layout, given: Sketch) -> Sketch:
    """A piece without a position lies between its neighbours."""
    sketch, pending = dict(given), deque(given)
    while pending:
        name = pending.popleft()
        for other in layout.neighbours[name]:
            if other not in sketch:
                sketch[other] = sketch[name]
                pending.append(other)
    for name in [name for name in sketch if name not in given] * _SMOOTHING:
        around = [sketch[other] for other in layout.neighbours[name]]
        sketch[name] = fmean(x for x, _ in around), fmean(y for _, y in around)
    return sketch


def bearing(sketch: Sketch, name: str, other: str) -> Point | None:
    """The way from one piece to another, with a length of one, if the sketch shows it."""
    if name not in sketch or other not in sketch or (length := dist(sketch[name], sketch[other])) < 0.5:
        return None
    return (sketch[other][0] - sketch[name][0]) / length, (sketch[other][1] - sketch[name][1]) / length
