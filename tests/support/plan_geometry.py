"""What must be true of any track plan, measured on its SVG. Only the width of words comes from the drawing."""

import re
from collections import defaultdict
from itertools import combinations, pairwise
from math import dist
from xml.etree import ElementTree

from blocksim.station.track import End, Points, Signal
from blocksim.views.drawing.svg import width_of

CLOSE = 6
"""Tracks that come closer than this seem to meet."""
SYMBOLS = {
    ("main", "semaphores"): {"signal", "arm on", "arm off"},
    ("main", "lights"): {"signal light", "aspect", "lens", "on", "off"},
    ("distant", "semaphores"): {"signal distant", "arm on", "arm off"},
    ("distant", "lights"): {"signal distant light", "aspect", "lens", "on", "off"},
    ("shunt", "semaphores"): {"signal disc", "paper", "arm on", "arm off"},
    ("shunt", "lights"): {"signal disc", "solid", "lamp", "on", "off"},
}
"""The classes in a signal's head."""


def points_of(path):
    return [(float(x), float(y)) for x, y in re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get("d"))]


def distance(point, a, b):
    dx, dy = b[0] - a[0], b[1] - a[1]
    share = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy or 1)
    share = min(1, max(0, share))
    return dist(point, (a[0] + dx * share, a[1] + dy * share))


def turn(a, b, c):
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def gap(one, other):
    if all(turn(*line, ends[0]) * turn(*line, ends[1]) < 0 for line, ends in ((one, other), (other, one))):
        return 0
    return min(*(distance(end, *other) for end in one), *(distance(end, *one) for end in other))


def overlap(one, other):
    return all(one[0][n] < other[1][n] - 0.5 and other[0][n] < one[1][n] - 0.5 for n in (0, 1))


def cuts(rail, box):
    (left, top), (right, bottom) = box
    inside = left < rail[0][0] < right and top < rail[0][1] < bottom
    return inside or any(gap(rail, diagonal) < 1 for diagonal in (box, ((left, bottom), (right, top))))


def near_pairs(things):
    """Of (kind, name, two corners), those that are side by side."""
    spans = sorted((min(a[0], b[0]), max(a[0], b[0]), n) for n, (_, _, (a, b)) in enumerate(things))
    heights = [sorted((a[1], b[1])) for _, _, (a, b) in things]
    present = []
    for left, right, n in spans:
        present = [(end, m) for end, m in present if end + CLOSE > left]
        for _, m in present:
            if heights[n][0] < heights[m][1] + CLOSE and heights[m][0] < heights[n][1] + CLOSE:
                yield sorted((things[n], things[m]))
        present.append((right, n))


def collisions(things):
    """Of words and signals, with each other and with rails."""
    for (kind, one, shape), (other_kind, other, other_shape) in near_pairs(things):
        if other_kind != "rail" and (cuts if kind == "rail" else overlap)(shape, other_shape):
            yield f"{kind} {one} on {other_kind} {other}"


