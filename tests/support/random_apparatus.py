"""Small random stations with the apparatus of docs/apparatus.md, for the model in reference/.

Each is a station of random_hazards.py to which one to three kinds of apparatus are added, mostly with the locks that
they need. Nothing comes from blocksim.
"""

from reference.station import Assumption, Distant, LevelCrossing, Lock, ReleaseKey, Signal, TimedRelease, Token, closure
from reference.track import Track

from support.random_hazards import give_lever, random_station


def random_apparatus_station(random, kinds=None):
    """`kinds` names the apparatus to choose from, and is all of `APPARATUS` if it is None."""
    station = random_station(random)
    while len(station.kinds) > 6 or len(station.levers) > 7 or len(station.relays) > 1:
        station = random_station(random)
    kinds = list(kinds or APPARATUS)
    chosen = random.sample(kinds, min(len(kinds), random.choice([1, 1, 2, 3])))
    for kind in filter(chosen.__contains__, APPARATUS):
        APPARATUS[kind](station, random)
    return station


def _mains(station):
    return [name for name, signal in station.signals.items() if signal.aspects and not signal.shunt]


def _pulled(station, signal):
    """Returns the fact that the lever of a signal is reversed."""
    slots = station.signals[signal].slots
    return (slots[0] if slots else signal if signal in station.levers else f"k{signal}", "reversed")


def _ahead(station, signal):
    """Returns the pieces that a signal can lead to."""
    track = Track(station)

    def unsignalled(place):
        return [ahead for ahead in track.onward(place) if ahead not in track.signal_at and ahead[1] in station.kinds]

    return sorted({piece for _, piece in closure(station.signals[signal].places, unsignalled)})


def _signals_over(station, piece):
    return [name for name, signal in station.signals.items() if signal.aspects and piece in _ahead(station, name)]


def _any_occupied(station, pieces):
    return [[(name, "occupied")] for name in dict.fromkeys(map(station.section, pieces))]


def _lock(station, random, subject, kind, fact):
    """Adds a lock, unless the designer forgets it."""
    if subject and random.random() < 0.85:
        station.locks.append(Lock(subject, kind, [[fact]]))


def _new_lever(station, name):
    station.levers[name] = ("reversed",)
    return name, "reversed"


def _shunt_signals(station, random):
    """Turns a main signal into a shunt signal, or adds one, which may stand at the foot of a main signal."""
    if _mains(station) and random.random() < 0.5:
        signal = station.signals[random.choice(_mains(station))]
        # A route that is written to end on points would run on past a shunt signal.
        ends = [route.path[-1][1:3] for route in station.routes.values() if route.path[-1][3]]
        signal.shunt = len(signal.aspects) == len(signal.places) == 1 and signal.places[0] not in ends
        return
    place = random.choice([place for place in Track(station).places if place[0] in station.kinds])
    if random.random() < 0.1:
        station.signals["D"] = Signal([place], {}, shunt=True)
        return
    pulled = _new_lever(station, "D")
    station.signals["D"] = Signal([place], {"clear": [[pulled]]}, random.random() < 0.7, shunt=True)
    ahead = _ahead(station, "D")
    for piece in filter(station.worked_by.__contains__, ahead):
        _lock(station, random, [[pulled], *_any_occupied(station, ahead)], "holds", (station.worked_by[piece], ""))
    for name in _mains(station):
        if random.random() < 0.3:
            _lock(station, random, [[_pulled(station, name)]], "needs", pulled)
        elif set(ahead).intersection(_ahead(station, name)):
            _lock(station, random, [[_pulled(station, name)]], "excludes", pulled)


def _calling_on(station, random):
    plain = [name for name in _mains(station) if list(station.signals[name].aspects) == ["clear"]]
    if not plain:
        return
    name = random.choice(plain)
    clear, signal = give_lever(station, name), station.signals[name]
    if random.random() < 0.5:
        switch = _new_lever(station, "on")
        running, calling = ("on", "normal"), switch
    else:
        section = station.section(random.choice(_ahead(station, name)))
        running, calling = (section, "empty"), (section, "occupied")
    signal.aspects = {"main": [[*facts, running] for facts in clear], "callon": [[*facts, calling] for facts in clear]}
    signal.at_sight = "callon"


