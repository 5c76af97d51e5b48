"""Writes Disable When Occupied. It refuses only a click on the panel, so it is a rule for people and not a lock."""

from collections import defaultdict

from blocksim.base.diagnostics import Location
from blocksim.formats.layouts.conditions import NEVER, either, every, negated
from blocksim.formats.layouts.jmri.automation import JmriAutomation
from blocksim.formats.layouts.jmri.inputs import LogicInputs
from blocksim.formats.layouts.jmri.tables import JmriObject
from blocksim.formats.layouts.station_text import sourced
from blocksim.language.writer import FULL
from blocksim.station.conditions import Condition, Is
from blocksim.station.design import Assumption
from blocksim.station.steps import Step

_TITLE = "JMRI: turnouts are thrown only on the panel, which refuses while they are occupied"


def assumptions(inputs: LogicInputs, automation: JmriAutomation) -> list[str]:
    """Returns the `assume` statements. A turnout that is drawn twice is held only while neither drawing is free."""
    railway = inputs.railway
    thrown_otherwise = {
        lever
        for name, (lever, _) in railway.levers.items()
        if automation.setter(JmriObject("turnout", name)) is not None
    }
    refusals: dict[Is, list[Condition]] = defaultdict(list)
    places: dict[str, Location] = {}
    for lie, groups, at in railway.guards:
        if lie.turnout not in railway.levers:
            continue
        position = inputs.position(lie, at)
        if position.part in thrown_otherwise:
            message = "Disable When Occupied is left out for {}, since the file has another way to throw them"
            railway.remarks.add(at, "warning", "left-out", message, lie.turnout)
        else:
            refusals[position].append(either(every(map(inputs.surely_occupied, group)) for group in groups))
            places.setdefault(position.part, at)
    lines = []
    for lever, at in places.items():
        held_normal = every(refusals[Is(lever, "normal")])
        held_reversed = every(refusals[Is(lever, "reversed")])
        if held_normal == held_reversed:
            held = {Step("move", lever): held_normal}
        else:
            held = {Step("reverse", lever): held_normal, Step("restore", lever): held_reversed}
        for step, condition in held.items():
            if condition != NEVER:
                lines.append(sourced(Assumption(_TITLE, (step,), negated(condition)), at, FULL))
    return lines
