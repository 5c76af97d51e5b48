"""Random forks with facing point locks, locking bars and slow points, for the model in reference/.

Nothing comes from blocksim. Each train that meets the points facing has passed the signal X.
"""

from reference.station import Assumption, Lock, Signal, Station


def random_points_station(random):
    station = _fork(random)
    care = random.choice([1, 0.85, 0.6])
    bolt = ("f", random.choice(["reversed", "reversed", "normal"]))
    holder = "w"
    if random.random() < 0.8:
        station.levers["f"], station.bolts["P"], holder = ("reversed",), bolt, "f"
    if random.random() < 0.6:
        station.slow_points.append("P")
    if under_bar := [piece for piece in ("P", "link") if piece in station.kinds and random.random() < care]:
        station.bars[holder if random.random() < care else "w"] = under_bar
    _lock_signals(station, random, care)
    if random.random() < 0.85:
        empty = [[(piece, "empty") for piece in station.kinds]]
        entries = [end for end, kind in station.ends.items() if kind != "exit"]
        station.assumptions += [Assumption("one train", f"enter {end}", empty) for end in entries]
    return station


def _fork(random):
    station = Station(ends={"West": "entry", "East": "exit", "South": "exit"}, worked_by={"P": "w"})
    station.legs = {"s0": ["West", "P"], "P": ["s0", "s1", "s2"], "s1": ["P", "East"], "s2": ["P", "South"]}
    if random.random() < 0.5:
        station.legs["link"] = ["s0", "P"]
        station.legs["s0"][1] = station.legs["P"][0] = "link"
    station.kinds = dict.fromkeys(station.legs, "section") | {"P": "points"}
    places = {"X": ("s0", station.legs["s0"][1])}
    if random.random() < 0.4:
        station.ends |= {"West": "both", "South": "both"}
        places["Y"] = ("s2", "P")
    station.signals = {name: Signal([place], {"clear": [[(name, "reversed")]]}) for name, place in places.items()}
    station.levers = dict.fromkeys(["w", *places], ("reversed",))
    return station


def _lock_signals(station, random, care):
    """A careful designer has each signal detect the blades, and a careless one may look only at their lever."""
    locks = [("X", "needs", [[bolt]]) for bolt in station.bolts.values()]
    if not station.bolts or random.random() < 0.3:
        lies = random.choice([["normal"], ["normal", "reversed"]])
        locks += [("X", "holds", [[("w", "")]]), ("X", "needs", [[("P", lie)] for lie in lies])]
    if "Y" in station.signals:
        detected = "P" if random.random() < care else "w"
        locks += [("Y", "needs", [[(detected, "reversed")]]), ("Y", "excludes", [[("X", "reversed")]])]
        locks += [("Y", "needs", [[bolt]]) for bolt in station.bolts.values() if random.random() < 0.6]
    for signal, kind, target in locks:
        if random.random() < care:
            station.locks.append(Lock([[(signal, "reversed")]], kind, target))
