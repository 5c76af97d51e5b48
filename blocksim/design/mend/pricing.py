"""What a lock costs. The cheaper it is, the more it is like those that signalling engineers fit.

The small numbers only put locks of about the same kind in an order. They were tuned on `benchmarks/mending.py`.
"""

from functools import cached_property

from blocksim.design.control_table.worked_by import atoms_of, holds_at_rest, levers_for, meaning_of_held
from blocksim.design.mend.changes import FAR_FETCHED, SUGGESTED, UNUSUAL, USUAL
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Field, Key, KeyLock, Lock, Slide
from blocksim.station.conditions import And, Is, Or, atoms
from blocksim.station.gear import LockingBar
from blocksim.station.track import Points, Route, Signal

NEW_TRACK_CIRCUITS = 14
"""The cost of a new track circuit in a station that has none, or that leaves such work to its block instruments."""
BETWEEN_POSTS = 22
"""The cost of joining two posts. No rod reaches from one to another, so that needs a wire and an electric lock."""
INDIRECT = 4
"""The cost of naming the arm of a signal or a route, where a lock would rather feel a lever."""
_REBATES = {"occupied": 1, "running": 4}
"""What is taken off for only adding more track, or better a timed release, to what holds a lever already."""

# The ranks of levers, which are the order in which they are pulled.
POINTS, OTHER, ROUTE, SIGNAL = range(4)
_WORKED = ((Route, "set", ROUTE), (Signal, "clear", SIGNAL), (Points, "reversed", POINTS))
"""The kinds of parts that levers work, each with the state that its lever gives it and the rank of that lever."""


