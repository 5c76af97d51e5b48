"""Finds for each way from a signal how the levers must stand, and in which order an operator pulls them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import NeverSettles, settle
from blocksim.simulation.traffic.move_planner import Goal, MovePlanner
from blocksim.simulation.traffic.signal_choices import SignalChoice, choices_of
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, Slow
from blocksim.station.pulls import lever_of
from blocksim.station.steps import THROWS, Step
from blocksim.station.track import Points, Route, Signal


class WayPlan(NamedTuple):
    """What it takes to clear a signal for one of its ways."""

    signal: Signal
    choice: SignalChoice
    points: tuple[Is, ...]
    """The positions of the levers of points. They are thrown first, in any order that the locks allow."""
    freeing: tuple[tuple[Is, Is], ...]
    """For such a position, that of a lever which must be out of the way while the points are thrown."""
    pulls: tuple[Is, ...]
    """The positions of all other levers, in their order."""


def plan_ways(station: Station) -> Iterator[WayPlan]:
    """Yields the plan of each way that levers alone can set from rest. One that takes block instruments has none."""
    at_once = replace(station, gear=tuple(line for line in station.gear if not isinstance(line, Slow)))
    planner = _Planner(compile_station(at_once, assumptions=False, rules=False))
    for signal in station.every(Signal):
        if not signal.fixed and not signal.announces:
            routes = [route for route in station.every(Route) if route.signal == signal.name]
            for choice in choices_of(planner.machine, signal, routes):
                if choice.names and (plan := planner.plan(signal, choice)):
                    yield plan


class _Planner:
    """Plans from rest, and then tries out which levers must also stand as they do at rest."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._moves = MovePlanner(machine)
        self._engine = Engine(machine, watch=False)
        station = machine.station
        self._of_points = dict.fromkeys(lever_of(points) for points in station.every(Points))
        self._bolts: dict[str, list[Is]] = {lever: [] for lever in self._of_points}
        """For the lever of points, the positions of other levers that hold it."""
        for lock in station.fitted(FacingLock):
            for name in lock.points:
                self._bolts[lever_of(station.part(name, Points))].append(lock.bolted)
        of_routes_and_signals = {part.name for part in (*station.every(Route), *station.every(Signal))}
        for name, lever in station.levers.items():
            if name not in self._of_points and name not in of_routes_and_signals and len(lever.positions) == 1:
                self._note_what_it_holds(name)

    def _note_what_it_holds(self, name: str) -> None:
        """Takes a lever for a bolt if it can be pulled at rest, clears no signal, and then holds points both ways."""
        machine, pulled = self.machine, self.machine.literal_of(name, "reversed")
        if not self._runs([Step("reverse", name)], set()) or self._any_signal_is_clear():
            return
        for lever in self._of_points:
            actions = [*machine.steps.get(Step("reverse", lever), ()), *machine.steps[Step("restore", lever)]]
            if all(machine.logic.given(action.guard, [pulled]) == FALSE for action in actions):
                self._bolts[lever].append(Is(name, "reversed"))

    def _any_signal_is_clear(self) -> bool:
        signals = self.machine.station.every(Signal)
        return any(self._holds(self.machine.literal_of(signal.name, "clear")) for signal in signals)

    def plan(self, signal: Signal, choice: SignalChoice) -> WayPlan | None:
        machine = self.machine
        clear = machine.literal_of(signal.name, "clear")
        goal = machine.logic.all([machine.literal_of(signal.name, choice.aspect or "clear"), choice.needs])
        moves = self._moves.from_rest(Goal(goal, clear)).steps
        if moves is None or any(step.verb not in (*THROWS, "drop") for step in moves):
            return None
        steps = list(moves)
        last = {step.part: Is(step.part, step.position) for step in steps if step.verb != "drop"}
        in_order = sorted(last.values(), key=lambda position: _last_index(steps, position.part))
        points = [position for position in in_order if position.part in self._of_points]
        points += [Is(lever, "normal") for lever in self._needed_normal(steps, goal) if lever not in last]
        pulls = [position for position in in_order if position.part not in self._of_points]
        freeing = [(position, _out(bolted)) for position in points for bolted in self._bolts[position.part]]
        # A bolt that is in at rest is not in the plan, unless that throws its points. It has to go in again.
        in_at_rest = (
            bolted for position in points for bolted in self._bolts[position.part] if bolted.state == "normal"
        )
        pulls = list(dict.fromkeys([*in_at_rest, *pulls]))
        return WayPlan(signal, choice, tuple(points), tuple(dict.fromkeys(freeing)), tuple(pulls))

    def _needed_normal(self, steps: list[Step], goal: int) -> Iterator[str]:
        """Yields the levers of points with which the steps do not reach the goal, if they stand otherwise at first."""
        machine = self.machine
        guards = [action.guard for step in steps for action in machine.steps[step]]
        self._runs(steps, set())
        for entry in self._engine.log:
            guards += [entry.action.guard, *(effect.when for effect in entry.action.effects)]
        read = set[int]().union(*map(machine.logic.support, (goal, *guards)))
        for lever in self._of_points:
            thrown = read & machine.logic.support(machine.literal_of(lever, "reversed"))
            if any(not (self._runs(steps, {variable}) and self._holds(goal)) for variable in sorted(thrown)):
                yield lever

    def _runs(self, steps: list[Step], start: set[int]) -> bool:
        """Tells whether the steps can be taken from a state. The engine stays where they end."""
        engine = self._engine
        engine.state, engine.log = set(start), []
        try:
            settle(engine)
            for step in steps:
                action = engine.action_for(step)
                if not action:
                    return False
                engine.apply(action)
                settle(engine)
        except NeverSettles:
            return False
        return True

    def _holds(self, literal: int) -> bool:
        return self.machine.logic.holds(literal, self._engine.state)


def _last_index(steps: list[Step], lever: str) -> int:
    return max(index for index, step in enumerate(steps) if step.part == lever)


def _out(bolted: Is) -> Is:
    """Returns the position in which the lever of a bolt leaves the points free."""
    return Is(bolted.part, "reversed" if bolted.state == "normal" else "normal")
