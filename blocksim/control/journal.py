"""The log of a run. It is itself input for `run --lines --clock manual`, which then gives the same outputs again."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import TextIO

from blocksim.base.diagnostics import printable
from blocksim.control.live import Answer
from blocksim.control.program import MAX_LINE, Change

_LONGEST_WAIT = 3_600_000
"""A longer time is written as several lines, since `wait` has a limit."""


class Journal:
    """Writes lines as they came in, the time between them as `wait`, and all else as comments.

    `tell` is given what an operator should see at once: alarms, refusals, and news of the link.
    """

    def __init__(self, file: TextIO | None = None, tell: Callable[[str], None] | None = None) -> None:
        self._file = file
        self._tell = tell or (lambda _: None)
        self._began = datetime.now().astimezone()
        self._written_until = 0

    def start(self, standing: bool, answer: Answer) -> None:
        self._write(
            f"# started {self._began.isoformat(timespec='seconds')}", "lost", *(["standing"] if standing else [])
        )
        self._outputs(0, [change for change in answer.changes if (change.verb, change.word) != ("alarm", "off")])

    def line(self, now: int, line: str, answer: Answer) -> None:
        """Notes a line that came in. One that was refused becomes a comment, since it may be garbage."""
        self._wait_until(now)
        if answer.refusal:
            self.note(now, f"{line[:MAX_LINE]}: refused: {answer.refusal}")
        else:
            self._write(" ".join(line.split()))
        self._outputs(now, answer.changes)

    def timed(self, now: int, changes: list[Change]) -> None:
        """Notes outputs that a timer has changed."""
        self._wait_until(now)
        self._outputs(now, changes)

    def note(self, now: int, text: str) -> None:
        self._comment(now, text)
        self._tell(printable(" ".join(text.split())))

    def _outputs(self, now: int, changes: list[Change]) -> None:
        for change in changes:
            if change.verb == "alarm":
                self.note(now, str(change))
            else:
                self._comment(now, str(change))

    def _comment(self, now: int, text: str) -> None:
        time = self._began + timedelta(milliseconds=now)
        self._write(f"# {time.time().isoformat('milliseconds')} {printable(' '.join(text.split()))}")

    def _wait_until(self, now: int) -> None:
        while self._written_until < now:
            step = min(now - self._written_until, _LONGEST_WAIT)
            self._write(f"wait {step // 1000}.{step % 1000:03} s")
            self._written_until += step

    def _write(self, *lines: str) -> None:
        """A log that cannot be written is given up, since the interlocking must go on."""
        if self._file:
            try:
                self._file.write("".join(f"{line}\n" for line in lines))
                self._file.flush()
            except OSError as error:
                self._file = None
                self._tell(f"the log cannot be written any more: {error.strerror}")
