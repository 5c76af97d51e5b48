"""From signs back to formulas: traces where the current of each key really goes."""

from collections.abc import Iterator

from blocksim.base.diagnostics import listed
from blocksim.circuits.current import Current
from blocksim.circuits.graph import Branch, place_name
from blocksim.machine.core import Machine
from blocksim.simulation.engine.events import currents
from blocksim.station.apparatus import EARTH, Chain, Key
from blocksim.station.conditions import Is
from blocksim.station.design import Formula, Operation
from blocksim.station.steps import Step

_MOST_CUBES = 1000


def traced(machine: Machine) -> list[Operation]:
    """Returns for each key one operation for each position of levers and rods that gives its current another path."""
    return [operation for key in machine.station.every(Key) for operation in _operations_of(machine, key)]


def _operations_of(machine: Machine, key: Key) -> list[Operation]:
    """Returns the operations of one key. If it never works anything, there is one without formulas that says so."""
    post = machine.station.post_of[key.name]
    down = machine.literal_of(key.name, "down")
    inductor = machine.interlocking.circuit.sources[post]
    found: dict[frozenset[Branch], Operation] = {}
    for state in _states(machine, post, down):
        flowing = [current for current in currents(machine, inductor, state) if current.answering]
        branches = frozenset(branch for current in flowing for branch in current.branches)
        if flowing and branches not in found:
            moved = (machine.variables[variable] for variable in sorted(state - {down}))
            given = tuple(Is(meaning.part, meaning.true) for meaning in moved)
            formulas = tuple(dict.fromkeys(formula for current in flowing for formula in _formulas(current)))
            found[branches] = Operation(_title(machine, key, flowing), key.name, formulas, given)
    return list(found.values()) or [Operation(f"{key.name} sends no current through any coil or bell", key.name, ())]


def _states(machine: Machine, post: str, down: int) -> list[frozenset[int]]:
    """Returns the least that must be moved, with the key, to close each loop of the post's inductor."""
    states = {frozenset([down])}
    for effect in machine.steps[Step("crank", post)][0].effects:
        if not effect.loads:
            continue
        for cube in machine.logic.cubes(effect.when, _MOST_CUBES) or ():
            moved = frozenset(literal for literal in cube if literal > 0) - {down}
            if -down not in cube and all(machine.variables[variable].kind in ("lever", "field") for variable in moved):
                states.add(moved | {down})
    return sorted(states, key=lambda state: (len(state), sorted(state)))


def _title(machine: Machine, key: Key, flowing: list[Current]) -> str:
    """Returns what the currents do, as in "S.T blocks S.m, frees A.m"."""
    loads = [load for current in flowing for load in current.answering]
    fields = dict.fromkeys(machine.interlocking.circuit.field_of[load.name] for load in loads if load.kind == "coil")
    effects = {
        "blocks": [field for field in fields if field in key.fields],
        "frees": [field for field in fields if field not in key.fields],
        "rings": [load.name for load in loads if load.kind == "bell"],
    }
    return f"{key.name} " + ", ".join(f"{verb} {listed(parts)}" for verb, parts in effects.items() if parts)


def _formulas(current: Current) -> list[Formula]:
    """Returns formulas that take in every load of a current. Those of the post that sends come first."""
    formulas: list[Formula] = []
    shown: set[Branch] = set()
    for load in current.loads:
        if load in shown:
            continue
        path = current.path(load)
        shown.update(path)
        for post, chain in _chains(path):
            if len(chain) > 1:
                formulas.append(Formula(post, chain[::-1] if chain[0] == EARTH else chain))
    return sorted(formulas, key=lambda formula: formula.post != current.source.post)


def _chains(path: list[Branch]) -> Iterator[tuple[str, Chain]]:
    """Yields the names along a path, post by post. It is also cut where it meets an idle inductor or the earth."""
    node, post = path[0].one, path[0].post
    chain = [node]
    for branch in path[1:]:
        is_inductor = branch.name == branch.post
        if branch.post != post or node == EARTH or is_inductor:
            yield post, tuple(chain)
            post = branch.post
            chain = [] if is_inductor else chain[-1:]
        if not branch.ideal and not is_inductor:
            chain.append(branch.name)
        node = branch.far_end(node)
        place = place_name(node)
        if place and chain[-1:] != [place]:
            chain.append(place)
    yield post, tuple(chain)
