"""The event log in words: who did what, where current flowed, and what changed."""

from collections import defaultdict
from dataclasses import dataclass

from blocksim.base.messages import gettext, joined
from blocksim.circuits.current import Current, spell_path
from blocksim.circuits.graph import Branch
from blocksim.machine.core import Machine
from blocksim.machine.explain import state_of
from blocksim.machine.logic import State
from blocksim.simulation.engine.engine import LogEntry
from blocksim.station.conditions import Is
from blocksim.station.spelling import ByName
from blocksim.station.state_words import part_in_state, state_word
from blocksim.station.steps import Step
from blocksim.station.track import Crossing, RailContact, Section

_UNTOLD_STATES = ("occupied", "empty", "passed", "caution")
"""A change of these states alone is not told as a change of the part."""


@dataclass(frozen=True)
class Event:
    """One single step that was taken, and what came of it."""

    step: str
    """The step, as a sequence writes it."""
    time: float
    coils: tuple[str, ...]
    """The coils that carried alternating current."""
    bells: tuple[str, ...]
    """The bells that rang."""
    paths: tuple[str, ...]
    """The paths of the current through those coils and bells."""
    changes: dict[str, str]
    """The new state of each part that changed."""
    broken: dict[str, str]
    """For each safety rule that the step broke, what went wrong."""
    story: str = ""
    """What happened, in words, where the step alone does not say it."""

    def lines(self) -> list[str]:
        """Returns what came of the step as lines of text, leaving out the key or lever that the step itself names."""
        step = Step.parse(self.step)
        cranked = step.verb == "crank"
        lines = [gettext("current: {path}", path=path) for path in self.paths]
        lines += [gettext("bell {bell} rings", bell=bell) for bell in self.bells]
        if cranked and not lines:
            lines.append(gettext("no current in any coil or bell"))
        if self.story and self.story not in self.broken.values():
            lines.append(self.story)
        named = [*step.part.split(), step.detail]  # The name of a fault has several words.
        changes = [part_in_state(part, state) for part, state in self.changes.items() if cranked or part not in named]
        if changes:
            lines.append(gettext("now {changes}", changes=joined(", ", changes)))
        return lines + [gettext('BREAKS "{rule}": {text}', rule=rule, text=text) for rule, text in self.broken.items()]


def currents(machine: Machine, sources: list[Branch], state: State) -> list[Current]:
    """Returns the current that each of the sources drives in a state, leaving out those that are cut off."""

    def closed(branch: Branch) -> bool:
        return machine.logic.holds(machine.interlocking.conducts[branch], state)

    return [Current(machine.interlocking.circuit, source, closed) for source in sources if closed(source)]


class Narrator:
    """A translator of the entries in an engine's log into events."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self._parts_reading = _parts_by_variable(machine)
        self._known_paths: dict[tuple[Branch, frozenset[Branch], Branch], list[Branch]] = {}

    def event(self, entry: LogEntry, before: State) -> Event:
        """Returns the event of one entry, given the state before its step."""
        return Event(
            step=str(entry.action.step),
            time=entry.time,
            coils=tuple(dict.fromkeys(load.name for load in entry.loads if load.kind in ("coil", "relay"))),
            bells=tuple(dict.fromkeys(load.name for load in entry.loads if load.kind == "bell")),
            paths=self._paths(entry, before),
            changes=self._changed_parts(entry, before),
            broken=ByName((rule.name, text) for rule, text in entry.breaches),
            story=entry.action.story,
        )

    def events(self, entries: list[LogEntry], now: State) -> list[Event]:
        """Returns the events of the last entries of a log, given the state that they led to."""
        state = set(now)
        events = []
        for entry in reversed(entries):
            state.symmetric_difference_update(map(abs, entry.changes))
            events.append(self.event(entry, state))
        return events[::-1]

    def _changed_parts(self, entry: LogEntry, before: State) -> dict[str, str]:
        variables = sorted(map(abs, entry.changes))
        after = set(before).symmetric_difference(variables)
        touched = (name for variable in variables for name in self._parts_reading[variable])
        now = {name: state_of(self.machine, name, after) for name in touched}
        changes = ((name, state) for name, state in now.items() if state != state_of(self.machine, name, before))
        return ByName((name, state_word(state, self.machine.station.named[name])) for name, state in changes)

    def _paths(self, entry: LogEntry, before: State) -> tuple[str, ...]:
        """Returns enough paths of the current to take in every coil and bell that answered."""
        if not entry.loads:
            return ()
        paths = []
        for current in currents(self.machine, self.machine.interlocking.circuit.sources[entry.action.post], before):
            shown: set[Branch] = set()
            for load in current.answering:
                if load not in shown:
                    path = self._path_through(current, load)
                    shown.update(path)
                    paths.append(spell_path(path))
        return tuple(paths)

    def _path_through(self, current: Current, load: Branch) -> list[Branch]:
        key = (current.source, frozenset(current.branches), load)
        if key not in self._known_paths:
            self._known_paths[key] = current.path(load)
        return self._known_paths[key]


def _parts_by_variable(machine: Machine) -> dict[int, list[str]]:
    """Returns, for each variable, the parts whose state may have to be told when it changes."""
    found: dict[int, list[str]] = defaultdict(list)
    for name, part in machine.station.named.items():
        if isinstance(part, Section | Crossing | RailContact):
            continue
        variables: set[int] = set()
        for state in part.states:
            if state not in _UNTOLD_STATES and "rod" not in state:
                variables.update(machine.logic.support(machine.atoms[Is(name, state)]))
        for variable in variables:
            found[variable].append(name)
    return found
