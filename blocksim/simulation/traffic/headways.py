"""Finds the least headway (Zugfolgezeit): how closely a train can follow its like without braking for a signal."""

from dataclasses import replace
from typing import NamedTuple

from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.run import TimetableRun
from blocksim.simulation.traffic.services import Call, Service
from blocksim.simulation.traffic.trains import ROUNDING, RecordedWait, RunningTrain


class Headway(NamedTuple):
    """The least interval between two like trains."""

    seconds: float
    limit: RecordedWait | None
    """The wait that a closer train would have."""


class _Hindered(Exception):
    """Ends a trial run as soon as the second train is given an authority late."""

    def __init__(self, late: float, wait: RecordedWait) -> None:
        self.late = late
        self.wait = wait


def least_headway(prepared: PreparedStation, sample: RunningTrain) -> Headway | None:
    """Returns the headway of trains like the sample, or None if they do not get through and out of the station.

    Two such trains are run. The second is put later by as much as its first late signal came late, until none does.
    """
    ahead = _like(sample)
    alone = _trial(prepared, [ahead]).go()
    if alone.stuck or not alone.trains[0].journey.leaves:
        return None
    late_anyway = {wait.authority: wait.late for wait in alone.trains[0].waits}

    def stop_if_hindered(train: RunningTrain) -> None:
        if train.row == 1 and train.waits:
            wait = train.waits[-1]
            late = wait.late - late_anyway.get(wait.authority, 0)
            if late > ROUNDING:
                raise _Hindered(late, wait)

    headway = Headway(0.0, None)
    for _ in range(50 + 2 * len(sample.journey.authorities)):  # Each signal seldom needs more than one correction.
        run = _trial(prepared, [ahead, replace(ahead, name="behind", time=headway.seconds)])
        run.on_grant = stop_if_hindered
        try:
            return None if run.go().stuck else headway
        except _Hindered as hindered:
            headway = Headway(round(headway.seconds + hindered.late, 2), hindered.wait)
    return None


def _trial(prepared: PreparedStation, services: list[Service]) -> TimetableRun:
    run = TimetableRun(prepared, services)
    run.engine.watch = False
    return run


def _like(sample: RunningTrain) -> Service:
    """Returns a service at the time 0 that stands at each call for as long as the sample does when it is on time."""
    stays = (max(stop.dwell, stop.until - sample.unchecked_at(stop.position)) for stop in sample.stops if stop.called)
    calls = tuple(Call(call.place, next(stays, 0.0)) if call.stops else call for call in sample.service.calls)
    return replace(sample.service, name="ahead", time=0.0, calls=calls, after=())
