"""One person working one station: the engine, what has been done, and the steps that are still to do."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from blocksim.base.diagnostics import InputError, counted
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.machine.compile import compile_station
from blocksim.panel.boxes import ALL, Boxes
from blocksim.panel.clock import Clock, Timetable
from blocksim.panel.machine_cache import Fittings
from blocksim.panel.station_file import StationFile
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.replay import play, single_steps
from blocksim.simulation.engine.settling import NeverSettles, settle
from blocksim.simulation.engine.simulation import Engine, Entry
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction
from blocksim.station.track import Signal
from blocksim.station.units import clock

_UNBOUND = "without assumptions"
_WAITING = ("wait", "expire", "follow")
LONGEST_WAIT = 3600


class Taken(NamedTuple):
    """A line that was taken, with the length of the log and the time before it. Traffic's steps have no line."""

    line: Instruction | None
    start: int
    was_pending: bool
    time: float


class Session:
    """`version` counts the readings of the station, and `serial` all changes. `told` is the log in words so far."""

    def __init__(self, file: Path, encoding: str | None, assumptions: bool) -> None:
        self.source, self.assumptions = StationFile(file, encoding), assumptions
        self.version, self.serial, self.message, self.alarm = 0, 0, "", False
        self.timetable: Timetable | None = None
        self.done: list[Taken] = []
        self.pending: list[Instruction] = []
        self.told: list[dict[str, object]] = []
        self.station = Station(files=(str(file),))
        self.engine = Engine(compile_station(self.station))
        self.clock, self._fittings = Clock(self.engine), Fittings(self.engine.machine)
        self._built: object = None
        self.start(assumptions)
        self.refresh()

    def start(self, assumptions: bool) -> None:
        """From rest, with the clock stopped."""
        if self._built != (self.version, assumptions, self.engine.machine):
            self.engine = Engine(compile_station(self.station, assumptions))
            self._built = self.version, assumptions, self.engine.machine
            self._names, self.boxes = Names.of(self.station), Boxes(self.station)
        self.engine.undo(0)
        self.engine.clear_queue()
        self.engine.now = 0.0
        post = self.clock.post if self.clock.post in (*self.boxes.duties, "") else ALL
        self.clock = Clock(self.engine, post, self.clock.speed)
        self.done, self.told, self.pending, self._advised, self._timed = [], [], [], False, False
        with suppress(NeverSettles):
            settle(self.engine)
        self._length = len(self.engine.log)

    @property
    def fittings(self) -> Fittings:
        if self._fittings.machine is not self.engine.machine:
            self._fittings = Fittings(self.engine.machine)
        return self._fittings

    def prepare(self) -> None:
        """Works out now what the first clicks would otherwise wait for."""
        self.engine.watched_with(0)
        for signal in self.station.every(Signal)[:1]:
            self.fittings.ways.starting_at(signal.name)
            self.fittings.advisor.clear(self.engine.state, signal.name)

    def refresh(self) -> None:
        """Read the station again if one of its files has changed, and take what was done as far as it goes."""
        if not self.source.has_changed():
            return None
        self.serial += 1
        if (station := self.source.read()) is None:
            return None
        if self.clock.started and station == self.station:
            self.station, self._built = station, None
            return self.say("The station file was read again, and states the same. Reset renews its line numbers.")
        script = self.script().splitlines()
        self.station, self.version = station, self.version + 1
        self.start(self.assumptions and _UNBOUND not in script)
        if self.timetable:
            self.follow(self.timetable)
            return self.say(f"The station has changed, so the day starts again. {self.message}", self.alarm)
        if stopped := self._retake([line.partition("  #")[0] for line in script if line != _UNBOUND]):
            self.say(f'The station has changed, and "{stopped}" is no longer possible: {self.message}', True)
        elif self.version > 1:
            self.say("The station file has changed, and was read again.")
        return None

    def _retake(self, script: list[str]) -> str:
        """Gives the first line that fails."""
        for text, following in zip(script, [*script[1:], ""], strict=False):
            if not self.do(text, Instruction("step", following)):
                return text
        return ""

    def say(self, message: str, alarm: bool = False) -> None:
        self.message, self.alarm = message, alarm
        self.serial += 1

    def complain(self, error: InputError) -> None:
        self.say(f"{error.diagnostics[0].message}. {error.diagnostics[0].suggestion}".strip(), True)

    def do(self, text: str, following: Instruction | None = None) -> bool:
        try:
            return all(self._take(line, following) for line in parse_sequence(text, self._names, "step"))
        except InputError as error:
            self.complain(error)
            return False

    def _take(self, line: Instruction, following: Instruction | None) -> bool:
        self.note_traffic()
        if (awaited := self._awaited(line)) and self.clock.has_trains:
            return self._wait(line, awaited)
        provide_for(self.engine, [line, *self.pending] if not self.done else [line])
        start, now = len(self.engine.log), self.engine.now
        self._timed |= line.time is not None
        outcome = next(play(self.engine, [line, *filter(None, [following])], self._timed))
        if outcome.failure:
            self.engine.undo(start)
            self.engine.now = now
            self.say(str(outcome.refusal or outcome.failure), True)
            return False
        self.done.append(Taken(line, start, self._strike_off(line), now))
        self._length = len(self.engine.log)
        self.serial += 1
        if not self._raise_alarm(outcome.entries) and (outcome.refusal or line.kind == "step"):
            self.say(str(outcome.refusal or ""))
        return True

    def _awaited(self, line: Instruction) -> list[str]:
        """The slow steps that a line waits for, if any is under way. Otherwise it is taken or refused like another."""
        slow = [action.step for action in self.engine.machine.slow if line.text in ("wait", action.step)]
        waits = line.kind == "step" and line.text.partition(" ")[0] in _WAITING
        return slow if waits and any(map(self.engine.action_for, slow)) else []

    def _wait(self, line: Instruction, awaited: list[str]) -> bool:
        """Once trains run by the clock, time passes for them too, or a timed release would be over at a click."""
        self.say("")
        for _ in range(LONGEST_WAIT):
            if self.alarm or not any(map(self.engine.action_for, awaited)):
                break
            self.clock.live.advance(1)
            self.note_traffic()
        if not self.alarm:
            self._strike_off(line)
        return not self.alarm

    def _strike_off(self, line: Instruction) -> bool:
        """Advice may be followed in another order, and a key worked step by step. A sequence keeps its order."""
        for place, due in enumerate(self.pending if self._advised else self.pending[:1]):
            first, *rest = single_steps(self.engine.machine, due.text) if self._advised else [due.text]
            if due.kind == line.kind and line.text in (due.text, first):
                self.pending[place : place + 1] = (Instruction("step", step) for step in rest if line.text == first)
                return True
        return False

    def _raise_alarm(self, entries: list[Entry]) -> bool:
        broken = [f'This breaks "{rule.name}": {text}.' for entry in entries for rule, text in entry.breaches]
        if broken:
            self.clock.pause()
            self.say("\n".join(broken), True)
        return bool(broken)

    def note_traffic(self) -> None:
        """Takes in what trains and simulated operators have done."""
        if alarms := self.clock.alarms():
            self.clock.pause()
            self.say("\n".join(alarms), True)
        if entries := self.engine.log[self._length :]:
            self.done.append(Taken(None, self._length, False, self.engine.now))
            self._length, self.serial = len(self.engine.log), self.serial + 1
            self._raise_alarm(entries)
        waits = self._advised and self.clock.running and self.pending and self.pending[0].text == "wait"
        if waits and not any(self.engine.action_for(action.step) for action in self.engine.machine.slow):
            del self.pending[0]
            self.serial += 1

    def undo(self) -> None:
        """The user's last line with all that traffic has done since, or else traffic's last move."""
        self.note_traffic()
        self.clock.pause()
        self.say("")
        if self.done:
            place = max((place for place, taken in enumerate(self.done) if taken.line), default=len(self.done) - 1)
            line, self._length, was_pending, self.engine.now = self.done[place]
            self.engine.undo(self._length)
            del self.done[place:], self.told[self._length :]
            self.pending[:0] = [line] if line and was_pending else []

    def reset(self) -> None:
        self.start(self.assumptions)
        self.say("")
        if self.timetable:
            self.follow(self.timetable)

    def follow(self, timetable: Timetable) -> None:
        """From rest. A timetable that cannot be read leaves all as it was."""
        try:
            Clock(Engine(self.engine.machine)).follow(timetable, self.source.encoding)
        except InputError as error:
            return self.say(str(error), True)
        self.start(self.assumptions)
        self.timetable, notes = timetable, self.clock.follow(timetable, self.source.encoding)
        return self.say("\n  ".join([f'Loaded {timetable.name}. "Run" starts the clock.', *notes]))

    def load(self, text: str, name: str) -> None:
        try:
            lines = parse_sequence(text, self._names, name)
        except InputError as error:
            return self.say(str(error), True)
        self.start(self.assumptions and not any(line.kind == "unbound" for line in lines))
        self.propose([line for line in lines if line.kind != "unbound"], advised=False)
        return self.say(f"Loaded {name}: {counted(len(self.pending), 'line')} to step through, from rest.")

    def propose(self, lines: list[Instruction], advised: bool) -> None:
        self.pending, self._advised = lines, advised
        self._timed |= any(line.time is not None for line in lines)

    def next(self) -> bool:
        try:
            return bool(self.pending) and self._take(self.pending[0], next(iter(self.pending[1:2]), None))
        except InputError as error:
            self.say(str(error), True)
            return False

    def take_all(self) -> None:
        """As far as the first refusal or broken rule."""
        self.say("")
        while self.next() and not self.alarm:
            pass

    def script(self) -> str:
        """What has been done, as a .ops file. With traffic it is the log itself, so that relays keep their order."""
        self.note_traffic()
        lines = [str(taken.line) for taken in self.done]
        if not all(taken.line for taken in self.done):
            entries = self.engine.log[self.done[0].start :]
            lines = [entry.action.step + f"  # {clock(entry.time)}" * bool(entry.time) for entry in entries]
        unbound = self.station.assumptions and not self.engine.machine.assumptions
        return "".join(f"{line}\n" for line in [*[_UNBOUND] * bool(unbound), *lines])
