"""Mistakes in signal logic that works by itself: a signal ignores a block in its way, or misreads a turnout.

They are found from the conditions alone, since such logic breaks other rules even at rest, which would hide them.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.control_table.declared import declared_table
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.lock.signals import is_cleared_by_hand
from blocksim.design.mend.sequences import Replayer, Steps
from blocksim.kernel.fast_checker import FastChecker
from blocksim.kernel.solver import Solver
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.search.locked_movements import LockedMovements
from blocksim.search.sequences.planner import Planner
from blocksim.station.apparatus import Lever
from blocksim.station.conditions import Is
from blocksim.station.pulls import clear_to_run, lever_of
from blocksim.station.steps import Step
from blocksim.station.track import Points, Signal

ALTERNATIVES = 3
"""So many ways to bring a mistake about are tried."""


class Mistake(NamedTuple):
    """What is wrong with the logic of a signal, for one of its ways."""

    message: str
    parts: tuple[str, ...]
    """The signal, and then what it ignores or misreads."""
    row: ControlRow
    shown_by: tuple[Is, ...]
    """What holds while it shows, besides that the signal is clear."""
    key: str
    """It is equal for mistakes that have one cure."""


def mistakes_in(machine: Machine) -> list[Mistake]:
    """Returns each mistake once, in the order of the signals. Track without a sensor is told of at its first signal."""
    logic = _SignalLogic(machine)
    rows = (row for row in declared_table(machine).rows if logic.works_by_itself(row.signal))
    found: dict[str, Mistake] = {}
    for mistake in (mistake for row in rows for mistake in logic.mistakes(row)):
        found.setdefault(mistake.key, mistake)
    return list(found.values())


def owners_name(machine: Machine, name: str) -> str:
    """Returns what a part was called in the file that it was imported from."""
    return machine.station.named[name].title or name


class _SignalLogic:
    """Asks when signals can be clear. A lever that stands for something unknown is taken to be normal."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._station = machine, machine.station
        self._solver = Solver(machine.logic)
        of_points = {lever_of(points) for points in self._station.every(Points)}
        unknown = (lever.name for lever in self._station.every(Lever) if lever.name not in of_points)
        self._given = [machine.literal_of(name, "normal") for name in unknown]

    def works_by_itself(self, signal: Signal) -> bool:
        return bool(signal.aspects) and not signal.shunt and not is_cleared_by_hand(self._station, signal)

    def _can_clear(self, signal: Signal, *while_so: Is) -> bool:
        literals = map(self._machine.literal, (clear_to_run(self._station, signal), *while_so))
        return self._solver.can_hold([*self._given, *literals])

    def _ignored(self, row: ControlRow, lies: tuple[Is, ...]) -> list[str]:
        """Returns the sections of a way in spite of which its signal clears while points lie so."""
        movements = self._machine.movements
        sections = dict.fromkeys(movements.section(own) for own in row.way.boundaries if movements.enters(own))
        return [name for name in sections if self._can_clear(row.signal, *lies, Is(name, "occupied"))]

    def mistakes(self, row: ControlRow) -> Iterator[Mistake]:
        signal, name = row.signal, owners_name(self._machine, row.signal.name)
        works = self._can_clear(signal, *row.lies)
        ignored = self._ignored(row, row.lies) if works else []
        for lie in row.lies:
            flipped = tuple(_other_way(own) if own == lie else own for own in row.lies)
            points = owners_name(self._machine, lie.part)
            is_trailing = lie not in row.facing
            if not self._can_clear(signal, *flipped):
                continue
            if (is_trailing and not works) or (not is_trailing and ignored and not self._ignored(row, flipped)):
                shown_by = flipped if is_trailing else (*row.lies, Is(ignored[0], "occupied"))
                yield _mistake(
                    gettext("{signal} watches {points} the wrong way round", signal=name, points=points),
                    lie.part,
                    row,
                    shown_by,
                )
                return
            if is_trailing:
                yield _mistake(
                    gettext("{signal} can clear while {points} lies against it", signal=name, points=points),
                    lie.part,
                    row,
                    flipped,
                )
        for section in ignored:
            block, shown_by = owners_name(self._machine, section), (*row.lies, Is(section, "occupied"))
            if section in self._station.track_circuits:
                yield _mistake(
                    gettext("{signal} can clear while {section} is occupied", signal=name, section=block),
                    section,
                    row,
                    shown_by,
                )
            else:
                message = gettext(
                    "{section} has no sensor, so {signal} can clear while it is occupied", section=block, signal=name
                )
                yield _mistake(message, section, row, shown_by)._replace(key=block)


def _mistake(message: str, part: str, row: ControlRow, shown_by: tuple[Is, ...]) -> Mistake:
    return Mistake(message, (row.signal.name, part), row, shown_by, key=message)


def _other_way(lie: Is) -> Is:
    return Is(lie.part, "reversed" if lie.state == "normal" else "normal")


class Demonstrator:
    """Finds sequences that show mistakes, as far as a clock allows."""

    def __init__(self, machine: Machine, clock: Clock) -> None:
        self._machine, self._clock = machine, clock
        self._planner = Planner(FastChecker(machine), LockedMovements(machine, clock), clock)
        self._replayer = Replayer(machine)

    def steps_to(self, mistake: Mistake) -> Steps:
        """Returns steps after which the signal is wrongly clear, if any are found. If it can, a train then passes."""
        machine, row = self._machine, mistake.row
        wrongly_clear = [machine.literal(own) for own in (clear_to_run(machine.station, row.signal), *mistake.shown_by)]
        waiting = (machine.railway.wholly_beyond.get(rear, FALSE) for rear, _ in machine.movements.up_to(row.place))
        with suppress(TimeUp):
            for goal in ([*wrongly_clear, machine.logic.any(waiting)], wrongly_clear):
                self._clock.watch()
                if plan := self._planner.at_a_glance(machine.logic.all(goal), ALTERNATIVES):
                    steps = tuple(action.step for action in plan.actions)
                    return self._run_on(steps, plan.state, row) or steps
        return ()

    def _run_on(self, steps: Steps, state: frozenset[int], row: ControlRow) -> Steps:
        """Returns the steps and those in which a train runs from the signal into an accident, if it does."""
        for origin, _ in row.way.boundaries:
            for step in (Step("advance", origin), Step("vacate", origin)):
                after = self._replayer.after(state, step)
                if after is None:
                    return ()
                steps = (*steps, step)
                if after == state:  # An accident leaves the state as it was.
                    return steps
                state = after
        return ()
