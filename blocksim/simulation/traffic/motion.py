"""A train's run as phases of constant acceleration, up to the signal that it may not pass."""

from bisect import bisect_left, bisect_right
from math import inf, sqrt
from operator import itemgetter
from typing import NamedTuple

from blocksim.simulation.traffic.dynamics import KOREF, next_step, speed_step
from blocksim.simulation.traffic.journey import Journey

_TINY = 1e-6
_TIME, _POSITION = itemgetter(0), itemgetter(1)


class Stalls(Exception):
    """The train comes to a stand by itself, in the piece named."""


class Stop(NamedTuple):
    position: float
    dwell: float = 0.0
    until: float = -inf
    called: bool = False


class Phase(NamedTuple):
    time: float
    position: float
    speed: float
    acceleration: float = 0.0

    def at(self, time: float) -> "Phase":
        lapse = time - self.time
        speed = max(0.0, self.speed + self.acceleration * lapse)
        return Phase(time, self.position + (self.speed + speed) / 2 * lapse, speed)


class Motion:
    """`bound` is when the train first loses time for want of the next signal. The last phase only marks the end."""

    def __init__(self, journey: Journey, stops: list[Stop], start: Phase) -> None:
        self.journey, self.stops = journey, stops
        self.phases = [start]
        self.bound = start.time

    def extend(self, now: float, authority: float) -> None:
        """From now on the train may run as far as `authority`."""
        state = self.at(max(now, self.bound))
        del self.phases[bisect_left(self.phases, state.time, key=_TIME) :]
        self.bound = self._drive(state, authority, self.phases)

    def cut(self, now: float, authority: float) -> None:
        """The authority is shortened, so the train brakes as hard as it must. A stop that it is making is kept."""
        state = self.at(max(now, self.phases[0].time))
        if not state.speed:
            state = max((p for p in (state, *self.phases) if p.position == state.position), key=_TIME)
        del self.phases[bisect_left(self.phases, state.time, key=_TIME) :]
        self.bound = self._drive(state, authority, self.phases)

    def next_arrival(self, time: float) -> float:
        """When the train would reach its next stop or the end, if all signals were clear from that time on."""
        state, phases = self.at(time), list[Phase]()
        ahead = next((stop.position for stop in self.stops if stop.position > state.position + _TINY), inf)
        # Trains of a kind are mostly checked at the same places.
        if (key := (round(state.position, 4), round(state.speed, 5), ahead)) not in self.journey.running_times:
            self._drive(state, ahead, phases, halt=False)
            self.journey.running_times[key] = phases[-1].time - time
        return time + self.journey.running_times[key]

    def at(self, time: float) -> Phase:
        index = max(0, bisect_right(self.phases, time, key=_TIME) - 1)
        return self.phases[index].at(time)

    def reaches(self, position: float) -> float:
        """When the head first gets there, as far as its authority tells."""
        index = bisect_left(self.phases, position - _TINY, key=_POSITION)
        if index == len(self.phases):
            return inf
        if not index:
            return self.phases[0].time
        time, start, speed, acceleration = self.phases[index - 1]
        reached = sqrt(max(0.0, speed**2 + 2 * acceleration * (position - start)))
        return min(self.phases[index].time, time + 2 * (position - start) / max(speed + reached, _TINY))

    def _drive(self, state: Phase, authority: float, phases: list[Phase], halt: bool = True) -> float:
        journey, train = self.journey, self.journey.train
        time, position, speed, _ = state
        braking, bound, last = train.braking, inf, min(authority, journey.finish)
        stops = [stop for stop in self.stops if position + _TINY < stop.position <= authority][::-1]
        index = 0
        while position < last - _TINY:
            index = bisect_right(journey.segment_ends, position + _TINY, index)
            end, limit, gradient, own = journey.segments[index]
            own = min(own, stops[-1].position if stops else inf)
            target = min(own, authority)
            room, slack = min(end, last, target) - position, 2 * braking * (target - position) - speed**2
            if slack < 1e-4:
                acceleration, distance = -(speed**2) / (2 * (target - position)), room
                bound = min(bound, time if authority < own else inf)
            else:
                goal, surplus = next_step(train, speed, gradient, limit)
                acceleration, distance = surplus / KOREF, room
                if surplus:
                    distance = min(distance, speed_step(speed, goal, surplus)[1])
                if acceleration + braking > 0:
                    distance = min(distance, slack / (2 * (acceleration + braking)))
            reached = sqrt(max(0.0, speed**2 + 2 * acceleration * distance))
            if speed + reached < _TINY:
                raise Stalls(journey.piece_at(position))
            phases.append(Phase(time, position, speed, acceleration))
            time += 2 * distance / (speed + reached)
            position, speed = position + distance, reached
            if position > target - _TINY:
                position, speed = target, 0.0
            if stops and position >= stops[-1].position and halt:
                stop = stops.pop()
                phases.append(Phase(time, position, 0.0))
                time = max(time + stop.dwell, stop.until)
        phases.append(Phase(time, position, speed if position < authority else 0.0))
        return min(bound, time)
