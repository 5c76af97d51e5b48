"""Runs a live interlocking by the real clock. Links hand it work from their own threads, and it does all on one."""

import gc
import heapq
import queue
import time
from collections.abc import Callable
from itertools import count
from typing import Protocol

from blocksim.control.journal import Journal
from blocksim.control.live import Answer, LiveInterlocking
from blocksim.control.program import Change, key_of

MAX_WAITING = 10_000
"""So much work may wait. Past that, inputs would have to be dropped, so the link counts as lost."""
_LONGEST_SLEEP = 0.25
"""Ctrl-C is noticed within so many seconds, on any system."""


class Link(Protocol):
    """A connection to a layout, or anything else that follows the outputs. Only the runner's thread calls it."""

    def open(self, runner: "Runner") -> None:
        """Connects, or raises InputError. From then on the link reconnects by itself, and never raises."""

    def send(self, changes: list[Change]) -> None:
        """Passes outputs on, in their order, without waiting. The first call has all of them."""

    def resynchronise(self) -> None:
        """Has every input reported anew, as far as the counterpart allows. The runner has just forgotten them all."""

    def close(self) -> None:
        """Disconnects, once what was sent has gone out. Every signal has been sent stop."""


class Runner:
    """The one thread that works a live interlocking. `call`, `post` and `stop` may be used from any other."""

    def __init__(self, live: LiveInterlocking, journal: Journal | None = None) -> None:
        self.live = live
        self.links: list[Link] = []
        self.journal = journal or Journal()
        self.on_standing: list[Callable[[], object]] = []
        """Each is called whenever the operator has confirmed that all trains stand, at the start or later."""
        self._waiting: queue.Queue[Callable[[], object]] = queue.Queue(MAX_WAITING)
        self._later: list[tuple[float, int, Callable[[], object]]] = []
        self._counter = count()
        self._started = time.monotonic()
        self._is_flooded = False
        self.is_stopped = False

    # From any thread

    def call(self, work: Callable[[], object]) -> None:
        """Has a function called on the runner's thread, in its turn."""
        try:
            self._waiting.put_nowait(work)
        except queue.Full:
            self._is_flooded = True

    def post(self, line: str, reply: Callable[[Answer], object] | None = None) -> None:
        """Has a line carried out in its turn. Its outputs go to all links, and then `reply` gets the answer."""

        def work() -> None:
            answer = self.carry_out(line)
            if reply:
                reply(answer)

        self.call(work)

    def stop(self) -> None:
        self.is_stopped = True
        self.call(lambda: None)

    # From the runner's thread

    def carry_out(self, line: str) -> Answer:
        """Carries out a line now, and sends its outputs to all links."""
        self._keep_time()
        answer = self.live.answer(line)
        self._send(answer.changes)
        self.journal.line(self.live.now, line, answer)
        if key_of(line) == "standing":
            self._tell_standing()
        return answer

    def call_later(self, seconds: float, work: Callable[[], object]) -> None:
        heapq.heappush(self._later, (time.monotonic() + seconds, next(self._counter), work))

    def lose(self, cause: str) -> None:
        """Takes the link to the layout for lost, so that all is as at power-up."""
        self.journal.note(self.live.now, cause)
        self.carry_out("lost")

    def run(self, standing: bool = False) -> None:
        """Opens the links and works until it is stopped. However it ends, every signal is then sent stop."""
        start = self.live.start(standing)
        self.journal.start(standing, start)
        opened: list[Link] = []
        try:
            for link in self.links:
                link.open(self)
                opened.append(link)
                link.send(start.changes)
            gc.freeze()  # A collection that went through the whole program would hold an answer up.
            self._started = time.monotonic()
            if standing:
                self._tell_standing()
            while not self.is_stopped:
                self._take_one_turn()
        finally:
            outputs = self.live.program.outputs
            at_stop = [Change("show", output.part, output.words[-1][0]) for output in outputs if output.verb == "show"]
            for link in opened:
                link.send([change for change in at_stop if change not in self.live.told()])
                link.close()
            self.journal.note(self.live.now, "stopped")
            gc.unfreeze()

    def _tell_standing(self) -> None:
        for listener in self.on_standing:
            listener()

    def _take_one_turn(self) -> None:
        now = time.monotonic()
        due = [self._started + milliseconds / 1000 for milliseconds in self.live.timers().values()]
        due += [time for time, _, _ in self._later[:1]]
        try:
            work = self._waiting.get(timeout=max(0.0, min([_LONGEST_SLEEP, *(time - now for time in due)])))
        except queue.Empty:
            work = None
        if self._is_flooded:
            self._recover_from_flood()
        elif work:
            work()
        self._keep_time()
        while self._later and self._later[0][0] <= time.monotonic():
            heapq.heappop(self._later)[2]()

    def _keep_time(self) -> None:
        changes = self.live.advance(round((time.monotonic() - self._started) * 1000))
        if changes:
            self._send(changes)
            self.journal.timed(self.live.now, changes)

    def _send(self, changes: list[Change]) -> None:
        if changes:
            for link in self.links:
                link.send(changes)

    def _recover_from_flood(self) -> None:
        """Drops all that waits. Some input has been dropped already, so nothing that is known can be trusted."""
        with self._waiting.mutex:
            self._waiting.queue.clear()
            self._is_flooded = False
        self.lose(f"more than {MAX_WAITING:,} messages were waiting, so all inputs count as unknown")
        for link in self.links:
            link.resynchronise()
