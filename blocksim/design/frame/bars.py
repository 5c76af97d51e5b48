"""Shares the locks of a frame out among as few bars as can be found.

A bar jams while any dog on its left and any on its right are both out. So locks can share one only if every such pair
is wanted, or does no harm. That is a cover of a graph by complete bipartite ones.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from blocksim.design.frame.levers import Frame
from blocksim.design.frame.packing import Placed, pack
from blocksim.design.frame.tappet_locks import TappetLock, TappetLocks, Term


class Bar(NamedTuple):
    """The dogs that move as one. Each is given as the term for which it is out."""

    left: tuple[Term, ...]
    right: tuple[Term, ...]
    when: tuple[Term, ...] = ()
    """The swingers. One on a lever that has a dog of this bar stands for a long port, and is no part of its own."""

    def turned(self) -> "Bar":
        return Bar(self.right, self.left, self.when)

    @property
    def swingers(self) -> list[Term]:
        with_dogs = {dog.lever for dog in (*self.left, *self.right)}
        return [term for term in self.when if term.lever not in with_dogs]


class _Cut(NamedTuple):
    """One way to make a lock: two of its levers get dogs, and the others swingers."""

    dogs: tuple[Term, Term]
    swingers: tuple[Term, ...]
    long_ports: tuple[Term, ...]


def fewest_bars(frame: Frame, locks: TappetLocks) -> list[Bar]:
    groups: dict[tuple[tuple[Term, ...], tuple[Term, ...]], list[tuple[Term, Term]]] = defaultdict(list)
    for cut in _cuts(frame, locks.locks):
        groups[cut.swingers, cut.long_ports].append(cut.dogs)
    bars = []
    for (swingers, long_ports), pairs in groups.items():
        problem = _Sharing(locks, pairs, (*swingers, *long_ports))
        bars += _without_spare_dogs([problem.bar(own, frame) for own in pack(problem)], pairs)
    return bars


def _without_spare_dogs(bars: list[Bar], pairs: list[tuple[Term, Term]]) -> list[Bar]:
    """Returns the bars without each dog whose locks other bars make too."""
    wanted = set(map(frozenset, pairs))
    made = Counter(frozenset(pair) for bar in bars for pair in product(bar.left, bar.right))
    kept = []
    for bar in bars:
        left, right = list(bar.left), list(bar.right)
        for own, facing in ((left, right), (right, left)):
            for dog in list(own):
                locks = [frozenset((dog, other)) for other in facing]
                if all(made[lock] > 1 or lock not in wanted for lock in locks):
                    own.remove(dog)
                    made.subtract(locks)
        if left and right:
            kept.append(Bar(tuple(left), tuple(right), bar.when))
    return kept


def _cuts(frame: Frame, locks: list[TappetLock]) -> list[_Cut]:
    """Returns a cut for each lock. Swingers that many locks can share come first, and then those on points."""
    choices = [_ways_to_cut(frame, lock) for lock in locks]
    uses = Counter(cut.swingers for own in choices for cut in own)

    def worth(cut: _Cut) -> tuple[int, int, int]:
        return -len(cut.long_ports), uses[cut.swingers], sum(term.lever in frame.points_levers for term in cut.swingers)

    return [max(own, key=worth) for own in choices]


def _ways_to_cut(frame: Frame, lock: TappetLock) -> list[_Cut]:
    cuts = []
    for dogs in combinations(lock, 2):
        swingers = tuple(term for term in lock if term not in dogs)
        if all(len(term.positions) == 1 for term in swingers):
            cuts.append(_Cut(dogs, swingers, tuple(dog for dog in dogs if _needs_long_port(frame, dog))))
    return cuts


def _needs_long_port(frame: Frame, dog: Term) -> bool:
    """Tells whether a dog must stay in while a lever of three positions is thrown to its other side."""
    return len(dog.positions) == 1 and dog.positions != ("normal",) and len(frame.levers[dog.lever].positions) > 2


class _Sharing:
    """Pairs of dogs that act under the same swingers, as things to pack into bars."""

    def __init__(self, locks: TappetLocks, pairs: list[tuple[Term, Term]], when: tuple[Term, ...]) -> None:
        self.count = len(pairs)
        self._pairs, self._when = pairs, when
        self._dogs = list(dict.fromkeys(dog for pair in pairs for dog in pair))
        self._is_harmless = cache(lambda dogs: locks.is_harmless([*dogs, *when]))

    def _sides(self, placed: Placed) -> tuple[Term, Term]:
        one, other = self._pairs[placed[0]]
        return (other, one) if placed[1] else (one, other)

    def _can_face(self, left: Term, right: Term) -> bool:
        return left.lever != right.lever and self._is_harmless(frozenset((left, right)))

    def fits(self, thing: Placed, others: Sequence[Placed]) -> bool:
        left, right = self._sides(thing)
        for other_left, other_right in map(self._sides, others):
            if not (self._can_face(left, other_right) and self._can_face(other_left, right)):
                return False
            if _share_a_place(left, other_left) or _share_a_place(right, other_right):
                return False
        return True

    def at_least(self) -> tuple[int, list[int]]:
        """Takes the pairs with the fewest neighbours first, since those can share least."""
        uses = Counter(dog for pair in self._pairs for dog in pair)
        apart: list[int] = []
        for thing in sorted(range(self.count), key=lambda thing: sum(uses[dog] for dog in self._pairs[thing])):
            if not any(self.fits((thing, way), [(other, False)]) for other in apart for way in (False, True)):
                apart.append(thing)
        return len(apart), apart

    def clauses(self, inside: dict[Placed, int], top: int) -> tuple[list[list[int]], int]:
        left = {dog: top + 1 + index for index, dog in enumerate(self._dogs)}
        right = {dog: variable + len(left) for dog, variable in left.items()}
        clauses = []
        for placed, variable in inside.items():
            one, other = self._sides(placed)
            clauses += [[-variable, left[one]], [-variable, right[other]]]
        for one in self._dogs:
            for other in self._dogs:
                if not self._can_face(one, other):
                    clauses.append([-left[one], -right[other]])
                if _share_a_place(one, other):
                    clauses += [[-left[one], -left[other]], [-right[one], -right[other]]]
        return clauses, top + 2 * len(left)

    def bar(self, placed: list[Placed], frame: Frame) -> Bar:
        def in_order(terms: Sequence[Term]) -> tuple[Term, ...]:
            return tuple(sorted(set(terms), key=lambda term: frame.levers[term.lever].place))

        left, right = zip(*map(self._sides, placed), strict=True)
        return Bar(in_order(left), in_order(right), in_order(self._when))


def _share_a_place(one: Term, other: Term) -> bool:
    """Tells whether two dogs on one side of a bar would have to stand at the same edge of a tappet."""
    return one != other and one.lever == other.lever
