"""What is asked of the railway: a row of the timetable for each train. Times are seconds from the first midnight."""

from collections.abc import Container
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from blocksim.base.diagnostics import NOWHERE, Location

HOUR = 3600
DAY = 24 * HOUR


class Call(NamedTuple):
    """A place that a train must run through, and where it may have to stop."""

    place: str
    dwell: float | None = None
    """For how many seconds the train stops there, if that is given."""
    until: float = -inf
    """The time before which it does not start again, if that is given."""

    @property
    def stops(self) -> bool:
        return self.dwell is not None or self.until > -inf


@dataclass(frozen=True)
class Service:
    """One row of a timetable."""

    name: str
    type: str
    """The name of one of the station's types of train."""
    start: str
    goal: str
    time: float | None = None
    """When the train starts. Without a time it runs as soon as it can, once in every round."""
    calls: tuple[Call, ...] = ()
    after: tuple[str, ...] = ()
    """The names of the trains that must have arrived before this one starts."""
    at: Location = NOWHERE
    rank: float = inf
    """Of trains that wait for the same track, the one of lowest rank goes first."""

    @property
    def pattern(self) -> tuple[object, ...]:
        """A value that is equal for trains of one type that take the same way and stop at the same places."""
        return (self.type, self.start, self.goal, *((call.place, call.stops) for call in self.calls))

    def waiting_only_for(self, names: Container[str]) -> "Service":
        """Returns the same row for a timetable that has only the trains of these names."""
        return replace(self, after=tuple(name for name in self.after if name in names))
