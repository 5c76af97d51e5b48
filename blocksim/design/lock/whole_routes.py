"""Routes that are released as a whole (Gesamtauflösung), once the train has arrived.

Unlike sectional release, this does without a track circuit where there is none. The operator looks instead.
"""

from collections.abc import Iterator

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.lock.detection import is_detected
from blocksim.design.lock.statements import ROUTE_HOLDING, TRACK_LOCKING, held
from blocksim.station.apparatus import Stated
from blocksim.station.conditions import Condition, Is
from blocksim.station.pulls import lever_of
from blocksim.station.track import APPROACHED, Points, Section


def train_in(table: ControlTable, name: str) -> Is:
    """Returns the best that can be known of a train in a piece or section: by its track circuit, or by looking."""
    return Is(table.circuit(name), "occupied") if is_detected(table.station, name) else Is(name, APPROACHED)


def route_holding(table: ControlTable, row: ControlRow) -> Iterator[Stated]:
    """Yields what keeps a route set until its train is wholly in the last section, and off any undetected points."""
    station, pieces = table.station, list(row.pieces)
    last = table.circuit(pieces[-1])
    while pieces and table.circuit(pieces[-1]) == last:
        if not is_detected(station, last) and not isinstance(station.named[pieces[-1]], Section):
            break
        pieces.pop()
    return held(station, row.is_set, [train_in(table, piece) for piece in pieces], ROUTE_HOLDING)


def points_holding(table: ControlTable) -> Iterator[Stated]:
    """Yields what keeps each lever of points from moving under a train."""
    under: dict[str, list[Condition]] = {}
    for points in table.station.every(Points):
        if points.passages:
            under.setdefault(lever_of(points), []).append(train_in(table, points.name))
    for lever, terms in under.items():
        yield from held(table.station, Is(lever, ""), terms, TRACK_LOCKING)
