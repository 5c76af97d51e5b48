"""Searches all wirings of a small post with a given number of contacts, with SAT.

Any two terminals may be wired together. The solver is told what must be joined, and learns what must not
from the currents in the wirings that it proposes (counterexample-guided synthesis, Solar-Lezama 2006).

There is a variable for each wire that could be laid, for each contact and the control that could work it, and for the
way round of each mention of a coil. Whether two nodes are joined in some standing is said by two literals, one for
each direction, since each is much shorter than an exact one would be: `_perhaps` and `_surely`.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, groupby

from networkx.utils import UnionFind
from pysat.card import CardEnc
from pysat.formula import IDPool
from pysat.solvers import Solver

from blocksim.circuits.graph import Branch
from blocksim.machine.signs.specification import (
    CoilMention,
    Joins,
    Situation,
    Standing,
    UnwiredPost,
    WiringFailure,
    WiringTask,
    edge,
    end_of_coil,
)
from blocksim.machine.signs.wiring import Wire, joined, joins
from blocksim.station.apparatus import EARTH

MAX_NODES = 24
MAX_CONTACTS = 6
MAX_POSITIONS = 16
MAX_PROPAGATIONS = 10_000_000
MAX_PROPOSALS = 100


class GaveUp(Exception):
    """The search was too long, so nothing is known."""


def at_least(task: WiringTask, post: str) -> int:
    """Returns a number of contacts that the post cannot do without.

    A control needs a contact if it alone tells two situations apart that must end differently.
    """
    if any(_contacts_elsewhere(task, post)):
        return 0
    post_of = task.station.post_of
    variables = task.machine.variables.items()
    elsewhere = frozenset(variable for variable, meaning in variables if post_of.get(meaning.part) != post)
    outcomes = {
        (situation.sender, situation.state & elsewhere, situation.standings[post]): situation.wanted
        for situation in task.situations
    }
    telling: set[int] = set()
    for (sender, state, standing), wanted in outcomes.items():
        for control in standing:
            if outcomes.get((sender, state, standing - {control}), wanted) != wanted:
                telling.add(control)
    return len(telling)


def _contacts_elsewhere(task: WiringTask, post: str) -> Iterator[Branch]:
    """Yields the contacts of other posts that this post's parts work. With any, `at_least` can tell nothing."""
    machine = task.machine
    for branch, literal in machine.interlocking.conducts.items():
        if branch.post != post and branch.kind in ("rest", "pressed"):
            parts = (machine.variables[variable].part for variable in machine.logic.support(literal))
            if any(task.station.post_of.get(part) == post for part in parts):
                yield branch


