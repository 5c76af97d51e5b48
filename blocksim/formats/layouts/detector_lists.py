"""Finds the way through a plan that a list of detectors describes."""

from collections.abc import Collection, Sequence
from itertools import groupby, islice

from blocksim.formats.layouts.plan import Port, TrackPlan, exit_of
from blocksim.station.conditions import Is
from blocksim.station.ways import Leg, Way, cheapest_ways

_Progress = tuple[Port, int]
"""The port by which a train leaves a piece, and how many detectors of the list it has met by then."""


class OffTheTrack(Exception):
    """The error for a route that the track does not allow. Its text says where the two part."""


def ways_over(
    plan: TrackPlan, start: Port, end: Port, detectors: Sequence[str], lies: Collection[Is]
) -> list[list[Leg[Port]]]:
    """Returns the legs of the way from one port to another over the detectors, and of a second if that fits as well.

    Pieces that share a detector, or meet twice, can leave a choice. Then the way that is closest to `lies` wins.
    Raises OffTheTrack if there is none.
    """
    wanted = [detector for detector, _ in groupby(detectors)]
    locked = {(lie.part, lie.state) for lie in lies}
    reached: list[_Progress] = []

    def onward(here: _Progress) -> list[Leg[_Progress]]:
        reached.append(here)
        port, met = here
        watching = plan.joins[port].piece.detectors
        while met < len(wanted) and wanted[met] in watching:
            met += 1
        if not met or wanted[met - 1] not in watching:
            return []
        return [Leg(here, leg.position, (exit_of(leg), met)) for leg in plan.legs(port)]

    def is_new(way: Way[_Progress]) -> bool:
        """Tells whether the last leg differs from all before it in its exit or its position."""
        assert way.exit
        earlier = zip(way.boundaries[1:], way.positions, strict=False)
        last = (way.exit[0], way.positions[-1])
        return all((port, position) != last for (port, _), position in earlier)

    def misfits(way: Way[_Progress]) -> tuple[int]:
        legs = zip(way.boundaries, way.positions, strict=True)
        needed = ((plan.joins[port].piece.name, position) for (port, _), position in legs if position)
        return (sum(1 for lie in needed if lie not in locked),)

    goal = (end, len(wanted))
    ways = cheapest_ways([(start, 0)], onward, lambda way: way.exit == goal, misfits, most_visits=2, allows=is_new)
    found = list(islice(ways, 2))
    if not found:
        last, met = max(reached, key=lambda progress: progress[1])
        if met < len(wanted):
            raise OffTheTrack(f"no track leads from {last.piece.name} to {wanted[met]}")
        raise OffTheTrack(f"its path ends in {last.piece.name}, and not at {end}")
    return [_without_progress(way, end) for way in found if misfits(way) == misfits(found[0])]


def _without_progress(way: Way[_Progress], end: Port) -> list[Leg[Port]]:
    return Way(tuple(port for port, _ in way.boundaries), way.positions, end).legs
