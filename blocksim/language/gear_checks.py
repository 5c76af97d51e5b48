"""Holds further gear against the track that it is fitted to."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.language.names import Names
from blocksim.station.apparatus import Stated
from blocksim.station.design import Station
from blocksim.station.gear import (
    DirectionRelays,
    FacingLock,
    OverlapTimer,
    Replacement,
    SectionalRelease,
    TimedRelease,
    Token,
    Wagons,
)
from blocksim.station.layout import Layout
from blocksim.station.pulls import lever_of
from blocksim.station.track import DIRECTIONS, RELEASE_STATES, LevelCrossing, Points, Route, Section, Signal


class Misfit(NamedTuple):
    """A statement that does not fit the track, why not, and what to do about it."""

    stated: Stated
    message: str
    hint: str = ""


def check_gear(layout: Layout, names: Names) -> None:
    """Notes in `names` all gear that does not fit the track. All names of the station must have been found."""
    of_track = (_facing_locks, _wagons, _level_crossings, _tokens, _sectional_releases, _direction_relays)
    for check in (*of_track, _signals, _overlap_timers):
        for misfit in check(layout):
            names.fail("wrong-track", misfit.message, misfit.stated.at, misfit.hint)
    _check_states_of_track(layout.station, names)


def _check_states_of_track(station: Station, names: Names) -> None:
    """Refuses the states that track has only with some gear, where that gear is missing."""
    relayed = {piece for line in station.fitted(DirectionRelays) for piece in line.pieces}
    first = next((atom for atom in names.further_atoms if atom.state in RELEASE_STATES), None)
    for atom, at in names.further_atoms.items():
        if atom == first and not station.fitted(SectionalRelease):
            message = f'nothing makes {atom.part} "{atom.state}"'
            names.fail("unknown-state", message, at, 'add the line "sectional release"')
        elif atom.state in DIRECTIONS and atom.part not in relayed:
            message = f"nothing tells which way trains run in {atom.part}"
            names.fail("unknown-state", message, at, 'list it after "direction relays on"')


def _facing_locks(layout: Layout) -> Iterator[Misfit]:
    for lock in layout.station.fitted(FacingLock):
        for name in lock.points:
            if lock.bolted.part == lever_of(layout.station.part(name, Points)):
                yield Misfit(lock, f"the lever of {name} cannot bolt them too", "give the bolt a lever of its own")


def _wagons(layout: Layout) -> Iterator[Misfit]:
    for line in layout.station.fitted(Wagons):
        for name in line.sections:
            if layout.station.part(name, Section).within or name not in layout.neighbours:
                yield Misfit(line, f"wagons stand only in a section that is one piece of the track, and {name} is not")


def _level_crossings(layout: Layout) -> Iterator[Misfit]:
    if not layout.neighbours:  # A station without a track plan.
        return
    for crossing in layout.station.every(LevelCrossing):
        for name in crossing.on:
            if name not in layout.neighbours:
                yield Misfit(crossing, f"{name} is no piece of the track", "name the pieces that the road crosses")


def _gaps(stated: Stated, pieces: tuple[str, ...], layout: Layout, hint: str) -> Iterator[Misfit]:
    """Yields a misfit wherever a piece of a list does not meet the one before it."""
    for one, other in pairwise(pieces):
        if other not in layout.neighbours.get(one, ()):
            yield Misfit(stated, f"{one} does not meet {other}", hint)


def _tokens(layout: Layout) -> Iterator[Misfit]:
    for token in layout.station.every(Token):
        yield from _gaps(token, token.line, layout, "list the pieces of the line from one end to the other")
        if len(token.line) == 1:
            (only,) = token.line
            if not isinstance(layout.station.named[only], Section) or only not in layout.neighbours:
                yield Misfit(token, f"{only} is no line with two ends", "name the sections of the single line")


def _signals(layout: Layout) -> Iterator[Misfit]:
    station = layout.station
    for release in station.every(TimedRelease):
        for name in release.signals:
            signal = station.part(name, Signal)
            if signal.announces or signal.fixed:
                yield Misfit(release, f"no train is let past signal {name}", "name a stop signal that can be cleared")
    for line in station.fitted(Replacement):
        if station.part(line.signal, Signal).fixed:
            message = f"signal {line.signal} is fixed, so there is nothing to put back"
            yield Misfit(line, message, "name a signal that can be cleared")
    for signal in station.every(Signal):
        if signal.shunt and len(signal.places) > 1:
            places = listed(piece for piece, _ in signal.places)
            yield Misfit(signal, "a shunt signal stands at one place", f"it stands at {places}")


def _overlap_timers(layout: Layout) -> Iterator[Misfit]:
    for timer in layout.station.every(OverlapTimer):
        signal = layout.station.part(timer.signal, Signal)
        if signal.announces:
            yield Misfit(timer, f"no train stops at distant signal {signal.name}", "name a stop signal")
        elif not any(layout.is_piece(origin) for origin, _ in signal.places):
            message = f"no track lies before signal {signal.name}, so no train would start {timer.name}"
            yield Misfit(timer, message, "let the signal stand at the end of a section")


def _sectional_releases(layout: Layout) -> Iterator[Misfit]:
    for release in layout.station.fitted(SectionalRelease):
        for name in release.routes:
            if not layout.boundaries(layout.station.part(name, Route)):
                message = f"route {name} does not begin at a signal on the track"
                yield Misfit(release, message, "list the others after on")


def _direction_relays(layout: Layout) -> Iterator[Misfit]:
    hint = "list two or more pieces of a plain line, from one end to the other"
    seen = set()
    for line in layout.station.fitted(DirectionRelays):
        if len(line.pieces) < 2:
            yield Misfit(line, "one piece alone has no direction", hint)
        yield from _gaps(line, line.pieces, layout, hint)
        for name in line.pieces:
            piece = layout.station.named[name]
            if isinstance(piece, Points) and piece.kind != "derailer":
                yield Misfit(line, f"{name} is no plain line", hint)
            elif name in seen and isinstance(piece, Section):
                yield Misfit(line, f"{name} has direction relays already", "list it once")
            seen.add(name)
