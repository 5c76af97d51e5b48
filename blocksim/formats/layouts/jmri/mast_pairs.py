"""Finds what JMRI watches between one mast and the next. It is not in the file: JMRI finds it anew at each start."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from math import inf
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.layouts.jmri.railway import Blocks, JmriRailway, TurnoutPosition
from blocksim.formats.layouts.jmri.tables import MAST, JmriObject
from blocksim.formats.layouts.plan import Port, exit_of
from blocksim.station.ways import Leg, TooManyWays, Way, all_ways, reach

MAX_WAYS = 32
MAX_STEPS = 2_000_000
"""This limits the work for all pairs of masts together."""
_STEPS_FOR_ONE = 50_000


class WatchedTrack(NamedTuple):
    """The turnouts and blocks that JMRI watches for one way between two masts."""

    lies: list[TurnoutPosition]
    blocks: list[str]


class MastPairs:
    """The masts of a railway, and the track between them."""

    def __init__(self, railway: JmriRailway) -> None:
        self.railway = railway
        self.plan = railway.plan
        self.places: dict[JmriObject, list[Port]] = defaultdict(list)
        """For each mast, the ports at which it stands."""
        for signal, units in railway.posts.items():
            for unit in units:
                if unit.kind == MAST:
                    self.places[unit].append(signal.port)
        self._masts = {port for ports in self.places.values() for port in ports}
        self._crossing: dict[str, list[str]] = defaultdict(list)
        """For each block, the blocks of the level crossings that it has."""
        for blocks in railway.crossed:
            for block in blocks:
                self._crossing[block] += blocks
        self._steps = 0

    def between(self, mast: JmriObject, goal: JmriObject) -> list[WatchedTrack] | None:
        """Returns what is watched for each way that passes no other mast, or None if there are too many."""
        ends = set(self.places.get(goal, ()))
        if bumper := self.railway.bumpers.get(goal):
            ends.add(self.plan.joins[bumper])
        useful = set(reach(ends, self._before))
        most_steps = self._steps + _STEPS_FOR_ONE

        def onward(port: Port) -> list[Leg[Port]]:
            if self._steps >= most_steps:
                raise TooManyWays
            return [leg for leg in reversed(self.plan.legs(port)) if leg.exit in useful]

        starts = reversed(self.places.get(mast, []))
        # A step costs more the longer its way is, so `onward` keeps the limit, and not the walk.
        ways = all_ways(starts, onward, lambda way: way.exit in ends, most_steps=inf, allows=self._can_lie)
        try:
            found = list(islice(ways, MAX_WAYS + 1))
        except TooManyWays:
            return None
        return None if len(found) > MAX_WAYS else [self._watched(way) for way in found]

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            message = f"finding the ways between the masts takes over {MAX_STEPS:,} steps"
            raise InputError(Diagnostic("too-large", message, Location(self.railway.remarks.file)))

    def _before(self, port: Port) -> list[Port]:
        """Returns the ports that a train can leave by just before this one, other than those with a mast."""
        self._spend(1)
        before = (self.plan.joins[entry] for entry, _ in port.onward())
        return [earlier for earlier in before if earlier not in self._masts]

    def _can_lie(self, way: Way[Port]) -> bool:
        """Tells whether the turnouts can all lie as a way needs, given that they can for all but its last leg."""
        length = len(way.boundaries) + 1
        self._spend(1 + length // 8)
        if self.plan.joins[way.boundaries[-1]].piece.kind == "section":
            return True
        self._spend(length)
        reversed_levers: dict[str, bool] = {}
        for lie in chain.from_iterable(map(self._demands, way.legs)):
            lever, inverted = self.railway.levers.get(lie.turnout, (lie.turnout, False))
            is_reversed = lie.thrown != inverted
            if reversed_levers.setdefault(lever, is_reversed) != is_reversed:
                return False
        return True

    def _demands(self, leg: Leg[Port]) -> Iterator[TurnoutPosition]:
        """Yields the turnouts that a leg needs, with their positions."""
        for port in (self.plan.joins[leg.entry], exit_of(leg)):
            yield from self.railway.demands.get(port, ())
        if turnout := self.railway.slips.get(exit_of(leg).piece):
            yield TurnoutPosition(turnout, leg.position == "reversed")

    def _watched(self, way: Way[Port]) -> WatchedTrack:
        """Returns what is watched for a way. Nothing is in the block before the mast, even where that goes on."""
        facing = set(self._blocks_before(way.boundaries[0]))
        lies: list[TurnoutPosition] = []
        own: dict[str, None] = {}
        for leg in way.legs:
            blocks = {*self.railway.blocks_at(self.plan.joins[leg.entry]), *self.railway.blocks_at(exit_of(leg))}
            if blocks != facing or not facing:
                lies += self._demands(leg)
                own.update(dict.fromkeys(sorted(blocks - facing - {""})))
        # JMRI adds the other block of each level crossing in these blocks, whether or not the way runs over it.
        crossing = {other for block in own for other in self._crossing.get(block, ())}
        return WatchedTrack(lies, [*own, *sorted(crossing - facing - own.keys())])

    def _blocks_before(self, port: Port) -> Blocks:
        """Returns the blocks in which a train stands before a mast. A link lies in those of its owner."""
        while port.piece.owner:
            port = self.plan.joins[port.piece.ports[0]]
        return self.railway.blocks_at(port)
