"""Cuts a machine into overlapping windows, and finds an invariant in each.

Leaving out what lies beyond a window only adds behaviour, so what holds in a window holds in the whole.
Windows follow from how the parts act on each other. Two that are built alike are solved once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import combinations, permutations
from typing import NamedTuple, TypeVar

import networkx as nx

from blocksim.base import cores
from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE, Cube
from blocksim.search.districts import Districts, by_district
from blocksim.search.elimination import Bits, Candidates, Step, mask, members
from blocksim.search.long_train_guesses import unbroken
from blocksim.search.moves import Move, Moves

SHORT = 4
MAX_VARIABLES = 4000
MAX_PAIRS = 20_000
MAX_LONGER = 400
WORTH_FORKING = 1000

Result = TypeVar("Result")


class Window(NamedTuple):
    """A window in its own numbering, so that those built alike are equal."""

    variables: int
    trains: int
    steps: tuple[Step, ...]
    hints: tuple[Bits, ...]
    goals: tuple[Bits, ...]


class _Cutter:
    def __init__(self, machine: Machine, moves: Moves, districts: Districts) -> None:
        self.machine, self.districts = machine, districts
        goals: dict[Cube, None] = {}
        hints = dict.fromkeys(cube for cube in machine.forbidden if len(cube) > 2)
        hints.update(dict.fromkeys(map(frozenset, unbroken(machine))))
        # In a bare lever frame the locks themselves are the invariant, and derived rules call for no more.
        bare = all(meaning.kind == "lever" for meaning in machine.variables.values())
        for rule in machine.rules:
            for case in rule.cases if rule.safety and (rule.claim or not bare) else ():
                terms = () if case.along_track else machine.logic.terms(case.when)
                when = machine.logic.all(term for term in terms if term != machine.settled or term == TRUE)
                cubes = dict.fromkeys(moves.cubes(when, 64) if terms else ())
                goals.update(cubes)
                hints.update(cubes if rule.claim else ())
        self.hints, self.goals = by_district(hints, districts), by_district(goals, districts)
        self.moves: dict[str, list[tuple[int, Move]]] = defaultdict(list)
        for index, move in enumerate(moves.all):
            for name in districts.touched(move.makes | move.maybe):
                self.moves[name].append((index, move))

    def cut(self, names: frozenset[str], literals: list[int], never: set[int]) -> Window:
        """`never` are literals that are known never to hold. Moves that need one from outside are left out."""
        bit = {literal: index for index, literal in enumerate(literals)}
        never = never.difference(bit)
        near = sorted(dict(pair for name in names for pair in self.moves[name]).items())
        core = [name for name in names if self.districts.neighbours[name] <= names]
        return Window(
            len(literals) // 2,
            mask(tuple(bit[x] for x in literals if self.machine.variables[abs(x)].kind == "train")),
            tuple(dict.fromkeys(_step(move, bit) for _, move in near if never.isdisjoint(move.guard))),
            _inside((cube for name in names for cube in self.hints[name]), bit),
            _inside((cube for name in core for cube in self.goals[name]), bit),
        )


def find_invariant(machine: Machine, moves: Moves, districts: Districts, clock: Clock) -> list[Bits]:
    """Cubes of literals that never hold.

    A first round with cubes of two finds what never happens at all, such as a train on the wrong line. The
    second takes that for granted at the windows' edges, and adds cubes of three where goals are left.
    """
    cutter = _Cutter(machine, moves, districts)
    frames = [
        (names, [x for v in districts.inside(names) if v not in machine.watchers for x in (v, -v)])
        for names in districts.windows()
    ]
    frames = [(names, literals) for names, literals in frames if len(literals) <= 2 * MAX_VARIABLES]

    large = sum(len(literals) for _, literals in frames) > WORTH_FORKING

    def solve(work: Callable[[Window], Result], windows: list[Window], solved: dict[Window, Result]) -> list[Result]:
        new = [window for window in dict.fromkeys(windows) if window not in solved]
        for number, (window, result) in enumerate(zip(new, cores.each(work, new, large), strict=True), 1):
            clock.say(f"finding an invariant, window {number} of {len(new)}")
            solved[window] = result
        return [solved[window] for window in windows]

    def with_two(window: Window) -> Candidates:
        return _eliminate(window, [], clock)

    def with_three(window: Window) -> list[Bits]:
        candidates = first.get(window) or with_two(window)
        pairs = _telling_pairs(window, candidates)
        return (_eliminate(window, pairs, clock) if pairs else candidates).cubes()

    first: dict[Window, Candidates] = {}
    never: set[int] = set()
    if len(frames) > 1:
        windows = [cutter.cut(names, literals, never) for names, literals in frames]
        for (_, literals), candidates in zip(frames, solve(with_two, windows, first), strict=True):
            never.update(literals[bit] for bit in members(candidates.never()))
    windows = [cutter.cut(names, literals, never) for names, literals in frames]
    found: dict[Bits, None] = {}
    for (_, literals), cubes in zip(frames, solve(with_three, windows, {}), strict=True):
        found.update(dict.fromkeys(_spelt(cubes, literals)))
    return list(found)


def _spelt(cubes: list[Bits], literals: list[int]) -> list[Bits]:
    literal = literals.__getitem__
    return [tuple(map(literal, cube)) for cube in cubes]


def _inside(cubes: Iterable[Cube], bit: dict[int, int]) -> tuple[Bits, ...]:
    return tuple(sorted(tuple(sorted(map(bit.__getitem__, cube))) for cube in set(cubes) if bit.keys() >= cube))


def _step(move: Move, bit: dict[int, int]) -> Step:
    guard, makes, maybe = (tuple(sorted([bit[x] for x in part if x in bit])) for part in move[1:])
    return Step(guard, makes, maybe)


def _eliminate(window: Window, pairs: list[Bits], clock: Clock) -> Candidates:
    candidates = Candidates(window.variables, pairs, sorted(window.hints, key=len, reverse=True)[:MAX_LONGER])
    candidates.eliminate(_in_causal_order(window.steps), clock)
    return candidates


def _telling_pairs(window: Window, candidates: Candidates) -> list[Bits]:
    """The pairs worth a third literal, judged by the goals that cubes of two leave open."""
    pairs: dict[Bits, None] = {}
    for goal in window.goals:
        if known := candidates.propagate(goal, mask(goal)):
            moved = list(members(candidates.denied(known[0]) & candidates.moved))
            telling = {*_strongest(candidates, moved), *(bit for bit in goal if bit & 1 and len(goal) <= SHORT)}
            # Past the last points a train implies its route, but further back only the route tells where it is bound.
            if all(window.trains >> bit & 1 for bit in goal):
                telling.update(_strongest(candidates, [bit for bit in moved if not window.trains >> bit & 1]))
            pairs.update(dict.fromkeys(combinations(sorted(telling), 2)))
    # Where one move clears a latch and sets another, the first hands its duty to the second.
    for step in window.steps if pairs else ():
        latches = [bit for bit in step.makes if not window.trains >> bit & 1]
        pairs.update(dict.fromkeys((min(a ^ 1, b), max(a ^ 1, b)) for a, b in permutations(latches, 2)))
    useful = [(a, b) for a, b in pairs if not _implies(candidates, a, b) and not _implies(candidates, b, a)]
    return sorted(useful[:MAX_PAIRS])


def _implies(candidates: Candidates, one: int, other: int) -> bool:
    """Whether the first literal settles the second, so that the pair says no more than it does alone."""
    return bool(candidates.never_with[one] >> (other & ~1) & 3)


def _strongest(candidates: Candidates, literals: list[int]) -> list[int]:
    """The literals that do not follow from another of them. Of equivalent ones, the first."""
    kept: list[int] = []
    for bit in literals:
        if not any(_implies(candidates, other, bit) for other in kept):
            kept = [other for other in kept if not _implies(candidates, bit, other)] + [bit]
    return kept


def _in_causal_order(steps: tuple[Step, ...]) -> list[Step]:
    """Each step after those that enable it, as far as can be, so that one sweep takes a train right through.

    This reverse postorder cut 108 sweeps to 6 in a station of 24 tracks.
    """
    graph: nx.DiGraph[int] = nx.DiGraph()
    rest = len(steps)
    graph.add_nodes_from(range(rest + 1))
    for index, step in enumerate(steps):
        needs = [~bit for bit in step.guard if not bit & 1]
        graph.add_edges_from((need, index) for need in needs or [rest])
        graph.add_edges_from((index, ~bit) for bit in step.makes if not bit & 1 and bit not in step.guard)
    order = [node for node in nx.dfs_postorder_nodes(graph, rest) if 0 <= node < rest][::-1]
    return [steps[index] for index in dict.fromkeys([*order, *range(rest)])]
