"""A machine in binary AIGER (Biere, 2007), for other model checkers.

Each variable is a latch that starts at 0. The inputs are the bits of an action's number; a number that
names no possible action leaves the state as it is. Equal gates are made once.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE


class _Graph:
    """Literals as AIGER has them: twice the number of a node, plus one if denied."""

    def __init__(self, first_gate: int) -> None:
        self.first_gate = first_gate
        self.gates: dict[tuple[int, int], int] = {}

    def both(self, one: int, other: int) -> int:
        one, other = max(one, other), min(one, other)
        if other == 0 or one ^ other == 1:
            return 0
        if other in (1, one):
            return one
        return self.gates.setdefault((one, other), 2 * (self.first_gate + len(self.gates)))

    def all(self, literals: Iterable[int]) -> int:
        result = 1
        for literal in literals:
            result = self.both(result, literal)
        return result

    def any(self, literals: Iterable[int]) -> int:
        return self.all([literal ^ 1 for literal in literals]) ^ 1


def aiger(machine: Machine) -> bytes:
    """One output, true when a safety rule is broken or an accident is one possible step away."""
    actions = [action for action in machine.actions if any(effect.makes for effect in action.effects)]
    inputs = max(1, len(actions).bit_length())
    latch = {variable: 2 * number for number, variable in enumerate(machine.variables, inputs + 1)}
    graph = _Graph(inputs + len(latch) + 1)

    @cache
    def encoded(literal: int) -> int:
        if literal < 0:
            return encoded(-literal) ^ 1
        return latch.get(literal) or graph.all(map(encoded, sorted(machine.logic.gates[literal], key=abs)))

    causes: dict[int, list[int]] = defaultdict(list)
    for number, action in enumerate(actions):
        chosen = graph.all(2 * (bit + 1) + (~number >> bit & 1) for bit in reversed(range(inputs)))
        taken = graph.both(chosen, encoded(action.guard))
        for when, makes, _ in action.effects:
            for literal in makes:
                causes[literal].append(taken if when == TRUE else graph.both(taken, encoded(when)))
    following = [
        graph.any([graph.any(causes[v]), graph.both(now, graph.any(causes[-v]) ^ 1)]) for v, now in latch.items()
    ]
    output = graph.any(encoded(rule.goal) for rule in machine.rules if rule.safety)

    header = f"aig {inputs + len(latch) + len(graph.gates)} {inputs} {len(latch)} 1 {len(graph.gates)}"
    data = bytearray("".join(f"{line}\n" for line in (header, *following, output)).encode())
    for (one, other), gate in graph.gates.items():
        for delta in (gate - one, one - other):
            while delta > 127:
                data.append(delta & 127 | 128)
                delta >>= 7
            data.append(delta)
    symbols = [f"i{bit} action_bit_{bit}" for bit in range(inputs)]
    symbols += [f"l{number} {machine.label(v).replace(' ', '_')}" for number, v in enumerate(latch)]
    symbols += ["o0 a_safety_rule_is_broken", "c", *(f"action {n}: {a.step}" for n, a in enumerate(actions))]
    return bytes(data) + "".join(f"{line}\n" for line in symbols).encode()
