"""Whether two movements have a reason to exclude each other. Reasons come from the track and the rules."""

from functools import cache, cached_property

from blocksim.base.time_limit import Clock
from blocksim.design.review.baseline import Standard
from blocksim.design.review.implied_locks import lever_positions
from blocksim.design.review.movements import NamedMovement
from blocksim.kernel.solver import Solver
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import TRUE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search.locked_movements import LockedMovements
from blocksim.station.gear import Token
from blocksim.station.track import Boundary

_LineDirection = tuple[int, bool]
"""The number of a plain line, and whether it is run in the order of its pieces."""
_Resource = Boundary | _LineDirection | str
"""What a movement can take for itself. The name is that of a token."""


class ConflictReasons:
    """The reasons in one station."""

    def __init__(self, standard: Standard) -> None:
        self._standard = standard
        self._machine = standard.machine
        self._direction_at: dict[Boundary, _LineDirection] = {}
        for number, (line, _) in enumerate(self._machine.movements.plain_lines()):
            for origin, piece, to in line:
                self._direction_at[origin, piece] = (number, True)
                self._direction_at[to, piece] = (number, False)
        self._takes = cache(self._taken_by)
        self._denies = cache(self._denied_by)

    def plain(self, one: NamedMovement, other: NamedMovement) -> bool:
        """Returns whether their routes conflict, or they share a section, a line from both ends, or a token."""
        conflicts = self._machine.layout.conflicts.get(one.route, ())
        return other.route in conflicts or not self._denies(one).isdisjoint(self._takes(other))

    def _taken_by(self, movement: NamedMovement) -> set[_Resource]:
        return {*movement.boundaries, *self._directions(movement), *self._tokens(movement)}

    def _denied_by(self, movement: NamedMovement) -> set[_Resource]:
        """A route that passes a signal shares its track with the movement from there, and is no rival of it."""
        rivals = (rival for own in movement.boundaries for rival in self._machine.movements.rivals.get(own, ()))
        opposite = ((line, not forwards) for line, forwards in self._directions(movement))
        return {*movement.boundaries, *rivals, *opposite, *self._tokens(movement)}

    def _directions(self, movement: NamedMovement) -> list[_LineDirection]:
        return [self._direction_at[boundary] for boundary in movement.boundaries if boundary in self._direction_at]

    def _tokens(self, movement: NamedMovement) -> set[str]:
        """Returns the tokens of the lines that a movement enters. A train that is in a line already has its token."""
        return {
            token.name
            for token in self._machine.station.every(Token)
            if any(origin not in token.line and piece in token.line for origin, piece in movement.boundaries)
        }

    def by_rule(self, one: NamedMovement, other: NamedMovement) -> bool:
        """Returns whether no locking could let both be signalled without breaking a rule, required or not."""
        return self._by_typed_rule(one, other) or self._unlocked_rules.forbid(one, other)

    def _by_typed_rule(self, one: NamedMovement, other: NamedMovement) -> bool:
        """A typed rule may speak of the fields and levers that each movement needs, rather than of its signal."""
        machine = self._machine
        known: set[int] = set()
        for movement in (one, other):
            needs = self._standard.solver.implied([machine.literal(movement.signalled)]) or ()
            known.update(literal for literal in needs if abs(literal) in machine.variables)
        known -= {-literal for literal in known if literal > 0}
        for claim in machine.station.claims:
            if claim.kind != "possible":
                condition = machine.literal(claim.condition)
                if machine.logic.given(-condition if claim.kind == "always" else condition, known) == TRUE:
                    return True
        return False

    @cached_property
    def _unlocked_rules(self) -> "_UnlockedRules":
        station = self._standard.station
        required = (station.required | {"flank", "overlap"}) - {"long-train", "approach"}
        return _UnlockedRules(compile_station(station, required=required), self._standard.clock)


class _UnlockedRules:
    """The states that break a rule, with no lock to keep the station out of any."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine = machine
        logic = machine.logic
        self._solver = Solver(logic, clock.watch)
        self._solver.forbid(lever_positions(machine))
        self._passable = LockedMovements(machine, clock).passable
        # Relays that lock are no reason either, so it is not asked that they are at rest.
        settled = set(logic.terms(machine.interlocking.settled))
        rules = (rule for rule in machine.rules if rule.safety and rule.group != SETTLING)
        breaches = (case.when for rule in rules for case in rule.cases if not case.action)
        self._demands = list(dict.fromkeys(-logic.all(set(logic.terms(when)) - settled) for when in breaches))
        """For each way in which a state can break a rule, the literal that says that it does not."""
        self._broken_alone = cache(self._demands_broken_by)

    def forbid(self, one: NamedMovement, other: NamedMovement) -> bool:
        """Returns whether signalling both breaks a rule that neither breaks by itself."""
        hopeless = self._broken_alone(one) | self._broken_alone(other)
        demands = (demand for demand in self._demands if demand not in hopeless)
        return not self._solver.can_hold([*self._signalled(one), *self._signalled(other), *demands])

    def _signalled(self, movement: NamedMovement) -> list[int]:
        """Returns the literals that say that a movement is signalled, and that a train may still take it."""
        machine = self._machine
        passable = [self._passable[place] for place in movement.boundaries[:1] if place in self._passable]
        return [machine.literal(movement.signalled), memory_of(machine, movement.signal) or TRUE, *passable]

    def _demands_broken_by(self, movement: NamedMovement) -> set[int]:
        """Returns the demands that a movement breaks even by itself, such as a flank that the track leaves open."""
        signalled = self._signalled(movement)
        found: set[int] = set()
        while not self._solver.can_hold([*signalled, *(demand for demand in self._demands if demand not in found)]):
            demand = self._first_too_many(signalled, self._solver.core() - found)
            if demand is None:
                break
            found.add(demand)
        return found

    def _first_too_many(self, signalled: list[int], core: set[int]) -> int | None:
        """Returns the first demand of a core that cannot be met together with those before it."""
        taken = []
        for demand in self._demands:
            if demand in core:
                taken.append(demand)
                if not self._solver.can_hold([*signalled, *taken]):
                    return demand
        return None
