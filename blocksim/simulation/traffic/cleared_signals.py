"""Which signals are clear for a train that is still to come, and what they and the trains rely on."""

from collections import defaultdict
from collections.abc import Callable

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE, State
from blocksim.simulation.traffic.move_planner import REST
from blocksim.simulation.traffic.signal_choices import SignalChoice, legs_as_set
from blocksim.station.conditions import Is
from blocksim.station.track import Boundary, Signal


class ClearedSignals:
    """A look at a state as a signalman takes it, before he moves anything."""

    def __init__(self, machine: Machine, choices: Callable[[str], list[SignalChoice]]) -> None:
        """`choices` returns what the signal of a name can be cleared for."""
        self._machine = machine
        self._logic = machine.logic
        self._choices = choices
        self._came_over: dict[int, list[Boundary]] = defaultdict(list)
        """For a variable that stands for a train's head, the boundaries over which it may have come."""
        for boundary, variable in (*machine.railway.wholly_beyond.items(), *machine.railway.head_across.items()):
            self._came_over[variable].append(boundary)

    def passed(self, signal: str) -> int:
        """Returns the literal that a train has passed the signal, or FALSE if the station does not note that."""
        return self._machine.atoms.get(Is(signal, "passed"), FALSE)

    def standing_clear(self, state: State) -> list[Signal]:
        """Returns the signals that have been cleared, and that no train has used yet."""
        holds = self._logic.holds
        found = []
        for signal in self._machine.station.every(Signal):
            clear = self._machine.literal_of(signal.name, "clear")
            if holds(clear, state) and not holds(clear, REST) and not self._is_spent(signal, state):
                found.append(signal)
        return found

    def facing_a_train(self, state: State) -> list[Signal]:
        """Returns those of them that a train on the track comes to as the way is set, and their distants."""
        cleared = self.standing_clear(state)
        unmet: dict[Boundary | None, Signal] = {place: signal for signal in cleared for place in signal.places}
        met: set[str] = set()
        starts = self._heads(state)
        for start in starts:  # The list grows while it is gone through.
            for leg in legs_as_set(self._machine, start, state):
                if leg.exit and leg.exit in unmet:
                    met.add(unmet.pop(leg.exit).name)
                    starts.append(leg.exit)
        return [signal for signal in cleared if signal.name in met or signal.announces in met]

    def relied_on(self, state: State, signals: list[Signal]) -> list[int]:
        """Returns the variables that these signals and the trains on the track rely on."""
        machine, logic = self._machine, self._logic
        literals = self._points_ahead(state, signals) + self._points_under_trains(state)
        for signal in signals:
            literals.append(machine.literal_of(signal.name, "clear"))
            literals += [choice.needs for choice in self._choices(signal.name)]
        holding = (literal for literal in literals if logic.holds(literal, state))
        return list({abs(cause) for literal in holding for cause in logic.reason(literal, state)})

    def crosses(self, choice: SignalChoice, other: Signal, state: State) -> bool:
        """Tells whether the choice runs over track that the other signal has been cleared for.

        A shunt signal and the main signal whose way passes it serve one movement, and so do not cross.
        """
        for place in other.places:
            legs = list(legs_as_set(self._machine, place, state, other.shunt))
            passed_by_choice = place in zip(choice.pieces, choice.pieces[1:], strict=False)
            one_movement = passed_by_choice or any(leg.entry == choice.start for leg in legs)
            if not one_movement and any(leg.piece in choice.pieces for leg in legs):
                return True
        return False

    def _heads(self, state: State) -> list[Boundary]:
        """Returns the boundaries that the heads of the trains have last crossed."""
        return [boundary for variable in state for boundary in self._came_over.get(variable, ())]

    def _is_spent(self, signal: Signal, state: State) -> bool:
        """Tells whether a train has passed the signal. If the station does not note that, a train beyond it tells."""
        passed = self.passed(signal.name)
        if passed != FALSE:
            return self._logic.holds(passed, state)
        if signal.shunt or self._logic.holds(self._machine.calls_on(signal.name), state):
            return False
        heads = set(self._heads(state))
        return any(leg.entry in heads for place in signal.places for leg in legs_as_set(self._machine, place, state))

    def _points_ahead(self, state: State, signals: list[Signal]) -> list[int]:
        """Returns how the points lie beyond the signals and ahead of the trains, up to the next signal."""
        machine = self._machine
        starts = [(place, signal.shunt) for signal in signals for place in signal.places]
        for head in self._heads(state):
            running = machine.railway.running_in.get(machine.movements.section(head)) in state
            starts.append((head, not running))
        legs = (leg for start, shunting in starts for leg in legs_as_set(machine, start, state, shunting))
        return [machine.lies(leg.piece, leg.position) for leg in legs]

    def _points_under_trains(self, state: State) -> list[int]:
        """Returns the literals of all positions of the pieces on either side of a boundary that a train is across."""
        railway = self._machine.railway
        pieces: set[str] = set()
        for boundary, variable in (*railway.head_across.items(), *railway.body_across.items()):
            if variable in state:
                pieces.update(boundary)
        positions = ("normal", "reversed", "left", "right")
        return [self._machine.atoms.get(Is(piece, position), TRUE) for piece in pieces for position in positions]
