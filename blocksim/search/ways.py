"""The ways that signals are meant to clear for: their routes, or else the movements that the locking leaves them."""

from collections import defaultdict
from collections.abc import Iterator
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
from blocksim.station.design import Assumption
from blocksim.station.track import Boundary, Points, Route, Signal

MAX_WAYS = 200
"""From one signal. With more, it is not locked to particular ways."""


@dataclass(frozen=True, eq=False)
class Way:
    """`positions` says how each piece that the `boundaries` lead into lies, and `lies` has flank and overlap too.

    `route` says that its route is set, and is always true for a way without one.
    """

    signal: str
    boundaries: tuple[Boundary, ...]
    positions: tuple[str, ...]
    lies: tuple[int, ...]
    route: int = TRUE


class Ways:
    """Only a guide to the search: it takes for granted that the locks hold."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self._companions: dict[Way, frozenset[int]] = {}
        points = (machine.lies(part.name, "normal") for part in machine.station.every(Points))
        self.points = frozenset(variable for literal in points for variable in machine.logic.support(literal))

    @cached_property
    def apart(self) -> list[Cube]:
        """The pairs that locks keep apart, without those that need points in opposite positions anyway."""
        shuns: dict[int, set[int]] = defaultdict(set)
        for pair in self._machine.apart:
            for one, other in permutations(pair):
                if abs(other) in self.points and abs(one) not in self.points:
                    shuns[one].add(other)
        needs = {literal: {-lie for lie in lies} for literal, lies in shuns.items()}
        return [pair for pair in self._machine.apart if shuns[min(pair)].isdisjoint(needs.get(max(pair), ()))]

    @cached_property
    def _solver(self) -> Solver:
        machine, apart = self._machine, set(self._machine.apart)
        solver = Solver(machine.logic)
        solver.forbid([*self.apart, *(cube for cube in machine.forbidden if cube not in apart)])
        for signal in machine.station.every(Signal):
            if fresh := memory_of(machine, signal.name):
                solver.forbid([(fresh, machine.literal_of(signal.name, "stop"))])
        return solver

    @cached_property
    def _nearby(self) -> Nearby:
        return Nearby(self._machine)

    def _implied(self, literals: list[int]) -> set[int] | None:
        """Once the relays are at rest."""
        return self._solver.implied(self._nearby.weakened([*literals, self._machine.settled]))

    def rules_out(self, literals: list[int]) -> bool:
        """Whether the locks plainly forbid them together."""
        return self._implied(literals) is None

    def allows(self, goal: int) -> bool:
        """Whether the locks leave it possible with no train on the track."""
        self._clock.watch()
        return self._solver.can_hold([goal, *(-variable for variable in self._machine.trains)])

    @cached_property
    def of(self) -> dict[str, list[Way]]:
        """By the signal at which they begin."""
        machine = self._machine
        found: dict[str, list[Way]] = defaultdict(list)
        for route in machine.station.every(Route):
            if boundaries := tuple(machine.layout.boundaries(route)):
                lies = tuple(machine.literal(need) for need in route.needs if need.state != "stop")
                positions = tuple(step.state for step in route.path)
                is_set = machine.literal_of(route.name, "set")
                found[route.signal].append(Way(route.signal, boundaries, positions, lies, is_set))
        for signal in machine.station.every(Signal):
            if signal.name not in found:
                ways = list(islice(self._movements(signal), MAX_WAYS + 1))
                found[signal.name] = ways if len(ways) <= MAX_WAYS else []
        return dict(found)

    def __iter__(self) -> Iterator[Way]:
        return (way for own in self.of.values() for way in own)

    def _movements(self, signal: Signal) -> Iterator[Way]:
        machine, movements = self._machine, self._machine.movements
        clear = machine.literal_of(signal.name, "clear")
        pending: list[tuple[tuple[Boundary, ...], tuple[str, ...], tuple[int, ...]]]
        pending = [((place,), (), ()) for place in signal.places if place in machine.stands]
        for _ in range(100 * MAX_WAYS):
            if not pending:
                return
            self._clock.watch()
            boundaries, positions, lies = pending.pop()
            here = boundaries[-1]
            onward = machine.layout.onward(*here) or [("", "")]
            for to, position in reversed(onward):
                needed = (*lies, machine.lies(here[1], position)) if position else lies
                goes_on = any(far == (here[1], to) for far, _ in movements.after[here])
                known: set[int] | None = set()
                if needed and (len(onward) > 1 or not goes_on):
                    known = self._implied([clear, *needed])
                if known is not None and not goes_on:
                    flank = sorted(x for x in known if abs(x) in self.points and x not in needed)
                    yield Way(signal.name, boundaries, (*positions, position), (*needed, *flank))
                elif known is not None and (here[1], to) not in boundaries:
                    pending.append(((*boundaries, (here[1], to)), (*positions, position), needed))

    def companions(self, way: Way) -> frozenset[int]:
        """The levers, fields and relays that are off rest while the signal is clear for the way, and the free levers
        that must be at rest. Points are left out."""
        if way not in self._companions:
            machine = self._machine
            clear = machine.literal_of(way.signal, "clear")
            known = self._implied([clear, way.route, *way.lies]) or set()
            self._companions[way] = self._apparatus.intersection(known)
        return self._companions[way]

    @cached_property
    def _apparatus(self) -> frozenset[int]:
        machine, support = self._machine, self._machine.logic.support
        signals = {v for part in machine.station.every(Signal) for v in support(machine.literal_of(part.name, "clear"))}
        routes = {v for part in machine.station.every(Route) for v in support(machine.literal_of(part.name, "set"))}
        kinds = {v: meaning.kind for v, meaning in machine.variables.items() if v not in self.points}
        off_rest = (v for v, kind in kinds.items() if kind in ("lever", "field", "relay"))
        free = (-v for v, kind in kinds.items() if kind == "lever" and v not in signals and v not in routes)
        return frozenset([*off_rest, *free])

    @cached_property
    def passable(self) -> track_logic.Literals:
        """For the place of each signal, that a train may pass: the signal is clear, and the rule book agrees."""
        machine, found = self._machine, {}
        for place, signal in machine.layout.signal_at.items():
            steps = (f"pass {signal.name}", f"pass {signal.name} from {place[0]}")
            book = (machine.literal(rule.condition) for step in steps for rule in self._book.get(step, ()))
            found[place] = machine.logic.all([machine.literal_of(signal.name, "clear"), *book])
        return found

    @cached_property
    def _book(self) -> dict[str, list[Assumption]]:
        found = defaultdict(list)
        for rule in self._machine.assumptions:
            for step in rule.steps:
                found[step].append(rule)
        return found
