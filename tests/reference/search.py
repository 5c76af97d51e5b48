"""Visits every state of a station, nearest first, and says which hazards can happen."""

from collections import deque
from dataclasses import replace

from reference import crossings, hazards, protection
from reference.scene import Scene, at_rest
from reference.station import holds
from reference.steps import steps
from reference.track import Track, closure

JUDGES = {
    "collision": hazards.collision,
    "points": hazards.points,
    "conflict": hazards.conflict,
    "head-on": hazards.head_on,
    "aspects": hazards.aspects,
    "level-crossing": crossings.level_crossing,
    "stated": hazards.stated,
    "declared flank": protection.declared_flank,
    "declared overlap": protection.declared_overlap,
    "flank": protection.flank,
    "overlap": protection.overlap,
    "approach": protection.approach,
}
ON_REQUEST = {"flank", "overlap", "approach", "clear-line"}
SAFETY = {*JUDGES, "settling", "clear-line"}
HAZARDS = (
    *("collision", "points", "conflict", "head-on", "aspects", "level-crossing", "settling", "stated", "usable"),
    *("flank", "overlap", "approach", "long-train", "clear-line"),
)


class TooManyStates(Exception):
    pass


def open_hazards(station, limit, wanted=HAZARDS, assuming=None):
    """For each wanted hazard that can happen, the steps to it, or else what can never be done.

    `assuming` has the titles of the assumptions in force; all are if it is None.
    """
    if assuming is not None:
        station = replace(station, assumptions=[a for a in station.assumptions if a.title in assuming])
    track = Track(station)
    sought = {name for name in SAFETY if name.removeprefix("declared ") in wanted or "long-train" in wanted}
    short = Search(track, limit, sought)
    short.run(until=lambda: "usable" not in wanted and sought <= short.found.keys())
    found = {name.removeprefix("declared "): trace for name, trace in short.found.items()}
    if lacking := sorted(_uses(track) - short.used):
        found["usable"] = lacking
    possible = {f"meet rule {number}" for number, (kind, _) in enumerate(station.rules) if kind == "possible"}
    if lacking := sorted(possible - short.used):
        found.setdefault("stated", lacking)
    if "long-train" in wanted and station.kinds:
        broken = {name: trace for name, trace in short.found.items() if name not in ON_REQUEST}
        if not broken:
            long = Search(track, limit, SAFETY - short.found.keys(), long=True)
            broken = long.run(until=lambda: long.found)
        for name, trace in broken.items():
            found.setdefault("long-train", [*trace, f"# {name}"])
    return {name: trace for name, trace in found.items() if name in wanted}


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
    def __init__(self, track, limit, sought, long=False):
        self.track, self.station, self.limit, self.sought, self.long = track, track.station, limit, sought, long
        self.found, self.used, self.came_from, self.relay_moves = {}, set(), {}, {}
        self.scenes = {}

    def run(self, until):
        start = at_rest(self.track)
        self.came_from[start.state], pending = None, deque([start])
        while pending and not until():
            scene = pending.popleft()
            if scene.settled:
                self._judge(scene)
            for step in steps(scene, self.long, sight="approach" in self.sought and "approach" not in self.found):
                for accident in step.accidents:
                    self._note(accident, scene.state, step.name)
                after = self._scene(step.state)
                if after.state not in self.came_from:
                    self.came_from[after.state] = scene.state, step.name
                    pending.append(after)
                if after.state.clear and hazards.clears_onto_train(scene, after):
                    self._note("clear-line", scene.state, step.name)
                self._record(scene, step.name, after.state)
            if len(self.came_from) > self.limit:
                raise TooManyStates
        self._judge_relays()
        return self.found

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
                if awaited.isdisjoint(moves[state]) and hazards.stated(Scene(self.track, state)):
                    self._note("stated", state)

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
