"""The event log in words: who did what, where current flowed, and what changed."""

from collections import defaultdict
from dataclasses import dataclass

from blocksim.circuits.current import Current, spell_path
from blocksim.circuits.graph import Branch
from blocksim.machine.core import Machine
from blocksim.machine.explain import state_of
from blocksim.machine.logic import State
from blocksim.simulation.engine.simulation import Entry
from blocksim.station.conditions import Is
from blocksim.station.spelling import ByName
from blocksim.station.track import Crossing, RailContact, Section


@dataclass(frozen=True)
class Event:
    """One single step that was taken.

    `coils` carried alternating current and `bells` rang. `changes` gives the new state of each part that
    changed, and `broken` says for each safety rule that the step broke what went wrong.
    """

    step: str
    time: float
    coils: tuple[str, ...]
    bells: tuple[str, ...]
    paths: tuple[str, ...]
    changes: dict[str, str]
    broken: dict[str, str]
    story: str = ""

    def lines(self) -> list[str]:
        """What came of the step, leaving out the key or lever that the step itself names."""
        own = self.step.split()
        changes = [f"{part} {state}" for part, state in self.changes.items() if part not in own or "crank" in own]
        lines = [f"current: {path}" for path in self.paths] + [f"bell {bell} rings" for bell in self.bells]
        if own[0] == "crank" and not lines:
            lines.append("no current in any coil or bell")
        lines += [self.story] * bool(self.story and self.story not in self.broken.values()) + [
            f"now {', '.join(changes)}"
        ] * bool(changes)
        return lines + [f'BREAKS "{rule}": {text}' for rule, text in self.broken.items()]


def currents(machine: Machine, sources: list[Branch], state: State) -> list[Current]:
    def closed(branch: Branch) -> bool:
        return machine.logic.holds(machine.closed[branch], state)

    return [Current(machine.circuit, source, closed) for source in sources if closed(source)]


class Narrator:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._followers: dict[int, dict[str, None]] = defaultdict(dict)
        self._paths: dict[tuple[Branch, frozenset[Branch], Branch], list[Branch]] = {}
        for name, part in machine.station.named.items():
            if not isinstance(part, Section | Crossing | RailContact):
                shown = (
                    s for s in part.states if s not in ("occupied", "empty", "passed", "caution") and "rod" not in s
                )
                for variable in {v for s in shown for v in machine.logic.support(machine.atoms[Is(name, s)])}:
                    self._followers[variable][name] = None

    def event(self, entry: Entry, before: State) -> Event:
        machine = self.machine
        after = set(before).symmetric_difference(map(abs, entry.changes))
        touched = (name for variable in sorted(map(abs, entry.changes)) for name in self._followers[variable])
        now = {name: state_of(machine, name, after) for name in touched}
        return Event(
            entry.action.step,
            entry.time,
            tuple(dict.fromkeys(load.name for load in entry.loads if load.kind in ("coil", "relay"))),
            tuple(dict.fromkeys(load.name for load in entry.loads if load.kind == "bell")),
            self._ways(entry, before),
            ByName((name, state) for name, state in now.items() if state != state_of(machine, name, before)),
            ByName((rule.name, text) for rule, text in entry.breaches),
            entry.action.story,
        )

    def events(self, entries: list[Entry], now: State) -> list[Event]:
        """The events of the last entries of a log, which led to the state `now`."""
        state, events = set(now), []
        for entry in reversed(entries):
            state.symmetric_difference_update(map(abs, entry.changes))
            events.append(self.event(entry, state))
        return events[::-1]

    def _ways(self, entry: Entry, before: State) -> tuple[str, ...]:
        """Enough paths to take in every coil and bell that answered."""
        paths: list[str] = []
        if entry.loads:
            for current in currents(self.machine, self.machine.circuit.sources[entry.action.post], before):
                shown: set[Branch] = set()
                for load in current.answering:
                    if load not in shown:
                        key = (current.source, frozenset(current.branches), load)
                        path = self._paths.get(key) or self._paths.setdefault(key, current.path(load))
                        shown.update(path)
                        paths.append(spell_path(path))
        return tuple(paths)
