"""What an operator can do to bring a literal about.

A *move* is a step that an operator takes as a whole. To press a key, crank and let go is one move, `block KEY`.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property

from blocksim.base.messages import gettext
from blocksim.machine.core import Action, Effect, Machine
from blocksim.machine.interlocking.lock_exclusions import Consequences
from blocksim.machine.logic import FALSE, TRUE
from blocksim.simulation.engine.replay import single_steps
from blocksim.station.apparatus import Key
from blocksim.station.conditions import Condition, atoms
from blocksim.station.signal_boxes import box_of
from blocksim.station.steps import Step, Verb
from blocksim.station.track import Points, Route, Signal

NOBODY = ""
"""The operator of a step that needs only time, such as the drop of a slow relay."""
QUICK_RELAY = Step("pick")
"""Stands for the move of any quick relay. Nobody takes it: it follows by itself once its needs are met."""

PULLS: tuple[Verb, ...] = ("reverse", "set")
"""The verbs that take a lever off its normal position."""
_BY_HAND: tuple[Verb, ...] = ("reverse", "restore", "set", "crank", "press", "let go", "take", "insert")
_IN_TIME: tuple[Verb, ...] = ("drop", "follow", "expire")

# The stages in which a signalman works, in their order.
PUT_BACK, POINTS, LOCKS, ROUTE, BLOCK, SIGNAL, DISTANT = range(7)


def in_single_steps(machine: Machine, moves: Iterable[Step]) -> list[Step]:
    """Returns the single steps of the moves. A key that is down at first is not let go just to be pressed again."""
    steps: list[Step] = []
    for move in moves:
        for step in single_steps(machine, move):
            if step.verb == "press" and steps == [Step("let go", step.part)]:
                steps.clear()
            else:
                steps.append(step)
    return steps


class OperatorMoves:
    """The moves that the operators of a station have, who makes each, and in which order they are best made.

    Only with `roundabout` may they keep the key of a block field down, or reverse a lever that the goal needs normal.
    """

    def __init__(self, machine: Machine, roundabout: bool = False) -> None:
        self._machine = machine
        self._logic = machine.logic
        self.keys = {variable: meaning.part for variable, meaning in machine.variables.items() if meaning.kind == "key"}
        """The name of each key, under the variable that says that it is down."""
        self._keys_at: dict[str, list[str]] = defaultdict(list)
        for key in self.keys.values():
            self._keys_at[machine.station.post_of[key]].append(key)
        self._barred: set[Step] = set()
        self._consequences: Consequences | None = None
        if not roundabout:
            self._barred = {Step("press", key.name) for key in machine.station.every(Key) if key.fields}
            self._consequences = Consequences(machine)
        self._quick = set(machine.interlocking.quick_moves)
        self.making = cache(self._making)
        """Returns each move that makes a literal hold, as an action, with all that the move needs for that."""
        self._updates = cache(machine.updates)

    def operator(self, step: Step) -> str:
        """Returns the post that takes a step. Levers outside any post have one operator for each placed station."""
        if step.verb in _IN_TIME:
            return NOBODY
        if step.verb == "crank":
            return step.part
        if step.verb in ("take", "insert"):
            return self._machine.steps[step][0].post or gettext("the instrument at {place}", place=step.detail)
        return box_of(self._machine.station, step.part)

    @cached_property
    def posts(self) -> list[str]:
        """All that `operator` can return for a step by hand."""
        steps = (action.step for action in self._machine.actions)
        return list(dict.fromkeys(self.operator(step) for step in steps if step.verb in _BY_HAND))

    @cached_property
    def points(self) -> frozenset[int]:
        """The variables that tell how points lie."""
        lying = (self._machine.literal_of(points.name, "reversed") for points in self._machine.station.every(Points))
        return frozenset(variable for literal in lying for variable in self._logic.support(literal))

    def letting_go(self, state: Iterable[int]) -> list[Step]:
        """Returns the steps that let go of the keys which are down in a state."""
        return [Step("let go", self.keys[variable]) for variable in sorted(self.keys.keys() & state)]

    def stage_of(self, lever: str) -> int:
        """Returns the stage at which a lever is pulled. One that works no points, route or signal is a lock."""
        return self._stages.get(lever, LOCKS)

    @cached_property
    def _stages(self) -> dict[str, int]:
        station = self._machine.station
        found: dict[str, int] = {}

        def note(part: str, conditions: list[Condition | None], stage: int) -> None:
            levers = [atom.part for condition in conditions if condition for atom in atoms(condition)]
            for lever in levers or [part]:
                found.setdefault(lever, stage)

        for points in station.every(Points):
            note(points.name, [points.lever], POINTS)
        for signal in sorted(station.every(Signal), key=lambda signal: bool(signal.announces)):
            note(signal.name, [when for _, when in signal.aspects], DISTANT if signal.announces else SIGNAL)
        for route in station.every(Route):
            note(route.name, [route.when], ROUTE)
        return found

    def rank(self, step: Step) -> int:
        """Returns a number that is the lower, the earlier a good signalman takes the step."""
        match step.verb:
            case "reverse" | "set":
                return self.stage_of(step.part)
            case "restore":  # Levers go back first, and in the opposite order. But points are thrown in their turn.
                stage = self.stage_of(step.part)
                return POINTS if stage == POINTS else PUT_BACK - stage
            case "let go":
                return PUT_BACK
            case "follow":
                return LOCKS
        return BLOCK

    def left_alone(self, goal: int) -> set[int]:
        """Returns the variables that the locks keep false while the goal is met. To set one would be a detour."""
        if self._consequences is None:
            return set()
        plain = [term for term in self._logic.terms(goal) if abs(term) in self._machine.variables]
        return {-literal for literal in self._consequences.of(plain) if literal < 0}

    def _making(self, literal: int) -> list[tuple[Action, int]]:
        alternatives: dict[Step, list[int]] = defaultdict(list)
        for action, when in self._machine.makers.get(literal, ()):
            step = action.step
            condition = self._logic.all([self._machine.guard_but_settling(action), when])
            blockings = [] if abs(literal) in self.keys else self._blockings(step, condition)
            for key, needs in blockings:
                alternatives[Step("block", key)].append(needs)
            if not blockings and step.verb in (*_BY_HAND, "pick", *_IN_TIME):
                alternatives[QUICK_RELAY if action in self._quick else step].append(condition)
        allowed = {move: self._logic.any(needs) for move, needs in alternatives.items() if move not in self._barred}
        effect = Effect(TRUE, (literal,))
        return [(Action(move, effects=[effect]), needs) for move, needs in allowed.items() if needs != FALSE]

    def _blockings(self, step: Step, condition: int) -> list[tuple[str, int]]:
        """Returns the keys whose `block` takes the step while the condition holds, each with what that needs."""
        if step.verb in ("press", "let go"):
            keys = [step.part]
        elif step.verb == "crank" and not step.detail:
            keys = list(filter(self._machine.station.is_cranked, self._keys_at[step.part]))
        else:
            return []
        found = []
        for key in keys:
            found += [(key, needs) for needs in self._before_pressing(key, step.verb, condition) if needs != FALSE]
        return found

    def _before_pressing(self, key: str, verb: Verb, condition: int) -> list[int]:
        """Returns what must hold before `block KEY` for the condition to hold at its step with the given verb.

        There is one answer for each way to press the key. All other keys are taken to be up. The condition is carried
        back over the earlier steps of the move, by putting in for each variable the value that the step gives it.
        """
        machine, logic = self._machine, self._logic
        cranks = machine.steps.get(Step("crank", machine.station.post_of[key]))
        condition = logic.given(condition, [-variable for variable, name in self.keys.items() if name != key])
        if condition == FALSE:
            return []
        if verb == "let go" and cranks and machine.station.is_cranked(key):
            condition = logic.substitute(condition, self._updates(cranks[0]))
        found = []
        for press in machine.steps[Step("press", key)]:
            before = condition if verb == "press" else logic.substitute(condition, self._updates(press))
            needs = logic.all([before, machine.guard_but_settling(press)])
            if needs not in (TRUE, FALSE):
                needs = logic.given(needs, [-variable for variable in logic.support(needs) if variable in self.keys])
            found.append(needs)
        return found
