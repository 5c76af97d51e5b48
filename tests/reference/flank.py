"""The hazard `flank`, as docs/hazards.md has it. Each judge says whether a settled scene breaks the rule."""

from itertools import pairwise

from reference.overlap import routes_run_up
from reference.station import WAYS, closure


def in_full(scene):
    return not all(
        _shut_off(scene, outwards, set()) for leg, _ in _claims(scene) for outwards in sides(scene.track, leg)
    )


def declared(scene):
    for route in scene.cleared_routes.values():
        if not all(scene.locked(*lie) for lie in route.flank_points) or any(map(scene.shown.get, route.flank_signals)):
            return True
    for route in map(scene.station.routes.get, routes_run_up(scene)):
        if any(protects_overlap(scene.track, route, lie[0]) for lie in route.flank_points if lie not in scene.lie):
            return True
    for leg, routes in _claims(scene):
        for route in map(scene.station.routes.get, routes):
            loose = [lie[0] for lie in route.flank_points if not scene.locked(*lie)]
            clear = [name for name in route.flank_signals if scene.shown[name]]
            if any(leg in protected_by(scene.track, route, name) for name in loose + clear):
                return True
        if any(trap_fails(scene, name, leg) for name in scene.station.traps):
            return True
    return False


def _claims(scene):
    """Yields each leg (from, piece, to) that needs protection, with the routes that its train was let in by."""
    claims = [(place, ()) for movement in scene.main_movements for place in movement.run.places]
    for train in scene.state.trains:
        on = zip(pairwise(train.trail), train.let_in, strict=True)
        claims += [(place, routes) for place, routes in on if routes is not None]
        if train.let_in[-1] is not None:
            claims += [(place, train.let_in[-1]) for place in scene.run_of(train).places]
    for place, routes in claims:
        if to := scene.track.lies_for(place, scene.lie):
            yield (*place, to), routes


def sides(track, leg):
    """Returns the places that lead outwards by the legs which a movement does not use."""
    return [(leg[1], other) for other in track.station.legs[leg[1]] if other not in leg]


def _shut_off(scene, outwards, seen):
    track, inwards, piece = scene.track, outwards[::-1], outwards[1]
    if inwards not in track.threatened or outwards in seen:
        return True
    seen.add(outwards)
    if inwards in track.signal_at:
        signals = {track.signal_at[inwards], track.disc_at.get(inwards)} - {None}
        return not any(scene.clear_for(name, inwards) for name in signals)
    if inwards in track.disc_at:
        ways = [movement.run.places for movement in scene.movements]
        ways += [scene.places_of(train) for train in scene.state.trains]
        return all(inwards not in places for places in ways)
    if piece in scene.station.ends:
        return scene.station.ends[piece] in ("buffer", "exit")
    if positions_away(track, outwards):
        return track.lies_for(outwards, scene.lie) is None and piece not in scene.loose
    is_free = piece not in scene.occupied
    if scene.station.kinds[piece] == "crossing":
        towards = {ahead[::-1] for ahead in track.onward(outwards)}
        is_free = all(towards.isdisjoint(pairwise(train.trail)) for train in scene.state.trains)
    return is_free and all(_shut_off(scene, ahead, seen) for ahead in track.onward(outwards))


def positions_away(track, place):
    """Returns the positions in which a piece leads nowhere from this place."""
    positions = {position for _, _, position in WAYS[track.station.kinds[place[1]]]}
    return [] if "" in positions else sorted((positions | {"normal"}) - {position for _, position in track.ways(place)})


def protected_by(track, route, name):
    """Returns the legs of a route's path that the points or signal of this name protect."""
    junctions = _junctions(track, route.path)
    met = [leg for leg in junctions if _search_meets(track, route, leg, name)]
    if met or name in route.flank_signals or protects_overlap(track, route, name):
        return met
    distances = {leg: _distance(track, leg, name) for leg in junctions}
    nearest = min((distance for distance in distances.values() if distance is not None), default=None)
    return junctions[-1:] if nearest is None else [leg for leg in junctions if distances[leg] == nearest]


def protects_overlap(track, route, name):
    return any(_search_meets(track, route, leg, name) for leg in _junctions(track, route.overlap))


def _junctions(track, path):
    return [step[:3] for step in path if len(track.station.legs[step[1]]) > 2]


def _search_meets(track, route, leg, name):
    """Whether the search outwards from a leg ends at this signal, or at these points as the route lays them away."""

    def protection(place):
        if place[::-1] in track.any_signal_at:
            return track.any_signal_at[place[::-1]]
        away = positions_away(track, place) if place[1] in track.station.kinds else []
        return place[1] if any((place[1], position) in route.flank_points for position in away) else None

    searched = closure(sides(track, leg), lambda place: [] if protection(place) else track.onward(place))
    return name in map(protection, searched)


def _distance(track, leg, points):
    """Returns how many pieces lie between the side of a leg and some points, or None if no track leads there."""
    places = sides(track, leg)
    for distance in range(len(track.places)):
        if any(piece == points for _, piece in places):
            return distance
        places = {ahead for place in places for ahead in track.onward(place)}
    return None


def trap_fails(scene, trap, leg):
    """Whether a trap is off the rail or loose, though the next junction beyond it is used by another leg."""
    for neighbour in scene.station.legs[trap]:
        place = trap, neighbour
        while scene.station.kinds.get(place[1]) == "section":
            (place,) = scene.track.onward(place)
        guards = place[::-1] in sides(scene.track, leg) and place in scene.track.threatened
        if guards and not scene.locked(trap, "normal"):
            return True
    return False
