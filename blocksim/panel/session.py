"""One station being worked: the steps that are taken and still to do, what is said of them, and Undo."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.machine.compile import compile_station
from blocksim.panel import complaints
from blocksim.panel.boxes import Boxes
from blocksim.panel.clock import USUAL_SPEED, PanelClock, Timetable
from blocksim.panel.complaints import Notice
from blocksim.panel.crew import Crew
from blocksim.panel.machine_cache import MachineCache
from blocksim.panel.station_file import StationFile
from blocksim.panel.to_do import Advice, ToDo
from blocksim.panel.work import Mark, Work
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.replay import PlayedLine, play
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction
from blocksim.station.steps import Step
from blocksim.station.track import Signal

_WAIT = Step("wait")
_LONGEST_WAIT = 3600
"""In seconds."""


class _Moment(NamedTuple):
    """All that Undo brings back."""

    work: Work
    mark: Mark
    to_do: ToDo


class Session:
    """The state of the panel, which all its pages share."""

    def __init__(self, file: Path, encoding: str | None, assumptions: bool) -> None:
        self.source = StationFile(file, encoding)
        self.assumptions = assumptions
        """Whether the station's assumptions bind the user, unless a sequence sets them aside."""
        self.version = 1
        """Counts the readings of the station. A page that has an older one reloads."""
        self.serial = 0
        """Counts all changes, so that a page which is up to date is sent only the clock."""
        self.crew = Crew()
        self.adopt(self.source.read() or Station(files=(str(file),)))
        self.to_do = ToDo()
        self.work = Work(self.new_engine(assumptions), self.crew, USUAL_SPEED)
        self._cache = MachineCache(self.engine.machine)
        self._history: list[_Moment] = []
        self._notice = Notice()
        self._refusals: dict[str, Notice] = {}
        """What single pages are told in the place of that."""

    def adopt(self, station: Station) -> None:
        """Makes this the station of all work that begins from now on."""
        self.station = station
        """The last station that could be read. Until one is, it is empty."""
        self.boxes = Boxes(station)
        self._names = Names.of(station)
        self._at_rest: dict[bool, Engine] = {}
        """The engines from which work begins, by whether the assumptions bind. No step is taken on them."""
        self.crew.keep_only([*self.boxes.named, *self.boxes.duties])

    @property
    def engine(self) -> Engine:
        return self.work.engine

    @property
    def clock(self) -> PanelClock:
        return self.work.clock

    @property
    def pending(self) -> list[Instruction]:
        return list(self.to_do.lines)

    @property
    def cache(self) -> MachineCache:
        """What is worked out for the engine's machine. That changes with the station, and when a fault is injected."""
        if self._cache.machine is not self.engine.machine:
            self._cache = MachineCache(self.engine.machine)
        return self._cache

    def prepare(self) -> None:
        """Works out now what the first clicks would otherwise wait for."""
        if signals := self.station.every(Signal):
            self.cache.destinations.starting_at(signals[0].name)
            self.cache.advisor.clear(self.engine.state, signals[0].name)

    # Messages.

    @property
    def notice(self) -> Notice:
        """What the page that asks is told."""
        return self._refusals.get(self.crew.page, self._notice)

    @property
    def message(self) -> str:
        return self.notice.message

    @property
    def alarm(self) -> bool:
        return self.notice.alarm

    def say(self, message: str, alarm: bool = False) -> None:
        """Tells all pages."""
        self._notice = Notice(message, alarm)
        self._refusals.pop(self.crew.page, None)
        if message:
            self._refusals.clear()
        self.serial += 1

    def refuse(self, why: str | Notice) -> None:
        """Tells only the page that asks why it cannot have its way."""
        self._refusals[self.crew.page] = why if isinstance(why, Notice) else Notice(why, alarm=True)
        self.serial += 1

    # Going back.

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def remember(self) -> None:
        """Lets Undo come back to the present moment."""
        self._history.append(self._moment())

    @contextmanager
    def as_one_step(self) -> Iterator[None]:
        """Lets Undo take back what is done inside, unless that raises an error."""
        before = self._moment()
        yield
        self._history.append(before)

    def undo(self) -> None:
        """Takes back what a user did last, with all that traffic has done since."""
        self.clock.pause()
        self.say("")
        if self._history:
            speed = self.clock.speed
            self.work, mark, self.to_do = self._history.pop()
            self.work.go_back_to(mark)
            self.clock.speed = speed

    def forget_history(self) -> None:
        """Lets Undo go back no further than to here, as it cannot go back to another form of the station."""
        self._history.clear()

    def _moment(self) -> _Moment:
        self.note_traffic()
        return _Moment(self.work, self.work.mark(), self.to_do)

    # Starting again.

    def start(self, assumptions: bool, news: str, lines: Sequence[Instruction] = ()) -> None:
        """Starts from rest, with the clock stopped and these lines to do, and tells the news."""
        self._begin(self._new_work(assumptions), news, lines)

    def reset(self) -> None:
        """Starts from rest, and starts the timetable again if there is one."""
        if self.work.timetable:
            self.follow(self.work.timetable)
        else:
            self.start(self.assumptions, gettext("The station is at rest."))

    def follow(self, timetable: Timetable) -> bool:
        """Starts a timetable from rest. One that cannot be read leaves all as it was, and gives False."""
        work = self._new_work(self.assumptions)
        try:
            notes = work.clock.follow(timetable, self.source.encoding)
        except InputError as error:
            self.refuse(complaints.of_file(error))
            return False
        work.timetable = timetable
        loaded = gettext('Loaded {file}. "Run" starts the clock.', file=timetable.name)
        self._begin(work, joined("\n  ", [loaded, *notes]), ())
        return True

    def load(self, text: str, name: str) -> None:
        """Starts from rest, with the lines of a sequence as the steps to do."""
        try:
            lines = parse_sequence(text, self._names, name)
        except InputError as error:
            self.refuse(complaints.of_sequence(error, name))
            return
        steps = [line for line in lines if line.kind != "unbound"]
        news = ngettext(
            "Loaded {file}: {number:,} line to step through, from rest.",
            "Loaded {file}: {number:,} lines to step through, from rest.",
            len(steps),
            file=name,
        )
        self.start(self.assumptions and len(steps) == len(lines), news, steps)

    def new_engine(self, assumptions: bool) -> Engine:
        if assumptions not in self._at_rest:
            self._at_rest[assumptions] = Engine(compile_station(self.station, assumptions))
        return self._at_rest[assumptions].at_rest()

    def _new_work(self, assumptions: bool) -> Work:
        return Work(self.new_engine(assumptions), self.crew, self.clock.speed)

    def _begin(self, work: Work, news: str, lines: Sequence[Instruction]) -> None:
        self.remember()
        way_back = (
            [gettext('"Undo" brings back what was there before.')] if self.work.done or self.work.timetable else []
        )
        self.say(joined("\n", [news, *way_back]))
        self.clock.pause()
        self.work, self.to_do = work, ToDo(tuple(lines))
        work.is_timed = any(line.time is not None for line in lines)

    # The steps to do.

    def advise(self, plan: Callable[[], Advice]) -> None:
        """Makes advice the steps to do. It is planned again whenever it can no longer be followed."""
        advice = plan()
        if advice.is_failure and not advice.steps:
            self.refuse(advice.message)
            return
        if self.to_do.lines and not self.to_do.plan:
            self.remember()
        self.to_do = ToDo.advised(advice, plan)
        self.say(advice.message)

    def next(self) -> bool:
        """Takes the first of the steps to do, and tells whether there was one that could be taken."""
        self.note_traffic()
        if not self.to_do.lines:
            return False
        line, following = self.to_do.lines[0], next(iter(self.to_do.lines[1:2]), None)
        try:
            if self.to_do.is_stale:
                parse_sequence(str(line), self._names, "step")
            return self._take(line, following)
        except InputError as error:
            self.refuse(complaints.of_typed(error) if self.to_do.is_stale else complaints.of_file(error))
            return False

    def take_all(self) -> None:
        """Takes the steps to do, as far as the first refusal or broken rule."""
        self.say("")
        while self.next() and not self.alarm:
            pass

    def strike_off(self, whole_list: bool) -> None:
        """Drops the first of the steps to do, or all of them."""
        self.remember()
        self.to_do = ToDo() if whole_list else self.to_do.without_first()._replace(plan=None)
        self.say("")

    def _plan_again(self) -> None:
        plan = self.to_do.plan
        if plan and not self.to_do.still_runs(self.engine):
            advice = plan()
            self.to_do = ToDo.advised(advice, plan)
            if not self._notice.alarm:
                self.say(joined(" ", [gettext("The steps were planned again."), advice.message]))

    # Taking steps.

    def do(self, text: str) -> bool:
        """Takes the lines of a text up to the first that fails, and tells whether all were taken."""
        try:
            return all(self._take(line, None) for line in parse_sequence(text, self._names, "step"))
        except InputError as error:
            self.refuse(complaints.of_typed(error))
            return False

    def note_traffic(self) -> None:
        """Takes in what trains and simulated operators have done."""
        if alarms := self.clock.alarms():
            self.clock.pause()
            self.say(joined("\n", alarms), alarm=True)
        if entries := self.work.note(None):
            self.serial += 1
            self._warn_of_breaches(entries)
            self._plan_again()
        if self.work.timetable and (summary := self.clock.end_the_day()):
            self.say(
                joined("\n", [self._notice.message, summary]) if self._notice.alarm else summary, self._notice.alarm
            )
        advice_is_to_wait = self.to_do.plan and [line.step for line in self.to_do.lines[:1]] == [_WAIT]
        if advice_is_to_wait and self.clock.running and not self._is_under_way(self._slow_steps()):
            self.to_do = self.to_do.without_first()
            self.serial += 1

    def script(self) -> str:
        """Returns what has been done, as a .ops file."""
        self.note_traffic()
        return self.work.script()

    def _take(self, line: Instruction, following: Instruction | None) -> bool:
        """Takes a line. The one that is `following` decides whether relays settle by themselves first."""
        before = self._moment()
        awaited = self._awaited_by(line)
        if self._is_under_way(awaited) and self.clock.has_trains:
            self._history.append(before)
            return self._let_time_pass(line, awaited)
        try:
            played = self._play(line, following)
        except InputError:
            self.work.drop_steps_since(before.mark)
            raise
        if played.failure:
            self.work.drop_steps_since(before.mark)
            self.refuse(self._why_not(played))
            return False
        self._history.append(before)
        self.work.note(line)
        self.to_do = self.to_do.without(line, self.engine.machine)
        self.serial += 1
        if not self._warn_of_breaches(played.entries):
            if played.refusal:  # The line expected it, or asked why.
                self.say(played.refusal.message)
            elif line.kind == "step":
                self.say("")
        self._plan_again()
        return True

    def _play(self, line: Instruction, following: Instruction | None) -> PlayedLine:
        is_first = not (self.work.done or self.to_do.is_stale)
        provide_for(self.engine, [line, *self.to_do.lines] if is_first else [line])
        self.work.is_timed |= line.time is not None
        return next(play(self.engine, [line, following] if following else [line], self.work.is_timed))

    def _why_not(self, played: PlayedLine) -> str | Notice:
        step = played.instruction.step
        if not (played.refusal and step):
            return played.failure
        before = complaints.steps_before(self.cache.advisor, self.engine.state, step)
        return complaints.of_refusal(played.refusal, step, before)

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
            self.to_do = self.to_do.without(line, self.engine.machine)
        return not self.alarm

    def _warn_of_breaches(self, entries: list[LogEntry]) -> bool:
        """Stops the clock and warns if these entries break a rule, and tells whether they do."""
        broken = [
            gettext('This breaks "{rule}": {cause}.', rule=rule.name, cause=text)
            for entry in entries
            for rule, text in entry.breaches
        ]
        if broken:
            self.clock.pause()
            self.say(joined("\n", broken), alarm=True)
        return bool(broken)