class LockPrices:
    """Prices locks with one object for one station, in view of the locks that it has."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._station = machine, machine.station
        self._has_fields = bool(self._station.every(Field))
        self._holding: set[tuple[str, Is | int]] = set()
        """What is held already, each after a state such as "occupied" that holds it."""
        self._track_circuits: set[str] = set()
        for lock in self._station.all_locks:
            self._track_circuits.update(atom.part for atom in atoms_of(lock) if atom.state == "occupied")
            if lock.kind == "holds" and lock.subject:
                held = meaning_of_held(machine, lock.objects[0])
                self._holding.update((atom.state, held) for atom in atoms(lock.subject))
        for bar in self._station.fitted(LockingBar):
            self._track_circuits.update(bar.pieces)
            self._holding.add(("occupied", Is(bar.lever, "")))

    def suggested(self, lock: Lock) -> int:
        """Returns the cost of a lock that the track calls for."""
        return SUGGESTED - self._rebate(lock) + self._building_cost(lock)

    def guessed(self, lock: Lock) -> int:
        """Returns the cost of a lock that is only a guess."""
        named = atoms_of(lock)
        if any(isinstance(self._station.named[atom.part], KeyLock) for atom in named):
            return FAR_FETCHED
        cost = self._one_way(lock) if lock.kind == "holds" else self._both_ways(lock)
        return cost + sum(INDIRECT for atom in named if self._is_indirect(atom)) + self._building_cost(lock)

    def works_points(self, lever: str) -> bool:
        """Returns whether a name is that of points or of their lever."""
        return self._ranks.get(lever) == POINTS

    def post(self, name: str) -> str:
        """Returns the post at which a part is, or from which it is worked, if there is one."""
        machine, post_of = self._machine, self._station.post_of
        state = next((state for kind, state, _ in _WORKED if isinstance(self._station.named[name], kind)), "")
        if name in post_of or not state:
            return post_of.get(name, "")
        working = (machine.variables[v].part for v in sorted(machine.logic.support(machine.literal_of(name, state))))
        return next((post_of[part] for part in working if part in post_of), "")

    def _is_indirect(self, atom: Is) -> bool:
        part = self._station.named[atom.part]
        if isinstance(part, Signal):
            return atom.state != "reversed"
        return isinstance(part, Route) and part.name not in self._station.levers

    def _one_way(self, lock: Lock) -> int:
        """Returns the cost of a `holds` lock. A lever is seldom held by one at rest, or by one pulled before it."""
        subject, held = lock.subject, lock.objects[0]
        assert isinstance(subject, Is) and isinstance(held, Is)
        if self._ranks.get(held.part) == SIGNAL and held.state != "normal":
            return FAR_FETCHED  # A signal can always be put back.
        if rebate := self._rebate(lock):
            return SUGGESTED + 2 - rebate
        is_worked = subject.part in self._ranks or isinstance(self._station.named[subject.part], Key | Slide)
        is_earlier = self._ranks.get(subject.part, SIGNAL) < self._ranks.get(held.part, POINTS)
        if is_worked and (is_earlier or holds_at_rest(self._machine, subject)):
            return FAR_FETCHED
        return USUAL + 3 if held.state else USUAL + 2

    def _both_ways(self, lock: Lock) -> int:
        """Returns the cost of a `needs` or `excludes` lock."""
        assert lock.subject
        subject, others = next(atoms(lock.subject)), list(atoms(lock.objects[0]))
        other = others[0]
        if lock.kind == "needs" and not holds_at_rest(self._machine, other):
            if self._is_out_of_order(subject, other):
                return FAR_FETCHED
        elif self.works_points(subject.part) and self.works_points(other.part):
            return UNUSUAL
        is_signal_off = self._ranks.get(subject.part) == SIGNAL and not holds_at_rest(self._machine, subject)
        if is_signal_off and other.state == "rod up":  # That a field releases a signal is the commonest lock of all.
            return USUAL - 2 if isinstance(lock.subject, Or) else USUAL - 3
        cost = USUAL + len(others) - 1
        if any(isinstance(self._station.named[atom.part], Slide) for atom in (subject, *others)):
            cost -= 1
        if isinstance(self._station.named[subject.part], Field):
            cost += 1
        return cost

    def _is_out_of_order(self, subject: Is, needed: Is) -> bool:
        """Returns whether a part would need a key held down, or something that is not worked before it."""
        part, rank = self._station.named[needed.part], self._ranks.get(subject.part, SIGNAL)
        if isinstance(part, Key) or (rank == POINTS and isinstance(part, Slide | Field)):
            return True
        needed_rank = self._ranks.get(needed.part, -1)
        return needed_rank > rank or (needed_rank == rank and rank != OTHER)

    def _rebate(self, lock: Lock) -> int:
        if lock.kind != "holds" or not isinstance(lock.subject, Is) or lock.subject.state not in _REBATES:
            return 0
        state, held = lock.subject.state, meaning_of_held(self._machine, lock.objects[0])
        return _REBATES[state] if (state, held) in self._holding else 0

    def _building_cost(self, lock: Lock) -> int:
        """Returns the cost of what a lock needs besides itself: a wire between posts, a track circuit, a condition."""
        cost = 0
        posts = self._posts(lock)
        if len(posts) > 1 and not any(posts <= joined for joined in self._joined_posts):
            cost += BETWEEN_POSTS
        felt = {atom.part for atom in atoms_of(lock) if atom.state == "occupied"}
        if not felt <= self._track_circuits and (self._has_fields or not self._track_circuits):
            cost += NEW_TRACK_CIRCUITS
        if lock.when or isinstance(lock.subject, And):
            cost += 1
        return cost

    def _posts(self, lock: Lock) -> frozenset[str]:
        return frozenset(self.post(atom.part) for atom in atoms_of(lock) if atom.state != "occupied") - {""}

    @cached_property
    def _joined_posts(self) -> set[frozenset[str]]:
        """Returns the sets of posts that have a lock between them already."""
        return set(map(self._posts, self._station.all_locks))

    @cached_property
    def _ranks(self) -> dict[str, int]:
        """Returns the rank of each lever, and of each part that levers work."""
        ranks = dict.fromkeys(self._station.levers, OTHER)
        for kind, state, rank in _WORKED:
            for part in self._station.named.values():
                if isinstance(part, kind):
                    ranks |= {lever.part: rank for lever in levers_for(self._machine, Is(part.name, state))}
                    ranks[part.name] = rank
        return ranks
