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

if TYPE_CHECKING:  # Traffic is imported only when it is run, so that other commands start sooner.
    from blocksim.simulation.traffic.prepared_station import PreparedStation
    from blocksim.simulation.traffic.results import MeasuredFlow, RunResults
    from blocksim.simulation.traffic.run import TimetableRun
    from blocksim.simulation.traffic.services import Service
    from blocksim.simulation.traffic.trains import RecordedWait, RunningTrain

ROUNDS = 10
"""So many trains run if there is no timetable, and no other number is asked for."""
MAX_ROUNDS = 10_000
MIN_HOURS = 0.01
MAX_HOURS = 500


@dataclass(frozen=True)
class Wait:
    """A signal that a train was given too late."""

    place: str
    lost: float
    """The seconds that the train lost by it."""
    cause: str
    trains: tuple[str, ...]
    """The names of the trains that it waited for."""
    at: Location
    """The statement of the lock that held it, if one did."""


@dataclass(frozen=True)
class Train:
    """One train of a run. Times are in seconds since midnight."""

    name: str
    type: str
    start: str
    to: str
    due: float
    arrived: float | None
    """When it arrived, or None if it never did."""
    delay: float | None
    """How many seconds later that was than with every signal clear, or None if it never arrived."""
    waits: tuple[Wait, ...]


@dataclass(frozen=True)
class Flow:
    """The trains of a run between two places."""

    start: str
    to: str
    arrived: int
    trains_an_hour: float | None
    least_headway: float | None
    """The least interval in seconds at which the commonest of them follows its like without being checked."""
    limit: Wait | None
    """The wait that sets that headway."""


@dataclass(frozen=True)
class Traffic(Drawn):
    """A timed run, and what came of it."""

    ok: bool
    """Whether there are no troubles."""
    trains: tuple[Train, ...]
    flows: tuple[Flow, ...]
    troubles: tuple[str, ...]
    """Each tells of a deadlock, a broken rule, trains that never started, or why the run broke off."""
    notes: tuple[str, ...]
    """Each says what was assumed, or was not read."""
    sequence: str
    """The text of a .ops file that replays the run."""
    _results: "RunResults" = field(compare=False)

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
        trains = counted(len(self.trains), "train")
        return f"<Traffic: {trains}>" if self.ok else f"<Traffic: {trains}, not ok>"

    def __getstate__(self) -> dict[str, object]:
        """Returns the fields to pickle. The run itself cannot be, so what is drawn from it goes instead."""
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
    """Runs trains by the timetable in a file, or without one as close as the apparatus allows. Raises InputError.

    `start`, `to`, `via` and `type` are for a run without a timetable. Trains without a time run so many `rounds`,
    or for so many `hours`.
    """
    demand_station(station)
    cells = {"from": start, "to": to, "via": via if isinstance(via, str) else ", ".join(via), "type": type}
    chosen = {heading: text for heading, text in cells.items() if text}
    if timetable is not None and chosen:
        raise ValueError("start, to, via and type are for a run without a timetable")
    rounds_in_range = rounds is None or 1 <= rounds <= MAX_ROUNDS
    hours_in_range = hours is None or MIN_HOURS <= hours <= MAX_HOURS
    if not (rounds_in_range and hours_in_range):
        raise ValueError(f"rounds are from 1 to {MAX_ROUNDS:,}, and hours from {MIN_HOURS} to {MAX_HOURS}")
    notes: list[Diagnostic] = []
    run = planned_run(station, None if timetable is None else Path(timetable), chosen, rounds, hours, encoding, notes)
    results = results_of(run, progress)
    return Traffic(
        ok=results.ok,
        trains=tuple(map(_public_train, results.trains)),
        flows=tuple(map(_public_flow, results.flows)),
        troubles=tuple("\n  ".join([f"{heading}:", *details]) for heading, details in results.troubles()),
        notes=(*map(str, notes), *results.assumed()),
        sequence=results.sequence(),
        _results=results,
    )


def _public_train(train: "RunningTrain") -> Train:
    service = train.service
    delay = None if train.finished is None else train.delay
    waits = tuple(map(_public_wait, train.waits))
    return Train(train.name, service.type, service.start, service.goal, train.due, train.finished, delay, waits)


def _public_flow(flow: "MeasuredFlow") -> Flow:
    limit = None if flow.limit is None else _public_wait(flow.limit)
    return Flow(flow.start, flow.goal, flow.arrived, flow.an_hour, flow.headway, limit)


def _public_wait(wait: "RecordedWait") -> Wait:
    return Wait(wait.place, wait.lost, wait.cause.text, wait.cause.trains, wait.cause.at)


def planned_run(
    station: Station,
    timetable: Path | None,
    chosen: dict[str, str],
    rounds: int | None,
    hours: float | None,
    encoding: str | None,
    notes: list[Diagnostic],
) -> "TimetableRun":
    """Returns a run that has not begun, and raises InputError for all that can be refused before it does.

    Without a timetable, `chosen` has what would stand under its headings.
    """
    from blocksim.formats.timetables.reader import read_timetable
    from blocksim.simulation.traffic.prepared_station import PreparedStation
    from blocksim.simulation.traffic.run import TimetableRun
    from blocksim.simulation.traffic.trains import refuse_stalling

    prepared = PreparedStation(compile_station(station, required=()))
    if timetable:
        services = read_timetable(timetable, prepared, encoding, notes)
        usual_rounds = 1
    else:
        services = [_only_service(prepared, chosen)]
        usual_rounds = ROUNDS
    if (rounds or hours) and all(service.time is not None for service in services):
        notes.append(Diagnostic("no-rounds", "every train has a time, so none repeats", severity="note"))
    refuse_stalling(prepared, services)
    if hours:
        return TimetableRun(prepared, services, rounds or inf, hours)
    return TimetableRun(prepared, services, rounds or usual_rounds)


def results_of(run: "TimetableRun", progress: Callable[[str], None] | None) -> "RunResults":
    """Carries out a run and returns its results. `progress` is told on the way how many trains have started."""
    from blocksim.simulation.traffic.results import RunResults

    if progress:
        run.on_grant = lambda _: progress(f"{counted(len(run.trains), 'train')} so far")
    return RunResults(run.go())


def _only_service(prepared: "PreparedStation", chosen: dict[str, str]) -> "Service":
    """Returns the one row that stands for a timetable. It has no name, so its trains are simply numbered."""
    from blocksim.formats.timetables.rows import service_from

    at = Location(next(iter(prepared.machine.station.files), ""))
    entries = prepared.entries()
    if not entries:
        hint = 'traffic needs track with a line end, such as "end West"'
        raise InputError(Diagnostic("no-way", "no train can enter this station", at, hint))
    cells = {"train": "1", "type": next(iter(prepared.types)), **chosen}
    if "from" not in cells:
        through = (entry for entry in entries if prepared.itineraries.furthest_exit(entry, []))
        cells["from"] = next(through, entries[0])
    service = replace(service_from(cells, prepared, at), name="")
    if prepared.journey(service).turns:  # It would meet the next train head on, so that one waits for its arrival.
        return replace(service, after=(service.name,))
    return service
