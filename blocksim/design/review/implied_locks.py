"""What follows from the locks that only a hand could overcome. They hold always, whatever trains and currents do."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.design.review.lock_pieces import owners
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.station.conditions import Condition


class _Ban(NamedTuple):
    """A combination that hands are kept from entering, and the catches that it takes."""

    literal: int
    catches: frozenset[int]


def lever_positions(machine: Machine) -> list[list[int]]:
    """The two positions of a lever that has three, which never hold together."""
    found: dict[str, list[int]] = defaultdict(list)
    for variable, meaning in machine.variables.items():
        if meaning.kind == "lever":
            found[meaning.part].append(variable)
    return [positions for positions in found.values() if len(positions) > 1]


def firm_bans(machine: Machine) -> set[int]:
    """The combinations that only a hand could bring about, and that a lock forbids. Letting go is never refused."""
    logic, kinds = machine.logic, {variable: meaning.kind for variable, meaning in machine.variables.items()}
    moved = [v for v, kind in kinds.items() if kind in ("lever", "key")]
    moved += [-v for v, kind in kinds.items() if kind == "lever"]
    by_hand = {x for x in moved if all(a.effects[0].makes[0] == x for a, _ in machine.makers.get(x, ()))}

    def is_firm(literal: int) -> bool:
        if by_hand.issuperset(terms := logic.terms(literal)):
            return any(term > 0 for term in terms)
        return by_hand >= logic.leaves(literal) and not logic.holds(literal, frozenset())

    return {literal for literal, _ in machine.locks if is_firm(literal)}


class Implications:
    """For the machine of a marked station. Catches go by their numbers.

    `implied` has those that forbid nothing but what some others do. All that are `spare` can go together.
    """

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self.implied: dict[int, frozenset[int]] = {}
        self.spare: set[int] = set()
        self._own: dict[int, list[_Ban]] = defaultdict(list)
        self._firm: list[_Ban] = []
        self._barring: dict[int, dict[int, list[_Ban]]] = defaultdict(dict)
        self._wide = [_Ban(machine.logic.all(positions), frozenset()) for positions in lever_positions(machine)]
        firm = firm_bans(machine)
        for literal, restraint in machine.locks:
            ban = _Ban(literal, frozenset(owners(restraint)))
            for catch in ban.catches:
                self._own[catch].append(ban)
            if ban.catches and literal in firm:
                self._firm.append(ban)
                terms = machine.logic.terms(literal)
                if len(terms) != 2 or any(abs(term) not in machine.variables for term in terms):
                    self._wide.append(ban)
                else:
                    for one, other in (terms, terms[::-1]):
                        self._barring[one].setdefault(other, []).append(ban)
        for catch in (catch for _, restraint in machine.holds for catch in owners(restraint)):
            self._own.pop(catch, None)

    def find(self, removable: Collection[int]) -> None:
        """Later lines go first, so that of two alike the earlier stays."""
        catches = sorted(self._own.keys() & set(removable), reverse=True)
        for catch in catches:
            self._clock.watch()
            if (causes := self._at_a_glance(catch, ())) is not None:
                self.implied[catch] = causes
                if self.spare.isdisjoint(causes) or self._at_a_glance(catch, self.spare) is not None:
                    self.spare.add(catch)
        gone_since: set[int] = set()
        for catch in (catch for catch in catches if catch not in self.spare):
            self._clock.say("looking for locks that others imply")
            if any(self._plainly_adds(ban, catch) for ban in self._own[catch]):
                continue
            for gone in ({catch}, gone_since | {catch}):
                found = [self._forbidding([ban.literal], gone) for ban in self._own[catch]]
                if None in found:
                    break
                self.implied.setdefault(catch, frozenset[int]().union(*filter(None, found)))
            else:
                self.spare.add(catch)
                gone_since.add(catch)

    def _plainly_adds(self, ban: _Ban, catch: int) -> bool:
        """Whether the other locks allow the position nearest to rest that it forbids. That spares most a search."""
        logic = self._machine.logic
        pending = list(terms := logic.terms(ban.literal))
        known = set(pending)
        for literal in pending:
            for other, bans in self._barring.get(literal, {}).items() if literal > 0 else ():
                if -other not in known and (len(bans) > 1 or catch not in bans[0].catches):
                    known.add(-other)
                    pending.append(-other)
        state = {literal for literal in known if literal > 0}
        if any(-literal in known for literal in state) or not all(logic.holds(term, state) for term in terms):
            return False
        return not any(logic.holds(literal, state) for literal, owning in self._wide if catch not in owning)

    def _at_a_glance(self, catch: int, gone: Collection[int]) -> frozenset[int] | None:
        """The commonest cases, worth their own path among tens of thousands: a twin, or points needed both ways."""
        causes: set[int] = set()
        for ban in self._own[catch]:
            terms = self._machine.logic.terms(ban.literal)
            reasons = self._reasons(*terms) if len(terms) == 2 else ()
            reason = next((r for r in reasons if catch not in r and not any(other in gone for other in r)), None)
            if reason is None:
                return None
            causes |= reason
        return frozenset(causes)

    def _reasons(self, one: int, other: int) -> Iterator[frozenset[int]]:
        first, second = self._barring[one], self._barring[other]
        for third in self._opposites(one).intersection(second):
            yield from (a.catches | b.catches for a in first[-third] for b in second[third])
        yield from (ban.catches for ban in first.get(other, ()))

    @cached_property
    def _opposites(self) -> Callable[[int], set[int]]:
        return cache(lambda literal: {-other for other in self._barring[literal]})

    @cached_property
    def _solver(self) -> tuple[Solver, dict[int, int]]:
        """With a variable for each catch that says it is in. The machine is this object's own, so it may grow."""
        logic, solver = self._machine.logic, Solver(self._machine.logic, self._clock.watch)
        bans = [ban for ban in self._firm if self.spare.isdisjoint(ban.catches)]
        is_in = {catch: logic.variable() for catch in sorted({catch for ban in bans for catch in ban.catches})}
        solver.forbid(lever_positions(self._machine))
        solver.forbid([*logic.terms(ban.literal), *map(is_in.__getitem__, ban.catches)] for ban in bans)
        return solver, is_in

    def _forbidding(self, literals: list[int], gone: Collection[int]) -> frozenset[int] | None:
        solver, is_in = self._solver
        if solver.can_hold([*literals, *(x for catch, x in is_in.items() if catch not in gone)]):
            return None
        core = solver.core()
        needed = [catch for catch, x in is_in.items() if x in core]
        for catch in list(needed):
            if not solver.can_hold([*literals, *(is_in[other] for other in needed if other != catch)]):
                needed.remove(catch)
        return frozenset(needed)

    def forbidding(self, conditions: Collection[Condition]) -> frozenset[int] | None:
        """Some catches, with none to spare, by which the conditions never hold together."""
        return self._forbidding([self._machine.literal(condition) for condition in conditions], ())
