"""Flank protection (Flankenschutz): the points and signals that keep other trains off a way from the side."""

from dataclasses import replace

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.lever_settings import narrowed
from blocksim.design.control_table.rows import ControlRow, FlankTrack, GearNeed
from blocksim.machine.core import Machine
from blocksim.machine.railway.flank_search import Met, flank_of, outwards
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, Points


def with_flank(machine: Machine, used: set[Boundary], row: ControlRow, in_full: bool) -> ControlRow:
    """Returns the row with its flank shut off, given the boundaries that trains ever cross.

    Trap points count as declared, so they protect even where the flank is not to be guarded `in_full`.
    """
    search = _FlankSearch(machine, used, row)
    for leg in row.way.legs:
        for met in flank_of(machine, used, leg.entry, leg.position):
            if in_full or (met.kind == "points" and machine.station.part(met.far, Points).trap):
                search.protect(leg.piece, met)
    return search.protected_row()


class _FlankSearch:
    """Gathers the protection of one row from what the search outwards meets, which is the search of the flank rule."""

    def __init__(self, machine: Machine, used: set[Boundary], row: ControlRow) -> None:
        self._machine, self._used, self._row = machine, used, row
        self._station, self._layout = machine.station, machine.layout
        self._setting = row.setting
        self._flank = list(row.flank)
        self._stops = list(row.stops)
        self._space: list[str] = []
        self._points: list[GearNeed] = []
        self._track: list[FlankTrack] = []
        self._protected = ""
        """The piece of the path whose flank is being shut off."""
        self._advice: list[TrackAdvice] = []

    def protected_row(self) -> ControlRow:
        """Returns the row with all that was gathered."""
        # A group signal may be clear for another track, so it is not said to guard the flank.
        signals = (self._layout.signal_at.get(place) for place in self._stops)
        guards = [
            Is(signal.name, "stop") for signal in signals if signal and not signal.places[1:] and not signal.fixed
        ]
        return replace(
            self._row,
            setting=self._setting,
            flank=tuple(dict.fromkeys([*self._flank, *guards])),
            stops=tuple(self._stops),
            flank_space=tuple(self._space),
            flank_points=tuple(dict.fromkeys(self._points)),
            flank_track=tuple(dict.fromkeys(self._track)),
            advice=(*self._row.advice, *self._advice),
        )

    def protect(self, piece: str, met: Met) -> None:
        """Shuts off one thing on the flank of a piece, or else says what the track lacks for that."""
        self._protected = piece
        obstacle = self._shut_off(met)
        if not obstacle:
            return
        cause = gettext("nothing shuts off the flank of {piece}: {obstacle}", piece=piece, obstacle=obstacle)
        if met.kind == "entry":
            cure = gettext("add a signal or trap points on the way from {end} to {piece}", end=met.far, piece=piece)
        else:
            cure = gettext("add trap points between {far} and {near}", far=met.far, near=met.near)
        self._advice.append(TrackAdvice("flank", cause, cure, (piece, met.far), self._station.named[piece].at))
        self._pass_on(met, {met})

    def _pass_on(self, met: Met, seen: set[Met]) -> None:
        """Hands the duty of points that are needed both ways (Zwieschutzweiche) on to what lies beyond them."""
        if met.kind != "points":
            return
        for boundary in self._layout.following((met.near, met.far)):
            if boundary[1] in self._row.pieces or boundary == self._row.place[::-1]:
                continue
            for further in outwards(self._machine, self._used, boundary):
                if further not in seen and self._shut_off(further):
                    self._pass_on(further, seen | {further})

    def _shut_off(self, met: Met) -> str:
        """Makes one thing part of the protection. Returns why that cannot be done, or nothing."""
        match met.kind:
            case "entry":
                return gettext("trains come in from {end}", end=met.far)
            case "points":
                return self._lay_away(met.near, met.far)
            case "space":
                return self._keep_empty(met.far)
            case "signal" | "shunt signal":
                return self._keep_at_stop(met.near, met.far)
            case "diamond":
                return ""

    def _lay_away(self, near: str, name: str) -> str:
        (towards,) = self._layout.legs((near, name))
        for position in ("normal", *self._station.part(name, Points).positions):
            lie = Is(name, position)
            setting = narrowed(self._station, self._setting, lie)
            if position != towards.position and setting is not None:
                self._setting = setting
                self._points.append(GearNeed(lie, self._protected))
                if lie not in self._row.lies and lie not in self._flank:
                    self._flank.append(lie)
                return ""
        return gettext("a route from {signal} needs {points} the other way", signal=self._row.signal.name, points=name)

    def _keep_empty(self, piece: str) -> str:
        if piece == self._row.place[0]:
            return gettext("the train for {signal} waits in {piece} itself", signal=self._row.signal.name, piece=piece)
        if piece not in self._space:
            self._space.append(piece)
        entries = tuple((neighbour, piece) for neighbour in self._layout.neighbours[piece])
        self._track.append(FlankTrack(entries, self._protected))
        return ""

    def _keep_at_stop(self, near: str, far: str) -> str:
        if (far, near) in self._row.way.boundaries:
            return gettext("the route from {signal} comes that way itself", signal=self._row.signal.name)
        if (far, near) not in self._stops:
            self._stops.append((far, near))
        self._track.append(FlankTrack(((far, near),), self._protected))
        if far in self._station.sections_with_wagons:
            cause = gettext(
                "only a signal keeps the wagons in {far} off {near}; in the model they never roll away",
                far=far,
                near=near,
            )
            cure = gettext("add trap points between {far} and {near}", far=far, near=near)
            self._advice.append(TrackAdvice("", cause, cure, (far, near), self._station.named[far].at))
        return ""
