"""What is done in a run, on the engine and by its queue."""

from collections.abc import Callable
from math import inf

from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.settling import is_relay_step
from blocksim.simulation.engine.timing import advance_clock, next_slow_move
from blocksim.simulation.traffic.prepared_station import Plant

SLOW_PARTS, DISPATCH = -1, 1
"""Priorities in the engine's queue: before all else that happens at one time, and after it."""
FLASHING = 1000
"""After so many moves of slow relays and nothing else, they are taken to work each other for ever."""


class Logbook:
    """Times are kept to a hundredth of a second. `steps` is the run as a sequence, and `bits` the state as a mask.

    `dispatch` is called when all that happens at one time has happened, and again while it says so. `stirred` has what
    has changed for it, and a change to what is not `heeded` does not call for it.
    """

    def __init__(self, plant: Plant, engine: Engine, endless: bool = False) -> None:
        self._plant, self.engine, self._endless = plant, engine, endless
        self.steps: list[tuple[float, str]] = []
        self.bits, self.stirred = plant.plans.mask(engine.state), 0
        self.dispatch: Callable[[], bool] = lambda: False
        self.heeded = 0
        self._watchful = endless or bool(plant.machine.slow)
        self._awake = False
        self._alarm = inf

    def at(self, time: float, event: Callable[[], object]) -> None:
        """A time that is past means now, and an infinite one never."""
        if time < inf:
            time, engine = round(time, 2), self.engine
            engine.schedule(event, time if time > engine.now else None)

    def wake(self) -> None:
        if not self._awake:
            self._awake = True
            self.engine.schedule(self._dispatch, priority=DISPATCH)

    def _dispatch(self) -> None:
        try:
            while self.dispatch():
                pass
        finally:
            self._awake = False
        if self._plant.machine.slow:
            self._set_alarm()

    def _set_alarm(self) -> None:
        engine = self.engine
        drop = next_slow_move(engine, self._plant.durations)
        if drop and drop[0] < self._alarm and (self._endless or engine.queued or not self._only_relays_move()):
            self._alarm = max(drop[0], engine.now)
            engine.schedule(self._let_time_act, self._alarm, SLOW_PARTS)

    def _only_relays_move(self) -> bool:
        log = self.engine.log
        return len(log) > FLASHING and all(is_relay_step(entry.action.step) for entry in log[-FLASHING:])

    def _let_time_act(self) -> None:
        start, self._alarm = len(self.engine.log), inf
        try:
            advance_clock(self.engine, self._plant.durations, self.engine.now)
        finally:
            self.wake()
            self.note(self._plant.plans.changed_by(self.engine.log[start:]))

    def take(self, step: str, pinned: int = 0) -> list[LogEntry]:
        """Raises Refused. A step that would change what is pinned is not taken."""
        engine = self.engine
        entries, changed = self._plant.step_cache.perform(engine, step, self.bits)
        if changed & pinned:
            engine.undo(len(engine.log) - len(entries))
            return []
        self.steps.append((engine.now, step))
        self.note(changed)
        return entries

    def note(self, changed: int) -> None:
        self.bits ^= changed
        self.stirred |= changed
        if changed & self.heeded or self._watchful:
            self.wake()
