"""Visits every state of a station, nearest first, and says which hazards can happen."""

from collections import deque
from dataclasses import dataclass, field

from reference import approach, crossings, fail_safe, flank, hazards, inputs, overlap
from reference.scene import Scene, at_rest
from reference.station import closure, holds
from reference.steps import steps
from reference.track import Track

JUDGES = {
    "collision": hazards.collision,
    "points": hazards.points,
    "conflict": hazards.conflict,
    "head-on": hazards.head_on,
    "aspects": hazards.aspects,
    "level-crossing": crossings.level_crossing,
    "stated": hazards.stated,
    "declared flank": flank.declared,
    "declared overlap": overlap.declared,
    "flank": flank.in_full,
    "overlap": overlap.in_full,
    "approach": approach.is_open,
    "fail-safe": fail_safe.signal_stays_clear,
}
ON_REQUEST = {"flank", "overlap", "approach", "clear-line"}
SAFETY = {*JUDGES, "settling", "clear-line"} - {"fail-safe"}
HAZARDS = (
    *("collision", "points", "conflict", "head-on", "aspects", "level-crossing", "settling", "stated", "usable"),
    *("flank", "overlap", "approach", "long-train", "clear-line", "fail-safe"),
)


@dataclass
class Findings:
    """`open` has for each hazard that can happen the steps to it, or else what can never be done.

    Any other hazard cannot happen, unless it is `unsettled`, because the station has too many states.
    """

    open: dict = field(default_factory=dict)
    unsettled: set = field(default_factory=set)


def find_hazards(station, limit, wanted=HAZARDS, along=None):
    """Returns the findings on the wanted hazards. With `along`, only that sequence of steps is tried."""
    track = Track(station)
    sought = {name for name in SAFETY if name.removeprefix("declared ") in wanted or "long-train" in wanted}
    found, unsettled, used = _search(track, limit, sought, along, thorough="usable" in wanted or "stated" in wanted)
    findings = Findings({name.removeprefix("declared "): trace for name, trace in found.items()}, unsettled)
    if used is None:
        findings.unsettled |= {"usable", "stated"}
    else:
        _judge_uses(track, used, findings)
    if "long-train" in wanted and station.kinds:
        broken = {name: trace for name, trace in found.items() if name not in ON_REQUEST}
        if not broken:
            broken, unsettled_long, _ = _search(track, limit, SAFETY - found.keys(), along, long=True)
            broken = {name: trace for name, trace in broken.items() if name not in unsettled & ON_REQUEST}
            findings.unsettled |= {"long-train"} if unsettled or unsettled_long else set()
        for name, trace in broken.items():
            findings.open.setdefault("long-train", [*trace, f"# {name}"])
    if "fail-safe" in wanted and _has_inputs(track):
        search = Search(track, {"fail-safe"})
        if not search.run(limit, along, thorough=False):
            findings.unsettled.add("fail-safe")
        findings.open |= search.found
    opened = {name: trace for name, trace in findings.open.items() if name in wanted}
    return Findings(opened, findings.unsettled.intersection(wanted) - opened.keys())


def _has_inputs(track):
    slow_barriers = any(crossing.slow for crossing in track.station.level_crossings.values())
    return track.circuits.detected or track.station.slow_points or slow_barriers


def _search(track, limit, sought, along, thorough=False, long=False):
    """Returns the traces found, the hazards left unsettled, and all that can be used, or None if that is not known.

    What drivers have seen multiplies the states, so `approach` has a search of its own.
    """
    found, unsettled, used = {}, set(), None
    for own in filter(None, (sought - {"approach"}, sought & {"approach"})):
        search = Search(track, own, long)
        if not search.run(limit, along, thorough and "approach" not in own):
            unsettled |= own - search.found.keys()
        elif thorough and "approach" not in own:
            used = search.used
        found |= search.found
    return found, unsettled, used


def _judge_uses(track, used, findings):
    if lacking := sorted(_uses(track) - used):
        findings.open["usable"] = lacking
    possible = {f"meet rule {number}" for number, (kind, _) in enumerate(track.station.rules) if kind == "possible"}
    if lacking := sorted(possible - used):
        findings.open.setdefault("stated", lacking)


def _uses(track):
    """All that a usable station can do."""
    station = track.station
    uses = {f"use {name}" for name in station.routes}
    uses |= {f"show {name} {aspect}" for name, signal in station.signals.items() for aspect in signal.aspects}
    uses |= {f"show {name} clear" for name in station.distants}
    uses |= {f"enter {place[0]}" for place in track.entries if place not in track.fixed}
    led_to = {route.path[-1][2] for route in station.routes.values()}
    uses |= {f"leave {end}" for end, kind in station.ends.items() if kind == "exit" or kind == "both" and end in led_to}
    uses |= {f"put on {min(part)}" for part in track.closed_parts if any(piece in part for _, piece in track.stands)}
    return uses | {f"keep assumption {number}" for number in range(len(station.assumptions))}