class Picture:
    def __init__(self, plan):
        self.plan, self.station = plan, plan.layout.station
        self.layout, root = plan.layout, ElementTree.fromstring(plan.picture({}))
        self.frame = [float(figure) for figure in root.get("viewBox").split()]
        self.parts = defaultdict(list)
        self.legs, self.parapets = {}, [[*map(points_of, g[1:])] for g in root.findall(".//g[@class='bridge']")]
        self.bridges = len(self.parapets)
        for group in root.iter("g"):
            self.parts[group.get("data-part")].append(group)
            if group.get("data-k", "").startswith("r:"):
                rails = [points_of(path) for path in group if path.get("class") != "band"]
                self.legs[tuple(group.get("data-k")[2:].split(">"))] = rails
        self.rails = [ends for rails in self.legs.values() for rail in rails for ends in pairwise(rail)]
        # The words for a level crossing's states share one place.
        hidden = {
            text for road in root.findall(".//g[@class='gear road']") for g in road.findall("g")[1:] for text in g
        }
        hidden.update(root.findall(".//g[@class='board limit']/text"))
        self.words = [(text.text, self._box(text)) for text in root.iter("text") if text not in hidden]

    @staticmethod
    def _box(text):
        x, y, width = float(text.get("x")), float(text.get("y")), width_of(text.text)
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
        return (left, y - 9), (left + width, y + 2)

    def centre(self, name):
        return self.legs[name, self.layout.neighbours[name][0]][0][0]

    def masts(self, name):
        """The foot and head of a signal, at each of its places."""
        return [points_of(group.findall("path")[1]) for group in self.parts[name]]

    def side(self, name):
        """The driver's, at the first place of a signal."""
        return self._side(*self.masts(name)[0])

    def _side(self, foot, head):
        beside = [a[1] for a, b in self.rails if a[1] == b[1] and min(a[0], b[0]) <= head[0] <= max(a[0], b[0])]
        track = min(beside, key=lambda y: abs(y - head[1]))
        return "right" if (head[0] > foot[0]) == (head[1] > track) else "left"

    def _said(self, signal, words):
        """What the station says of a signal, or else of all. The first of the words is the default."""
        looks = [look for look in self.station.looks if look.word in words]
        said = [look for look in looks if not look.signals] + [look for look in looks if signal in look.signals]
        return said[-1].word if said else words[0]

    def faults(self):
        """What no plan may have, however tangled its track."""
        checks = self._connections, self._signals, self._symbols, self._collisions, self._crossings, self._rows
        return [fault for check in checks for fault in check()]

    def disorder(self):
        """What a plan may have only to save a bridge."""
        return [*self._double_lines(), *self._ladders(), *self._as_stated()]

    def _connections(self):
        for name, neighbours in self.layout.neighbours.items():
            for other in neighbours:
                rails = self.legs[name, other]
                if rails[0][0] != self.centre(name) or dist(rails[-1][-1], self.legs[other, name][-1][-1]) > 0.2:
                    yield f"{name} does not reach {other}"
                for onward, _ in self.layout.onward(other, name):
                    (x, _), (before, _), (after, _) = *rails[0][:2], self.legs[name, onward][0][1]
                    if (before - x) * (after - x) >= 0:
                        yield f"a train from {other} to {onward} would turn round in {name}"

    def _signals(self):
        for signal in self.station.every(Signal):
            for place in signal.places:
                *_, before, joint = self.legs[place][-1]
                if not any(
                    abs(head[1] - joint[1]) < 20 and (head[0] - foot[0]) * (joint[0] - before[0]) > 0
                    for foot, head in self.masts(signal.name)
                    if before[0] < head[0] < joint[0] or joint[0] < head[0] < before[0]
                ):
                    yield f"signal {signal.name} does not stand before its joint"

    def _symbols(self):
        for signal in self.station.every(Signal):
            side = self._said(signal.name, ("right", "left"))
            if {self._side(*mast) for mast in self.masts(signal.name)} != {side}:
                yield f"signal {signal.name} does not stand on the {side}"
            kind = "distant" if signal.announces else "shunt" if signal.shunt else "main"
            wanted = SYMBOLS[kind, self._said(signal.name, ("semaphores", "lights"))]
            if signal.fixed and not signal.announces:
                wanted = {"board limit", "paper"} if signal.shunt else {"board", "paper", "solid stop"}
            for group in self.parts[signal.name]:
                if {part.get("class") for part in group.find("g").iter()} - {None, "dark"} != wanted:
                    yield f"{kind} signal {signal.name} has another's symbol"

    def _crossings(self):
        """Under a bridge a track is broken off, and it goes on at no less than about 25 degrees to the parapets."""
        breaks = [(one[-1], other[0]) for rails in self.legs.values() for one, other in pairwise(rails)]
        for walls in self.parapets:
            (a, b), (c, d) = (wall[1:3] for wall in walls)
            middle = (a[0] + d[0]) / 2, (a[1] + d[1]) / 2
            under = [ends for ends in breaks if dist(*ends) > 1 and distance(middle, *ends) < 1]
            across = [abs(turn(a, b, e) - turn(a, b, f)) / dist(a, b) / dist(e, f) for e, f in under]
            if not across or min(across) < 0.4:
                yield f"the bridge at {middle} is not plain"

    def _rows(self):
        """Cut into about four rows, each track has one label where it ends, and the same where it goes on."""
        rows = [ElementTree.fromstring(row) for row in self.plan.strips(max(500, self.frame[2] / 4), {})]
        for row, after in pairwise(rows):
            x = float(re.search(r"H(-?[\d.]+)", row.find("clipPath/path").get("d"))[1])
            cut = [(a, b) for a, b in self.rails if (a[0] < x) != (b[0] < x)]
            heights = [a[1] + (b[1] - a[1]) * (x - a[0]) / (b[0] - a[0]) for a, b in cut]
            ends = row.findall("text[@class='cut'][@text-anchor='start']")
            starts = after.findall("text[@class='cut'][@text-anchor='end']")
            here, there = ({text.text: float(text.get("y")) - 4 for text in texts} for texts in (ends, starts))
            if here != there or any(sum(abs(y - height) < 1 for y in here.values()) != 1 for height in heights):
                yield f"a track that is cut at {x} has no label of its own"
            words = [("words", text.text, self._box(text)) for text in ends + starts]
            whole = [("words", text, box) for text, box in self.words if box[0][0] < x < box[1][0]]
            yield from collisions(words + whole)

    def _double_lines(self):
        """Where one line comes in and one goes out at an edge of the plan, trains keep to the side of their signals.

        A diamond can force them to change sides at one of the edges.
        """
        sides = {self._said(signal.name, ("right", "left")) for signal in self.layout.signal_at.values()}
        if self.station.positions or self.station.hints or len(sides) != 1:
            return []
        one_way = [e for e in self.station.every(End) if e.entry != e.exit and e.name in self.layout.neighbours]
        changed = []
        for way in (1, -1):
            ends = [end for end in one_way if self._heading(end.name, *self.layout.neighbours[end.name]) == way]
            if sorted(end.entry for end in ends) == [False, True]:
                out, back = (self.centre(end.name)[1] for end in sorted(ends, key=lambda end: end.entry))
                if ((back - out) * way > 0) != ("right" in sides):
                    changed.append(f"{ends[0].name} and {ends[1].name} have changed sides")
        return changed[any(len(legs) == 4 for legs in self.layout.neighbours.values()) :]

    def _heading(self, name, other):
        start, onward = self.legs[name, other][0][:2]
        return 1 if onward[0] > start[0] else -1

    def _fork(self, points):
        """1 if the reversed leg leaves below the normal one, and -1 if above."""
        normal, reverse = (self.legs[points.name, way.other][0][:2] for way in points.passages)
        first, second = ((b[1] - a[1]) / abs(b[0] - a[0]) for a, b in (normal, reverse))
        return 1 if second > first else -1

    def _plain_points(self):
        return {p.name: p for p in self.station.every(Points) if len(self.layout.neighbours.get(p.name, ())) == 3}

    def _ends_plainly(self, origin, name):
        while len(legs := self.layout.neighbours[name]) == 2:
            origin, name = name, legs[legs[0] == origin]
        return len(legs) == 1

    def _ladders(self):
        """Points on the branch of others send their own branch further out, if their tracks join nothing again."""
        plain = self._plain_points()
        for points in plain.values() if not (self.station.positions or self.station.hints) else ():
            onward = plain.get(points.passages[1].other)
            if (
                onward
                and all(
                    way.one == points.name and self._ends_plainly(onward.name, way.other) for way in onward.passages
                )
                and self._fork(points) != self._fork(onward)
            ):
                yield f"the ladder of {points.name} and {onward.name} is out of order"

    def _as_stated(self):
        for hint in self.station.hints:
            if self.centre(hint.upper)[1] >= self.centre(hint.lower)[1]:
                yield f"{hint.upper} is not above {hint.lower}"
        spots = {position.part: (position.x, position.y) for position in self.station.positions}
        for name, points in self._plain_points().items():
            legs = [way.other for way in points.passages]
            if spots.keys() >= {name, *legs} and spots[name] not in (spots[leg] for leg in legs):
                bent = turn(spots[name], *(spots[leg] for leg in legs))
                if bent * self._fork(points) * self._heading(name, legs[0]) < 0:
                    yield f"points {name} are of the other hand than in the user's drawing"

    def _collisions(self):
        things = [("words", text, box) for text, box in self.words]
        things += [("rail", leg, ends) for leg, rails in self.legs.items() for rail in rails for ends in pairwise(rail)]
        for signal in self.station.every(Signal):
            for foot, head in self.masts(signal.name):
                left, right = sorted((foot[0], head[0]))
                things.append(("signal", signal.name, ((left, foot[1] - 9), (right, foot[1] + 9))))
        left, top, width, height = self.frame
        for _, name, corners in things:
            if not all(left <= x <= left + width and top <= y <= top + height for x, y in corners):
                yield f"{name} is off the sheet"
        yield from collisions(things)
        for (_, one, rail), (_, other, other_rail) in near_pairs([thing for thing in things if thing[0] == "rail"]):
            if self._seem_to_meet(one, rail, other, other_rail):
                yield f"rail {one} on rail {other}"

    def _seem_to_meet(self, one, rail, other, other_rail):
        if one == other or gap(rail, other_rail) >= CLOSE:
            return False
        if not {*one} & {*other}:
            return True
        # Neighbours do meet, but they part at once.
        ends = [*rail, *other_rail]
        close = [end for end in ends if max(distance(end, *rail), distance(end, *other_rail)) < 2]
        crosses = gap(rail, other_rail) == 0 and not close
        return crosses or any(dist(a, b) > CLOSE for a, b in combinations(close, 2))
