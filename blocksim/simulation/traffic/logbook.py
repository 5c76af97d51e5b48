"""The link between a run and its engine: it takes the steps, keeps the time, and calls the operators when needed."""

from collections.abc import Callable
from math import inf

from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.settling import is_relay_step
from blocksim.simulation.engine.timing import advance_clock, next_slow_move
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.station.steps import Step

NOW = -inf
"""As a time for `Logbook.at`, this means at once."""

# Priorities in the engine's queue. Slow parts move before all else that happens at one time, and operators think last.
_SLOW_PARTS = -1
_DISPATCH = 1

_FLASHING = 1000
"""After so many moves of slow relays and nothing else, they are taken to work each other for ever."""


class Logbook:
    """The record of one run. Times are kept to a hundredth of a second, and sets of variables are masks."""

    def __init__(self, prepared: PreparedStation, engine: Engine, endless: bool = False) -> None:
        """In an `endless` run a person may act at any time, so slow relays never stop and every change counts."""
        self._prepared = prepared
        self._endless = endless
        self._has_slow_parts = bool(prepared.machine.slow_moves)
        self.engine = engine
        self.steps: list[tuple[float, Step]] = []
        """The run as a sequence: the steps of trains and operators, each after its time."""
        self.bits = prepared.planner.masks.of(engine.state)
        """The present state."""
        self.dispatch: Callable[[], bool] = lambda: False
        """Lets the operators think. It is called after all that happens at one time, and again while it says so."""
        self.changed = 0
        """The variables that have changed, or been set free, since the operators last thought."""
        self.awaited = 0
        """The variables whose change makes the operators think."""
        self._heeds_all = endless or self._has_slow_parts
        self._dispatch_queued = False
        self._alarm = inf
        """The time for which the next move of a slow part is queued."""

    def at(self, time: float, event: Callable[[], object]) -> None:
        """Queues a function. A time that is past means now, and an infinite one means never."""
        if time < inf:
            time = round(time, 2)
            self.engine.schedule(event, time if time > self.engine.now else None)

    def wake(self) -> None:
        """Makes the operators think once all else has happened that is due now."""
        if not self._dispatch_queued:
            self._dispatch_queued = True
            self.engine.schedule(self._dispatch, priority=_DISPATCH)

    def take(self, step: Step, pinned: int = 0) -> list[LogEntry]:
        """Takes a step and returns its entries, or raises Refused. One that would change `pinned` is left out."""
        engine = self.engine
        entries, changed = self._prepared.step_cache.perform(engine, step, self.bits)
        if changed & pinned:
            engine.undo(len(engine.log) - len(entries))
            return []
        self.steps.append((engine.now, step))
        self.note(changed)
        return entries

    def note(self, changed: int) -> None:
        """Takes note that these variables have changed in the engine."""
        self.bits ^= changed
        self.changed |= changed
        if changed & self.awaited or self._heeds_all:
            self.wake()

    def _dispatch(self) -> None:
        try:
            while self.dispatch():
                pass
        finally:
            self._dispatch_queued = False
        if self._has_slow_parts:
            self._set_alarm()

    def _set_alarm(self) -> None:
        """Queues the next move of a slow part, unless the run is over but for relays that flash."""
        engine = self.engine
        move = next_slow_move(engine, self._prepared.durations)
        if move is None or move.time >= self._alarm:
            return
        if self._endless or engine.queued or not self._only_relays_move():
            self._alarm = max(move.time, engine.now)
            engine.schedule(self._move_slow_parts, self._alarm, _SLOW_PARTS)

    def _only_relays_move(self) -> bool:
        log = self.engine.log
        return len(log) > _FLASHING and all(is_relay_step(entry.action.step) for entry in log[-_FLASHING:])

    def _move_slow_parts(self) -> None:
        start = len(self.engine.log)
        self._alarm = inf
        try:
            advance_clock(self.engine, self._prepared.durations, self.engine.now)
        finally:
            self.wake()
            self.note(self._prepared.planner.masks.changed_by(self.engine.log[start:]))
