"""One go at a station from rest: its engine and clock, and what has been done. It can be taken back to any mark."""

from contextlib import suppress
from typing import NamedTuple

from blocksim.base.diagnostics import InputError
from blocksim.machine.core import Machine
from blocksim.machine.explain import Refused
from blocksim.machine.faults.kinds import Fault
from blocksim.panel.clock import PanelClock, Timetable
from blocksim.panel.crew import Crew
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.settling import NeverSettles, settle
from blocksim.simulation.traffic.snapshots import Snapshot
from blocksim.station.sequence import Instruction
from blocksim.station.units import clock

_WITHOUT_ASSUMPTIONS = "without assumptions"


class TakenLine(NamedTuple):
    """Something that was done."""

    line: Instruction | None
    """The user's line, or None for steps of trains and simulated operators."""
    start: int
    """The length of the log before it."""


class Mark(NamedTuple):
    """How far the work had come at one moment."""

    machine: Machine
    """It is changed for another when a fault is injected."""
    log_length: int
    lines_done: int
    time: float
    is_timed: bool
    traffic: Snapshot | None


class Work:
    def __init__(self, engine: Engine, crew: Crew, speed: int) -> None:
        """`engine` stands at rest."""
        self.engine = engine
        self.clock = PanelClock(engine, crew, speed)
        self.timetable: Timetable | None = None
        self.done: list[TakenLine] = []
        self.register: list[dict[str, object]] = []
        """The log in messages, as far as it has been read out."""
        self.is_timed = False
        """Whether steps take time, as they do once a line has named one."""
        with suppress(NeverSettles):
            settle(engine)
        self._noted_length = len(engine.log)

    def note(self, line: Instruction | None) -> list[LogEntry]:
        """Puts the new entries of the log down to a line, or else to traffic, and returns them."""
        entries = self.engine.log[self._noted_length :]
        if line or entries:
            self.done.append(TakenLine(line, self._noted_length))
            self._noted_length = len(self.engine.log)
        return entries

    def mark(self) -> Mark:
        """Returns the present moment. All of the log must have been noted."""
        engine = self.engine
        return Mark(engine.machine, len(engine.log), len(self.done), engine.now, self.is_timed, self.clock.snapshot())

    def drop_steps_since(self, mark: Mark) -> None:
        """Takes back what was tried since a mark, provided that traffic has not moved."""
        self.engine.undo(mark.log_length)
        if self.engine.machine is not mark.machine:
            self.engine.change_to(mark.machine)
        self.engine.now, self.is_timed = mark.time, mark.is_timed

    def go_back_to(self, mark: Mark) -> None:
        """Takes back all since a mark: steps, faults, trains and time. The clock then stands."""
        self.drop_steps_since(mark)
        self._noted_length = mark.log_length
        del self.done[mark.lines_done :]
        del self.register[mark.log_length :]
        self.clock.go_back_to(mark.traffic)

    def go_on_with(self, at_rest: Engine) -> bool:
        """Carries on in a changed station with trains and clock as they are, and tells whether that can be done.

        It can if no part is gone, and all the steps so far can be taken there.
        """
        steps = [entry.action.step for entry in self.engine.log]
        if not self.engine.machine.station.named.keys() <= at_rest.machine.station.named.keys():
            return False
        try:
            provide_for(at_rest, list(map(Instruction.of, steps)))
            for step in steps:
                at_rest.take(step)
        except (InputError, Refused):
            return False
        self.engine.change_to(at_rest.machine)
        self.register.clear()
        return True

    @property
    def is_bound(self) -> bool:
        """Whether the assumptions of the station bind the user."""
        machine = self.engine.machine
        return bool(machine.assumptions) or not machine.station.assumptions

    def faults_in_force(self) -> tuple[Fault, ...]:
        """Returns the faults that have been injected, and not mended since."""
        steps = (entry.action.step for entry in self.engine.log)
        last_verb = {step.part: step.verb for step in steps if step.verb in ("inject", "mend")}
        return tuple(fault for fault in self.engine.machine.faults if last_verb.get(str(fault)) == "inject")

    def lines(self) -> list[Instruction]:
        """Returns what has been done. With traffic it is the log, so that relays keep their order."""
        if entries := self._entries_with_traffic():
            return [Instruction.of(entry.action.step) for entry in entries]
        return [taken.line for taken in self.done if taken.line]

    def script(self) -> str:
        """Returns those lines as a .ops file, with the times of traffic as comments."""
        lines = list(map(_with_its_time, self._entries_with_traffic())) or list(map(str, self.lines()))
        return "".join(f"{line}\n" for line in (lines if self.is_bound else [_WITHOUT_ASSUMPTIONS, *lines]))

    def _entries_with_traffic(self) -> list[LogEntry]:
        return [] if all(taken.line for taken in self.done) else self.engine.log[self.done[0].start :]


def _with_its_time(entry: LogEntry) -> str:
    return f"{entry.action.step}  # {clock(entry.time)}" if entry.time else str(entry.action.step)
