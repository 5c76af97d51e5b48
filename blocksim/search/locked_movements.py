"""The movements that signals are meant to clear for: their routes, or else the ways that the locking leaves them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, permutations

from blocksim.base.time_limit import Clock
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.nearby_relays import Nearby
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import TRUE, Cube
from blocksim.machine.railway import track_logic
from blocksim.search import budgets
from blocksim.station.design import Assumption
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Points, Route, Signal
from blocksim.station.ways import Leg, TooManyWays, Way, all_ways


@dataclass(frozen=True, eq=False)
class LockedMovement:
    """A way from a signal, with what the locking demands for it."""

    signal: str
    way: Way
    lies: tuple[int, ...]
    """The literals that say how points must lie, those of flank and overlap included."""
    route: int = TRUE
    """The literal that says that its route is set. It is always true for a movement without one."""

    @property
    def boundaries(self) -> tuple[Boundary, ...]:
        return self.way.boundaries

    @property
    def positions(self) -> tuple[str, ...]:
        return self.way.positions


class LockedMovements:
    """Those of a whole station. They are only a guide to the search, and take for granted that the locks hold."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine = machine
        self._clock = clock
        self._companions: dict[LockedMovement, frozenset[int]] = {}
        lying_normal = (machine.lies(part.name, "normal") for part in machine.station.every(Points))
        self.points = frozenset(variable for literal in lying_normal for variable in machine.logic.support(literal))
        """The variables that points follow."""

    def __iter__(self) -> Iterator[LockedMovement]:
        return (movement for own in self.of.values() for movement in own)

    @cached_property
    def of(self) -> dict[str, list[LockedMovement]]:
        """The movements by the signal at which they begin."""
        machine = self._machine
        found: dict[str, list[LockedMovement]] = defaultdict(list)
        for route in machine.station.every(Route):
            way = machine.layout.way_of(route)
            if way.boundaries:
                lies = tuple(machine.literal(need) for need in route.needs if need.state != "stop")
                is_set = machine.literal_of(route.name, "set")
                found[route.signal].append(LockedMovement(route.signal, way, lies, is_set))
        for signal in machine.station.every(Signal):
            if signal.name not in found:
                own = list(islice(self._left_by_locking(signal), budgets.WAYS_PER_SIGNAL + 1))
                found[signal.name] = own if len(own) <= budgets.WAYS_PER_SIGNAL else []
        return dict(found)

    def _left_by_locking(self, signal: Signal) -> Iterator[LockedMovement]:
        """Yields the movements from a signal without routes for which the locks do not plainly keep it at stop."""
        machine, layout = self._machine, self._machine.layout
        clear = machine.literal_of(signal.name, "clear")

        def lies_of(way: Way) -> list[int]:
            pairs = zip(way.boundaries, way.positions, strict=True)
            return [machine.lies(piece, position) for (_, piece), position in pairs if position]

        def ends(way: Way) -> bool:
            return layout.ends_movement(way.exit)

        def last_legs_first(entry: Boundary) -> list[Leg]:
            last = [leg for leg in layout.legs(entry) if layout.ends_movement(leg.exit)]
            return [*reversed(last), *(leg for leg in layout.legs(entry) if leg not in last)]

        def is_allowed(way: Way) -> bool:
            """The solver is asked only where there was a choice, and at the end."""
            self._clock.watch()
            if len(layout.legs(way.boundaries[-1])) == 1 and not ends(way):
                return True
            lies = lies_of(way)
            return not lies or self._implied([clear, *lies]) is not None

        starts = [place for place in reversed(signal.places) if place in machine.railway.wholly_beyond]
        with suppress(TooManyWays):
            for way in all_ways(starts, last_legs_first, ends, most_steps=budgets.WALK_PER_SIGNAL, allows=is_allowed):
                lies = lies_of(way)
                known = self._implied([clear, *lies]) if lies else None
                flank = sorted(x for x in known or () if abs(x) in self.points and x not in lies)
                yield LockedMovement(signal.name, way, (*lies, *flank))

    @cached_property
    def apart(self) -> list[Cube]:
        """The pairs that locks keep apart, without those that need points in opposite positions anyway."""
        pairs = self._machine.interlocking.exclusive_pairs
        barred_lies: dict[int, set[int]] = defaultdict(set)
        for pair in pairs:
            for one, other in permutations(pair):
                if abs(other) in self.points and abs(one) not in self.points:
                    barred_lies[one].add(other)
        needed_lies = {literal: {-lie for lie in lies} for literal, lies in barred_lies.items()}
        return [pair for pair in pairs if barred_lies[min(pair)].isdisjoint(needed_lies.get(max(pair), ()))]

    @cached_property
    def _solver(self) -> Solver:
        """A solver that knows what the locks forbid."""
        machine = self._machine
        pairs = set(machine.interlocking.exclusive_pairs)
        solver = Solver(machine.logic)
        solver.forbid([*self.apart, *(cube for cube in machine.interlocking.forbidden_cubes if cube not in pairs)])
        for signal in machine.station.every(Signal):
            if unpassed := memory_of(machine, signal.name):
                solver.forbid([(unpassed, machine.literal_of(signal.name, "stop"))])
        return solver

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self._machine)

    def _implied(self, literals: list[int]) -> set[int] | None:
        """Returns what plainly follows from the literals once the relays are at rest, or None if they clash."""
        return self._solver.implied(self._nearby.weakened([*literals, self._machine.interlocking.settled]))

    def rules_out(self, literals: list[int]) -> bool:
        """Returns whether the locks plainly forbid the literals together."""
        return self._implied(literals) is None

    def allows(self, goal: int) -> bool:
        """Returns whether the locks leave a goal possible with no train on the track."""
        self._clock.watch()
        return self._solver.can_hold([goal, *(-train for train in self._machine.railway.train_variables)])

    def companions(self, movement: LockedMovement) -> frozenset[int]:
        """Returns the literals of apparatus that hold while the signal is clear for a movement.

        They are the levers, fields and relays that are off rest, and the free levers that must be at rest. Points are
        left out.
        """
        if movement not in self._companions:
            clear = self._machine.literal_of(movement.signal, "clear")
            known = self._implied([clear, movement.route, *movement.lies]) or set()
            self._companions[movement] = self._apparatus.intersection(known)
        return self._companions[movement]

    @cached_property
    def _apparatus(self) -> frozenset[int]:
        """The literals that can be companions."""
        machine, support = self._machine, self._machine.logic.support
        signals = {v for part in machine.station.every(Signal) for v in support(machine.literal_of(part.name, "clear"))}
        routes = {v for part in machine.station.every(Route) for v in support(machine.literal_of(part.name, "set"))}
        kinds = {v: meaning.kind for v, meaning in machine.variables.items() if v not in self.points}
        off_rest = (v for v, kind in kinds.items() if kind in ("lever", "field", "relay"))
        free = (-v for v, kind in kinds.items() if kind == "lever" and v not in signals and v not in routes)
        return frozenset([*off_rest, *free])

    @cached_property
    def passable(self) -> track_logic.Literals:
        """For the place of each signal, the literal that says that it is clear and the rule book lets a train pass."""
        machine = self._machine
        assumptions_on: dict[Step, list[Assumption]] = defaultdict(list)
        for assumption in machine.assumptions:
            for step in assumption.steps:
                assumptions_on[step].append(assumption)
        found = {}
        for place, signal in machine.layout.signal_at.items():
            own = assumptions_on[Step("pass", signal.name)] + assumptions_on[Step("pass", signal.name, place[0])]
            demands = [machine.literal(assumption.condition) for assumption in own]
            found[place] = machine.logic.all([machine.literal_of(signal.name, "clear"), *demands])
        return found
