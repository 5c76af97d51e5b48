"""The control table of a plant, in the British form: a row for each route, and one for each set of points.

Like the lever table, it shows what the locks do. Each entry is a question to the solver about the interlocking alone.
"""

from collections.abc import Iterable

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.base.messages import gettext, joined, pgettext
from blocksim.design.control_table.cells import TableExport, not_locked, without_empty_columns
from blocksim.design.control_table.routes import RouteLocking, route_table
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.solver import Solver
from blocksim.language.writer import FULL
from blocksim.machine.compile import compile_interlocking
from blocksim.machine.core import Action, Machine
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.timing import Durations
from blocksim.station.conditions import Is
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, OverlapTimer, Replacement, SectionalRelease, TimedRelease, Token
from blocksim.station.pulls import aspects_at_sight, lever_of
from blocksim.station.state_words import state_word
from blocksim.station.steps import THROWS, Step
from blocksim.station.track import End, LevelCrossing, Points, Route, Signal

_OF_ROUTES = [
    pgettext("column", "Route"),
    pgettext("column", "Signal"),
    pgettext("column", "Exit"),
    pgettext("column", "Class"),
    pgettext("column", "Aspect"),
    pgettext("column", "Points normal"),
    pgettext("column", "Points reversed"),
    pgettext("column", "Detected"),
    pgettext("column", "Flank"),
    pgettext("column", "Also needs"),
    pgettext("column", "Tracks clear"),
    pgettext("column", "Overlap"),
    pgettext("column", "Routes normal"),
    pgettext("column", "Not route-locked"),
    pgettext("column", "Replaced by"),
    pgettext("column", "Approach locked by"),
    pgettext("column", "Approach release"),
    pgettext("column", "Route locking"),
]
_OF_POINTS = [
    pgettext("column", "Points"),
    pgettext("column", "Lever"),
    pgettext("column", "Locked normal by"),
    pgettext("column", "Locked reversed by"),
    pgettext("column", "Tracks clear"),
    pgettext("column", "Route locking"),
    pgettext("column", "Timers"),
]
_LEFT_OUT = gettext("a lock that acts only for several things together, such as two track circuits, has no entry")


def control_rows(machine: Machine, checker: FastChecker) -> TableExport:
    """Returns the rows of the routes, an empty row, and those of the points. Each part has its own headings."""
    station = machine.station
    if not station.every(Route):
        hint = gettext("blocksim lock designs them; for a lever frame, export --levers --csv writes the locking table")
        message = gettext("the station has no routes")
        raise InputError(Diagnostic("no-routes", message, Location(station.files[0]), hint))
    routes, controls = route_table(machine, checker), _Controls(station)
    of_routes = without_empty_columns([_OF_ROUTES, *map(controls.of_route, routes)], tuple(_OF_ROUTES[4:]))
    of_points = [_OF_POINTS, *(controls.of_points(points, routes) for points in station.every(Points))]
    left_out = [_LEFT_OUT, *(phrase for row in routes for phrase in not_locked(row))]
    rows = [*of_routes, [], *without_empty_columns(of_points, tuple(_OF_POINTS[1:]))] if of_points[1:] else of_routes
    return TableExport(rows, left_out)