class ContactSearch:
    """The search for a wiring of one post with so many contacts. It raises `GaveUp` if the post is too large."""

    def __init__(self, task: WiringTask, instrument: UnwiredPost, contacts: int, situations: list[Situation]) -> None:
        self.task = task
        self.instrument = instrument
        self.situations = situations
        self.post = instrument.post.name
        positions = {situation.standings[self.post] for situation in situations}
        if len(instrument.nodes) > MAX_NODES or contacts > MAX_CONTACTS or len(positions) > MAX_POSITIONS:
            raise GaveUp
        self.contacts = [tuple(f"{self.post}#{n}{arm}" for arm in "srp") for n in range(contacts)]
        """The three terminals of each contact: its stem, and its arms at rest and pressed."""
        self.nodes = instrument.nodes + [terminal for contact in self.contacts for terminal in contact]
        self.ids = IDPool()
        self.solver = Solver(name="glucose4")
        self._made: set[object] = set()
        self._choose_controls()
        self._keep_coils_unshunted()
        self._join_neighbours()
        self.solver.set_phases([-self._wire(a, b) for a, b in combinations(self.nodes, 2)])  # Few wires first.

    def _keep_coils_unshunted(self) -> None:
        """Adds that the ends of a coil are not joined while it is to get current."""
        for situation in self.situations:
            for coil in situation.wanted:
                if f"{coil}<" in self.instrument.nodes:
                    self.solver.add_clause([-self._perhaps(situation.standings[self.post], f"{coil}<", f"{coil}>")])

    def _join_neighbours(self) -> None:
        """Adds that the neighbours in each formula are joined, whichever way round their coils lie."""
        for standing, needs in self.instrument.needs.items():
            for need in needs:
                for left, unless_left in self._ends(need.left, leaving=True):
                    for right, unless_right in self._ends(need.right, leaving=False):
                        self.solver.add_clause([*unless_left, *unless_right, self._surely(standing, left, right)])

    def _ends(self, end: str | CoilMention, leaving: bool) -> list[tuple[str, list[int]]]:
        """Returns the nodes that an item of a formula can be, each with the literals that say that it is not."""
        if isinstance(end, str):
            return [(end, [])]
        is_turned = self.ids.id(end)
        return [
            (end_of_coil(end.coil, leaving, turned=False), [is_turned]),
            (end_of_coil(end.coil, leaving, turned=True), [-is_turned]),
        ]

    def _choose_controls(self) -> None:
        """Adds that just one control works each contact, and that none has more contacts than its stock."""
        controls = range(len(self.instrument.controls))
        add = self.solver.add_clause
        for n in range(len(self.contacts)):
            add([self.ids.id((n, control)) for control in controls])
            for low, high in combinations(controls, 2):
                add([-self.ids.id((n, low)), -self.ids.id((n, high))])
                if n:  # In the order of their controls, since any order is as good.
                    add([-self.ids.id((n - 1, high)), -self.ids.id((n, low))])
        for control, stock in self.instrument.stock.items():
            chosen = [self.ids.id((n, control)) for n in range(len(self.contacts))]
            if len(chosen) > len(stock):
                self.solver.append_formula(CardEnc.atmost(chosen, len(stock), vpool=self.ids).clauses)

    def _new(self, *key: object) -> bool:
        """Tells whether the key is given for the first time, so that its clauses are added only once."""
        fresh = key not in self._made
        self._made.add(key)
        return fresh

    def _wire(self, one: str, other: str) -> int:
        """Returns the variable that a wire is laid between two nodes."""
        return int(self.ids.id(("wire", edge(one, other))))

    def _arms(self, standing: Standing) -> Iterator[tuple[str, str, int]]:
        """Yields each arm of each contact: its stem, its terminal, and the literal that it is closed."""
        for n, (stem, rest, pressed) in enumerate(self.contacts):
            worked = self.ids.id(("worked", n, standing))
            if self._new("worked", n, standing):
                for control in range(len(self.instrument.controls)):
                    self.solver.add_clause([-self.ids.id((n, control)), worked if control in standing else -worked])
            yield from ((stem, rest, -worked), (stem, pressed, worked))

    def _perhaps(self, standing: Standing, start: str, end: str) -> int:
        """Returns a literal that is true whenever the nodes are joined. So if it is false, they are apart."""
        start, end = edge(start, end)
        reached = {node: self.ids.id(("perhaps", standing, start, node)) for node in self.nodes}
        if self._new("perhaps", standing, start):
            links = [(a, b, self._wire(a, b)) for a, b in combinations(self.nodes, 2)] + list(self._arms(standing))
            self.solver.add_clause([reached[start]])
            for a, b, closed in links:
                self.solver.append_formula([[-closed, -reached[a], reached[b]], [-closed, -reached[b], reached[a]]])
        return int(reached[end])

    def _surely(self, standing: Standing, start: str, end: str) -> int:
        """Returns a literal that is true only if the nodes are joined.

        They are so by a wire, and then through one contact after another. Counting the contacts keeps a circle of
        literals from making each other true.
        """
        start, end = edge(start, end)
        last = len(self.contacts)

        def within(hops: int, node: str) -> int:
            return int(self.ids.id(("surely", standing, start, hops, node))) if hops else self._wire(start, node)

        if self._new("surely", standing, start):
            self.solver.add_clause([self._wire(start, start)])
            for hops in range(1, last + 1):
                crossed = {}
                for stem, arm, closed in self._arms(standing):
                    for near, far in ((stem, arm), (arm, stem)):
                        crossed[near, far] = literal = self.ids.id(("crossed", standing, start, hops, near, far))
                        self.solver.append_formula([[-literal, closed], [-literal, within(hops - 1, near)]])
                for node in self.nodes:
                    ways = [self._then_wire(literal, far, node) for (_, far), literal in crossed.items()]
                    self.solver.add_clause([-within(hops, node), within(hops - 1, node), *ways])
        return within(last, end)

    def _then_wire(self, arrived: int, at: str, node: str) -> int:
        """Returns a literal that is true only if `arrived` is, and `at` is the node or is wired to it."""
        if at == node:
            return arrived
        both = int(self.ids.id((arrived, node)))
        self.solver.append_formula([[-both, arrived], [-both, self._wire(at, node)]])
        return both

    def find(self, others: Joins) -> tuple[list[Wire], dict[CoilMention, bool]] | None:
        """Returns wiring that works beside the other posts', with the ways of its coils, or None if none does."""
        for _ in range(MAX_PROPOSALS):
            self.solver.prop_budget(max(1, MAX_PROPAGATIONS - self.solver.accum_stats()["propagations"]))
            answer = self.solver.solve_limited()
            if answer is None:
                raise GaveUp
            if not answer:
                return None
            model = set(self.solver.get_model())
            wires = self._wires(model)
            failures = list(self.task.failures({**others, self.post: partial(joins, wires)}, self.situations))
            if not failures:
                known = self.ids.obj2id
                return wires, {mention: known[mention] in model for mention in self.task.mentions if mention in known}
            for failure in failures:
                self.solver.add_clause(self._lesson(failure, wires))
        raise GaveUp

    def _wires(self, model: set[int]) -> list[Wire]:
        """Returns the wiring that a model of the solver stands for."""
        classes = joined(edge(a, b) for a, b in combinations(self.nodes, 2) if self._wire(a, b) in model)
        lead = _leaders(self.nodes, classes)
        wires = [Wire(edge(lead[node], node)) for node in self.instrument.nodes if lead[node] != node]
        for n, (stem, upper, lower) in enumerate(self.contacts):
            control = next(c for c in range(len(self.instrument.controls)) if self.ids.id((n, c)) in model)
            for arm, pressed in ((upper, False), (lower, True)):
                if lead[arm] != lead[stem]:
                    wires.append(Wire(edge(lead[stem], lead[arm]), control, pressed))
        return wires

    def _lesson(self, failure: WiringFailure, wires: list[Wire]) -> list[int]:
        """Returns a clause that this wiring breaks, and that every wiring without this failure keeps."""
        standing = failure.situation.standings[self.post]
        classes = joined(joins(wires, standing))
        if failure.stray:
            current, load = failure.stray
            path = current.path(load)
            # A stray path is cured by breaking it, or by joining two of its stretches, the earth among them.
            apart = list(combinations(self._node_of_each_stretch(path), 2))
            if all(classes[one] != classes[other] for one, other in apart):
                broken = [-self._perhaps(standing, *crossing) for crossing in self._crossings(path)]
                return broken + [self._surely(standing, *pair) for pair in apart]
        # Otherwise something must change among the nodes that the current reached: two that are joined must part, or,
        # to shunt a stray load, two that are apart must be joined.
        reached = {EARTH}
        for current in failure.currents:
            for branch in (current.source, *current.reached):
                reached.update((branch.one, branch.other))
        lead = _leaders([node for node in self.instrument.nodes if node in reached], classes)
        clause = [-self._perhaps(standing, lead[node], node) for node in lead if lead[node] != node]
        if failure.stray:
            clause += [self._surely(standing, *pair) for pair in combinations(dict.fromkeys(lead.values()), 2)]
        return clause

    def _node_of_each_stretch(self, path: list[Branch]) -> list[str]:
        """Returns the first node of this post in each stretch of a path, that is, between each two loads."""
        node = path[0].one
        stretches = [[node]]
        for branch in path[1:]:
            node = branch.far_end(node)
            if not branch.ideal:
                stretches.append([])
            stretches[-1].append(node)
        own = ([node for node in stretch if node in self.instrument.nodes] for stretch in stretches)
        return [nodes[0] for nodes in own if nodes]

    def _crossings(self, path: list[Branch]) -> list[tuple[str, str]]:
        """Returns the nodes at which a path enters and leaves this post's wiring, for each time that it does."""
        found = []
        node = path[0].one
        for is_ours, branches in groupby(path[1:], lambda branch: branch.kind == "wire" and branch.post == self.post):
            entered = node
            for branch in branches:
                node = branch.far_end(node)
            if is_ours:
                found.append((entered, node))
        return found


def _leaders(nodes: list[str], classes: "UnionFind[str]") -> dict[str, str]:
    """Returns for each node the first of the nodes that is joined to it, which may be itself."""
    first: dict[str, str] = {}
    return {node: first.setdefault(classes[node], node) for node in nodes}
