"""One station being worked: the engine, what has been done, and the steps that are still to do."""

from contextlib import suppress
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.machine.compile import compile_station
from blocksim.panel.boxes import ALL, Boxes
from blocksim.panel.clock import PanelClock, Timetable
from blocksim.panel.machine_cache import MachineCache
from blocksim.panel.station_file import StationFile
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.replay import play, single_steps
from blocksim.simulation.engine.settling import NeverSettles, settle
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step
from blocksim.station.track import Signal
from blocksim.station.units import clock

_WITHOUT_ASSUMPTIONS = "without assumptions"
_WAIT = Step("wait")
_LONGEST_WAIT = 3600
"""In seconds."""


class TakenLine(NamedTuple):
    """Something that was done, with what it takes to undo it."""

    line: Instruction | None
    """The user's line, or None for steps of trains and simulated operators."""
    start: int
    """The length of the log before it."""
    was_pending: bool
    """Whether it was struck off the steps to do."""
    time: float
    """The engine's time before it."""


class Session:
    """The state of the panel, which all its pages share."""

    def __init__(self, file: Path, encoding: str | None, assumptions: bool) -> None:
        self.source = StationFile(file, encoding)
        self.assumptions = assumptions
        """Whether the station's assumptions bind the user, unless a sequence sets them aside."""
        self.version = 0
        """Counts the readings of the station. A page that has an older one reloads."""
        self.serial = 0
        """Counts all changes, so that a page which is up to date is sent only the clock."""
        self.message = ""
        """It is not translated yet, since each page has its own language."""
        self.alarm = False
        """Whether the message tells of a refusal, a broken rule or an error."""
        self.timetable: Timetable | None = None
        self.done: list[TakenLine] = []
        self.pending: list[Instruction] = []
        """The steps to do."""
        self.register: list[dict[str, object]] = []
        """The log in messages, as far as it has been read out."""
        self.station = Station(files=(str(file),))
        """The last station that could be read. Until one is, it is empty."""
        self.engine = Engine(compile_station(self.station))
        self.clock = PanelClock(self.engine)
        self._cache = MachineCache(self.engine.machine)
        self._compiled_for: object = None
        self._is_advice = False
        """Whether the steps to do are advice, which may be followed in another order."""
        self._is_timed = False
        """Whether steps take time, as they do once a line has named one."""
        self._noted_length = 0
        """How much of the log is accounted for in `done`."""
        self.start(assumptions)
        self.refresh()

    @property
    def cache(self) -> MachineCache:
        """What is worked out for the engine's machine. That changes with the station, and when a fault is injected."""
        if self._cache.machine is not self.engine.machine:
            self._cache = MachineCache(self.engine.machine)
        return self._cache

    def prepare(self) -> None:
        """Works out now what the first clicks would otherwise wait for."""
        self.engine.watched_with(0)
        if signals := self.station.every(Signal):
            self.cache.destinations.starting_at(signals[0].name)
            self.cache.advisor.clear(self.engine.state, signals[0].name)

    # Messages.

    def say(self, message: str, alarm: bool = False) -> None:
        self.message = message
        self.alarm = alarm
        self.serial += 1

    def warn(self, message: str) -> None:
        self.say(message, alarm=True)

    def complain(self, error: InputError) -> None:
        """Warns of an error in what was typed or clicked, which has no file or line to name."""
        first = error.diagnostics[0]
        self.warn(joined(". ", [first.message, first.suggestion]) if first.suggestion else first.message + ".")

    # Starting again.

    def start(self, assumptions: bool) -> None:
        """Starts from rest, with the clock stopped and nothing to do."""
        if self._compiled_for != (self.version, assumptions, self.engine.machine):
            self.engine = Engine(compile_station(self.station, assumptions))
            self._compiled_for = self.version, assumptions, self.engine.machine
            self._names = Names.of(self.station)
            self.boxes = Boxes(self.station)
        self.engine.undo(0)
        self.engine.clear_queue()
        self.engine.now = 0.0
        post = self.clock.post if self.clock.post in (*self.boxes.duties, "") else ALL
        self.clock = PanelClock(self.engine, post, self.clock.speed)
        self.done = []
        self.register = []
        self.pending = []
        self._is_advice = self._is_timed = False
        with suppress(NeverSettles):
            settle(self.engine)
        self._noted_length = len(self.engine.log)

    def reset(self) -> None:
        """Starts from rest, and starts the timetable again if there is one."""
        self.start(self.assumptions)
        self.say("")
        if self.timetable:
            self.follow(self.timetable)

    def follow(self, timetable: Timetable) -> None:
        """Starts a timetable from rest. One that cannot be read leaves all as it was."""
        try:
            PanelClock(Engine(self.engine.machine)).follow(timetable, self.source.encoding)
        except InputError as error:
            self.warn(str(error))
            return
        self.start(self.assumptions)
        self.timetable = timetable
        notes = self.clock.follow(timetable, self.source.encoding)
        self.say(joined("\n  ", [gettext('Loaded {file}. "Run" starts the clock.', file=timetable.name), *notes]))

    def load(self, text: str, name: str) -> None:
        """Starts from rest, with the lines of a sequence as the steps to do."""
        try:
            lines = parse_sequence(text, self._names, name)
        except InputError as error:
            self.warn(str(error))
            return
        self.start(self.assumptions and not any(line.kind == "unbound" for line in lines))
        self.propose([line for line in lines if line.kind != "unbound"], advised=False)
        self.say(
            ngettext(
                "Loaded {file}: {number:,} line to step through, from rest.",
                "Loaded {file}: {number:,} lines to step through, from rest.",
                len(self.pending),
                file=name,
            )
        )

    def refresh(self) -> None:
        """Reads the station again if one of its files has changed."""
        if not self.source.has_changed():
            return
        self.serial += 1
        station = self.source.read()
        if station is None:
            return
        if self.clock.started and station == self.station:
            self.station = station
            self._compiled_for = None
            self.say(gettext("The station file was read again, and states the same. Reset renews its line numbers."))
        else:
            self._change_to(station)

    def _change_to(self, station: Station) -> None:
        """Starts on another station, and takes what was done again as far as it goes."""
        script = self.script().splitlines()
        self.station = station
        self.version += 1
        self.start(self.assumptions and _WITHOUT_ASSUMPTIONS not in script)
        if self.timetable:
            self.follow(self.timetable)
            self.say(gettext("The station has changed, so the day starts again.") + " " + self.message, self.alarm)
            return
        texts = [line.partition("  #")[0] for line in script if line != _WITHOUT_ASSUMPTIONS]
        for text, next_text in zip_longest(texts, texts[1:]):
            following = Instruction.of(Step.parse(next_text)) if next_text else None
            if not self.do(text, following):
                self.warn(
                    gettext(
                        'The station has changed, and "{step}" is no longer possible: {cause}',
                        step=text,
                        cause=self.message,
                    )
                )
                return
        if self.version > 1:
            self.say(gettext("The station file has changed, and was read again."))

    # Taking steps.

    def do(self, text: str, following: Instruction | None = None) -> bool:
        """Takes the lines of a text up to the first that fails, and tells whether all were taken.

        The line that is `following` decides whether relays settle by themselves first.
        """
        try:
            return all(self._take(line, following) for line in parse_sequence(text, self._names, "step"))
        except InputError as error:
            self.complain(error)
            return False

    def propose(self, lines: list[Instruction], advised: bool) -> None:
        """Makes these the steps to do. If they are `advised`, the user may take them in another order."""
        self.pending = lines
        self._is_advice = advised
        self._is_timed |= any(line.time is not None for line in lines)

    def next(self) -> bool:
        """Takes the first of the steps to do, and tells whether there was one that could be taken."""
        if not self.pending:
            return False
        following = self.pending[1] if len(self.pending) > 1 else None
        try:
            return self._take(self.pending[0], following)
        except InputError as error:
            self.warn(str(error))
            return False

    def take_all(self) -> None:
        """Takes the steps to do, as far as the first refusal or broken rule."""
        self.say("")
        while self.next() and not self.alarm:
            pass

    def undo(self) -> None:
        """Takes back the user's last line with all that traffic has done since, or else traffic's last move."""
        self.note_traffic()
        self.clock.pause()
        self.say("")
        if not self.done:
            return
        users_own = [index for index, taken in enumerate(self.done) if taken.line]
        index = users_own[-1] if users_own else len(self.done) - 1
        taken = self.done[index]
        self.engine.now = taken.time
        self.engine.undo(taken.start)
        self._noted_length = taken.start
        del self.done[index:]
        del self.register[taken.start :]
        if taken.line and taken.was_pending:
            self.pending.insert(0, taken.line)

    def note_traffic(self) -> None:
        """Takes in what trains and simulated operators have done."""
        if alarms := self.clock.alarms():
            self.clock.pause()
            self.warn(joined("\n", alarms))
        if entries := self.engine.log[self._noted_length :]:
            self._note(TakenLine(None, self._noted_length, False, self.engine.now))
            self._warn_of_breaches(entries)
        advice_is_to_wait = self._is_advice and self.pending and self.pending[0].step == _WAIT
        if advice_is_to_wait and self.clock.running and not self._is_under_way(self._slow_steps()):
            del self.pending[0]
            self.serial += 1

    def script(self) -> str:
        """Returns what has been done, as a .ops file. With traffic it is the log, so that relays keep their order."""
        self.note_traffic()
        if all(taken.line for taken in self.done):
            lines = [str(taken.line) for taken in self.done]
        else:
            lines = [_with_its_time(entry) for entry in self.engine.log[self.done[0].start :]]
        if self.station.assumptions and not self.engine.machine.assumptions:
            lines.insert(0, _WITHOUT_ASSUMPTIONS)
        return "".join(f"{line}\n" for line in lines)

    def _take(self, line: Instruction, following: Instruction | None) -> bool:
        self.note_traffic()
        awaited = self._awaited_by(line)
        if self._is_under_way(awaited) and self.clock.has_trains:
            return self._let_time_pass(line, awaited)
        provide_for(self.engine, [line] if self.done else [line, *self.pending])
        start, now = len(self.engine.log), self.engine.now
        self._is_timed |= line.time is not None
        played = next(play(self.engine, [line, following] if following else [line], self._is_timed))
        if played.failure:
            self.engine.undo(start)
            self.engine.now = now
            self.warn(str(played.refusal or played.failure))
            return False
        self._note(TakenLine(line, start, self._strike_off(line), now))
        if not self._warn_of_breaches(played.entries):
            if played.refusal:  # The line expected it, or asked why.
                self.say(str(played.refusal))
            elif line.kind == "step":
                self.say("")
        return True

    def _note(self, taken: TakenLine) -> None:
        self.done.append(taken)
        self._noted_length = len(self.engine.log)
        self.serial += 1

    def _slow_steps(self) -> list[Step]:
        return [action.step for action in self.engine.machine.slow_moves]

    def _is_under_way(self, slow_steps: list[Step]) -> bool:
        return any(map(self.engine.action_for, slow_steps))

    def _awaited_by(self, line: Instruction) -> list[Step]:
        """Returns the slow steps that a line waits for."""
        if line.kind != "step" or not line.step or line.step.verb not in ("wait", "expire", "follow"):
            return []
        return [step for step in self._slow_steps() if line.step in (_WAIT, step)]

    def _let_time_pass(self, line: Instruction, awaited: list[Step]) -> bool:
        """Runs the trains until what is awaited has happened. Otherwise a timed release would be over at a click."""
        self.say("")
        for _ in range(_LONGEST_WAIT):
            if self.alarm or not self._is_under_way(awaited):
                break
            self.clock.live.advance(1)
            self.note_traffic()
        if not self.alarm:
            self._strike_off(line)
        return not self.alarm

    def _strike_off(self, line: Instruction) -> bool:
        """Strikes a line off the steps to do, and tells whether it was there.

        A sequence keeps its order. Advice may be followed in another, and a key in it may be worked step by step.
        """
        for index, due in enumerate(self.pending if self._is_advice else self.pending[:1]):
            if due.kind != line.kind:
                continue
            if due.text == line.text:
                del self.pending[index]
                return True
            if self._is_advice and due.step:
                first, *rest = single_steps(self.engine.machine, due.step)
                if line.step == first:
                    self.pending[index : index + 1] = map(Instruction.of, rest)
                    return True
        return False

    def _warn_of_breaches(self, entries: list[LogEntry]) -> bool:
        """Stops the clock and warns if these entries break a rule, and tells whether they do."""
        broken = [
            gettext('This breaks "{rule}": {cause}.', rule=rule.name, cause=text)
            for entry in entries
            for rule, text in entry.breaches
        ]
        if broken:
            self.clock.pause()
            self.warn(joined("\n", broken))
        return bool(broken)


def _with_its_time(entry: LogEntry) -> str:
    return f"{entry.action.step}  # {clock(entry.time)}" if entry.time else str(entry.action.step)
