"""Currents by nodal analysis in exact fractions, straight from the signs. It shares no code with circuits/."""

import random
from fractions import Fraction

from blocksim.station.apparatus import Bell, Field


def netlist(station, pressed):
    """Wires as pairs of nodes, and loads by name. `pressed` holds the contacts that are pressed."""
    loads = {coil for field in station.every(Field) for coil in field.coils} | {b.name for b in station.every(Bell)}
    wires, resistors = [], {name: ((name, "left"), (name, "right")) for name in sorted(loads)}

    def lay(chain):
        ends = [resistors[name] if name in loads else (name, name) for name in chain]
        wires.extend((before[1], after[0]) for before, after in zip(ends, ends[1:], strict=False))
        return ends[0][0], ends[-1][1]

    for post in station.posts:
        if not any(f"{post.name}.k" in sign.names for sign in post.signs):
            wires.append((f"{post.name}.k", "E"))
        for terminal in ("c", "c1"):
            resistors[post.name, terminal] = (f"{post.name}.{terminal}", f"{post.name}.k")
        for sign in post.signs:
            stem = lay(sign.stem) if sign.stem else (id(sign), id(sign))
            for side, fraction in enumerate((sign.left, sign.right)):
                for is_pressed, arm in enumerate((fraction.rest, fraction.pressed) if fraction else ()):
                    if arm:
                        nearest = lay(arm)[1 - side]
                        if is_pressed == (fraction.contact in pressed):
                            wires.append((stem[side], nearest))
    return wires, resistors


def carrying(station, pressed, post, terminal):
    """The loads with current from one winding. Resistances are random, so no bridge is balanced."""
    wires, resistors = netlist(station, pressed)
    same = {}

    def node(name):
        return node(same[name]) if name in same else name

    for one, other in wires:
        if node(one) != node(other):
            same[node(one)] = node(other)
    rng = random.Random(1)
    edges = {name: (node(a), node(b), Fraction(rng.randrange(1, 10**9))) for name, (a, b) in resistors.items()}
    nodes = list({end: None for a, b, _ in edges.values() for end in (a, b)})
    rows = [[Fraction(0)] * (len(nodes) + 1) for _ in nodes]
    for a, b, conductance in edges.values():
        for here, there in ((a, b), (b, a)):
            rows[nodes.index(here)][nodes.index(here)] += conductance
            rows[nodes.index(here)][nodes.index(there)] -= conductance
    plus, minus, _ = edges[post, terminal]
    rows[nodes.index(plus)][-1] += 1
    rows[nodes.index(minus)][-1] -= 1
    potential = dict(zip(nodes, solve(rows), strict=True))
    return {name for name, (a, b, _) in edges.items() if potential[a] != potential[b] and isinstance(name, str)}


def solve(rows):
    """Gauss-Jordan. One node of each separate network stays at zero."""
    for column, row in enumerate(rows):
        for other in rows:
            if row[column] and other is not row and other[column]:
                factor = other[column] / row[column]
                other[:] = [x - factor * y for x, y in zip(other, row, strict=True)]
    return [row[-1] / row[column] if row[column] else 0 for column, row in enumerate(rows)]
