"""A train worked over a way from start to finish: safety is cheap if that can no longer be done."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.runs import State, Steps
from blocksim.design.mend.ways import Way
from blocksim.machine.core import Action, Machine
from blocksim.search.prover import Prover

STAGES = ("wait at the signal", "be signalled", "pass the signal", "run on", "be followed by a return to rest", "recur")
TICKS = 30_000
MOST_MOVES = 120


class Journey(NamedTuple):
    """The steps that complete the first so many `stages`."""

    steps: Steps
    stages: int


class Driver:
    """Finds sequences in one machine, without any claim to find one whenever there is one."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self._prover = Prover(machine, clock.allowance(TICKS, "too much work"), [])
        self._prover.checker.assume(machine.interlocking.exclusive_pairs)
        self._steps: list[str] = []
        self._state = State()
        self._patient = True

    def witness(self, goal: int, patient: bool = True) -> Steps | None:
        self._begin(patient)
        return tuple(self._steps) if self._reach(goal) else None

    def journey(self, way: Way, patient: bool = True) -> Journey:
        self._begin(patient)
        done = Journey((), 0)
        for number, reached in enumerate(self._stages(way), 1):
            if not reached:
                break
            done = Journey(tuple(self._steps), number)
        return done

    def follow(self, steps: Steps) -> Steps | None:
        """The steps of another machine, with whatever this one asks for in between."""
        self._begin(False)
        holds = self._machine.logic.holds
        for step in steps:
            actions = [action for action in self._machine.steps.get(step, ()) if action.effects or action.post]
            fitting = [action for action in actions if all(holds(x, self._state) for x in action.situation)]
            if fitting and not any(map(self._take, sorted(fitting, key=lambda a: not holds(a.guard, self._state)))):
                return None
        return tuple(self._steps)

    def _begin(self, patient: bool) -> None:
        self._steps, self._state, self._patient = [], State(), patient

    def _stages(self, way: Way) -> Iterator[bool]:
        machine, logic = self._machine, self._machine.logic
        signalled = logic.all([*map(machine.literal, way.signalled), machine.interlocking.settled])
        if way.place not in machine.railway.head_across:
            yield from (True, self._reach(signalled), True, True)
        else:
            assert way.place
            stands = [
                machine.railway.wholly_beyond[b]
                for b, _ in machine.movements.up_to(way.place)
                if b in machine.railway.wholly_beyond
            ]
            yield self._reach(logic.all([logic.any(stands), machine.interlocking.settled]))
            yield self._reach(signalled) and logic.holds(logic.any(stands), self._state)
            passing = (
                a for a, _ in machine.makers[machine.railway.head_across[way.place]] if a.step.startswith("advance ")
            )
            yield any(self._take(action) for action in passing)
            yield self._run_on()
        worked = (v for v, meaning in machine.variables.items() if meaning.kind in ("lever", "key", "field"))
        yield self._reach(logic.all([*(-v for v in worked), machine.interlocking.settled]))
        yield self._reach(signalled)

    def _run_on(self) -> bool:
        """Until no train is left."""
        machine, holds = self._machine, self._machine.logic.holds
        moves = [a for a in machine.actions if a.step.startswith(("vacate ", "advance ")) and a.effects]
        moves.sort(key=lambda action: not action.step.startswith("vacate "))
        turns = [action for action in machine.actions if action.step.startswith("turn ")]
        for _ in range(MOST_MOVES):
            if not (trains := self._state & machine.railway.train_variables):
                return True
            near = [action for action in moves if not trains.isdisjoint(machine.logic.terms(action.guard))]
            near.sort(key=lambda action: not holds(action.guard, self._state))
            if not any(self._take(action) for action in near):
                turn = next((action for action in turns if holds(action.guard, self._state)), None)
                if not (turn and self._take(turn)):
                    return False
                turns = []
        return False

    def _take(self, action: Action) -> bool:
        if self._reach(action.guard):
            self._steps.append(action.step)
            self._state = self._machine.after(action, self._state)
            return True
        return False

    def _reach(self, goal: int) -> bool:
        if self._machine.logic.holds(goal, self._state):
            return True
        plan = None
        with suppress(TimeUp):
            plan = (self._prover.reach if self._patient else self._prover.planner.reach)(goal, self._state)
        self._clock.watch()
        if plan:
            self._steps += [action.step for action in plan[0]]
            self._state = plan[1]
        return bool(plan)
