"""Sectional release, as docs/inputs.md has it. A relay is known by its joint, and is down while that is `awaited`."""

from functools import lru_cache
from itertools import takewhile

from reference.flank import protected_by


@lru_cache
def relays(track):
    routes = track.station.routes.values() if track.station.sectional_release else ()
    circuits = track.circuits
    joints = {step[:2] for route in routes for step in route.path if step[0] not in track.station.ends}
    return {joint for joint in joints if circuits.is_joint(joint) or circuits.has_signal_inside(joint[1])}


def facts(track, state, showing, occupied):
    """Returns `awaiting` and `locked` of each section. In a circuit with a signal inside, each speaks for itself."""
    circuits, awaiting, locked = track.circuits, set(), set()
    for _, piece in state.awaited:
        awaiting.update([track.station.section(piece)] if circuits.has_signal_inside(piece) else circuits.of(piece))
    for circuit in showing:
        locked.update(circuit & occupied if circuits.has_signal_inside(min(circuit)) else circuit)
    return {(name, "awaiting") for name in awaiting} | {(name, "locked") for name in awaiting | locked}


def holds_points(scene, piece):
    """Whether points lie in a locked track circuit of a route, or guard one from the side."""

    def is_locked(piece):
        return any((section, "locked") in scene.facts for section in scene.track.circuits.of(piece))

    for route in scene.station.routes.values():
        if is_locked(piece) and any(step[1] == piece for step in route.path):
            return True
        if any(lie[0] == piece and lie in scene.lie for lie in route.flank_points):
            for origin, junction, to in protected_by(scene.track, route, piece):
                if is_locked(junction) and scene.track.lies_for((origin, junction), scene.lie) == to:
                    return True
    return False


def answer(change, passings, state):
    old = change.scene.state
    picked = {joint for joint in old.awaited if _picks(change, joint)} | set(_given_up(change))
    arrived = {joint for joint in old.awaited if change.occupies(joint[1]) and _notes_arrival(change, joint)}
    dropped = set()
    for name, route in change.track.station.routes.items():
        first = route.path[0][:2]
        if (name, "set") in change.scene.facts and (route.signal, first) in passings:
            end = route.path[-1][1:3]
            onward = () if end in change.track.signal_at else change.track.run(end, change.scene.called).places
            dropped.update(relays(change.track).intersection([*(step[:2] for step in route.path), *onward]))
            if _notes_arrival(change, first):
                arrived.add(first)
    awaited = old.awaited - picked | dropped
    return state._replace(awaited=awaited, arrived=(old.arrived - dropped | arrived) & awaited)


def _given_up(change):
    """Yields the relays that pick because a train has turned round and drawn back."""
    track, circuits, awaited = change.track, change.circuits, change.scene.state.awaited
    turning = {circuits.of(piece) for _, piece in track.turned}
    for joint in relays(track) - awaited:
        if circuits.of(joint[1]) in turning and change.vacates(joint[1]) and change.is_occupied(joint[0]):
            further = track.run(joint, change.scene.lie).places[1:]
            yield from takewhile(lambda place: not change.is_occupied(place[1]), further)


def _notes_arrival(change, joint):
    circuits = change.circuits
    return circuits.is_joint(joint) and (not circuits.covers(joint[0]) or circuits.can_be_shared(joint[0]))


def _picks(change, joint):
    old, circuits = change.scene.state, change.circuits
    if not circuits.is_joint(joint):
        return change.vacates(joint[1])
    if change.vacates(joint[0]) and change.is_occupied(joint[1]):
        behind = (old.awaited - old.arrived).intersection(circuits.joints_into(joint[0])) - {joint[::-1]}
        return joint in change.track.signal_at or not behind
    if joint in old.arrived and change.vacates(joint[1]):
        following = [place for place in old.awaited if circuits.of(place[0]) == circuits.of(joint[1])]
        return all(change.is_occupied(piece) for _, piece in following)
    return False
