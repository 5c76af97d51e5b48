"""Looks for other tracks under Via that end a deadlock. Only what has been run again is offered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.run import TimetableRun
from blocksim.simulation.traffic.services import Call, Service
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.track import Section
from blocksim.station.ways import reach

MAX_RUNS = 24
"""So many changes are tried in all."""
MAX_ROWS = 12
"""Of a longer timetable, only so many of the trains that are stuck are run again."""
MAX_ROUNDS = 3
TRAINS_TRIED = 4
"""For so many of the trains that are stuck, other tracks are tried."""
TRACKS_TRIED = 3
"""So many other tracks are tried for each of them."""
NEAR = 60
"""Those tracks adjoin one of the so many pieces that are nearest to the train."""


class ViaCure(NamedTuple):
    """A change to one row of a timetable, by which its train takes another track."""

    row: int
    service: Service
    """The row after the change."""
    place: str
    """The track that it now runs through."""
    instead: str
    """The place under Via that this replaces, if any."""

    def __str__(self) -> str:
        whose = f"train {self.service.name} (row {self.service.at.line})" if self.service.at.line else "the train"
        advice = f"Via would cure this: send {whose} via {self.place}"
        return f"{advice} instead of {self.instead}" if self.instead else advice


def cures_for(run: TimetableRun, stuck: Sequence[RunningTrain]) -> list[ViaCure]:
    """Returns changes that together get all these trains through, or none.

    The trains that wait for each other must come first in `stuck`. A change is kept if fewer are stuck with it.
    """
    if not any(train.cause.trains for train in stuck):
        return []
    rows = {train.row for train in stuck[:MAX_ROWS]}
    services = dict(enumerate(run.services))
    if len(services) > MAX_ROWS:
        services = {row: services[row] for row in sorted(rows)}
    found: list[ViaCure] = []
    left = _stuck_again(run, services, rows)
    runs = 0
    while left:
        for cure in _candidates(run.prepared, left, list(services)):
            runs += 1
            if runs > MAX_RUNS:
                return []
            still = _stuck_again(run, services | {cure.row: cure.service}, rows)
            if still is not None and len(still) < len(left):
                services[cure.row] = cure.service
                left = still
                found.append(cure)
                break
        else:
            return []
    return found


def _stuck_again(run: TimetableRun, services: dict[int, Service], rows: set[int]) -> list[RunningTrain] | None:
    """Runs the services, which stand under their first row numbers. Returns the trains of `rows` that are stuck.

    Those on the track come first, and of them the latest. None is returned if the run fails in another way.
    """
    names = {service.name for service in services.values()}
    kept = {row: service.waiting_only_for(names) for row, service in services.items()}
    try:
        again = TimetableRun(run.prepared, list(kept.values()), min(run.rounds, MAX_ROUNDS)).go()
    except InputError:
        return None
    if again.failure:
        return None
    first_rows = list(kept)
    stuck = [train for train in again.stuck if first_rows[train.row] in rows]
    if not stuck and any(kept[row] in again.never_started for row in rows):
        return None
    return sorted(stuck, key=lambda train: (not train.granted, -train.due))


def _candidates(prepared: PreparedStation, stuck: list[RunningTrain], first_rows: list[int]) -> Iterator[ViaCure]:
    for train in stuck[:TRAINS_TRIED]:
        row = first_rows[train.row]
        cures = (_through(prepared, train, row, place) for place in _other_tracks(prepared, train))
        yield from islice((cure for cure in cures if cure and cure.service != train.service), TRACKS_TRIED)


def _other_tracks(prepared: PreparedStation, train: RunningTrain) -> list[str]:
    """Returns the sections near a train that is stuck which are not on its way, the nearest first."""
    neighbours = prepared.machine.layout.neighbours
    here = train.journey.piece_at(train.next_authority.start)
    nearest = islice(reach([here], neighbours.__getitem__), NEAR)
    adjoining = dict.fromkeys(other for piece in nearest for other in neighbours[piece])
    own = {stretch.piece for stretch in train.journey.way}
    return [name for name in adjoining if name not in own and isinstance(prepared.track.named[name], Section)]


def _through(prepared: PreparedStation, train: RunningTrain, row: int, place: str) -> ViaCure | None:
    """Returns a change that sends the train through the place without turning round more often, if there is one.

    The place is added where it fits in the running order, or else takes over a call.
    """
    calls = train.service.calls
    added = [((*calls[:n], Call(place), *calls[n:]), "") for n in range(len(calls) + 1)]
    changed = [((*calls[:n], call._replace(place=place), *calls[n + 1 :]), call.place) for n, call in enumerate(calls)]
    for new_calls, instead in added + changed:
        service = replace(train.service, calls=new_calls)
        try:
            journey = prepared.journey(service)
        except InputError:
            continue
        if len(journey.turns) <= len(train.journey.turns):
            return ViaCure(row, service, place, instead)
    return None
