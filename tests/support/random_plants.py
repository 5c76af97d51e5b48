"""Random variants of two small plants that are designed to the principles, for the model in reference/.

On random track most hazards are open for many reasons at once. Here each hangs on one or two locks, which a careless
designer leaves out. Nothing comes from blocksim.
"""

from reference.station import Assumption, Distant, LevelCrossing, Lock, Promise, Route, Signal, Station, TimedRelease
from reference.track import Track


def random_plant(random):
    designer = Designer(random)
    random.choice([_fork, _junction])(designer)
    return designer.station


def _condition(words):
    """Returns the condition that is written as in the language, with `and` and `or` but no brackets."""
    return [[(*fact.split(), "")[:2] for fact in facts.split(" and ")] for facts in words.split(" or ")]


class Designer:
    def __init__(self, random):
        self.random, self.care = random, random.choice([1, 1, 0.95, 0.85])
        self.station = Station(sectional_release=True)

    def wants(self, chance=0.5):
        return self.random.random() < chance

    def lay(self, *names):
        """Lays plain sections between the first and the last name."""
        for before, name, after in zip(names, names[1:], names[2:], strict=False):
            self.station.kinds[name], self.station.legs[name] = "section", [before, after]

    def movable(self, name, kind, *legs):
        self.station.kinds[name], self.station.legs[name] = kind, list(legs)
        self.station.worked_by[name], self.station.levers[name] = name, ("reversed",)

    def lock(self, subject, kind, target):
        if self.wants(self.care):
            self.station.locks.append(Lock(_condition(subject), kind, _condition(target)))

    def signal(self, name, place, shunt=False):
        self.station.levers[f"k{name}"] = ("reversed",)
        aspects = {"clear": _condition(f"k{name} reversed")}
        self.station.signals[name] = Signal([place], aspects, self.wants(self.care), shunt)

    def route(self, name, signal, *lies, **protection):
        """Adds the route that runs from a signal over points that lie so, with its locks and its replacement."""
        station = self.station
        run = Track(station).run(station.signals[signal].places[0], frozenset(lies))
        exits = [*run.pieces[1:], run.end[1]]
        path = [(*place, to, dict(lies).get(place[1], "")) for place, to in zip(run.places, exits, strict=True)]
        route = station.routes[name] = Route(signal, path, **protection)
        station.levers[name] = ("reversed",)
        needed = [*lies, *route.flank_points, *((step[1], step[3]) for step in route.overlap if step[3])]
        for points, position in needed:
            self.lock(f"{name} set", "needs", f"{points} {position}")
        if station.signals[signal].shunt:
            return
        self.lock(" or ".join(f"{name} set and {piece} locked" for piece in run.pieces), "holds", f"k{signal} normal")
        dangers = [(step[1], "occupied") for step in path + route.overlap]
        dangers += [(points, "moving") for points, _ in needed if points in station.slow_points]
        station.signals[signal].replace_when += [[(name, "set"), fact] for fact in dangers if self.wants(self.care)]

    def one_train(self, end, pieces):
        empty = " and ".join(f"{piece} empty" for piece in pieces)
        self.station.assumptions.append(Assumption("one train", f"enter {end}", _condition(empty)))

    def approach_locking(self, signal, routes, berth):
        """Holds routes by the track before their signal, or by a timer."""
        station, first = self.station, self.station.signals[signal].places[0][1]
        holder = f"{berth} occupied"
        if self.wants(0.7):
            when = _condition(f"{first} empty") if self.wants(0.7) else None
            station.timed_releases[f"T{signal}"], holder = TimedRelease([signal], when), f"T{signal} running"
        for route in routes:
            self.lock(holder, "holds", f"{route} set")


def _fork(designer):
    """Signal A leads over the facing points P. Another signal may stand before it, or a disc or a road beyond it."""
    station, extra = designer.station, designer.random.choice(["", "signal", "signal", "disc", "road"])
    before, beyond = (
        ["s9"] if extra == "signal" else [],
        ["s1"] if extra in ("disc", "road") or designer.wants() else [],
    )
    line = ["West", *before, "s0", *beyond, "P"]
    station.ends = {"West": "entry", "East": "exit", "South": "exit"}
    designer.lay(*line)
    designer.movable("P", "points", line[-2], "s2", "South")
    designer.lay("P", "s2", "East")
    if designer.wants(0.25):
        station.slow_points.append("P")
    designer.signal("A", ("s0", [*beyond, "P"][0]))
    designer.route("a1", "A", ("P", "normal"))
    designer.route("a2", "A", ("P", "reversed"))
    designer.lock("kA reversed", "needs", "a1 set or a2 set")
    designer.approach_locking("A", ["a1", "a2"], "s0")
    designer.one_train("West", station.kinds)
    if extra:
        {"signal": _signal_in_rear, "disc": _preset_disc, "road": _road}[extra](designer)


