"""Where the model stops short of what a reader might take the verdict on a hazard to cover."""

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext
from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE
from blocksim.machine.rules.exemptions import note_exemptions
from blocksim.machine.rules.gaps import asked_whether_passed
from blocksim.station.gear import SectionalRelease, TimedRelease
from blocksim.station.track import Boundary, End, Route, Signal

SHOWN = 6
"""A note names so many parts at most."""


def note_limits(machine: Machine) -> None:
    """Records the limits that bear on this station."""
    note = machine.monitor.note_limit
    both_ways = [end.name for end in machine.station.every(End) if end.entry and end.exit]
    if both_ways:
        ends = listed(both_ways, most=SHOWN)
        text = gettext("Trains run both ways beyond {ends}. What keeps them apart there is not checked.", ends=ends)
        note("head-on", text)
    asked = asked_whether_passed(machine.station)
    if asked:
        text = gettext(
            '"passed" holds of {names} only until put back, which relays may do at once.',
            names=listed(asked, most=SHOWN),
        )
        note("stated", text)
    if machine.railway.work_begun != FALSE:
        note("head-on", gettext("No two trains are put on plain line facing each other."))
    _note_limits_at_signals(machine)
    _note_timers_that_a_flicker_stops(machine)
    note_exemptions(machine)


def _note_timers_that_a_flicker_stops(machine: Machine) -> None:
    """With sectional release, the same flicker hands the route over, and so it stays locked."""
    station = machine.station
    released = {name for line in station.fitted(SectionalRelease) for name in line.routes}
    handed_over = {route.signal for route in station.every(Route) if route.name in released}
    timed = (station.part(name, Signal) for release in station.every(TimedRelease) for name in release.signals)
    exposed = dict.fromkeys(
        signal.name
        for signal in timed
        if signal.name not in handed_over and any(map(machine.track_circuits.is_entered_at, signal.places))
    )
    if exposed:
        names = listed(exposed, "or", SHOWN)
        text = gettext(
            "A flicker of the track circuit beyond {names}, with a train before it, would stop its timed release.",
            names=names,
        )
        machine.monitor.note_limit("approach", text)


def _note_limits_at_signals(machine: Machine) -> None:
    note, movements, signal_at = machine.monitor.note_limit, machine.movements, machine.layout.signal_at

    def names(places: list[Boundary], last_word: str) -> str:
        return listed(dict.fromkeys(signal_at[place].name for place in places), last_word, SHOWN)

    led_up_to = {place for _, place in movements.signals_ahead(movements.beyond(signal_at))}
    first = [place for place, signal in signal_at.items() if place not in led_up_to and not signal.fixed]
    if first:
        text = gettext(
            "No signal leads up to {names}, so the track beyond is not checked as an overlap.", names=names(first, "or")
        )
        note("overlap", text)
    last = [place for place in signal_at if place in led_up_to and place not in movements.after]
    if last:
        note("overlap", gettext("The track beyond {names} is not in the station.", names=names(last, "and")))
    inner = [place for place in signal_at if place in movements.after and not movements.enters(place)]
    if inner:
        text = gettext(
            "A train that is already in the section in which {names} stands may be overlooked.",
            names=names(inner, "or"),
        )
        note("approach", text)
