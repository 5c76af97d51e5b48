"""What must be true of any track plan, measured on its SVG. Only the width of words comes from the drawing."""

import re
from collections import defaultdict
from itertools import combinations, pairwise
from math import dist
from xml.etree import ElementTree

from blocksim.drawing.svg import width_of
from blocksim.station.track import Signal

CLOSE = 6
"""Tracks that come closer than this seem to meet."""


def points_of(path):
    return [(float(x), float(y)) for x, y in re.findall(r"[ML](-?[\d.]+) (-?[\d.]+)", path.get("d"))]


def distance(point, a, b):
    dx, dy = b[0] - a[0], b[1] - a[1]
    share = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy or 1)
    share = min(1, max(0, share))
    return dist(point, (a[0] + dx * share, a[1] + dy * share))


def gap(one, other):
    def side(a, b, c):
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

    if all(side(*line, ends[0]) * side(*line, ends[1]) < 0 for line, ends in ((one, other), (other, one))):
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


class Picture:
    def __init__(self, plan):
        self.layout, root = plan.layout, ElementTree.fromstring(plan.picture({}))
        self.frame = [float(figure) for figure in root.get("viewBox").split()]
        self.parts = defaultdict(list)
        self.legs, self.bridges = {}, len(root.findall(".//g[@class='bridge']"))
        for group in root.iter("g"):
            self.parts[group.get("data-part")].append(group)
            if group.get("data-k", "").startswith("r:"):
                rails = [points_of(path) for path in group if path.get("class") != "band"]
                self.legs[tuple(group.get("data-k")[2:].split(">"))] = rails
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
        joint = self.legs[self.layout.station.named[name].places[0]][-1][-1]
        foot, head = min(self.masts(name), key=lambda mast: dist(mast[1], joint))
        return "right" if (head[0] > foot[0]) == (head[1] > joint[1]) else "left"

    def faults(self):
        return [*self._connections(), *self._signals(), *self._collisions()]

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
        for signal in self.layout.station.every(Signal):
            for place in signal.places:
                *_, before, joint = self.legs[place][-1]
                if not any(
                    abs(head[1] - joint[1]) < 20 and (head[0] - foot[0]) * (joint[0] - before[0]) > 0
                    for foot, head in self.masts(signal.name)
                    if before[0] < head[0] < joint[0] or joint[0] < head[0] < before[0]
                ):
                    yield f"signal {signal.name} does not stand before its joint"

    def _collisions(self):
        things = [("words", text, box) for text, box in self.words]
        things += [("rail", leg, ends) for leg, rails in self.legs.items() for rail in rails for ends in pairwise(rail)]
        for signal in self.layout.station.every(Signal):
            for foot, head in self.masts(signal.name):
                left, right = sorted((foot[0], head[0]))
                things.append(("signal", signal.name, ((left, foot[1] - 9), (right, foot[1] + 9))))
        left, top, width, height = self.frame
        for _, name, corners in things:
            if not all(left <= x <= left + width and top <= y <= top + height for x, y in corners):
                yield f"{name} is off the sheet"
        for (kind, one, shape), (other_kind, other, other_shape) in near_pairs(things):
            if other_kind == "rail":
                collide = self._seem_to_meet(one, shape, other, other_shape)
            else:
                collide = cuts(shape, other_shape) if kind == "rail" else overlap(shape, other_shape)
            if collide:
                yield f"{kind} {one} on {other_kind} {other}"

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
