"""Whether two movements have a reason to exclude each other. Reasons come from the track and the rules."""

from functools import cache, cached_property

from blocksim.design.review.baseline import Standard
from blocksim.design.review.implied_locks import lever_positions
from blocksim.design.review.movements import Movement
from blocksim.kernel.solver import Solver
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import TRUE
from blocksim.machine.rules.groups import SETTLING
from blocksim.search.ways import Ways
from blocksim.station.gear import Token


class Reasons:
    def __init__(self, standard: Standard) -> None:
        self._standard, self._machine = standard, standard.machine
        self._lines = {
            boundary: (number, way)
            for number, (line, _) in enumerate(self._machine.movements.plain_lines(), 1)
            for origin, piece, to in line
            for boundary, way in (((origin, piece), 1), ((to, piece), -1))
        }
        self._takes, self._denies = cache(self._taken), cache(self._denied)

    def plain(self, one: Movement, other: Movement) -> bool:
        """Conflicting routes, a shared section, one line from both ends, or one token."""
        conflicts = self._machine.layout.conflicts.get(one.route, ())
        return other.route in conflicts or not self._denies(one).isdisjoint(self._takes(other))

    def _tokens(self, movement: Movement) -> set[str]:
        """A train that is in the line already has its token."""
        lines = ((token.name, token.line) for token in self._machine.station.every(Token))
        return {name for name, line in lines if any(a not in line and b in line for a, b in movement.boundaries)}

    def _taken(self, movement: Movement) -> set[object]:
        lines = (self._lines[b] for b in movement.boundaries if b in self._lines)
        return {*movement.boundaries, *lines, *self._tokens(movement)}

    def _denied(self, movement: Movement) -> set[object]:
        """A route that passes a signal shares its track with the movement from there, and is no rival of it."""
        rivals = (rival for b in movement.boundaries for rival in self._machine.movements.rivals.get(b, ()))
        lines = (self._lines[b] for b in movement.boundaries if b in self._lines)
        return {*movement.boundaries, *rivals, *((number, -way) for number, way in lines), *self._tokens(movement)}

    def by_rule(self, one: Movement, other: Movement) -> bool:
        """Whether no locking could let both be signalled without breaking a rule, required or not."""
        return self._typed(one, other) or self._rules.forbid(one, other)

    def _typed(self, one: Movement, other: Movement) -> bool:
        """A typed rule may speak of the fields and levers that each movement needs, rather than of its signal."""
        machine = self._machine
        needs = (self._standard.solver.implied([machine.literal(m.signalled)]) or () for m in (one, other))
        known = {x for own in needs for x in own if abs(x) in machine.variables}
        known -= {-x for x in known if x > 0}
        claims = (claim for claim in machine.station.claims if claim.kind != "possible")
        goals = (machine.literal(claim.condition) * (-1 if claim.kind == "always" else 1) for claim in claims)
        return any(machine.logic.given(goal, known) == TRUE for goal in goals)

    @cached_property
    def _rules(self) -> "_Rules":
        station = self._standard.station
        required = (station.required | {"flank", "overlap"}) - {"long-train", "approach"}
        return _Rules(compile_station(station, required=required), self._standard)


class _Rules:
    """The states that break a rule, with no lock to keep the station out of any."""

    def __init__(self, machine: Machine, standard: Standard) -> None:
        self._machine, logic = machine, machine.logic
        self._solver = Solver(logic, standard.clock.watch)
        self._solver.forbid(lever_positions(machine))
        self._passable = Ways(machine, standard.clock).passable
        # Relays that lock are no reason either, so it is not asked that they are at rest.
        settled = set(logic.terms(machine.settled))
        rules = (rule for rule in machine.rules if rule.safety and rule.group != SETTLING)
        cases = (case.when for rule in rules for case in rule.cases if not case.action)
        self._kept = list(dict.fromkeys(-logic.all(set(logic.terms(when)) - settled) for when in cases))
        self._hopeless = cache(self._broken_alone)

    def forbid(self, one: Movement, other: Movement) -> bool:
        hopeless = self._hopeless(one) | self._hopeless(other)
        kept = (literal for literal in self._kept if literal not in hopeless)
        return not self._solver.can_hold([*self._signalled(one), *self._signalled(other), *kept])

    def _signalled(self, movement: Movement) -> list[int]:
        machine = self._machine
        passable = [self._passable[place] for place in movement.boundaries[:1] if place in self._passable]
        return [machine.literal(movement.signalled), memory_of(machine, movement.signal) or TRUE, *passable]

    def _broken_alone(self, movement: Movement) -> set[int]:
        """What a movement breaks even by itself, such as a flank that the track leaves open."""
        signalled, found = self._signalled(movement), set[int]()
        while not self._solver.can_hold([*signalled, *(x for x in self._kept if x not in found)]):
            if (last := self._last_straw(signalled, self._solver.core() - found)) is None:
                break
            found.add(last)
        return found

    def _last_straw(self, signalled: list[int], core: set[int]) -> int | None:
        suspects = [literal for literal in self._kept if literal in core]
        prefixes = (suspects[: n + 1] for n in range(len(suspects)))
        return next((own[-1] for own in prefixes if not self._solver.can_hold([*signalled, *own])), None)
