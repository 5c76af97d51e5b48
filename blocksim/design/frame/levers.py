"""The levers of a frame, in the order in which they stand."""

from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.design.control_table.levers import LeverTable, lever_table
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.apparatus import LEVER_KINDS, Lever
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, SectionalRelease
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import LevelCrossing, Points, Route, Signal

MAX_LEVERS = 400
MAX_LOCKS = 5000
_WIDEST_GAP = 20
"""Up to so many numbers that are left out between two levers are taken for spaces in the frame."""


class FrameLever(NamedTuple):
    """A lever, as a builder knows it."""

    name: str
    number: str
    """Its name without its post, if the station has only that one."""
    title: str
    colour: str
    positions: tuple[str, ...]
    """All that it has, normal first."""
    place: int
    """The pitches from the first lever to this one."""
    post: str


class Frame:
    """The levers of a station, with its machine and its lever table. Raises InputError if it has no lever frame."""

    def __init__(self, station: Station) -> None:
        self.station = station
        if len(station.levers) > MAX_LEVERS:
            _refuse(
                station, "too-large", f"a frame has at most {MAX_LEVERS} levers, and this has {len(station.levers):,}"
            )
        self.machine: Machine = compile_station(station, assumptions=False, rules=False)
        self.table: LeverTable = lever_table(self.machine)
        self._refuse_what_is_no_frame()
        self.levers: dict[str, FrameLever] = {}
        self._place_levers()
        self.variables: dict[tuple[str, str], int] = {
            (self.machine.variables[variable].part, self.machine.variables[variable].true): variable
            for variable in self.table.locks.variables
        }
        """The variable of each lever and position other than normal."""
        self.points_levers = {self.lever_at(variable).name for variable in self.table.locks.of_points}

    def _refuse_what_is_no_frame(self) -> None:
        station, locks = self.station, self.table.locks
        count = len(locks.bans) + len(locks.holds)
        if count > MAX_LOCKS:
            _refuse(station, "too-large", f"a frame has at most {MAX_LOCKS:,} locks, and this has {count:,}")
        hint = "blocksim lock --manner mechanical designs one from the track plan"
        if station.every(Lever):
            return
        if station.fitted(SectionalRelease):
            _refuse(station, "no-frame", "this station has no lever frame: it is a route-setting plant", hint)
        if not count:
            _refuse(station, "no-frame", "this station has no lever frame: no lever in it locks another", hint)

    def _place_levers(self) -> None:
        station, kinds = self.station, _kinds(self.station)
        last: FrameLever | None = None
        for name in dict.fromkeys(row.stroke.lever for row in self.table.levers):
            lever, post = station.levers[name], station.post_of.get(name, "")
            place = last.place + _pitches_between(last, name, post) if last else 0
            colour = lever.painted or LEVER_KINDS.get(kinds.get(name, ""), "")
            positions = ("normal", *lever.positions)
            last = FrameLever(name, self.table.plain(name), lever.title, colour, positions, place, post)
            self.levers[name] = last

    def stands(self, lever: str, position: str) -> int:
        """Returns the literal that a lever stands in a position."""
        if position != "normal":
            return self.variables[lever, position]
        return self.machine.logic.all(-self.variables[lever, other] for other in self.levers[lever].positions[1:])

    def lever_at(self, literal: int) -> FrameLever:
        """Returns the lever that the literal of a variable speaks of."""
        return self.levers[self.machine.variables[abs(literal)].part]


def _refuse(station: Station, kind: str, message: str, hint: str = "") -> None:
    raise InputError(Diagnostic(kind, message, Location(station.files[0] if station.files else ""), hint))


def _pitches_between(last: FrameLever, name: str, post: str) -> int:
    if post != last.post:
        return 2
    one, other = last.name.rpartition(".")[2], name.rpartition(".")[2]
    gap = int(other) - int(one) if one.isdecimal() and other.isdecimal() else 1
    return gap if 1 <= gap <= _WIDEST_GAP else 1


def _kinds(station: Station) -> dict[str, str]:
    """Returns the kind of each lever by what it works, for those whose kind is not stated."""
    kinds = {route.name: "route" for route in station.every(Route)}
    kinds |= {crossing.name: "gate" for crossing in station.every(LevelCrossing)}
    for signal in station.every(Signal):
        kinds |= {pull.lever.part: "distant" if signal.announces else "signal" for pull in pulls(station, signal)}
    kinds |= {lock.bolted.part: "lock" for lock in station.fitted(FacingLock)}
    return kinds | {lever_of(points): "points" for points in station.every(Points)}
