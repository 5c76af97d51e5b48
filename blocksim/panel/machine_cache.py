"""What the panel works out once for a machine."""

from functools import cached_property

from blocksim.machine.core import Machine
from blocksim.machine.logic import State
from blocksim.panel.step_buttons import Offers
from blocksim.panel.ways import Ways
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.traffic.advice import Advisor
from blocksim.station.apparatus import Key
from blocksim.views.drawing.state_keys import Viewer

_BY_HAND = ("reverse", "restore", "set", "press")


class Fittings:
    """`cranked` are the posts whose inductor feeds anything, and `cranking` the keys that are of use only with it."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.viewer, self.narrator = machine, Viewer(machine), Narrator(machine)
        self.offers, self.ways = Offers(machine), Ways(machine)
        self._by_hand = [action for action in machine.actions if action.step.partition(" ")[0] in _BY_HAND]
        self.cranked = {a.post for a in machine.actions if a.step == f"crank {a.post}" and a.effects}
        station = machine.station
        self.cranking = {key.name for key in station.every(Key) if station.post_of[key.name] in self.cranked}

    @cached_property
    def advisor(self) -> Advisor:
        return Advisor(self.machine)

    def free(self, state: State) -> list[str]:
        """The levers and keys that nothing holds, and the steps that take a two-way lever to a side."""
        possible = [action.step for action in self._by_hand if self.machine.logic.holds(action.guard, state)]
        return [*dict.fromkeys(step.split()[1] for step in possible), *(s for s in possible if s.startswith("set "))]
