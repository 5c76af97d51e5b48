"""What is done when someone else works points or a signal, over a link that other programs share."""

import time
from collections.abc import Callable
from functools import partial

from blocksim.control.connections.model import Actuator
from blocksim.control.program import Change, key_of
from blocksim.control.runner import Runner

_PAUSE = 0.25
"""A signal is set right at most once in so many seconds, or a program that insists would fill the link."""
_QUIET = 10.0
"""The same remark is made at most once in so many seconds."""


class Outsiders:
    """Answers for a link, on the runner's thread. `tell` sends an output its word."""

    def __init__(self, runner: Runner, tell: Callable[[Actuator, str], None]) -> None:
        self._runner, self._tell = runner, tell
        self._words: dict[tuple[str, str], str] = {}
        self._remarked: dict[str, float] = {}
        self._pausing: dict[str, bool] = {}
        """For each signal that has just been set right, whether that is needed again."""

    def word_of(self, actuator: Actuator) -> str:
        """Returns what an output was last told, or nothing."""
        return self._words.get((actuator.verb, actuator.part), "")

    def follow(self, change: Change) -> None:
        """Notes an output as it is sent."""
        self._words[change.verb, change.part] = change.word

    def remark(self, text: str) -> None:
        """Tells the operator something that may happen many times a second."""
        now = time.monotonic()
        if now >= self._remarked.get(text, now):
            self._remarked[text] = now + _QUIET
            self._runner.journal.note(self._runner.live.now, text)

    def points_thrown(self, actuator: Actuator) -> None:
        """Has them count as out of position until they are driven again, whatever their detection says."""
        self.remark(f"someone else has thrown {actuator.part}")
        self._runner.carry_out(f"report {actuator.part} disturbed")

    def signal_set(self, actuator: Actuator, is_at_stop: bool) -> None:
        """Puts the signal back if it is clear. Unless it was set to stop, it is then told its aspect again."""
        self.remark(f"someone else has set signal {actuator.part}")
        if not self.put_back(actuator) and not is_at_stop:
            self._set_right(actuator)

    def put_back(self, actuator: Actuator) -> bool:
        """Returns whether a clear signal has been put to stop. An automatic one cannot be."""
        line = f"cancel {actuator.part}"
        if self.word_of(actuator) == actuator.words[0] or key_of(line) not in self._runner.live.program.commands:
            return False
        self._runner.carry_out(line)
        return self.word_of(actuator) == actuator.words[0]

    def _set_right(self, actuator: Actuator) -> None:
        if actuator.part in self._pausing:
            self._pausing[actuator.part] = True
            return
        self._pausing[actuator.part] = False
        self._runner.call_later(_PAUSE, partial(self._end_pause, actuator))
        # Stop comes first even for an automatic signal that is clear, since only stop replaces what is retained.
        for word in dict.fromkeys([actuator.words[0], self.word_of(actuator) or actuator.words[0]]):
            self._tell(actuator, word)

    def _end_pause(self, actuator: Actuator) -> None:
        if self._pausing.pop(actuator.part):
            self._set_right(actuator)
