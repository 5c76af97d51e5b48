"""A train's run as phases of constant acceleration, up to the signal that it may not pass."""

from bisect import bisect_left, bisect_right
from math import inf, sqrt
from operator import attrgetter
from typing import NamedTuple

from blocksim.simulation.traffic.dynamics import KOREF, next_speed_step, speed_step
from blocksim.simulation.traffic.journey import Journey

_TINY = 1e-6
"""Positions and speeds that differ by less are taken to be equal."""
_TIME = attrgetter("time")
_POSITION = attrgetter("position")


class Stalls(Exception):
    """The train comes to a stand by itself. The argument names the piece, or says it all in a sentence."""


class StoppingPoint(NamedTuple):
    """A position at which a train stops whatever the signals show."""

    position: float
    dwell: float = 0.0
    until: float = -inf
    called: bool = False
    """Whether the timetable asks for the stop. Otherwise the train turns round there, or ends its journey."""


class Phase(NamedTuple):
    """How a train moves from a time on, until its next phase begins."""

    time: float
    position: float
    speed: float
    acceleration: float = 0.0

    def at(self, time: float) -> "Phase":
        """Returns the position and speed at a later time within the phase."""
        lapse = time - self.time
        speed = max(0.0, self.speed + self.acceleration * lapse)
        return Phase(time, self.position + (self.speed + speed) / 2 * lapse, speed)


class Motion:
    """How one train has moved, and how it will move unless it is allowed further."""

    def __init__(self, journey: Journey, stops: list[StoppingPoint], start: Phase) -> None:
        self.journey = journey
        self.stops = stops
        self.phases = [start]
        """In the order of time. The last one only marks the end."""
        self.unchecked_until = start.time
        """When the train first loses time for want of the next signal."""

    def extend(self, now: float, authority: float) -> None:
        """Lets the train run as far as the position `authority`, from now on. Raises Stalls."""
        self._drive_anew(self.at(max(now, self.unchecked_until)), authority)

    def cut(self, now: float, authority: float) -> None:
        """Shortens the authority, so the train brakes as hard as it must. A stop that it is making is kept."""
        state = self.at(max(now, self.phases[0].time))
        if not state.speed:
            state = max((phase for phase in (state, *self.phases) if phase.position == state.position), key=_TIME)
        self._drive_anew(state, authority)

    def next_arrival(self, time: float) -> float:
        """Returns when the train would reach its next stop or the end, if all signals were clear from that time on."""
        state = self.at(time)
        ahead = next((stop.position for stop in self.stops if stop.position > state.position + _TINY), inf)
        known = self.journey.running_times  # Trains of a kind are mostly checked at the same places.
        key = (round(state.position, 4), round(state.speed, 5), ahead)
        if key not in known:
            phases: list[Phase] = []
            self._drive(state, ahead, phases, dwelling=False)
            known[key] = phases[-1].time - time
        return time + known[key]

    def at(self, time: float) -> Phase:
        """Returns the position and speed at a time."""
        index = max(0, bisect_right(self.phases, time, key=_TIME) - 1)
        return self.phases[index].at(time)

    def reaches(self, position: float) -> float:
        """Returns when the head first gets to a position, or infinity if that is beyond its authority."""
        index = bisect_left(self.phases, position - _TINY, key=_POSITION)
        if index == len(self.phases):
            return inf
        if index == 0:
            return self.phases[0].time
        time, start, speed, acceleration = self.phases[index - 1]
        speed_there = sqrt(max(0.0, speed**2 + 2 * acceleration * (position - start)))
        return min(self.phases[index].time, time + 2 * (position - start) / max(speed + speed_there, _TINY))

    def _drive_anew(self, state: Phase, authority: float) -> None:
        del self.phases[bisect_left(self.phases, state.time, key=_TIME) :]
        self.unchecked_until = self._drive(state, authority, self.phases)

    def _drive(self, state: Phase, authority: float, phases: list[Phase], dwelling: bool = True) -> float:
        """Adds the phases from a state up to the authority, and returns when the train begins to brake for that.

        The train always has a *target*, at which it must be able to stop: the authority, its next stopping point, or
        the position that brings it down to a lower limit in time. It runs under power until it meets the braking curve
        for that target, and then follows the curve. Without `dwelling` it spends no time at its stops.
        """
        journey, braking = self.journey, self.journey.train.braking
        time, position, speed, _ = state
        last = min(authority, journey.finish)
        stops_to_come = [stop for stop in reversed(self.stops) if position + _TINY < stop.position <= authority]
        checked = inf
        index = 0
        while position < last - _TINY:
            index = bisect_right(journey.zone_ends, position + _TINY, index)
            zone_end, limit, gradient, own_target = journey.zones[index]
            if stops_to_come:
                own_target = min(own_target, stops_to_come[-1].position)
            target = min(own_target, authority)
            distance = min(zone_end, last, target) - position
            slack = 2 * braking * (target - position) - speed**2  # How far the speed squared is below the curve.
            if slack < 1e-4:
                acceleration = -(speed**2) / (2 * (target - position))
                if authority < own_target:
                    checked = min(checked, time)
            else:
                acceleration, distance = self._under_power(speed, gradient, limit, slack, distance)
            speed_then = sqrt(max(0.0, speed**2 + 2 * acceleration * distance))
            if speed + speed_then < _TINY:
                raise Stalls(journey.piece_at(position))
            phases.append(Phase(time, position, speed, acceleration))
            time += 2 * distance / (speed + speed_then)
            position += distance
            speed = speed_then
            if position > target - _TINY:
                position, speed = target, 0.0
            if dwelling and stops_to_come and position >= stops_to_come[-1].position:
                stop = stops_to_come.pop()
                phases.append(Phase(time, position, 0.0))
                time = max(time + stop.dwell, stop.until)
        phases.append(Phase(time, position, speed if position < authority else 0.0))
        return min(checked, time)

    def _under_power(
        self, speed: float, gradient: float, limit: float, slack: float, room: float
    ) -> tuple[float, float]:
        """Returns the acceleration and length of a phase, which ends with the speed step, the room, or at the curve."""
        train = self.journey.train
        goal, surplus = next_speed_step(train, speed, gradient, limit)
        acceleration = surplus / KOREF
        if surplus:
            room = min(room, speed_step(speed, goal, surplus)[1])
        if acceleration + train.braking > 0:
            room = min(room, slack / (2 * (acceleration + train.braking)))
        return acceleration, room
