"""All the steps that a scene allows."""

from reference import approach, operators, trains
from reference.state import Step


def steps(scene, long=False, sight=False):
    """Yields them. Trains stretch only if they are `long`, and drivers are heard only with `sight`."""
    state = scene.state
    for name in scene.restless:
        yield Step(f"{'drop' if name in state.up else 'pick'} {name}", state._replace(up=state.up ^ {name}))
    if scene.settled:
        yield from operators.steps(scene)
        yield from _passing_time(scene)
        yield from trains.steps(scene, long)
        if sight:
            yield from approach.steps(scene)


def _passing_time(scene):
    state = scene.state
    for name in sorted(state.moving):
        yield Step(f"follow {name}", state._replace(moving=state.moving - {name}))
    for name in sorted(state.timers):
        signals = scene.station.timed_releases[name].signals
        if not any(scene.shown[signal] for signal in signals):
            yield Step(f"expire {name}", approach.after_expiry(scene, signals)._replace(timers=state.timers - {name}))
