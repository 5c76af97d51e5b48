"""Sends commands no faster than a DCC-EX command station takes them."""

import time
from collections import deque
from collections.abc import Callable, Iterable

BUFFER = 63
"""The bytes that an Arduino's serial port holds. What comes on top of them is lost, and that garbles commands."""
PROMPT = "<#>"
"""A harmless question. Most commands get no answer, so the answer to this shows that those before it are done."""


class CommandQueue:
    """Sends as many commands as the buffer holds, then the prompt, and nothing more until that is answered."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._waiting: deque[str | Callable[[], object]] = deque()
        self._when_done: list[Callable[[], object]] = []
        self.under_way = ""
        """What has been sent and not yet answered."""
        self.sent_at = 0.0

    def put(self, entries: Iterable[str | Callable[[], object]]) -> None:
        """Adds commands. A function among them is called once the station has dealt with all that is before it."""
        self._waiting.extend(entries)
        if self._waiting and not self.under_way:
            self._send()

    def answered(self) -> None:
        """Goes on, since the prompt has been answered."""
        while self._when_done:
            self._when_done.pop(0)()
        self.under_way = ""
        self.put(())

    def drop_waiting(self) -> None:
        """Drops the commands that have not been sent, and all functions."""
        self._waiting.clear()
        self._when_done.clear()

    def give_up(self, last_commands: Iterable[str] = ()) -> None:
        """Waits for no answer any more. Of the last commands, those are sent that the buffer has room for."""
        text = ""
        for command in last_commands:
            if len(self.under_way + text + command) <= BUFFER:
                text += command
        if text:
            self._write(text)
        self.drop_waiting()
        self.under_way = ""

    def _send(self) -> None:
        text = ""
        while self._waiting:
            entry = self._waiting[0]
            if callable(entry):
                self._when_done.append(entry)
            elif len(text + entry + PROMPT) <= BUFFER:
                text += entry
            else:
                break
            self._waiting.popleft()
        self.under_way, self.sent_at = text + PROMPT, time.monotonic()
        self._write(self.under_way)
