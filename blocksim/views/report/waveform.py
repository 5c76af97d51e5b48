"""A replayed sequence as VCD, for a waveform viewer."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from blocksim.base.transliteration import kept_apart
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.engine import LogEntry
from blocksim.station.conditions import Is

_WORD = re.compile(r"[^ .]+")
_SECOND = 1000
"""In the file's unit of time."""


class _WaveformWire(NamedTuple):
    """A state of a part, as the file has it."""

    scope: list[str]
    label: str
    literal: int


class _AsciiSpelling:
    """Spells the words of some texts in ASCII, so that different words stay different."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._words = kept_apart(word for text in texts for word in _WORD.findall(text))

    def of(self, text: str) -> str:
        return _WORD.sub(lambda word: self._words[word[0]], text).replace(" ", "_")


def vcd(machine: Machine, entries: list[LogEntry]) -> str:
    """Returns a file with a wire for each state off rest. One step is one second, unless the sequence has times."""
    from vcd import VCDWriter

    named = machine.station.named
    steps = [str(entry.action.step) for entry in entries]
    spelling = _AsciiSpelling([*named, *(state for part in named.values() for state in part.states), *steps])
    wires = list(_wires(machine, spelling))
    followers: dict[int, list[int]] = defaultdict(list)
    for number, wire in enumerate(wires):
        for variable in machine.logic.support(wire.literal):
            followers[variable].append(number)

    text = io.StringIO()
    is_timed = any(entry.time for entry in entries)
    with VCDWriter(text, timescale="1 ms", date="", version="blocksim") as writer:
        step_trace = writer.register_var("station", "step", "string", init="rest")
        traces = [writer.register_var(["station", *wire.scope], wire.label, "wire", size=1, init=0) for wire in wires]
        state: set[int] = set()
        time = 0
        for entry, step in zip(entries, steps, strict=True):
            time = max(time + 1, round(entry.time * _SECOND)) if is_timed else time + _SECOND
            state.symmetric_difference_update(map(abs, entry.changes))
            writer.change(step_trace, time, spelling.of(step))
            touched = (number for change in sorted(entry.changes) for number in followers[abs(change)])
            for number in dict.fromkeys(touched):
                writer.change(traces[number], time, int(machine.logic.holds(wires[number].literal, state)))
        writer.flush(time + _SECOND)
    return text.getvalue()


def _wires(machine: Machine, spelling: _AsciiSpelling) -> Iterator[_WaveformWire]:
    """Yields the wires, each in the scope of its post. A label that is taken gets underscores."""
    taken: set[tuple[str, ...]] = {("step",)}
    for name, part in machine.station.named.items():
        for state in part.states:
            literal = machine.atoms.get(Is(name, state))
            if literal is None or machine.logic.holds(literal, frozenset()):
                continue
            if "rod" in state or (state == "moving" and literal == FALSE):
                continue
            *scope, label = spelling.of(f"{name} {state}").split(".", name.count("."))
            while (*scope, label) in taken:
                label += "_"
            taken.add((*scope, label))
            yield _WaveformWire(scope, label, literal)
