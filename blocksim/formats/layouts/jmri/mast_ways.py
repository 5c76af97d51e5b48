"""The ways through the track from one mast to the next, which JMRI finds anew each time it starts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.layouts.jmri.railway import Blocks, Lie, Railway
from blocksim.formats.layouts.jmri.tables import MAST, Unit
from blocksim.formats.layouts.plan import Port

MAX_WAYS = 32
MAX_STEPS = 2_000_000
"""For all pairs of masts together."""
_STEPS_FOR_ONE = 50_000

Path = tuple[Port, ...]
"""The ports by which a train leaves each piece, beginning at the mast."""


class Way(NamedTuple):
    """The turnouts and blocks that JMRI watches for it."""

    lies: list[Lie]
    blocks: list[str]


class MastWays:
    def __init__(self, railway: Railway) -> None:
        self.railway, self.joins = railway, railway.plan.joins
        self.places: dict[Unit, list[Port]] = defaultdict(list)
        for signal, units in railway.posts.items():
            for unit in (unit for unit in units if unit.kind == MAST):
                self.places[unit].append(signal.port)
        self._masts = {port for ports in self.places.values() for port in ports}
        self._crossed: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for blocks in railway.crossed:
            for block in blocks:
                self._crossed[block].append(blocks)
        self._steps = 0

    def between(self, mast: Unit, goal: Unit) -> list[Way]:
        """None passes another mast. The list is empty too if there are too many."""
        ends = {*self.places.get(goal, ())}
        if bumper := self.railway.bumpers.get(goal):
            ends.add(self.joins[bumper])
        useful, most = self._leading_to(ends), self._steps + _STEPS_FOR_ONE
        found: list[Path] = []
        pending: list[Path] = [(start,) for start in self.places.get(mast, ())]
        while pending and len(found) <= MAX_WAYS and self._steps < most:
            path = pending.pop()
            self._spend(1 + len(path) // 8)
            for port, _ in self.joins[path[-1]].onward():
                if port in useful and port not in path[1:] and self._can_lie((*path, port)):
                    (found if port in ends else pending).append((*path, port))
        return [] if pending or len(found) > MAX_WAYS else [self._way(path) for path in found]

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            message = f"finding the ways between the masts takes over {MAX_STEPS:,} steps"
            raise InputError(Diagnostic("too-large", message, Location(self.railway.remarks.file)))

    def _leading_to(self, ends: set[Port]) -> set[Port]:
        found, pending = set(ends), list(ends)
        while pending:
            self._spend(1)
            for entry, _ in pending.pop().onward():
                if (before := self.joins[entry]) not in found and before not in self._masts:
                    found.add(before)
                    pending.append(before)
        return found

    def _can_lie(self, path: Path) -> bool:
        if path[-1].piece.kind == "section":
            return True
        self._spend(len(path))
        levers = [(self.railway.levers.get(lie.turnout, (lie.turnout, False)), lie) for lie in self._demands(path)]
        positions = {(lever, lie.thrown != inverted) for (lever, inverted), lie in levers}
        return len(positions) == len(dict(positions))

    def _demands(self, path: Path) -> Iterator[Lie]:
        for before, port in pairwise(path):
            entry = self.joins[before]
            yield from (lie for end in (entry, port) for lie in self.railway.demands.get(end, ()))
            if turnout := self.railway.slips.get(port.piece):
                yield Lie(turnout, (port, "-") in entry.onward())

    def _way(self, path: Path) -> Way:
        """Nothing is watched in the block before the mast, even where that goes on beyond it."""
        facing = self._facing(path[0])
        steps = [
            (blocks, (before, port))
            for before, port in pairwise(path)
            if (blocks := {*self.railway.blocks_at(self.joins[before]), *self.railway.blocks_at(port)}) != {*facing}
            or not facing
        ]
        own = dict.fromkeys(block for blocks, _ in steps for block in sorted(blocks) if block and block not in facing)
        # JMRI adds the other block of each level crossing in these blocks, whether or not the way runs over it.
        crossing = (other for block in own for both in self._crossed.get(block, ()) for other in both)
        blocks = {block for block in crossing if block not in facing} - own.keys()
        return Way([lie for _, step in steps for lie in self._demands(step)], [*own, *sorted(blocks)])

    def _facing(self, port: Port) -> Blocks:
        while port.piece.owner:
            port = self.joins[port.piece.ports[0]]
        return self.railway.blocks_at(port)