def _signal_in_rear(designer):
    """A distant or a promise at Z tells the driver that A is clear too."""
    station = designer.station
    designer.signal("Z", ("s9", "s0") if designer.wants(0.8) else ("West", "s9"))
    signal = station.signals["Z"]
    signal.replace_when = _condition("s0 occupied")
    if designer.wants():
        station.distants["V"] = Distant(["Z", "A"], _condition("Z clear and A clear"))
    elif designer.wants(0.8):
        signal.aspects = {
            "green": _condition("kZ reversed and A clear"),
            "yellow": _condition("kZ reversed and A stop"),
        }
        station.promises.append(Promise("Z", "green", _condition("next clear")))
    if designer.wants():
        for route in ("a1", "a2"):
            designer.lock("s9 occupied", "holds", f"{route} set")


def _preset_disc(designer):
    designer.signal("D", ("s1", "P"), shunt=True)
    designer.route("d", "D", ("P", "normal"))
    designer.lock("kD reversed", "needs", "d set")
    designer.lock("d set", "excludes", "a2 set")
    if designer.wants():
        designer.lock("kA reversed and a1 set", "needs", "kD reversed")


def _road(designer):
    """The road lies just beyond A, or two pieces further on, and is closed by trains and perhaps by the signal too."""
    station, road = designer.station, designer.random.choice(["s1", "s2", "s2"])
    closers = [f"{piece} occupied" for piece in station.kinds if designer.wants(0.8) or piece == road]
    closers += [words for words in ("kA reversed", "a1 set", "a2 set") if designer.wants(0.4)]
    station.level_crossings["LC"] = LevelCrossing([road], _condition(" or ".join(closers)), slow=designer.wants(0.2))


def _junction(designer):
    """A leads up to B, whose overlap is the junction J. C leads onto J from the side, perhaps over a trap."""
    station, side = designer.station, ["G"] if designer.wants(0.4) else []
    station.ends = {"West": "entry", "South": "entry", "East": "exit"}
    line = ["West", "s0", "s1", "J"] if designer.wants(0.4) else ["West", "s1", "J"]
    designer.lay(*line)
    designer.lay("South", "s3", [*side, "J"][0])
    designer.movable("J", "points", "East", "s1", ["s3", *side][-1])
    if side:
        designer.movable("G", "derailer", "s3", "J")
        station.traps += side if designer.wants() else []
    designer.signal("A", (line[-3], "s1"))
    designer.signal("C", ("s3", [*side, "J"][0]))
    if designer.wants():
        station.signals["B"] = Signal([("s1", "J")], {})
    else:
        designer.signal("B", ("s1", "J"))
        flank = {"flank_points": [("G", "normal")]} if side else {"flank_signals": ["C"]}
        designer.route("b", "B", ("J", "normal"), **flank if designer.wants(0.8) else {})
        designer.lock("kB reversed", "needs", "b set")
    designer.route("a", "A", overlap=[("s1", "J", "East", "normal")] if designer.wants() else [])
    designer.route("c", "C", ("J", "reversed"), *((name, "reversed") for name in side))
    designer.lock("kA reversed", "needs", "a set")
    designer.lock("kC reversed", "needs", "c set")
    designer.lock("a set", "excludes", "c set")
    designer.lock("J locked", "holds", "kA normal")
    _hold_overlap(designer)
    designer.one_train("West", [*line[1:]])
    designer.one_train("South", ["s3", *side, "J"])


def _hold_overlap(designer):
    station, holder = designer.station, designer.random.choice(["timer", "timer", "track", "rule book", ""])
    if holder == "rule book":
        for step in ("reverse c", "move J"):
            station.assumptions.append(Assumption("it stands", step, _condition("B unapproached")))
    elif holder:
        if holder == "timer":
            station.overlap_timers["OT"] = "B"
        coming = "s1 awaiting or OT running" if holder == "timer" else "s1 locked"
        designer.lock(coming, "holds", "c unset")
        if designer.wants(0.7):
            designer.lock(coming, "holds", "J normal")
