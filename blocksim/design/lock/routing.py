"""Chooses the runs that a station gets routes for: those of the user's routes, and one for each further movement."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, product

from blocksim.base.diagnostics import listed
from blocksim.design.control_table.conflicts import conflicts_of
from blocksim.design.control_table.rows import Demands, Run
from blocksim.design.lock.open_hazards import Advice
from blocksim.design.lock.unsignalled import Unsignalled
from blocksim.design.lock.ways import are_opposed, destination, ways_from
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.station.gear import Token
from blocksim.station.legs import Leg, legs_of
from blocksim.station.track import Boundary, End, Points, Route, Signal

FEW_WAYS = 12
"""A signal with no more gets a route for each."""
MAX_COMPARED = 400
"""Ways between which it is worked out whether a further one lets two movements run together."""


class Routing:
    def __init__(self, machine: Machine, demands: Demands, unsignalled: Unsignalled) -> None:
        self._machine, self._station, self._layout = machine, machine.station, machine.layout
        self._demands, self._unsignalled = demands, unsignalled
        self.advice: list[Advice] = []
        self._tangled: list[Signal] = []
        given = list(self._given())
        self._solver = Solver(machine.logic)
        self._solver.forbid(machine.interlocking.forbidden_cubes)
        for token in self._station.every(Token):
            self._solver.forbid(combinations((machine.literal_of(token.name, state) for state in token.states), 2))
        self._solver.forbid((machine.literal(run.is_set), -machine.literal(lie)) for run in given for lie in run.lies)
        covered = {(run.place, destination(run.leg)) for run in given}
        choices = [ways for signal in self._station.every(Signal) for ways in self._choices(signal, covered)]
        self.runs = given + self._chosen(choices)
        if self._tangled:
            names = [signal.name for signal in self._tangled]
            cause = f"so many ways lead from {listed(names, most=6)} that each movement has only its straightest"
            cure = "write a route for any other way that is wanted"
            self.advice.append(Advice("", cause, cure, tuple(names), self._tangled[0].at))

    def _given(self) -> Iterator[Run]:
        layout = self._layout
        for route in self._station.every(Route):
            first = self._station.part(route.signal, Signal) if route.signal else None
            for number, leg in enumerate(legs_of(self._machine.movements, route)):
                place, end = leg.boundaries[0], leg.exit
                at = layout.shunt_at if first and first.shunt and place in layout.shunt_at else layout.signal_at
                signal = at[place] if number or not first else first
                if end in self._machine.movements.after and end not in (*layout.signal_at, *layout.shunt_at):
                    cause = f"route {route.name} ends before {leg.exit and leg.exit[1]}, where no signal stops a train"
                    self.advice.append(
                        Advice("points", cause, "lengthen it to the next signal", (route.name,), route.at)
                    )
                yield self._demands.run(signal, leg, route)

    def _choices(self, signal: Signal, covered: set[tuple[Boundary, Boundary]]) -> Iterator[list[Run]]:
        """For each movement from the signal, the ways that it could take."""
        for place in () if signal.fixed else signal.places:
            ways, complete = ways_from(self._machine.movements, place, signal.shunt)
            self._tangled += [signal] * (not complete and signal not in self._tangled)
            has_routes = any(start == place for start, _ in covered)
            safe = [way for way in ways if (place, destination(way)) not in covered and self._is_safe(way)]
            onward = [way for way in safe if not self._is_wrong_line(way)]
            to: dict[Boundary, list[Run]] = defaultdict(list)
            for way in onward if onward or has_routes else safe:
                if self._is_allowed(run := self._demands.run(signal, way)):
                    to[destination(way)].append(run)
            yield from to.values()
            if not ways and place in self._machine.movements.after:
                cause = f"every way from signal {signal.name} needs points both ways, or never comes to a signal"
                self.advice.append(Advice("usable", cause, "add a signal in the loop", (signal.name,), signal.at))

    def _is_wrong_line(self, way: Leg) -> bool:
        end = self._station.named[way.exit[1]] if way.exit else None
        return isinstance(end, End) and end.entry and not end.exit

    def _is_safe(self, way: Leg) -> bool:
        stray = next(filter(None, map(self._unsignalled.stray, way.boundaries)), None)
        if stray and not self._is_spur(stray[1]):
            section, place = stray
            cause = f"no route leads into {section}, since a train that turns round there meets no signal"
            advice = self._unsignalled.advice("", cause, place, section)
            is_guarded = getattr(self._station.named[place[1]], "kind", "") == "derailer" or self._is_trap(place[1])
            trap = f", and trap points to keep wagons off {place[1]}" * (not is_guarded)
            self.advice.append(advice._replace(cure=advice.cure + trap))
        return not stray

    def _is_spur(self, place: Boundary) -> bool:
        """That of trap points is not meant for trains, so it needs no word."""
        return self._is_trap(place[1]) and len(self._layout.onward(*place)) == 1

    def _is_trap(self, name: str) -> bool:
        return isinstance(points := self._station.named[name], Points) and points.trap and points.kind == "points"

    def _is_allowed(self, run: Run) -> bool:
        machine, signal = self._machine, run.signal
        lies = map(machine.literal, (*run.lies, *run.tokens, *(need for need, _ in run.gear)))
        if not (allowed := self._solver.can_hold([machine.literal_of(signal.name, "clear"), *lies])):
            cause = f"no route leads from {signal.name} to {run.pieces[-1]}, since your locks do not allow it"
            cure = f"if it is wanted, take out the lock that keeps {signal.name} from clearing for it"
            self.advice.append(Advice("", cause, cure, (signal.name,), signal.at))
        return allowed

    def _chosen(self, choices: list[list[Run]]) -> list[Run]:
        """The best way for each movement, and others where they reach more track or let two movements run together."""
        ranked = [sorted(ways, key=lambda run: run.is_exposed) for ways in choices]
        chosen, count = {ways[0] for ways in ranked}, Counter(run.place for ways in ranked for run in ways)
        few = (ways for ways in ranked if count[ways[0].place] <= FEW_WAYS)
        chosen.update(run for ways in few for run in ways if ways[0].is_exposed or not run.is_exposed)
        reached = {piece for run in chosen for piece in run.pieces}
        for run in (run for ways in ranked for run in ways[1:]):
            if not reached.issuperset(run.pieces):
                chosen.add(run)
                reached.update(run.pieces)
        if len(choices) < sum(map(len, choices)) <= MAX_COMPARED:
            self._add_parallel_ways(ranked, chosen)
        return [run for ways in choices for run in ways if run in chosen]

    def _add_parallel_ways(self, choices: list[list[Run]], chosen: set[Run]) -> None:
        conflicts = conflicts_of(self._machine.movements, (run for ways in choices for run in ways))
        for ones, others in combinations(choices, 2):
            if len(ones) + len(others) > 2 and ones[0].signal is not others[0].signal:
                pairs = (pair for pair in product(ones, others) if pair[1] not in conflicts[pair[0]])
                apart = (pair for pair in pairs if not are_opposed(pair[0].setting, pair[1].setting))
                sound = (pair for pair in apart if all(run in chosen or not run.is_exposed for run in pair))
                chosen.update(min(sound, key=lambda pair: sum(run not in chosen for run in pair), default=()))
