"""Conditions as a shared graph of AND gates over the state variables (an and-inverter graph with wide gates).

A literal is the number of a variable or gate, negative if denied. Every variable is false at rest, and a
state is the set of variables that are true.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain

TRUE = 1
FALSE = -1
WIDE = 32
"""A gate with more nested terms than this is evaluated by looking only at those that the state bears on."""
REMEMBERED = 100_000
"""So many values of tangled gates are kept at most."""

State = Set[int]
"""The variables that are true."""
Cube = frozenset[int]
"""Literals that all hold."""


class Logic:
    """The variables and gates of one machine. Equal gates are made only once, so equal conditions are equal numbers."""

    def __init__(self) -> None:
        self.gates: dict[int, tuple[int, ...]] = {TRUE: ()}
        """The terms of each gate, which is true when all of them are. Their numbers are lower than the gate's."""
        self.variables: list[int] = []
        self._last_number = TRUE
        self._gate_of: dict[tuple[int, ...], int] = {(): TRUE}
        self._tangled: set[int] = set()
        # The rest only remembers what the methods below have worked out.
        self._terms_by_kind: dict[int, tuple[Cube, Cube, tuple[int, ...]]] = {}
        self._wide: dict[int, tuple[list[int], dict[int, list[int]]]] = {}
        self._remembered: dict[tuple[int, Cube], bool] = {}
        self._support: dict[int, Cube] = {}
        self._leaves: dict[int, Cube] = {}

    # Making conditions

    def variable(self) -> int:
        """Returns a new variable."""
        self._last_number += 1
        self.variables.append(self._last_number)
        return self._last_number

    def all(self, literals: Iterable[int]) -> int:
        """Returns the literal that all the literals hold. The terms of a gate among them become terms of this one."""
        terms: set[int] = set()
        gates = self.gates
        for literal in literals:
            if literal in gates:
                terms.update(gates[literal])
            else:
                terms.add(literal)
        if FALSE in terms or not terms.isdisjoint([-term for term in terms if term < 0]):
            return FALSE
        if len(terms) == 1:
            return terms.pop()
        return self._gate(tuple(sorted(terms)))

    def _gate(self, terms: tuple[int, ...]) -> int:
        unused = self._last_number + 1
        gate = self._gate_of.setdefault(terms, unused)
        if gate == unused:
            self._last_number = gate
            self.gates[gate] = terms
        return gate

    def sealed(self, literal: int) -> int:
        """Returns the same condition as one term, so that a wide gate is not copied into each gate that needs it."""
        return -self._gate((-literal,)) if len(self.gates.get(literal, ())) > 1 else literal

    def any(self, literals: Iterable[int]) -> int:
        """Returns the literal that at least one of the literals holds."""
        return -self.all([-literal for literal in literals])

    def differ(self, one: int, other: int) -> int:
        """Returns the literal that exactly one of the two holds."""
        return self.any([self.all([one, -other]), self.all([-one, other])])

    def terms(self, literal: int) -> tuple[int, ...]:
        """Returns the literals whose conjunction the literal is."""
        return self.gates.get(literal, (literal,))

    # Evaluating them

    def holds(self, literal: int, state: State) -> bool:
        """Tells whether the literal is true in the state."""
        node = abs(literal)
        if node not in self.gates:
            return (node in state) == (literal > 0)
        if node in self._tangled:
            return self._holds_tangled(node, state) == (literal > 0)
        true, false, nested = self._terms_by_kind.get(node) or self._sort_terms(node)
        if not (true <= state and false.isdisjoint(state)):
            return literal < 0
        in_doubt = self._in_doubt(node, state) if len(nested) > WIDE + 4 * len(state) else nested
        for term in in_doubt:
            if not self.holds(term, state):
                return literal < 0
        return literal > 0

    def note_tangled(self, literals: Iterable[int]) -> None:
        """Marks gates that share so many others, layer on layer, that following each path would take too long."""
        self._tangled.update(map(abs, literals))

    def _holds_tangled(self, gate: int, state: State) -> bool:
        """Evaluates a tangled gate. The value is kept, since a loop of relays stands in few ways again and again."""
        key = (gate, self.support(gate).intersection(state))
        if key not in self._remembered:
            if len(self._remembered) >= REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._holds_once(gate, state, {})
        return self._remembered[key]

    def _holds_once(self, literal: int, state: State, known: dict[int, bool]) -> bool:
        """Evaluates a literal, and looks at each gate below it only once."""
        node = abs(literal)
        if node not in known:
            terms = self.gates.get(node)
            known[node] = node in state if terms is None else all(self._holds_once(x, state, known) for x in terms)
        return known[node] == (literal > 0)

    def _in_doubt(self, gate: int, state: State) -> Iterable[int]:
        """Returns the nested terms of a wide gate that can fail in the state.

        Those are the terms that fail at rest, and those that read a variable which is true. They are few, since most
        of a large station is at rest at any time.
        """
        if gate not in self._wide:
            failing: list[int] = []
            reading: dict[int, list[int]] = defaultdict(list)
            _, _, nested = self._terms_by_kind[gate]
            for term in nested:
                if not self.holds(term, frozenset()):
                    failing.append(term)
                for variable in self.support(term):
                    reading[variable].append(term)
            self._wide[gate] = failing, dict(reading)
        failing, reading = self._wide[gate]
        return chain(failing, {term for variable in state for term in reading.get(variable, ())})

    def _sort_terms(self, gate: int) -> tuple[Cube, Cube, tuple[int, ...]]:
        """Returns the variables that a gate needs true, those that it needs false, and its terms that are gates."""
        plain = [term for term in self.gates[gate] if abs(term) not in self.gates]
        nested = tuple(term for term in self.gates[gate] if abs(term) in self.gates)
        found = frozenset(x for x in plain if x > 0), frozenset(-x for x in plain if x < 0), nested
        self._terms_by_kind[gate] = found
        return found

    # Taking them apart

    def support(self, literal: int) -> Cube:
        """Returns the variables that the literal depends on."""
        node = abs(literal)
        if node not in self._support:
            self._support[node] = frozenset(map(abs, self.leaves(node)))
        return self._support[node]

    def leaves(self, literal: int) -> Cube:
        """Returns the literals of variables whose coming to hold can make the literal hold.

        Only the answers that were asked for are kept. To keep one for every gate along a long track would take memory
        that grows with the square of its length.
        """
        if literal not in self._leaves:
            gates, known = self.gates, self._leaves
            found: set[int] = set()
            seen: set[int] = set()
            pending = [literal]
            while pending:
                term = pending.pop()
                if abs(term) not in gates:
                    found.add(term)
                elif term not in seen:
                    seen.add(term)
                    if term in known:
                        found |= known[term]
                    elif term > 0:
                        pending += gates[term]
                    else:
                        pending += [-inner for inner in gates[-term]]
            known[literal] = frozenset(found)
        return self._leaves[literal]

    def substitute(self, literal: int, values: Mapping[int, int]) -> int:
        """Returns the literal with some variables replaced by other literals."""
        done = dict(values)

        def visit(term: int) -> int:
            node = abs(term)
            if node not in done:
                if node not in self.gates or self.support(node).isdisjoint(values):
                    return term
                done[node] = self.all([visit(inner) for inner in self.gates[node]])
            return done[node] if term > 0 else -done[node]

        return visit(literal)

    def given(self, literal: int, known: Iterable[int]) -> int:
        """Returns the literal, simplified by literals of variables that are known to hold."""
        true = set(known)
        false = {-x for x in true}
        assert true.isdisjoint(false)
        gates = self.gates
        done: dict[int, int] = {}

        def visit(term: int) -> int:
            node = abs(term)
            if node not in gates:
                if term in true:
                    return TRUE
                return FALSE if term in false else term
            if node not in done:
                if false.isdisjoint(gates[node]):
                    rest = [visit(x) if abs(x) in gates else x for x in gates[node] if x not in true]
                    done[node] = self.all(rest)
                else:
                    done[node] = FALSE
            return done[node] if term > 0 else -done[node]

        return visit(literal)

    def cubes(self, literal: int, limit: int) -> list[Cube] | None:
        """Returns the literal as alternatives, each a set of literals of variables, or None if they pass the limit."""
        if abs(literal) not in self.gates:
            return [frozenset((literal,))]
        if literal > 0:
            found = self._cubes_of_all(self.gates[literal], limit)
        else:
            found = self._cubes_of_any([-term for term in self.gates[-literal]], limit)
        if found is None or len(found) > limit:
            return None
        return list(dict.fromkeys(found))

    def _cubes_of_all(self, terms: Sequence[int], limit: int) -> list[Cube] | None:
        """Multiplies out a conjunction, and leaves out the products that contradict themselves."""
        found = [frozenset([term for term in terms if abs(term) not in self.gates])]
        for term in terms:
            if abs(term) in self.gates:
                inner = self.cubes(term, limit)
                if inner is None or len(found) * len(inner) > limit:
                    return None
                found = [a | b for b in inner for a in found if a.isdisjoint([-x for x in b])]
        return found

    def _cubes_of_any(self, terms: Sequence[int], limit: int) -> list[Cube] | None:
        found = [frozenset((term,)) for term in terms if abs(term) not in self.gates]
        for term in terms:
            if abs(term) in self.gates:
                inner = self.cubes(term, limit)
                if inner is None:
                    return None
                found += inner
        return found

    def reason(self, literal: int, state: State) -> set[int]:
        """Returns literals of variables that hold in the state and are enough to make the literal hold, as it must."""
        found: set[int] = set()
        seen: set[int] = set()
        pending = [literal]
        while pending:
            term = pending.pop()
            if term in seen:
                continue
            seen.add(term)
            if abs(term) not in self.gates:
                found.add(term)
            elif term > 0:
                inner = self.gates[term]
                pending += [x for x in inner if abs(x) in self.gates]
                found.update(x for x in inner if abs(x) not in self.gates)
            elif not any(-x in found for x in self.gates[-term]):
                # A denied gate needs only one failing term, and none has been found for it yet.
                pending.append(next(-x for x in reversed(self.gates[-term]) if not self.holds(x, state)))
        return found
