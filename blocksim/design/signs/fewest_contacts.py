"""Searches all wirings of a small post with a given number of contacts, with SAT.

Any two terminals may be wired together. The solver is told what must be joined, and learns what must not
from the currents in the wirings that it proposes.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from pysat.card import CardEnc
from pysat.formula import IDPool
from pysat.solvers import Solver

from blocksim.circuits.graph import Branch
from blocksim.design.signs.specification import Failure, Instrument, Joins, Situation, Task, Use, Vector, edge
from blocksim.design.signs.wiring import Wire, joined, joins
from blocksim.station.apparatus import EARTH

MAX_NODES = 24
MAX_CONTACTS = 6
MAX_POSITIONS = 16
MAX_PROPAGATIONS = 10_000_000
MAX_PROPOSALS = 100


class GaveUp(Exception):
    """The search was too long, so nothing is known."""


def at_least(task: Task, post: str) -> int:
    """A control needs a contact if it alone tells two situations apart that must end differently."""
    if any(_contacts_elsewhere(task, post)):
        return 0
    variables, post_of = task.machine.variables, task.station.post_of
    elsewhere = frozenset(v for v, meaning in variables.items() if post_of.get(meaning.part) != post)
    outcomes = {(s.sender, s.state & elsewhere, s.vectors[post]): s.wanted for s in task.situations}
    telling: set[int] = set()
    for (sender, state, vector), wanted in outcomes.items():
        telling.update(c for c in vector if outcomes.get((sender, state, vector - {c}), wanted) != wanted)
    return len(telling)


def _contacts_elsewhere(task: Task, post: str) -> Iterator[Branch]:
    """Contacts of other posts that this post's parts work. With any, the reckoning above does not hold."""
    machine = task.machine
    for branch, literal in machine.closed.items():
        if branch.post != post and branch.kind in ("rest", "pressed"):
            parts = (machine.variables[variable].part for variable in machine.logic.support(literal))
            if any(task.station.post_of.get(part) == post for part in parts):
                yield branch


