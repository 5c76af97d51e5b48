"""What all lever frames have in common."""


def frame(plan):
    """The track, the levers that are not points themselves, and signals that the train puts back."""
    yield from plan.text()
    for lever in plan.detection:
        if lever not in plan.passages:
            yield f"lever {lever}"
    for signal, (origin, to) in plan.signals.items():
        yield f"signal {signal} from {origin} to {to} replaced by train"


def occupied(sections):
    return " or ".join(f"{section} occupied" for section in sections)


def track_locks(plan, levers):
    for lever in levers:
        yield f"lock {occupied(plan.detection[lever])} holds {lever}"


def signal_locks(signal, routes):
    """A signal needs one of its routes, holds it, and clears only while the route's track is empty."""
    yield f"lock {signal} reversed needs {' or '.join(route.name for route in routes)}"
    for route in routes:
        yield f"lock {route.name} and ({occupied(route.proved)}) holds {signal} normal"
        yield f"lock {signal} reversed holds {route.name}"


def once(pairs):
    """An exclusion works both ways, so each pair is written only one way round."""
    seen = set()
    for one, others in pairs:
        seen.add(one)
        if later := [other for other in others if other not in seen]:
            yield one, later
