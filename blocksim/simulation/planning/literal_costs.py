"""What it costs to bring about each literal from rest, if nothing ever had to be undone."""

import heapq
from collections import defaultdict
from dataclasses import dataclass

from blocksim.machine.core import Machine
from blocksim.machine.logic import Logic

NEVER = float("inf")
TRAIN = 1e6
"""The cost of bringing in a train. Whatever costs less needs none."""


@dataclass(slots=True)
class _Recipe:
    """One way to make a literal hold."""

    result: int
    needs: list[int]
    cost: float
    """Its own cost, with that of the needs that have been counted so far."""
    counted: int = 0


def costs_from_rest(machine: Machine) -> dict[int, float]:
    """Returns the cost of each variable that can become true, and of the gates that guard them.

    This is Knuth's generalisation of Dijkstra's algorithm: literals are settled cheapest first, and a recipe is ready
    when all its needs are.
    """
    recipes = _recipes_of_actions(machine)
    recipes += _recipes_of_gates(machine.logic, recipes)
    needing: dict[int, list[_Recipe]] = defaultdict(list)
    for recipe in recipes:
        for need in recipe.needs:
            needing[need].append(recipe)
    ready = [(recipe.cost, recipe.result) for recipe in recipes if not recipe.needs]
    heapq.heapify(ready)
    costs: dict[int, float] = {}
    while ready:
        cost, literal = heapq.heappop(ready)
        if literal in costs:
            continue
        costs[literal] = cost
        for recipe in needing.get(literal, ()):
            if min(recipe.cost, cost) >= TRAIN:
                # One train can serve several needs, and along a line the sum would double at every signal.
                recipe.cost = max(recipe.cost, cost) + 1
            else:
                recipe.cost += cost
            recipe.counted += 1
            if recipe.counted == len(recipe.needs):
                heapq.heappush(ready, (recipe.cost, recipe.result))
    return costs


def _recipes_of_actions(machine: Machine) -> list[_Recipe]:
    """Returns a recipe for each variable that an effect makes true."""
    logic, trains = machine.logic, machine.railway.train_variables
    recipes = []
    for action in machine.actions:
        if not action.effects:
            continue
        guard = _unmet_at_rest(logic, logic.terms(machine.guard_but_settling(action)))
        for effect in action.effects:
            needs = list({*guard, *_unmet_at_rest(logic, logic.terms(effect.when))})
            brings_new_train = not trains.isdisjoint(effect.makes) and trains.isdisjoint(guard)
            cost = TRAIN if brings_new_train else 1
            recipes += [_Recipe(literal, needs, cost) for literal in effect.makes if literal > 0]
    return recipes


def _recipes_of_gates(logic: Logic, users: list[_Recipe]) -> list[_Recipe]:
    """Returns recipes for the gates that others need: one for a conjunction, and one for each choice of its denial."""
    recipes = []
    seen: set[int] = set()
    pending = [need for user in users for need in user.needs]
    while pending:
        gate = pending.pop()
        if abs(gate) not in logic.gates or gate in seen:
            continue
        seen.add(gate)
        choices = [logic.gates[gate]] if gate > 0 else [logic.terms(-term) for term in logic.gates[-gate]]
        for terms in choices:
            needs = _unmet_at_rest(logic, terms)
            recipes.append(_Recipe(gate, needs, 0))
            pending += needs
    return recipes


def _unmet_at_rest(logic: Logic, terms: tuple[int, ...]) -> list[int]:
    """Returns the terms that need a cost: denied gates that are false at rest, and all that are not denied."""
    rest: frozenset[int] = frozenset()
    return [term for term in terms if term > 0 or (-term in logic.gates and not logic.holds(term, rest))]
