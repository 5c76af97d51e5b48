"""Finds the way through a plan that a list of detectors describes."""

import heapq
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count, groupby
from typing import NamedTuple

from blocksim.formats.layouts.plan import Plan, Port


class Step(NamedTuple):
    """A piece of a way: the port by which the train leaves it, and how it lies."""

    exit: Port
    lie: str

    @property
    def position(self) -> str:
        """As the language writes it, such as `W1+`."""
        return self.exit.piece.name + self.lie


Way = tuple[Step, ...]


class NoWay(Exception):
    """Its text says where the list and the track part."""


def ways(plan: Plan, start: Port, end: Port, detectors: Sequence[str], positions: Collection[str]) -> list[Way]:
    """The way from one exit to another, and a second if it fits as well.

    Pieces that share a detector, or meet twice, can leave a choice. Then the way closest to `positions` wins.
    """
    wanted = [detector for detector, _ in groupby(detectors)]
    order = count()
    pending: list[tuple[int, int, int, Way]] = [(0, next(order), 0, ())]
    visits: Counter[tuple[Port, int]] = Counter()
    found: list[tuple[int, Way]] = []
    furthest = (0, start)
    while pending and len(found) < 2:
        misfits, _, met, way = heapq.heappop(pending)
        last = way[-1].exit if way else start
        visits[last, met] += 1
        if way and last == end and met == len(wanted):
            found.append((misfits, way))
        elif visits[last, met] <= 2:
            furthest = max(furthest, (met, last), key=lambda reached: reached[0])
            entry = plan.joins[last]
            while met < len(wanted) and wanted[met] in entry.piece.detectors:
                met += 1
            if met and wanted[met - 1] in entry.piece.detectors:
                for step in (Step(*onward) for onward in entry.onward()):
                    if step not in way:
                        misfit = bool(step.lie) and step.position not in positions
                        heapq.heappush(pending, (misfits + misfit, next(order), met, (*way, step)))
    if not found:
        met, last = furthest
        if met < len(wanted):
            raise NoWay(f"no track leads from {last.piece.name} to {wanted[met]}")
        raise NoWay(f"its path ends in {last.piece.name}, and not at {end}")
    return [way for misfits, way in found if misfits == found[0][0]]
