"""The interlocking in plain lines on a serial port, for a board of the user's own that does the wiring."""

import time

from blocksim.control.links.lines import LineReader, time_to_wait
from blocksim.control.links.serial_ports import BAUD, Channel, SerialPort, forget_what_was_driven
from blocksim.control.program import Change
from blocksim.control.runner import Runner

_OWN_WORDS = ("ok", "refused:", "show", "drive", "lock", "indicate", "alarm")
"""The lines that blocksim sends begin so. To refuse their echo would go on for ever."""
_ASK_FOR_REPORTS = "alarm inputs unknown"


class SerialLinesLink:
    """Answers a board's lines. `heartbeat` is the longest that the board may be silent, in seconds."""

    def __init__(self, port: str, baud: int = BAUD, heartbeat: float | None = None) -> None:
        self._channel = Channel(port, lambda: SerialPort(port, baud))
        self._heartbeat = heartbeat
        self._reader = LineReader()
        self._is_up = False
        self._has_been_up = False
        self._has_spoken = False
        self._heard_at = 0.0

    # What the runner asks

    def open(self, runner: Runner) -> None:
        self._runner = runner
        self._channel.open(runner, self)

    def send(self, changes: list[Change]) -> None:
        if self._is_up:
            self._say(*map(str, changes))

    def resynchronise(self) -> None:
        self._channel.resume()
        if self._is_up:
            self._tell_all()

    def close(self) -> None:
        self._channel.close()

    # What the channel tells

    def opened(self) -> None:
        self._reader = LineReader()
        if not self._has_been_up and self._heartbeat:
            self._runner.call_later(self._heartbeat, self._listen_for_silence)
        self._come_up()

    def received(self, data: bytes) -> None:
        for line in self._reader.read(data):
            if line.split()[:1] not in ([word] for word in _OWN_WORDS):
                self._answer(line)

    def flooded(self) -> None:
        self._reader = LineReader()
        self._lose("sends more than can be dealt with")

    def gone(self, cause: str) -> None:
        self._lose(f"has gone away: {cause}")

    # The conversation

    def _answer(self, line: str) -> None:
        word = line.strip().lower()
        if word == "hello":
            if self._is_up and self._has_spoken:
                self._lose("has restarted")
            self._come_up()
            return
        if not self._is_up:
            self._come_up()
        self._has_spoken = True
        self._heard_at = time.monotonic()
        if word == "ping":
            self._say("ok")
        elif time_to_wait(line) is not None:
            self._say("refused: time passes by itself")
        else:
            self._say(*self._runner.carry_out(line).lines()[-1:])

    def _come_up(self) -> None:
        """The wait for trains begins anew, since the board's signals may have stayed clear until now."""
        was_up, self._is_up = self._is_up, False
        if was_up:
            forget_what_was_driven(self._runner)
        elif self._has_been_up:
            self._note("is back")
            self._runner.carry_out("lost")
        self._is_up = self._has_been_up = True
        self._has_spoken = False
        self._heard_at = time.monotonic()
        self._tell_all()

    def _tell_all(self) -> None:
        self._say(*map(str, self._runner.live.told()), _ASK_FOR_REPORTS, "ok")

    def _lose(self, what: str) -> None:
        """The signals are still sent stop, in case the board can hear."""
        if self._is_up:
            self._runner.lose(f"the board on {self._channel.name} {what}")
            self._is_up = False

    def _listen_for_silence(self) -> None:
        assert self._heartbeat
        left = self._heard_at + self._heartbeat - time.monotonic()
        if left <= 0:
            self._lose(f"has been silent for {self._heartbeat:g} s")
        self._runner.call_later(left if left > 0 else self._heartbeat, self._listen_for_silence)

    def _note(self, what: str) -> None:
        self._runner.journal.note(self._runner.live.now, f"the board on {self._channel.name} {what}")

    def _say(self, *lines: str) -> None:
        if lines:
            self._channel.write("".join(f"{line}\n" for line in lines))
