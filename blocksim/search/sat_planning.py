"""Looks for sequences with a solver, where the planner has found none. Finding nothing says nothing.

This is planning as satisfiability with serial steps (Rintanen, Heljanko and Niemelä, 2006). In one round each action
may be taken once, in the order of a signalman's work, so that a few rounds hold a sequence of hundreds of steps.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import networkx as nx
from pysat.solvers import Minisat22

from blocksim.base.time_limit import Clock
from blocksim.kernel.solver import CONFLICTS_BETWEEN_TICKS
from blocksim.machine.core import Action, Machine, Rule
from blocksim.machine.logic import FALSE, TRUE

MAX_ACTIONS = 3000


def suits(machine: Machine) -> bool:
    """Relays and block fields take several rounds for one move."""
    by_current = machine.quick or any(meaning.kind == "field" for meaning in machine.variables.values())
    return bool(machine.trains) and not by_current and len(machine.actions) <= MAX_ACTIONS


class Rounds:
    """`invariant` is the prover's own list, which grows. `points` are the variables that points follow."""

    def __init__(self, machine: Machine, invariant: list[tuple[int, ...]], points: Collection[int], clock: Clock):
        self._machine, self._invariant, self._clock = machine, invariant, clock
        self._order = _working_order(machine, points)
        self._sat = Minisat22([[TRUE]])
        self._size, self._rounds = TRUE, 0
        self._shared: dict[frozenset[int], int] = {}
        self._now = {TRUE: TRUE, **dict.fromkeys(machine.variables, FALSE)}
        self._readers: dict[int, list[int]] = defaultdict(list)
        self._choices: list[tuple[int, Action]] = []

    def sequences(self, rules: list[Rule], rounds: int, patience: int) -> Iterator[tuple[Rule, list[Action]]]:
        """Within so many rounds. The search for each is given up after `patience` spells of the solver."""
        while rules:
            self._clock.say(f"looking for sequences of {self._rounds} rounds")
            goals = {rule: self._value(rule.goal) for rule in rules}
            while goals and (true := self._solve(goals.values(), patience)):
                actions = [action for choice, action in self._choices if choice in true]
                yield from ((rule, actions) for rule, goal in goals.items() if goal in true)
                goals = {rule: goal for rule, goal in goals.items() if goal not in true}
            if self._rounds >= rounds:
                return
            rules = list(goals)
            self._add_round()

    def _solve(self, goals: Iterable[int], patience: int) -> set[int] | None:
        asked = self._fresh()
        self._sat.add_clause([-asked, *goals])
        answer = None
        for _ in range(patience):
            self._clock.tick()
            self._sat.conf_budget(CONFLICTS_BETWEEN_TICKS)
            if (answer := self._sat.solve_limited([asked], expect_interrupt=True)) is not None:
                break
        true = set(self._sat.get_model()) if answer else None
        self._sat.add_clause([-asked])
        return true

    def _add_round(self) -> None:
        self._rounds += 1
        for action in self._order:
            self._clock.watch()
            self._add(action)
        for cube in self._invariant:
            self._sat.add_clause([-self._value(literal) for literal in cube])

    def _add(self, action: Action) -> None:
        needs = {self._value(term) for term in self._machine.logic.terms(action.guard)}
        if FALSE in needs:
            return
        choice = self._fresh()
        self._choices.append((choice, action))
        for need in needs - {TRUE}:
            self._sat.add_clause([-choice, need])
        unless: dict[int, list[int]] = defaultdict(list)
        for when, makes, _ in action.effects:
            for literal in makes:
                unless[literal].append(-self._all([choice, self._value(when)]))
        for variable in sorted(set(map(abs, unless))):
            after = -self._all([*unless[variable], -self._all([self._now[variable], *unless[-variable]])])
            if after != self._now[variable]:
                self._now[variable] = after
                self._forget_what_reads(variable)

    def _forget_what_reads(self, node: int) -> None:
        pending = [node]
        while pending:
            pending += [gate for gate in self._readers.pop(pending.pop(), ()) if self._now.pop(gate, None)]

    def _value(self, literal: int) -> int:
        """The solver's literal for one of the machine, after the actions so far."""
        node = abs(literal)
        if node not in self._now:
            terms = self._machine.logic.gates[node]
            self._now[node] = self._all([self._value(term) for term in terms])
            for term in terms:
                self._readers[abs(term)].append(node)
        return self._now[node] if literal > 0 else -self._now[node]

    def _all(self, literals: list[int]) -> int:
        terms = frozenset(literals) - {TRUE}
        if FALSE in terms or len(terms) < 2:
            return FALSE if FALSE in terms else next(iter(terms), TRUE)
        if terms not in self._shared:
            gate = self._shared[terms] = self._fresh()
            self._sat.add_clause([gate, *[-term for term in terms]])
            for term in terms:
                self._sat.add_clause([-gate, term])
        return self._shared[terms]

    def _fresh(self) -> int:
        self._size += 1
        return self._size


def _working_order(machine: Machine, points: Collection[int]) -> list[Action]:
    """Trains are put on the track, levers go back, points are thrown, levers are pulled, and trains run."""
    made = {action: action.effects[0].makes for action in machine.actions if action.effects}
    moving = [action for action, makes in made.items() if not machine.trains.isdisjoint(map(abs, makes))]
    putting = [action for action in moving if action.step.startswith("put ")]
    levers = [action for action, makes in made.items() if machine.trains.isdisjoint(map(abs, makes))]
    throwing = [action for action in levers if abs(made[action][0]) in points]
    others = [action for action in levers if abs(made[action][0]) not in points]
    restoring, pulling = ([action for action in others if made[action][0] * sign > 0] for sign in (-1, 1))
    signals = {v for signal in machine.layout.signal_at.values() for v in _levers_of(machine, signal.name)}
    restoring.sort(key=lambda action: -made[action][0] not in signals)
    pulling.sort(key=lambda action: made[action][0] in signals)
    return [*putting, *restoring, *throwing, *pulling, *_along_the_track(machine, set(moving) - set(putting))]


def _levers_of(machine: Machine, signal: str) -> frozenset[int]:
    return machine.logic.support(machine.literal_of(signal, "clear"))


def _along_the_track(machine: Machine, moving: set[Action]) -> list[Action]:
    """Each step of a train after those that lead to it. Rings are cut at their signals, and where trains turn."""
    graph: nx.DiGraph[int | Action] = nx.DiGraph()
    cuts = []
    for action in (action for action in machine.actions if action in moving):
        graph.add_node(action)
        for literal in (x for x in action.effects[0].makes if abs(x) in machine.trains):
            graph.add_edge(*((action, literal) if literal > 0 else (-literal, action)))
            if literal < 0 and (action.step.startswith("turn ") or any(r.kind == "signal" for _, r in action.holds)):
                cuts.append((-literal, action))
    ring = {node: number for number, nodes in enumerate(nx.strongly_connected_components(graph)) for node in nodes}
    graph.remove_edges_from((place, action) for place, action in cuts if ring[place] == ring[action])
    return [node for node in reversed(list(nx.dfs_postorder_nodes(graph))) if isinstance(node, Action)]
