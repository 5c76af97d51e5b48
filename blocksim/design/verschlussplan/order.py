"""The order of working (Bedienungsreihenfolge) of each movement. It is planned, and then replayed from rest."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from blocksim.design.control_table.rows import NO_SIGNAL, ControlRow
from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import as_whole_strokes, perform
from blocksim.simulation.engine.settling import NeverSettles
from blocksim.simulation.traffic.advice import Advisor, pull_distants
from blocksim.station.apparatus import Key, RepetitionLock
from blocksim.station.conditions import Is
from blocksim.station.duties import levers_of, working_posts
from blocksim.station.pulls import lever_of, lever_positions, step_to
from blocksim.station.steps import Step, Verb
from blocksim.station.track import Points

_RUNNING: tuple[Verb, ...] = ("vacate", "advance")
"""A short train clears each section as soon as it can."""

Steps = tuple[Step, ...]


class Figure(NamedTuple):
    """One numbered thing in the order: a step of an operator, or the run of the train."""

    step: Step | None
    """It is None for the train."""
    changes: frozenset[int]
    """The literals that it makes hold."""


class Order(NamedTuple):
    """How a movement is worked. The figures count on from `setting` into `giving_back`, which begins with the train."""

    setting: tuple[Figure, ...]
    giving_back: tuple[Figure, ...]
    """It is empty if no train could be brought to the signal."""
    replayed: Steps
    """The whole sequence from rest, with all that brings the train to the signal."""


def orders_of_working(machine: Machine, rows: Sequence[ControlRow]) -> dict[ControlRow, Order]:
    """Returns an order for each row for which one is found that the apparatus allows, and that breaks no rule."""
    return _Orders(machine, rows).found


class _Orders:
    def __init__(self, machine: Machine, rows: Sequence[ControlRow]) -> None:
        self._machine, self._advisor = machine, Advisor(machine)
        self._points_levers = {lever_of(points) for points in machine.station.every(Points)}
        self._post_of = working_posts(machine.station) | machine.station.post_of
        self._posts = [post.name for post in machine.station.posts]
        self._engine = Engine(machine)
        self.found: dict[ControlRow, Order] = {}
        settings = {row: steps for row in rows if (steps := self._setting(row)) is not None}
        for row, steps in settings.items():
            if order := self._replayed(row, (), steps):
                self.found[row] = order
        # A train is taken from movement to movement, and each is worked for the first train that comes to its signal.
        waiting = {row: steps for row, steps in settings.items() if row.is_laid}
        journeys = deque(self._arrivals())
        while journeys and waiting:
            before = journeys.popleft()
            for row in self._facing_a_train(before, list(waiting)):
                if order := self._with_train(row, before, waiting[row]):
                    self.found[row] = order
                    del waiting[row]
                    journeys += self._going_on(order.replayed)

    def _play(self, steps: Sequence[Step]) -> bool:
        """Takes the steps from rest, and returns whether all were allowed and broke no rule."""
        self._engine.undo(0)
        return self._take(steps)

    def _take(self, steps: Sequence[Step]) -> bool:
        try:
            return not any(entry.breaches for step in steps for entry in perform(self._engine, step))
        except (Refused, NeverSettles):
            return False

    def _holds(self, atom: Is) -> bool:
        return self._machine.logic.holds(self._machine.literal(atom), self._engine.state)

    def _setting(self, row: ControlRow) -> Steps | None:
        """Returns the steps from rest that clear the signal of a row, and then its distants."""
        if row.signal is NO_SIGNAL:
            return None
        self._play([])
        # Without a route, only its points tell a way from others to the same end.
        throws = [] if row.name else [step for lie in row.facing for step in self._throwing(lie) if self._take([step])]
        steps = self._advisor.clear(self._engine.state, row.signal.name, row.name or row.pieces[-1])
        if steps is None:
            return None
        planned = as_whole_strokes(self._machine, throws + steps)
        own_post = self._post_of.get(row.signal.name)
        for tried in (sorted(planned, key=lambda step: (self._post(step) == own_post, self._rank(step))), planned):
            if self._play(tried) and all(map(self._holds, row.signalled)):
                return (*tried, *pull_distants(self._engine, {row.signal.name}))
        return None

    def _throwing(self, lie: Is) -> list[Step]:
        """Returns the step that lays points so, unless they lie so already."""
        lever, positions = lever_positions(self._machine.station, lie)
        return [] if self._holds(lie) else [step_to(Is(lever, min(positions)))]

    def _post(self, step: Step) -> str | None:
        return self._post_of.get(step.part)

    def _rank(self, step: Step) -> int:
        """Returns the place of a step's post in the file. It reads best if each post does all that it can at once."""
        return self._posts.index(post) if (post := self._post(step)) else -1

    def _arrivals(self) -> Iterator[Steps]:
        """Yields the ways in which a train comes onto the track, and runs up to its first signal."""
        for step in self._machine.steps:
            if step.verb in ("enter", "put") and self._play([step]):
                yield (step, *self._run_on())

    def _run_on(self) -> Steps:
        """Lets the train run until it is stopped or has left, and returns its steps. On a ring it stops in the end."""
        steps: list[Step] = []
        while len(steps) <= len(self._machine.actions):
            possible = (step for step in self._engine.possible() if step.verb in _RUNNING and step not in steps)
            step = min(possible, key=lambda step: _RUNNING.index(step.verb), default=None)
            if step is None or not self._take([step]):
                break
            steps.append(step)
        return tuple(steps)

    def _facing_a_train(self, before: Steps, rows: list[ControlRow]) -> list[ControlRow]:
        """Returns the rows whose signal has the train before it after some steps, or stands at a line end."""
        self._play(before)
        return [row for row in rows if self._is_before(row)]

    def _is_before(self, row: ControlRow) -> bool:
        piece = row.place[0]
        return self._holds(Is(piece, "occupied")) if self._machine.layout.is_piece(piece) else not self._engine.log

    def _with_train(self, row: ControlRow, before: Steps, setting: Steps) -> Order | None:
        """Returns the order with the train's run, and with what is given back after it."""
        self._play(before)
        at_start = set(self._engine.state)
        if not self._take(setting):
            return None
        entering = () if self._machine.layout.is_piece(row.place[0]) else (Step("enter", row.place[0]),)
        run = (*entering, *self._run_on()) if self._take(entering) else ()
        if not entering and Step("advance", row.place[0]) not in run[:2]:
            return None
        halts = tuple(step for step in self._engine.possible() if step.verb == "halt")[:1]
        run += halts if self._take(halts) else ()
        moved = {self._machine.variables[variable].part for variable in at_start ^ self._engine.state}
        restoring = as_whole_strokes(self._machine, self._advisor.restore(self._engine.state) or [])
        behind = self._blocking_behind() if self._take(restoring) else []
        own_steps = [step for step in restoring if self._belongs(step, moved)] + behind
        own_post = self._post_of.get(row.signal.name)
        by_post = sorted(own_steps, key=lambda step: (self._post(step) != own_post, self._rank(step)))
        # The line is blocked as soon as the signal is back.
        at_once = [step for step in by_post if step.part in levers_of(self._machine.station, row.signal)] + behind
        as_taught = list(dict.fromkeys(at_once + by_post)) if behind else by_post
        trials = (as_taught, by_post, own_steps, restoring)
        orders = (self._replayed(row, before, setting, run, tried) for tried in trials)
        return next(filter(None, orders), None)

    def _belongs(self, step: Step, moved: set[str]) -> bool:
        """Tells whether a step gives back what a movement has `moved`. Points stay, as does an earlier Erlaubnis."""
        if step.verb != "block":
            return step.part not in self._points_levers
        fields = self._machine.station.part(step.part, Key).fields
        return not moved.isdisjoint([*fields, f"{step.part}.electric", f"{step.part}.mechanical"])

    def _blocking_behind(self) -> list[Step]:
        """Blocks each Anfangsfeld behind the train (Vorblocken), and returns the steps."""
        station = self._machine.station
        used = {lock.until for lock in station.every(RepetitionLock) if self._holds(Is(lock.name, "locked"))}
        steps = (Step("block", key.name) for key in station.every(Key) if used.intersection(key.fields))
        return [step for step in steps if self._take([step])]

    def _going_on(self, steps: Steps) -> Iterator[Steps]:
        """Yields the steps with all put back to rest, and the same with the train turned round."""
        self._play(steps)
        steps += tuple(self._advisor.restore(self._engine.state) or ())
        if self._play(steps):
            turns = [step for step in self._engine.possible() if step.verb == "turn"]
            yield steps
            yield from ((*steps, turn, *self._run_on()) for turn in turns if self._play([*steps, turn]))

    def _replayed(
        self, row: ControlRow, before: Steps, setting: Steps, run: Steps = (), restoring: Sequence[Step] = ()
    ) -> Order | None:
        """Returns the order with what each of its steps changes, if it replays from rest and signals the row."""
        if not self._play(before):
            return None
        first = [self._figure(step, [step]) for step in setting]
        if not all(map(self._holds, row.signalled)):
            return None
        then = [self._figure(None, run), *(self._figure(step, [step]) for step in restoring)] if run else []
        if None in first or None in then:
            return None
        return Order(tuple(filter(None, first)), tuple(filter(None, then)), (*before, *setting, *run, *restoring))

    def _figure(self, step: Step | None, singles: Sequence[Step]) -> Figure | None:
        before = set(self._engine.state)
        if not self._take(singles):
            return None
        after = self._engine.state
        return Figure(step, frozenset(after - before).union(-variable for variable in before - after))
