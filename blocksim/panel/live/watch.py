"""The panel's link to the runner. The runner's thread only copies what it knows, and all else is done on others."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from copy import copy, deepcopy
from datetime import datetime
from typing import NamedTuple, TypeVar

from blocksim.base.diagnostics import printable
from blocksim.base.messages import changed, gettext
from blocksim.control.connections.sensors import Sensors
from blocksim.control.journal import Journal
from blocksim.control.live import Answer
from blocksim.control.program import MAX_LINE, Change, Program, key_of
from blocksim.control.rehearsal.link import Rehearsal
from blocksim.control.runner import Runner
from blocksim.station.track import Boundary

_MOST_ENTRIES = 200
_PATIENCE = 3.0
"""The seconds for which the panel waits for the runner. What has not been begun by then is never done."""
_LONGEST_DEBOUNCE = 60.0
"""A line that has been begun may wait so many seconds for a report that is being debounced."""

T = TypeVar("T")


class NoAnswer(Exception):
    """The runner is not running, or is too busy."""


class TrainSeen(NamedTuple):
    """A train of the rehearsal."""

    number: int
    head: Boundary
    status: str
    is_halted: bool


class Snapshot(NamedTuple):
    """All that the panel shows, at one moment."""

    now: int
    state: frozenset[int]
    timers: dict[str, int]
    told: dict[tuple[str, str], str]
    """The last word of each output, by its verb and part."""
    heard: dict[tuple[str, str], str]
    """The last word of each input, by its kind and part. One that is unknown has none."""
    register: tuple[tuple[str, str], ...]
    """The latest news, each with its time of day."""
    trains: tuple[TrainSeen, ...] = ()
    harms: tuple[str, ...] = ()
    stuck: frozenset[str] = frozenset()
    is_connected: bool = True


class Watch:
    """A link that follows all that goes in and out, and hands the panel's lines to the runner."""

    def __init__(self, program: Program, rehearsal: Rehearsal | None = None, sensors: Sensors | None = None) -> None:
        self.program = program
        self.machine = copy(program.machine)
        """The machine for the server's threads. It has a logic of its own, since that keeps what it has worked out."""
        self.machine.logic = deepcopy(program.machine.logic)
        self.rehearsal = rehearsal
        self._sensors = sensors
        self._runner: Runner | None = None
        self._told: dict[tuple[str, str], str] = {}
        self._heard: dict[tuple[str, str], str] = {}
        self._register: deque[tuple[str, str]] = deque(maxlen=_MOST_ENTRIES)
        self._inputs: dict[str, list[tuple[tuple[str, str], str]]] = {}
        """For the key of a line, the inputs of which it tells, each with its word."""
        for sensor in program.inputs:
            for word in (*sensor.words, "unknown"):
                self._inputs.setdefault(key_of(sensor.line(word)), []).append(((sensor.kind, sensor.part), word))
            if sensor.of_points:
                both = key_of(f"report {sensor.part} unknown")
                self._inputs.setdefault(both, []).append(((sensor.kind, sensor.part), "unknown"))
        if rehearsal:
            rehearsal.listeners.append(self.enter)

    # On the runner's thread

    def open(self, runner: Runner) -> None:
        runner.journal = _Overheard(runner.journal, self)
        self._runner = runner

    def send(self, changes: list[Change]) -> None:
        for change in changes:
            is_first = (change.verb, change.part) not in self._told
            self._told[change.verb, change.part] = change.word
            if change.verb in ("drive", "alarm") or (change.verb == "show" and not is_first):
                self.enter(str(change))

    def resynchronise(self) -> None:
        pass

    def close(self) -> None:
        self._runner = None

    def hear(self, line: str, answer: Answer) -> None:
        """Notes a line that came in. The interlocking itself cannot tell an unknown input from an occupied one."""
        key = key_of(line)
        if answer.refusal:
            self.enter(gettext("{line}: refused: {cause}", line=line[:MAX_LINE], cause=answer.refusal))
        elif key in self._inputs:
            for sensor, word in self._inputs[key]:
                if word == "unknown":
                    self._heard.pop(sensor, None)
                else:
                    self._heard[sensor] = word
        elif self.program.commands[key].kind != "unused":
            if key == "lost":
                self._heard.clear()
            # The outputs of a line have been sent already, but belong after it.
            caused = {str(change) for change in answer.changes}
            later = []
            while self._register and self._register[-1][1] in caused:
                caused.remove(self._register[-1][1])
                later.append(self._register.pop())
            self.enter(line)
            self._register.extend(reversed(later))

    def enter(self, news: str) -> None:
        self._register.append((datetime.now().astimezone().strftime("%H:%M:%S"), changed(news, printable)))

    def _copy(self, runner: Runner) -> Snapshot:
        live = runner.live
        snapshot = Snapshot(
            live.now, frozenset(live.state), live.timers(), dict(self._told), dict(self._heard), tuple(self._register)
        )
        if not self.rehearsal:
            return snapshot
        layout = self.rehearsal.layout
        return snapshot._replace(
            trains=tuple(
                TrainSeen(train.number, train.head.entry, train.status, train.is_halted and not train.is_wrecked)
                for train in layout.trains
            ),
            harms=tuple(self.rehearsal.harms[-1:]) if any(train.is_wrecked for train in layout.trains) else (),
            stuck=frozenset(layout.stuck),
            is_connected=self.rehearsal.is_connected,
        )

    # On the server's threads

    def snapshot(self) -> Snapshot:
        future: Future[Snapshot] = Future()
        return self._ask(future, lambda runner: future.set_result(self._copy(runner)))

    def carry_out(self, line: str) -> str:
        """Has an operator's line carried out, and returns why it was refused, if it was. No input can be feigned."""
        command = self.program.commands.get(key_of(line))
        if command and (command.kind not in ("step", "way", "supervision") or command.line == "lost"):
            return gettext("only the layout can report that")
        future: Future[str] = Future()

        def work(runner: Runner) -> None:
            if self.rehearsal:
                future.set_result(self.rehearsal.answer(line))
            elif self._sensors:
                self._sensors.operate(line, lambda answer: future.set_result(answer.refusal))
            else:
                future.set_result(runner.carry_out(line).refusal)

        return self._ask(future, work)

    def _ask(self, future: Future[T], work: Callable[[Runner], None]) -> T:
        """Has the runner do work that fulfils the future, and waits for that."""
        runner = self._runner
        if not runner:
            raise NoAnswer

        def unless_cancelled() -> None:
            if future.set_running_or_notify_cancel():
                work(runner)

        runner.call(lambda: runner.call_later(0, unless_cancelled))  # By then its clock has been brought up to date.
        try:
            return future.result(_PATIENCE)
        except TimeoutError:
            if future.cancel():
                raise NoAnswer from None
        try:
            return future.result(_LONGEST_DEBOUNCE)
        except TimeoutError:
            raise NoAnswer from None


class _Overheard(Journal):
    """The run's journal, with the panel listening in."""

    def __init__(self, journal: Journal, watch: Watch) -> None:
        super().__init__()
        self._journal = journal
        self._watch = watch

    def line(self, now: int, line: str, answer: Answer) -> None:
        self._journal.line(now, line, answer)
        self._watch.hear(line, answer)

    def timed(self, now: int, changes: list[Change]) -> None:
        self._journal.timed(now, changes)

    def note(self, now: int, text: str) -> None:
        self._journal.note(now, text)
        self._watch.enter(text)
