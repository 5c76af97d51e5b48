"""Conditions as a shared graph of AND gates over the state variables.

A literal is the number of a variable or gate, negative if denied. Every variable is false at rest, and a
state is the set of variables that are true.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from itertools import chain

TRUE = 1
FALSE = -1
WIDE = 32
REMEMBERED = 100_000

State = Set[int]
Cube = frozenset[int]


class Logic:
    def __init__(self) -> None:
        self.gates: dict[int, tuple[int, ...]] = {TRUE: ()}
        self.variables: list[int] = []
        self._size = TRUE
        self._shared: dict[tuple[int, ...], int] = {(): TRUE}
        self._sorted: dict[int, tuple[Cube, Cube, tuple[int, ...]]] = {}
        self._wide: dict[int, tuple[list[int], dict[int, list[int]]]] = {}
        self._tangled: set[int] = set()
        self._remembered: dict[tuple[int, Cube], bool] = {}
        self._support: dict[int, Cube] = {}
        self._leaves: dict[int, Cube] = {}

    def variable(self) -> int:
        self._size += 1
        self.variables.append(self._size)
        return self._size

    def all(self, literals: Iterable[int]) -> int:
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
        size = self._size + 1
        gate = self._shared.setdefault(terms, size)
        if gate == size:
            self._size, self.gates[gate] = size, terms
        return gate

    def sealed(self, literal: int) -> int:
        """The same condition as a single term, so that a wide gate is not copied into each gate that needs it."""
        return -self._gate((-literal,)) if len(self.gates.get(literal, ())) > 1 else literal

    def any(self, literals: Iterable[int]) -> int:
        return -self.all([-literal for literal in literals])

    def differ(self, one: int, other: int) -> int:
        return self.any([self.all([one, -other]), self.all([-one, other])])

    def terms(self, literal: int) -> tuple[int, ...]:
        """The literals whose conjunction this is."""
        return self.gates.get(literal, (literal,))

    def holds(self, literal: int, state: State) -> bool:
        node = abs(literal)
        if node not in self.gates:
            return (node in state) == (literal > 0)
        if node in self._tangled:
            return self._holds_tangled(node, state) == (literal > 0)
        true, false, gates = self._sorted.get(node) or self._sort(node)
        if true <= state and false.isdisjoint(state):
            for gate in self._in_doubt(node, state) if len(gates) > WIDE + 4 * len(state) else gates:
                if not self.holds(gate, state):
                    return literal < 0
            return literal > 0
        return literal < 0

    def note_tangled(self, literals: Iterable[int]) -> None:
        """These share so many gates, layer on layer, that following each path to them would take too long."""
        self._tangled.update(map(abs, literals))

    def _holds_tangled(self, gate: int, state: State) -> bool:
        """A loop of relays stands in the same few ways again and again."""
        if (key := (gate, self.support(gate).intersection(state))) not in self._remembered:
            if len(self._remembered) >= REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = self._holds_once(gate, state, {})
        return self._remembered[key]

    def _holds_once(self, literal: int, state: State, known: dict[int, bool]) -> bool:
        node = abs(literal)
        if node not in known:
            terms = self.gates.get(node)
            known[node] = node in state if terms is None else all(self._holds_once(x, state, known) for x in terms)
        return known[node] == (literal > 0)

    def _in_doubt(self, gate: int, state: State) -> Iterable[int]:
        """Of a wide gate's nested terms, those that can fail. Most of a large station is at rest at any time."""
        if gate not in self._wide:
            failing: list[int] = []
            following: dict[int, list[int]] = defaultdict(list)
            for term in self._sorted[gate][2]:
                failing += [] if self.holds(term, frozenset()) else [term]
                for variable in self.support(term):
                    following[variable].append(term)
            self._wide[gate] = failing, dict(following)
        failing, following = self._wide[gate]
        return chain(failing, {term for variable in state for term in following.get(variable, ())})

    def _sort(self, gate: int) -> tuple[Cube, Cube, tuple[int, ...]]:
        plain = [term for term in self.gates[gate] if abs(term) not in self.gates]
        nested = tuple(term for term in self.gates[gate] if abs(term) in self.gates)
        found = frozenset(x for x in plain if x > 0), frozenset(-x for x in plain if x < 0), nested
        self._sorted[gate] = found
        return found

    def support(self, literal: int) -> Cube:
        """The variables that the literal depends on."""
        node = abs(literal)
        if node not in self._support:
            self._support[node] = frozenset(map(abs, self.leaves(node)))
        return self._support[node]

    def leaves(self, literal: int) -> Cube:
        """The literals of variables whose coming to hold can make the literal hold.

        Only what is asked for is kept: for every gate along a long track, that would grow with the square.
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
                    else:
                        pending += gates[term] if term > 0 else [-inner for inner in gates[-term]]
            known[literal] = frozenset(found)
        return self._leaves[literal]

    def substitute(self, literal: int, values: Mapping[int, int]) -> int:
        """The literal with some variables replaced by other literals."""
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
        """The literal, simplified by literals of variables that are known to hold."""
        true = set(known)
        false = {-x for x in true}
        assert true.isdisjoint(false)
        gates = self.gates
        done: dict[int, int] = {}

        def visit(term: int) -> int:
            node = abs(term)
            if node not in gates:
                return TRUE if term in true else FALSE if term in false else term
            if node not in done:
                if false.isdisjoint(gates[node]):
                    done[node] = self.all(
                        [x if abs(x) not in gates else visit(x) for x in gates[node] if x not in true]
                    )
                else:
                    done[node] = FALSE
            return done[node] if term > 0 else -done[node]

        return visit(literal)

    def cubes(self, literal: int, limit: int) -> list[Cube] | None:
        """The literal as alternatives, each a set of literals of variables. None if there are too many."""
        node = abs(literal)
        if node not in self.gates:
            return [frozenset((literal,))]
        plain = [term for term in self.gates[node] if abs(term) not in self.gates]
        found = [frozenset(plain)] if literal > 0 else [frozenset((-term,)) for term in plain]
        for term in self.gates[node]:
            if abs(term) in self.gates:
                inner = self.cubes(term if literal > 0 else -term, limit)
                if inner is None or (literal > 0 and len(found) * len(inner) > limit):
                    return None
                if literal < 0:
                    found += inner
                else:
                    found = [a | b for b in inner for a in found if a.isdisjoint([-x for x in b])]
        return list(dict.fromkeys(found)) if len(found) <= limit else None

    def reason(self, literal: int, state: State) -> set[int]:
        """Literals of variables that hold in the state and alone make the literal hold, which it must."""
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
                pending.append(next(-x for x in reversed(self.gates[-term]) if not self.holds(x, state)))
        return found
