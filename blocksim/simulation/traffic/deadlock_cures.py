"""Looks for other tracks under Via that end a deadlock. Only what has been run again is offered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run import Run
from blocksim.simulation.traffic.services import Call, Service
from blocksim.simulation.traffic.trains import Train
from blocksim.station.track import Section

MAX_RUNS = 24
MAX_TRAINS = 12
"""Of a longer timetable, only so many of the trains that are stuck are run again."""
NEAR = 60
"""So many pieces around a train that is stuck are looked at."""


class Cure(NamedTuple):
    """The train runs through `place`, `instead` of one that its row names, if any."""

    row: int
    service: Service
    place: str
    instead: str

    def __str__(self) -> str:
        whose = f"train {self.service.name} (row {self.service.at.line})" if self.service.at.line else "the train"
        return f"Via would cure this: send {whose} via {self.place}" + f" instead of {self.instead}" * bool(
            self.instead
        )


def cure_for(run: Run, stuck: Sequence[Train]) -> list[Cure]:
    """Changes that together get all these trains through, or none. Those that wait for each other come first."""
    rows = {train.row for train in stuck[:MAX_TRAINS]}
    if not any(train.cause.trains for train in stuck):
        return []
    services = dict(enumerate(run.services))
    if len(services) > MAX_TRAINS:
        services = {row: services[row] for row in sorted(rows)}
    found: list[Cure] = []
    left, runs = _unfinished(run, services, rows), 0
    while left:
        for cure in (cure for train in left[:4] for cure in _other_tracks(run.plant, train, list(services))):
            if (runs := runs + 1) > MAX_RUNS:
                return []
            still = _unfinished(run, services | {cure.row: cure.service}, rows)
            if still is not None and len(still) < len(left):
                services[cure.row], left = cure.service, still
                found.append(cure)
                break
        else:
            return []
    return found


def _unfinished(run: Run, services: dict[int, Service], rows: set[int]) -> list[Train] | None:
    """The trains that are stuck again, the latest first. None if the run fails otherwise."""
    names = {service.name for service in services.values()}
    kept = [replace(s, after=tuple(name for name in s.after if name in names)) for s in services.values()]
    try:
        again = Run(run.plant, kept, min(run.rounds, 3)).go()
    except InputError:
        return None
    order = list(services)
    stuck = [train for train in again.stuck if order[train.row] in rows]
    if again.failure or (
        not stuck and any(service is kept[order.index(r)] for r in rows for service in again.never_started)
    ):
        return None
    return sorted(stuck, key=lambda train: (not train.leg, -train.due))


def _other_tracks(plant: Plant, train: Train, rows: list[int]) -> Iterator[Cure]:
    service, way = train.service, {stretch.piece for stretch in train.journey.way}
    near = [train.journey.piece_at(train.journey.legs[train.leg].start)]
    for piece in islice(near, NEAR):
        near += [other for other in plant.machine.layout.neighbours[piece] if other not in near]
    places = (name for name in near if name not in way and isinstance(plant.track.named[name], Section))
    cures = (_through(plant, train, rows[train.row], place) for place in places)
    yield from islice((cure for cure in cures if cure and cure.service != service), 3)


def _through(plant: Plant, train: Train, row: int, place: str) -> Cure | None:
    """The place is added where it fits in the running order, or else takes over a call."""
    service, calls = train.service, train.service.calls
    added = [((*calls[:n], Call(place), *calls[n:]), "") for n in range(len(calls) + 1)]
    changed = [((*calls[:n], call._replace(place=place), *calls[n + 1 :]), call.place) for n, call in enumerate(calls)]
    for other, instead in added + changed:
        try:
            if len(plant.journey(replace(service, calls=other)).turns) <= len(train.journey.turns):
                return Cure(row, replace(service, calls=other), place, instead)
        except InputError:
            continue
    return None
