"""What is asked of the railway: a row of the timetable for each train."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from blocksim.base.diagnostics import NOWHERE, Location


class Call(NamedTuple):
    """A place on the way. The train stops there for `dwell`, or until a time, if either is given."""

    place: str
    dwell: float | None = None
    until: float = -inf

    @property
    def stops(self) -> bool:
        return self.dwell is not None or self.until > -inf


@dataclass(frozen=True)
class Service:
    """Without a `time` it runs as soon as it can, in every round. It starts when those in `after` have arrived."""

    name: str
    type: str
    start: str
    goal: str
    time: float | None = None
    calls: tuple[Call, ...] = ()
    after: tuple[str, ...] = ()
    at: Location = NOWHERE
    rank: float = inf

    @property
    def pattern(self) -> tuple[object, ...]:
        return (self.type, self.start, self.goal, *((call.place, call.stops) for call in self.calls))
