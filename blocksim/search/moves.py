"""Actions split into moves, whose guard is a conjunction and whose effects are constants.

A crank is split along its current paths, and what the locking keeps apart is never tried together. Moves
only guide the search: whatever is found with them is checked against the actions themselves.
They leave out the variables that only watch.
"""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from blocksim.machine.core import Action, Effect, Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.logic import FALSE, TRUE, Cube

MAX_CUBES = 200
MAX_SPLITS = 4


class Move(NamedTuple):
    """`maybe` are effects that hang on more than the guard tells."""

    action: Action
    guard: Cube
    makes: Cube
    maybe: Cube


class Moves:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.logic = machine.logic
        self.closure = Consequences(machine).of
        self.all = [move for action in machine.actions for move in self._split(action)]

    @cached_property
    def making(self) -> dict[int, list[Move]]:
        found: dict[int, list[Move]] = defaultdict(list)
        for move in self.all:
            for literal in move.makes - move.guard:
                found[literal].append(move)
        return found

    def cubes(self, literal: int, limit: int = MAX_CUBES) -> list[Cube]:
        """Alternatives that cover the literal. What would make too many of them is left out."""
        gates = self.logic.gates
        if literal == FALSE:
            return []
        terms = self.logic.terms(literal)
        plain = frozenset(x for x in terms if abs(x) not in gates)
        nested = [x for x in terms if abs(x) in gates]
        known = self.closure(plain)
        if not known.isdisjoint([-x for x in known if x > 0]):
            return []
        if not nested:
            return [plain]
        simpler = self.logic.given(self.logic.all(nested), known)
        if simpler != self.logic.all(nested) or simpler == FALSE:
            return self.cubes(self.logic.all([*plain, simpler]), limit)
        # The widest choice first: it is usually a slide, whose one mover settles the rest.
        choice = max(nested, key=lambda x: len(gates[-x]) * (len(gates[-x]) <= limit))
        rest = [x for x in terms if x != choice]
        if len(gates[-choice]) > limit:
            return [plain]
        share = limit // len(gates[-choice])
        found = (cube for x in gates[-choice] for cube in self.cubes(self.logic.all([*rest, -x]), share))
        return list(dict.fromkeys(found))

    def _split(self, action: Action) -> list[Move]:
        effects = [e for e in action.effects if not self.machine.watchers.issuperset(map(abs, e.makes))]
        denials = [frozenset(-x for x in self.logic.terms(effect.when)) for effect in effects]
        found: dict[Move, None] = {}
        guard = action.guard
        if self.machine.quick:  # That the relays are at rest would split every action by every relay.
            guard = self.machine.guard_but_settling(action)
        for effect in effects:
            if found and effects[0].when == TRUE and not any(move.maybe for move in found):
                break  # The cases of the first effect cover all the others.
            for cube in self.cubes(self.logic.all([*self._bearing(guard, effect.when), effect.when])):
                known = self.closure(cube)
                live = [e for e, denial in zip(effects, denials, strict=True) if known.isdisjoint(denial)]
                live = [e._replace(when=TRUE) if e is effect else e for e in live]
                found.update(dict.fromkeys(self._settle(action, cube, live, MAX_SPLITS)))
        return list(found)

    def _bearing(self, guard: int, when: int) -> list[int]:
        """The terms of a guard, without restrictions that have nothing to do with one current path."""
        logic = self.logic
        return [
            term
            for term in logic.terms(guard)
            if when == TRUE
            or -term not in logic.gates
            or not logic.support(term).isdisjoint(logic.support(when))
            or not logic.holds(term, frozenset())
        ]

    def _settle(self, action: Action, cube: Cube, effects: list[Effect], splits: int) -> list[Move]:
        """Split further until each of the effects is known to happen or not."""
        known = self.closure(cube)
        if not known.isdisjoint([-x for x in known if x > 0]):
            return []
        left = [e if e.when == TRUE else e._replace(when=self.logic.given(e.when, known)) for e in effects]
        sure = frozenset(x for effect in left if effect.when == TRUE for x in effect.makes)
        left = [e for e in left if e.when == TRUE or (e.when != FALSE and not sure.issuperset(e.makes))]
        doubtful = [effect for effect in left if effect.when != TRUE]
        if doubtful and splits:
            variable = min(self.logic.support(doubtful[0].when))
            return [m for x in (variable, -variable) for m in self._settle(action, cube | {x}, left, splits - 1)]
        maybe = frozenset(x for effect in doubtful for x in effect.makes) - sure
        sure = frozenset(x for x in sure if x > 0 or -x not in sure)
        overruled = frozenset(x for x in sure if -x in maybe)
        return [Move(action, cube, sure - overruled, maybe | overruled)]
