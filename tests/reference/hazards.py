"""The derived rules of docs/proofs.md. Each function says whether a settled scene breaks one."""

from dataclasses import replace
from itertools import combinations, dropwhile, groupby

from reference.state import AT_SIGHT
from reference.station import holds

TWO_WAYS = ("crossing", "slip", "single slip")


def collision(scene):
    """Fouling. Trains that meet in a section do so in a step."""
    for points, pieces in scene.station.fouling:
        for train in scene.state.trains:
            if points in train.trail[1:] and not scene.occupied.isdisjoint(pieces):
                way = (*train.trail, (scene.ahead_of(train) or (None, None))[1])
                index = way.index(points, 1)
                thrown = scene.track.lies_for((pieces[0], points), scene.lie) is None
                if pieces[0] not in (way[index - 1], way[index + 1]) or thrown and pieces[0] not in train.trail[1:]:
                    return True
    return False


def points(scene):
    claimed = {piece for train in scene.state.trains for _, piece in scene.places_of(train)}
    claimed.update(piece for movement in scene.movements for piece in movement.run.pieces)
    no_way = any(
        scene.shown[name] and all(scene.run_from(name, place).blocked for place in signal.places)
        for name, signal in scene.station.signals.items()
    )
    demanded = [lie for route in scene.cleared_routes.values() for lie in lies(route.path)]
    if no_way or claimed & scene.loose or _unbolted(scene):
        return True
    return not all(scene.locked(*lie) for lie in demanded)


def _unbolted(scene):
    """Whether a bolt is out before a train or clear signal that takes the points facing, other than at sight."""
    ahead = [place for movement in scene.movements if movement.running for place in movement.run.places]
    running = [train for train in scene.state.trains if train.going != AT_SIGHT]
    ahead += [place for train in running for place in scene.run_of(train).places]
    return any(
        (scene.station.legs[points][0], points) in ahead and bolt not in scene.state.levers
        for points, bolt in scene.station.bolts.items()
    )


def lies(path):
    return [(piece, position) for _, piece, _, position in path if position]


def conflict(scene):
    routes = [route for name, route in scene.station.routes.items() if (name, "set") in scene.facts]
    if any(routes_conflict(scene.station, *pair) for pair in combinations(routes, 2)):
        return True
    places = [movement.place for movement in scene.movements]
    meant = [r for r in scene.station.routes.values() if scene.shown[r.signal] and r.path[0][:2] in places]
    meant = [route for route in meant if scene.lie.issuperset(lies(route.path + route.overlap))]
    if any(a.signal != b.signal and routes_conflict(scene.station, a, b) for a, b in combinations(meant, 2)):
        return True
    if any(_movements_conflict(scene, *pair) for pair in combinations(scene.movements, 2)):
        return True
    at_sight = [m for m in scene.movements if not m.running and m.place in scene.track.reached]
    return any(_is_crossed(scene, movement) for movement in at_sight)


def _is_crossed(scene, movement):
    """Whether a train is on the way of a movement, or admitted to it, by other legs than its own."""
    places = [place for train in scene.state.trains for place in scene.places_of(train)]
    places = [place for place in places if scene.track.lies_for(place, scene.lie)]
    for origin, piece in movement.run.places:
        to = scene.track.lies_for((origin, piece), scene.lie)
        if to and any(place[1] == piece and place[0] not in (origin, to) for place in places):
            return True
    return False


def _is_preset(station, shunt, main):
    """Whether a shunt route lies within a main route, and so may be set with it."""
    if not station.signals[shunt.signal].shunt or station.signals[main.signal].shunt:
        return False
    at_foot = any(not signal.shunt and shunt.path[0][:2] in signal.places for signal in station.signals.values())
    if at_foot or shunt.path[0] not in main.path:
        return False
    start, whole = main.path.index(shunt.path[0]), shunt.path + shunt.overlap
    return start + len(shunt.path) <= len(main.path) and (main.path + main.overlap)[start:][: len(whole)] == whole


def routes_conflict(station, one, other):
    needs = [lies(route.path + route.overlap) + route.flank_points for route in (one, other)]
    if any(a[0] == b[0] and a != b for a in needs[0] for b in needs[1]):
        return True
    if _is_preset(station, one, other) or _is_preset(station, other, one):
        return False
    pieces, joints = [], []
    for route, following in ((one, other), (other, one)):
        continued = route.path[-1][1:3] == following.path[0][:2]
        pieces.append([step[1] for step in route.path + ([] if continued else route.overlap)])
        comes_round = not {step[1] for step in route.path}.isdisjoint(step[1] for step in following.overlap)
        if continued and not comes_round:
            joints.append(following.path[0][:2])
    return bool(_shared(station, *pieces, joints))


