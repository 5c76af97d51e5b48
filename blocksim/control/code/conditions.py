"""The gates of a program as conditions in the notation of the C. One that is used often gets a name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from blocksim.control.code.text import Call, Identifiers, Term
from blocksim.kernel.gates import gates_under
from blocksim.machine.logic import FALSE, TRUE, Logic

_DEEPEST = 3
"""Groups are nested no deeper than this, for the reader's sake. Each level also doubles the preprocessor's work."""
_COST_OF_A_NAME = 2
"""A named condition takes so many cells besides its terms: one that points to it, and about one of RAM."""


class Conditions:
    """Writes the literals that it was told of beforehand."""

    def __init__(
        self,
        logic: Logic,
        identifiers: Identifiers,
        known: Mapping[int, str],
        titles: Mapping[int, str],
        used: Iterable[int],
        spelt_out: Iterable[int],
    ) -> None:
        """`known` is the text of each variable, and of gates that have one already. `titles` say what literals mean.

        `used` has each literal as often as `term` will be asked for it, and `spelt_out` likewise for `in_full`.
        """
        self._logic = logic
        self._known = dict(known)
        self._titles = {abs(literal): (literal, title) for literal, title in titles.items() if abs(literal) != TRUE}
        used, spelt_out = list(used), list(spelt_out)
        self._factors = _Factors(logic, gates_under(logic, [*used, *spelt_out, *titles]) - known.keys(), self._titles)
        self._names: dict[int, str] = {}
        """The identifier of each literal that has one."""
        for literal in spelt_out:
            used += [literal] if self._is_told_by_name(literal) else self._factors.of(abs(literal))
        self._choose_names(Counter(map(abs, used)), identifiers)

    def _is_told_by_name(self, literal: int) -> bool:
        return abs(literal) in self._known or abs(literal) in self._titles or abs(literal) == TRUE

    def _choose_names(self, uses: Counter[int], identifiers: Identifiers) -> None:
        """Names each gate for which that saves room, or that has a title, or that would be nested too deeply."""
        gates, pending = set(), list(uses)
        while pending:
            node = pending.pop()
            if node not in gates and node not in self._known and node != TRUE:
                gates.add(node)
                terms = [abs(term) for term in self._factors.of(node)]
                uses.update(terms)
                pending += terms
        cells: dict[int, int] = {}
        depths: dict[int, int] = {}
        for gate in self._from_below(gates):
            terms = [abs(term) for term in self._factors.of(gate)]
            size = 1 + sum(cells.get(term, 1) for term in terms)
            depth = 1 + max(depths.get(term, 0) for term in terms)
            saves_room = uses[gate] * size > size + uses[gate] + _COST_OF_A_NAME
            if saves_room or gate in self._titles or depth >= _DEEPEST:
                literal, title = self._titles.get(gate, (gate, str(len(self._names) + 1)))
                self._names[literal] = identifiers.new("c_", title)
            else:
                cells[gate], depths[gate] = size, depth

    def _from_below(self, gates: set[int]) -> list[int]:
        """Returns gates so that each comes after its terms and factors. A factor may have a higher number."""
        terms = self._logic.gates
        return sorted(gates, key=lambda gate: (max(map(abs, terms[gate])), len(terms[gate]), gate))

    def definitions(self) -> list[tuple[str, Term]]:
        """Returns each named condition with what it stands for."""
        return [(name, self._group(literal)) for literal, name in self._names.items()]

    def term(self, literal: int) -> Term:
        """Returns a literal, by its name if it has one."""
        if abs(literal) == TRUE:
            return "NEVER" if literal == FALSE else "ALWAYS"
        if name := self._known.get(literal) or self._names.get(literal):
            return name
        if name := self._known.get(-literal) or self._names.get(-literal):
            return Call("NOT", [name])
        return self._group(literal)

    def in_full(self, literal: int) -> Term:
        """Returns a literal by its terms, unless it has a name that says as much."""
        return self.term(literal) if self._is_told_by_name(literal) else self._group(literal)

    def terms(self, literal: int) -> list[Term]:
        """Returns conditions that all hold just when the literal does."""
        return [] if literal == TRUE else _spliced("ALL", [self.term(literal)])

    def _group(self, literal: int) -> Term:
        name, sign = ("ALL", 1) if literal > 0 else ("ANY", -1)
        terms = _spliced(name, [self.term(sign * term) for term in self._factors.of(abs(literal))])
        return Call(name, terms) if len(terms) > 1 else terms[0]


def _spliced(name: str, terms: list[Term]) -> list[Term]:
    """Returns the terms of a group, with groups of the same kind among them opened."""
    found: list[Term] = []
    for term in terms:
        found += term.arguments if isinstance(term, Call) and term.name == name else [term]
    return found


class _Factors:
    """Finds the gates whose terms are all among those of a wider one, since `Logic.all` has copied them there."""

    def __init__(self, logic: Logic, gates: set[int], titled: Iterable[int]) -> None:
        self._gates = logic.gates
        self._found: dict[int, list[int]] = {}
        self._titled = titled = set(titled)
        worthwhile = [gate for gate in sorted(gates) if len(logic.gates[gate]) >= (2 if gate in titled else 3)]
        uses = Counter(term for gate in worthwhile for term in logic.gates[gate])
        self._filed: dict[int, list[int]] = defaultdict(list)
        """Each gate under the rarest of its terms."""
        for gate in worthwhile:
            self._filed[min(logic.gates[gate], key=uses.__getitem__)].append(gate)

    def of(self, gate: int) -> list[int]:
        """Returns literals whose conjunction a gate is. Those that are quick to read and likely to fail come first."""
        if gate not in self._found:
            terms = set(self._gates[gate])
            filed = (other for term in terms for other in self._filed.get(term, ()))
            within = [other for other in filed if other != gate and terms.issuperset(self._gates[other])]
            factors = []
            for other in sorted(within, key=self._worth):
                if terms.issuperset(self._gates[other]):
                    terms.difference_update(self._gates[other])
                    factors.append(other)
            self._found[gate] = sorted([*terms, *factors], key=self._rank)
        return self._found[gate]

    def _worth(self, gate: int) -> tuple[bool, int, int]:
        """Those with a title come first, so that a lock reads as it does in the station. Then come the widest."""
        return gate not in self._titled, -len(self._gates[gate]), gate

    def _rank(self, literal: int) -> tuple[int, int]:
        """Most variables are false at any time, and the supervision's flags, which come last, most of all."""
        if abs(literal) in self._gates:
            return 2, abs(literal)
        return (0, -literal) if literal > 0 else (1, -literal)
