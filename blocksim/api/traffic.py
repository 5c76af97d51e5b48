"""Trains and operators against the clock."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from blocksim.api.arguments import demand_station
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, InputError, Location, counted
from blocksim.base.display import Drawn
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station
from blocksim.station.track import End

if TYPE_CHECKING:
    from blocksim.simulation.traffic import results as running
    from blocksim.simulation.traffic import trains
    from blocksim.simulation.traffic.prepared_station import Plant
    from blocksim.simulation.traffic.run import Run
    from blocksim.simulation.traffic.services import Service

ROUNDS = 10
MAX_ROUNDS = 10_000
HOURS = (0.01, 500)


@dataclass(frozen=True)
class Wait:
    """So many seconds were `lost` at a place. `trains` are those waited for, and `at` is the lock, if one held."""

    place: str
    lost: float
    cause: str
    trains: tuple[str, ...]
    at: Location


@dataclass(frozen=True)
class Train:
    """Times are in seconds since midnight. One that never `arrived` has None there, and no `delay`."""

    name: str
    type: str
    start: str
    to: str
    due: float
    arrived: float | None
    delay: float | None
    waits: tuple[Wait, ...]


@dataclass(frozen=True)
class Flow:
    """The trains between two places. The `least_headway` in seconds is set by the `limit`."""

    start: str
    to: str
    arrived: int
    trains_an_hour: float | None
    least_headway: float | None
    limit: Wait | None


@dataclass(frozen=True)
class Traffic(Drawn):
    """A timed run. Unless it is `ok`, `troubles` tell of a deadlock, a broken rule or trains that never started.

    `notes` say what was assumed or not read, and `sequence` is the text of a .ops file that replays the run.
    """

    ok: bool
    trains: tuple[Train, ...]
    flows: tuple[Flow, ...]
    troubles: tuple[str, ...]
    notes: tuple[str, ...]
    sequence: str
    _results: "running.Results" = field(compare=False)

    @cached_property
    def diagram(self) -> str:
        """The time-distance diagram, as SVG."""
        from blocksim.views.report.traffic import traffic_svg

        return traffic_svg(self._results)

    @cached_property
    def _page(self) -> str:
        from blocksim.views.report.traffic import traffic_report

        return traffic_report(self._results)

    def __repr__(self) -> str:
        return f"<Traffic: {counted(len(self.trains), 'train')}{'' if self.ok else ', not ok'}>"

    def __getstate__(self) -> dict[str, object]:
        """The run itself cannot be pickled, so what is drawn from it goes instead."""
        return {**vars(self), "diagram": self.diagram, "_page": self._page, "_results": None}


@interrupts.remembered()
def run_traffic(
    station: Station,
    timetable: str | PathLike[str] | None = None,
    *,
    start: str = "",
    to: str = "",
    via: Iterable[str] = (),
    type: str = "",
    rounds: int | None = None,
    hours: float | None = None,
    progress: Callable[[str], None] | None = None,
    encoding: str | None = None,
) -> Traffic:
    """Run trains by the timetable in a file, or without one as close as the apparatus allows. Raises InputError.

    `start`, `to`, `via` and `type` are for a run without a timetable. Trains without a time run so many `rounds`,
    or for so many `hours`.
    """
    demand_station(station)
    cells = {"from": start, "to": to, "via": via if isinstance(via, str) else ", ".join(via), "type": type}
    chosen = {heading: text for heading, text in cells.items() if text}
    if timetable is not None and chosen:
        raise ValueError("start, to, via and type are for a run without a timetable")
    if not (rounds is None or 1 <= rounds <= MAX_ROUNDS) or not (hours is None or HOURS[0] <= hours <= HOURS[1]):
        raise ValueError(f"rounds are from 1 to {MAX_ROUNDS:,}, and hours from {HOURS[0]} to {HOURS[1]}")
    notes: list[Diagnostic] = []
    run = planned_run(station, None if timetable is None else Path(timetable), chosen, rounds, hours, encoding, notes)
    results = results_of(run, progress)
    return Traffic(
        results.ok,
        tuple(map(_train, results.trains)),
        tuple(
            Flow(f.start, f.goal, f.arrived, f.an_hour, f.headway, f.limit and _wait(f.limit)) for f in results.flows
        ),
        tuple("\n  ".join([f"{heading}:", *details]) for heading, details in results.troubles()),
        (*map(str, notes), *results.assumed()),
        results.sequence(),
        results,
    )


def _train(train: "trains.Train") -> Train:
    own, delay = train.service, None if train.finished is None else train.delay
    waits = tuple(map(_wait, train.waits))
    return Train(train.name, own.type, own.start, own.goal, train.due, train.finished, delay, waits)


def _wait(wait: "trains.Wait") -> Wait:
    return Wait(wait.place, wait.lost, wait.cause.text, wait.cause.trains, wait.cause.at)


def planned_run(
    station: Station,
    timetable: Path | None,
    chosen: dict[str, str],
    rounds: int | None,
    hours: float | None,
    encoding: str | None,
    notes: list[Diagnostic],
) -> "Run":
    """Without a timetable, `chosen` has what would stand under its headings."""
    from blocksim.formats.timetables.reader import read_timetable
    from blocksim.simulation.traffic.prepared_station import Plant
    from blocksim.simulation.traffic.run import Run

    plant = Plant(compile_station(station, required=()))
    services = read_timetable(timetable, plant, encoding, notes) if timetable else [_only(plant, chosen)]
    if (rounds or hours) and all(service.time is not None for service in services):
        notes.append(Diagnostic("no-rounds", "every train has a time, so none repeats", severity="note"))
    run = Run(plant, services, rounds or (inf if hours else 1 if timetable else ROUNDS))
    run.until = run.start + 3600 * (hours or inf)
    return run


def results_of(run: "Run", progress: Callable[[str], None] | None) -> "running.Results":
    from blocksim.simulation.traffic.results import Results

    if progress:
        run.on_grant = lambda _: progress(f"{counted(len(run.trains), 'train')} so far")
    return Results(run.go())


def _only(plant: "Plant", chosen: dict[str, str]) -> "Service":
    from blocksim.formats.timetables.reader import service_from

    at = Location(next(iter(plant.machine.station.files), ""))
    entries = [end.name for end in plant.machine.station.every(End) if plant.track.entries(end.name)]
    if not entries:
        message, hint = "no train can enter this station", 'traffic needs track with a line end, such as "end West"'
        raise InputError(Diagnostic("no-way", message, at, hint))
    through = (entry for entry in entries if plant.track.furthest_exit(entry, []))
    cells = {"from": chosen.get("from") or next(through, entries[0]), "type": next(iter(plant.types)), **chosen}
    service = replace(service_from({"train": "1", **cells}, plant, at), name="")
    # A train that turns round would meet the next one head on.
    return replace(service, after=("",)) if plant.journey(service).turns else service
