"""The rule book: assumptions about when people take a step."""

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Restraint
from blocksim.machine.railway.overruns import as_people_see


def hold_steps_to_assumptions(builder: MachineBuilder) -> None:
    """Lets the steps that an assumption speaks of be taken only while its condition holds."""
    for assumption in builder.machine.assumptions:
        hold = (as_people_see(builder, assumption.condition), Restraint("assumption", assumption.title, assumption.at))
        for step in assumption.steps:
            builder.railway.assumed_steps.append((assumption, step, builder.known_as[step]))
        for action in dict.fromkeys(action for step in assumption.steps for action in builder.known_as[step]):
            action.holds.append(hold)
