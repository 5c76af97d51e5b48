"""Hands the lines that a tester types to the runner's thread, one at a time."""

import threading
from collections.abc import Callable, Iterator
from functools import partial

from blocksim.control.runner import Runner

_PATIENCE = 10.0
"""The seconds after which a line is given up, since a flood may have dropped it."""


def listen(runner: Runner, lines: Iterator[str], command: Callable[[str], object]) -> None:
    """Has `command` called with each line, and with `quit` at their end. None is read once the runner has stopped."""

    def read() -> None:
        for line in lines:
            done = threading.Event()
            runner.call(partial(command, line))
            runner.call(done.set)
            done.wait(_PATIENCE)
            if runner.is_stopped:
                return
        runner.call(partial(command, "quit"))

    threading.Thread(target=read, daemon=True).start()
