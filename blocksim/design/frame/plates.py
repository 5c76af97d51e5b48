"""The plates of the levers. Each gives the levers to pull first (the leads), in an order that works."""

from collections.abc import Iterator
from typing import NamedTuple

from blocksim.design.frame.levers import MAX_LEVERS, Frame, FrameLever
from blocksim.design.frame.working import Working
from blocksim.station.steps import Step

MOST_CHOICES = 4
"""A plate has room for so many sets of leads."""
_RANKS = {"black": 0, "brown": 1, "blue": 2, "green": 3}
"""Where the locks leave it open, points are pulled first, then gates, bolts and routes, and signals last."""


class Plate(NamedTuple):
    """The plate of one position of a lever."""

    lever: FrameLever
    position: str
    leads: tuple[tuple[Step, ...], ...]
    """The steps that free it from rest, for each way in which it can be freed. With none, only a train can free it."""
    has_more: bool
    """Whether there are further ways."""


def plates_of(frame: Frame) -> list[Plate]:
    working, plates = Working(frame), []
    for lever in frame.levers.values():
        for position in lever.positions[1:]:
            found = _leads(frame, working, frame.variables[lever.name, position])
            leads = sorted(dict.fromkeys(found), key=len)
            plates.append(Plate(lever, position, tuple(leads[:MOST_CHOICES]), len(leads) > MOST_CHOICES))
    return plates


def _leads(frame: Frame, working: Working, pulled: int) -> Iterator[tuple[Step, ...]]:
    """Yields the steps before the pull, for each least set of levers with which it can be reversed."""
    logic, goal, has_any = frame.machine.logic, pulled, False
    for _ in range(MOST_CHOICES + 1):
        if not working.may_hold(goal):
            break
        levers = working.nearest_levers([goal], working.rest)
        if (steps := _up_to_the_pull(frame, working, logic.all(levers), pulled)) is not None:
            has_any = True
            yield steps
        goal = logic.all([goal, -logic.all(literal for literal in levers if literal > 0)])
    if not has_any and (steps := _up_to_the_pull(frame, working, pulled, pulled)) is not None:
        yield steps


def _up_to_the_pull(frame: Frame, working: Working, goal: int, pulled: int) -> tuple[Step, ...] | None:
    def usual_order(step: Step) -> int:
        lever = frame.levers.get(step.part)
        return _RANKS.get(lever.colour, len(_RANKS)) * 10 * MAX_LEVERS + lever.place if lever else 0

    rest = working.rest
    steps = working.plan(goal, rest)
    if steps is None:
        return None
    steps = working.up_to(pulled, rest, working.shortened(goal, rest, steps))
    return tuple(working.up_to(pulled, rest, working.in_order(pulled, rest, steps, usual_order))[:-1])