class Search:
    def __init__(self, track, sought, long=False):
        self.track, self.station, self.sought, self.long = track, track.station, sought, long
        self.found, self.used, self.came_from, self.relay_moves, self.scenes = {}, set(), {}, {}, {}

    def run(self, limit, along=None, thorough=True):
        """Returns whether it has visited all states. Unless it is `thorough`, it stops once all is found."""
        start = at_rest(self.track, alone="fail-safe" in self.sought)
        self.came_from[start.state], pending = None, deque([(start, along)])
        while pending and len(self.came_from) <= limit and (thorough or not self.sought <= self.found.keys()):
            scene, rest = pending.popleft()
            if scene.settled:
                self._judge(scene)
            for step in steps(scene, self.long, sight="approach" in self.sought):
                if rest is None or step.name in rest[:1]:
                    after, is_new = self._take(scene, step)
                    if is_new or rest:
                        pending.append((after, rest and rest[1:]))
        self._judge_relays()
        return not pending and along is None

    def _take(self, scene, step):
        """Returns the scene that a step leads to, and whether that is new."""
        for accident in step.accidents:
            self._note(accident, scene.state, step.name)
        after = self._scene(inputs.answer(scene, step))
        is_new = after.state not in self.came_from
        self.came_from.setdefault(after.state, (scene.state, step.name))
        if "clear-line" in self.sought and hazards.clears_onto_train(scene, after):
            self._note("clear-line", scene.state, step.name)
        if "fail-safe" in self.sought and fail_safe.drives_occupied_points(scene, after):
            self._note("fail-safe", scene.state, step.name)
        self._record(scene, step.name, after.state)
        return after, is_new

    def _scene(self, state):
        if state not in self.scenes:
            scene = Scene(self.track, state)
            self.scenes[state] = self.scenes.setdefault(scene.state, scene)
        return self.scenes[state]

    def _note(self, name, state, *last):
        if name in self.sought and name not in self.found:
            trace = list(last)
            while self.came_from[state]:
                state, step = self.came_from[state]
                trace.append(step)
            self.found[name] = trace[::-1]

    def _judge(self, scene):
        for name, judge in JUDGES.items():
            if name in self.sought and name not in self.found and judge(scene):
                self._note(name, scene.state)
        station, facts = self.station, scene.facts
        for name, route in scene.cleared_routes.items():
            if scene.lie.issuperset(hazards.lies(route.path + route.overlap) + route.flank_points):
                self.used.add(f"use {name}")
        self.used.update(f"show {name} {aspect}" for name, shown in scene.shown.items() for aspect in shown)
        self.used.update(f"show {name} clear" for name in station.distants if (name, "clear") in facts)
        self.used.update(f"keep assumption {n}" for n, a in enumerate(station.assumptions) if holds(a.condition, facts))
        self.used.update(f"meet rule {n}" for n, rule in enumerate(station.rules) if holds(rule[1], facts))

    def _record(self, scene, step, after):
        verb, part = step.split()[:2]
        gained = len(after.trains) - len(scene.state.trains)
        if verb in ("pick", "drop"):
            self.relay_moves.setdefault(scene.state, {})[part] = after
        elif verb == "put":
            self.used.update(f"put on {min(closed)}" for closed in self.track.closed_parts if part in closed)
        elif gained > 0:
            self.used.add(step)
        elif gained < 0 and verb == "advance":
            (train,) = scene.state.trains - after.trains
            self.used.add(f"leave {scene.run_of(train).end[1]}")

    def _judge_relays(self):
        relays = self.station.relays
        inputs = {name: closure([name], self._inputs) & relays.keys() for name in relays}
        for name in relays:
            group = {other for other in inputs[name] if name in inputs[other]}
            outside = inputs[name] - group
            slow = any(relays[member].slow for member in group)
            awaited = {other for other in relays.keys() - group if slow and not relays[other].slow}
            moves = {state: own for state, own in self.relay_moves.items() if outside.isdisjoint(own)}
            for state in _endless(moves, group):
                self._note("settling", state)
                for hazard in ("stated", "fail-safe") if awaited.isdisjoint(moves[state]) else ():
                    if hazard in self.sought and JUDGES[hazard](Scene(self.track, state)):
                        self._note(hazard, state)

    def _inputs(self, part):
        if part in self.station.relays:
            conditions = [self.station.relays[part].feed]
        else:
            conditions = self.station.signals[part].aspects.values() if part in self.station.signals else []
        return [name for condition in conditions for facts in condition for name, _ in facts]


def _endless(moves, group):
    """The states from which the relays of a group can go on moving for ever."""
    while True:
        kept = {state: own for state, own in moves.items() if any(own.get(relay) in moves for relay in group)}
        if len(kept) == len(moves):
            return list(kept)
        moves = kept
