"""The time limit of a proof, and word of its progress."""

import time
from collections.abc import Callable


class TimeUp(Exception):
    pass


class Clock:
    def __init__(self, timeout: float | None = None, progress: Callable[[str], None] | None = None) -> None:
        self._end = None if timeout is None else time.monotonic() + timeout
        self._progress = progress
        self._ticks_left: int | None = None
        self._excuse = ""

    def allow(self, ticks: int, excuse: str) -> None:
        """Without a time limit, stop after so much more work. Unlike time, that is the same in every run."""
        if self._end is None and self._ticks_left is None:
            self._ticks_left, self._excuse = ticks, excuse

    def watch(self) -> None:
        if self._end is not None and time.monotonic() >= self._end:
            raise TimeUp("the time limit was reached")

    def tick(self) -> None:
        """One more piece of searching has been done."""
        self.watch()
        if self._ticks_left is not None:
            self._ticks_left -= 1
            if self._ticks_left < 0:
                raise TimeUp(self._excuse)

    def say(self, news: str) -> None:
        self.tick()
        if self._progress:
            self._progress(news)
