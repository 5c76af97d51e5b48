"""From the raw states of sensors and buttons to lines for the interlocking. All of it runs on the runner's thread."""

import time
from collections.abc import Callable
from functools import partial

from blocksim.control.connections.model import ACTIVE_WORD, Button, Connections, Sensor, Wire
from blocksim.control.connections.waiting_lines import Reply, WaitingLines
from blocksim.control.program import key_of
from blocksim.control.runner import Runner

RawState = bool | None
"""Whether a sensor is active as the counterpart tells it, before any inversion. None stands for unknown."""

NO_STEPS = {
    "report": "reports come from the sensors",
    "lever": "levers report by their switches",
    "wait": "time passes by itself",
    "lost": "only the link can tell that it is lost",
}
"""The first words of the lines that an operator cannot give while there are sensors, each with the reason."""

_AT_ONCE = ("occupied", "pressed", "passed", "moving", "unknown")
"""The words that are on the safe side, and so are never debounced."""


class _Reading:
    """What one sensor or button has last said, and what it is about to say."""

    def __init__(self, source: Sensor | Button) -> None:
        self.source = source
        self.said = "unknown"
        self.coming = ""
        self.due = 0.0
        self.has_timer = False


class Sensors:
    """Inverts, combines and debounces the raw states that a link reads. At first all are unknown."""

    def __init__(self, connections: Connections, runner: Runner, clock: Callable[[], float] = time.monotonic) -> None:
        self.connections = connections
        self.states: dict[str, RawState] = {}
        """The raw state of each address that has been heard of."""
        self.watch: Callable[[str, RawState], None] = lambda address, state: None
        """Is told each change of a raw state, before anything comes of it."""
        self._runner = runner
        self._clock = clock
        self._readings = [*map(_Reading, connections.sensors), *map(_Reading, connections.buttons)]
        self._reading_at = {wire.address: reading for reading in self._readings for wire in _wires(reading.source)}
        self._waiting = WaitingLines(runner, self._coming_reports)
        self._entrance = ("", 0.0)
        """The signal whose button has been pressed as the entrance of a way, and until when that counts."""

    def set(self, address: str, state: RawState, is_news: bool = False) -> None:
        """Takes the raw state of an address. One that is not connected is ignored.

        A button that is found pressed, and was not known to be up, does nothing. `is_news` says that the press has
        just happened all the same, as with a message that was not retained.
        """
        reading = self._reading_at.get(address)
        if not reading or self.states.get(address) is state:
            return
        self.states[address] = state
        self.watch(address, state)
        if is_news and isinstance(reading.source, Button) and reading.said == "unknown":
            reading.said = "idle"
        self._look_at(reading)

    def operate(self, line: str, reply: Reply | None = None) -> None:
        """Carries out an operator's line. If only a report that is being debounced stands in its way, it waits."""
        if key_of(line) != "lost":
            self._waiting.operate(line, reply)
            return
        answer = self._runner.carry_out(line)
        states = dict(self.states)
        self.forget()
        for address, state in states.items():
            self.set(address, state)
        if reply:
            reply(answer)

    def lose(self, cause: str) -> None:
        """Takes the link for lost, so that all is as at power-up."""
        self._runner.lose(cause)
        self.forget()

    def forget(self) -> None:
        """Forgets every state, as the runner has. A link calls this when it is asked to resynchronise."""
        self.states.clear()
        self._entrance = ("", 0.0)
        self._waiting.drop_all("the inputs were lost meanwhile")
        for reading in self._readings:
            reading.coming = ""
            if isinstance(reading.source, Button):
                self._say(reading, "unknown")
            reading.said = "unknown"

    # Debouncing

    def _look_at(self, reading: _Reading) -> None:
        word = self._word_of(reading.source)
        if word and word == reading.coming:
            return
        reading.coming = ""
        if not word or word == reading.said:
            return
        if word in _AT_ONCE or not reading.source.debounce:
            self._say(reading, word)
            return
        is_detection = isinstance(reading.source, Sensor) and reading.source.input.kind == "detection"
        if is_detection and reading.said not in _AT_ONCE:
            self._say(reading, "moving")
        reading.coming, reading.due = word, self._clock() + reading.source.debounce
        self._set_timer(reading)

    def _set_timer(self, reading: _Reading) -> None:
        """A reading has one timer at most, however fast it flickers."""
        if not reading.has_timer:
            reading.has_timer = True
            self._runner.call_later(max(0.0, reading.due - self._clock()), partial(self._time_is_out, reading))

    def _time_is_out(self, reading: _Reading) -> None:
        """Says the oldest first, since the order in which track circuits clear tells where a train has gone."""
        reading.has_timer = False
        now = self._clock()
        for each in sorted((each for each in self._readings if each.coming), key=lambda each: each.due):
            if each.due <= now and each.coming:
                word, each.coming = each.coming, ""
                self._say(each, word)
        if reading.coming:
            self._set_timer(reading)
        self._waiting.try_again()

    def _coming_reports(self) -> list[tuple[float, str]]:
        """Returns the reports that are being debounced, each with the time at which it is due."""
        return sorted(
            (reading.due, reading.source.input.line(reading.coming))
            for reading in self._readings
            if reading.coming and isinstance(reading.source, Sensor) and reading.source.input.kind != "treadle"
        )

    def _word_of(self, source: Sensor | Button) -> str:
        """Returns what the wires say now. For a lever in mid-stroke that is nothing."""
        if any(self.states.get(wire.address) is None for wire in _wires(source)):
            return "unknown"
        if isinstance(source, Button):
            return "pressed" if self._is_active(source.wire) else "idle"
        active = [word for word, wire in source.wires.items() if self._is_active(wire)]
        kind = source.input.kind
        if len(active) == 1:
            return active[0]
        if kind == "detection":
            return "moving"
        if kind in ACTIVE_WORD:
            return "empty" if kind == "track" else "idle"
        if active:
            return "unknown"
        return "" if "normal" in source.wires else "normal"

    def _is_active(self, wire: Wire) -> bool:
        return self.states[wire.address] != wire.inverted

    # Lines

    def _say(self, reading: _Reading, word: str) -> None:
        before, reading.said = reading.said, word
        source = reading.source
        if isinstance(source, Button):
            if word == "pressed" and before == "idle":
                self._press(source)
            elif word != "pressed" and before == "pressed" and source.release:
                self.operate(source.release)
        elif source.input.kind != "treadle" or word == "passed":
            self._runner.carry_out(source.input.line(word))

    def _press(self, button: Button) -> None:
        (entrance, until), self._entrance = self._entrance, ("", 0.0)
        if button.press:
            self.operate(button.press)
        elif button.exit and entrance not in ("", button.entrance) and self._clock() <= until:
            self.operate(f"way {entrance} to {button.exit}")
        elif button.entrance:
            self._entrance = (button.entrance, self._clock() + self.connections.way_timeout)
        elif button.exit:
            self._runner.journal.note(self._runner.live.now, f"button {button.name}: press an entrance button first")


def _wires(source: Sensor | Button) -> list[Wire]:
    return [source.wire] if isinstance(source, Button) else list(source.wires.values())
