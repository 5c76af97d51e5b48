"""Routes and locks for the stations of random_hazards.py: the usual ones, with some left out."""

from dataclasses import dataclass, field
from itertools import combinations

from reference.flank import positions_away
from reference.hazards import lies
from reference.station import Assumption, Lock, Route, closure
from reference.track import Track


@dataclass
class Way:
    """A movement with all its protection, the facts that choose it, and the route that declares it, if any."""

    full: Route
    chosen: list
    route: str = ""
    empty: list = field(default_factory=list)

    @property
    def pieces(self):
        return [step[1] for step in self.full.path]

    @property
    def pulled(self):
        return [(self.full.signal, "reversed"), *self.chosen]


def lock_up(station, random):
    track = Track(station)
    careless, with_routes = random.choice([0, 0, 0, 0.05, 0.15, 0.3]), random.random() < 0.65
    flank, overlap, approach, single_line = (random.random() < 0.55 for _ in range(4))
    ways = []
    for place, signal in track.signal_at.items():
        for path in _paths(track, place) if place not in track.fixed else ():
            way = Way(Route(signal, path), lies(path))
            _find_protection(track, way, random)
            if with_routes and len(station.routes) < 4 and random.random() >= careless:
                _declare(station, way, random, 0.5 if flank else 0.1, 0.5 if overlap else 0.1)
            ways.append(way)
    locks = [lock for way in ways for lock in _own_locks(track, way, random, flank, overlap, approach)]
    for signal in dict.fromkeys(way.full.signal for way in ways):
        if all(own := [way.chosen for way in ways if way.full.signal == signal]):
            locks.append(Lock([[(signal, "reversed")]], "needs", own))
    for one, other in combinations(ways, 2):
        if _rivals(track, one, other, overlap, single_line) or _rivals(track, other, one, overlap, single_line):
            if one.route and other.route:
                locks.append(Lock([one.chosen], "excludes", [other.chosen]))
            elif one.full.signal != other.full.signal:
                locks.append(Lock([one.pulled], "excludes", [other.pulled]))
    for lever in dict.fromkeys(station.worked_by.values()):
        under = [[(piece, "occupied")] for piece in station.worked_by if station.worked_by[piece] == lever]
        locks.append(Lock(under, "holds", [[(lever, "")]]))
    station.locks += [lock for lock in locks if lock.subject and random.random() >= careless]


def _paths(track, place, path=()):
    """Each way from a place to the next signal or end, over no piece twice."""
    if all(place[1] != step[1] for step in path):
        for to, position in track.ways(place):
            longer, ahead = [*path, (*place, to, position)], (place[1], to)
            if ahead in track.signal_at or to in track.station.ends:
                yield longer
            else:
                yield from _paths(track, ahead, longer)


def _find_protection(track, way, random):
    station, full = track.station, way.full
    end = full.path[-1][1:3]
    while track.ways(end) and end[1] not in way.pieces and len(full.overlap) < random.choice([1, 1, 2]):
        full.overlap.append((*end, *random.choice(track.ways(end))))
        end = full.overlap[-1][1:3]
    pending = [(piece, leg) for a, piece, b, _ in full.path for leg in station.legs[piece] if leg not in (a, b)]
    taken = {step[1] for step in full.path + full.overlap}
    for place in pending:
        if place[::-1] in track.signal_at:
            full.flank_signals += {track.signal_at[place[::-1]]} - {full.signal, *full.flank_signals}
        elif place[1] in station.kinds and place[1] not in taken:
            taken.add(place[1])
            if away := positions_away(track, place):
                full.flank_points.append((place[1], away[0]))
            else:
                way.empty.append(place[1])
                pending += track.onward(place)


def _declare(station, way, random, flank, overlap):
    full = way.full
    if len(station.signals[full.signal].places) > 1 and station.kinds[way.pieces[-1]] != "section":
        return  # The pieces alone would not say which of its tracks is meant.
    if station.kinds[way.pieces[-1]] != "section" and len(station.legs[way.pieces[-1]]) == 4:
        return
    way.route = f"r{len(station.routes)}"
    way.chosen = [(way.route, "set")]
    route = station.routes[way.route] = Route(full.signal, full.path)
    station.levers[way.route] = ("reversed",)
    early = [index for index, piece in enumerate(way.pieces[:-1]) if station.kinds[piece] == "section"]
    if early and random.random() < 0.15 and len(station.signals[full.signal].places) == 1:
        route.path = full.path[: random.choice(early) + 1]
    elif random.random() < overlap:
        route.overlap = full.overlap
    if random.random() < flank:
        route.flank_points, route.flank_signals = full.flank_points, full.flank_signals


def _own_locks(track, way, random, flank, overlap, approach):
    station, full, pulled = track.station, way.full, way.pulled
    kept_overlap = full.overlap if overlap else []
    flank_signals = full.flank_signals if flank else []
    needed = lies(full.path + kept_overlap)
    if flank:
        needed = needed + full.flank_points
    held = [(way.route, "set")] if way.route else [(piece, "") for piece, _ in needed]
    holding = way.pieces if overlap or random.random() < 0.3 else way.pieces[:-1]
    if approach:
        behind = closure([full.path[0][1::-1]], lambda place: _further_back(track, place))
        holding = holding + sorted(piece for _, piece in behind if piece in station.kinds)
    for fact in held:
        yield Lock([pulled], "holds", [[fact]])
        yield Lock([[*way.chosen, (piece, "occupied")] for piece in dict.fromkeys(holding)], "holds", [[fact]])
    for lie in needed:
        if way.route or lie not in way.chosen:
            yield Lock([way.chosen if way.route else pulled], "needs", [[lie]])
    for signal in flank_signals:
        if signal in station.levers:
            yield Lock([pulled], "excludes", [[(signal, "reversed")]])
    free = way.pieces + [step[1] for step in kept_overlap]
    if flank:
        free += way.empty
        free += [piece for points, pieces in station.fouling if points in way.pieces for piece in pieces]
    free = list(dict.fromkeys(map(station.section, free)))
    if station.section(full.path[0][0]) in free:
        free = way.pieces
    if not way.chosen and random.random() < 0.3:
        condition = [[(name, "empty") for name in free]]
        station.assumptions.append(Assumption(f"line clear at {full.signal}", f"reverse {full.signal}", condition))
    else:
        yield Lock([[*way.chosen, (name, "occupied")] for name in free], "holds", [[(full.signal, "normal")]])


def _further_back(track, place):
    return [back for back in track.onward(place) if back[::-1] not in track.signal_at]


def _rivals(track, one, other, overlap, single_line):
    section, continued = track.station.section, one.full.path[-1][1:3] == other.full.path[0][:2]
    pieces = list(one.pieces)
    if overlap and not continued:
        pieces += [step[1] for step in one.full.overlap]
    facing = {place for step in one.full.path for place in track.opposing(step[:2])}
    if single_line and any(step[:2] in facing for step in other.full.path):
        return True
    return not set(map(section, pieces)).isdisjoint(map(section, other.pieces))
