"""How long the moves of operators take, and when slow parts move by the clock. All times are in seconds."""

from typing import NamedTuple

from blocksim.machine.core import Machine
from blocksim.machine.elements import Action
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import settle
from blocksim.station.conditions import atoms
from blocksim.station.figures import DEFAULT_DURATIONS
from blocksim.station.steps import Step
from blocksim.station.track import Points, Signal

SHORTEST_DROP = 0.1
"""No slow part is quicker than this, so that time passes even where slow relays go round a loop."""
TIMED_RELEASE = 120.0
"""How long a timed release runs, if the station does not say."""


class Durations:
    """The time that each step of a station takes.

    A figure for a part goes before one for its kind. A lever takes as long as the slowest thing that it works.
    """

    def __init__(self, machine: Machine) -> None:
        self._station = machine.station
        self._stated: dict[str, float] = {}
        """The figures that the station gives, for parts and for kinds of parts."""
        for line in machine.station.figures:
            if line.kind == "duration":
                self._stated.update(dict.fromkeys(line.subjects, line.figures[0].value))
        self.of_kind = {kind: self._stated.get(kind, seconds) for kind, seconds in DEFAULT_DURATIONS.items()}
        self._of_lever = self._signal_levers() | self._points_levers(machine)

    def of(self, step: Step) -> float:
        """Returns how long an operator takes over the step. Steps of trains and faults take no time."""
        match step.verb:
            case "reverse" | "restore" | "set":
                return self._stated.get(step.part, self._of_lever.get(step.part, self.of_kind["lever"]))
            case "take" | "insert":
                return self.of_kind["lever"]
            case "press" | "let go":
                return self._of_part(step.part, "key")
            case "crank" if not step.detail:  # To crank at once with another post is a fault.
                return self._of_part(step.part, "crank")
            case "block" | "ring":
                cranking = self._of_part(self._station.post_of[step.part], "crank")
                return 2 * self._of_part(step.part, "key") + (cranking if self._station.is_cranked(step.part) else 0)
        return 0.0

    def of_slow_part(self, step: Step) -> float:
        """Returns how long a slow relay, slow points or barriers, or a timed release take over their step."""
        if step.verb == "follow":
            default = self.of_kind["points"]
        elif step.verb == "expire":
            default = TIMED_RELEASE
        else:
            default = self.of_kind["relay"]
        return max(SHORTEST_DROP, self._stated.get(step.part, default))

    def _of_part(self, name: str, kind: str) -> float:
        return self._stated.get(name, self.of_kind[kind])

    def _signal_levers(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for signal in self._station.every(Signal):
            levers = [atom.part for _, when in signal.aspects for atom in atoms(when)]
            found.update(dict.fromkeys([signal.name, *levers], self.of_kind["signal"]))
        return found

    def _points_levers(self, machine: Machine) -> dict[str, float]:
        """Returns the time of each lever that works points. Slow points follow later, and do not hold theirs up."""
        found: dict[str, float] = {}
        for points in self._station.every(Points):
            if points.name not in machine.railway.under_way:
                lever = points.lever.part if points.lever else points.name
                found[lever] = max(found.get(lever, 0.0), self._of_part(points.name, "points"))
        return found


class SlowMove(NamedTuple):
    """A step that a slow part will take by itself, unless something changes first."""

    time: float
    step: Step


def next_slow_move(engine: Engine, durations: Durations) -> SlowMove | None:
    """Returns the move of a slow part that is due first, or None if all are at rest.

    A slow relay drops once it has been without current for its whole duration, and other slow parts likewise.
    """
    logic = engine.machine.logic
    moves = []
    for action in engine.machine.slow_moves:
        pending = logic.all(action.situation)
        if logic.holds(pending, engine.state):
            time = _pending_since(engine, action, pending) + durations.of_slow_part(action.step)
            moves.append(SlowMove(round(time, 2), action.step))
    return min(moves, key=lambda move: (move.time, str(move.step)), default=None)


def _pending_since(engine: Engine, move: Action, pending: int) -> float:
    """Returns the time since which a slow move has been `pending` without a break, or its timer was started anew."""
    holds, state = engine.machine.logic.holds, engine.state
    running = -move.movement[0] if move.step.verb == "expire" else None
    for entry in reversed(engine.log):
        state = state.symmetric_difference(map(abs, entry.changes))
        effects = entry.action.effects if running else ()
        starts_anew = any(running in effect.makes and holds(effect.when, state) for effect in effects)
        if starts_anew or not holds(pending, state):
            return entry.time
    return 0.0


def advance_clock(engine: Engine, durations: Durations, time: float) -> None:
    """Moves the clock on to a time, and lets the slow parts move that are due on the way."""
    while (move := next_slow_move(engine, durations)) and move.time <= time:
        engine.now = max(engine.now, move.time)
        settle(engine)
        if engine.action_for(move.step):
            engine.take(move.step)
            settle(engine)
    engine.now = time
