"""Cuts a machine into overlapping windows, and finds an invariant in each.

Leaving out what lies beyond a window only adds behaviour, so what holds in a window holds in the whole.
Windows follow from how the parts act on each other. Two that are built alike are solved once.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.logic import Cube
from blocksim.proof.clock import Clock
from blocksim.proof.elimination import Bits, Candidates, Step, mask, members
from blocksim.proof.moves import Move, Moves

SHORT = 8
MAX_VARIABLES = 4000
MAX_PAIRS = 20_000
MAX_LONGER = 400


class Districts:
    """Each variable belongs to the nearest post. Posts are neighbours if one move involves both."""

    def __init__(self, machine: Machine, moves: Moves) -> None:
        post_of = machine.station.post_of
        self.of = {v: post_of[meaning.part] for v, meaning in machine.variables.items() if meaning.part in post_of}
        groups = [{abs(x) for x in move.guard | move.makes} for move in moves.all]
        involving: dict[int, list[int]] = defaultdict(list)
        for index, group in enumerate(groups):
            for variable in group:
                involving[variable].append(index)
        pending, used = deque(self.of), set()
        while pending:
            variable = pending.popleft()
            for index in involving[variable]:
                if index not in used:
                    used.add(index)
                    claimed = sorted(groups[index].difference(self.of))
                    self.of.update(dict.fromkeys(claimed, self.of[variable]))
                    pending += claimed
        self.variables: dict[str, list[int]] = defaultdict(list)
        for variable in machine.variables:
            self.variables[self.of.setdefault(variable, "")].append(variable)
        self.neighbours: dict[str, set[str]] = {name: {name} for name in self.variables}
        for names in {frozenset(self.of[v] for v in group) for group in groups}:
            for name in names:
                self.neighbours[name] |= names

    def around(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset(other for name in names for other in self.neighbours[name])

    def inside(self, names: Iterable[str]) -> list[int]:
        return sorted(variable for name in names for variable in self.variables[name])

    def windows(self) -> list[frozenset[str]]:
        """Each district with its neighbours, unless a neighbour's window takes all that in."""
        found = {name: self.around([name]) for name in self.variables}
        return list(dict.fromkeys(w for w in found.values() if not any(w < found[other] for other in w)))


class Window(NamedTuple):
    """A window in its own numbering, so that those built alike are equal."""

    variables: int
    steps: tuple[Step, ...]
    hints: tuple[Bits, ...]
    goals: tuple[Bits, ...]


def find_invariant(machine: Machine, moves: Moves, districts: Districts, clock: Clock) -> list[Bits]:
    """Cubes of literals that never hold."""
    goals: dict[Cube, None] = {}
    hints = dict.fromkeys(cube for cube in machine.forbidden if len(cube) > 2)
    for rule in machine.rules:
        for case in rule.cases if rule.safety else ():
            cubes = dict.fromkeys(moves.cubes(case.when, 64))
            goals.update(cubes)
            hints.update(cubes if rule.claim else ())
    moves_in: dict[str, list[int]] = defaultdict(list)
    for index, move in enumerate(moves.all):
        for name in {districts.of[abs(x)] for x in move.makes | move.maybe}:
            moves_in[name].append(index)
    hints_in, goals_in = _by_district(hints, districts), _by_district(goals, districts)

    solved: dict[Window, list[Bits]] = {}
    found: dict[Bits, None] = {}
    windows = districts.windows()
    for number, names in enumerate(windows, 1):
        clock.say(f"finding an invariant, window {number} of {len(windows)}")
        literals = [x for variable in districts.inside(names) for x in (variable, -variable)]
        if len(literals) > 2 * MAX_VARIABLES:
            continue
        bit = {literal: index for index, literal in enumerate(literals)}
        near = [moves.all[index] for index in sorted({index for name in names for index in moves_in[name]})]
        window = Window(
            len(literals) // 2,
            tuple(dict.fromkeys(_step(move, bit) for move in near)),
            _inside((cube for name in names for cube in hints_in[name]), bit),
            _inside((cube for name in names for cube in goals_in[name]), bit),
        )
        if window not in solved:
            solved[window] = _solve(window, clock)
        literal = literals.__getitem__
        found.update(dict.fromkeys([tuple(map(literal, cube)) for cube in solved[window]]))
    return list(found)


def _by_district(cubes: Iterable[Cube], districts: Districts) -> dict[str, list[Cube]]:
    found: dict[str, list[Cube]] = defaultdict(list)
    for cube in cubes:
        if cube:
            found[districts.of[abs(min(cube))]].append(cube)
    return found


def _inside(cubes: Iterable[Cube], bit: dict[int, int]) -> tuple[Bits, ...]:
    return tuple(sorted(tuple(sorted(map(bit.__getitem__, cube))) for cube in cubes if bit.keys() >= cube))


def _step(move: Move, bit: dict[int, int]) -> Step:
    guard, makes, maybe = (tuple(sorted([bit[x] for x in part if x in bit])) for part in move[1:])
    return Step(guard, makes, maybe)


def _solve(window: Window, clock: Clock) -> list[Bits]:
    """Cubes of two literals first. What they leave open tells which cubes of three are worth trying."""
    steps, longer = list(window.steps), sorted(window.hints, key=len, reverse=True)[:MAX_LONGER]
    candidates = Candidates(window.variables, [], longer)
    candidates.eliminate(steps, clock)
    pairs: dict[Bits, None] = {}
    for goal in window.goals:
        if known := candidates.propagate(goal, mask(goal)):
            own = [bit for bit in goal if len(goal) <= SHORT // 2 or not bit & 1]
            moved = list(members(candidates.denied(known[0]) & candidates.moved))
            pairs.update(dict.fromkeys((min(a, b), max(a, b)) for a in own for b in own + moved if a != b))
    if pairs:
        for step in steps:
            if len(step.guard) <= SHORT:
                pairs.update(dict.fromkeys(combinations(step.guard, 2)))
        useful = [(a, b) for a, b in pairs if not _implies(candidates, a, b) and not _implies(candidates, b, a)]
        candidates = Candidates(window.variables, sorted(useful[:MAX_PAIRS]), longer)
        candidates.eliminate(steps, clock)
    return candidates.cubes()


def _implies(candidates: Candidates, one: int, other: int) -> bool:
    """Whether the first literal settles the second, so that the pair says no more than it does alone."""
    return bool(candidates.never_with[one] >> (other & ~1) & 3)
