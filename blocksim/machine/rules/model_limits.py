"""Where the model stops short of what a reader might take the verdict on a hazard to cover."""

from blocksim.base.diagnostics import listed
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.station.conditions import atoms
from blocksim.station.track import End

SHOWN = 6


def note_limits(machine: Machine) -> None:
    movements, at = machine.movements, machine.layout.signal_at
    if both_ways := [end.name for end in machine.station.every(End) if end.entry and end.exit]:
        ends = listed(both_ways, most=SHOWN)
        machine.monitor.note_limit(
            "head-on", f"Trains run both ways beyond {ends}. What keeps them apart there is not checked."
        )
    asked = (atom.part for claim in machine.station.claims for atom in atoms(claim.condition) if atom.state == "passed")
    if names := listed(dict.fromkeys(asked), most=SHOWN):
        machine.monitor.note_limit(
            "stated", f'"passed" holds of {names} only until put back, which relays may do at once.'
        )
    if machine.railway.work_begun != FALSE:
        machine.monitor.note_limit("head-on", "No two trains are put on plain line facing each other.")
    led_up_to = {place for _, place in movements.signals_ahead(movements.beyond(at))}
    if first := dict.fromkeys(s.name for place, s in at.items() if place not in led_up_to and not s.fixed):
        names = listed(first, "or", SHOWN)
        machine.monitor.note_limit(
            "overlap", f"No signal leads up to {names}, so the track beyond is not checked as an overlap."
        )
    if last := dict.fromkeys(at[place].name for place in at if place in led_up_to and place not in movements.after):
        machine.monitor.note_limit("overlap", f"The track beyond {listed(last, most=SHOWN)} is not in the station.")
    inner = (signal.name for place, signal in at.items() if place in movements.after and not movements.enters(place))
    if names := listed(dict.fromkeys(inner), "or", SHOWN):
        for hazard in ("overlap", "approach"):
            machine.monitor.note_limit(
                hazard, f"A train that is already in the section in which {names} stands may be overlooked."
            )
    if led_up_to:
        machine.monitor.note_limit(
            "overlap", "A train counts as stopped once it is wholly in the section of its signal."
        )