class Search:
    def __init__(self, task: Task, instrument: Instrument, contacts: int, situations: list[Situation]) -> None:
        self.task, self.instrument, self.situations = task, instrument, situations
        self.post = instrument.post.name
        positions = {situation.vectors[self.post] for situation in situations}
        if len(instrument.nodes) > MAX_NODES or contacts > MAX_CONTACTS or len(positions) > MAX_POSITIONS:
            raise GaveUp
        self.contacts = [tuple(f"{self.post}#{n}{arm}" for arm in "srp") for n in range(contacts)]
        self.nodes = instrument.nodes + [terminal for contact in self.contacts for terminal in contact]
        self.ids = IDPool()
        self.solver = Solver(name="glucose4")
        self._made: set[object] = set()
        self._choose_controls()
        for situation in situations:
            for coil in situation.wanted:
                if f"{coil}<" in instrument.nodes:
                    self.solver.add_clause([-self._perhaps(situation.vectors[self.post], f"{coil}<", f"{coil}>")])
        for vector, needs in instrument.needs.items():
            for need in needs:
                for left, unless_left in self._ends(need.left, True):
                    for right, unless_right in self._ends(need.right, False):
                        self.solver.add_clause([*unless_left, *unless_right, self._surely(vector, left, right)])
        self.solver.set_phases([-self._wire(a, b) for a, b in combinations(self.nodes, 2)])

    def _ends(self, end: str | Use, leaving: bool) -> list[tuple[str, list[int]]]:
        if isinstance(end, str):
            return [(end, [])]
        return [
            (end.coil + "<>"[leaving != turned], [self.ids.id(end) * (-1 if turned else 1)]) for turned in (False, True)
        ]

    def _choose_controls(self) -> None:
        controls, add = range(len(self.instrument.controls)), self.solver.add_clause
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
        fresh = key not in self._made
        self._made.add(key)
        return fresh

    def _wire(self, one: str, other: str) -> int:
        return int(self.ids.id(("wire", edge(one, other))))

    def _arms(self, vector: Vector) -> Iterator[tuple[str, str, int]]:
        """Each arm of each contact: its stem, its terminal, and the literal that it is closed."""
        for n, (stem, rest, pressed) in enumerate(self.contacts):
            worked = self.ids.id(("worked", n, vector))
            if self._new("worked", n, vector):
                for control in range(len(self.instrument.controls)):
                    self.solver.add_clause([-self.ids.id((n, control)), worked if control in vector else -worked])
            yield from ((stem, rest, -worked), (stem, pressed, worked))

    def _perhaps(self, vector: Vector, start: str, end: str) -> int:
        """A literal that is true whenever the nodes are joined."""
        start, end = edge(start, end)
        reached = {node: self.ids.id(("perhaps", vector, start, node)) for node in self.nodes}
        if self._new("perhaps", vector, start):
            links = [(a, b, self._wire(a, b)) for a, b in combinations(self.nodes, 2)] + list(self._arms(vector))
            self.solver.add_clause([reached[start]])
            for a, b, closed in links:
                self.solver.append_formula([[-closed, -reached[a], reached[b]], [-closed, -reached[b], reached[a]]])
        return int(reached[end])

    def _surely(self, vector: Vector, start: str, end: str) -> int:
        """A literal that is true only if the nodes are joined: by a wire, then through one contact after another."""
        start, end = edge(start, end)
        last = len(self.contacts)

        def within(hops: int, node: str) -> int:
            return int(self.ids.id(("surely", vector, start, hops, node))) if hops else self._wire(start, node)

        if self._new("surely", vector, start):
            self.solver.add_clause([self._wire(start, start)])
            for hops in range(1, last + 1):
                crossed = {}
                for stem, arm, closed in self._arms(vector):
                    for near, far in ((stem, arm), (arm, stem)):
                        crossed[near, far] = literal = self.ids.id(("crossed", vector, start, hops, near, far))
                        self.solver.append_formula([[-literal, closed], [-literal, within(hops - 1, near)]])
                for node in self.nodes:
                    ways = []
                    for (_, far), literal in crossed.items():
                        ways.append(literal if far == node else self.ids.id((literal, node)))
                        if far != node:
                            self.solver.append_formula([[-ways[-1], literal], [-ways[-1], self._wire(far, node)]])
                    self.solver.add_clause([-within(hops, node), within(hops - 1, node), *ways])
        return within(last, end)

    def find(self, others: Joins) -> tuple[list[Wire], dict[Use, bool]] | None:
        """Wiring that works beside the other posts', with the ways of its coils. None if there is none."""
        for _ in range(MAX_PROPOSALS):
            self.solver.prop_budget(max(1, MAX_PROPAGATIONS - self.solver.accum_stats()["propagations"]))
            if (answer := self.solver.solve_limited()) is None:
                raise GaveUp
            if not answer:
                return None
            model = set(self.solver.get_model())
            wires = self._wires(model)
            failures = list(self.task.failures({**others, self.post: partial(joins, wires)}, self.situations))
            if not failures:
                return wires, {
                    use: self.ids.obj2id.get(use) in model for use in self.task.uses if use in self.ids.obj2id
                }
            for failure in failures:
                self.solver.add_clause(self._lesson(failure, wires))
        raise GaveUp

    def _wires(self, model: set[int]) -> list[Wire]:
        classes = joined(edge(a, b) for a, b in combinations(self.nodes, 2) if self._wire(a, b) in model)
        first: dict[str, str] = {}
        lead = {node: first.setdefault(classes[node], node) for node in self.nodes}
        wires = [Wire(edge(lead[node], node)) for node in self.instrument.nodes if lead[node] != node]
        for n, (stem, *arms) in enumerate(self.contacts):
            control = next(c for c in range(len(self.instrument.controls)) if self.ids.id((n, c)) in model)
            for pressed, arm in enumerate(arms):
                if lead[arm] != lead[stem]:
                    wires.append(Wire(edge(lead[stem], lead[arm]), control, bool(pressed)))
        return wires

    def _lesson(self, failure: Failure, wires: list[Wire]) -> list[int]:
        """A clause that this wiring breaks, and that every wiring without this failure keeps."""
        vector, own = failure.situation.vectors[self.post], set(self.instrument.nodes)
        classes = joined(joins(wires, vector))
        if failure.stray:
            path = failure.stray[0].path(failure.stray[1])
            stretches: list[list[str]] = [[node := path[0].one]]
            runs = []
            entered = node
            for branch, following in zip(path[1:], [*path[2:], None], strict=True):
                node = branch.other if node == branch.one else branch.one
                stretches += [] if branch.ideal else [[]]
                stretches[-1].append(node)
                if not self._is_ours(branch):
                    entered = node
                elif not following or not self._is_ours(following):
                    runs.append((entered, node))
            near = [[node for node in stretch if node in own] for stretch in stretches]
            # A stray path is cured by breaking it, or by joining two of its stretches, the earth among them.
            apart = [(a[0], b[0]) for a, b in combinations(filter(None, near), 2)]
            if all(classes[a] != classes[b] for a, b in apart):
                return [-self._perhaps(vector, *run) for run in runs] + [self._surely(vector, *pair) for pair in apart]
        reached = {
            node
            for current in failure.currents
            for b in (current.source, *current.reached)
            for node in (b.one, b.other)
        }
        first: dict[str, str] = {}
        lead = {
            node: first.setdefault(classes[node], node) for node in self.instrument.nodes if node in reached | {EARTH}
        }
        clause = [-self._perhaps(vector, lead[node], node) for node in lead if lead[node] != node]
        return clause + [self._surely(vector, *pair) for pair in combinations(first.values(), 2) if failure.stray]

    def _is_ours(self, branch: Branch) -> bool:
        return branch.kind == "wire" and branch.post == self.post