def _shared(station, one, other, joints):
    """The sections that two lists of pieces share, but for those inside which one continues the other."""
    inner = {station.section(a) for a, b in joints if station.section(a) == station.section(b)}
    shared = set(map(station.section, one)) & set(map(station.section, other))
    return shared - inner | set(map(station.section, set(one) & set(other)))


def _movements_conflict(scene, one, other):
    if one.signal == other.signal or _passes(scene, one, other) or _passes(scene, other, one):
        return False
    joints = [b.place for a, b in ((one, other), (other, one)) if _leads_to(scene.track, a.run, b.place)]
    visits = [name for each in (one, other) for name, _ in groupby(map(scene.station.section, each.run.pieces))]
    joints = [joint for joint in joints if visits.count(scene.station.section(joint[1])) <= 2]
    shared = _shared(scene.station, one.run.pieces, other.run.pieces, joints)
    return not all(_twice(scene, one, other, section) or _twice(scene, other, one, section) for section in shared)


def _passes(scene, main, shunt):
    """Whether the way of a main signal passes a shunt signal."""
    signals = scene.station.signals
    return not signals[main.signal].shunt and signals[shunt.signal].shunt and shunt.place in main.run.places


def _leads_to(track, run, place):
    return run.end == place or run.blocked and place in track.onward(run.places[-1])


def _twice(scene, first, second, shared):
    """Whether clear signals lead one train through a section and then again, with empty track between."""
    station, runs = scene.station, {movement.place: movement.run for movement in scene.movements}
    if shared in station.kinds and station.kinds[shared] not in TWO_WAYS:
        return False
    chain = [first.run]
    if chain[-1].end != second.place and chain[-1].end in runs:
        chain.append(runs[chain[-1].end])
    if chain[-1].end != second.place:
        return False
    sections = [station.section(piece) for run in chain for piece in run.pieces]
    last = [station.section(piece) for piece in second.run.pieces]
    while last[-1] != shared:
        last.pop()
    return scene.occupied.isdisjoint(sections[sections.index(shared) :] + last)


def _admitted(scene, train):
    places, section = scene.run_of(train).places, scene.station.section
    own = section(train.trail[-1])
    return list(dropwhile(lambda place: train.turned and section(place[1]) == own, places))


def head_on(scene):
    admitted = [_admitted(scene, train) for train in scene.state.trains if train.going != AT_SIGHT]
    return any(
        not scene.track.opposing(place).isdisjoint(other) for one, other in combinations(admitted, 2) for place in one
    )


def aspects(scene):
    for name, shown in scene.shown.items():
        if len(shown) > 1:
            return True
        if shown and any(route.signal == name for route in scene.station.routes.values()):
            routes = [route for route in scene.cleared_routes.values() if route.signal == name]
            if not (routes or is_passed_by_route(scene, name)) or any(
                route.aspect and route.aspect not in shown for route in routes
            ):
                return True
    for name, distant in scene.station.distants.items():
        if (name, "clear") in scene.facts and not all(map(scene.running, distant.mains)):
            return True
    return any(_broken(scene, promise) for promise in scene.station.promises)


def is_passed_by_route(scene, signal):
    routes = [route for name, route in scene.station.routes.items() if (name, "set") in scene.facts]
    return any(step[:2] in scene.station.signals[signal].places for route in routes for step in route.path[1:])


def breaks_promise_of_signals(scene):
    """Whether a promise about signals is broken, even if all that it says of trains is taken to be kept."""
    for promise in scene.station.promises:
        left = [[fact for fact in facts if fact[1] not in ("occupied", "empty")] for facts in promise.condition]
        names_signal = any(part == "next" or part in scene.shown for facts in left for part, _ in facts)
        if names_signal and _broken(scene, replace(promise, condition=[frozenset(facts) for facts in left])):
            return True
    return False


def _broken(scene, promise):
    if promise.aspect not in scene.shown[promise.signal]:
        return False
    if all(part != "next" for facts in promise.condition for part, _ in facts):
        return not holds(promise.condition, scene.facts)
    for signal, _, run, _ in scene.movements:
        if signal != promise.signal or not run.end:
            continue
        if run.end in scene.track.signal_at:
            possible = [scene.states_of(scene.track.signal_at[run.end])]
        elif scene.station.ends[run.end[1]] == "buffer":
            possible = [["stop"]]
        else:
            possible = [["stop"], ["clear"]]
        if not any(holds(promise.condition, scene.facts | {("next", s) for s in states}) for states in possible):
            return True
    return False


def clears_onto_train(before, after):
    """Whether the step from one scene to another opens the hazard `clear-line`."""
    return any(
        movement.running and not before.running(movement.signal) and after.any_occupied(movement.run.places)
        for movement in after.movements
    )


def stated(scene):
    rules = scene.station.rules
    return any(holds(condition, scene.facts) == (kind == "never") for kind, condition in rules if kind != "possible")
