"""Works a train over a way from start to finish. Safety is cheap if that can no longer be done."""

from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.mend.sequences import State, Steps
from blocksim.machine.core import Action, Machine
from blocksim.search.prover import Prover
from blocksim.station.steps import Step
from blocksim.station.track import Boundary

TICKS = 30_000
"""The work that all searches in one machine may take together."""
MOST_MOVES = 120
"""A train that is still there after so many moves is taken to be stuck."""


class JourneyStage(IntEnum):
    """How far a journey has got."""

    NOT_BEGUN = 0
    WAITING = 1
    SIGNALLED = 2
    PAST_THE_SIGNAL = 3
    GONE = 4
    BACK_AT_REST = 5
    SIGNALLED_AGAIN = 6


class JourneyProgress(NamedTuple):
    """The steps that take a journey to a stage."""

    steps: Steps
    stage: JourneyStage


class SequenceFinder:
    """Finds sequences in one machine, without any claim to find one whenever there is one.

    A `patient` search uses all the means of the prover. Any other uses only its quick planner.
    """

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self._prover = Prover(machine, clock.allowance(TICKS, "too much work"), [])
        self._prover.checker.assume(machine.interlocking.exclusive_pairs)
        self._steps: list[Step] = []
        self._state = State()
        self._patient = True

    def witness(self, goal: int, patient: bool = True) -> Steps | None:
        """Returns steps that lead from rest to a state in which a literal holds."""
        self._begin(patient)
        return tuple(self._steps) if self._reach(goal) else None

    def journey(self, row: ControlRow, patient: bool = True) -> JourneyProgress:
        """Returns the furthest stage to which a train could be worked over the way of a row."""
        self._begin(patient)
        done = JourneyProgress((), JourneyStage.NOT_BEGUN)
        for number, is_reached in enumerate(self._stages(row), 1):
            if not is_reached:
                break
            done = JourneyProgress(tuple(self._steps), JourneyStage(number))
        return done

    def follow(self, steps: Steps) -> Steps | None:
        """Returns the steps of another machine, with whatever this one asks for in between."""
        self._begin(patient=False)
        for step in steps:
            actions = [action for action in self._machine.steps.get(step, ()) if action.effects or action.post]
            fitting = [action for action in actions if all(map(self._holds, action.situation))]
            if fitting and not self._take_any(fitting):
                return None
        return tuple(self._steps)

    def _begin(self, patient: bool) -> None:
        self._steps = []
        self._state = State()
        self._patient = patient

    def _stages(self, row: ControlRow) -> Iterator[bool]:
        """Works towards each stage in turn, and yields whether it was reached."""
        machine, logic, settled = self._machine, self._machine.logic, self._machine.interlocking.settled
        signalled = logic.all([*map(machine.literal, row.signalled), settled])
        if row.is_laid and row.place in machine.railway.head_across:
            yield from self._stages_of_train(row.place, signalled)
        else:
            # Where no train can come, only the signal has to be worked.
            yield from (True, self._reach(signalled), True, True)
        worked = (v for v, meaning in machine.variables.items() if meaning.kind in ("lever", "key", "field"))
        yield self._reach(logic.all([*(-variable for variable in worked), settled]))
        yield self._reach(signalled)

    def _stages_of_train(self, place: Boundary, signalled: int) -> Iterator[bool]:
        machine, logic, standing = self._machine, self._machine.logic, self._machine.railway.wholly_beyond
        waiting = logic.any(standing[entry] for entry, _ in machine.movements.up_to(place) if entry in standing)
        yield self._reach(logic.all([waiting, machine.interlocking.settled]))
        yield self._reach(signalled) and self._holds(waiting)
        crossing = (action for action, _ in machine.makers[machine.railway.head_across[place]])
        yield any(self._take(action) for action in crossing if action.step.verb == "advance")
        yield self._run_on()

    def _run_on(self) -> bool:
        """Moves trains until none is left, and returns whether that came about. One may turn round once."""
        machine = self._machine
        moves = [action for action in machine.actions if action.step.verb in ("vacate", "advance") and action.effects]
        moves.sort(key=lambda action: action.step.verb != "vacate")
        turns = [action for action in machine.actions if action.step.verb == "turn"]
        for _ in range(MOST_MOVES):
            trains = self._state & machine.railway.train_variables
            if not trains:
                return True
            if self._take_any([move for move in moves if not trains.isdisjoint(machine.logic.terms(move.guard))]):
                continue
            turn = next((action for action in turns if self._holds(action.guard)), None)
            if not (turn and self._take(turn)):
                return False
            turns = []
        return False

    def _holds(self, literal: int) -> bool:
        return self._machine.logic.holds(literal, self._state)

    def _take_any(self, actions: list[Action]) -> bool:
        """Takes the first of the actions that can be made possible, but rather one that is possible already."""
        return any(map(self._take, sorted(actions, key=lambda action: not self._holds(action.guard))))

    def _take(self, action: Action) -> bool:
        if not self._reach(action.guard):
            return False
        self._steps.append(action.step)
        self._state = self._machine.after(action, self._state)
        return True

    def _reach(self, goal: int) -> bool:
        """Goes on to a state in which a literal holds, and returns whether a way there was found."""
        if self._holds(goal):
            return True
        search = self._prover.reach if self._patient else self._prover.planner.reach
        plan = None
        with suppress(TimeUp):
            plan = search(goal, self._state)
        self._clock.watch()  # It is no error that the allowance is used up, but it is that the whole time is.
        if not plan:
            return False
        actions, self._state = plan
        self._steps += [action.step for action in actions]
        return True
