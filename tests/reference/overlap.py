"""The hazard `overlap`, as docs/hazards.md has it. Each judge says whether a settled scene breaks the rule."""

from reference.hazards import lies
from reference.state import AT_SIGHT
from reference.station import closure


def in_full(scene):
    signalled = [movement.run.end for movement in scene.main_movements if _awaits_train(scene, movement.place)]
    running = [end for train in scene.state.trains for end in runs_up_to(scene, train)]
    return _declared_in_full(scene) or any(
        end in signalled and scene.any_occupied(_beyond(scene.track, end)) or given_away(scene, [end])
        for end in signalled + running
        if end in scene.track.signal_at
    )


def _declared_in_full(scene):
    routes = [scene.station.routes[name] for name in routes_run_up(scene)]
    return any(
        given_away(scene, [step[:2] for step in route.overlap]) or not scene.lie.issuperset(lies(route.overlap))
        for route in routes
        if route.overlap and not _runs_on(scene, route)
    )


def declared(scene):
    for name, route in scene.station.routes.items():
        if not route.overlap or scene.station.signals[route.signal].shunt:
            continue
        places, cleared = [step[:2] for step in route.overlap], name in scene.cleared_routes
        if cleared and not all(scene.locked(*lie) for lie in lies(route.overlap)):
            return True
        signalled = cleared and _awaits_train(scene, route.path[0][:2])
        if signalled and scene.any_occupied(places):
            return True
        needed = signalled or name in routes_run_up(scene, until_in_berth=True)
        if needed and not _runs_on(scene, route) and given_away(scene, places):
            return True
    return False


def _runs_on(scene, route):
    """Whether the signal at the end of a route is clear too."""
    return any(m.place == route.overlap[0][:2] and scene.may_pass(m.signal, m.place) for m in scene.main_movements)


def routes_run_up(scene, until_in_berth=False):
    """Returns the routes whose train runs up to the signal at their end, or only those where it is not yet all in."""
    circuit = scene.track.circuits.of
    trains = scene.state.trains
    if until_in_berth:
        trains = [t for t in trains if not t.arriving or circuit(t.trail[1]) != circuit(t.arriving[0])]
    return {
        name
        for train in trains
        for name in train.let_in[-1] or ()
        if scene.station.routes[name].path[-1][1:3] in runs_up_to(scene, train)
    }


def runs_up_to(scene, train):
    """Returns the places of the signals that a train is running up to, and has not been known to stop at."""
    run, circuit = scene.run_of(train), scene.track.circuits.of
    found = [train.arriving] if train.arriving else []
    if run.end in scene.track.signal_at and train.going != AT_SIGHT:
        entries = [(a, b) for a, b in run.places[1:] if circuit(b) == circuit(run.end[0]) != circuit(a)]
        if entries and entries[-1] in scene.track.signalled:
            found.append(run.end)
    return found


def _beyond(track, place):
    """Returns the places in the section beyond a signal."""
    section = track.station.section
    return closure([place], lambda place: [p for p in track.onward(place) if section(p[1]) == section(p[0])])


def _awaits_train(scene, place):
    signal = scene.track.signal_at[place]
    return scene.running(signal) and scene.may_pass(signal, place) and signal not in scene.state.passed


def _is_coming(scene, train, place):
    """Whether the points lead a train up to a place, those under its head included."""
    return scene.run_of(train).end == place and scene.track.lies_for(train.trail[-2:], scene.lie) is not None


def given_away(scene, places):
    """Whether something else comes onto these places, which lead on from a signal, the first being its own."""
    section = scene.station.section
    rivals = [movement.run.places for movement in scene.movements if movement.run.end != places[0]]
    rivals += [scene.places_of(train) for train in scene.state.trains if not _is_coming(scene, train, places[0])]
    before = {piece for _, piece in _beyond(scene.track, places[0][::-1])} - {piece for _, piece in places}
    if section(places[0][0]) == section(places[0][1]):
        rivals = [[place for place in rival if place[1] not in before] for rival in rivals]
    sections = {section(piece) for _, piece in places}
    same_way = {later for place in places for later in _beyond(scene.track, place)}

    def gate(place):
        """Returns what a place leads into: a section from outside, or else just a piece."""
        return {place[1], section(place[1])} if section(place[0]) != section(place[1]) else {place[1]}

    return any(
        place not in same_way or any(own != place and gate(own) & gate(place) for own in places)
        for rival in rivals
        for place in rival
        if section(place[1]) in sections
    )