def _wagons(station, random):
    plain = [name for name, kind in station.kinds.items() if kind == "section" and name not in station.section_of]
    station.wagon_sections += random.sample(plain, min(len(plain), 1))


def _slot(station, random):
    own = [name for name in _mains(station) if name in station.levers]
    if own:
        name = random.choice(own)
        give_lever(station, name)[0].append(_new_lever(station, "slot"))
        station.signals[name].slots = (f"k{name}", "slot")


def _distant(station, random):
    if not _mains(station):
        return
    mains = random.sample(_mains(station), min(len(_mains(station)), random.choice([1, 1, 2])))
    when = [(name, random.choice(["clear", next(iter(station.signals[name].aspects))])) for name in mains]
    if random.random() < 0.3:
        when = [_new_lever(station, "kV")]
        for name in mains:
            _lock(station, random, [when], "needs", _pulled(station, name))
    station.distants["V"] = Distant(mains, [when])


def _bolt(station, random):
    for points in [name for name, kind in station.kinds.items() if kind == "points"][:1]:
        _new_lever(station, "f")
        bolt = station.bolts[points] = ("f", random.choice(["reversed", "reversed", "normal"]))
        if random.random() < 0.8:
            station.bars["f"] = [name for name in station.kinds if name == points or random.random() < 0.5]
        for name in _signals_over(station, points):
            _lock(station, random, [[_pulled(station, name)]], "needs", bolt)


def _slow_points(station, random):
    """The locks that named the points now detect their blades, and those that held them hold their lever."""
    for points in [name for name, kind in station.kinds.items() if kind == "points"][:1]:
        station.slow_points.append(points)
        if station.worked_by[points] != points:
            return
        station.worked_by[points], station.levers["w"] = "w", station.levers.pop(points)
        for lock in station.locks:
            if lock.kind == "holds" and lock.object[0][0][0] == points:
                lock.object = [[("w", lock.object[0][0][1])]]
        for assumption in station.assumptions:
            assumption.step = assumption.step.replace(f"move {points}", "move w")


def _trap(station, random):
    station.traps += [name for name, kind in station.kinds.items() if kind == "derailer"]


def _level_crossing(station, random):
    road = random.choice([name for name, kind in station.kinds.items() if kind == "section"])
    others = [name for name in station.kinds if name != road and random.random() < 0.7]
    crossing = LevelCrossing([road], _any_occupied(station, [road, *others]), slow=random.random() < 0.25)
    station.level_crossings["LC"], over = crossing, _signals_over(station, road)
    manner = random.choice(["lever", "lever", "trains", "trains and signals"])
    if manner == "lever":
        _lock(station, random, crossing.when, "holds", ("g", "reversed"))
        crossing.lever, crossing.when = "g", [[_new_lever(station, "g")]]
        for name in over:
            _lock(station, random, [[_pulled(station, name)]], "needs", ("LC", "closed"))
    elif manner == "trains and signals":
        crossing.when += [[_pulled(station, name)] for name in over]


def _timed_release(station, random):
    if not _mains(station):
        return
    name = random.choice(_mains(station))
    first = station.section(station.signals[name].places[0][1])
    station.timed_releases["TR"] = TimedRelease([name], random.choice([None, [[(first, "empty")]]]))
    held = [(route, "set") for route in station.routes if station.routes[route].signal == name]
    held += [(station.worked_by[piece], "") for piece in _ahead(station, name) if piece in station.worked_by]
    held += [(_pulled(station, other)[0], "normal") for other in _mains(station) if other != name]
    for fact in held:
        _lock(station, random, [[("TR", "running")]], "holds", fact)


def _release_key(station, random):
    station.release_keys["Key"] = ReleaseKey(["Box", "Frame"])
    for place, (lever, positions) in zip(
        ["Box", "Frame"], random.sample([*station.levers.items()] * 2, 2) if station.levers else [], strict=False
    ):
        state = "set" if lever in station.routes else positions[0]
        _lock(station, random, [[(lever, state)]], "needs", ("Key", place))


def _plain_pairs(station):
    """Returns the places between two plain sections that each have a track circuit to themselves."""
    circuits = Track(station).circuits
    plain = [name for name, kind in station.kinds.items() if kind == "section" and circuits.of(name) == {name}]
    return [(a, b) for a in plain for b in station.legs[a] if b in plain]


