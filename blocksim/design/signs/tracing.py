"""The reverse: the formulas that each key really produces, from the signs alone."""

from blocksim.base.diagnostics import listed
from blocksim.circuits.current import Current
from blocksim.circuits.graph import Branch
from blocksim.machine.core import Machine
from blocksim.simulation.engine.events import currents
from blocksim.station.apparatus import EARTH, Chain, Key
from blocksim.station.conditions import Is
from blocksim.station.design import Formula, Operation


def traced(machine: Machine) -> list[Operation]:
    """For each key, one operation for each position of levers and rods that gives its current another way."""
    found = []
    for key in machine.station.every(Key):
        post, down = machine.station.post_of[key.name], machine.literal_of(key.name, "down")
        seen: set[frozenset[Branch]] = set()
        for state in _states(machine, post, down):
            flowing = [
                current for current in currents(machine, machine.circuit.sources[post], state) if current.answering
            ]
            way = frozenset(branch for current in flowing for branch in current.branches)
            if flowing and way not in seen:
                seen.add(way)
                given = tuple(Is(*machine.variables[variable][:2]) for variable in sorted(state - {down}))
                formulas = tuple(dict.fromkeys(formula for current in flowing for formula in _formulas(current)))
                found.append(Operation(_title(machine, key, flowing), key.name, formulas, given))
        if not seen:
            found.append(Operation(f"{key.name} sends no current through any coil or bell", key.name, ()))
    return found


def _states(machine: Machine, post: str, down: int) -> list[frozenset[int]]:
    """The least that must be moved, beside the key, to close each loop of the post's inductor."""
    states = {frozenset([down]): None}
    for effect in machine.steps[f"crank {post}"][0].effects:
        for cube in machine.logic.cubes(effect.when, 1000) or () if effect.loads else ():
            moved = frozenset(x for x in cube if x > 0) - {down}
            if -down not in cube and all(machine.variables[v].kind in ("lever", "field") for v in moved):
                states[moved | {down}] = None
    return sorted(states, key=lambda state: (len(state), sorted(state)))


def _title(machine: Machine, key: Key, flowing: list[Current]) -> str:
    loads = [load for current in flowing for load in current.answering]
    fields = dict.fromkeys(machine.circuit.field_of[load.name] for load in loads if load.kind == "coil")
    effects = {
        "blocks": [field for field in fields if field in key.fields],
        "frees": [field for field in fields if field not in key.fields],
        "rings": [load.name for load in loads if load.kind == "bell"],
    }
    return f"{key.name} " + ", ".join(f"{verb} {listed(parts)}" for verb, parts in effects.items() if parts)


def _formulas(current: Current) -> list[Formula]:
    """Each path is cut where it leaves a post, and where it meets an idle inductor or the earth."""
    formulas: list[Formula] = []
    shown: set[Branch] = set()
    for load in current.loads:
        if load in shown:
            continue
        path = current.path(load)
        shown.update(path)
        node, post = path[0].one, path[0].post
        chain = [node]
        pieces: list[tuple[str, Chain]] = []
        for branch in path[1:]:
            if branch.post != post or node == EARTH or branch.name == branch.post:
                pieces.append((post, tuple(chain)))
                post, chain = branch.post, [] if branch.name == branch.post else chain[-1:]
            node = branch.other if node == branch.one else branch.one
            place = node.rpartition(":")[2]
            chain += [branch.name] * (not branch.ideal and branch.name != branch.post)
            chain += [place] * (not place.endswith(("<", ">")) and "#" not in place and chain[-1:] != [place])
        pieces.append((post, tuple(chain)))
        formulas += [Formula(p, names[::-1] if names[0] == EARTH else names) for p, names in pieces if len(names) > 1]
    return sorted(formulas, key=lambda formula: formula.post != current.source.post)
