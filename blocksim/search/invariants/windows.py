"""Cuts a machine into overlapping windows, and finds an invariant of short cubes in each.

Leaving out what lies beyond a window only adds behaviour, so what holds in a window holds in the whole.
Windows follow from how the parts act on each other. Two that are built alike are solved once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations, permutations
from typing import NamedTuple, TypeVar

import networkx as nx

from blocksim.base import cores
from blocksim.base.time_limit import Clock
from blocksim.machine.core import Machine, Rule
from blocksim.machine.logic import TRUE, Cube
from blocksim.search import budgets
from blocksim.search.districts import Districts, by_district
from blocksim.search.guesses.long_trains import unbroken
from blocksim.search.invariants.short_cubes import BitMove, Bits, ShortCubes, mask, members
from blocksim.search.moves import Move, Moves

Result = TypeVar("Result")


class _Window(NamedTuple):
    """A window in its own numbering of bits, so that those built alike are equal."""

    variables: int
    trains: int
    """The mask of the literals that speak of trains."""
    moves: tuple[BitMove, ...]
    hints: tuple[Bits, ...]
    """Longer cubes that are likely never to hold."""
    goals: tuple[Bits, ...]
    """The cubes that break a safety rule in the middle of the window."""


class _Outline(NamedTuple):
    """Where a window lies in the machine."""

    districts: frozenset[str]
    literals: list[int]
    """The machine's literal for each bit."""

    def in_literals(self, cubes: list[Bits]) -> list[tuple[int, ...]]:
        """Returns cubes of the window as cubes of the machine."""
        literal_of = self.literals.__getitem__
        return [tuple(map(literal_of, cube)) for cube in cubes]


def find_invariant(machine: Machine, moves: Moves, districts: Districts, clock: Clock) -> list[tuple[int, ...]]:
    """Returns cubes of literals that never hold.

    A first round with cubes of two finds what never happens at all, such as a train on the wrong line. The
    second takes that for granted at the windows' edges, and adds cubes of three where goals are left.
    """
    cutter = _Cutter(machine, moves, districts)
    outlines = list(_outlines(machine, districts, machine.history_variables))
    worth_forking = sum(len(outline.literals) for outline in outlines) > budgets.LITERALS_WORTH_FORKING
    first_round: dict[_Window, ShortCubes] = {}

    def solve(work: Callable[[_Window], Result], windows: list[_Window]) -> dict[_Window, Result]:
        unlike = list(dict.fromkeys(windows))
        solved = {}
        for window, result in zip(unlike, cores.each(work, unlike, worth_forking), strict=True):
            solved[window] = result
            clock.say(f"finding an invariant, window {len(solved)} of {len(unlike)}")
        return solved

    def with_two(window: _Window) -> ShortCubes:
        return _survivors(window, [], clock)

    def with_three(window: _Window) -> list[Bits]:
        survivors = first_round.get(window) or with_two(window)
        if pairs := _telling_pairs(window, survivors):
            survivors = _survivors(window, pairs, clock)
        return survivors.cubes()

    never: set[int] = set()
    if len(outlines) > 1:
        windows = [cutter.cut(outline, never) for outline in outlines]
        first_round = solve(with_two, windows)
        for outline, window in zip(outlines, windows, strict=True):
            never.update(outline.literals[bit] for bit in members(first_round[window].never()))

    windows = [cutter.cut(outline, never) for outline in outlines]
    second_round = solve(with_three, windows)
    found: dict[tuple[int, ...], None] = {}
    for outline, window in zip(outlines, windows, strict=True):
        found.update(dict.fromkeys(outline.in_literals(second_round[window])))
    return list(found)


def apparatus_pairs(machine: Machine, moves: Moves, districts: Districts, clock: Clock) -> list[tuple[int, ...]]:
    """Returns cubes of two literals that never hold, wherever trains may be. That is far less work than all cubes."""
    cutter = _Cutter(machine, moves, districts)
    solved = cache(lambda window: _survivors(window, [], clock).cubes())
    found: dict[tuple[int, ...], None] = {}
    for outline in _outlines(machine, districts, machine.history_variables.union(machine.railway.train_variables)):
        found.update(dict.fromkeys(outline.in_literals(solved(cutter.cut(outline, set())))))
    return list(found)


def _outlines(machine: Machine, districts: Districts, left_out: frozenset[int]) -> Iterator[_Outline]:
    for names in districts.windows():
        variables = [variable for variable in districts.inside(names) if variable not in left_out]
        if len(variables) <= budgets.WINDOW_VARIABLES:
            yield _Outline(names, [literal for variable in variables for literal in (variable, -variable)])


