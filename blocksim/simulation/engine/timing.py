"""How long moves take, and slow relays that drop by the clock."""

from blocksim.machine.core import Machine
from blocksim.simulation.engine.settling import settle
from blocksim.simulation.engine.simulation import Engine
from blocksim.station.conditions import atoms
from blocksim.station.figures import DEFAULT_DURATIONS
from blocksim.station.track import Points, Signal

SHORTEST_DROP = 0.1
TIMED_RELEASE = 120.0


class Durations:
    """A figure for a part goes before one for its kind. A lever takes as long as the slowest thing it works."""

    def __init__(self, machine: Machine) -> None:
        station = self._station = machine.station
        stated = {
            s: line.figures[0].value for line in station.figures if line.kind == "duration" for s in line.subjects
        }
        self.of_kind = {kind: stated.get(kind, seconds) for kind, seconds in DEFAULT_DURATIONS.items()}
        self._stated = stated
        self._worked: dict[str, float] = {}
        for signal in station.every(Signal):
            levers = [atom.part for _, when in signal.aspects for atom in atoms(when)]
            self._worked.update(dict.fromkeys([signal.name, *levers], self.of_kind["signal"]))
        thrown: dict[str, float] = {}
        for points in (points for points in station.every(Points) if points.name not in machine.unsteady):
            lever = points.lever.part if points.lever else points.name
            thrown[lever] = max(thrown.get(lever, 0.0), stated.get(points.name, self.of_kind["points"]))
        self._worked.update(thrown)

    def _of(self, name: str, kind: str) -> float:
        return self._stated.get(name, self.of_kind[kind])

    def of(self, step: str) -> float:
        """Steps of trains and faults take no time."""
        match step.split():
            case ["reverse" | "restore" | "set", lever, *_]:
                return self._stated.get(lever, self._worked.get(lever, self.of_kind["lever"]))
            case ["take" | "insert", *_]:
                return self.of_kind["lever"]
            case ["press", key] | ["let", "go", key]:
                return self._of(key, "key")
            case ["crank", post]:
                return self._of(post, "crank")
            case ["block" | "ring", key]:
                return 2 * self._of(key, "key") + self._of(self._station.post_of[key], "crank")
        return 0.0

    def of_relay(self, step: str) -> float:
        """Of a slow relay, slow points or barriers, or a timed release."""
        verb, _, name = step.partition(" ")
        otherwise = {"follow": self.of_kind["points"], "expire": TIMED_RELEASE}.get(verb, self.of_kind["relay"])
        return max(SHORTEST_DROP, self._stated.get(name, otherwise))


def next_drop(engine: Engine, durations: Durations) -> tuple[float, str] | None:
    """A slow relay drops once it has been without current for its whole duration."""
    logic, found = engine.machine.logic, []
    for action in engine.machine.slow:
        dead, state, since = logic.all(action.situation), engine.state, 0.0
        if logic.holds(dead, state):
            for entry in reversed(engine.log):
                state = state.symmetric_difference(map(abs, entry.changes))
                if not logic.holds(dead, state):
                    since = entry.time
                    break
            found.append((round(since + durations.of_relay(action.step), 2), action.step))
    return min(found, default=None)


def advance(engine: Engine, durations: Durations, time: float) -> None:
    """Move the clock on, and let slow relays drop on the way."""
    while (drop := next_drop(engine, durations)) and drop[0] <= time:
        engine.now = max(engine.now, drop[0])
        settle(engine)
        if engine.action_for(drop[1]):
            engine.take(drop[1])
            settle(engine)
    engine.now = time
