"""The clock of a run: what is to happen when, and the engine that it happens to."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf

from blocksim.engine.replay import perform
from blocksim.engine.settling import is_relay_step
from blocksim.engine.simulation import Engine, Entry
from blocksim.engine.timing import advance, next_drop
from blocksim.traffic.plant import Plant


class Agenda:
    """Times are kept to a hundredth of a second. `steps` is the run as a sequence, `bits` the state as a mask."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.engine = Engine(plant.machine)
        self.steps: list[tuple[float, str]] = []
        self.bits = self.stirred = 0
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = count()

    def at(self, time: float, event: Callable[[], object]) -> None:
        """A time that is past means now, and an infinite one never."""
        if time < inf:
            heapq.heappush(self._events, (max(round(time, 2), self.engine.now), next(self._order), event))

    def run(self, dispatch: Callable[[], None]) -> None:
        """`dispatch` is called when all that happens at one time has happened."""
        engine, events, plant = self.engine, self._events, self._plant
        while (drop := next_drop(engine, plant.durations)) or events:
            time = min(drop[0] if drop else inf, events[0][0] if events else inf)
            if drop and drop[0] <= time:
                if not events and self._only_relays_move():
                    return
                start = len(engine.log)
                advance(engine, plant.durations, max(time, engine.now))
                self._note(plant.planner.changed_by(engine.log[start:]))
            engine.now = max(time, engine.now)
            while events and events[0][0] <= engine.now:
                heapq.heappop(events)[2]()
            dispatch()

    def _only_relays_move(self) -> bool:
        """Slow relays may work each other for ever, as a flasher's do."""
        return len(self.engine.log) > 1000 and all(is_relay_step(e.action.step) for e in self.engine.log[-1000:])

    def take(self, step: str, pinned: int = 0) -> list[Entry]:
        """Raises Refused. A step that would change what is pinned is not taken."""
        engine = self.engine
        start = len(engine.log)
        entries = perform(engine, step)
        if (changed := self._plant.planner.changed_by(entries)) & pinned:
            engine.undo(start)
            return []
        self.steps.append((engine.now, step))
        self._note(changed)
        return entries

    def _note(self, changed: int) -> None:
        self.bits ^= changed
        self.stirred |= changed
