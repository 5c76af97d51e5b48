"""The link to the simulated layout. It passes outputs on, and reports each input that changes."""

from collections.abc import Callable

from blocksim.base.messages import gettext
from blocksim.control.equipment import Equipment
from blocksim.control.live import Answer
from blocksim.control.program import MAX_LINE, Change, Input, Program
from blocksim.control.rehearsal.hands import Hands, Impossible
from blocksim.control.rehearsal.layout import TICK, SimulatedLayout
from blocksim.control.runner import Runner
from blocksim.station.spelling import canonical

FLICKER = 500
"""The milliseconds for which a detector that flickers shows what is not so."""
HARM = "HARM: "
"""What the news that a train has come to harm begins with, in English."""


def news_of_harm(story: str) -> str:
    return gettext("HARM: {story}", story=story)


class Rehearsal:
    """A link with a simulated layout at its far end."""

    def __init__(self, program: Program, equipment: Equipment) -> None:
        self.layout = SimulatedLayout(program.machine.station, equipment, self._tell, self._warn)
        self.hands = Hands(self.layout)
        self.listeners: list[Callable[[str], None]] = []
        """Each is told the news of the layout."""
        self.harms: list[str] = []
        self.is_connected = True
        needed = [sensor for sensor in program.inputs if sensor.is_needed]
        self._sensors = [sensor for sensor in needed if sensor.kind in ("track", "contact", "detection")]
        self._treadles = {sensor.part for sensor in needed if sensor.kind == "treadle"}
        self._reported: dict[Input, str] = {}
        self._flickering: dict[Input, int] = {}
        """For a detector, the time until which it is wrong."""
        self._shown: dict[str, Change] = {}
        """The last aspect of each signal, which is sent again when the link is back."""
        self._carry_out: Callable[[str], Answer]
        self._verbs = self.hands.verbs | {
            "flicker": self._flicker,
            "disconnect": self._disconnect,
            "connect": self._connect,
        }

    # As a link

    def open(self, runner: Runner) -> None:
        def keep_ticking() -> None:
            runner.call_later(TICK / 1000, keep_ticking)
            self.tick()

        self.attach(runner.carry_out)
        runner.call(self.report)
        runner.call_later(TICK / 1000, keep_ticking)

    def send(self, changes: list[Change]) -> None:
        for change in changes:
            if self.is_connected:
                self.layout.obey(change)
            if change.verb == "show":
                self._shown[change.part] = change

    def resynchronise(self) -> None:
        self._reported.clear()

    def close(self) -> None:
        pass

    # The layout at work

    def attach(self, carry_out: Callable[[str], Answer]) -> None:
        """Names the function that hands a line to the interlocking, and its outputs to `send`."""
        self._carry_out = carry_out

    def tick(self) -> None:
        """Lets a moment pass. Each move is reported before the next is made."""
        self.layout.let_time_pass()
        self.report()
        for train in list(self.layout.trains):
            legs = list(train.legs)
            self.layout.move(train)
            if train.legs != legs:
                self.report()

    def report(self) -> None:
        """Reports each input that has changed. The rail contact at a signal comes before the track beyond it."""
        passed, self.layout.passed = self.layout.passed, []
        if not self.is_connected:
            return
        for signal in passed:
            if signal in self._treadles:
                self._carry_out(f"report {signal} passed")
        for sensor in self._sensors:
            word = self.layout.reading(sensor)
            if self._flickering.get(sensor, 0) > self.layout.now:
                word = next(other for other in reversed(sensor.words) if other != word)
            if self._reported.get(sensor) != word:
                self._reported[sensor] = word
                self._carry_out(sensor.line(word))

    def _tell(self, news: str) -> None:
        for listener in self.listeners:
            listener(news)

    def _warn(self, story: str) -> None:
        self.harms.append(story)
        self._tell(news_of_harm(story))

    # The user's lines

    def understands(self, line: str) -> bool:
        """Tells whether a line is meant for the layout, and not for the interlocking."""
        verb, *_ = line.lower().split() or [""]
        return verb in self._verbs and len(line.encode(errors="replace")) <= MAX_LINE

    def answer(self, line: str) -> str:
        """Carries out a line for the layout or for the interlocking. Returns why it was refused, if it was."""
        verb, *rest = line.split() or [""]
        if verb.lower() in ("report", "lost"):
            return gettext('the simulated layout makes the reports; try "train", "flicker" or "disconnect"')
        if not self.understands(line):
            return self._carry_out(line).refusal
        try:
            self._tell(self._verbs[verb.lower()](canonical(" ".join(rest))))
        except Impossible as refusal:
            return refusal.cause
        if not self.is_connected and verb.lower() == "disconnect":
            self._carry_out("lost")
        self.report()
        return ""

    def detector_of(self, name: str) -> Input | None:
        """Returns the track circuit of this name, or else the rail contact or the detection."""
        sensors = sorted(self._sensors, key=lambda sensor: sensor.kind != "track")
        return next((sensor for sensor in sensors if sensor.part == name), None)

    def _flicker(self, name: str) -> str:
        sensor = self.detector_of(name)
        if not sensor:
            raise Impossible(gettext("name a track circuit, a rail contact, or points with detection"))
        self._flickering[sensor] = self.layout.now + FLICKER
        return gettext("the detector of {part} flickers", part=name)

    def _disconnect(self, _: str) -> str:
        """The signals fall by themselves, as those of a real layout must be made to."""
        if not self.is_connected:
            raise Impossible(gettext("the link is down already"))
        self.is_connected = False
        self.layout.aspects.clear()
        return gettext("the link is down")

    def _connect(self, _: str) -> str:
        if self.is_connected:
            raise Impossible(gettext("the link is up already"))
        self.is_connected = True
        self.send(list(self._shown.values()))
        self.resynchronise()
        return gettext("the link is back")
