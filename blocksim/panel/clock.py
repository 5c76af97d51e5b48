"""The panel's clock. While it runs, trains move by themselves and simulated operators work the other boxes."""

import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path, PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.panel.boxes import ALL, AND
from blocksim.simulation.engine.simulation import Engine
from blocksim.simulation.traffic.live import MORNING, Live
from blocksim.station.track import End
from blocksim.station.units import clock

SPEEDS = (1, 2, 5, 10, 30, 60)
LONGEST_TICK = 1.5
"""Seconds. The page keeps the clock going, so no trains pile up while it is closed or the prover thinks."""
TRAINS_SHOWN = 12


class Timetable(NamedTuple):
    """As it was handed in, so that a reset starts the same day again."""

    name: str
    content: bytes


class Clock:
    """`post` is what the user works: a box, two, ALL or none. Whatever is asked of it may add to the engine's log."""

    def __init__(self, engine: Engine, post: str = ALL, speed: int = 5) -> None:
        self.engine, self.post, self.speed = engine, post, speed
        self._live: Live | None = None
        self._ticked: float | None = None

    @property
    def live(self) -> Live:
        """Made when first needed: a station that is only worked by hand never pays for it."""
        self._live = self._live or Live(self.engine)
        self._live.manned = set(filter(self.is_manned, self._live.posts))
        return self._live

    @property
    def started(self) -> bool:
        return self._live is not None

    @property
    def running(self) -> bool:
        return self._ticked is not None

    def follow(self, timetable: Timetable, encoding: str | None) -> list[str]:
        """Gives the warnings that reading it brought up. Raises InputError."""
        suffix = PurePath(timetable.name).suffix
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"timetable{suffix if suffix[1:].isalnum() and len(suffix) < 10 else ''}")
            path.write_bytes(timetable.content)
            try:
                self._live = Live(self.engine, path, encoding)
            except InputError as error:
                named = (replace(found, at=found.at._replace(file=timetable.name)) for found in error.diagnostics)
                raise InputError(*named) from None
        return [note.message for note in self._live.notes]

    def run(self) -> None:
        self.live.advance(0)
        self._ticked = time.monotonic()

    def pause(self) -> None:
        self._ticked = None

    def tick(self) -> None:
        if self._ticked is not None:
            before, self._ticked = self._ticked, time.monotonic()
            self.live.advance(min(self._ticked - before, LONGEST_TICK) * self.speed)

    def is_manned(self, box: str) -> bool:
        return self.post == ALL or box in self.post.split(AND)

    def alarms(self) -> list[str]:
        return self.live.alarms() if self.started else []

    @property
    def has_trains(self) -> bool:
        return self.started and not all(train["done"] for train in self.live.trains())

    def destinations(self, entry: str) -> list[str] | None:
        """The line ends that a train from this one can reach, the nearest first. None if no train comes in there."""
        machine = self.engine.machine
        if f"enter {entry}" not in machine.steps:
            return None
        named, layout = machine.station.named, machine.layout
        reached = [(entry, piece) for piece in layout.neighbours[entry]]
        seen = set(reached)
        for origin, piece in reached:
            onward = [(piece, to) for to, _ in layout.onward(origin, piece) if (piece, to) not in seen]
            seen.update(onward)
            reached += onward
        return list(dict.fromkeys(to for _, to in reached if isinstance(end := named.get(to), End) and end.exit))

    def face(self) -> dict[str, object]:
        trains = self.live.trains() if self.started else []
        gone = [train for train in trains if train["done"] and not train["piece"]]
        shown = [*gone[-2:], *(train for train in trains if train["piece"] or not train["done"])][:TRAINS_SHOWN]
        return {
            "time": clock(self.live.now if self.started else self.engine.now or MORNING),
            "running": self.running,
            "speed": self.speed,
            "post": self.post,
            "trains": list(map(_cells, shown)),
            "wanted": self.wanted(),
        }

    def wanted(self) -> list[str]:
        """The steps that trains and colleagues await from the user."""
        return self.live.wanted() if self.started else []


def _cells(train: dict[str, object]) -> list[str]:
    delay, cause = train["delay"], f": {train['cause']}".replace(": it waits for", "; awaits").removesuffix(": ")
    state = re.sub(r"(for|at) (?=\d+$)", r"\1 signal ", str(train["state"]))
    minutes = round(delay / 60) if isinstance(delay, int) else 0
    way = " → ".join(str(place) for place in (train["origin"], train["destination"]) if place)
    return [str(train["name"]), way, state + cause, f"+{minutes} min" * (minutes > 0)]
