"""An operator's lines from the terminal, beside a link that works the layout."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from functools import partial

from blocksim.control.connections.sensors import NO_STEPS, Sensors
from blocksim.control.links.lines import Say
from blocksim.control.live import Answer
from blocksim.control.program import Change, key_of
from blocksim.control.runner import Runner


def has_keyboard() -> bool:
    """Tells whether standard input is a terminal. A job in the background must never be stopped for reading that."""
    if not sys.stdin or not sys.stdin.isatty():
        return False
    if os.name == "posix":
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    return True


class Keyboard:
    """Answers each typed line with `ok` or its refusal. The run goes on when the lines end."""

    def __init__(self, sensors: Sensors, lines: Iterator[str], say: Say) -> None:
        self._sensors, self._lines, self._say = sensors, lines, say

    def open(self, runner: Runner) -> None:
        threading.Thread(target=self._read, args=(runner,), daemon=True).start()

    def _read(self, runner: Runner) -> None:
        for line in self._lines:
            runner.call(partial(self._take, line))

    def _take(self, line: str) -> None:
        if refusal := NO_STEPS.get(key_of(line).partition(" ")[0]):
            self._say([f"refused: {refusal}"])
        else:
            self._sensors.operate(line, self._acknowledge)

    def _acknowledge(self, answer: Answer) -> None:
        if not answer.refusal:  # The journal tells of a refusal.
            self._say(["ok"])

    def send(self, changes: list[Change]) -> None:
        pass

    def resynchronise(self) -> None:
        pass

    def close(self) -> None:
        pass
