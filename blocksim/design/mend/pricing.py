"""What a lock costs. The cheaper it is, the more it is like those that signalling engineers fit."""

from functools import cached_property

from blocksim.design.mend.changes import FAR_FETCHED, SUGGESTED, UNUSUAL, USUAL
from blocksim.design.mend.ways import levers_for
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Field, Key, KeyLock, Lock, Slide
from blocksim.station.conditions import And, Condition, Is, Or, atoms
from blocksim.station.gear import LockingBar
from blocksim.station.track import Points, Route, Signal

NEW_TRACK_CIRCUITS = 14
"""In a station that has none, or that leaves such work to its block instruments."""
BETWEEN_POSTS = 22
"""No rod reaches from one post to another, so such a lock needs a wire and an electric lock."""
POINTS, OTHER, ROUTE, SIGNAL = range(4)
"""The order in which levers are pulled."""


def atoms_of(lock: Lock) -> list[Is]:
    return [atom for term in (lock.subject, lock.when, *lock.objects) if term for atom in atoms(term)]


def kept(machine: Machine, held: Condition) -> object:
    """Equal for things held that are only spelt differently."""
    return held if isinstance(held, Is) and not held.state else machine.literal(held)


class Prices:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._station = machine, machine.station
        locks = ((own.subject, own.objects) for own in self._station.all_locks if own.kind == "holds" and own.subject)
        self._holding = {(a.state, kept(machine, held[0])) for subject, held in locks for a in atoms(subject)}
        self._holding |= {("occupied", Is(bar.lever, "")) for bar in self._station.fitted(LockingBar)}
        felt = [atom for own in self._station.all_locks for atom in atoms_of(own) if atom.state == "occupied"]
        self._felt = {atom.part for atom in felt} | {p for bar in self._station.fitted(LockingBar) for p in bar.pieces}
        self._has_fields = bool(self._station.every(Field))

    def suggested(self, lock: Lock) -> int:
        return SUGGESTED - self._rebate(lock) + self._extra(lock)

    def guessed(self, lock: Lock) -> int:
        named = atoms_of(lock)
        shown = sum(isinstance(self._station.named[a.part], Signal) and a.state != "reversed" for a in named)
        routes = sum(
            isinstance(self._station.named[a.part], Route) and a.part not in self._station.levers for a in named
        )
        if any(isinstance(self._station.named[atom.part], KeyLock) for atom in named):
            return FAR_FETCHED
        own = self._one_way(lock) if lock.kind == "holds" else self._both_ways(lock)
        return own + 4 * (shown + routes) + self._extra(lock)

    def _one_way(self, lock: Lock) -> int:
        """A lever is seldom held by another at rest, or by one that is pulled before it."""
        subject, held = lock.subject, lock.objects[0]
        assert isinstance(subject, Is) and isinstance(held, Is)
        if self._ranks.get(held.part) == SIGNAL and held.state != "normal":
            return FAR_FETCHED  # A signal can always be put back.
        if rebate := self._rebate(lock):
            return SUGGESTED + 2 - rebate
        worked = subject.part in self._ranks or isinstance(self._station.named[subject.part], Key | Slide)
        if worked and (self.rests(subject) or self._ranks.get(subject.part, SIGNAL) < self._ranks.get(held.part, 0)):
            return FAR_FETCHED
        return USUAL + 2 + bool(held.state)

    def _both_ways(self, lock: Lock) -> int:
        """A lever needs those that are pulled before it, and nothing needs a key to be held down."""
        assert lock.subject
        subject, others = next(atoms(lock.subject)), list(atoms(lock.objects[0]))
        parts = [self._station.named[atom.part] for atom in (subject, *others)]
        rank, needed = self._ranks.get(subject.part, SIGNAL), self._ranks.get(others[0].part, -1)
        if lock.kind == "needs" and not self.rests(others[0]):
            slides_to_points = rank == POINTS and isinstance(parts[1], Slide | Field)
            if isinstance(parts[1], Key) or slides_to_points or needed > rank or needed == rank != OTHER:
                return FAR_FETCHED
        elif needed == rank == POINTS:
            return UNUSUAL
        if rank == SIGNAL and subject.part in self._ranks and others[0].state == "rod up" and not self.rests(subject):
            return USUAL - 3 + isinstance(lock.subject, Or)
        return USUAL - any(isinstance(part, Slide) for part in parts) + isinstance(parts[0], Field) + len(others) - 1

    def _rebate(self, lock: Lock) -> int:
        """For one that only adds track, or better a timed release, to what holds a lever already."""
        state = lock.subject.state if isinstance(lock.subject, Is) and lock.kind == "holds" else ""
        rebate = {"occupied": 1, "running": 4}.get(state, 0)
        return rebate and rebate * ((state, kept(self._machine, lock.objects[0])) in self._holding)

    def _extra(self, lock: Lock) -> int:
        named = atoms_of(lock)
        posts = self._posts(lock)
        unfelt = any(atom.state == "occupied" and atom.part not in self._felt for atom in named)
        circuits = unfelt and (self._has_fields or not self._felt)
        conditional = bool(lock.when) or isinstance(lock.subject, And)
        return (
            BETWEEN_POSTS * (len(posts) > 1 and not any(posts <= own for own in self._joined))
            + NEW_TRACK_CIRCUITS * circuits
            + conditional
        )

    def _posts(self, lock: Lock) -> frozenset[str]:
        return frozenset(self.post(atom.part) for atom in atoms_of(lock) if atom.state != "occupied") - {""}

    @cached_property
    def _joined(self) -> set[frozenset[str]]:
        """The posts that have locks between them already."""
        return set(map(self._posts, self._station.all_locks))

    @cached_property
    def _ranks(self) -> dict[str, int]:
        ranks = dict.fromkeys(self._station.levers, OTHER)
        for kind, state, rank in ((Route, "set", ROUTE), (Signal, "clear", SIGNAL), (Points, "reversed", POINTS)):
            for part in (part for part in self._station.named.values() if isinstance(part, kind)):
                ranks |= {lever.part: rank for lever in levers_for(self._machine, Is(part.name, state))}
                ranks[part.name] = rank
        return ranks

    def works_points(self, lever: str) -> bool:
        return self._ranks.get(lever) == POINTS

    def post(self, name: str) -> str:
        """The post at which a part is, or from which it is worked."""
        part, post_of = self._station.named[name], self._station.post_of
        if name in post_of or not isinstance(part, Signal | Route | Points):
            return post_of.get(name, "")
        word = "clear" if isinstance(part, Signal) else "set" if isinstance(part, Route) else "reversed"
        variables = sorted(self._machine.logic.support(self._machine.literal_of(name, word)))
        return next(filter(None, (post_of.get(self._machine.variables[v].part) for v in variables)), "")

    def rests(self, condition: Condition) -> bool:
        return self._machine.logic.holds(self._machine.literal(condition), frozenset())
