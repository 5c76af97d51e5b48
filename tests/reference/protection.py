"""Flank, overlap and approach, as docs/hazards.md has them. Each says whether a settled scene breaks the rule."""

from itertools import pairwise

from reference import crossings
from reference.hazards import lies
from reference.station import WAYS
from reference.track import closure


def declared_flank(scene):
    return any(
        not all(scene.locked(*lie) for lie in route.flank_points) or any(map(scene.shown.get, route.flank_signals))
        for route in scene.cleared_routes.values()
    )


def flank(scene):
    for movement in scene.main_movements:
        for origin, piece in movement.run.places:
            used = (origin, scene.track.lies_for((origin, piece), scene.lie))
            unused = [leg for leg in scene.station.legs[piece] if leg not in used]
            if None not in used and not all(_shut_off(scene, (piece, leg), set()) for leg in unused):
                return True
    return False


def _shut_off(scene, outwards, seen):
    track, inwards, piece = scene.track, outwards[::-1], outwards[1]
    if inwards not in track.threatened or outwards in seen:
        return True
    seen.add(outwards)
    if inwards in track.signal_at:
        discs = [track.disc_at[inwards]] if inwards in track.disc_at else []
        return not any(scene.clear_for(name, inwards) for name in (track.signal_at[inwards], *discs))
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
    """The positions in which a piece leads nowhere from this place."""
    positions = {position for _, _, position in WAYS[track.station.kinds[place[1]]]}
    return [] if "" in positions else sorted((positions | {"normal"}) - {position for _, position in track.ways(place)})


def _given_away(scene, places):
    """`places` lead on from a signal, the first being its own."""
    section = scene.station.section
    rivals = [movement.run.places for movement in scene.movements if movement.run.end != places[0]]
    rivals += [scene.places_of(train) for train in scene.state.trains if scene.run_of(train).end != places[0]]
    rivals = [rival[rival.index(places[0]) :] if places[0] in rival else rival for rival in rivals]
    sections = {section(piece) for _, piece in places}
    same_way = closure(places, lambda place: [p for p in scene.track.onward(place) if section(p[1]) == section(p[0])])

    def gate(place):
        """What a place leads into: a section from outside, or else just a piece."""
        return {place[1], section(place[1])} if section(place[0]) != section(place[1]) else {place[1]}

    return any(
        place not in same_way or any(own != place and gate(own) & gate(place) for own in places)
        for rival in rivals
        for place in rival
        if section(place[1]) in sections
    )


def _running_up(scene):
    """For each train that has not yet stopped at its next signal: where it comes into that section, and the signal."""
    section = scene.station.section
    for train in scene.state.trains:
        run = scene.run_of(train)
        if run.end not in scene.track.signal_at:
            continue
        places = scene.places_of(train)
        berth = section(run.end[0])
        entries = [index for index, (a, b) in enumerate(places) if section(b) == berth != section(a)]
        head = len(train.trail) - 2
        if entries and (entries[-1] > head or entries[-1] == head > 0):
            yield places[entries[-1]], run.end


def _awaits_train(scene, place):
    signal = scene.track.signal_at.get(place)
    return bool(signal) and scene.running(signal) and scene.may_pass(signal, place) and signal not in scene.state.passed


def declared_overlap(scene):
    for name, route in scene.station.routes.items():
        if not route.overlap:
            continue
        places, way = [step[:2] for step in route.overlap], [step[:2] for step in route.path]
        if name in scene.cleared_routes and not all(scene.locked(*lie) for lie in lies(route.overlap)):
            return True
        signalled = name in scene.cleared_routes and _awaits_train(scene, way[0])
        if signalled and scene.any_occupied(places):
            return True
        running = any(end == places[0] and entry in way for entry, end in _running_up(scene))
        runs_on = any(m.place == places[0] and scene.may_pass(m.signal, m.place) for m in scene.main_movements)
        if (signalled or running) and not runs_on and _given_away(scene, places):
            return True
    return False


def overlap(scene):
    track = scene.track
    signalled = [m.run.end for m in scene.main_movements if _awaits_train(scene, m.place)]
    running = [end for entry, end in _running_up(scene) if entry in track.signalled]
    return any(
        end in signalled and scene.any_occupied([end]) or _given_away(scene, [end])
        for end in signalled + running
        if end in track.signal_at
    )


def approach(scene):
    for train in scene.state.trains:
        place = train.sighted
        if place and scene.run_of(train).end == place and not scene.shown[scene.track.signal_at[place]]:
            run = scene.run_from(scene.track.signal_at[place], place)
            if not scene.loose.isdisjoint(run.pieces) or _given_away(scene, run.places):
                return True
            if crossings.opened_on(scene, run.places):
                return True
    return False
