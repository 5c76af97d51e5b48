"""Which legs of points, slips and crossings slant away on the plan, and which go straight on."""

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, Crossing, Points, Section
from blocksim.views.drawing.placing.sketch import Sketch, bearing


def branching_legs(layout: Layout, sketch: Sketch) -> set[Boundary]:
    """Returns each junction with the neighbours towards which its track should leave the level."""
    named = layout.station.named
    junctions = [named[name] for name, neighbours in layout.neighbours.items() if len(neighbours) > 2]
    forks = {
        piece.name: piece
        for piece in junctions
        if isinstance(piece, Points) and piece.kind == "points" and piece.passages
    }
    found: set[Boundary] = set()
    for points in forks.values():
        found.update((points.name, other) for other in _branches_of_points(points, forks, layout, sketch))
    for piece in junctions:
        if isinstance(piece, Points | Crossing) and piece.name not in forks and len(piece.passages) > 1:
            found.update((piece.name, other) for other in _branches_of_diamond(piece, found, sketch))
    return found


def _branches_of_points(points: Points, forks: dict[str, Points], layout: Layout, sketch: Sketch) -> list[str]:
    """Returns the neighbours on the legs that slant: the reversed one, unless the sketch or a ladder says otherwise."""
    normal, *others = (passage.other for passage in points.passages)
    if len(others) > 1:
        return others
    normal_slants = _is_steeper(sketch, points.name, (normal,), (others[0],))
    if normal_slants is None:
        normal_slants = _is_in_a_ladder(points, forks, layout)
    return [normal] if normal_slants else others


def _is_in_a_ladder(points: Points, forks: dict[str, Points], layout: Layout) -> bool:
    """Tells whether points are one of a row, each with its normal leg at the tip of the next and a track on the other.

    There the tracks stay level, and the ladder itself slants.
    """

    def reverses_into_section(own: Points) -> bool:
        return isinstance(layout.station.named[own.passages[1].other], Section)

    tip, normal = points.passages[0].one, points.passages[0].other
    goes_on = normal in forks and forks[normal].passages[0].one == points.name
    follows = tip in forks and forks[tip].passages[0].other == points.name and reverses_into_section(forks[tip])
    return (goes_on or follows) and reverses_into_section(points)


def _branches_of_diamond(piece: Points | Crossing, branching: set[Boundary], sketch: Sketch) -> tuple[str, ...]:
    """Returns the neighbours on the track that slants: the one into which more neighbours branch off.

    If all four do, as in a scissors crossover, both tracks slant.
    """
    first, second = ((passage.one, passage.other) for passage in piece.passages[:2])
    into_first, into_second = (sum((end, piece.name) in branching for end in ends) for ends in (first, second))
    if into_first == into_second == 2:
        return *first, *second
    first_slants = _is_steeper(sketch, piece.name, first, second)
    if first_slants is None:
        first_slants = into_first > into_second
    return first if first_slants else second


def _is_steeper(sketch: Sketch, name: str, some: tuple[str, ...], others: tuple[str, ...]) -> bool | None:
    """Tells whether the sketch has the legs to some neighbours steeper than to others, or None if they are alike."""

    def steepness(neighbours: tuple[str, ...]) -> float:
        directions = (bearing(sketch, name, neighbour) for neighbour in neighbours)
        return sum(abs(direction[1]) for direction in directions if direction)

    first, second = steepness(some), steepness(others)
    if max(first, second) > 1.3 * min(first, second) + 0.02:
        return first > second
    return None