def _token(station, random):
    if Track(station).stands or not (pairs := _plain_pairs(station)):
        return
    a, b = random.choice(pairs)
    joints = [(leg, piece) for piece in (a, b) for leg in station.legs[piece] if leg not in (a, b)]
    ends = dict(zip(["Near", "Far"], joints, strict=True))
    station.tokens["Tok"] = Token([a, b], ends, staff=random.random() < 0.3)
    for end, joint in ends.items():
        if joint[0] in station.ends and station.ends[joint[0]] in ("entry", "both"):
            station.assumptions.append(Assumption("token", f"enter {joint[0]}", [[("Tok", end)]]))
        for name in _signals_over(station, joint[1]):
            _lock(station, random, [[_pulled(station, name)]], "needs", ("Tok", end))


def _direction_relays(station, random):
    if pairs := _plain_pairs(station):
        station.direction_relays = list(random.choice(pairs))
        for name in _mains(station):
            against = (random.choice(station.direction_relays), random.choice(["forward", "backward"]))
            _lock(station, random, [[against]], "holds", (_pulled(station, name)[0], "normal"))


def _sectional_release(station, random):
    """The train no longer holds its route, and signals are held by what is locked ahead."""
    if not station.routes:
        return
    station.sectional_release = True
    for lock in station.locks[:]:
        by_trains = lock.kind == "holds" and lock.subject[0][-1][1] == "occupied"
        if by_trains and lock.object[0][0][1] == "set" and random.random() < 0.8:
            station.locks.remove(lock)
    for name, route in station.routes.items():
        sections = dict.fromkeys(station.section(step[1]) for step in route.path)
        locked = [[(name, "set"), (section, "locked")] for section in sections]
        _lock(station, random, locked, "holds", (_pulled(station, route.signal)[0], "normal"))


def _overlap_holder(station, random):
    """A timer or the rule book keeps other signals back while a train runs up to one."""
    led_to = [
        name
        for name in _mains(station)
        if station.signals[name].places[0] in Track(station).beyond(Track(station).signal_at)
    ]
    if not led_to:
        return
    name, timed = random.choice(led_to), random.random() < 0.65
    if timed and len(station.signals[name].places) == 1:
        station.overlap_timers["OT"] = name
    for other in _mains(station):
        lever = _pulled(station, other)[0]
        if other != name and station.overlap_timers:
            _lock(station, random, [[("OT", "running")]], "holds", (lever, "normal"))
        elif other != name:
            station.assumptions.append(Assumption("stands", f"reverse {lever}", [[(name, "unapproached")]]))


def _replacement(station, random):
    """Most signals fall to stop for all that is wrong in any of their ways."""
    for name, signal in station.signals.items():
        pieces = _ahead(station, name)
        pieces += [step[1] for route in station.routes.values() if route.signal == name for step in route.overlap]
        when = _any_occupied(station, [p for p in pieces if station.section(p) != station.section(signal.places[0][0])])
        when += [[(points, "moving")] for points in station.slow_points]
        when += [[(own, state)] for own in station.level_crossings for state in ("open", "moving")]
        if signal.aspects:
            signal.replace_when = [facts for facts in when if random.random() < 0.95]
    if random.random() < 0.2:
        station.required.append("overlap")


def _detection(station, random):
    """Leaves some track that no apparatus asks about without a track circuit."""
    asked = station.asked_about()
    if asked.isdisjoint(station.section_of):
        sections = dict.fromkeys(map(station.section, station.kinds))
        station.detected = [name for name in sections if name in asked or random.random() < 0.5]


APPARATUS = {
    "shunt signals": _shunt_signals,
    "calling on": _calling_on,
    "wagons": _wagons,
    "slot": _slot,
    "distant": _distant,
    "bolt": _bolt,
    "slow points": _slow_points,
    "trap": _trap,
    "level crossing": _level_crossing,
    "timed release": _timed_release,
    "release key": _release_key,
    "token": _token,
    "direction relays": _direction_relays,
    "sectional release": _sectional_release,
    "overlap holder": _overlap_holder,
    "replacement": _replacement,
    "detection": _detection,
}
