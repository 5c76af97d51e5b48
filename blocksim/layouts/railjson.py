"""OSRD's RailJSON as a station: track, detection sections, signals, routes and figures. It has no locking.

The track is first cut at every detector, buffer stop and signal. Routes are followed on that. Then all that no
detector or signal divides is folded together, so that the prover gets few pieces.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, permutations
from math import inf
from typing import Any, NamedTuple

from networkx.utils import UnionFind

from blocksim.diagnostics import Location, counted, listed
from blocksim.layouts import trackwork
from blocksim.layouts.plan import Kind, Piece, Plan, Port, Signal
from blocksim.layouts.railjson_objects import Infra, Mark, Route, Switch, Track, TrackEnd, too_large
from blocksim.layouts.script import Imported, Script, file_name, sourced
from blocksim.layouts.ways import NoWay
from blocksim.station.units import UNITS

LONGEST_LEG = 500
"""Metres of plain track that can be part of a switch. More stays a piece of its own, in the switch's section."""
FAR = 100
"""Metres between a signal and its detector that are worth a warning."""
MAX_PIECES = 100_000
MAX_STEPS = 2_000_000
"""Pieces that routes run over, and comparisons of a piece with a slope or speed limit."""

_SHORTEST = UNITS["length"][1]
_NO_LOCKING = (
    "RailJSON holds no locking, so points, routes and signals can be thrown at will: "
    '"blocksim lock" designs the locking for this track'
)
_ENDS = {
    "": "OSRD starts and ends trains at buffer stops, be they real or the edge of its network, so these are line ends",
    "exit": "routes end at these buffer stops and none starts there, so they are line ends where trains only leave",
    "buffer": "no route starts or ends here, so these are buffers, where trains turn round",
}

Lies = tuple[tuple[Piece, str], ...]
Legs = dict[tuple[str, str], Lies]
"""For each way from one port of a switch to another, how its pieces must lie."""


def import_railjson(content: Any, file: str, title: str) -> Imported:
    script = Script()
    infra = Infra(content, file, script)
    network = Network(infra)
    ways = network.ways()
    network.fold()
    plan = network.plan
    routes = list(_routes(ways, infra))
    paragraphs = [trackwork.track(plan), trackwork.signals(plan), routes]
    paragraphs += [trackwork.lengths(plan), list(network.figures()), trackwork.positions(plan)]
    script.remark(Location(file), "warning", "no-locking", _NO_LOCKING)
    infra.report()
    elements = sum(not piece.owner and piece.kind not in ("buffer", "end") for piece in plan.pieces)
    size = [counted(elements, "track element"), counted(len(plan.signals), "signal"), counted(len(routes), "route")]
    text = script.text([f"Imported from {file_name(file)}."], title or file_name(file).rsplit(".", 1)[0], paragraphs)
    return Imported(text, "RailJSON infrastructure", listed(size), (file,))


@dataclass
class Profile:
    """The metres that a piece rises from its first port to its second, and its lowest speed limit."""

    rise: float = 0
    limit: float = inf


class Passage(NamedTuple):
    """Through a switch, and into a track by `entry`."""

    group: str
    lies: Lies
    entry: Port
    track: str


class Way(NamedTuple):
    """A route on the track, from the joint at `start` to the one at `goal`.

    Its `steps` are the signals and lies that it meets, in running order, and last the line end that it runs into.
    """

    route: Route
    start: Port
    goal: Port
    steps: list[Signal | tuple[Piece, str]]


