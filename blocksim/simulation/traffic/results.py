"""What a run comes to: delays, headways, a deadlock, and the sequence that replays it."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from math import ceil
from pathlib import PurePath

from blocksim.base.diagnostics import counted, listed
from blocksim.simulation.traffic.deadlock_cures import ViaCure, cures_for
from blocksim.simulation.traffic.dynamics import ASSUMED
from blocksim.simulation.traffic.headways import least_headway
from blocksim.simulation.traffic.measured_track import POINTS_LENGTH, SECTION_LENGTH
from blocksim.simulation.traffic.run import TimetableRun
from blocksim.simulation.traffic.services import DAY, HOUR
from blocksim.simulation.traffic.trains import RecordedWait, RunningTrain, WaitCause, waiting_ring
from blocksim.station.spelling import plainly_keyed
from blocksim.station.units import clock

MAX_HEADWAYS = 12
"""The least headway is found for so many flows, the busiest first."""
_MOST_LISTED = 12


@dataclass
class MeasuredFlow:
    """The trains of a run between two places."""

    start: str
    goal: str
    trains: list[RunningTrain]
    arrived: int
    """How many of them arrived within the time of the run."""
    an_hour: float | None
    """How many arrived in an hour, between the first arrival and the last."""
    sample: RunningTrain
    """A train of the commonest pattern."""
    headway: float | None = None
    """The least interval in seconds at which the sample follows its like."""
    limit: RecordedWait | None = None
    """The wait that a closer train would have."""


def cause_text(cause: WaitCause) -> str:
    """Returns the cause of a wait in words, with the file and line of its lock if it has one."""
    if cause.at.line:
        return f"{cause}, {PurePath(cause.at.file).name}:{cause.at.line}"
    return str(cause)


class RunResults:
    """The results of a run that has ended."""

    def __init__(self, run: TimetableRun) -> None:
        self.run = run
        self.prepared = run.prepared
        self.trains = sorted(run.trains, key=lambda train: (train.due, train.row))
        self.broken = {breach.rule.name: breach.text for entry in run.engine.log for breach in entry.breaches}
        """For each safety rule that the run broke, what went wrong."""
        between: dict[tuple[str, str], list[RunningTrain]] = defaultdict(list)
        for train in sorted(self.trains, key=lambda train: train.row):
            between[train.service.start, train.service.goal].append(train)
        self.flows = [self._flow(trains) for trains in between.values()]
        for flow in sorted(self.flows, key=lambda flow: -len(flow.trains))[:MAX_HEADWAYS]:
            if headway := least_headway(self.prepared, flow.sample):
                flow.headway, flow.limit = headway
        self.cures: list[ViaCure] = cures_for(run, self.deadlock())
        """The changes under Via that together end the deadlock, if there is one and they were found."""

    def _flow(self, trains: list[RunningTrain]) -> MeasuredFlow:
        arrivals = [train.finished for train in trains if train.finished is not None]
        times = sorted(time for time in arrivals if time <= self.run.until)
        an_hour = None
        if times and times[-1] > times[0]:
            an_hour = HOUR * (len(times) - 1) / (times[-1] - times[0])
        pattern = Counter(train.service.pattern for train in trains).most_common(1)[0][0]
        sample = next(train for train in trains if train.service.pattern == pattern)
        return MeasuredFlow(sample.service.start, sample.service.goal, trains, len(times), an_hour, sample)

    def clock(self, time: float) -> str:
        """Returns a time of the run as text. One before the first midnight is shown as a time of that evening."""
        return clock(time % DAY if time < 0 else time)

    @property
    def ok(self) -> bool:
        """Whether every train started and arrived, and no safety rule was broken."""
        return not (self.run.failure or self.run.stuck or self.broken or self.run.never_started)

    def deadlock(self) -> list[RunningTrain]:
        """Returns the trains that cannot go on: first those that wait for each other, and last those outside."""
        stuck = [] if self.run.failure else self.run.stuck
        ring = waiting_ring(stuck)
        return sorted(stuck, key=lambda train: (train.name not in ring, not train.granted))

    def troubles(self) -> list[tuple[str, list[str]]]:
        """Returns what went wrong, each as a heading with lines of detail."""
        found = []
        if self.run.failure:
            found.append(("The run broke off", self.run.failure.split("\n")))
        if stuck := self.deadlock():
            halts = [train.motion.phases[-1].time for train in stuck if train.granted]
            details = [*map(_where_it_stands, stuck), *map(str, self.cures)]
            found.append((f"Deadlock at {self.clock(max([self.run.engine.now, *halts]))}", details))
        if missing := self.run.never_started:
            waiting = [service for service in missing if service.after][:_MOST_LISTED]
            details = [f"train {service.name} waits for the arrival of {listed(service.after)}" for service in waiting]
            if queued := listed(service.name for service in missing if not service.after):
                details.append(f"behind a train that never came in: {queued}")
            found.append((f"{counted(len(missing), 'train')} never started", details))
        return found + [(f'The run breaks "{rule}"', [text]) for rule, text in self.broken.items()]

    def assumed(self) -> list[str]:
        """Returns a sentence for each thing that the station or the timetable left open, and the run assumed."""
        found = []
        journeys = {train.journey for train in self.trains}
        pieces = {stretch.piece for journey in journeys for stretch in journey.way}
        if unmeasured := sorted(piece for piece in pieces if not self.prepared.track.is_measured(piece)):
            lengths = f"{SECTION_LENGTH:g} m for a section and {POINTS_LENGTH:g} m for points"
            found.append(f"No length is given for {listed(unmeasured, most=6)}: assumed are {lengths}.")
        if ASSUMED in self.prepared.types.values():
            found.append(f"No train is given: assumed is one of {ASSUMED.length:g} m and {ASSUMED.speed * 3.6:g} km/h.")
        if names := listed((train.name for train in self.trains if _cannot_keep_its_times(train)), most=6):
            found.append(
                f"A time under Via is too early even with every signal clear, and counts as no delay: {names}."
            )
        return found

    def sequence(self) -> str:
        """Returns the text of a .ops file that replays the run.

        A run that begins before midnight is told a day later, since a sequence has no earlier times.
        """
        steps = self.run.logbook.steps
        first = steps[0][0] if steps else 0.0
        shift = DAY * ceil(max(0.0, -first) / DAY)
        lines = [f"at {clock(time + shift, exact=True)} {step}" for time, step in steps]
        return "\n".join([f"# A run of {counted(len(self.trains), 'train')}.", *lines, ""])

    def to_json(self) -> dict[str, object]:
        """Returns what `--json` prints. Times are in seconds since midnight."""
        return {
            "ok": self.ok,
            "trains": [_train_json(train) for train in self.trains],
            "flows": [_flow_json(flow) for flow in self.flows],
            "deadlock": [
                {"train": train.name, "text": _where_it_stands(train), **_cause_json(train.cause)}
                for train in self.deadlock()
            ],
            "cure": [{"train": cure.service.name, "via": cure.place, "text": str(cure)} for cure in self.cures],
            "never_started": [service.name for service in self.run.never_started],
            "failure": self.run.failure or None,
            "broken": list(self.broken),
            "busy": plainly_keyed({name: round(time, 2) for name, time in sorted(self.run.operators.busy.items())}),
            "assumed": self.assumed(),
        }


def _where_it_stands(train: RunningTrain) -> str:
    authority = train.next_authority
    place = f"in {train.journey.piece_at(authority.start)}" if train.granted else f"outside, at {train.service.start}"
    return f"train {train.name} stands {place}, and waits for {authority.name}: {cause_text(train.cause)}"


def _cannot_keep_its_times(train: RunningTrain) -> bool:
    """Tells whether, with every signal clear, the train reaches a stop over a second after it should start again."""
    return any(stop.until >= 0 and train.unchecked_at(stop.position) > stop.until + 1 for stop in train.stops)


def _train_json(train: RunningTrain) -> dict[str, object]:
    return {
        "name": train.name,
        "type": train.service.type,
        "from": train.service.start,
        "to": train.service.goal,
        "due": round(train.due, 2),
        "planned": round(train.planned, 2),
        "arrived": None if train.finished is None else round(train.finished, 2),
        "delay": None if train.finished is None else train.delay,
        "waits": [_wait_json(wait) for wait in train.waits],
    }


def _flow_json(flow: MeasuredFlow) -> dict[str, object]:
    return {
        "from": flow.start,
        "to": flow.goal,
        "arrived": flow.arrived,
        "trains_an_hour": None if flow.an_hour is None else round(flow.an_hour, 2),
        "least_headway": flow.headway,
        "limit": None if flow.limit is None else _wait_json(flow.limit),
    }


def _wait_json(wait: RecordedWait) -> dict[str, object]:
    return {"place": wait.place, "lost": round(wait.lost, 1), **_cause_json(wait.cause)}


def _cause_json(cause: WaitCause) -> dict[str, object]:
    at = cause.at
    return {"kind": cause.kind, "cause": cause.text, "trains": cause.trains, "file": at.file, "line": at.line}
