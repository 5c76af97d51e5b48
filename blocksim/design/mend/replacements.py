"""What would put a signal back to stop (Haltfall): each thing that its ways need, as the inputs show it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf
from typing import NamedTuple

from blocksim.design.control_table.demands import Demands
from blocksim.design.control_table.promised import broken_promises
from blocksim.design.control_table.rows import ControlRow
from blocksim.machine.core import Machine
from blocksim.machine.rules.beside_way import SideNeeds
from blocksim.machine.rules.roads import left_to_trains
from blocksim.station.conditions import Condition, Is, Not, all_of, any_of
from blocksim.station.design import Station
from blocksim.station.gear import Replacement
from blocksim.station.opposites import plainly
from blocksim.station.pulls import aspects_at_sight, clear_to_run
from blocksim.station.track import LevelCrossing, Piece, Points, Route, Signal
from blocksim.station.ways import Way, all_ways

MOST_WAYS = 2000
"""So many ways from one place of a signal are followed. With more, the signal may stay refuted."""


class Danger(NamedTuple):
    """Something that must put a signal back, while all that is `chosen` holds."""

    chosen: tuple[Condition, ...]
    shown: Condition

    @property
    def condition(self) -> Condition:
        return all_of([*self.chosen, self.shown])


class Dangers:
    """Lists the dangers of the signals of a station.

    A way is told by how its points lie, and not by its route. So the list is right whatever the locking does.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine, self._station, self._layout = machine, machine.station, machine.layout
        self._demands = Demands(machine)
        self._side_needs = SideNeeds(machine)

    def of(self, signal: Signal) -> list[Danger]:
        """Returns all that the hazard `fail-safe` asks a signal to answer to."""
        station = self._station
        if signal.announces:
            mains = [station.part(name, Signal) for name in (signal.announces, *signal.further)]
            fallen = [Danger((), Not(clear_to_run(station, main))) for main in mains]
            return fallen + [Danger(*broken) for broken in broken_promises(self._machine, signal, mains[0])]
        found = [danger for row in self._rows(signal) for danger in self._on_way(row)]
        found += [d for route in station.every(Route) if route.signal == signal.name for d in self._of_route(route)]
        return list(dict.fromkeys([*found, *self._without_route(signal)]))

    def _without_route(self, signal: Signal) -> Iterator[Danger]:
        """Yields that no route is set which begins at the signal or passes it, if the signal has routes."""
        layout, routes = self._layout, self._station.every(Route)
        own = [route for route in routes if route.signal == signal.name]
        if own:
            own += [route for route in routes if signal.name in (*layout.passed(route), *layout.shunts_passed(route))]
            yield Danger((), all_of(Is(route.name, "unset") for route in own))

    def _rows(self, signal: Signal) -> Iterator[ControlRow]:
        def is_complete(way: Way) -> bool:
            return way.comes_round or self._layout.ends_movement(way.exit, signal.shunt)

        for place in signal.places:
            ways = all_ways([place], self._layout.legs, is_complete, most_steps=inf)
            yield from (self._demands.row(signal, way) for way in islice(ways, MOST_WAYS))

    def _on_way(self, row: ControlRow) -> Iterator[Danger]:
        """Yields the dangers on a way, each with the points before it that lead there.

        At a group signal the trailing points choose too, since they tell which track it is clear for.
        """
        is_group = len(row.signal.places) > 1
        choosing = row.lies if is_group else row.facing
        from_track = [lie for lie in row.lies if is_group and lie not in row.facing]
        before: list[Is] = []
        for lie in row.path:
            chosen = tuple(dict.fromkeys([*before, *from_track]))
            yield from self._occupied(row.signal, row.place[0], chosen, [lie.part])
            yield from (Danger(chosen, Not(closed)) for closed in self._roads_to_be_closed(row, lie.part))
            if lie in choosing:
                yield Danger(tuple(before), Is(lie.part, "moving"))
                before.append(lie)
            elif lie.state:
                yield Danger(tuple(before), Not(lie))
            yield from self._at_side(row, lie.part, tuple(dict.fromkeys([*before, *from_track])))
        for when, broken in broken_promises(self._machine, row.signal, self._layout.signal_facing(row.way.exit)):
            yield Danger((*when, *before), broken)
        if "overlap" in self._machine.required and row.way.exit in self._layout.signal_at:
            yield from self._occupied(row.signal, row.place[0], tuple(before), row.beyond)

    def _at_side(self, row: ControlRow, piece: str, chosen: tuple[Is, ...]) -> Iterator[Danger]:
        """Yields the dangers beside a piece of a way. They count at sight too."""
        station = self._station
        for leg in (leg for leg in row.way.legs if leg.piece == piece):
            for part, _, away in self._side_needs.of(leg, row.signal.shunt):
                if away:
                    yield Danger(chosen, Not(any_of(Is(part, position) for position in away)))
                elif (section := station.part(part, Piece).section) in station.track_circuits:
                    yield Danger(chosen, Is(section, "occupied"))

    def _of_route(self, route: Route) -> Iterator[Danger]:
        """Yields the dangers in a route's overlap and on its flank. With no track plan, its path is the way."""
        signal, chosen = self._station.part(route.signal, Signal), (Is(route.name, "set"),)
        track = route.overlap if signal.places else route.path + route.overlap
        yield from self._occupied(signal, route.approach, chosen, (lie.part for lie in track))
        for lie in (*track, *route.flank):
            if lie.state and isinstance(self._station.named[lie.part], Points):
                yield Danger(chosen, Not(lie))

    def _occupied(self, signal: Signal, berth: str, chosen: tuple[Is, ...], pieces: Iterable[str]) -> Iterator[Danger]:
        """Yields that the track circuit of each piece shows occupied, while a running aspect is called for.

        That of the `berth` is left out, even if the way comes round to it: no train that waits there could be let go.
        """
        station, at_sight = self._station, aspects_at_sight(self._station, signal)
        running = [when for aspect, when in signal.aspects if aspect not in at_sight]
        if signal.shunt or (at_sight and not running):
            return
        called_for = (any_of(running),) if at_sight else ()
        behind = station.named.get(berth)
        own = behind.section if isinstance(behind, Piece) else ""
        for section in (station.part(name, Piece).section for name in pieces):
            if section in station.track_circuits and section != own:
                yield Danger((*called_for, *chosen), Is(section, "occupied"))

    def _roads_to_be_closed(self, row: ControlRow, piece: str) -> Iterator[Is]:
        """Yields the level crossings on a piece, but for those that the train works itself further on."""
        entry = row.way.boundaries[row.pieces.index(piece)]
        for closed in (need.state for need in row.roads if need.piece == piece):
            crossing = self._station.part(closed.part, LevelCrossing)
            if entry not in left_to_trains(self._machine, crossing):
                yield closed


def replacements(station: Station, signal: Signal, dangers: Iterable[Danger]) -> list[Replacement]:
    """Returns the `replace` lines for some dangers: one for all that have the same choice of way."""
    shown_for: dict[tuple[Condition, ...], list[Condition]] = defaultdict(list)
    for danger in dangers:
        shown_for[danger.chosen].append(plainly(station, danger.shown))
    return [Replacement(signal.name, all_of([*chosen, any_of(shown)])) for chosen, shown in shown_for.items()]
