"""What the panel works out once for a machine."""

from functools import cached_property

from blocksim.machine.core import Machine
from blocksim.machine.logic import State
from blocksim.panel.destinations import Destinations
from blocksim.panel.step_buttons import StepButtons
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.traffic.advice import Advisor
from blocksim.station.apparatus import Key
from blocksim.station.steps import Step
from blocksim.views.drawing.state_keys import Viewer

_VERBS_OF_HANDS = ("reverse", "restore", "set", "press")


class MachineCache:
    """All that depends on the machine, but not on its state."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.viewer = Viewer(machine)
        self.narrator = Narrator(machine)
        self.step_buttons = StepButtons(machine)
        self.destinations = Destinations(machine)
        self.posts_with_a_crank = posts_with_a_crank(machine)
        station = machine.station
        self.keys_with_a_crank = {
            key.name
            for key in station.every(Key)
            if station.post_of[key.name] in self.posts_with_a_crank or not station.is_cranked(key.name)
        }
        """The keys that a click works in one stroke. That of a direct field needs no crank for that."""

    @cached_property
    def advisor(self) -> Advisor:
        return Advisor(self.machine)


def posts_with_a_crank(machine: Machine) -> set[str]:
    """Returns the posts whose inductor feeds anything."""
    return {action.post for action in machine.actions if action.step == Step("crank", action.post) and action.effects}


def free_to_hand(machine: Machine, state: State) -> list[str]:
    """Returns the levers and keys that nothing holds, and then the possible steps of two-way levers as text."""
    by_hand = (action for action in machine.actions if action.step.verb in _VERBS_OF_HANDS)
    possible = [action.step for action in by_hand if machine.logic.holds(action.guard, state)]
    parts = dict.fromkeys(step.part for step in possible)
    return [*parts, *(str(step) for step in possible if step.verb == "set")]
