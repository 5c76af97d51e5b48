"""The derived rules of docs/proofs.md. Each function says whether a settled scene breaks one."""

from itertools import combinations, dropwhile, groupby, product

from reference.station import holds

TWO_WAYS = ("crossing", "slip", "single slip")


def collision(scene):
    """Fouling. Trains that meet in a section do so in a step."""
    for points, pieces in scene.station.fouling:
        for train, other in product(scene.state.trains, repeat=2):
            if points in train.trail[1:] and set(pieces) & set(other.trail[1:]):
                way = (*train.trail, scene.ahead_of(train)[1])
                index = way.index(points, 1)
                if pieces[0] not in (way[index - 1], way[index + 1]):
                    return True
    return False


def points(scene):
    claimed = {piece for train in scene.state.trains for _, piece in scene.places_of(train)}
    claimed.update(piece for run in scene.movements.values() for piece in run.pieces)
    no_way = any(
        scene.shown[name] and all(scene.run_from(place).blocked for place in signal.places)
        for name, signal in scene.station.signals.items()
    )
    demanded = [lie for route in scene.cleared_routes.values() for lie in lies(route.path)]
    if no_way or claimed & scene.loose or _unbolted(scene):
        return True
    return not all(scene.locked(*lie) for lie in demanded)


def _unbolted(scene):
    """Whether a bolt is out before a facing movement. Every train is taken to have come past a main signal."""
    ahead = [place for run in scene.movements.values() for place in run.places]
    ahead += [place for train in scene.state.trains for place in scene.run_of(train).places[1:]]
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
    signal_at = scene.track.signal_at
    pairs = combinations(scene.movements, 2)
    return any(signal_at[one] != signal_at[other] and _movements_conflict(scene, one, other) for one, other in pairs)


def routes_conflict(station, one, other):
    needs = [lies(route.path + route.overlap) + route.flank_points for route in (one, other)]
    if any(a[0] == b[0] and a != b for a in needs[0] for b in needs[1]):
        return True
    pieces, joints = [], []
    for route, following in ((one, other), (other, one)):
        continued = route.path[-1][1:3] == following.path[0][:2]
        pieces.append([step[1] for step in route.path + ([] if continued else route.overlap)])
        if continued:
            joints.append(following.path[0][:2])
    return bool(_shared(station, *pieces, joints))


def _shared(station, one, other, joints):
    """The sections that two lists of pieces share, but for those inside which one continues the other."""
    inner = {station.section(a) for a, b in joints if station.section(a) == station.section(b)}
    shared = set(map(station.section, one)) & set(map(station.section, other))
    return shared - inner | set(map(station.section, set(one) & set(other)))


def _movements_conflict(scene, one, other):
    runs = scene.movements
    joints = [b for a, b in ((one, other), (other, one)) if _leads_to(scene.track, runs[a], b)]
    visits = [name for place in (one, other) for name, _ in groupby(map(scene.station.section, runs[place].pieces))]
    joints = [joint for joint in joints if visits.count(scene.station.section(joint[1])) <= 2]
    shared = _shared(scene.station, runs[one].pieces, runs[other].pieces, joints)
    return not all(_twice(scene, one, other, section) or _twice(scene, other, one, section) for section in shared)


def _leads_to(track, run, place):
    return run.end == place or run.blocked and place in track.onward(run.places[-1])


def _twice(scene, first, second, shared):
    """Whether clear signals lead one train through a section and then again, with empty track between."""
    station, runs = scene.station, scene.movements
    if shared in station.kinds and station.kinds[shared] not in TWO_WAYS:
        return False
    chain = [runs[first]]
    if chain[-1].end != second and chain[-1].end in runs:
        chain.append(runs[chain[-1].end])
    if chain[-1].end != second:
        return False
    sections = [station.section(piece) for run in chain for piece in run.pieces]
    last = [station.section(piece) for piece in runs[second].pieces]
    while last[-1] != shared:
        last.pop()
    return scene.occupied.isdisjoint(sections[sections.index(shared) :] + last)


def _admitted(scene, train):
    places, section = scene.run_of(train).places, scene.station.section
    own = section(train.trail[-1])
    return list(dropwhile(lambda place: train.turned and section(place[1]) == own, places))


def head_on(scene):
    admitted = [_admitted(scene, train) for train in scene.state.trains]
    return any(
        not scene.track.opposing(place).isdisjoint(other) for one, other in combinations(admitted, 2) for place in one
    )


def aspects(scene):
    for name, shown in scene.shown.items():
        if len(shown) > 1:
            return True
        if shown and any(route.signal == name for route in scene.station.routes.values()):
            routes = [route for route in scene.cleared_routes.values() if route.signal == name]
            if not routes or any(route.aspect and route.aspect not in shown for route in routes):
                return True
    return any(_broken(scene, promise) for promise in scene.station.promises)


def _broken(scene, promise):
    if promise.aspect not in scene.shown[promise.signal]:
        return False
    if all(part != "next" for facts in promise.condition for part, _ in facts):
        return not holds(promise.condition, scene.facts)
    for place, run in scene.movements.items():
        if scene.track.signal_at[place] != promise.signal or not run.end:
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


def stated(scene):
    rules = scene.station.rules
    return any(holds(condition, scene.facts) == (kind == "never") for kind, condition in rules if kind != "possible")
