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
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from blocksim.base.time_limit import Clock, TimeUp

Item = TypeVar("Item")
Result = TypeVar("Result")
if TYPE_CHECKING:
    _Pipe = Connection[Any, Any]

_PR_SET_PDEATHSIG = 1
"""The request to Linux's `prctl` that ends a process when its parent dies."""
_all_busy = False
"""Whether workers have all cores already, so that no more should be forked."""


def count() -> int:
    """Returns how many workers to use: one where forking is not safe, and inside a worker, be it ours or a user's."""
    if not hasattr(os, "sched_getaffinity") or _all_busy or multiprocessing.parent_process() or not _is_alone():
        return 1
    return len(os.sched_getaffinity(0))


def _is_alone() -> bool:
    """Tells whether this is the main thread, and no other is at work in blocksim.

    Another may hold a lock, which in a forked worker nobody would release.
    """
    if threading.current_thread() is not threading.main_thread():
        return False
    others = (top for thread, top in sys._current_frames().items() if thread != threading.get_ident())
    modules = {str(frame.f_globals.get("__name__")) for top in others for frame, _ in traceback.walk_stack(top)}
    return not any(name.startswith("blocksim.") for name in modules - {Clock.__module__})


def each(work: Callable[[Item], Result], items: Sequence[Item], worth_it: bool = True) -> Iterator[Result]:
    """Yields the result of the work for each item, in order. Workers are forked only if that is `worth_it`."""
    global _all_busy
    workers = min(count(), len(items)) if worth_it else 1
    if workers < 2:
        yield from map(work, items)
        return
    pool = _WorkerPool(work, items)
    try:
        _all_busy = True
        pool.start(workers)
        yield from map(pool.result, range(len(items)))
    finally:
        _all_busy = False
        pool.close()


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Begins work on a spare core, and gives a function that waits for its result.

    With no core to spare, that function does the work.
    """
    if count() < 2:
        yield work
        return
    pool = _WorkerPool(lambda _: work(), [None])
    try:
        pool.start(1, niceness=5)
        yield lambda: pool.result(0)
    finally:
        pool.close()


class Background(Generic[Result]):
    """Work on a spare core that nobody waits for. Only the process that began it can ask about it or end it."""

    def __init__(self, pool: "_WorkerPool[None, Result]") -> None:
        self._pool = pool
        self._parent = os.getpid()

    def result(self) -> Result | None:
        """Returns the result if it is there."""
        return self._pool.result_so_far(0) if os.getpid() == self._parent else None

    def end(self) -> None:
        if os.getpid() == self._parent:
            self._pool.close()


@contextmanager
def in_background(work: Callable[[], Result]) -> Iterator[Background[Result]]:
    """Begins work on a spare core, and ends it with the block. With no core to spare, it is never done."""
    pool: _WorkerPool[None, Result] = _WorkerPool(lambda _: work(), [None])
    try:
        if count() > 1:
            pool.start(1, niceness=5)
        yield Background(pool)
    finally:
        pool.close()


class _WorkerPool(Generic[Item, Result]):
    """Forked workers that share out a list of items.

    One token goes round between them, with the number of the next item. Each has a pipe to the parent, on which it
    sends its results, and None when it ends.
    """

    def __init__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self._work = work
        self._items = items
        self._workers: list[int] = []
        self._pipes: list[_Pipe] = []
        self._done: dict[int, Result | TimeUp] = {}

    def start(self, workers: int, niceness: int = 0) -> None:
        """Forks so many workers, or as many as the system allows. It returns only in the parent."""
        parent = os.getpid()
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
        try:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # Workers leave Ctrl-C to the parent.
            take, give = multiprocessing.Pipe(duplex=False)
            with take, give, warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # The progress spinner's thread is not touched.
                give.send(0)
                for _ in range(workers):
                    pipe, far_end = multiprocessing.Pipe(duplex=False)
                    self._pipes.append(pipe)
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

    def _serve(self, parent: int, niceness: int, take: "_Pipe", give: "_Pipe", pipe: "_Pipe") -> None:
        """Works in a forked worker until no item is left. The token is passed by `take` and `give`."""
        global _all_busy
        _all_busy = True
        for unused in self._pipes:
            unused.close()
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        os.nice(niceness)
        while os.getppid() == parent:
            index = take.recv()
            give.send(index + 1)
            if index >= len(self._items):
                pipe.send(None)
                return
            try:
                pipe.send((index, self._work(self._items[index])))
            except TimeUp as limit:
                pipe.send((index, limit))

    def result(self, index: int) -> Result:
        """Waits for the result of one item. If no worker is left to give it, the parent works it out."""
        while index not in self._done and self._pipes:
            self._listen()
        found = self._done.pop(index) if index in self._done else self._work(self._items[index])
        if isinstance(found, TimeUp):
            raise found
        return found

    def result_so_far(self, index: int) -> Result | None:
        """Returns the result of one item if a worker has sent it by now."""
        if index not in self._done and self._pipes:
            self._listen(seconds=0)
        found = self._done.get(index)
        return None if isinstance(found, TimeUp) else found

    def _listen(self, seconds: float = 0.1) -> None:
        """Takes in what workers have sent. It waits briefly, as a waiting thread cannot be told that time is up."""
        ready = wait(self._pipes, seconds)
        for pipe in [pipe for pipe in self._pipes if pipe in ready]:
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                self.close()  # A worker was lost, and perhaps the token with it.
                return
            if message:
                index, found = message
                self._done[index] = found
            else:
                self._pipes.remove(pipe)
                pipe.close()

    def close(self) -> None:
        """Ends the workers, whatever they are doing."""
        workers, self._workers = self._workers, []
        for worker in workers:
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)
        for worker in workers:
            with suppress(ChildProcessError):
                os.waitpid(worker, 0)
        while self._pipes:
            self._pipes.pop().close()