class Network:
    def __init__(self, infra: Infra) -> None:
        self.infra, self.plan = infra, Plan(infra.script)
        self._zones: UnionFind[Piece] = UnionFind()
        self._steps = 0
        self._profiles: dict[Piece, Profile] = defaultdict(Profile)
        self._ends: dict[TrackEnd, Port] = {}
        self._waypoints: dict[tuple[str, str, bool], Port] = {}
        self._detectors: dict[Port, str] = {}
        self._masts: dict[Port, tuple[Mark, Track]] = {}
        self._passages: dict[Port, tuple[Switch, list[Passage]]] = {}
        self._delays: dict[Piece, float] = {}
        self._open: set[Piece] = set()
        for track in infra.tracks.values():
            self._lay(track)
        for switch in infra.switches:
            self._lay_switch(switch)
        self._end_open_track()
        self._place_signals()

    def _piece(self, kind: Kind, name: str, ports: str, at: Location) -> Piece:
        """It keeps the source's name until it is known which pieces remain."""
        if len(self.plan.pieces) >= MAX_PIECES:
            raise too_large(at, f"the track falls into more than {MAX_PIECES:,} pieces")
        self.plan.pieces.append(Piece(name, kind, tuple(ports), at))
        return self.plan.pieces[-1]

    def _spend(self, steps: int, at: Location) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise too_large(at, f"laying routes, slopes and speed limits on the track takes over {MAX_STEPS:,} steps")

    def _join(self, one: Port, other: Port) -> None:
        self.plan.join(one, other, one.piece.at)
        if one not in self._detectors:
            self._zones.union(one.piece, other.piece)

    # Plain track

    def _lay(self, track: Track) -> None:
        marks = sorted(track.marks, key=lambda mark: (mark.position, _rank(mark, track)))
        first, last = self._closing(track, marks, False), self._closing(track, marks, True)
        marks = marks[bool(first) : len(marks) - bool(last)]
        cuts = [first.position if first else 0, *(m.position for m in marks), last.position if last else track.length]
        pieces = [self._stretch(track, begin, end) for begin, end in pairwise(cuts)]
        for mark, (before, after) in zip(marks, pairwise(pieces), strict=True):
            self._cut(mark, track, before.ports[1], after.ports[0])
        for stop, port, is_last in ((first, pieces[0].ports[0], False), (last, pieces[-1].ports[1], True)):
            if stop:
                self._stop(stop, track, port, is_last)
            else:
                self._ends[TrackEnd(track, is_last)] = port

    def _closing(self, track: Track, marks: list[Mark], is_last: bool) -> Mark | None:
        """The buffer stop beyond which there is nothing but the loose end of the track."""
        if not marks or (mark := marks[-is_last]).kind != "buffer stop":
            return None
        loose = [end for end in (False, True) if TrackEnd(track, end) not in self.infra.taken]
        is_rival = len(marks) == 1 and len(loose) == 2 and is_last != (mark.position > track.length / 2)
        return mark if is_last in loose and not is_rival else None

    def _stretch(self, track: Track, begin: float, end: float) -> Piece:
        self._spend(len(track.slopes) + len(track.limits), track.at)
        piece = self._piece("section", track.name, "ab", track.at)
        piece.length, piece.spot = end - begin, track.spot((begin + end) / 2)
        rise = sum(slope.value * slope.overlap(begin, end) for slope in track.slopes) / 1000
        limits = (limit.value for limit in track.limits if limit.overlap(begin, end))
        self._profiles[piece] = Profile(rise, min(limits, default=inf))
        return piece

    def _cut(self, mark: Mark, track: Track, forward: Port, backward: Port) -> None:
        if mark.kind == "buffer stop":
            self._stop(mark, track, forward, True)
            self._stop(mark, track, backward, False)
            self.infra.alike("warning", "unclear", "these buffer stops cut a track in two", mark.name)
            return
        if mark.kind == "signal":
            self._masts[forward if mark.forward else backward] = mark, track
        else:
            self._detectors[forward] = self._detectors[backward] = mark.name
            self._waypoints[mark.kind, mark.name, True] = forward
            self._waypoints[mark.kind, mark.name, False] = backward
        self._join(forward, backward)

    def _stop(self, mark: Mark, track: Track, port: Port, is_last: bool) -> None:
        end = self._piece("end", mark.name, "a", mark.at)
        end.spot = track.spot(mark.position)
        self.plan.join(port, end.ports[0], mark.at)
        self._waypoints[mark.kind, mark.name, not is_last] = end.ports[0]

    def _end_open_track(self) -> None:
        for (track, is_last), port in self._ends.items():
            if port not in self.plan.joins:
                name = f"{track.name} {'end' if is_last else 'begin'}"
                self._stop(Mark("open end", name, track.at, track.length * is_last), track, port, is_last)
                self._open.add(self.plan.joins[port].piece)
                self.infra.alike("warning", "open-track", "track ends with no buffer stop or switch", name)

    # Switches

    def _lay_switch(self, switch: Switch) -> None:
        count = len(self.plan.pieces)
        ports, legs = self._slip(switch) or self._fans(switch)
        for piece in self.plan.pieces[count:]:
            self._zones.union(piece, self.plan.pieces[count])
            spots = (track.spot(track.length * is_last) for track, is_last in switch.ports.values())
            piece.spot = next(filter(None, spots), None)
            if switch.delay and piece.kind not in ("section", "crossing"):
                self._delays[piece] = switch.delay
        for name, end in switch.ports.items():
            self._join(self._ends[end], ports[name])
            passages = [
                Passage(group, legs[name, out], self._ends[switch.ports[out]], switch.ports[out].track.name)
                for group, joins in switch.groups.items()
                for join in joins
                for near, out in (join, join[::-1])
                if near == name and out in switch.ports
            ]
            self._passages[self._ends[end]] = switch, passages
        for name in (name for name in ports if name not in switch.ports):
            self.infra.alike("warning", "open-track", "these ports lead nowhere", f"{name} of {switch.name}")
            self.plan.join(
                ports[name], self._piece("buffer", f"{switch.name} {name}", "a", switch.at).ports[0], switch.at
            )

    def _slip(self, switch: Switch) -> tuple[dict[str, Port], Legs] | None:
        """A crossing, or a slip with one lever, if its groups are just those of one."""
        groups = {frozenset(map(frozenset, joins)) for joins in switch.groups.values()}
        names = list(_neighbours(switch))
        for a, b, c, d in permutations(names) if len(names) == 4 else ():
            across = [(a, b), (c, d)]
            shapes: dict[Kind, list[tuple[str, str]]] = {
                "crossing": [],
                "single slip": [(a, d)],
                "slip": [(a, d), (c, b)],
            }
            for kind, curved in shapes.items():
                if groups == {frozenset(map(frozenset, joins)) for joins in (across, curved) if joins}:
                    piece = self._piece(kind, switch.name, "abcd", switch.at)
                    lies = {**dict.fromkeys(across, "+" * bool(curved)), **dict.fromkeys(curved, "-")}
                    legs: Legs = {way: ((piece, lie),) for join, lie in lies.items() for way in (join, join[::-1])}
                    return dict(zip((a, b, c, d), piece.ports, strict=True)), legs
        return None

    def _fans(self, switch: Switch) -> tuple[dict[str, Port], Legs]:
        """Any other switch, built of points: toe to toe if each port of one side leads to each of the other."""
        neighbours = _neighbours(switch)
        sides = list(dict.fromkeys(frozenset(others) for others in neighbours.values()))
        if len(sides) == 2 and sides[0].isdisjoint(sides[1]):
            ports, legs = self._toe_to_toe(switch, [[name for name in neighbours if name in side] for side in sides])
        else:
            ports, legs = self._fan_at_each_port(switch, neighbours)
        if len(ports) > 2 and any(len(joins) != 1 for joins in switch.groups.values()) or len(sides) > 2:
            message = "these switches are built of points with a lever each, which can also lie as no group does"
            self.infra.alike("warning", "unclear", message, switch.name)
        return ports, legs

    def _toe_to_toe(self, switch: Switch, sides: list[list[str]]) -> tuple[dict[str, Port], Legs]:
        both = all(len(side) > 1 for side in sides)
        fans = [self._fan(switch, f"{switch.name} {''.join(side)}" if both else switch.name, side) for side in sides]
        (toe, near), (other_toe, far) = fans
        self._join(toe, other_toe)
        legs = {(a, b): (*near[a][1][::-1], *far[b][1]) for a in near for b in far}
        legs |= {(b, a): lies[::-1] for (a, b), lies in legs.items()}
        return {name: port for name, (port, _) in (near | far).items()}, legs

    def _fan_at_each_port(self, switch: Switch, neighbours: dict[str, list[str]]) -> tuple[dict[str, Port], Legs]:
        fans = {name: self._fan(switch, f"{switch.name} {name}", others) for name, others in neighbours.items()}
        legs: Legs = {}
        for name, (_, heels) in fans.items():
            for other, (port, lies) in heels.items():
                far, trailing = fans[other][1][name]
                self._join(port, far)
                legs[name, other] = (*lies, *trailing[::-1])
        return {name: toe for name, (toe, _) in fans.items()}, legs

    def _fan(self, switch: Switch, name: str, legs: list[str]) -> tuple[Port, dict[str, tuple[Port, Lies]]]:
        """Its toe, and for each leg the heel and the lies that lead there."""
        if len(legs) == 1:
            toe, heel = self._piece("section", name, "ab", switch.at).ports
            return toe, {legs[0]: (heel, ())}
        if len(legs) == 3:
            piece = self._piece("three-way", name, "abcd", switch.at)
            heels = zip(legs, piece.ports[1:], ("+", " left", " right"), strict=True)
            return piece.ports[0], {leg: (port, ((piece, lie),)) for leg, port, lie in heels}
        piece = self._piece("points", name, "abc", switch.at)
        toe, normal, reverse = piece.ports
        further, rest = self._fan(switch, name, legs[1:])
        self._join(reverse, further)
        beyond = {leg: (port, ((piece, "-"), *lies)) for leg, (port, lies) in rest.items()}
        return toe, {legs[0]: (normal, ((piece, "+"),)), **beyond}

    # Signals

    def _plain_line(self, start: Port) -> Iterator[tuple[Port, float]]:
        """The ports by which a train leaves pieces, from this one to the next switch or end, and how far each is."""
        port, distance = start, 0.0
        while True:
            yield port, distance
            if (far := self.plan.joins[port]).piece.kind != "section" or (port := _other(far)) == start:
                return
            distance += port.piece.length

    def _place_signals(self) -> None:
        for mast, (mark, track) in self._masts.items():
            port, distance = self._guarded(mast, mark)
            if port not in self._detectors:
                message = (
                    "no detector follows these signals before the next switch, signal or end, so they divide a section"
                )
                self.infra.alike("warning", "unclear", message, mark.name)
            elif distance > FAR:
                message = f"these signals are moved more than {FAR} m, to the detector that they protect"
                self.infra.alike("warning", "moved-signal", message, mark.name)
            elif distance:
                message = f"signals are moved to the detector that they protect, by {FAR} m at most"
                self.infra.alike("note", "moved-signal", message, mark.name)
            if signal := self.plan.place(mark.name, port, mark.at):
                signal.spot = track.spot(mark.position)

    def _guarded(self, mast: Port, mark: Mark) -> tuple[Port, float]:
        """The joint at which it stops trains: the next detector, unless it names the last one that they passed."""
        if mark.detector:
            behind = next(((p, d) for p, d in self._plain_line(self.plan.joins[mast]) if p in self._detectors), None)
            if behind and self._detectors[behind[0]] == mark.detector:
                return self.plan.joins[behind[0]], behind[1]
        for port, distance in self._plain_line(mast):
            if port in self._detectors:
                return port, distance
            if port != mast and port in self._masts:
                break
        return mast, 0

    # Routes and ends

    def ways(self) -> list[Way]:
        """Of the routes that the track allows. They also say what the track's ends are."""
        ways = []
        for route in self.infra.routes:
            try:
                ways.append(self._follow(route))
            except NoWay as cause:
                self.infra.script.remark(route.at, "error", "impossible-route", f"{route.at.text} is left out: {cause}")
        starts, goals = {way.start.piece for way in ways}, {self.plan.joins[way.goal].piece for way in ways}
        for end in (piece for piece in self.plan.pieces if piece.kind == "end"):
            self._settle(end, end in starts, end in goals, bool(ways) and end not in self._open)
        for way in ways:
            self._report_ends(way)
        return ways

    def _follow(self, route: Route) -> Way:
        if not (start := self._waypoints.get((*route.entry, route.forward))):
            raise NoWay(f"it starts at {route.entry[1]} in a direction in which there is no track")
        goals = [self._waypoints.get((*route.exit, forward)) for forward in (True, False)]
        first = self.plan.joins[start].piece.name
        tracks = iter(route.tracks[route.tracks[:1] == [first] :])
        port, left = start, set[Port]()
        steps: list[Signal | tuple[Piece, str]] = []
        while True:
            self._spend(1, route.at)
            steps += filter(None, [self.plan.signals.get(port)])
            far = self.plan.joins[port]
            if left and (port in goals or (far in goals and far.piece.kind == "end")):
                break
            if far.piece.kind == "end" or port in left:
                cause = f"comes to {far.piece.name}" if far.piece.kind == "end" else "runs in a circle"
                raise NoWay(f"it {cause}, and not to {route.exit[1]}")
            left.add(port)
            if port in self._passages:
                passage = self._passage(route, port, next(tracks, ""))
                steps += passage.lies
                far = passage.entry
            port = _other(far)
        passed = {self._passages[port][0].name for port in left if port in self._passages}
        for name in (name for name in route.groups if name not in passed):
            message = "what routes ask of switches off their way is left out"
            self.infra.alike("warning", "left-out", message, f"{name} in {route.name}")
        return Way(route, start, port, steps + [(far.piece, "")] * (far.piece.kind == "end"))

    def _report_ends(self, way: Way) -> None:
        is_ended = way.goal in self.plan.signals or self.plan.joins[way.goal].piece.kind == "end"
        if is_ended and way.start in self.plan.signals:
            return
        if is_ended and way.start.piece.kind == "end" and isinstance(way.steps[0], Signal):
            message = (
                "trains come in from a line end without a route, so these are kept only from their first signal on"
            )
            self.infra.alike("note", "shortened-route", message, way.route.name)
        else:
            message = "no signal stands where these routes begin or end, so only what lies between signals is kept"
            self.infra.alike("warning", "shortened-route", message, way.route.name)

    def _passage(self, route: Route, port: Port, onto: str) -> Passage:
        switch, passages = self._passages[port]
        group = route.groups.get(switch.name)
        fitting = {p.entry: p for p in passages if group in (None, p.group) and onto in ("", p.track)}
        if len(fitting) > 1:
            raise NoWay(f"it does not say which way it takes at {switch.name}")
        if not fitting:
            raise NoWay(
                f"{switch.name} does not lead from {port.piece.name} {f'as {group}' if group else 'on its way'}"
            )
        return next(iter(fitting.values()))

    def _settle(self, end: Piece, is_start: bool, is_goal: bool, routes_tell: bool) -> None:
        if not routes_tell:
            line = [port for port, _ in self._plain_line(end.ports[0])]
            is_plain = self.plan.joins[line[-1]].piece.kind == "end"
            if is_plain or any(port in self.plan.signals for port in line):
                message = "no route tells, so these are taken for line ends: no switch comes before a signal"
            else:
                end.kind, message = "buffer", "no route tells, so these are taken for buffers: no signal leads out"
        elif is_start or is_goal:
            end.working = "" if is_start else "exit"
            message = _ENDS[end.working]
        else:
            end.kind, message = "buffer", _ENDS["buffer"]
        self.infra.alike("warning", "track-end", message, end.name)

    # Folding

    def fold(self) -> None:
        plan, gone = self.plan, set[Piece]()
        for piece in sorted((p for p in plan.pieces if p.kind == "section"), key=lambda piece: -piece.length):
            for port in piece.ports if piece not in gone else ():
                while self._is_undivided(port):
                    gone.add(self._take_in(port))
        for piece in (piece for piece in plan.pieces if len(piece.ports) > 2):
            legs = dict.fromkeys(piece.ports, 0.0)
            for port in filter(self._has_leg, piece.ports):
                legs[port] = plan.joins[port].piece.length
                gone.add(self._take_in(port))
            self._measure_switch(piece, legs)
        plan.pieces = [piece for piece in plan.pieces if piece not in gone]
        self._name()
        plan.close()

    def _is_undivided(self, port: Port) -> bool:
        far = self.plan.joins[port]
        is_marked = port in self._detectors or port in self.plan.signals or far in self.plan.signals
        return far.piece.kind == "section" and far.piece is not port.piece and not is_marked

    def _has_leg(self, port: Port) -> bool:
        """Trains stand on plain track before a signal or an end, so that is no part of a switch."""
        if not self._is_undivided(port):
            return False
        outer = _other(self.plan.joins[port])
        is_last = self.plan.joins[outer].piece.kind in ("end", "buffer")
        return outer.piece.length <= LONGEST_LEG and outer not in self.plan.signals and not is_last

    def _take_in(self, port: Port) -> Piece:
        far = self.plan.joins[port]
        own, taken = self._profiles[port.piece], self._profiles[far.piece]
        own.rise += taken.rise if port.name != far.name else -taken.rise
        own.limit = min(own.limit, taken.limit)
        if _other(far) in self._detectors:
            self._detectors[port] = self._detectors[_other(far)]
        if taken.rise and port.piece.kind != "section":
            self.infra.alike("note", "left-out", "slopes in switches are left out", port.piece.name)
        self.plan.take_in(port)
        return far.piece

    def _measure_switch(self, piece: Piece, legs: dict[Port, float]) -> None:
        lengths = [legs[port] + legs[out] for port in piece.ports for out, _ in port.onward()]
        piece.length = lengths[0]
        if max(lengths) - min(lengths) > 1:
            message = "the ways through these switches differ in length, and each has that of its normal way"
            self.infra.alike("note", "unclear", message, piece.name)

    def _name(self) -> None:
        """Sections of one track are numbered along it."""
        totals, counts = Counter(p.name for p in self.plan.pieces if p.kind == "section"), Counter[str]()
        for piece in sorted(self.plan.pieces, key=lambda piece: piece.kind == "section"):
            name = piece.name
            if piece.kind == "section" and totals[name] > 1:
                counts[name] += 1
                name = f"{name} s{counts[name]}"
            self.plan.name(piece, name)
            if piece.kind not in ("end", "buffer"):
                piece.length = max(piece.length, _SHORTEST)
                piece.detectors = (str(id(self._zones[piece])),)

    def figures(self) -> Iterator[str]:
        for piece in self.plan.pieces:
            profile, figures = self._profiles[piece], []
            if profile.limit < inf and self._fits("speed", profile.limit, piece):
                figures.append(f"speed {_decimal(profile.limit * 3.6)} km/h")
            gradient = profile.rise * 1000 / piece.length if piece.kind == "section" and piece.length else 0
            if round(gradient, 3) and self._fits("gradient", gradient, piece):
                uphill = self.plan.joins[piece.ports[gradient > 0]].piece
                figures.append(f"gradient {_decimal(abs(gradient))} permille towards {uphill.name}")
            if figures:
                yield f"measure {piece.name}: {', '.join(figures)}"
            if piece in self._delays and self._fits("duration", self._delays[piece], piece):
                yield f"duration {piece.name}: {_decimal(self._delays[piece])} s"

    def _fits(self, kind: str, value: float, piece: Piece) -> bool:
        _, least, most = UNITS[kind]
        if not least <= value <= most:
            self.infra.alike("warning", "left-out", f"a {kind} that is out of range is left out", piece.name)
        return least <= value <= most


