"""Small random stations for the model in reference/, with all that bears on a hazard. Nothing comes from blocksim.

The track is that of random_layouts.py. Each kind of protection is there in some stations and not in others, and a
careless designer leaves out single locks, so that each hazard is often open and often not.
"""

from reference.station import Assumption, Lock, Promise, Relay, Signal, Station
from reference.track import Track

from support.random_layouts import random_layout
from support.random_locking import lock_up


def random_station(random):
    station = _track(random)
    _signals(station, random)
    lock_up(station, random)
    _relays(station, random)
    _promises(station, random)
    _rule_book(station, random)
    if random.random() < 0.4:
        kind = random.choice(["never", "never", "always", "possible"])
        facts = random.sample(_facts(station), 2)
        station.rules.append((kind, [[fact] for fact in facts] if kind == "always" else [facts]))
    return station


def _track(random):
    layout = random_layout(random)
    while len(layout.kinds) > random.choice([4, 5, 6, 7]):
        layout = random_layout(random)
    station = Station(layout.kinds, layout.legs, layout.ends, layout.turning, layout.section_of)
    kinds, legs = station.kinds, station.legs
    for _ in range(random.choice([0, 0, 1, 2]) if len(kinds) < 6 else 0):
        one, other = random.choice([(piece, leg) for piece in legs for leg in legs[piece] if leg in legs])
        name = f"s{len(kinds)}"
        if station.section(one) != station.section(other):
            kinds[name], legs[name] = "section", [one, other]
            legs[one][legs[one].index(other)] = legs[other][legs[other].index(one)] = name
    if random.random() < 0.2:
        one, other = random.choice([(piece, leg) for piece in legs for leg in legs[piece] if leg in legs])
        station.section_of.update({one: "throat", other: "throat"} if not station.section_of else {})
    for name, kind in kinds.items():
        if kind == "slip" and random.random() < 0.3:
            kinds[name] = "single slip"
        if kind not in ("section", "crossing"):
            station.worked_by[name] = name
        if len(legs[name]) > 2 and random.random() < 0.15:
            leg = random.choice(legs[name][1:])
            if kinds.get(leg) == "section":
                station.fouling.append((name, [leg]))
    if [kinds[name] for name in station.worked_by] == ["points", "points"] and random.random() < 0.3:
        station.worked_by = dict.fromkeys(station.worked_by, "w")
    for name, lever in station.worked_by.items():
        station.levers[lever] = ("left", "right") if kinds[name] == "three-way" else ("reversed",)
    return station


def _signals(station, random):
    track, kinds = Track(station), station.kinds
    inner = [place for place in track.places if place[0] in kinds]
    chosen = [
        place if random.random() < 0.12 else track.onward(place)[0] for place in track.entries if random.random() < 0.95
    ]
    chosen += [track.onward(place)[0] for place in track.turned if random.random() < 0.7]
    for place in random.sample(inner, len(inner)):
        guards = kinds[place[0]] == "section" and kinds[place[1]] != "section"
        if random.random() < (0.04 if place not in track.threatened and track.entries else 0.35 if guards else 0.25):
            chosen.append(place)
    chosen = [place for place in dict.fromkeys(chosen) if place[1] in kinds]
    for number, place in enumerate(chosen[: random.choice([2, 3, 3, 4])]):
        group = [signal for signal in station.signals.values() if signal.places[0][1] == place[1] and signal.aspects]
        name = f"S{number}"
        if group and kinds[place[1]] != "section" and random.random() < 0.5:
            group[0].places.append(place)
        elif random.random() < 0.1:
            station.signals[name] = Signal([place], {})
        else:
            station.signals[name] = Signal([place], {"clear": [[(name, "reversed")]]}, random.random() < 0.88)
            station.levers[name] = ("reversed",)


def _facts(station):
    facts = [(name, state) for name in station.kinds for state in ("occupied", "empty")]
    facts += [(name, state) for name in station.signals for state in ("clear", "stop")]
    facts += [(name, state) for name in station.relays for state in ("up", "down")]
    facts += [(name, state) for name in station.routes for state in ("set", "unset")]
    for name, positions in station.levers.items():
        facts += [(name, state) for state in ("normal", *positions) if name not in station.routes]
    return facts


