"""What a person at the panel is told about each train, in parts that the panel can word as it likes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from blocksim.base.diagnostics import listed
from blocksim.base.messages import pgettext
from blocksim.simulation.traffic.live_run import LiveRun
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.trains import RunningTrain
from blocksim.station.units import clock

# fmt: off
Doing = Literal[
    "is due at", "waits for", "waits behind another train", "waits at", "slows for", "runs", "stops in", "is held",
    "is wrecked", "has arrived in", "has left at", "was taken away",
]
# fmt: on


class Activity(NamedTuple):
    """What a train is doing. In words it reads "runs", "waits at A" or "has left at East"."""

    verb: Doing
    subject: str = ""
    """A signal, a place, a time, the trains that it waits for, what holds it, or what has wrecked it."""
    is_signal: bool = False
    """Whether the subject is the name of a signal."""

    @property
    def words(self) -> str:
        """The activity as a message, which follows the name of the train."""
        match self.verb:
            case "is due at":
                return pgettext("train", "is due at {time}", time=self.subject)
            case "waits for":
                return pgettext("train", "waits for {trains}", trains=self.subject)
            case "waits behind another train":
                return pgettext("train", "waits behind another train")
            case "waits at":
                return pgettext("train", "waits at {place}", place=self.subject)
            case "slows for":
                return pgettext("train", "slows for {place}", place=self.subject)
            case "runs":
                return pgettext("train", "runs")
            case "stops in":
                return pgettext("train", "stops in {piece}", piece=self.subject)
            case "is held":
                return pgettext("train", "is held: {cause}", cause=self.subject)
            case "has arrived in":
                return pgettext("train", "has arrived in {piece}", piece=self.subject)
            case "has left at":
                return pgettext("train", "has left at {end}", end=self.subject)
            case "was taken away":
                return pgettext("train", "was taken away")
            case "is wrecked":
                return self.subject


@dataclass(frozen=True)
class TrainStatus:
    """One line of the list of trains."""

    name: str
    origin: str
    destination: str
    due: float | None
    """When it is due, in seconds from the first midnight. It is None for a train without a time that is to come."""
    piece: str | None
    """The piece that it has its head in, or None if it is not on the track."""
    activity: Activity
    delay: int
    """The seconds that it has lost so far."""
    awaited_post: str = ""
    """The post of the person's that its way is waiting for, if any."""
    cause: str = ""
    """Why it is losing time, if it is and no such post is awaited."""
    finished: float | None = None
    """When it arrived, left, or was taken away."""

    @property
    def done(self) -> bool:
        return self.finished is not None

    @property
    def state(self) -> str:
        """The activity as text."""
        return self.activity.words


def status_of_service(service: Service, now: float) -> TrainStatus:
    """Returns the status of a row of the timetable whose train has not been offered yet."""
    late = 0.0 if service.time is None else max(0.0, now - service.time)
    if service.time is not None and not late:
        activity = Activity("is due at", clock(service.time))
    elif service.after:
        activity = Activity("waits for", listed(service.after))
    else:
        activity = Activity("waits behind another train")
    due = None if service.time is None else round(float(service.time), 2)
    return TrainStatus(service.name, service.start, service.goal, due, None, activity, round(late))


def status_of_train(run: LiveRun, train: RunningTrain, now: float) -> TrainStatus:
    activity, losing_time = _activity(run, train, now)
    delay = sum(wait.lost for wait in train.waits)
    if losing_time:
        delay += max(0.0, now - train.needed_by)
    post = run.operators.awaited_post(train)
    return TrainStatus(
        name=train.name,
        origin=train.service.start,
        destination=train.service.goal,
        due=round(float(train.due), 2),
        piece=run.piece_of(train),
        activity=activity,
        delay=round(delay),
        awaited_post=post,
        cause=train.cause.words if losing_time and not post else "",
        finished=train.finished,
    )


def _activity(run: LiveRun, train: RunningTrain, now: float) -> tuple[Activity, bool]:
    """Returns what the train is doing, and whether it is losing time."""
    piece = run.piece_of(train)
    if train.finished is not None:
        return _how_it_ended(train, piece), False
    if train in run.wrecked:
        return Activity("is wrecked", run.wrecked[train]), True
    if train in run.held:
        return Activity("is held", run.held[train]), True
    if not train.milestone:
        if not train.granted and now >= max(train.needed_by, train.due):
            return Activity("waits at", train.service.start), True
        return Activity("is due at", clock(train.due)), False
    moving = _is_moving(train, now)
    if train.needs_authority and now >= train.needed_by:
        authority = train.next_authority
        verb: Doing = "slows for" if moving else "waits at"
        return Activity(verb, authority.signal_name or authority.name, bool(authority.signal_name)), True
    if moving:
        return Activity("runs"), False
    return Activity("stops in", str(piece)), False


def _how_it_ended(train: RunningTrain, piece: str | None) -> Activity:
    if piece:
        return Activity("has arrived in", piece)
    if train.milestone == len(train.journey.milestones):
        return Activity("has left at", train.service.goal)
    return Activity("was taken away")


def _is_moving(train: RunningTrain, now: float) -> bool:
    """Tells whether the train is moving, or starts within a second."""
    motion = train.motion
    return motion.at(now).speed > 0 or (now < motion.phases[-1].time and motion.at(now + 1).speed > 0)
