"""A station made ready for traffic."""

from functools import cache, cached_property
from itertools import permutations

from blocksim.base.diagnostics import Location
from blocksim.machine.core import Machine
from blocksim.simulation.engine.timing import Durations
from blocksim.simulation.traffic.dynamics import types_of
from blocksim.simulation.traffic.itineraries import Itineraries, Stretch
from blocksim.simulation.traffic.journey import Authority, Journey
from blocksim.simulation.traffic.measured_track import MeasuredTrack
from blocksim.simulation.traffic.motion import Motion
from blocksim.simulation.traffic.move_planner import REST, Goal, MovePlanner
from blocksim.simulation.traffic.operator_moves import NOBODY
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.step_cache import StepCache
from blocksim.station.conditions import Is
from blocksim.station.relays import Needle
from blocksim.station.steps import Step
from blocksim.station.track import End


class PreparedStation:
    """A machine with all that traffic works out about it. What is worked out once serves every run.

    The planner is made only when it is first needed, so one of these is cheap to make for reading a timetable.
    """

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.track = MeasuredTrack(machine)
        self.itineraries = Itineraries(self.track)
        self.types = types_of(machine.station)
        self.durations = Durations(machine)
        self.duration = cache(self.durations.of)
        """Returns how long an operator takes over a step."""
        self.operator = cache(self._operator)
        """Returns the post whose operator takes a step, or NOBODY."""
        self.free_runs: dict[tuple[object, ...], tuple[Motion, list[float]]] = {}
        """The runs with every signal clear that trains have worked out, each with its leads."""
        self._journeys: dict[tuple[object, ...], Journey] = {}
        self._setting_times: dict[int, float] = {}

    @cached_property
    def planner(self) -> MovePlanner:
        return MovePlanner(self.machine)

    @cached_property
    def step_cache(self) -> StepCache:
        return StepCache(self.machine, self.planner.masks)

    @cached_property
    def to_put_back(self) -> set[int]:
        """The variables that operators bring back to rest behind a train. Points and fields stay as they are."""
        variables = self.machine.variables
        movable = {variable for variable, meaning in variables.items() if meaning.kind in ("lever", "key", "latch")}
        return movable - self.planner.moves.points

    @cached_property
    def latches(self) -> set[int]:
        """Those of the variables to put back that stand for a lock, such as a key lock, and not for a lever or key."""
        return {variable for variable in self.to_put_back if self.machine.variables[variable].kind == "latch"}

    @cached_property
    def lever_mask(self) -> int:
        """The other variables to put back, as a mask."""
        return self.planner.masks.of(self.to_put_back - self.latches)

    @cached_property
    def pegs(self) -> dict[int, Is]:
        """For the variable of a commutator's other position, that in which it makes a needle show "train on line"."""
        machine, holds = self.machine, self.machine.logic.holds
        on_line = (machine.literal_of(needle.name, "train") for needle in machine.station.every(Needle))
        pegged = [literal for literal in on_line if not holds(literal, REST)]
        found = {}
        for name, lever in machine.station.levers.items() if pegged else ():
            for one, other in permutations(lever.positions, 2):
                if any(holds(literal, {machine.literal_of(name, other)}) for literal in pegged):
                    found[machine.literal_of(name, one)] = Is(name, other)
        return found

    def entries(self) -> list[str]:
        """Returns the line ends at which trains come in."""
        return [end.name for end in self.machine.station.every(End) if self.itineraries.entries(end.name)]

    def journey(self, service: Service) -> Journey:
        """Returns the journey of a row of the timetable, or raises InputError if there is no way."""
        via = [call.place for call in service.calls]
        key = (service.type, service.start, service.goal, *via)
        if key not in self._journeys:
            way = self.itineraries.between(service.start, via, service.goal, service.at)
            self._journeys[key] = self.journey_over(way, service.type, way[0].piece == service.start, service.at)
        return self._journeys[key]

    def journey_over(self, way: list[Stretch], train_type: str, standing: bool, at: Location) -> Journey:
        """Returns the journey of a type of train over a given itinerary."""
        return Journey(self.track, self.itineraries, self.types[train_type], way, standing, at)

    def setting_time(self, authority: Authority) -> float:
        """Returns how long the moves for an authority take from rest."""
        if authority.goal not in self._setting_times:
            steps = self.planner.from_rest(Goal.of(authority)).steps or ()
            self._setting_times[authority.goal] = sum(map(self._time_for, steps))
        return self._setting_times[authority.goal]

    def _time_for(self, step: Step) -> float:
        return self.durations.of_slow_part(step) if self.operator(step) == NOBODY else self.duration(step)

    def _operator(self, step: Step) -> str:
        return self.planner.moves.operator(step)
