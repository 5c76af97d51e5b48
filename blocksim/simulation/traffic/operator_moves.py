"""What an operator can do to bring a literal about. A key is pressed, cranked and let go as one move."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property

from blocksim.machine.core import Action, Effect, Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.logic import FALSE, TRUE
from blocksim.simulation.engine.replay import single_steps
from blocksim.station.apparatus import Key
from blocksim.station.conditions import Condition, atoms
from blocksim.station.signal_boxes import box_of
from blocksim.station.track import Points, Route, Signal

BY_ITSELF = ""
PULLS = ("reverse ", "set ")
_BY_HAND = ("reverse", "restore", "set", "crank", "press", "go", "take", "insert")
_IN_TIME = ("drop", "follow", "expire")
PUT_BACK, POINTS, LOCKS, ROUTE, BLOCK, SIGNAL, DISTANT = range(7)
"""The order in which a signalman works."""


def in_single_steps(machine: Machine, moves: Iterable[str]) -> list[str]:
    """A key that is down already is not let go just to be pressed again."""
    steps: list[str] = []
    for step in (single for move in moves for single in single_steps(machine, move)):
        if step.startswith("press ") and steps[-1:] == [f"let go {step.removeprefix('press ')}"] and len(steps) == 1:
            steps.pop()
        else:
            steps.append(step)
    return steps


class Moves:
    """Only a `roundabout` way keeps the key of a block field down, or reverses a lever that the goal needs normal."""

    def __init__(self, machine: Machine, roundabout: bool = False) -> None:
        self.machine, self.logic = machine, machine.logic
        self.keys = {v: meaning.part for v, meaning in machine.variables.items() if meaning.kind == "key"}
        self._keys_at: dict[str, list[str]] = defaultdict(list)
        for key in self.keys.values():
            self._keys_at[machine.station.post_of[key]].append(key)
        self._never = set() if roundabout else {f"press {key.name}" for key in machine.station.every(Key) if key.fields}
        self._consequences = None if roundabout else Consequences(machine)
        self._quick = set(machine.quick)
        self.making = cache(self._making)
        self._updates = cache(machine.updates)

    def operator(self, step: str) -> str:
        """Levers outside any post are worked by one person for each placed station. Relays need nobody."""
        verb, name = step.removeprefix("let ").split()[:2]
        if verb in ("crank", *_IN_TIME):
            return name if verb == "crank" else BY_ITSELF
        if verb in ("take", "insert"):
            return self.machine.steps[step][0].post or f"the instrument at {step.split()[-1]}"
        return box_of(self.machine.station, name)

    @cached_property
    def posts(self) -> list[str]:
        by_hand = (
            action.step for action in self.machine.actions if action.step.removeprefix("let ").startswith(_BY_HAND)
        )
        return list(dict.fromkeys(map(self.operator, by_hand)))

    @cached_property
    def points(self) -> frozenset[int]:
        """The variables that tell how points lie."""
        lying = (self.machine.literal_of(points.name, "reversed") for points in self.machine.station.every(Points))
        return frozenset(variable for literal in lying for variable in self.logic.support(literal))

    @cached_property
    def stages(self) -> dict[str, int]:
        """For a lever, when its turn is. One that works no points, route or signal is taken for a lock."""
        station, found = self.machine.station, dict[str, int]()

        def note(name: str, conditions: list[Condition | None], stage: int) -> None:
            for lever in [atom.part for when in conditions if when for atom in atoms(when)] or [name]:
                found.setdefault(lever, stage)

        for points in station.every(Points):
            note(points.name, [points.lever], POINTS)
        signals = sorted(station.every(Signal), key=lambda signal: bool(signal.announces))
        for signal in signals:
            note(signal.name, [when for _, when in signal.aspects], DISTANT if signal.announces else SIGNAL)
        for route in station.every(Route):
            note(route.name, [route.when], ROUTE)
        return found

    def rank(self, step: str) -> int:
        verb, name = step.removeprefix("let ").split()[:2]
        if verb not in ("reverse", "set", "restore"):
            return {"go": PUT_BACK, "follow": LOCKS}.get(verb, BLOCK)
        stage = self.stages.get(name, LOCKS)
        if verb == "restore" and stage != POINTS:
            return PUT_BACK - stage
        return stage

    def left_alone(self, goal: int) -> set[int]:
        """The variables that must be false when the goal is met."""
        plain = [x for x in self.logic.terms(goal) if abs(x) in self.machine.variables]
        return {-x for x in self._consequences.of(plain) if x < 0} if self._consequences else set()

    def _making(self, literal: int) -> list[tuple[Action, int]]:
        """Each move that makes the literal hold, with all that it needs for that. A quick relay's is BY_ITSELF."""
        found: dict[str, list[int]] = defaultdict(list)
        for action, when in self.machine.makers.get(literal, ()):
            verb, _, name = action.step.removeprefix("let ").partition(" ")
            condition = self.logic.all([self.machine.guard_but_settling(action), when])
            if verb in ("crank", "press", "go") and abs(literal) not in self.keys:
                keys = self._keys_at[name] if verb == "crank" else [name]
                whole = [(key, x) for key in keys for x in self._blocking(key, verb, condition) if x != FALSE]
                for key, needs in whole:
                    found[f"block {key}"].append(needs)
                if whole:
                    continue
            if verb in (*_BY_HAND, "pick", *_IN_TIME):
                found[BY_ITSELF if action in self._quick else action.step].append(condition)
        allowed = ((step, self.logic.any(needs)) for step, needs in found.items() if step not in self._never)
        return [(Action(step, effects=[Effect(TRUE, (literal,))]), when) for step, when in allowed if when != FALSE]

    def _blocking(self, key: str, verb: str, condition: int) -> list[int]:
        """What must hold before the key is pressed for the condition to hold at that stage, all other keys being up."""
        logic, found = self.logic, []
        if verb == "go":
            for crank in self.machine.steps.get(f"crank {self.machine.station.post_of[key]}", ())[:1]:
                condition = logic.substitute(condition, self._updates(crank))
        for press in self.machine.steps[f"press {key}"]:
            before = logic.substitute(condition, self._updates(press)) if verb != "press" else condition
            needs = logic.all([before, self.machine.guard_but_settling(press)])
            if needs not in (TRUE, FALSE):
                needs = logic.given(needs, [-variable for variable in logic.support(needs) if variable in self.keys])
            found.append(needs)
        return found
