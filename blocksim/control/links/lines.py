"""The interlocking in plain lines, on standard input and output."""

import codecs
import io
import os
import sys
import threading
from collections.abc import Callable, Iterator

from blocksim.control.journal import Journal
from blocksim.control.live import Answer, LiveInterlocking
from blocksim.control.program import MAX_LINE, Change
from blocksim.control.runner import Runner

Say = Callable[[list[str]], None]
"""Writes some lines, and flushes them."""


class LineReader:
    """Cuts bytes into lines, and leaves out blank ones and comments.

    Of a line that is too long only so much is kept, that it is seen to be.
    """

    def __init__(self) -> None:
        self._rest = b""
        self._is_first = True

    def read(self, data: bytes) -> Iterator[str]:
        """Yields the lines that these bytes complete."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[: MAX_LINE + len(codecs.BOM_UTF8) + 1]
        for line in lines:
            bare = line.removeprefix(codecs.BOM_UTF8) if self._is_first else line
            self._is_first = False
            text = bare[: MAX_LINE + 1].decode(errors="replace")
            if text.strip(" \t") and not text.lstrip(" \t").startswith("#"):
                yield text


def read_lines(read: Callable[[], bytes]) -> Iterator[str]:
    """Yields the lines that `read` gives piece by piece, until it gives nothing."""
    reader = LineReader()
    while data := read():
        yield from reader.read(data)
    yield from reader.read(b"\n")


def standard_input() -> bytes:
    """Reads past Python's buffer, whose lock a thread must not hold when the program ends."""
    try:
        return os.read(sys.stdin.fileno(), 65536)
    except io.UnsupportedOperation:  # A program that calls the command has put a stream of its own there.
        return sys.stdin.buffer.read(65536)
    except (OSError, AttributeError):  # It is closed.
        return b""


def time_to_wait(line: str) -> str | None:
    """Returns what follows `wait` in a line that begins so."""
    verb, *rest = line.split() or [""]
    return " ".join(rest) if verb.lower() == "wait" and len(line.encode(errors="replace")) <= MAX_LINE else None


def run_by_manual_clock(
    live: LiveInterlocking, lines: Iterator[str], say: Say, journal: Journal, standing: bool
) -> None:
    """Answers each line. Time passes only by `wait`."""
    start = live.start(standing)
    journal.start(standing, start)
    say(start.lines())
    for line in lines:
        time = time_to_wait(line)
        if time is None:
            answer = live.answer(line)
            journal.line(live.now, line, answer)
        else:
            answer = live.wait(time)
            journal.timed(live.now, answer.changes)
        say(answer.lines())


class LinesLink:
    """Answers lines by the real clock, and tells at once what a timer changes. The run ends with the lines."""

    def __init__(self, lines: Iterator[str], say: Say) -> None:
        self._lines = lines
        self._say = say
        self._has_started = False
        self._has_ended = False

    def open(self, runner: Runner) -> None:
        threading.Thread(target=self._read, args=(runner,), daemon=True).start()

    def _read(self, runner: Runner) -> None:
        """Reads a line only when the last has been answered, so a long file is no flood."""
        answered = threading.Semaphore(0)

        def reply(answer: Answer) -> None:
            self._say(answer.lines()[-1:])
            answered.release()

        for line in self._lines:
            if time_to_wait(line) is None:
                runner.post(line, reply)
            else:
                runner.call(lambda: reply(Answer([], "time passes by itself; wait needs --clock manual")))
            answered.acquire()
        runner.call(lambda: self._end(runner))

    def _end(self, runner: Runner) -> None:
        self._has_ended = True
        runner.stop()

    def send(self, changes: list[Change]) -> None:
        if not self._has_ended:
            self._say([*map(str, changes), *([] if self._has_started else ["ok"])])
        self._has_started = True

    def resynchronise(self) -> None:
        self._say(["alarm inputs unknown"])

    def close(self) -> None:
        pass
