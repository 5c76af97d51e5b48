"""How apparatus answers to its inputs. This is the only way in which a train can change the interlocking.

Apparatus says on which *event* it acts: a track circuit comes to show occupied or empty, or a rail contact is passed.
Its answer becomes an effect of each action that can bring the event about. In a machine with trains those are their
steps, and in one without they are the steps `report`. So the apparatus is the same in both.
"""

from collections.abc import Iterable
from typing import NamedTuple

from blocksim.machine.builder import MachineBuilder, unharmed, writers
from blocksim.machine.core import Machine
from blocksim.machine.elements import Action
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Signal


class Occasion(NamedTuple):
    """An action that brings an event about, if `when` held before it."""

    action: Action
    when: int


Event = list[Occasion]


class Inputs:
    """The events in some actions of a machine. All the effects by which those change an input must be there."""

    def __init__(self, builder: MachineBuilder, actions: Iterable[Action]) -> None:
        self._builder = builder
        self._logic = builder.logic
        self._circuits = builder.machine.track_circuits
        self._actions = dict.fromkeys(actions)
        self._writers = writers(self._actions)
        self._becoming: dict[int, Event] = {}

    # Events

    def becoming(self, literal: int) -> Event:
        """Returns the event that a literal, which must be a sensed one, comes to hold."""
        if literal not in self._becoming:
            logic = self._logic
            read = sorted(logic.support(literal))
            actions = dict.fromkeys(action for variable in read for action in self._writers.get(variable, ()))
            event = [Occasion(action, self._comes_to_hold(action, literal)) for action in actions]
            self._becoming[literal] = [occasion for occasion in event if occasion.when != FALSE]
        return self._becoming[literal]

    def occupying(self, circuit: str) -> Event:
        """Returns the event that a track circuit comes to show occupied."""
        return self.becoming(shows_occupied(self._builder, circuit))

    def vacating(self, circuit: str) -> Event:
        """Returns the event that a track circuit comes to show empty."""
        return self.becoming(-shows_occupied(self._builder, circuit))

    def told(self, step: Step) -> Event:
        """Returns an event that has a name: `over` a rail contact, or an operator's step that goes with a train's."""
        named = self._builder.known_as.get(step, ())
        actions = [action for action in named if action in self._builder.events] or unharmed(named)
        return [Occasion(action, TRUE) for action in dict.fromkeys(actions) if action in self._actions]

    def passing(self, signal: Signal, place: Boundary | None = None) -> Event:
        """Returns the event that a train passes a clear signal, at one of its places or at any.

        The track circuit beyond it comes to show occupied while the one before it does. Where that cannot tell, the
        signal has a rail contact.
        """
        builder, event = self._builder, []
        for rear, front in [place] if place else signal.places:
            berth = self._circuits.of(rear)
            was_there = shows_occupied(builder, berth) if berth else TRUE
            event += self.provided(self._going_over((rear, front)), was_there)
        return self.provided(event + self._treadle(signal), builder.sensed_state(signal.name, "clear"))

    def replacing(self, signal: Signal) -> Event:
        """Returns the event on which a signal is replaced by a train. It does not ask where the train has come from."""
        return [occasion for place in signal.places for occasion in self._going_over(place)] + self._treadle(signal)

    def _going_over(self, place: Boundary) -> Event:
        """Returns what the track circuits show of a train that crosses a boundary, if anything."""
        if self._circuits.is_entered_at(place):
            return self.occupying(self._circuits.of(place[1]))
        if _is_seen_leaving(self._builder.machine, place):
            return self.vacating(self._circuits.of(place[0]))
        return []

    def _treadle(self, signal: Signal) -> Event:
        if not has_treadle(self._builder.machine, signal):
            return []
        self._builder.interlocking.treadles[signal.name] = None
        return self.told(Step("report", signal.name, "passed"))

    def provided(self, event: Event, before: int = TRUE, afterwards: int = TRUE) -> Event:
        """Returns an event, but only if one sensed literal holds `before` it, and another `afterwards`."""
        logic, found = self._logic, []
        for action, when in event:
            known = self._known_before(action)
            then = logic.substitute(afterwards, self._builder.machine.updates(action, logic.support(afterwards)))
            narrowed = logic.all([when, logic.given(before, known), logic.given(then, known)])
            if narrowed != FALSE:
                found.append(Occasion(action, narrowed))
        return found

    # Answers

    def on(self, event: Event, *makes: int) -> None:
        """Lets an event make some literals of the interlocking hold."""
        for occasion in dict.fromkeys(event):
            answer(self._builder, occasion, *makes)
            for literal in makes:
                self._writers[abs(literal)].append(occasion.action)

    def _comes_to_hold(self, action: Action, literal: int) -> int:
        """Returns the condition under which the action makes a literal hold that did not."""
        logic, known = self._logic, self._known_before(action)
        if logic.all(action.situation) == FALSE:
            return FALSE
        before = logic.given(literal, known)
        if before == TRUE:
            return FALSE
        after = logic.substitute(literal, self._builder.machine.updates(action, logic.support(literal)))
        when = logic.all([-before, logic.given(after, known)])
        if when == FALSE or logic.given(logic.all(action.situation), self._plain_terms(when)) == FALSE:
            return FALSE
        return when

    def _known_before(self, action: Action) -> list[int]:
        """Returns the literals of variables that hold whenever the action makes sense."""
        return self._plain_terms(self._logic.all(action.situation))

    def _plain_terms(self, literal: int) -> list[int]:
        return [term for term in self._logic.terms(literal) if abs(term) in self._builder.machine.variables]


def answer(builder: MachineBuilder, occasion: Occasion, *makes: int) -> None:
    """Adds to an action the interlocking's answer to what it senses of it."""
    occasion.action.also_makes(*makes, when=occasion.when)
    builder.answers.update((occasion.action, abs(literal)) for literal in makes)


def shows_occupied(builder: MachineBuilder, circuit: str) -> int:
    """Returns the literal that a track circuit shows occupied."""
    sections = builder.machine.track_circuits.sections[circuit]
    return builder.logic.any(builder.sensed_state(section, "occupied") for section in sections)


def has_treadle(machine: Machine, signal: Signal) -> bool:
    """Tells whether it takes a rail contact at a signal to know that a train has passed it.

    That is so where no track circuit begins at the signal, or where a train may be let into one that is occupied.
    """
    circuits, reach = machine.track_circuits, machine.reach

    def is_seen(place: Boundary) -> bool:
        if not circuits.is_entered_at(place):
            return _is_seen_leaving(machine, place)
        return not (place in reach.crossed_at_sight and circuits.can_be_shared(circuits.of(place[1])))

    return not all(map(is_seen, signal.places))


def _is_seen_leaving(machine: Machine, place: Boundary) -> bool:
    """Tells whether a train that crosses the boundary leaves the station, and a track circuit shows it."""
    circuit = machine.track_circuits.of(place[0])
    is_line_end = isinstance(machine.station.named[place[1]], End)
    return is_line_end and bool(circuit) and not machine.track_circuits.can_be_shared(circuit)
