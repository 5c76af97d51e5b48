"""Work on all cores. Workers are forked, so that they share the machine without copying it.

They are no `multiprocessing.Pool`, which waits for ever for a worker that was killed, and can hang if it is
interrupted while it starts or ends. Whatever goes wrong in a worker, the parent does the rest of the work itself.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from blocksim.base.time_limit import Clock, TimeUp

Item = TypeVar("Item")
Result = TypeVar("Result")

_PR_SET_PDEATHSIG = 1
_all_busy = False


def count() -> int:
    """How many workers to use: one where forking is not safe, and inside a worker, be it ours or a user's."""
    if not hasattr(os, "sched_getaffinity") or _all_busy or multiprocessing.parent_process() or not _is_alone():
        return 1
    return len(os.sched_getaffinity(0))


def _is_alone() -> bool:
    """Another thread that is at work in blocksim may hold a lock, which in a forked worker nobody would release."""
    if threading.current_thread() is not threading.main_thread():
        return False
    others = (top for thread, top in sys._current_frames().items() if thread != threading.get_ident())
    modules = {str(frame.f_globals.get("__name__")) for top in others for frame, _ in traceback.walk_stack(top)}
    return not any(name.startswith("blocksim.") for name in modules - {Clock.__module__})


def each(work: Callable[[Item], Result], items: Sequence[Item], worth_it: bool = True) -> Iterator[Result]:
    """The result for each item, in order."""
    global _all_busy
    workers = min(count(), len(items)) if worth_it else 1
    if workers < 2:
        yield from map(work, items)
        return
    gang = _Gang(work, items)
    try:
        _all_busy = True
        gang.start(workers)
        yield from map(gang.result, range(len(items)))
    finally:
        _all_busy = False
        gang.dismiss()


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Begins work on a spare core, and gives what waits for its result. With no core to spare, that does the work."""
    if count() < 2:
        yield work
        return
    gang = _Gang(lambda _: work(), [None])
    try:
        gang.start(1, niceness=5)
        yield lambda: gang.result(0)
    finally:
        gang.dismiss()


class _Gang(Generic[Item, Result]):
    """One token goes round, with the number of the next item. A worker sends each result, and None when it ends."""

    def __init__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self._work, self._items = work, items
        self._workers: list[int] = []
        self._lines: list[Connection[Any, Any]] = []
        self._done: dict[int, Result | TimeUp] = {}

    def start(self, workers: int, niceness: int = 0) -> None:
        parent, blocked = os.getpid(), signal.pthread_sigmask(signal.SIG_BLOCK, [])
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # Workers leave Ctrl-C to the parent.
            take, give = multiprocessing.Pipe(duplex=False)
            with take, give, warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # The progress spinner's thread is not touched.
                give.send(0)
                for _ in range(workers):
                    line, far_end = multiprocessing.Pipe(duplex=False)
                    self._lines.append(line)
                    with far_end:
                        self._workers.append(os.fork())
                        if os.getpid() != parent:
                            self._serve(parent, niceness, take, give, far_end)
                            return
        except OSError:
            pass  # No more processes are to be had.
        finally:
            if os.getpid() != parent:
                os._exit(0)
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def _serve(self, parent: int, niceness: int, *ends: "Connection[Any, Any]") -> None:
        global _all_busy
        _all_busy, (take, give, line) = True, ends
        for unused in self._lines:
            unused.close()
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        os.nice(niceness)
        while os.getppid() == parent:
            give.send((index := take.recv()) + 1)
            if index >= len(self._items):
                return line.send(None)
            try:
                line.send((index, self._work(self._items[index])))
            except TimeUp as limit:
                line.send((index, limit))
        return None

    def result(self, index: int) -> Result:
        while index not in self._done and self._lines:
            self._listen()
        found = self._done.pop(index) if index in self._done else self._work(self._items[index])
        if isinstance(found, TimeUp):
            raise found
        return found

    def _listen(self) -> None:
        """Waits in short spells, since a thread that waits cannot be told that the time is up."""
        ready = wait(self._lines, 0.1)
        for line in [line for line in self._lines if line in ready]:
            try:
                message = line.recv()
            except (EOFError, OSError):
                return self.dismiss()
            if message:
                self._done[message[0]] = message[1]
            else:
                self._lines.remove(line)
                line.close()
        return None

    def dismiss(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)
        for worker in workers:
            with suppress(ChildProcessError):
                os.waitpid(worker, 0)
        while self._lines:
            self._lines.pop().close()
