"""What derived wiring has to do, and the test of whether some wiring does it.

In each operation, neighbours in a formula are joined and just the named coils and bells answer. Besides, a
crank stays without effect while the key is up or one of the operation's positions is not given, wherever
the formulas themselves allow that. A post whose formulas name k has it earthed in all other operations.

A *control* is whatever can work a contact of a post: a key, a lever or a locking rod. The *standing* of a post says
which of its controls are worked. Its wiring can join different nodes in two operations only if their standings differ.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from blocksim.circuits.current import Current, starved
from blocksim.circuits.graph import Branch
from blocksim.machine.compile import compile_station
from blocksim.machine.interlocking.operation_states import setting
from blocksim.station.apparatus import EARTH, Contact, Field, Key, Post, Sign
from blocksim.station.conditions import Condition, Is, Not
from blocksim.station.design import Formula, Operation, Station

Edge = tuple[str, str]
"""Two nodes of the circuit that are joined, in the order of their names."""
Standing = frozenset[int]
"""The controls of one post that are worked, by number."""
Joins = Mapping[str, Callable[[Standing], Iterable[Edge]]]
"""For each post, the nodes that its wiring joins while its controls stand a given way."""
_WORKED = {"normal": "reversed", "home": "moved", "up": "down", "unset": "set"}
"""For each state at rest, the one in which the part works its contacts."""


def edge(one: str, other: str) -> Edge:
    """Returns the edge between two nodes, which is the same whichever is named first."""
    return (one, other) if one < other else (other, one)


class CoilMention(NamedTuple):
    """One mention of a coil, or of another load, in a formula. It does not say which way round the coil lies."""

    coil: str
    operation: int
    """The numbers of the operation, of the formula in that, and of the place in its chain."""
    formula: int
    place: int


class Neighbours(NamedTuple):
    """Two neighbours in a formula. Each is a node, or a mention of a coil."""

    left: str | CoilMention
    right: str | CoilMention


def end_of_coil(coil: str, leaving: bool, turned: bool) -> str:
    """Returns the node by which a formula leaves a coil, or enters it. Unless it is `turned`, it runs left to right."""
    return f"{coil}>" if leaving != turned else f"{coil}<"


@dataclass
class UnwiredPost:
    """A post that is to be wired, with all that its formulas ask for."""

    post: Post
    controls: list[Condition] = field(default_factory=list)
    """The condition under which each control is worked. Elsewhere a control goes by its number in this list."""
    stock: dict[int, list[str]] = field(default_factory=dict)
    """The contacts that a control is declared with. It gets no more. A control that has none gets what it needs."""
    needs: dict[Standing, list[Neighbours]] = field(default_factory=dict)
    """What must be joined in each standing."""
    formulas: list[tuple[Operation, Formula]] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    """The nodes that its formulas name, and the earth."""

    def edges(self, standing: Standing, turned: Mapping[CoilMention, bool]) -> list[Edge]:
        """Returns the edges that the formulas ask for in one standing, with the coils lying as `turned` says."""

        def node(end: str | CoilMention, leaving: bool) -> str:
            return end if isinstance(end, str) else end_of_coil(end.coil, leaving, turned[end])

        found = (edge(node(left, True), node(right, False)) for left, right in self.needs.get(standing, ()))
        return list(dict.fromkeys(pair for pair in found if pair[0] != pair[1]))


@dataclass(eq=False)
class Situation:
    """A case that the wiring must get right: one post cranks while the station is in one state."""

    sender: str
    state: frozenset[int]
    operation: Operation | None
    """Without one, the situation is a quiet one, in which nothing is to answer."""
    wanted: frozenset[str]
    """The loads that are to get current."""
    standings: dict[str, Standing]
    """The standing of each unwired post."""


class WiringFailure(NamedTuple):
    """A situation that some wiring gets wrong."""

    situation: Situation
    currents: list[Current]
    stray: tuple[Current, Branch] | None
    """A load that answers though it should not, after the current that reaches it."""
    missing: str = ""
    """If there is no such load, one that gets no current though it should."""


class WiringTask:
    """The task of wiring all posts of a station that have formulas, but no signs."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.instruments = {post.name: UnwiredPost(post) for post in station.unwired}
        for operation in station.operations:
            for formula in operation.formulas:
                if formula.post in self.instruments:
                    self.instruments[formula.post].formulas.append((operation, formula))
        # Each name alone as a sign puts the coils, lines and inductors into the graph, joined to nothing.
        posts = tuple(replace(post, signs=self._loose(post)) for post in station.posts)
        self.machine = compile_station(replace(station, posts=posts, claims=()), assumptions=False, rules=False)
        self.circuit = self.machine.interlocking.circuit
        self._laid: dict[tuple[str, Edge], Branch] = {}
        """The wires that have been added to the circuit for trials. Each trial closes only its own."""
        self._controls = {name: self._find_controls(instrument) for name, instrument in self.instruments.items()}
        self.mentions: list[CoilMention] = []
        self.situations: list[Situation] = []
        for number, operation in enumerate(station.operations):
            self._add(number, operation)
        for instrument in self.instruments.values():
            self._earth_k(instrument)

    def _loose(self, post: Post) -> tuple[Sign, ...]:
        """Returns the signs of a post. For an unwired one, each name of its formulas is a sign by itself."""
        if post.name not in self.instruments:
            return post.signs
        formulas = (formula for _, formula in self.instruments[post.name].formulas)
        names = {name: formula.at for formula in formulas for name in formula.chain}
        return tuple(Sign((name,), at=at) for name, at in names.items())

    def _find_controls(self, instrument: UnwiredPost) -> list[int]:
        """Fills in the controls, stock and nodes of a post, and returns the literal of each control.

        The controls are its keys, what works its declared contacts, and its levers and rods that operations name.
        """
        post = instrument.post
        contacts = [part for part in post.parts if isinstance(part, Contact)]
        found: list[Condition] = [Is(part.name, "down") for part in post.parts if isinstance(part, Key)]
        found += [contact.when for contact in contacts]
        found += self._named_by_operations(post)
        by_literal: dict[int, Condition] = {}
        for condition in found:
            by_literal.setdefault(self.machine.literal(condition), condition)
        literals = list(by_literal)
        instrument.controls = list(by_literal.values())
        for contact in contacts:
            control = literals.index(self.machine.literal(contact.when))
            instrument.stock.setdefault(control, []).append(contact.name)
        ends = (end for sign in self._loose(post) for end in self.circuit.ends(sign.stem[0], post.name))
        instrument.nodes = list(dict.fromkeys([EARTH, *ends]))
        return literals

    def _named_by_operations(self, post: Post) -> Iterator[Is]:
        """Yields the parts of a post that operations name after `with`, each in the state that works a contact.

        A part that stands in no post counts as one of the post that sends.
        """
        station = self.station
        for operation in station.operations:
            for atom in operation.given:
                if station.post_of.get(atom.part, station.post_of[operation.key]) != post.name:
                    continue
                if isinstance(station.named[atom.part], Field):
                    yield Is(atom.part, "rod down")
                else:
                    yield Is(atom.part, _WORKED.get(atom.state, atom.state))

    def _situation(self, sender: str, state: frozenset[int], operation: Operation | None) -> Situation:
        holds = self.machine.logic.holds
        standings = {
            post: frozenset(index for index, literal in enumerate(literals) if holds(literal, state))
            for post, literals in self._controls.items()
        }
        formulas = operation.formulas if operation else ()
        wanted = frozenset(name for formula in formulas for name in formula.chain if name in self.circuit.loads)
        return Situation(sender, state, operation, wanted, standings)

    def _add(self, number: int, operation: Operation) -> None:
        """Adds the situation of an operation, and a quiet one for each of its conditions that could be missing."""
        terms: list[Condition] = [Is(operation.key, "down"), *operation.given]
        sender = self.station.post_of[operation.key]
        state = setting(self.machine, terms)
        if state is None:
            return
        situation = self._situation(sender, state, operation)
        self.situations.append(situation)
        for index, formula in enumerate(operation.formulas):
            if instrument := self.instruments.get(formula.post):
                items: list[str | CoilMention] = []
                for place, name in enumerate(formula.chain):
                    if name in self.circuit.loads:
                        self.mentions.append(CoilMention(name, number, index, place))
                        items.append(self.mentions[-1])
                    else:
                        items.append(self.circuit.ends(name, formula.post)[0])
                needs = instrument.needs.setdefault(situation.standings[formula.post], [])
                needs += [Neighbours(left, right) for left, right in pairwise(items)]
        for index, term in enumerate(terms):
            other = setting(self.machine, [*terms[:index], Not(term), *terms[index + 1 :]])
            if other is not None:
                self.situations.append(self._situation(sender, other, None))

    def _earth_k(self, instrument: UnwiredPost) -> None:
        """Asks for the inductor's end k to be earthed in each standing in which no formula names it."""
        k = f"{instrument.post.name}.k"
        if k in instrument.nodes:
            for standing in [frozenset[int](), *instrument.needs]:
                needs = instrument.needs.setdefault(standing, [])
                if not any(k in need for need in needs):
                    needs.append(Neighbours(k, EARTH))

    def barest(self, turned: Mapping[CoilMention, bool]) -> Joins:
        """Returns just the joins that the formulas ask for. Any wiring has at least these."""
        return {name: partial(own.edges, turned=turned) for name, own in self.instruments.items()}

    def settle(self, joins: Joins) -> None:
        """Keeps each situation once, and of the quiet ones only those that stay quiet with the barest joins."""
        kept = [situation for situation in self.situations if situation.operation]
        taken = {(situation.sender, situation.state) for situation in kept}
        for situation in self.situations:
            key = (situation.sender, situation.state)
            if key not in taken:
                taken.add(key)
                if not self.failure(situation, joins):
                    kept.append(situation)
        self.situations = kept

    def failures(self, joins: Joins, situations: Iterable[Situation]) -> Iterator[WiringFailure]:
        """Yields what goes wrong with these joins, for each of the situations in which something does."""
        return filter(None, (self.failure(situation, joins) for situation in situations))

    def failure(self, situation: Situation, joins: Joins) -> WiringFailure | None:
        """Returns what goes wrong with these joins in one situation, or None if nothing does."""
        machine = self.machine
        closed_wires: set[Branch] = set()
        for post, joined in joins.items():
            closed_wires.update(self._wire(post, pair) for pair in joined(situation.standings[post]))

        def closed(branch: Branch) -> bool:
            literal = machine.interlocking.conducts.get(branch)
            return branch in closed_wires if literal is None else machine.logic.holds(literal, situation.state)

        currents = [Current(self.circuit, source, closed) for source in self.circuit.sources[situation.sender]]
        fed = {load.name: (current, load) for current in currents for load in current.answering}
        if stray := next((found for name, found in fed.items() if name not in situation.wanted), None):
            return WiringFailure(situation, currents, stray)
        missing = starved(sorted(situation.wanted), currents)
        return WiringFailure(situation, currents, None, missing[0]) if missing else None

    def _wire(self, post: str, pair: Edge) -> Branch:
        """Returns the branch for a wire between two nodes, and adds it to the circuit on first use."""
        if (post, pair) not in self._laid:
            self._laid[post, pair] = self.circuit.add(Branch("wire", "", *pair, post, self.instruments[post].post.at))
        return self._laid[post, pair]
