"""A replayed sequence as VCD, for a waveform viewer."""

import io
import re
from typing import Any

from blocksim.base.transliteration import kept_apart
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.simulation.engine.simulation import Entry
from blocksim.station.conditions import Is

_WORD = re.compile(r"[^ .]+")


def vcd(machine: Machine, entries: list[Entry]) -> str:
    """A wire for each state of a part that is off rest. One step is one second, unless the sequence has times."""
    from vcd import VCDWriter

    holds, text = machine.logic.holds, io.StringIO()
    timed = any(entry.time for entry in entries)
    named = machine.station.named
    texts = [*named, *(state for part in named.values() for state in part.states), *(e.action.step for e in entries)]
    spellings = kept_apart(word for own in texts for word in _WORD.findall(own))
    labels: set[tuple[str, ...]] = {("step",)}

    def spelt(words: str) -> str:
        return _WORD.sub(lambda word: spellings[word[0]], words).replace(" ", "_")

    with VCDWriter(text, timescale="1 ms", date="", version="blocksim") as writer:
        step = writer.register_var("station", "step", "string", init="rest")
        wires = {}
        for name, part in named.items():
            for state in part.states:
                literal = machine.atoms.get(Is(name, state))
                never = state == "moving" and literal == FALSE
                if literal and not holds(literal, frozenset()) and "rod" not in state and not never:
                    *scope, label = spelt(f"{name} {state}").split(".", name.count("."))
                    while (*scope, label) in labels:
                        label += "_"
                    labels.add((*scope, label))
                    wires[writer.register_var(["station", *scope], label, "wire", size=1, init=0)] = literal
        following: dict[int, list[Any]] = {}
        for wire, literal in wires.items():
            for variable in machine.logic.support(literal):
                following.setdefault(variable, []).append(wire)
        now: set[int] = set()
        time = 0
        for entry in entries:
            time = max(time + 1, round(entry.time * 1000)) if timed else time + 1000
            now.symmetric_difference_update(map(abs, entry.changes))
            writer.change(step, time, spelt(entry.action.step))
            for changed in dict.fromkeys(w for x in sorted(entry.changes) for w in following.get(abs(x), ())):
                writer.change(changed, time, int(holds(wires[changed], now)))
        writer.flush(time + 1000)
    return text.getvalue()
