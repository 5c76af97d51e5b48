"""What a way needs by itself: its points, bolts, level crossings and tokens, and what its route declares."""

from dataclasses import replace
from itertools import pairwise

from blocksim.design.control_table.lever_settings import LeverSetting, narrowed
from blocksim.design.control_table.rows import ControlRow, GearNeed
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.tokens import ends
from blocksim.machine.rules.roads import left_to_trains
from blocksim.station.conditions import Is
from blocksim.station.gear import FacingLock, Token
from blocksim.station.track import LevelCrossing, Piece, Route, Signal
from blocksim.station.ways import Way


class Demands:
    """Makes the rows of a station, as yet without any protection that is not declared."""

    def __init__(self, machine: Machine) -> None:
        self._station, self._layout = machine.station, machine.layout
        self._facing_locks = self._station.fitted(FacingLock)
        self._roads = self._station.every(LevelCrossing)
        self._automatic = {road.name: left_to_trains(machine, road) for road in self._roads}
        """For each level crossing, the boundaries without a signal at which trains close it by themselves."""
        self._line_entries = [
            (Is(token.name, end), boundary)
            for token in self._station.every(Token)
            if token.line
            for end, boundary in ends(machine, token)
        ]

    def row(self, signal: Signal, way: Way, route: Route | None = None) -> ControlRow:
        """Returns the row for a way from a signal. The way may be a route of the user's, or a part of one."""
        layout = self._layout
        path = route.path if route and not way.boundaries else way.path
        facing = tuple(leg.lie for leg in way.legs if len(layout.legs(leg.entry)) > 1)
        bolts, spare_bolts = self._bolts(path, () if signal.shunt else facing)
        row = ControlRow(
            signal,
            way,
            path,
            facing=facing,
            setting=self._setting((*path, *route.needs) if route else path),
            bolts=bolts,
            spare_bolts=spare_bolts,
            roads=self._level_crossings(path, way),
            tokens=tuple(drawn for drawn, boundary in self._line_entries if boundary in way.boundaries),
            beyond=(way.exit[1],) if way.exit and layout.is_piece(way.exit[1]) else (),
        )
        if route:
            row = self._as_declared(row, route)
        sections = (self._station.part(name, Piece).section for name in (*row.pieces, *row.beyond))
        return replace(row, must_be_clear=tuple(dict.fromkeys(sections)))

    def _setting(self, needs: tuple[Is, ...]) -> LeverSetting:
        """Returns the positions of levers that give the lies. Of two that contradict each other, the first counts."""
        setting: LeverSetting = {}
        for need in needs:
            if need.state not in ("", "stop"):
                setting = narrowed(self._station, setting, need) or setting
        return setting

    def _bolts(self, path: tuple[Is, ...], facing: tuple[Is, ...]) -> tuple[tuple[GearNeed, ...], tuple[GearNeed, ...]]:
        """Returns one bolt for each of the facing points that has any, and apart from those all others on the path."""
        needed: list[GearNeed] = []
        spare: list[GearNeed] = []
        for lie in path:
            bolts = [GearNeed(lock.bolted, lie.part) for lock in self._facing_locks if lie.part in lock.points]
            if bolts and lie in facing:
                needed.append(bolts.pop(0))
            spare += bolts
        return tuple(needed), tuple(spare)

    def _level_crossings(self, path: tuple[Is, ...], way: Way) -> tuple[GearNeed, ...]:
        """Returns the crossings on the path, but for those that its own train is to close on the way there."""
        return tuple(
            GearNeed(Is(road.name, "closed"), lie.part)
            for road in self._roads
            for lie in path
            if lie.part in road.on
            and not any(entry in self._automatic[road.name] for entry in way.boundaries if entry[1] == lie.part)
        )

    def _as_declared(self, row: ControlRow, route: Route) -> ControlRow:
        """Returns the row with the flank of its route, and with the overlap too if the route ends with this row."""
        guards = (self._station.part(need.part, Signal) for need in route.flank if need.state == "stop")
        stops = tuple(place for signal in guards for place in signal.places)
        row = replace(row, route=route, name=route.name, flank=route.flank, stops=stops)
        end = self._layout.exit(route)
        if not route.overlap or (end and end[0] not in row.pieces):
            return row
        beyond = tuple(lie.part for lie in route.overlap)
        return replace(
            row,
            beyond=beyond,
            overlap=(end, *pairwise(beyond)) if end else (),
            overlap_lies=tuple(lie for lie in route.overlap if lie.state),
        )