class _Cutter:
    """The moves, hints and goals of a machine by district, from which windows are put together."""

    def __init__(self, machine: Machine, moves: Moves, districts: Districts) -> None:
        self._machine = machine
        self._districts = districts
        goals: dict[Cube, None] = {}
        hints = dict.fromkeys(cube for cube in machine.interlocking.forbidden_cubes if len(cube) > 2)
        hints.update(dict.fromkeys(map(frozenset, unbroken(machine))))
        # In a bare lever frame the locks themselves are the invariant, and derived rules call for no more.
        is_bare_frame = all(meaning.kind == "lever" for meaning in machine.variables.values())
        for rule in machine.rules:
            if rule.safety and (rule.claim or not is_bare_frame):
                cubes = dict.fromkeys(_breaking_cubes(rule, moves))
                goals.update(cubes)
                if rule.claim:
                    hints.update(cubes)
        self._hints = by_district(hints, districts)
        self._goals = by_district(goals, districts)
        self._moves: dict[str, list[tuple[int, Move]]] = defaultdict(list)
        for index, move in enumerate(moves.all):
            for name in districts.touched(move.makes | move.maybe):
                self._moves[name].append((index, move))

    def cut(self, outline: _Outline, never: set[int]) -> _Window:
        """Returns a window without the moves that need, from outside, one of the literals that `never` hold."""
        names, literals = outline
        bit_of = {literal: index for index, literal in enumerate(literals)}
        never_outside = never.difference(bit_of)
        near = sorted(dict(pair for name in names for pair in self._moves[name]).items())
        possible = (move for _, move in near if never_outside.isdisjoint(move.guard))
        middle = [name for name in names if self._districts.neighbours[name] <= names]
        return _Window(
            variables=len(literals) // 2,
            trains=mask(bit_of[x] for x in literals if self._machine.variables[abs(x)].kind == "train"),
            moves=tuple(dict.fromkeys(_in_bits(move, bit_of) for move in possible)),
            hints=_wholly_inside((cube for name in names for cube in self._hints[name]), bit_of),
            goals=_wholly_inside((cube for name in middle for cube in self._goals[name]), bit_of),
        )


def _breaking_cubes(rule: Rule, moves: Moves) -> Iterator[Cube]:
    """Yields cubes that meet the goal of a rule, whether or not the relays are at rest."""
    logic, settled = moves.logic, moves.machine.interlocking.settled
    for case in rule.cases:
        if not case.along_track and (terms := logic.terms(case.when)):
            when = logic.all(term for term in terms if term != settled or term == TRUE)
            yield from moves.cubes(when, budgets.CUBES_PER_GOAL)


def _wholly_inside(cubes: Iterable[Cube], bit_of: dict[int, int]) -> tuple[Bits, ...]:
    inside = (cube for cube in set(cubes) if bit_of.keys() >= cube)
    return tuple(sorted(tuple(sorted(map(bit_of.__getitem__, cube))) for cube in inside))


def _in_bits(move: Move, bit_of: dict[int, int]) -> BitMove:
    def inside(cube: Cube) -> Bits:
        return tuple(sorted([bit_of[literal] for literal in cube if literal in bit_of]))

    return BitMove(inside(move.guard), inside(move.makes), inside(move.maybe))


def _survivors(window: _Window, pairs: list[Bits], clock: Clock) -> ShortCubes:
    longest_hints = sorted(window.hints, key=len, reverse=True)[: budgets.WINDOW_HINTS]
    cubes = ShortCubes(window.variables, pairs, longest_hints)
    cubes.strike_out(_in_causal_order(window.moves), clock)
    return cubes


def _telling_pairs(window: _Window, survivors: ShortCubes) -> list[Bits]:
    """Returns the pairs that are worth a third literal, judged by the goals that cubes of two leave open."""

    def is_train(bit: int) -> int:
        return window.trains >> bit & 1

    pairs: dict[Bits, None] = {}
    for goal in window.goals:
        if known := survivors.propagate(goal, mask(goal)):
            off_rest = list(members(survivors.denied(known[0]) & survivors.off_rest))
            telling = set(_strongest(survivors, off_rest))
            if len(goal) <= budgets.SHORT_GOAL:
                telling.update(bit for bit in goal if bit & 1)
            # Past the last points a train implies its route, but further back only the route tells where it is bound.
            if all(map(is_train, goal)):
                telling.update(_strongest(survivors, [bit for bit in off_rest if not is_train(bit)]))
            pairs.update(dict.fromkeys(combinations(sorted(telling), 2)))
    if not pairs:
        return []
    # Where one move clears a latch and sets another, the first hands its duty to the second.
    for move in window.moves:
        latches = [bit for bit in move.makes if not is_train(bit)]
        pairs.update(dict.fromkeys((min(a ^ 1, b), max(a ^ 1, b)) for a, b in permutations(latches, 2)))
    useful = [(a, b) for a, b in pairs if not _settles(survivors, a, b) and not _settles(survivors, b, a)]
    return sorted(useful[: budgets.WINDOW_PAIRS])


def _settles(survivors: ShortCubes, one: int, other: int) -> bool:
    """Returns whether the first literal settles the variable of the second, so that the pair says nothing more."""
    return bool(survivors.never_with[one] >> (other & ~1) & 0b11)


def _strongest(survivors: ShortCubes, literals: list[int]) -> list[int]:
    """Returns the literals that do not follow from another of them. Of equivalent ones, it keeps the first."""
    kept: list[int] = []
    for bit in literals:
        if not any(_settles(survivors, other, bit) for other in kept):
            kept = [other for other in kept if not _settles(survivors, bit, other)] + [bit]
    return kept


def _in_causal_order(moves: tuple[BitMove, ...]) -> list[BitMove]:
    """Returns each move after those that enable it, as far as can be, so that one sweep takes a train right through.

    This reverse postorder cut 108 sweeps to 6 in a station of 24 tracks. The nodes of the graph are the index of each
    move, one more for the state of rest, and `~bit` for each literal that is off rest.
    """
    graph: nx.DiGraph[int] = nx.DiGraph()
    rest = len(moves)
    graph.add_nodes_from(range(rest + 1))
    for index, move in enumerate(moves):
        needs = [~bit for bit in move.guard if not bit & 1]
        graph.add_edges_from((need, index) for need in needs or [rest])
        graph.add_edges_from((index, ~bit) for bit in move.makes if not bit & 1 and bit not in move.guard)
    order = [node for node in nx.dfs_postorder_nodes(graph, rest) if 0 <= node < rest][::-1]
    return [moves[index] for index in dict.fromkeys([*order, *range(rest)])]
