"""Takes a crank apart into the instruments that it works, where the keys of a post are not locked against each other.

Such keys share their inductor. So one that is down passes the current of a distant post on to every other that is
down, and a crank has hundreds of *sneak paths* through several posts. In a sound station they come to nothing, and
two keys that are down together do what they would do one after the other. So the search leaves the sneak paths out,
and takes the instruments one at a time.

No verdict rests on that: the kernel checks each invariant against the whole crank, with all keys free.
"""

from collections import defaultdict
from typing import NamedTuple

from networkx.utils import UnionFind

from blocksim.machine.core import Action, Effect, Machine
from blocksim.search import budgets


class CrankParts(NamedTuple):
    """The effects of one crank."""

    by_instrument: list[list[Effect]]
    """Those that need at most one key in each post. An instrument is some keys with all that their current changes."""
    sneak_paths: list[Effect]


def crank_parts(machine: Machine) -> dict[Action, CrankParts]:
    """Returns the parts of each crank, or nothing if the cranks have few enough sneak paths to be taken whole."""
    cranks = [action for action in machine.actions if action.step.verb == "crank"]
    changing = {crank: [effect for effect in crank.effects if effect.makes] for crank in cranks}
    effects = [effect for own in changing.values() for effect in own]
    sneaks = {effect for effect in effects if _needs_two_keys_of_a_post(machine, effect)}
    if len(sneaks) <= budgets.SNEAK_PATHS:
        return {}
    instrument_of: UnionFind[int] = UnionFind()
    for effect in effects:
        if effect not in sneaks:
            instrument_of.union(*map(abs, effect.makes), *_keys_down(machine, effect))
    parts = {}
    for crank, own in changing.items():
        direct: dict[int, list[Effect]] = defaultdict(list)
        for effect in own:
            if effect not in sneaks:
                direct[instrument_of[abs(effect.makes[0])]].append(effect)
        parts[crank] = CrankParts(list(direct.values()), [effect for effect in own if effect in sneaks])
    return parts


def _keys_down(machine: Machine, effect: Effect) -> list[int]:
    """Returns the variables of the keys that must be down for an effect."""
    variables = machine.variables
    return [term for term in machine.logic.terms(effect.when) if term in variables and variables[term].kind == "key"]


def _needs_two_keys_of_a_post(machine: Machine, effect: Effect) -> bool:
    posts = [machine.station.post_of[machine.variables[key].part] for key in _keys_down(machine, effect)]
    return len(set(posts)) < len(posts)
