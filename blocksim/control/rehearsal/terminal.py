"""The rehearsal by typed lines, with the real clock or with the manual one."""

import threading
from collections.abc import Iterator
from functools import partial

from blocksim.control.journal import Journal
from blocksim.control.links.lines import Say, time_to_wait
from blocksim.control.live import Answer, LiveInterlocking
from blocksim.control.program import Change
from blocksim.control.rehearsal.layout import TICK
from blocksim.control.rehearsal.link import Rehearsal
from blocksim.control.runner import Runner
from blocksim.control.supervision.draft import milliseconds
from blocksim.station.units import BadQuantity, quantity

HELP = """\
For the interlocking: way SIGNAL to SECTION, cancel SIGNAL, reverse LEVER, restore LEVER, standing, release SECTION
For trains: train SECTION towards SIGNAL, train LINE-END, turn TRAIN, halt TRAIN, go TRAIN, lift TRAIN, trains
For a bad day: flicker DETECTOR, stick POINTS, mend POINTS, throw POINTS, disconnect, connect"""
_LONGEST_WAIT = 3_600_000


class Terminal:
    """Answers typed lines, and says what the outputs and the trains do. The locks of levers would only be noise."""

    def __init__(self, rehearsal: Rehearsal, lines: Iterator[str], say: Say, ends_the_run: bool = True) -> None:
        self._rehearsal = rehearsal
        self._lines = lines
        self._say = say
        self._ends_the_run = ends_the_run
        """Whether the run ends when the lines do."""
        rehearsal.listeners.append(lambda news: say([news]))

    def _answer(self, line: str) -> None:
        word, refusal = line.strip().lower(), ""
        if word == "help":
            self._say(HELP.splitlines())
        elif word == "trains":
            self._say([train.whereabouts() for train in self._rehearsal.layout.trains])
        elif time_to_wait(line) is not None:
            refusal = "time passes by itself; wait needs --clock manual"
        else:
            refusal = self._rehearsal.answer(line)
        self._say(Answer([], refusal).lines())

    # As a link, by the real clock

    def open(self, runner: Runner) -> None:
        threading.Thread(target=self._read, args=(runner,), daemon=True).start()

    def _read(self, runner: Runner) -> None:
        """Reads a line only when the last has been answered, so a long file is no flood."""
        answered = threading.Semaphore(0)
        for line in self._lines:
            runner.call(partial(self._answer, line))
            runner.call(answered.release)
            answered.acquire()
        if self._ends_the_run:
            runner.stop()

    def send(self, changes: list[Change]) -> None:
        self._say([str(change) for change in changes if change.verb != "lock"])

    def resynchronise(self) -> None:
        pass

    def close(self) -> None:
        pass

    # By the manual clock

    def run_by_manual_clock(self, live: LiveInterlocking, journal: Journal, standing: bool) -> None:
        """Answers each line. Time passes only by `wait`, for the layout as for the interlocking."""

        def carry_out(line: str) -> Answer:
            answer = live.answer(line)
            self._pass_on(answer.changes)
            journal.line(live.now, line, answer)
            return answer

        self._rehearsal.attach(carry_out)
        start = live.start(standing)
        journal.start(standing, start)
        self._pass_on(start.changes)
        self._rehearsal.report()
        self._say(["ok"])
        for line in self._lines:
            time = time_to_wait(line)
            if time is None:
                self._answer(line)
            else:
                self._say(Answer([], self._wait(live, journal, time)).lines())

    def _wait(self, live: LiveInterlocking, journal: Journal, time: str) -> str:
        """Lets a time pass, and returns why not if it cannot."""
        try:
            length = milliseconds(quantity("duration", time))
        except BadQuantity as error:
            return f"{error.cause}; {error.hint}"
        if length > _LONGEST_WAIT:
            return "a rehearsal waits for an hour at most"
        until = live.now + length
        while live.now < until:
            next_tick = self._rehearsal.layout.now + TICK
            if changes := live.advance(min(next_tick, until)):
                self._pass_on(changes)
                journal.timed(live.now, changes)
            if live.now == next_tick:
                self._rehearsal.tick()
        return ""

    def _pass_on(self, changes: list[Change]) -> None:
        self.send(changes)
        self._rehearsal.send(changes)