def give_lever(station, name):
    """Gives a signal that is its own lever another, so that more can go into its aspects. Returns their condition."""
    if name in station.levers:
        station.levers[f"k{name}"] = station.levers.pop(name)
        conditions = [c for lock in station.locks for c in (lock.subject, lock.object)]
        conditions += [relay.feed for relay in station.relays.values()] + [station.signals[name].aspects["clear"]]
        conditions += [assumption.condition for assumption in station.assumptions]
        conditions += [condition for _, condition in station.rules]
        for assumption in station.assumptions:
            assumption.step = assumption.step.replace(f"reverse {name}", f"reverse k{name}")
            assumption.step = assumption.step.replace(f"move {name}", f"move k{name}")
        for facts in (facts for condition in conditions for facts in condition):
            facts[:] = [(f"k{p}" if p == name and s in ("normal", "reversed", "") else p, s) for p, s in facts]
    return station.signals[name].aspects["clear"]


def _relays(station, random):
    if random.random() < 0.65:
        return
    worked = [name for name, signal in station.signals.items() if signal.aspects]
    if random.random() < 0.5:
        on = tuple(random.sample(list(station.kinds), random.choice([1, 2])))
        station.relays["T.t"] = Relay([[(piece, "empty") for piece in on]], up=True, on=on)
    names = [f"P{number}.R" for number in range(random.choice([0, 1, 1, 2, 2]))]
    outer = _facts(station)
    contacts = [(name, state) for name in names for state in ("up", "down")]
    for name in names:
        feed = [
            [random.choice(outer), *random.sample(contacts, random.choice([0, 1, 1]))]
            for _ in range(random.choice([1, 1, 2]))
        ]
        station.relays[name] = Relay(feed, up=random.random() < 0.15, slow=random.random() < 0.2)
    for name in station.relays:
        if worked and random.random() < 0.5:
            for facts in give_lever(station, random.choice(worked)):
                facts.append((name, "up"))
        elif station.levers and random.random() < 0.6:
            lock = Lock([[(name, random.choice(["up", "down"]))]], "holds", [[(random.choice([*station.levers]), "")]])
            station.locks.append(lock)


def _promises(station, random):
    worked = [name for name, signal in station.signals.items() if signal.aspects]
    if not worked or random.random() < 0.75:
        return
    name = random.choice(worked)
    clear = give_lever(station, name)
    signal = station.signals[name] = station.signals.pop(name)
    splits = [[(other, "clear"), (other, "stop")] for other in station.signals if other != name]
    splits += [[(piece, "normal"), (piece, "reversed")] for piece in station.kinds if station.kinds[piece] == "points"]
    green, yellow = random.choice(splits or [[("W0", "empty"), ("W0", "occupied")]])
    signal.aspects = {
        "green": [[*facts, green] for facts in clear],
        "yellow": [[*facts, yellow] for facts in clear] if random.random() < 0.9 else clear,
    }
    if random.random() < 0.85:
        promised = random.choice(
            [("next", "clear")] * 4 + [("next", "stop"), (random.choice([*station.kinds]), "empty")]
        )
        station.promises.append(Promise(name, "green", [[promised]]))
    for route in station.routes.values():
        if route.signal == name and random.random() < 0.3:
            route.aspect = "green" if green in [step[1::2] for step in route.path] else "yellow"


def _rule_book(station, random):
    track, rules = Track(station), []
    empty = [[(piece, "empty") for piece in station.kinds]]
    if random.random() < (0.6 if len(track.entries) > 1 else 0.25):
        rules += [("one train", f"enter {end}", empty) for end, _ in track.entries]
        rules += [("one train", f"put {piece}", empty) for _, piece in track.stands]
    for name, signal in station.signals.items():
        for place in signal.places if signal.aspects else ():
            lies = [[(place[1], position)] for _, position in track.ways(place) if position]
            if len(signal.places) > 1 and lies and random.random() < 0.8:
                rules.append(("own track", f"pass {name} from {place[0]}", lies))
        if signal.aspects and random.random() < (0.05 if signal.replaced else 0.6):
            run = track.run(signal.places[0], frozenset((piece, "normal") for piece in station.worked_by))
            rules.append(("look ahead", f"pass {name}", [[(piece, "empty") for piece in run.pieces]]))
    for lever in dict.fromkeys(station.worked_by.values()):
        if random.random() < 0.15:
            rules.append(("points at rest", f"move {lever}", empty))
    if station.levers and random.random() < 0.1:
        rules.append(("whim", f"move {random.choice([*station.levers])}", [random.sample(_facts(station), 2)]))
    station.assumptions += [Assumption(*rule) for rule in rules]
