"""An operator's lines that wait for a report which is being debounced.

An operator who sees a train leave asks for the next way at once. The track circuit is clear by then, but does not count
as clear yet, and a refusal would only puzzle.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from blocksim.control.live import Answer
from blocksim.control.program import key_of
from blocksim.control.runner import Runner

Reply = Callable[[Answer], object]

MAX_WAITING = 100
_PUTTING_BACK = ("cancel", "restore")


class _Waiting(NamedTuple):
    line: str
    reply: Reply | None
    until: float
    """When the last report is due that was being debounced as the line came. It waits no longer than that."""


class WaitingLines:
    """Carries out lines in their order. Only one that puts something back overtakes those that wait."""

    def __init__(self, runner: Runner, coming: Callable[[], list[tuple[float, str]]]) -> None:
        """`coming` returns the reports that are being debounced, each with the time at which it is due."""
        self._runner = runner
        self._coming = coming
        self._lines: deque[_Waiting] = deque()

    def operate(self, line: str, reply: Reply | None) -> None:
        waiting = _Waiting(line, reply, max((due for due, _ in self._coming()), default=0.0))
        verb, *names = key_of(line).split() or [""]
        if self._lines and verb in _PUTTING_BACK:
            self._drop(lambda other: key_of(other.line).split()[1:2] == names, f'"{line}" came after it')
            if self._would_succeed(line, []):
                self._carry_out(waiting)
                return
        if len(self._lines) >= MAX_WAITING:
            self._refuse(waiting, f"{MAX_WAITING} lines are waiting already")
            return
        self._lines.append(waiting)
        self.try_again()

    def try_again(self) -> None:
        while self._lines and not self._must_wait(self._lines[0]):
            self._carry_out(self._lines.popleft())

    def drop_all(self, cause: str) -> None:
        self._drop(lambda _: True, cause)

    def _must_wait(self, waiting: _Waiting) -> bool:
        reports = [report for due, report in self._coming() if due <= waiting.until]
        if not reports or self._would_succeed(waiting.line, []):
            return False
        return self._would_succeed(waiting.line, reports)

    def _would_succeed(self, line: str, after: list[str]) -> bool:
        trial = self._runner.live.copy()
        for report in after:
            trial.answer(report)
        return not trial.answer(line).refusal

    def _carry_out(self, waiting: _Waiting) -> None:
        answer = self._runner.carry_out(waiting.line)
        if waiting.reply:
            waiting.reply(answer)

    def _drop(self, is_dropped: Callable[[_Waiting], bool], cause: str) -> None:
        dropped = [waiting for waiting in self._lines if is_dropped(waiting)]
        self._lines = deque(waiting for waiting in self._lines if not is_dropped(waiting))
        for waiting in dropped:
            self._refuse(waiting, cause)

    def _refuse(self, waiting: _Waiting, cause: str) -> None:
        answer = Answer([], cause)
        self._runner.journal.line(self._runner.live.now, waiting.line, answer)
        if waiting.reply:
            waiting.reply(answer)
