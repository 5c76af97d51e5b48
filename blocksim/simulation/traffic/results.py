"""What a run comes to: delays, headways, a deadlock, and the sequence that replays it."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from math import ceil
from pathlib import PurePath

from blocksim.base.diagnostics import counted, listed
from blocksim.formats.timetables.times import DAY
from blocksim.simulation.traffic.deadlock_cures import Cure, cure_for
from blocksim.simulation.traffic.dynamics import ASSUMED
from blocksim.simulation.traffic.prepared_station import Plant
from blocksim.simulation.traffic.run import Run
from blocksim.simulation.traffic.services import Call
from blocksim.simulation.traffic.train_ways import POINTS, SECTION
from blocksim.simulation.traffic.trains import Cause, Train, Wait, waiting_ring
from blocksim.station.spelling import plainly_keyed
from blocksim.station.units import clock

MAX_HEADWAYS = 12


@dataclass
class Flow:
    """The trains between two places. The headway is that of the commonest of them, `sample`, behind its like."""

    start: str
    goal: str
    trains: list[Train]
    arrived: int
    an_hour: float | None
    sample: Train
    headway: float | None = None
    limit: Wait | None = None


class _Hindered(Exception):
    pass


def least_headway(plant: Plant, sample: Train) -> tuple[float | None, Wait | None]:
    """A second train is put later by as much as its first signal came late, until none does."""
    stays = iter(_stays(sample))
    calls = tuple(Call(call.place, next(stays, 0.0)) if call.stops else call for call in sample.service.calls)
    service = replace(sample.service, name="ahead", time=0.0, calls=calls, after=())
    alone = Run(plant, [service])
    alone.engine.watch = False
    if alone.go().stuck or not alone.trains[0].journey.leaves:
        return None, None
    anyway = {wait.leg: wait.late for wait in alone.trains[0].waits}

    def watch(train: Train) -> None:
        if train.row and train.waits and (late := train.waits[-1].late - anyway.get(train.waits[-1].leg, 0)) > 0.02:
            raise _Hindered(late, train.waits[-1])

    headway, limit = 0.0, None
    for _ in range(50 + 2 * len(sample.journey.legs)):
        run = Run(plant, [service, replace(service, name="behind", time=headway)])
        run.on_grant, run.engine.watch = watch, False
        try:
            return (None, None) if run.go().stuck else (headway, limit)
        except _Hindered as hindered:
            headway, limit = round(headway + hindered.args[0], 2), hindered.args[1]
    return None, None


def _stays(train: Train) -> list[float]:
    """How long the train stands at each of its calls when it is on time."""
    stays = []
    for stop in (stop for stop in train.stops if stop.called):
        stays.append(max(stop.dwell, stop.until - train.unchecked_at(stop.position)))
    return stays


def cause_text(cause: Cause) -> str:
    return str(cause) + f", {PurePath(cause.at.file).name}:{cause.at.line}" * bool(cause.at.line)


class Results:
    def __init__(self, run: Run) -> None:
        self.run, self.plant = run, run.plant
        self.trains = sorted(run.trains, key=lambda train: (train.due, train.row))
        self.broken = {b.rule.name: b.text for entry in run.engine.log for b in entry.breaches}
        relations: dict[tuple[str, str], list[Train]] = defaultdict(list)
        for train in sorted(self.trains, key=lambda train: train.row):
            relations[train.service.start, train.service.goal].append(train)
        self.flows = [self._flow(trains) for trains in relations.values()]
        for flow in sorted(self.flows, key=lambda flow: -len(flow.trains))[:MAX_HEADWAYS]:
            flow.headway, flow.limit = least_headway(self.plant, flow.sample)
        self.cure: list[Cure] = cure_for(run, self.deadlock())

    def _flow(self, trains: list[Train]) -> Flow:
        times = sorted(t.finished for t in trains if t.finished is not None and t.finished <= self.run.until)
        pattern = Counter(train.service.pattern for train in trains).most_common(1)[0][0]
        sample = next(train for train in trains if train.service.pattern == pattern)
        an_hour = 3600 * (len(times) - 1) / (times[-1] - times[0]) if times and times[-1] > times[0] else None
        return Flow(sample.service.start, sample.service.goal, trains, len(times), an_hour, sample)

    def clock(self, time: float) -> str:
        return clock(time % DAY if time < 0 else time)

    @property
    def ok(self) -> bool:
        return not (self.run.failure or self.run.stuck or self.broken or self.run.never_started)

    def deadlock(self) -> list[Train]:
        """The trains that cannot go on, those that wait for each other first."""
        stuck = [] if self.run.failure else self.run.stuck
        ring = waiting_ring(stuck)
        return sorted(stuck, key=lambda train: (train.name not in ring, not train.leg))

    def standing(self, train: Train) -> str:
        leg = train.journey.legs[train.leg]
        place = f"in {train.journey.piece_at(leg.start)}" if train.leg else f"outside, at {train.service.start}"
        return f"train {train.name} stands {place}, and waits for {leg.name}: {cause_text(train.cause)}"

    def troubles(self) -> list[tuple[str, list[str]]]:
        """What went wrong, each with its details."""
        found = [("The run broke off", self.run.failure.split("\n"))] * bool(self.run.failure)
        if stuck := self.deadlock():
            still = max([self.run.engine.now, *(t.motion.phases[-1].time for t in stuck if t.leg)])
            found.append((f"Deadlock at {self.clock(still)}", [*map(self.standing, stuck), *map(str, self.cure)]))
        if missing := self.run.never_started:
            waiting = [f"train {s.name} waits for the arrival of {listed(s.after)}" for s in missing if s.after][:12]
            queued = listed(service.name for service in missing if not service.after)
            behind = [f"behind a train that never came in: {queued}"] * bool(queued)
            found.append((f"{counted(len(missing), 'train')} never started", [*waiting, *behind]))
        return found + [(f'The run breaks "{rule}"', [text]) for rule, text in self.broken.items()]

    def assumed(self) -> list[str]:
        track = self.plant.track
        pieces = dict.fromkeys(s.piece for journey in {t.journey for t in self.trains} for s in journey.way)
        found = []
        if unmeasured := sorted(piece for piece in pieces if not track.is_measured(piece)):
            lengths = f"{SECTION:g} m for a section and {POINTS:g} m for points"
            found.append(f"No length is given for {listed(unmeasured, most=6)}: assumed are {lengths}.")
        if ASSUMED in self.plant.types.values():
            found.append(f"No train is given: assumed is one of {ASSUMED.length:g} m and {ASSUMED.speed * 3.6:g} km/h.")
        hurried = (t for t in self.trains if any(t.unchecked_at(s.position) > s.until + 1 > 0 for s in t.stops))
        if names := listed((train.name for train in hurried), most=6):
            found.append(
                f"A time under Via is too early even with every signal clear, and counts as no delay: {names}."
            )
        return found

    def sequence(self) -> str:
        """A run that begins before midnight is told a day later, since a sequence has no earlier times."""
        shift = DAY * ceil(max([0.0, *(-time for time, _ in self.run.logbook.steps[:1])]) / DAY)
        steps = (f"at {clock(time + shift, exact=True)} {step}" for time, step in self.run.logbook.steps)
        return "\n".join([f"# A run of {counted(len(self.trains), 'train')}.", *steps, ""])

    def to_json(self) -> dict[str, object]:
        """Times are in seconds since midnight."""
        return {
            "ok": self.ok,
            "trains": list(map(self._train, self.trains)),
            "flows": [
                {
                    "from": flow.start,
                    "to": flow.goal,
                    "arrived": flow.arrived,
                    "trains_an_hour": flow.an_hour and round(flow.an_hour, 2),
                    "least_headway": flow.headway,
                    "limit": flow.limit and _wait(flow.limit),
                }
                for flow in self.flows
            ],
            "deadlock": [{"train": t.name, "text": self.standing(t), **_cause(t.cause)} for t in self.deadlock()],
            "cure": [{"train": cure.service.name, "via": cure.place, "text": str(cure)} for cure in self.cure],
            "never_started": [service.name for service in self.run.never_started],
            "failure": self.run.failure or None,
            "broken": list(self.broken),
            "busy": plainly_keyed({name: round(time, 2) for name, time in sorted(self.run.operators.busy.items())}),
            "assumed": self.assumed(),
        }

    def _train(self, train: Train) -> dict[str, object]:
        arrived = train.finished is not None
        return {
            "name": train.name,
            "type": train.service.type,
            "from": train.service.start,
            "to": train.service.goal,
            "due": round(train.due, 2),
            "planned": round(train.planned, 2),
            "arrived": None if train.finished is None else round(train.finished, 2),
            "delay": train.delay if arrived else None,
            "waits": list(map(_wait, train.waits)),
        }


def _cause(cause: Cause) -> dict[str, object]:
    at = cause.at
    return {"kind": cause.kind, "cause": cause.text, "trains": cause.trains, "file": at.file, "line": at.line}


def _wait(wait: Wait) -> dict[str, object]:
    return {"place": wait.place, "lost": round(wait.lost, 1), **_cause(wait.cause)}
