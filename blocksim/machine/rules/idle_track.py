"""Hazards that may hold only because no train comes to some part of the station. They are not shown."""

from collections.abc import Collection, Iterator

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.railway.flank_search import Met, ever_crossed, outwards
from blocksim.station.apparatus import Part
from blocksim.station.track import Boundary, End, LevelCrossing, Points, Section, Signal

SHOWN = 8
"""A sentence names so many parts at most."""


def note_idle_track(machine: Machine, idle: Collection[str]) -> None:
    """Records the hazards that are not shown because no train comes to the `idle` pieces and signals."""
    if not idle:
        return
    unshown = machine.monitor.unshown
    if sidings := list(dict.fromkeys(_open_sidings(machine, idle))):
        text = gettext(
            "No train can come to {names}, and nothing keeps a wagon that is left there from the way of a "
            "signal. Add trap points, or declare them so if this is their spur.",
            names=listed(sidings, most=SHOWN),
        )
        unshown["flank"].append(text)
    for hazard, names in _untried_parts(machine, idle).items():
        if names:
            where = listed(names, most=SHOWN)
            text = gettext("No train can come to {names}, so the locking there has not been tried.", names=where)
            unshown[hazard].append(text)


def _untried_parts(machine: Machine, idle: Collection[str]) -> dict[str, list[str]]:
    """Returns for each hazard the idle parts at which a train could bring it about."""
    station, movements = machine.station, machine.movements
    signals = [signal for signal in station.every(Signal) if signal.name in idle]
    mains = [signal for signal in signals if not signal.shunt]
    led_up_to = {place for _, place in movements.signals_ahead(movements.beyond(machine.layout.signal_at))}

    def is_opposed(signal: Signal) -> bool:
        return any(boundary[::-1] in machine.railway.head_across for boundary in movements.beyond(signal.places))

    def has_idle_way(signal: Signal) -> bool:
        return all(piece in idle for _, piece in movements.beyond(signal.places))

    return {
        "collision": [signal.name for signal in signals],
        "head-on": [signal.name for signal in signals if is_opposed(signal)],
        "points": [points.name for points in station.every(Points) if points.name in idle and not _is_trap(points)],
        "level-crossing": [own.name for own in station.every(LevelCrossing) if any(on in idle for on in own.on)],
        "clear-line": [signal.name for signal in mains if has_idle_way(signal)],
        "overlap": [signal.name for signal in mains if not led_up_to.isdisjoint(signal.places)],
        "approach": [signal.name for signal in mains if can_be_changed(machine, movements.beyond(signal.places))],
    }


def can_be_changed(machine: Machine, way: Collection[Boundary]) -> bool:
    """Tells whether the boundaries lead over points or a level crossing."""
    roads = {piece for crossing in machine.station.every(LevelCrossing) for piece in crossing.on}
    return any(piece in roads or isinstance(machine.station.named[piece], Points) for _, piece in way)


def _is_trap(piece: Part) -> bool:
    return isinstance(piece, Points) and (piece.trap or piece.kind == "derailer")


def _open_sidings(machine: Machine, idle: Collection[str]) -> Iterator[str]:
    """Yields the idle last piece of each dead end from which nothing shuts off the way of a main signal.

    The flank rule asks only that such track is empty, which it always is. A spur is meant to be: that is plain track
    into which trap points turn a vehicle, or other points that protect the flank of a way.
    """
    layout, named = machine.layout, machine.station.named
    used = ever_crossed(machine)
    signalled = machine.movements.beyond(place for place, signal in layout.signal_at.items() if not signal.fixed)
    flanks = {
        (leg.piece, neighbour)
        for entry in signalled
        for leg in layout.legs(entry)
        for neighbour in layout.neighbours[leg.piece]
        if neighbour not in (leg.origin, leg.to) and leg.to
    }
    searches = {start: list(outwards(machine, used, start)) for start in sorted(flanks)}
    protecting = {met.far: met.near for found in searches.values() for met in found if met.kind == "points"}
    for (junction, neighbour), found in searches.items():
        turns_away = _is_trap(named[junction]) or protecting.get(junction, neighbour) != neighbour
        is_spur = turns_away and all(isinstance(named[met.far], Section) for met in found)
        if not is_spur:
            yield from (met.far for met in found if met.far in idle and _is_last(machine, met))


def _is_last(machine: Machine, met: Met) -> bool:
    """Tells whether the search for flank protection has come to the end of the track without finding any."""
    if met.kind not in ("space", "diamond"):
        return False
    onward = [machine.station.named[to] for _, to in machine.layout.following((met.near, met.far))]
    return not onward or any(isinstance(end, End) and not end.exit for end in onward)
