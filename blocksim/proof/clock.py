"""The time limit of a proof, and word of its progress."""

import time
from collections.abc import Callable


class TimeUp(Exception):
    pass


class Clock:
    def __init__(self, timeout: float | None = None, progress: Callable[[str], None] | None = None) -> None:
        self._end = None if timeout is None else time.monotonic() + timeout
        self._progress = progress

    def tick(self) -> None:
        if self._end is not None and time.monotonic() >= self._end:
            raise TimeUp

    def say(self, news: str) -> None:
        self.tick()
        if self._progress:
            self._progress(news)
