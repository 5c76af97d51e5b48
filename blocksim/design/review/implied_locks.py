"""What follows from the locks that only a hand could overcome. They hold always, whatever trains and currents do.

A *ban* is a combination that a lock keeps hands from entering. It is *firm* if nothing but a hand could bring it about.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from blocksim.base.time_limit import Clock
from blocksim.design.review.lock_pieces import owners
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.station.conditions import Condition


class _Ban(NamedTuple):
    """A combination that hands are kept from entering."""

    literal: int
    catches: frozenset[int]
    """The numbers of the catches that it takes."""


def lever_positions(machine: Machine) -> list[list[int]]:
    """Returns for each lever with three positions the two variables that never hold together."""
    found: dict[str, list[int]] = defaultdict(list)
    for variable, meaning in machine.variables.items():
        if meaning.kind == "lever":
            found[meaning.part].append(variable)
    return [positions for positions in found.values() if len(positions) > 1]


def firm_bans(machine: Machine) -> set[int]:
    """Returns the literals of the firm bans. Letting go of a key is never refused, so it does not count as a hand."""
    logic = machine.logic
    moved = [variable for variable, meaning in machine.variables.items() if meaning.kind in ("lever", "key")]
    moved += [-variable for variable, meaning in machine.variables.items() if meaning.kind == "lever"]

    def is_only_moved_by_hand(literal: int) -> bool:
        return all(action.movement[0] == literal for action, _ in machine.makers.get(literal, ()))

    by_hand = set(filter(is_only_moved_by_hand, moved))

    def is_firm(literal: int) -> bool:
        terms = logic.terms(literal)
        if by_hand.issuperset(terms):
            return any(term > 0 for term in terms)
        return by_hand >= logic.leaves(literal) and not logic.holds(literal, frozenset())

    return {literal for literal, _ in machine.interlocking.forbidding_locks if is_firm(literal)}


class Implications:
    """The catches that firm bans make needless, in the machine of a marked station. Catches go by their numbers."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine = machine
        self._clock = clock
        self.implied: dict[int, frozenset[int]] = {}
        """Each catch that forbids nothing but what some others do, with those others."""
        self.spare: set[int] = set()
        """Implied catches that can all go together."""
        self._bans_of: dict[int, list[_Ban]] = defaultdict(list)
        """The bans of each catch that does nothing but ban."""
        self._firm: list[_Ban] = []
        self._pair_bans: dict[int, dict[int, list[_Ban]]] = defaultdict(dict)
        """The firm bans of two plain literals, under either and then under the other."""
        self._other_bans = [_Ban(machine.logic.all(positions), frozenset()) for positions in lever_positions(machine)]
        self._forced_by = cache(lambda literal: {-other for other in self._pair_bans[literal]})
        firm = firm_bans(machine)
        for literal, restraint in machine.interlocking.forbidding_locks:
            ban = _Ban(literal, frozenset(owners(restraint)))
            for catch in ban.catches:
                self._bans_of[catch].append(ban)
            if ban.catches and literal in firm:
                self._add_firm(ban)
        for _, restraint in machine.interlocking.holding_locks:
            for catch in owners(restraint):
                self._bans_of.pop(catch, None)

    def _add_firm(self, ban: _Ban) -> None:
        self._firm.append(ban)
        terms = self._machine.logic.terms(ban.literal)
        if len(terms) == 2 and all(abs(term) in self._machine.variables for term in terms):
            for one, other in (terms, terms[::-1]):
                self._pair_bans[one].setdefault(other, []).append(ban)
        else:
            self._other_bans.append(ban)

    def find(self, removable: Collection[int]) -> None:
        """Fills in `implied` and `spare`. Later lines go first, so that of two alike the earlier stays."""
        catches = sorted(self._bans_of.keys() & set(removable), reverse=True)
        self._find_at_a_glance(catches)
        self._find_by_solver([catch for catch in catches if catch not in self.spare])

    def _find_at_a_glance(self, catches: list[int]) -> None:
        for catch in catches:
            self._clock.watch()
            causes = self._plain_causes(catch, gone=())
            if causes is not None:
                self.implied[catch] = causes
                if self.spare.isdisjoint(causes) or self._plain_causes(catch, gone=self.spare) is not None:
                    self.spare.add(catch)

    def _find_by_solver(self, catches: list[int]) -> None:
        gone: set[int] = set()  # The solver does not know the catches that were spare at a glance.
        for catch in catches:
            self._clock.say("looking for locks that others imply")
            if any(self._plainly_adds(ban, catch) for ban in self._bans_of[catch]):
                continue
            causes = self._causes(catch, {catch})
            if causes is None:
                continue
            self.implied.setdefault(catch, causes)
            if self._causes(catch, gone | {catch}) is not None:
                self.spare.add(catch)
                gone.add(catch)

    def _causes(self, catch: int, gone: Collection[int]) -> frozenset[int] | None:
        """Returns catches that are not gone and forbid all that this one does, or None if there are none such."""
        found = [self._forbidding([ban.literal], gone) for ban in self._bans_of[catch]]
        if None in found:
            return None
        return frozenset(cause for causes in found if causes for cause in causes)

    def _plainly_adds(self, ban: _Ban, catch: int) -> bool:
        """Returns whether the other locks allow the position nearest to rest that a ban forbids.

        That spares most catches a search. The position is found by following what the bans of two literals force.
        """
        logic = self._machine.logic
        terms = logic.terms(ban.literal)
        known = set(terms)
        pending = list(terms)
        for literal in pending:
            if literal < 0:
                continue
            for other, bans in self._pair_bans.get(literal, {}).items():
                if -other not in known and (len(bans) > 1 or catch not in bans[0].catches):
                    known.add(-other)
                    pending.append(-other)
        state = {literal for literal in known if literal > 0}
        if any(-literal in known for literal in state) or not all(logic.holds(term, state) for term in terms):
            return False
        return not any(logic.holds(other.literal, state) for other in self._other_bans if catch not in other.catches)

    def _plain_causes(self, catch: int, gone: Collection[int]) -> frozenset[int] | None:
        """Does what `_causes` does for the commonest cases, which are worth their own path among tens of thousands."""
        found: set[int] = set()
        for ban in self._bans_of[catch]:
            terms = self._machine.logic.terms(ban.literal)
            if len(terms) != 2:
                return None
            for causes in self._keeping_apart(*terms):
                if catch not in causes and not any(cause in gone for cause in causes):
                    found |= causes
                    break
            else:
                return None
        return frozenset(found)

    def _keeping_apart(self, one: int, other: int) -> Iterator[frozenset[int]]:
        """Yields sets of catches that keep two literals apart: by points needed both ways, or by a ban of just them."""
        first, second = self._pair_bans[one], self._pair_bans[other]
        for third in self._forced_by(one).intersection(second):
            yield from (a.catches | b.catches for a in first[-third] for b in second[third])
        yield from (ban.catches for ban in first.get(other, ()))

    @cached_property
    def _solver(self) -> tuple[Solver, dict[int, int]]:
        """A solver of the firm bans, and for each catch a variable that says that it is in.

        The machine is this object's own, so it may get further variables.
        """
        logic = self._machine.logic
        solver = Solver(logic, self._clock.watch)
        bans = [ban for ban in self._firm if self.spare.isdisjoint(ban.catches)]
        is_in = {catch: logic.variable() for catch in sorted({catch for ban in bans for catch in ban.catches})}
        solver.forbid(lever_positions(self._machine))
        solver.forbid([*logic.terms(ban.literal), *map(is_in.__getitem__, ban.catches)] for ban in bans)
        return solver, is_in

    def _forbidding(self, literals: list[int], gone: Collection[int]) -> frozenset[int] | None:
        solver, is_in = self._solver
        if solver.can_hold([*literals, *(variable for catch, variable in is_in.items() if catch not in gone)]):
            return None
        core = solver.core()
        needed = [catch for catch, variable in is_in.items() if variable in core]
        for catch in list(needed):
            if not solver.can_hold([*literals, *(is_in[other] for other in needed if other != catch)]):
                needed.remove(catch)
        return frozenset(needed)

    def forbidding(self, conditions: Collection[Condition]) -> frozenset[int] | None:
        """Returns catches, with none to spare, by which the conditions never hold together, or None if they can."""
        return self._forbidding([self._machine.literal(condition) for condition in conditions], gone=())
