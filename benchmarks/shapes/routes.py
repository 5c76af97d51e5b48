"""The control table of a plan: its routes, their sub-routes, and what conflicts with what."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple


def unique(items):
    return list(dict.fromkeys(items))


def written(lies, between=" "):
    return between.join(name + position for name, position in lies)


class SubRoute(NamedTuple):
    """One way through one section, in one direction."""

    origin: str
    section: str
    to: str
    needs: tuple  # Lies of levers: for its own points, its flank, its overlap and the direction of the line.
    is_berth: bool  # The last of a route, where a train may stand.
    overlap: str  # The section beyond a berth that is kept free.

    @property
    def name(self):
        return f"{self.origin}_{self.section}_{self.to}"


@dataclass(eq=False)
class ShapeRoute:
    name: str
    signal: str
    over: list
    flank: list
    overlap: list
    subroutes: list

    @cached_property
    def needs(self):
        return unique(lie for subroute in self.subroutes for lie in subroute.needs)

    @property
    def passed(self):
        """The sections that a train runs through without stopping."""
        return [subroute.section for subroute in self.subroutes[:-1]]

    @property
    def proved(self):
        """The sections that must be empty for the signal to clear."""
        berth = self.subroutes[-1]
        return [*self.passed, berth.section, *([berth.overlap] if berth.overlap else [])]

    def text(self):
        parts = {"over": self.over, "flank": self.flank, "overlap": self.overlap}
        tail = "".join(f" {word} {written(lies)}" for word, lies in parts.items() if lies)
        return f"route {self.name} from {self.signal} to {self.subroutes[-1].section}{tail}"


def find_routes(plan, name=lambda signal, berth: f"{signal}_{berth}", variants=1):
    """Give the plan a route for the shortest way, or the few shortest, from each signal to each berth."""
    signal_at = {place: signal for signal, place in plan.signals.items()}
    for signal, start in plan.signals.items():
        count = Counter()
        for way in _ways(plan, start, signal_at, variants):
            _, berth, beyond, _ = way[-1]
            title = name(signal, berth) + (f"_v{count[berth]}" if count[berth] else "")
            route = _route(plan, title, signal, way, signal_at.get((berth, beyond)) in plan.overlaps)
            once = len({subroute.section for subroute in route.subroutes}) == len(route.subroutes)
            if once and plan.ends.get(beyond) != "entry" and len(dict(route.needs)) == len(route.needs):
                count[berth] += 1
                plan.routes.append(route)
    return plan


def _ways(plan, start, signal_at, variants):
    """Breadth first, and over each joint only `variants` times, since a throat has exponentially many ways."""
    crossed = Counter()
    pending = deque([(start, ())])
    while pending:
        (origin, piece), behind = pending.popleft()
        for to, position in plan.onward(origin, piece):
            way = (*behind, (origin, piece, to, position))
            if (piece, to) in signal_at or to in plan.ends:
                yield way
            elif crossed[piece, to] < variants:
                crossed[piece, to] += 1
                pending.append(((piece, to), way))


def _route(plan, name, signal, way, has_overlap):
    _, berth, beyond, _ = way[-1]
    overlap = [(beyond, plan.onward(berth, beyond)[0][1])] if has_overlap else []
    subroutes, flanks = [], []
    for section, group in groupby(way, key=lambda step: plan.section_of[step[1]]):
        steps = list(group)
        origin, to = steps[0][0], steps[-1][2]
        own = [(piece, position) for _, piece, _, position in steps]
        flank = [lie for protected in own for lie in plan.flanks.get(protected, ())]
        beyond_berth = overlap if section == berth else []
        needs = [(plan.lever_of[piece], position) for piece, position in own + flank + beyond_berth if position]
        if (origin, section) in plan.direction_at:
            needs.append(plan.direction_at[origin, section])
        kept = plan.section_of[beyond] if beyond_berth else ""
        subroutes.append(SubRoute(origin, section, to, tuple(unique(needs)), section == berth, kept))
        flanks += flank
    over = [(piece, position) for _, piece, _, position in way if piece in plan.passages]
    return ShapeRoute(name, signal, over, [lie for lie in unique(flanks) if lie not in over], overlap, subroutes)


def _compatible(one, other):
    lies = dict(one.needs)
    return all(lies.get(lever, position) == position for lever, position in other.needs)


def _continues(berth, subroute):
    return (berth.section, berth.overlap) == (subroute.origin, subroute.section)


class ShapeControlTable:
    def __init__(self, plan):
        self.routes_from = defaultdict(list)
        self.routes_over = defaultdict(list)
        self.before = defaultdict(dict)  # The sub-routes that lead into each, as an ordered set.
        for route in plan.routes:
            self.routes_from[route.signal].append(route)
            for subroute in route.subroutes:
                self.routes_over[subroute].append(route)
            for rear, front in pairwise(route.subroutes):
                self.before[front][rear] = None
        self.subroutes = list(self.routes_over)
        self._touching = defaultdict(list)
        for subroute in self.subroutes:
            for section in filter(None, (subroute.section, subroute.overlap)):
                self._touching[section].append(subroute)

    def opposing(self, subroute):
        """The sub-routes that conflict with this one, and that no lever keeps from it."""
        return unique(
            other
            for section in (subroute.section, subroute.overlap)
            for other in self._touching[section]
            if other != subroute
            and not (_continues(subroute, other) or _continues(other, subroute))
            and _compatible(subroute, other)
        )

    def conflicting(self, route):
        """The routes that conflict with this one, and that no lever keeps from it."""
        opposing = (other for subroute in route.subroutes for other in self.opposing(subroute))
        rivals = unique(rival for other in opposing for rival in self.routes_over[other])
        return [rival for rival in rivals if _compatible(route, rival)]
