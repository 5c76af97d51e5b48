"""The time limit of a proof, and word of its progress."""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy

from blocksim.base import interrupts

REACHED = "the time limit was reached"
GRACE = 0.2
"""Seconds in which work may notice the limit by itself, before it is broken off."""


class TimeUp(BaseException):
    """Like an interrupt it can come at any point, so no library may take it for an error of its own."""

    def __str__(self) -> str:
        return super().__str__() or REACHED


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

    def allowance(self, ticks: int, excuse: str) -> "Clock":
        """A clock with the same time limit that also stops after so much work, for a side question."""
        side = copy(self)
        side._ticks_left, side._excuse = ticks, excuse
        return side

    def silent(self) -> "Clock":
        """A copy that gives no word of progress."""
        side = copy(self)
        side._progress = None
        return side

    def watch(self) -> None:
        interrupts.check()
        if self._end is not None and time.monotonic() >= self._end:
            raise TimeUp(REACHED)

    def tick(self) -> None:
        """One more piece of searching has been done."""
        self.watch()
        if self._ticks_left is not None:
            self._ticks_left -= 1
            if self._ticks_left < 0:
                raise TimeUp(self._excuse)

    def say(self, news: str) -> None:
        self.watch()
        if self._progress:
            self._progress(news)

    @contextmanager
    def alarm(self, grace: float = GRACE) -> Iterator[None]:
        """Raises TimeUp in the block once the limit is past, even in code that never looks at the clock."""
        if self._end is None or self._end - time.monotonic() > threading.TIMEOUT_MAX / 2:
            yield
            return
        worker, armed = ctypes.c_ulong(threading.get_ident()), True
        ringing, finished = threading.Lock(), threading.Lock()
        finished.acquire()

        def ring(delay: float) -> None:
            while not finished.acquire(timeout=delay):
                with ringing:
                    if not armed:
                        return
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(TimeUp))
                delay = 2 * GRACE  # An exception inside a finaliser is lost, so it is raised until it arrives.

        def disarm() -> None:
            nonlocal armed
            with ringing:
                armed = False
            _receive()

        try:
            threading.Thread(target=ring, args=[max(0, self._end - time.monotonic()) + grace], daemon=True).start()
            yield
        finally:
            while armed:
                with suppress(TimeUp):
                    disarm()
            finished.release()


def _receive() -> None:
    """An exception that another thread has sent arrives, at the latest, when a function is called."""
