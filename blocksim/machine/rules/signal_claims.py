"""What clear signals claim: the track from where each stands to the next signal, as the points lie."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.interlocking.signals import memory_of
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.machine.railway import track_logic
from blocksim.machine.railway.track_logic import Literals
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Signal


class Claims:
    """The literals that say where movements begin, and which boundaries they cross.

    A signal's *place* is the boundary at which it stands. A group signal has several, and when it is clear it is meant
    only for those whose way is open.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        logic = self._logic = machine.logic
        self._behind: dict[Boundary, set[Boundary]] = {}
        self._rule_book = _conditions_for_passing(machine)
        self.signals = [signal for signal in machine.station.every(Signal) if signal.places and not signal.shunt]
        """The main signals that stand on the track."""
        self.shut: Literals = {}
        """For the place of a group signal, that points lie wrong on its way."""
        self.clear_for: Literals = {}
        """For the place of a main signal, that it is clear, and that the rule book takes it to speak to that track."""
        for signal in self.signals:
            self._note_places(signal)
        self.starts = {place: logic.all([clear, -self.shut[place]]) for place, clear in self.clear_for.items()}
        """For the place of a main signal, that a movement begins there."""
        self.by_main_signals = track_logic.claimed(machine, self.starts)
        """For a boundary, that the movement from a main signal crosses it."""
        shunt_at = machine.layout.shunt_at
        self.shunt_starts = {place: machine.literal_of(signal.name, "clear") for place, signal in shunt_at.items()}
        """For the place of a shunt signal, that it is clear."""
        self.by_shunt_signals = track_logic.claimed(machine, self.shunt_starts, stops=self.shunt_starts)
        """For a boundary, that the movement from a shunt signal crosses it."""
        self.claimed = self.by_shunt_signals.copy()
        """For a boundary, that the movement from any signal crosses it."""
        for boundary, literal in self.by_main_signals.items():
            self.claimed[boundary] = logic.any([self.claimed[boundary], literal]) if shunt_at else literal

    def _note_places(self, signal: Signal) -> None:
        clear = self._machine.literal_of(signal.name, "clear")
        shut = track_logic.shut_ways(self._machine, signal.places)
        for place in signal.places:
            meant = self._rule_book[Step("pass", signal.name, place[0])] if len(signal.places) > 1 else []
            self.shut[place] = shut[place]
            self.clear_for[place] = self._logic.all([clear, *meant])

    def passable(self, place: Boundary) -> int:
        """Returns the literal that a movement begins at a main signal, and that the rule book lets a train take it."""
        name = self._machine.layout.signal_at[place].name
        conditions = self._rule_book[Step("pass", name)] + self._rule_book[Step("pass", name, place[0])]
        return self._logic.all([self.starts[place], *conditions])

    @cached_property
    def fresh(self) -> Literals:
        """Returns for each place that it is `passable`, not at sight, and that no train has passed it yet."""
        machine, found = self._machine, {}
        for place in self.starts:
            name = machine.layout.signal_at[place].name
            not_passed = memory_of(machine, name) or TRUE
            found[place] = self._logic.all([self.passable(place), not_passed, -machine.calls_on(name)])
        return found

    def used(self, boundary: Boundary) -> int:
        """Returns the literal that a clear signal claims a boundary, or that a train is coming or has just crossed."""
        machine, railway = self._machine, self._machine.railway
        standing = railway.wholly_beyond.get(boundary, FALSE)
        trains = [railway.wholly_beyond.get(entry) for entry in track_logic.entries_of(machine.layout, boundary[1])]
        if trains.count(standing) > 1:
            # Only the lie of trailing points tells by which leg the train on them has come.
            standing = self._logic.all([standing, track_logic.open_at(machine, boundary)])
        coming = track_logic.head(machine, boundary, railway.admitted[boundary], wholly=False)
        return self._logic.any([self.claimed[boundary], coming, standing])

    def taken(self, rivals: Collection[Boundary], own: Boundary) -> int:
        """Returns the literal that one of the rivals is `used`, other than on the way up to the signal at `own`."""
        behind = self.behind(own)
        leads_up = track_logic.leading_to(self._machine, own, [rival for rival in rivals if rival in behind])
        return self._logic.any(self._logic.all([self.used(rival), -leads_up[rival]]) for rival in rivals)

    def behind(self, place: Boundary) -> set[Boundary]:
        """Returns the boundaries that some movement crosses on its way up to the signal in a place."""
        if place not in self._behind:
            movements = self._machine.movements
            self._behind[place] = movements.behind(link.boundary for link in movements.up_to(place))
        return self._behind[place]

    # In one state, for the words of a broken rule

    def crossed_from(self, starts: Mapping[Boundary, int], state: State) -> Iterator[tuple[Signal, Boundary]]:
        """Yields each boundary of the movement from each main signal whose literal in `starts` holds."""
        machine, lies = self._machine, track_logic.lies_in(self._machine, state)
        for place, start in starts.items():
            if self._logic.holds(start, state):
                for boundary in machine.movements.way(place, lies):
                    yield machine.layout.signal_at[place], boundary

    def all_in(self, state: State) -> Iterator[tuple[Signal, Boundary]]:
        """Yields each clear signal with each boundary that it claims. A shunt signal claims only up to the next."""
        yield from self.crossed_from(self.starts, state)
        machine, lies = self._machine, track_logic.lies_in(self._machine, state)
        for place, clear in self.shunt_starts.items():
            if self._logic.holds(clear, state):
                signal = machine.layout.shunt_at[place]
                yield signal, place
                for boundary in list(machine.movements.way(place, lies))[1:]:
                    if boundary in self.shunt_starts:
                        break
                    yield signal, boundary

    def _claimants(self, boundaries: Collection[Boundary], state: State) -> list[str]:
        return [signal.name for signal, boundary in self.all_in(state) if boundary in boundaries]

    def claiming(self, boundaries: Collection[Boundary], state: State) -> list[str]:
        """Returns words for the clear signals that claim one of the boundaries."""
        # Translators: a list of these follows "the way of".
        return [gettext("clear signal {name}", name=name) for name in self._claimants(boundaries, state)]

    def using(self, boundaries: Collection[Boundary], state: State) -> list[str]:
        """Returns words for the movements that have one of the boundaries. If no signal claims any, it is a train."""
        if names := self._claimants(boundaries, state):
            # Translators: a list of these follows "is given to".
            return [gettext("the movement from clear signal {name}", name=name) for name in names]
        # Translators: this follows "is given to".
        return [gettext("another train")]


def _conditions_for_passing(machine: Machine) -> dict[Step, list[int]]:
    """Returns for each step `pass` the literals under which the rule book allows it."""
    found: dict[Step, list[int]] = defaultdict(list)
    for assumption in machine.assumptions:
        for step in assumption.steps:
            if step.verb == "pass":
                found[step].append(machine.literal(assumption.condition))
    return found
