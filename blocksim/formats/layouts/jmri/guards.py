"""Disable When Occupied. It refuses only a click on the panel, so it is a rule for people and not a lock."""

from collections import defaultdict

from blocksim.base.diagnostics import Location, quoted
from blocksim.formats.layouts.jmri.automation import Automation
from blocksim.formats.layouts.jmri.conditions import Inputs, Term, all_of, any_of, negated
from blocksim.formats.layouts.jmri.tables import Unit
from blocksim.formats.layouts.station_text import sourced

_TITLE = "JMRI: turnouts are thrown only on the panel, which refuses while they are occupied"


def assumptions(inputs: Inputs, automation: Automation) -> list[str]:
    """A turnout that is drawn twice is held only while neither drawing of it can be clicked."""
    railway = inputs.railway
    open_levers = {
        lever for name, (lever, _) in railway.levers.items() if automation.setter(Unit("turnout", name)) is not None
    }
    held: dict[tuple[str, str], list[Term]] = defaultdict(list)
    places: dict[str, Location] = {}
    for lie, groups, at in (guard for guard in railway.guards if guard.lie.turnout in railway.levers):
        lever, state = inputs.position(lie, at)
        if lever in open_levers:
            message = "Disable When Occupied is left out for {}, since the file has another way to throw them"
            railway.remarks.add(at, "warning", "left-out", message, lie.turnout)
        else:
            held[lever, state].append(any_of(all_of(map(inputs.surely_occupied, group)) for group in groups))
            places.setdefault(lever, at)
    lines = []
    for lever, at in places.items():
        normal, reverse = (all_of(held[lever, state]) for state in ("normal", "reversed"))
        steps = {"move": normal} if normal == reverse else {"reverse": normal, "restore": reverse}
        rules = (f"{step} {lever} only when {negated(term)}" for step, term in steps.items() if term)
        lines += [sourced(f"assume {quoted(_TITLE)}: {rule}", at) for rule in rules]
    return lines
