"""One train of a run: when it needs each signal, and what kept it waiting."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

import networkx as nx

from blocksim.base.diagnostics import NOWHERE, Diagnostic, InputError, Location
from blocksim.simulation.traffic.dynamics import balancing_speed
from blocksim.simulation.traffic.journey import Journey
from blocksim.simulation.traffic.motion import Motion, Phase, Stalls, Stop
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.services import Service


class Cause(NamedTuple):
    """Why a train cannot have its next leg. `trains` are those that it waits for."""

    kind: Literal["section", "lock", "handlings", "connection"]
    text: str
    trains: tuple[str, ...] = ()
    at: Location = NOWHERE

    def __str__(self) -> str:
        return self.text + f" (train {', '.join(self.trains)})" * bool(self.trains)


AT_WORK = Cause("handlings", "the moves take their time")


class Wait(NamedTuple):
    """The leg was given `late` by so much, which `lost` the train so much by its next stop."""

    leg: int
    place: str
    late: float
    lost: float
    cause: Cause


@dataclass
class Blocking:
    """The time for which a stretch is kept for a train (Sperrzeit)."""

    start: float
    end: float = inf


class Train:
    """`leg` and `mark` are the next to come. `leads` say how long before it is needed each leg is asked for."""

    def __init__(
        self,
        plant: Plant,
        service: Service,
        name: str,
        row: int,
        round_: int,
        now: float,
        journey: Journey | None = None,
        at_once: bool = False,
    ) -> None:
        """A train that comes `at_once` is not seen braking for the line end."""
        self.service, self.name, self.row, self.round = service, name, row, round_
        journey = self.journey = journey or plant.journey(service)
        self.stops = self._stops()
        first = journey.segments[0]
        speed = min(first.limit, balancing_speed(journey.train, first.gradient) or inf)
        approach = speed / (2 * journey.train.braking) * (not journey.standing and not at_once)
        self.start = Phase(0, journey.ends[0], 0) if journey.standing else Phase(0, -speed * approach, speed)
        self.due = now + approach if service.time is None else service.time
        self.leads = self._run_freely(plant, approach)
        if service.time is None:
            self.due += self.leads[0] - plant.durations.of_kind["notice"]
            self._run_freely(plant, approach)
        self.motion = Motion(journey, self.stops, self.start)
        self.leg = self.mark = self.passed = self.stamp = 0
        self.reach = -inf
        self.waits: list[Wait] = []
        self.blockings: dict[int, Blocking] = {}
        self.finished: float | None = None
        self.cause, self._since, self._causes = AT_WORK, now, Counter[Cause]()

    def _stops(self) -> list[Stop]:
        journey, calls = self.journey, list(self.service.calls)
        ends = [*journey.turns, *[journey.finish] * (not journey.leaves)]
        stops = {position: Stop(position) for position in ends}
        for stretch, end in zip(journey.way, journey.ends, strict=True):
            if calls and calls[0].place == stretch.piece and not stretch.turned and (call := calls.pop(0)).stops:
                stops[end] = Stop(end, call.dwell or 0.0, call.until, True)
        return sorted(stops.values())

    def _run_freely(self, plant: Plant, approach: float) -> list[float]:
        """Work out the run with every signal clear, and from that the leads."""
        self.start = self.start._replace(time=self.due - approach)
        # Unless it has times to keep, it runs like any other with the same stops, only earlier or later.
        stops = [stop._replace(until=stop.until - self.start.time) for stop in self.stops]
        if (key := (self.journey, self.start[1:], *stops)) not in plant.free_runs:
            plant.free_runs[key] = self._drive_freely(plant, Motion(self.journey, stops, self.start._replace(time=0)))
        self._free, leads = plant.free_runs[key]
        self._free_from = self.start.time
        return leads

    def _drive_freely(self, plant: Plant, free: Motion) -> tuple[Motion, list[float]]:
        legs, notice, needs = self.journey.legs, plant.durations.of_kind["notice"], []
        for leg in legs:
            needs.append(free.bound)
            try:
                free.extend(-inf, leg.end)
            except Stalls as stall:
                message = f"train {self.name} comes to a stand in {stall} and cannot start again"
                hint = "it needs more effort, or less mass"
                hint = hint if self.journey.train.effort else "its type has no effort and mass, so it only rolls"
                raise InputError(Diagnostic("stalls", message, self.service.at, hint)) from None
        leads, latest = [], inf
        for leg, need in zip(reversed(legs), reversed(needs), strict=True):
            latest = min(latest, need - notice) - plant.setting_time(leg)
            leads.append(need - latest)
        return free, leads[::-1]

    @property
    def need(self) -> float:
        """When the train begins to lose time unless it has its next leg."""
        return self.motion.bound

    @property
    def precedence(self) -> tuple[float, ...]:
        return self.service.rank, round(self.need, 1), self.row

    def unchecked_at(self, position: float) -> float:
        """When it would get there with every signal clear."""
        return self._free_from + self._free.reaches(position)

    @property
    def planned(self) -> float:
        return self.unchecked_at(self.journey.finish)

    @property
    def delay(self) -> float:
        return max(0.0, round((self.finished or self.planned) - self.planned, 1))

    @property
    def worst(self) -> Wait | None:
        return max(self.waits, key=lambda wait: wait.lost, default=None)

    @property
    def head(self) -> int:
        """The index of the stretch that the engine has its head in."""
        return sum(mark.step.startswith(("enter", "advance", "turn")) for mark in self.journey.marks[: self.mark]) - 1

    def skip(self, steps: int) -> None:
        """So many of its steps have been taken."""
        marks = self.journey.marks
        self.mark = [0, *(number + 1 for number, mark in enumerate(marks) if mark.step)][steps]
        self.passed = sum(len(mark.past) for mark in marks[: self.mark])

    def divert(self, service: Service, journey: Journey) -> None:
        """The new journey is the same as far as the train has come."""
        taken = sum(bool(mark.step) for mark in self.journey.marks[: self.mark])
        self.service, self.journey = service, journey
        self.skip(taken)
        self.stops, self.leads = self._stops(), [self.leads[-1]] * len(journey.legs)
        self.motion.journey, self.motion.stops = journey, self.stops

    def take_over(self, other: "Train") -> None:
        """It is the other train, found again elsewhere."""
        self.due, self.waits, self.row, self.round = other.due, other.waits, other.row, other.round

    def brake_for(self, now: float, authority: float) -> None:
        """Raises Stalls."""
        if self.mark or self.leg:
            self.motion.cut(now, authority)
        else:
            self.motion = Motion(self.journey, self.stops, self.start)

    def held_by(self, cause: Cause, now: float) -> None:
        if cause != self.cause:
            if self.cause != AT_WORK:
                self._causes[self.cause] += round((now - self._since) * 100)
            self.cause, self._since = cause, now

    def grant(self, now: float) -> None:
        """The next leg is set. A wait is put down to what held the train longest. Raises Stalls."""
        leg, motion, late = self.journey.legs[self.leg], self.motion, now - self.need
        if late > 0.02 and self.service.time is None and not self.leg:
            self.due += late  # It had no time to keep.
            self._free_from += late
        elif late > 0.02:
            lost = motion.next_arrival(now) - motion.next_arrival(self.need) if self.leg else late
            cause = next(iter((+self._causes).most_common(1)), (AT_WORK,))[0]
            self.waits.append(Wait(self.leg, leg.name, late, lost, cause))
        if not self.leg and not self.mark:
            self.motion = Motion(self.journey, self.stops, self.start._replace(time=max(now, self.start.time)))
        self.motion.extend(now, leg.end)
        self._causes.clear()
        self.leg += 1


def waiting_ring(trains: Iterable[Train]) -> set[str]:
    """The names of some of the trains that wait for each other, if any do."""
    waits: nx.DiGraph[str] = nx.DiGraph()
    waits.add_edges_from((train.name, other) for train in trains for other in train.cause.trains)
    try:
        return {name for name, *_ in nx.find_cycle(waits)}
    except nx.NetworkXNoCycle:
        return set()
