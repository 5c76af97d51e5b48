"""A station being worked, step by step."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from blocksim.api.arguments import demand_station
from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.language.names import Names
from blocksim.language.sequence import parse_sequence
from blocksim.language.syntax import Source
from blocksim.machine.compile import compile_station
from blocksim.machine.explain import Hold, state_of
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.events import Event, Narrator
from blocksim.simulation.engine.fault_injection import provide_for
from blocksim.simulation.engine.replay import perform, play, single_steps, why
from blocksim.station.design import Station
from blocksim.station.sequence import Instruction


class SequenceError(Exception):
    """A line of a sequence was refused, or expected something that is not so."""


class Simulation:
    """A station being worked, from rest. Steps and conditions are written as in a .ops file."""

    def __init__(self, station: Station, *, assumptions: bool = True) -> None:
        demand_station(station)
        self._engine = Engine(compile_station(station, assumptions))
        self._narrator = Narrator(self._engine.machine)
        self._names = Names.of(station)
        self._events: list[Event] = []
        self._assumptions = assumptions
        self._named: list[Instruction] = []

    def __getstate__(self) -> tuple[object, ...]:
        """A machine cannot be pickled, so the steps are taken again."""
        engine = self._engine
        taken = [(entry.time, entry.action.step) for entry in engine.log]
        return engine.machine.station, self._assumptions, self._named, taken, engine.now, sorted(engine._queue)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        station, assumptions, named, taken, now, queue = state
        Simulation.__init__(self, station, assumptions=assumptions)
        self._prepare(named)
        for time, step in taken:
            self._engine.now = time
            self._engine.take(step)
        for time, priority, _, step in queue:
            self._engine.schedule(step, time, priority)
        self._engine.now = now

    @property
    def log(self) -> list[Event]:
        """Every single step so far."""
        self._events += self._narrator.events(self._engine.log[len(self._events) :], self._engine.state)
        return list(self._events)

    @property
    def now(self) -> float:
        return self._engine.now

    def do(self, step: str) -> list[Event]:
        """Take a step now. Raises Refused, and then nothing has changed."""
        entries = perform(self._engine, self._step(step))
        return self._narrator.events(entries, self._engine.state)

    def schedule(self, step: str, time: float, priority: int = 0) -> None:
        """Queue a step for `run`. At one time, the lower priority goes first, then the one queued first."""
        for single in single_steps(self._engine.machine, self._step(step)):
            self._engine.schedule(single, time, priority)

    def run(self, until: float | None = None) -> list[Event]:
        """Take the queued steps up to a time, or all. Raises Refused."""
        return self._narrator.events(self._engine.run(until, partial(perform, self._engine)), self._engine.state)

    def holds(self, condition: str) -> bool:
        return not next(play(self._engine, [self._line(f"expect {condition}", "expect")])).failure

    def state(self, part: str) -> str:
        """How a part stands: "blocked", "reversed", "occupied", a signal's aspect, and so on."""
        self._names.errors.clear()
        source = Source(part, "<text>")
        name = self._names.find("part", source.word(part), self._names.scope_of(source))
        self._names.finish()
        return state_of(self._engine.machine, name, self._engine.state)

    def why(self, step: str) -> list[Hold]:
        """Every lock, signal or assumption that would refuse the step now."""
        return why(self._engine, self._step(step))

    def possible(self) -> list[str]:
        """The single steps that can be taken now."""
        return self._engine.possible()

    def _step(self, step: str) -> str:
        if step in self._engine.machine.steps:
            return step
        line = self._line(step, "step")
        self._prepare([line])
        return line.text

    def _prepare(self, lines: list[Instruction]) -> None:
        """A fault or hazard comes into the machine when it is first named."""
        provide_for(self._engine, lines)
        if self._narrator.machine is not self._engine.machine:
            self._named += lines
            self._narrator = Narrator(self._engine.machine)

    def _line(self, text: str, kind: str) -> Instruction:
        lines = parse_sequence(text, self._names)
        if len(lines) != 1 or lines[0].kind != kind:
            raise InputError(Diagnostic("syntax", f'"{text}" is not one {"step" if kind == "step" else "condition"}'))
        return lines[0]


def simulate(
    station: Station, sequence: str | PathLike[str] | Iterable[str] = (), *, assumptions: bool = True
) -> Simulation:
    """Work a station through a sequence: a Path to a .ops file, its text, or its lines. Raises SequenceError."""
    demand_station(station)
    if isinstance(sequence, PathLike):
        instructions = parse_sequence(files.read_text(Path(sequence)), station, str(sequence))
    else:
        instructions = parse_sequence(sequence if isinstance(sequence, str) else "\n".join(sequence), station)
    bound = assumptions and not any(line.kind == "unbound" for line in instructions)
    simulation = Simulation(station, assumptions=bound)
    simulation._prepare(instructions)
    for outcome in play(simulation._engine, instructions):
        if outcome.failure:
            raise SequenceError(f"{outcome.instruction.at}: {outcome.failure}")
    return simulation