def _routes(ways: list[Way], infra: Infra) -> Iterator[str]:
    """A route of ours runs from a signal to a signal or line end, so each is cut to that."""
    written: set[str] = set()
    for route, _, _, steps in ways:
        stops = [i for i, step in enumerate(steps) if isinstance(step, Signal) or step[0].kind == "end"]
        kept = steps[stops[0] : stops[-1] + 1] if len(stops) > 1 else []
        lies = {step for step in kept if not isinstance(step, Signal)}
        if twice := [piece.name for piece, times in Counter(piece for piece, _ in lies).items() if times > 1]:
            message = f"{route.at.text} is left out: it needs {min(twice)} both ways"
            infra.script.remark(route.at, "error", "impossible-route", message)
        elif kept:
            first, *over, last = (step.name if isinstance(step, Signal) else step[0].name + step[1] for step in kept)
            if (way := f"from {first} to {last}" + f" over {', '.join(over)}" * bool(over)) in written:
                infra.alike("note", "left-out", "routes that have the way of an earlier one are left out", route.name)
                continue
            written.add(way)
            name = infra.script.names.declare("route", route.name)
            yield sourced(f"route {infra.script.titled(name)} {way}", route.at)


def _rank(mark: Mark, track: Track) -> int:
    """At one position, a train meets its signal before the detector, and a buffer stop is outermost."""
    if mark.kind == "buffer stop":
        return 2 if mark.position > track.length / 2 else -2
    return 0 if mark.kind == "detector" else -1 if mark.forward else 1


def _other(port: Port) -> Port:
    return port.piece.ports[port.name == "a"]


def _neighbours(switch: Switch) -> dict[str, list[str]]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for one, other in (join for joins in switch.groups.values() for join in joins):
        found[one][other] = found[other][one] = None
    return {name: list(others) for name, others in found.items()}


def _decimal(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")
