"""The timed release of an overlap (Durchrutschweg), which stands in for knowing that a train has stopped.

It starts as a train comes into the track circuit before its signal, heading for it. It stops when the time is out, or
when a train passes the signal. A track circuit that clears does not stop it, since that may be a loss of detection.
"""

from collections import defaultdict

from blocksim.base.messages import gettext
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.interlocking.inputs import Event, Inputs, shows_occupied
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.gear import OverlapTimer, SectionalRelease
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, Route, Signal


def declare_overlap_timers(builder: MachineBuilder) -> None:
    """Gives each overlap timer the variable that it is running."""
    for timer in builder.station.every(OverlapTimer):
        builder.switch(Variable(timer.name, "running", "idle", "latch", "interlocking"))


def fit_overlap_timers(builder: MachineBuilder, inputs: Inputs) -> None:
    """Lets trains start and stop each timer, and adds the step in which its time is out."""
    timers = builder.station.every(OverlapTimer)
    unreleased = _crossed_without_sectional_release(builder) if timers else set()
    for timer in timers:
        name, signal = timer.name, builder.station.part(timer.signal, Signal)
        running = builder.sensed_state(name, "running")
        expire = builder.action(Step("expire", name), [-running], story=gettext("the time of {name} is out", name=name))
        expire.needs(running, gettext("{name} is not running", name=name))
        builder.interlocking.slow_moves.append(expire)
        for place in signal.places:
            if circuit := builder.machine.track_circuits.of(place[0]):
                inputs.on(_arriving(builder, inputs, place, unreleased), running)
                # Whatever comes in makes a running timer start anew, so no train gets only the rest of another's time.
                inputs.on(inputs.provided(inputs.occupying(circuit), running), running)
            for passed in (builder.layout.signal_at.get(place), builder.layout.shunt_at.get(place)):
                if passed and not passed.fixed:
                    inputs.on(inputs.passing(passed, place), -running)


def _arriving(builder: MachineBuilder, inputs: Inputs, place: Boundary, unreleased: set[Boundary]) -> Event:
    """Returns the event that a train begins the last part of its way up to the signal in a place.

    It comes into the track circuit before that signal, or passes a signal that stands inside it.
    """
    circuits, event = builder.machine.track_circuits, []
    for boundary, leads_up in _leading_up(builder, place).items():
        signal = builder.layout.signal_at.get(boundary)
        if signal and not signal.fixed:
            event += inputs.provided(inputs.passing(signal, boundary), leads_up)
        elif not signal and circuits.is_entered_at(boundary):
            is_heading = builder.logic.all([_comes_over(builder, boundary, unreleased), leads_up])
            event += inputs.provided(inputs.occupying(circuits.of(place[0])), is_heading)
    return event


def _leading_up(builder: MachineBuilder, place: Boundary) -> dict[Boundary, int]:
    """Returns for each boundary in the track circuit before a place that the points are set from there up to it."""
    logic, movements, circuits = builder.logic, builder.movements, builder.machine.track_circuits
    last = dict(movements.up_to(place))
    within = {boundary for boundary in movements.behind(last) if circuits.of(boundary[1]) == circuits.of(place[0])}
    found: dict[Boundary, int] = defaultdict(lambda: FALSE)

    def leads_up(boundary: Boundary) -> int:
        ways = [logic.all([builder.called(boundary[1], lie), found[far]]) for far, lie in movements.after[boundary]]
        return logic.any([builder.called(boundary[1], last[boundary]) if boundary in last else FALSE, *ways])

    movements.spread(leads_up, found, within, backwards=True)
    return {boundary: found[boundary] for boundary in sorted(within)}


def _comes_over(builder: MachineBuilder, joint: Boundary, unreleased: set[Boundary]) -> int:
    """Returns the literal that whatever now occupies the track circuit beyond a joint may have come over that."""
    if joint in builder.interlocking.awaiting and joint not in unreleased:
        return builder.interlocking.awaiting[joint]
    behind = builder.machine.track_circuits.of(joint[0])
    return shows_occupied(builder, behind) if behind else TRUE


def _crossed_without_sectional_release(builder: MachineBuilder) -> set[Boundary]:
    """Returns the boundaries that a train from a main signal can cross with no sectional release awaiting it."""
    station, layout = builder.station, builder.layout
    released = {name for release in station.fitted(SectionalRelease) for name in release.routes}
    routes = station.every(Route)
    with_routes = {name for route in routes for name in (route.signal, *layout.passed(route))}
    unrouted = (
        place for place, signal in layout.signal_at.items() if signal.name not in with_routes and not signal.fixed
    )
    found = builder.movements.beyond(unrouted)
    for route in routes:
        if route.name not in released:
            found.update(boundary for movement in layout.movements_of(route) for boundary in movement.boundaries)
    return found
