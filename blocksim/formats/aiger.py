"""Writes a machine in binary AIGER (Biere, 2007), the format that other model checkers read.

Each variable is a latch that starts at 0. The inputs are the bits of an action's number; a number that names no
possible action leaves the state as it is.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE


class _AndGraph:
    """A graph of AND gates, in which equal gates are made once.

    A literal is twice the number of its node, plus one if it is negated. So 0 is false, 1 is true, and `^ 1` negates.
    """

    def __init__(self, first_gate: int) -> None:
        self.first_gate = first_gate
        self.gates: dict[tuple[int, int], int] = {}

    def both(self, one: int, other: int) -> int:
        """Returns the literal that is true when both these are."""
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
    """Returns the file. Its one output is true when a safety rule is broken or an accident is one step away."""
    actions = [action for action in machine.actions if any(effect.makes for effect in action.effects)]
    inputs = max(1, len(actions).bit_length())
    latch = {variable: 2 * number for number, variable in enumerate(machine.variables, inputs + 1)}
    graph = _AndGraph(inputs + len(latch) + 1)

    @cache
    def encoded(literal: int) -> int:
        if literal < 0:
            return encoded(-literal) ^ 1
        return latch.get(literal) or graph.all(map(encoded, sorted(machine.logic.gates[literal], key=abs)))

    causes: dict[int, list[int]] = defaultdict(list)
    for number, action in enumerate(actions):
        chosen = graph.all(_input_literals(number, inputs))
        taken = graph.both(chosen, encoded(action.guard))
        for when, makes, _ in action.effects:
            for literal in makes:
                causes[literal].append(taken if when == TRUE else graph.both(taken, encoded(when)))
    next_values = []
    for variable, now in latch.items():
        made_true = graph.any(causes[variable])
        stays_true = graph.both(now, graph.any(causes[-variable]) ^ 1)
        next_values.append(graph.any([made_true, stays_true]))
    output = graph.any(encoded(rule.goal) for rule in machine.rules if rule.safety)

    header = f"aig {inputs + len(latch) + len(graph.gates)} {inputs} {len(latch)} 1 {len(graph.gates)}"
    symbols = [f"i{bit} action_bit_{bit}" for bit in range(inputs)]
    symbols += [f"l{number} {machine.label(variable).replace(' ', '_')}" for number, variable in enumerate(latch)]
    symbols.append("o0 a_safety_rule_is_broken")
    comments = [f"action {number}: {action.step}" for number, action in enumerate(actions)]
    return _lines([header, *next_values, output]) + _packed_gates(graph) + _lines([*symbols, "c", *comments])


def _input_literals(number: int, inputs: int) -> list[int]:
    """Returns the literals that are all true when the inputs spell this number, the highest bit first."""
    literals = []
    for bit in reversed(range(inputs)):
        literal = 2 * (bit + 1)
        literals.append(literal if number >> bit & 1 else literal ^ 1)
    return literals


def _packed_gates(graph: _AndGraph) -> bytes:
    """Returns each gate as two differences of literals, in groups of seven bits with the lowest first."""
    data = bytearray()
    for (one, other), gate in graph.gates.items():
        for delta in (gate - one, one - other):
            while delta > 127:
                data.append(delta & 127 | 128)
                delta >>= 7
            data.append(delta)
    return bytes(data)


def _lines(lines: Iterable[object]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
