"""What derived wiring has to do, and the test of whether some wiring does it.

In each operation, neighbours in a formula are joined and just the named coils and bells answer. Besides, a
crank stays without effect while the key is up or one of the operation's positions is not given, wherever
the formulas themselves allow that. A post whose formulas name k has it earthed in all other operations.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from blocksim.circuits.current import Current, starved
from blocksim.circuits.graph import Branch
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.operation_states import setting
from blocksim.station.apparatus import EARTH, Contact, Field, Key, Post, Sign
from blocksim.station.conditions import Condition, Is, Not
from blocksim.station.design import Formula, Operation, Station

Edge = tuple[str, str]
Vector = frozenset[int]
"""The controls of one post that are worked, by number."""
Joins = Mapping[str, Callable[[Vector], Iterable[Edge]]]
"""For each post, the nodes that its wiring joins while its controls stand a given way."""


def edge(one: str, other: str) -> Edge:
    return (one, other) if one < other else (other, one)


class Use(NamedTuple):
    """One mention of a coil in a formula. A formula does not say which way round the coil lies."""

    coil: str
    operation: int
    formula: int
    place: int


class Need(NamedTuple):
    """Two neighbours in a formula. Each is a node, or a mention of a coil."""

    left: str | Use
    right: str | Use


@dataclass
class Instrument:
    """A post to be wired. `stock` has the contacts that a control is declared with; others get what they need."""

    post: Post
    controls: list[Condition] = field(default_factory=list)
    stock: dict[int, list[str]] = field(default_factory=dict)
    needs: dict[Vector, list[Need]] = field(default_factory=dict)
    formulas: list[tuple[Operation, Formula]] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)

    def edges(self, vector: Vector, turned: Mapping[Use, bool]) -> list[Edge]:
        def node(end: str | Use, leaving: bool) -> str:
            return end if isinstance(end, str) else end.coil + "<>"[leaving != turned[end]]

        found = (edge(node(left, True), node(right, False)) for left, right in self.needs.get(vector, ()))
        return list(dict.fromkeys(pair for pair in found if pair[0] != pair[1]))


@dataclass(eq=False)
class Situation:
    """One post cranks in one state. With no operation, nothing is to answer."""

    sender: str
    state: frozenset[int]
    operation: Operation | None
    wanted: frozenset[str]
    vectors: dict[str, Vector]


class Failure(NamedTuple):
    """`stray` answers though it should not. Without it, `missing` gets no current."""

    situation: Situation
    currents: list[Current]
    stray: tuple[Current, Branch] | None
    missing: str = ""


class Task:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.instruments = {post.name: Instrument(post) for post in station.unwired}
        for operation in station.operations:
            for formula in operation.formulas:
                if formula.post in self.instruments:
                    self.instruments[formula.post].formulas.append((operation, formula))
        # Each name alone as a sign puts the coils, lines and inductors into the graph, joined to nothing.
        posts = tuple(replace(post, signs=self._loose(post)) for post in station.posts)
        self.machine = compile_station(replace(station, posts=posts, claims=()), assumptions=False, rules=False)
        self.circuit = self.machine.circuit
        self._laid: dict[tuple[str, Edge], Branch] = {}
        self._controls = {name: self._find_controls(instrument) for name, instrument in self.instruments.items()}
        self.uses: list[Use] = []
        self.situations: list[Situation] = []
        for number, operation in enumerate(station.operations):
            self._add(number, operation)
        for instrument in self.instruments.values():
            self._earth_k(instrument)

    def _loose(self, post: Post) -> tuple[Sign, ...]:
        if post.name not in self.instruments:
            return post.signs
        names = {name: formula.at for _, formula in self.instruments[post.name].formulas for name in formula.chain}
        return tuple(Sign((name,), at=at) for name, at in names.items())

    def _find_controls(self, instrument: Instrument) -> list[int]:
        """Its keys, its declared contacts, and its levers and rods as far as operations name them."""
        station, post = self.station, instrument.post
        found: list[Condition] = [Is(part.name, "down") for part in post.parts if isinstance(part, Key)]
        found += [part.when for part in post.parts if isinstance(part, Contact)]
        for operation in station.operations:
            for atom in operation.given:
                if station.post_of.get(atom.part, station.post_of[operation.key]) == post.name:
                    worked = {"normal": "reversed", "home": "moved", "up": "down", "unset": "set"}
                    rod = isinstance(station.named[atom.part], Field)
                    found.append(Is(atom.part, "rod down" if rod else worked.get(atom.state, atom.state)))
        by_literal: dict[int, Condition] = {}
        for condition in found:
            by_literal.setdefault(self.machine.literal(condition), condition)
        instrument.controls = list(by_literal.values())
        for part in post.parts:
            if isinstance(part, Contact):
                instrument.stock.setdefault(list(by_literal).index(self.machine.literal(part.when)), []).append(
                    part.name
                )
        ends = (end for sign in self._loose(post) for end in self.circuit.ends(sign.stem[0], post.name))
        instrument.nodes = list(dict.fromkeys([EARTH, *ends]))
        return list(by_literal)

    def _situation(self, sender: str, state: frozenset[int], operation: Operation | None) -> Situation:
        holds = self.machine.logic.holds
        vectors = {
            post: frozenset(index for index, literal in enumerate(literals) if holds(literal, state))
            for post, literals in self._controls.items()
        }
        names = (name for formula in (operation.formulas if operation else ()) for name in formula.chain)
        return Situation(sender, state, operation, frozenset(n for n in names if n in self.circuit.loads), vectors)

    def _add(self, number: int, operation: Operation) -> None:
        terms: list[Condition] = [Is(operation.key, "down"), *operation.given]
        sender, state = self.station.post_of[operation.key], setting(self.machine, terms)
        if state is None:
            return
        situation = self._situation(sender, state, operation)
        self.situations.append(situation)
        for index, formula in enumerate(operation.formulas):
            if instrument := self.instruments.get(formula.post):
                items = [
                    Use(name, number, index, place)
                    if name in self.circuit.loads
                    else self.circuit.ends(name, formula.post)[0]
                    for place, name in enumerate(formula.chain)
                ]
                self.uses += [item for item in items if isinstance(item, Use)]
                instrument.needs.setdefault(situation.vectors[formula.post], []).extend(map(Need, items, items[1:]))
        for index, term in enumerate(terms):
            if (other := setting(self.machine, [*terms[:index], Not(term), *terms[index + 1 :]])) is not None:
                self.situations.append(self._situation(sender, other, None))

    def _earth_k(self, instrument: Instrument) -> None:
        if (k := f"{instrument.post.name}.k") in instrument.nodes:
            for vector in [frozenset[int](), *instrument.needs]:
                needs = instrument.needs.setdefault(vector, [])
                if not any(k in need for need in needs):
                    needs.append(Need(k, EARTH))

    def barest(self, turned: Mapping[Use, bool]) -> Joins:
        """Just the joins that the formulas ask for. Any wiring has at least these."""
        return {name: partial(own.edges, turned=turned) for name, own in self.instruments.items()}

    def settle(self, joins: Joins) -> None:
        """Keep each situation once, and of the quiet ones only those that the formulas allow."""
        kept: dict[tuple[str, frozenset[int]], Situation] = {}
        working = [situation for situation in self.situations if situation.operation]
        taken = {(situation.sender, situation.state) for situation in working}
        for situation in self.situations:
            if (key := (situation.sender, situation.state)) not in taken:
                taken.add(key)
                if not self.failure(situation, joins):
                    kept[key] = situation
        self.situations = working + list(kept.values())

    def failures(self, joins: Joins, situations: Iterable[Situation]) -> Iterator[Failure]:
        return filter(None, (self.failure(situation, joins) for situation in situations))

    def failure(self, situation: Situation, joins: Joins) -> Failure | None:
        machine, closed_wires = self.machine, set[Branch]()
        for post, joined in joins.items():
            closed_wires.update(self._wire(post, pair) for pair in joined(situation.vectors[post]))

        def closed(branch: Branch) -> bool:
            literal = machine.closed.get(branch)
            return branch in closed_wires if literal is None else machine.logic.holds(literal, situation.state)

        currents = [Current(self.circuit, source, closed) for source in self.circuit.sources[situation.sender]]
        fed = {load.name: (current, load) for current in currents for load in current.answering}
        if stray := next((found for name, found in fed.items() if name not in situation.wanted), None):
            return Failure(situation, currents, stray)
        missing = starved(sorted(situation.wanted), currents)
        return Failure(situation, currents, None, missing[0]) if missing else None

    def _wire(self, post: str, pair: Edge) -> Branch:
        if (post, pair) not in self._laid:
            self._laid[post, pair] = self.circuit.add(Branch("wire", "", *pair, post, self.instruments[post].post.at))
        return self._laid[post, pair]
