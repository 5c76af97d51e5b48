"""The time limit of a proof, and word of its progress."""

import ctypes
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from math import inf

from blocksim.base import interrupts
from blocksim.base.messages import gettext

REACHED = gettext("the time limit was reached")
GRACE = 0.2
"""Seconds in which work may notice the limit by itself, before it is broken off."""
BETWEEN_ERRANDS = 0.02
"""Seconds from one call of a clock's errand to the next."""


class TimeUp(BaseException):
    """A limit of time or of work has been reached.

    Like an interrupt it can come at any point. It is no `Exception`, so that no library takes it for its own error.
    """

    def __str__(self) -> str:
        return self.reason

    @property
    def reason(self) -> str:
        """Which limit it is, as a message."""
        return next(filter(None, self.args), REACHED)


class Clock:
    """A limit of time in seconds, an optional limit of work in ticks, and a listener for word of progress."""

    def __init__(self, timeout: float | None = None, progress: Callable[[str], None] | None = None) -> None:
        self._end = None if timeout is None else time.monotonic() + timeout
        self._progress = progress
        self._ticks_left: int | None = None
        self._excuse = ""
        """What TimeUp says when the ticks are used up."""
        self._errand: Callable[[], None] | None = None
        self._errand_is_due = 0.0

    def allow(self, ticks: int, excuse: str) -> None:
        """Limits the work to so many ticks, unless it has a limit. Unlike time, ticks are the same in every run."""
        if self._end is None and self._ticks_left is None:
            self._ticks_left = ticks
            self._excuse = excuse

    def allowance(self, ticks: int, excuse: str) -> "Clock":
        """Returns a clock for a side question. It has the same time limit, and also stops after so many ticks."""
        side = copy(self)
        side._ticks_left = ticks
        side._excuse = excuse
        return side

    def silent(self) -> "Clock":
        """Returns a copy that gives no word of progress."""
        side = copy(self)
        side._progress = None
        side._errand = None
        return side

    @contextmanager
    def now_and_then(self, errand: Callable[[], None]) -> Iterator[None]:
        """Calls a function every so often during the block, whenever work looks at this clock."""
        self._errand = errand
        try:
            yield
        finally:
            self._errand = None

    def watch(self) -> None:
        """Raises TimeUp if the time is up, and KeyboardInterrupt if Ctrl-C has been pressed."""
        interrupts.check()
        if self._end is not None and time.monotonic() >= self._end:
            raise TimeUp(REACHED)
        if self._errand and time.monotonic() >= self._errand_is_due:
            self._errand_is_due = inf  # It may look at the clock itself.
            self._errand()
            self._errand_is_due = time.monotonic() + BETWEEN_ERRANDS

    def tick(self) -> None:
        """Counts one more piece of searching, and raises TimeUp at either limit."""
        self.watch()
        if self._ticks_left is not None:
            self._ticks_left -= 1
            if self._ticks_left < 0:
                raise TimeUp(self._excuse)

    def say(self, news: str) -> None:
        """Looks at the time, and gives word of progress."""
        self.watch()
        if self._progress:
            self._progress(news)

    @contextmanager
    def alarm(self, grace: float = GRACE) -> Iterator[None]:
        """Raises TimeUp in the block once the limit is past, even in code that never looks at the clock."""
        if self._end is None or self._end - time.monotonic() > threading.TIMEOUT_MAX / 2:
            yield
            return
        # A second thread sleeps until the limit, and then raises TimeUp in this one. It does so only while it holds
        # `ringing` and finds the alarm armed, so that none is sent once the block has been left.
        worker = ctypes.c_ulong(threading.get_ident())
        armed = True
        ringing = threading.Lock()
        finished = threading.Lock()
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
    """Does nothing. An exception that another thread has sent arrives, at the latest, when a function is called."""
