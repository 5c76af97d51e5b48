"""The panel's clock. While it runs, trains move by themselves and simulated operators work the other boxes."""

import time
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic
from blocksim.base.messages import gettext
from blocksim.formats.timetables.reader import parse_timetable
from blocksim.panel.boxes import ALL, AND, Boxes
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.traffic.live import MORNING, LiveTraffic
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.train_status import TrainStatus
from blocksim.station.steps import Step
from blocksim.station.track import End
from blocksim.station.units import clock
from blocksim.station.ways import reach

SPEEDS = (1, 2, 5, 10, 30, 60)
_LONGEST_TICK = 1.5
"""In real seconds. The page keeps the clock going, so no trains pile up while it is closed or the prover thinks."""
_MOST_TRAINS_SHOWN = 12
_MOST_GONE_SHOWN = 2


class Timetable(NamedTuple):
    """The file of a timetable as it was handed in, so that a reset starts the same day again."""

    name: str
    content: bytes


class PanelClock:
    """The clock, with the traffic that runs by it. Whatever is asked of it may add to the engine's log."""

    def __init__(self, engine: Engine, post: str = ALL, speed: int = 5) -> None:
        self.post = post
        """What the user works: a box, two that are joined by AND, ALL, or nothing."""
        self.speed = speed
        self._engine = engine
        self._live: LiveTraffic | None = None
        self._last_tick: float | None = None
        """The real time of the last tick, while the clock runs."""

    @property
    def live(self) -> LiveTraffic:
        """The traffic. It is made when first needed, so a station that is only worked by hand never pays for it."""
        if self._live is None:
            self._live = LiveTraffic(self._engine)
        self._live.manned = set(filter(self.is_manned, self._live.posts))
        return self._live

    @property
    def started(self) -> bool:
        """Whether the clock has ever run, or has a timetable."""
        return self._live is not None

    @property
    def running(self) -> bool:
        return self._last_tick is not None

    @property
    def has_trains(self) -> bool:
        """Whether any train is still to come or on its way."""
        return self.started and not all(train.done for train in self.live.trains())

    def follow(self, timetable: Timetable, encoding: str | None) -> list[str]:
        """Takes the trains of a timetable, and returns the warnings that reading it brought up. Raises InputError."""
        notes: list[Diagnostic] = []
        prepared = PreparedStation(self._engine.machine)
        services = parse_timetable(timetable.content, timetable.name, prepared, encoding, notes)
        self._live = LiveTraffic(self._engine, services)
        return [note.message for note in notes]

    def run(self) -> None:
        self.live.advance(0)
        self._last_tick = time.monotonic()

    def pause(self) -> None:
        self._last_tick = None

    def tick(self) -> None:
        """Lets the traffic catch up with real time, if the clock runs."""
        if self._last_tick is not None:
            now = time.monotonic()
            seconds = min(now - self._last_tick, _LONGEST_TICK)
            self._last_tick = now
            self.live.advance(seconds * self.speed)

    def is_manned(self, box: str) -> bool:
        """Tells whether the user works a box."""
        return self.post == ALL or box in self.post.split(AND)

    def alarms(self) -> list[str]:
        """Returns the new alarms of the traffic."""
        return self.live.alarms() if self.started else []

    def goals_from(self, entry: str) -> list[str] | None:
        """Returns the line ends that a train from this one can reach, nearest first, or None if none comes in there."""
        machine = self._engine.machine
        if Step("enter", entry) not in machine.steps:
            return None
        layout = machine.layout
        reached = reach([(entry, piece) for piece in layout.neighbours[entry]], layout.following)
        parts = (machine.station.named.get(name) for _, name in reached)
        return list(dict.fromkeys(part.name for part in parts if isinstance(part, End) and part.exit))

    def face(self, boxes: Boxes) -> dict[str, object]:
        """Returns what the page shows of the clock, as JSON with messages in it."""
        trains = self.live.trains() if self.started else []
        gone = [train for train in trains if train.done and not train.piece]
        present = [train for train in trains if train.piece or not train.done]
        shown = [*gone[-_MOST_GONE_SHOWN:], *present][:_MOST_TRAINS_SHOWN]
        now = self.live.now if self.started else (self._engine.now or MORNING)
        awaited_from_user = self.live.wanted() if self.started else []
        return {
            "time": clock(now),
            "running": self.running,
            "speed": self.speed,
            "post": self.post,
            "trains": [_cells(train, boxes) for train in shown],
            "wanted": [str(step) for step in awaited_from_user],
        }


def _cells(train: TrainStatus, boxes: Boxes) -> list[str]:
    """Returns a train's row in the list: its name, its journey, what it is doing, and its delay."""
    journey = " → ".join(place for place in (train.origin, train.destination) if place)
    activity = train.activity
    if activity.is_signal and activity.subject.isdigit():
        activity = activity._replace(subject=gettext("signal {signal}", signal=activity.subject))
    doing = activity.words
    if train.awaited_post:
        # Translators: a train waits for what the user is to do at this post or lever frame.
        doing += "; " + gettext("awaits {box}", box=boxes.called(train.awaited_post))
    elif train.cause:
        doing += ": " + train.cause
    minutes = round(train.delay / 60)
    return [train.name, journey, doing, gettext("+{minutes} min", minutes=minutes) if minutes > 0 else ""]
