"""All the steps that a scene allows."""

from reference import approach, fail_safe, operators, trains
from reference.state import Step
from reference.station import holds


def steps(scene, long=False, sight=False):
    """Yields them. Trains stretch only if they are `long`, and drivers count on signals only with `sight`."""
    state = scene.state
    for name in scene.restless:
        yield Step(f"{'drop' if name in state.up else 'pick'} {name}", state._replace(up=state.up ^ {name}))
    if scene.settled:
        yield from operators.steps(scene)
        yield from _passing_time(scene)
        yield from fail_safe.reports(scene) if state.alone else trains.steps(scene, long)
        if sight:
            yield from approach.steps(scene)


def _passing_time(scene):
    station, state = scene.station, scene.state
    for name in sorted(state.moving):
        yield Step(f"follow {name}", state._replace(moving=state.moving - {name}))
    for name in sorted(state.timers.intersection(station.timed_releases)):
        timer = station.timed_releases[name]
        if state.clear.isdisjoint(timer.signals) and (not timer.when or holds(timer.when, scene.facts)):
            after = approach.after_expiry(scene, timer.signals)
            yield Step(f"expire {name}", after._replace(timers=state.timers - {name}))
    for name in sorted(state.timers.intersection(station.overlap_timers)):
        places = station.signals[station.overlap_timers[name]].places
        stopped = frozenset(t._replace(arriving=None) if t.arriving in places else t for t in state.trains)
        yield Step(f"expire {name}", state._replace(timers=state.timers - {name}, trains=stopped))
