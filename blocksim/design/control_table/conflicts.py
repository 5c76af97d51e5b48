"""Which runs must be kept apart, and why."""

from collections import defaultdict
from collections.abc import Iterable

from blocksim.design.control_table.rows import Run
from blocksim.station.movements import Movements
from blocksim.station.track import Boundary

Conflicts = dict[Run, dict[Run, str]]
"""For each run, the others that it cannot go with, and the hazard between them."""


def conflicts_of(movements: Movements, runs: Iterable[Run]) -> Conflicts:
    """But for those that only need the same lever in different positions. The gravest hazard is named."""
    found: Conflicts = {run: {} for run in runs}
    crossing: dict[Boundary, list[Run]] = defaultdict(list)
    entering: dict[str, list[Run]] = defaultdict(list)
    for run in found:
        for boundary in run.leg.boundaries:
            crossing[boundary].append(run)
            entering[boundary[1]].append(run)

    def over(boundaries: Iterable[Boundary]) -> list[Run]:
        return [other for boundary in boundaries for other in crossing.get(boundary, ())]

    def rivals(boundaries: Iterable[Boundary]) -> list[Run]:
        return over(rival for boundary in boundaries for rival in movements.rivals[boundary])

    for hazard in ("flank", "overlap", "head-on", "conflict"):
        for run, own in found.items():
            if hazard == "flank":
                others = over(run.stops) + [other for piece in run.space for other in entering[piece]]
            elif hazard == "overlap":
                others = [other for other in rivals(run.overlap) if other.place != run.overlap[0]]
            elif hazard == "head-on":
                others = [other for other in over(run.against) if not other.signal.shunt]
                others += [other for piece in run.zone for other in entering[piece] if other.place[0] not in run.pieces]
            else:
                others = over(run.leg.boundaries) + rivals(run.leg.boundaries)
            for other in dict.fromkeys(others):
                if other is not run and not (run.given and run.given is other.given):
                    own[other] = found[other][run] = hazard
    return found
