"""A station being worked, step by step."""

from collections.abc import Iterable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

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
from blocksim.station.steps import Step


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
        """The lines that have brought faults or hazards into the machine."""

    def __getstate__(self) -> tuple[object, ...]:
        """Returns what is pickled. A machine cannot be, so it is compiled again and the steps are taken anew."""
        engine = self._engine
        taken = [(entry.time, entry.action.step) for entry in engine.log]
        return engine.machine.station, self._assumptions, self._named, taken, engine.now, engine.queued_steps()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        station, assumptions, named, taken, now, queue = state
        Simulation.__init__(self, station, assumptions=assumptions)
        self._prepare(named)
        for time, step in taken:
            self._engine.now = time
            self._engine.take(step)
        for time, priority, step in queue:
            self._engine.schedule(step, time, priority)
        self._engine.now = now

    @property
    def log(self) -> list[Event]:
        """The events of all single steps so far."""
        self._events += self._narrator.events(self._engine.log[len(self._events) :], self._engine.state)
        return list(self._events)

    @property
    def now(self) -> float:
        """The time of the simulation, in seconds."""
        return self._engine.now

    def do(self, step: str) -> list[Event]:
        """Takes a step now, and returns its events. Raises Refused, and then nothing has changed."""
        entries = perform(self._engine, self._step(step))
        return self._narrator.events(entries, self._engine.state)

    def schedule(self, step: str, time: float, priority: int = 0) -> None:
        """Queues a step for `run`. At one time the lower priority goes first, then the one queued first."""
        for single in single_steps(self._engine.machine, self._step(step)):
            self._engine.schedule(single, time, priority)

    def run(self, until: float | None = None) -> list[Event]:
        """Takes the queued steps up to a time, or all of them, and returns their events. Raises Refused."""
        entries = self._engine.run(until, partial(perform, self._engine))
        return self._narrator.events(entries, self._engine.state)

    def holds(self, condition: str) -> bool:
        """Tells whether a condition holds once the relays are at rest."""
        (played,) = play(self._engine, [self._line(f"expect {condition}", "expect")])
        return not played.failure

    def state(self, part: str) -> str:
        """Returns how a part stands: "blocked", "reversed", "occupied", a signal's aspect, and so on."""
        self._names.errors.clear()
        source = Source(part, "<text>")
        name = self._names.find("part", source.word(part), self._names.scope_of(source))
        self._names.finish()
        return state_of(self._engine.machine, name, self._engine.state)

    def why(self, step: str) -> list[Hold]:
        """Returns every lock, signal or assumption that would refuse the step now."""
        return why(self._engine, self._step(step))

    def possible(self) -> list[str]:
        """Returns the single steps that can be taken now."""
        return [str(step) for step in self._engine.possible()]

    def _step(self, text: str) -> Step:
        """Returns the step that a text names, or raises InputError."""
        step = Step.parse(text)  # Most texts are in their one spelling, and need no parser.
        if step in self._engine.machine.steps and str(step) == text:
            return step
        line = self._line(text, "step")
        self._prepare([line])
        assert line.step
        return line.step

    def _prepare(self, lines: list[Instruction]) -> None:
        """Brings the faults and hazards that the lines name into the machine."""
        provide_for(self._engine, lines)
        if self._narrator.machine is not self._engine.machine:
            self._named += lines
            self._narrator = Narrator(self._engine.machine)

    def _line(self, text: str, kind: Literal["step", "expect"]) -> Instruction:
        """Returns the one line of this kind that the text must be, or raises InputError."""
        lines = parse_sequence(text, self._names)
        if len(lines) != 1 or lines[0].kind != kind:
            wanted = "step" if kind == "step" else "condition"
            raise InputError(Diagnostic("syntax", f'"{text}" is not one {wanted}'))
        return lines[0]


def simulate(
    station: Station, sequence: str | PathLike[str] | Iterable[str] = (), *, assumptions: bool = True
) -> Simulation:
    """Works a station through a sequence: a Path to a .ops file, its text, or its lines. Raises SequenceError."""
    demand_station(station)
    if isinstance(sequence, PathLike):
        instructions = parse_sequence(files.read_text(Path(sequence)), station, str(sequence))
    else:
        instructions = parse_sequence(sequence if isinstance(sequence, str) else "\n".join(sequence), station)
    bound = assumptions and not any(line.kind == "unbound" for line in instructions)
    simulation = Simulation(station, assumptions=bound)
    simulation._prepare(instructions)
    for played in play(simulation._engine, instructions):
        if played.failure:
            raise SequenceError(f"{played.instruction.at}: {played.failure}")
    return simulation
