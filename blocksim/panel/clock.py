"""The panel's clock. While it runs, trains move by themselves and simulated operators work the other boxes."""

import time
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic
from blocksim.formats.timetables.reader import parse_timetable
from blocksim.machine.core import Machine
from blocksim.panel import train_list
from blocksim.panel.boxes import Boxes
from blocksim.panel.crew import Crew
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.traffic.live import MORNING, LiveTraffic
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.services import Service
from blocksim.simulation.traffic.snapshots import Snapshot
from blocksim.station.steps import Step
from blocksim.station.track import End
from blocksim.station.units import clock
from blocksim.station.ways import reach

SPEEDS = (1, 2, 5, 10, 30, 60)
USUAL_SPEED = 5
_LONGEST_TICK = 1.5
"""In real seconds. The page keeps the clock going, so no trains pile up while it is closed or the prover thinks."""


class Timetable(NamedTuple):
    """The file of a timetable as it was handed in, so that a reset starts the same day again."""

    name: str
    content: bytes

    def services(self, machine: Machine, encoding: str | None, notes: list[Diagnostic]) -> list[Service]:
        """Returns its rows. Raises InputError if they do not fit the station."""
        return parse_timetable(self.content, self.name, PreparedStation(machine), encoding, notes)


class PanelClock:
    """The clock, with the traffic that runs by it. Whatever is asked of it may add to the engine's log."""

    def __init__(self, engine: Engine, crew: Crew, speed: int) -> None:
        self.speed = speed
        self._engine, self._crew = engine, crew
        self._is_day_over = False
        self._live: LiveTraffic | None = None
        self._last_tick: float | None = None
        """The real time of the last tick, while the clock runs."""

    @property
    def live(self) -> LiveTraffic:
        """The traffic. It is made when first needed, so a station that is only worked by hand never pays for it."""
        if self._live is None:
            self._live = LiveTraffic(self._engine)
        self._live.manned = set(filter(self._crew.is_manned, self._live.posts))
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
        self._live = LiveTraffic(self._engine, timetable.services(self._engine.machine, encoding, notes))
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

    def snapshot(self) -> Snapshot | None:
        """Returns the traffic as it is now, if there is any."""
        return self._live.snapshot() if self._live else None

    def go_back_to(self, snapshot: Snapshot | None) -> None:
        """Stops, with the traffic as it was. The engine must be there already."""
        self.pause()
        self._engine.clear_queue()
        self._live = LiveTraffic.resumed(snapshot) if snapshot else None

    def end_the_day(self) -> str:
        """Stops if the last train has just finished, and then returns how each has run."""
        was_over, self._is_day_over = self._is_day_over, not self.has_trains
        if was_over or not self._is_day_over:
            return ""
        self.pause()
        return train_list.summary(self.live.trains())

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
        now = self.live.now if self.started else (self._engine.now or MORNING)
        awaited = self.live.wanted(list(filter(self._crew.is_own, self.live.posts))) if self.started else []
        return {
            "time": clock(now),
            "running": self.running,
            "speed": self.speed,
            "post": self._crew.choice,
            "others": self._crew.others,
            "trains": train_list.rows(trains, boxes),
            "wanted": list(map(str, awaited)),
        }
