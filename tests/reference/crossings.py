"""The hazard `level-crossing`, as docs/apparatus.md has it."""

from reference.station import closure


def level_crossing(scene):
    for name, crossing in scene.station.level_crossings.items():
        if (name, "closed") in scene.facts:
            continue
        if not scene.occupied.isdisjoint(crossing.pieces):
            return True
        if any(needs_closed(scene, crossing, movement.run.places) for movement in scene.movements):
            return True
        for train in scene.state.trains:
            for distance, place in enumerate(scene.run_of(train).places):
                if place[1] in crossing.pieces and (distance == 1 or not is_automatic(scene.track, crossing, place)):
                    return True
    return False


def needs_closed(scene, crossing, places):
    """Whether a signal that leads over these places may be clear only while the crossing is closed."""
    return any(
        place in scene.track.any_signal_at or not is_automatic(scene.track, crossing, place)
        for place in sides_among(crossing, places)
    )


def is_watched(scene, crossing, places):
    """Whether `fail-safe` holds a signal that leads over these places to the crossing."""
    of_trains = ("occupied", "empty", "forward", "backward")
    if all(state in of_trains for facts in crossing.when for _, state in facts):
        return needs_closed(scene, crossing, places)
    return bool(sides_among(crossing, places))


def sides_among(crossing, places):
    """Returns those places of a way at which it comes onto the road."""
    return [p for p in places if p[1] in crossing.pieces and (p[0] not in crossing.pieces or p == places[0])]


def is_automatic(track, crossing, side):
    """Whether a train can come to this side of the road from track that closes the crossing."""
    if side[0] in crossing.pieces:
        return True
    named = {part for facts in crossing.when for part, state in facts if state == "occupied"}
    before = closure([side[::-1]], lambda place: [p for p in track.onward(place) if p[1] not in crossing.pieces])
    return any(not named.isdisjoint({piece, track.station.section(piece)}) for _, piece in before)


def opened_on(scene, places):
    """Whether a crossing on the way beyond a signal is not closed, and it is not one that trains alone work."""
    return any(
        not _worked_by_trains_alone(crossing) or not is_automatic(scene.track, crossing, side)
        for name, crossing in scene.station.level_crossings.items()
        if (name, "closed") not in scene.facts
        for side in sides_among(crossing, places)
    )


def _worked_by_trains_alone(crossing):
    return all(state in ("occupied", "empty") for facts in crossing.when for _, state in facts)
