"""Movements at sight are let off flank, overlap and approach. The table of hazards says so."""

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.rules.idle_track import SHOWN, can_be_changed
from blocksim.station.gear import AtSight
from blocksim.station.track import Boundary, End


def note_exemptions(machine: Machine) -> None:
    """Records which signals are let off each hazard.

    A hazard is not shown if it would be absent only because shunt signals stand where main signals belong.
    """
    monitor = machine.monitor
    discs = {place: signal.name for place, signal in machine.layout.shunt_at.items() if not signal.fixed}
    if discs:
        mains = [place for place, signal in machine.layout.signal_at.items() if not signal.fixed]
        first = _met_on_arrival(machine).intersection(discs)
        names = listed(dict.fromkeys(discs.values()), "or", SHOWN)
        let_off = {
            "flank": gettext("Shunt signals are let off: no flank protection is asked of {names}.", names=names),
            "overlap": gettext("Shunt signals are let off: no overlap is asked of {names}.", names=names),
            "approach": gettext("Shunt signals are let off: no approach locking is asked of {names}.", names=names),
        }
        for hazard, text in let_off.items():
            monitor.note_limit(hazard, text)
            if _arises(machine, hazard, list(first), of_discs=True) and not _arises(machine, hazard, mains):
                advice = gettext("Trains come in under them, so put main signals there.")
                monitor.unshown[hazard].append(text + " " + advice)
    calling_on = dict.fromkeys(name for statement in machine.station.fitted(AtSight) for name in statement.signals)
    if calling_on:
        names = listed(calling_on, "or", SHOWN)
        text = gettext("No overlap is asked of {names} for a train that is called on.", names=names)
        monitor.note_limit("overlap", text)
        text = gettext("No approach locking is asked of {names} for a train that is called on.", names=names)
        monitor.note_limit("approach", text)
    if machine.railway.at_sight_in:
        text = gettext("A train that goes at sight is taken to stop short of whatever is in its way.")
        monitor.note_limit("collision", text)


def _met_on_arrival(machine: Machine) -> set[Boundary]:
    """Returns the boundaries that a train from a line end comes to before any main signal."""
    layout = machine.layout
    ends = [end.name for end in machine.station.every(End) if end.entry]
    entries = {(end, piece) for end in ends for piece in layout.neighbours.get(end, ())}
    return machine.movements.beyond(entries.difference(layout.signal_at))


def _arises(machine: Machine, hazard: str, places: list[Boundary], of_discs: bool = False) -> bool:
    """Tells whether the ways from some signals give a hazard anything to ask."""
    way = machine.movements.beyond(places)
    if hazard == "flank":
        return any(len(machine.layout.neighbours[piece]) > 2 for _, piece in way)
    if hazard == "approach":
        return can_be_changed(machine, way)
    # A main signal in the place of a disc would have an overlap, wherever its way leads.
    return bool(way if of_discs else machine.movements.signals_ahead(way))