class _Controls:
    """Asks which single input keeps a signal from clearing, a route from being restored, or points from moving."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._machine = machine = compile_interlocking(station)
        self._logic = machine.logic
        self._solver = Solver(machine.logic)
        self._durations = Durations(machine)
        self._slow = slow_positions(station)
        circuits = (name for name in station.sections if name in station.track_circuits)
        self._occupied = {name: machine.sensed(Is(name, "occupied")) for name in circuits}
        awaited = ((name, machine.atoms.get(Is(name, "awaiting"), FALSE)) for name in station.sections)
        self._awaiting = {name: literal for name, literal in awaited if literal != FALSE}
        timers = (*station.every(TimedRelease), *station.every(OverlapTimer))
        self._running = {timer.name: machine.literal_of(timer.name, "running") for timer in timers}
        self._released = {name for line in station.fitted(SectionalRelease) for name in line.routes}

    def _barring(self, possible: int, inputs: dict[str, int]) -> list[str]:
        """Returns the inputs of which each alone rules something out that can be so."""
        read = self._logic.support(possible)
        suspects = [name for name, literal in inputs.items() if not read.isdisjoint(self._logic.support(literal))]
        if not suspects or not self._solver.can_hold([possible]):
            return []
        return [name for name in suspects if not self._solver.can_hold([possible, inputs[name]])]

    def _can_change(self, literal: int) -> int:
        """Returns the literal that some step of an operator can make a literal hold."""
        logic, machine, ways = self._logic, self._machine, []
        for action in self._working(literal):
            after = logic.substitute(literal, machine.updates(action))
            ways.append(logic.all([machine.guard_but_settling(action), -literal, after]))
        return logic.any(ways)

    def _working(self, literal: int) -> list[Action]:
        variables = sorted(self._logic.support(literal))
        makers = (action for x in variables for made in (x, -x) for action, _ in self._machine.makers.get(made, ()))
        return [action for action in dict.fromkeys(makers) if action.step.verb in THROWS]

    # Routes

    def of_route(self, row: RouteLocking) -> list[str]:
        machine, route = self._machine, row.route
        signal = self._station.part(route.signal, Signal) if route.signal else None
        lies = [lie for lie in row.locked if lie.state != "stop"]
        clearing, falling = self._clearing(route, lies), self._falling(route, lies)
        restoring = self._logic.all([self._can_change(-machine.literal_of(route.name, "set")), *self._lying(lies)])
        replacing = self._barring(-falling, self._occupied)
        timers = self._barring(restoring, self._running)
        undetected = {lie.part: machine.literal_of(lie.part, "moving") for lie in lies if lie.part in self._slow}
        cells: list[str | Iterable[str]] = [
            *(
                route.name,
                route.signal,
                self._exit(route),
                _class_of(self._station, signal, route),
                state_word(route.aspect),
            ),
            (lie.part for lie in lies if lie.state == "normal"),
            (lie.part if lie.state == "reversed" else FULL.lie(lie) for lie in lies if lie.state != "normal"),
            dict.fromkeys([*self._barring(clearing, undetected), *self._barring(-falling, undetected)]),
            (FULL.lie(need) for need in route.flank if need in row.locked),
            self._barring(clearing, self._gear_lacking() | self._timers_running()),
            dict.fromkeys([*self._barring(clearing, self._occupied), *replacing]),
            row.overlap_sections,
            row.excluded,
            self._barring(clearing, self._awaiting),
            [*([pgettext("replaced by", "the train")] if signal and signal.replaced else []), *replacing],
            [*self._barring(restoring, self._occupied), *timers],
            map(self._release_by, timers),
            row.sections if route.name in self._released else (),
        ]
        return [cell if isinstance(cell, str) else joined(", ", cell) for cell in cells]

    def _lying(self, lies: list[Is]) -> list[int]:
        return [self._machine.stands(lie) for lie in lies]

    def _clearing(self, route: Route, lies: list[Is]) -> int:
        """Returns the literal that the signal of a route can be cleared for it, or shows clear if no lever works it."""
        machine, logic = self._machine, self._logic
        if not route.signal:
            return FALSE
        shown = machine.literal_of(route.signal, route.aspect or "clear")
        is_set, by_hand = machine.literal_of(route.name, "set"), []
        for action in self._working(shown):
            after = logic.substitute(logic.all([shown, is_set, *self._lying(lies)]), machine.updates(action))
            by_hand.append(logic.all([machine.guard_but_settling(action), -shown, after]))
        return logic.any(by_hand) if by_hand else logic.all([shown, is_set, *self._lying(lies)])

    def _falling(self, route: Route, lies: list[Is]) -> int:
        """Returns the literal that a `replace` line puts the signal back, or that the route is not as it should be."""
        machine = self._machine
        lines = (machine.sensed(line.when) for line in self._station.fitted(Replacement) if line.signal == route.signal)
        return self._logic.any([*lines, -machine.literal_of(route.name, "set"), *(-x for x in self._lying(lies))])

    def _gear_lacking(self) -> dict[str, int]:
        """Returns each state of a bolt, a level crossing or a token, with the literal that it does not hold."""
        station = self._station
        states = [lock.bolted for lock in station.fitted(FacingLock)]
        states += [Is(road.name, "closed") for road in station.every(LevelCrossing)]
        states += [Is(token.name, place) for token in station.every(Token) for place in token.places]
        return {state.part + " " + state_word(state.state): -self._machine.literal(state) for state in states}

    def _timers_running(self) -> dict[str, int]:
        return {gettext("{timer} run out", timer=name): literal for name, literal in self._running.items()}

    def _exit(self, route: Route) -> str:
        layout = self._machine.layout
        end = layout.exit(route)
        if ahead := layout.signal_facing(end, shunting=True):
            return ahead.name
        if end and isinstance(self._station.named[end[1]], End):
            return end[1]
        return route.onward or (route.path[-1].part if route.path else "")

    def _release_by(self, name: str) -> str:
        timer, seconds = self._station.named[name], self._durations.of_slow_part(Step("expire", name))
        if isinstance(timer, TimedRelease) and timer.when:
            when = FULL.condition(timer.when)
            return gettext("the train passes, or {seconds:g} s with {condition}", seconds=seconds, condition=when)
        return gettext("the train passes, or {seconds:g} s", seconds=seconds)

    # Points

    def of_points(self, points: Points, routes: Iterable[RouteLocking]) -> list[str]:
        lying = {row.route.name: lie.state for row in routes for lie in row.locked if lie.part == points.name}
        (reversed_,) = self._lying([Is(points.name, "reversed")])
        leaving = (self._can_change(reversed_), self._can_change(-reversed_))

        def holding(inputs: dict[str, int]) -> str:
            normal, other = (self._barring(possible, inputs) for possible in leaving)
            marked = [name if name in other else gettext("{part} (holds normal)", part=name) for name in normal]
            marked += [gettext("{part} (holds reversed)", part=name) for name in other if name not in normal]
            return joined(", ", marked)

        return [
            points.name,
            lever_of(points) if points.lever else "",
            ", ".join(name for name, state in lying.items() if state == "normal"),
            ", ".join(name for name, state in lying.items() if state != "normal"),
            *map(holding, (self._occupied, self._awaiting, self._running)),
        ]


def _class_of(station: Station, signal: Signal | None, route: Route) -> str:
    if signal and signal.shunt:
        return pgettext("class of route", "shunt")
    if signal and route.aspect in aspects_at_sight(station, signal):
        return pgettext("class of route", "call-on")
    return pgettext("class of route", "main")
