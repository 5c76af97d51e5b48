"""A station made ready for traffic. What it has worked out once serves every run."""

from functools import cache

from blocksim.machine.core import Machine
from blocksim.simulation.engine.timing import Durations
from blocksim.simulation.traffic.dynamics import types_of
from blocksim.simulation.traffic.journey import Journey, Leg
from blocksim.simulation.traffic.motion import Motion
from blocksim.simulation.traffic.move_plans import Goal, Plans
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.step_cache import StepCache
from blocksim.simulation.traffic.train_ways import Track


class Plant:
    """`untidy` are the variables that operators bring back to rest. Points and fields stay as they are."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.track, self.types = Track(machine), types_of(machine.station)
        self.durations, self.plans = Durations(machine), Plans(machine)
        self.step_cache = StepCache(self.plans)
        self.duration = cache(self.durations.of)
        self.operator = cache(self.plans.moves.operator)
        points = self.plans.moves.points
        self.untidy = {v for v, m in machine.variables.items() if m.kind in ("lever", "key", "latch")} - points
        self.latches = {v for v in self.untidy if machine.variables[v].kind == "latch"}
        self.levers = self.plans.mask(self.untidy - self.latches)
        self._journeys: dict[tuple[object, ...], Journey] = {}
        self.free_runs: dict[tuple[object, ...], tuple[Motion, list[float]]] = {}
        self._setting: dict[int, float] = {}

    def journey(self, service: Service) -> Journey:
        via = [call.place for call in service.calls]
        if (key := (service.type, service.start, service.goal, *via)) not in self._journeys:
            way = self.track.way(service.start, via, service.goal, service.at)
            standing = way[0].piece == service.start
            self._journeys[key] = Journey(self.track, self.types[service.type], way, standing, service.at)
        return self._journeys[key]

    def setting_time(self, leg: Leg) -> float:
        """How long the moves for a leg take from rest."""
        if leg.goal not in self._setting:
            steps = self.plans.from_rest(Goal(leg.goal, leg.signal)).steps or ()
            self._setting[leg.goal] = sum(
                self.duration(s) if self.operator(s) else self.durations.of_slow_part(s) for s in steps
            )
        return self._setting[leg.goal]
