"""Splits actions into moves, whose guard is a conjunction and whose effects are constants.

A crank is split along its current paths, and what the locking keeps apart is never tried together. Moves
only guide the search: whatever is found with them is checked against the actions themselves.
They leave out the variables that only rules look at.
"""

from collections import defaultdict
from collections.abc import Set
from functools import cached_property
from typing import NamedTuple

from blocksim.machine.core import Action, Effect, Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.logic import FALSE, TRUE, Cube
from blocksim.search import budgets
from blocksim.search.crank_parts import crank_parts


class Move(NamedTuple):
    """One case of an action."""

    action: Action
    guard: Cube
    makes: Cube
    maybe: Cube
    """The literals that it may make hold, depending on more than the guard tells."""


class Moves:
    """The moves of a whole machine."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.logic = machine.logic
        self._closure = Consequences(machine).of
        self.all: list[Move] = []
        self.left_out: list[Move] = []
        """The sneak paths that `all` leaves out, if cranks are taken apart. Their guards may ask too little."""
        cranks = crank_parts(machine)
        for action in machine.actions:
            parts, sneak_paths = cranks.get(action, ([action.effects], []))
            self.all += [move for effects in parts for move in self._split(action, effects)]
            for effect in sneak_paths:
                guard = frozenset(term for term in self.logic.terms(effect.when) if abs(term) in machine.variables)
                self.left_out.append(Move(action, guard, frozenset(), frozenset(effect.makes)))

    @cached_property
    def making(self) -> dict[int, list[Move]]:
        """For each literal, the moves that make it hold."""
        found: dict[int, list[Move]] = defaultdict(list)
        for move in self.all:
            for literal in move.makes - move.guard:
                found[literal].append(move)
        return found

    def cubes(self, literal: int, limit: int = budgets.CUBES_PER_GUARD) -> list[Cube]:
        """Returns alternatives that cover a literal. A term that would make too many of them is left out."""
        gates = self.logic.gates
        if literal == FALSE:
            return []
        terms = self.logic.terms(literal)
        plain = frozenset(term for term in terms if abs(term) not in gates)
        nested = [term for term in terms if abs(term) in gates]
        known = self._closure(plain)
        if _contradicts_itself(known):
            return []
        if not nested:
            return [plain]
        simpler = self.logic.given(self.logic.all(nested), known)
        if simpler != self.logic.all(nested) or simpler == FALSE:
            return self.cubes(self.logic.all([*plain, simpler]), limit)
        choices = [term for term in nested if len(gates[-term]) <= limit]
        if not choices:
            return [plain]
        # The widest choice goes first: it is usually a slide, whose one mover settles the rest.
        choice = max(choices, key=lambda term: len(gates[-term]))
        rest = [term for term in terms if term != choice]
        share = limit // len(gates[-choice])
        found = (cube for denial in gates[-choice] for cube in self.cubes(self.logic.all([*rest, -denial]), share))
        return list(dict.fromkeys(found))

    def _split(self, action: Action, some: list[Effect]) -> list[Move]:
        """Returns a move for each way in which one of `some` effects of the action can come about."""
        history = self.machine.history_variables
        effects = [effect for effect in some if not history.issuperset(map(abs, effect.makes))]
        denials = [frozenset(-term for term in self.logic.terms(effect.when)) for effect in effects]
        found: dict[Move, None] = {}
        guard = action.guard
        if self.machine.interlocking.quick_moves:  # That relays are at rest would split every action by every relay.
            guard = self.machine.guard_but_settling(action)
        for effect in effects:
            if found and effects[0].when == TRUE and not any(move.maybe for move in found):
                break  # The cases of the first effect cover all the others.
            for cube in self.cubes(self.logic.all([*self._bearing_on(effect.when, guard), effect.when])):
                known = self._closure(cube)
                possible = [other for other, denial in zip(effects, denials, strict=True) if known.isdisjoint(denial)]
                possible = [other._replace(when=TRUE) if other is effect else other for other in possible]
                found.update(dict.fromkeys(self._settle(action, cube, possible, budgets.SPLITS_PER_MOVE)))
        return list(found)

    def _bearing_on(self, when: int, guard: int) -> list[int]:
        """Returns the terms of a guard, without the restrictions that have nothing to do with one current path."""
        logic = self.logic

        def is_unrelated(term: int) -> bool:
            if -term not in logic.gates or not logic.support(term).isdisjoint(logic.support(when)):
                return False
            return logic.holds(term, frozenset())

        return [term for term in logic.terms(guard) if when == TRUE or not is_unrelated(term)]

    def _settle(self, action: Action, cube: Cube, effects: list[Effect], splits: int) -> list[Move]:
        """Splits a case further, up to so many times, until each of the effects is known to happen or not."""
        known = self._closure(cube)
        if _contradicts_itself(known):
            return []
        left = [e if e.when == TRUE else e._replace(when=self.logic.given(e.when, known)) for e in effects]
        sure = frozenset(literal for effect in left if effect.when == TRUE for literal in effect.makes)
        left = [e for e in left if e.when == TRUE or (e.when != FALSE and not sure.issuperset(e.makes))]
        doubtful = [effect for effect in left if effect.when != TRUE]
        if doubtful and splits:
            variable = min(self.logic.support(doubtful[0].when))
            if_true = self._settle(action, cube | {variable}, left, splits - 1)
            return if_true + self._settle(action, cube | {-variable}, left, splits - 1)
        maybe = frozenset(literal for effect in doubtful for literal in effect.makes) - sure
        # Where effects both set and clear a variable, it is set.
        sure = frozenset(literal for literal in sure if literal > 0 or -literal not in sure)
        overruled = frozenset(literal for literal in sure if -literal in maybe)
        return [Move(action, cube, sure - overruled, maybe | overruled)]


def _contradicts_itself(literals: Set[int]) -> bool:
    return not literals.isdisjoint([-literal for literal in literals if literal > 0])
