"""Small random stations with two block instruments, for the model in reference/. Nothing comes from blocksim.

There are three kinds: a block section, a fork whose route a field locks, and instruments with no track. The first two
begin as sound designs. A careless designer then leaves out locks, adds others and lays wires wrongly.
"""

from reference.station import Assumption, Changeover, Field, Key, Lock, Post, Sign, Signal, Station, of_post


def random_block_station(random):
    station = Station(lines=["L1", "L2"], posts={"A": Post(), "B": Post()})
    care = random.choice([1, 0.9, 0.7])
    random.choice([_block_section, _locked_route, _bare_instruments])(station, random, lambda: random.random() < care)
    if care < 1:
        _meddle(station, random)
    if not station.kinds or random.random() < 0.5:
        kind = random.choice(["never", "never", "always", "possible"])
        facts = [_fact(station, random) for _ in range(3)]
        station.rules.append((kind, [[fact] for fact in facts] if kind == "always" else [facts]))
    return station


def _states(station):
    """Returns the groups of facts of which exactly one holds at any time, for all but the track and signals."""
    parts = [(name, ("normal", *positions)) for name, positions in station.levers.items()]
    parts += [(name, pair) for name in station.fields for pair in (("free", "blocked"), ("rod up", "rod down"))]
    parts += [(name, ("up", "down")) for name in station.keys]
    parts += [(name, ("home", "moved")) for name in station.slides]
    parts += [(name, ("idle", "pressed")) for name in station.rail_contacts]
    memories = [f"{name}.mechanical" for name, key in station.keys.items() if key.after_levers]
    memories += [f"{name}.electric" for name, key in station.keys.items() if key.after_trains]
    memories += [f"{name}.repetition" for name in station.repetition]
    parts += [(name, ("locked", "released")) for name in memories]
    return [[(name, state) for state in names] for name, names in parts]


def _fact(station, random):
    return random.choice(random.choice(_states(station)))


def _when(*facts):
    """Returns the condition that all of these hold, each being written as in the language."""
    return [[tuple(fact.split(" ", 1)) for fact in facts]]


def _lock(station, subject, kind, target):
    station.locks.append(Lock(_when(subject), kind, _when(target)))


def _instrument(station, random, name, blocked, line):
    """Adds a field with its key, wired to send on a line and to receive from it, in one of Boda's ways."""
    post, field = name.split(".")
    contact, signs = f"u{field}", station.posts[post].signs
    station.keys[f"{post}.T{field}"] = key = Key([name], [contact])
    station.fields[name] = Field(blocked, [field])
    way = random.choice(["one coil", "one coil", "mirrored", "two coils"])
    if way == "one coil":
        signs.append(Sign([line, field], right=Changeover(contact, ["E"], ["c"])))
    elif way == "mirrored":
        signs.append(Sign([field, line], left=Changeover(contact, ["E"], ["c"])))
    else:
        station.fields[name].coils = receiving, sending = [f"r{field}", f"s{field}"]
        signs.append(Sign([line], right=Changeover(contact, [receiving, "E"], [sending, "c"])))
    return key


def _signal(station, name, place, replaced):
    station.levers[f"k{name}"] = ("reversed",)
    station.signals[name] = Signal([place], {"clear": _when(f"k{name} reversed")}, replaced)


def _block_section(station, random, careful):
    """A lets a train into s1 and blocks. B gives the line back when that train has passed its signal."""
    station.ends = {"West": "entry", "East": "exit"}
    station.legs = {"s0": ["West", "s1"], "s1": ["s0", "s2"], "s2": ["s1", "East"]}
    station.kinds = dict.fromkeys(station.legs, "section")
    station.rail_contacts["K"] = [("s1", "s2") if careful() else random.choice([("s0", "s1"), ("s2", "s1")])]
    _signal(station, "X", ("s0", "s1"), careful())
    _signal(station, "Y", ("s1", "s2"), False)
    entrance, far_end = (
        _instrument(station, random, "A.m", False, "L1"),
        _instrument(station, random, "B.m", True, "L1"),
    )
    _lock(station, "kX reversed", "needs", "A.m rod up" if careful() else "A.m free")
    if careful():
        station.repetition["A.m"] = ["kX"]
    if careful():
        entrance.after_levers = ["kX"]
    if random.random() < 0.3:
        far_end.after_levers = ["kY"]
    if careful():
        far_end.after_trains["K"] = random.choice([None, _when("B.m free"), _when("kY reversed")])
    rules = [("look ahead", "pass Y", _when("s2 empty")), ("one train", "enter West", _when("s0 empty", "s2 empty"))]
    rules += [
        ("keys", f"crank {post}", _when(f"{other}.Tm up") + _when(f"{other}.m free")) for post, other in ("AB", "BA")
    ]
    station.assumptions += [Assumption(*rule) for rule in rules if careful()]


def _locked_route(station, random, careful):
    """The field A.m locks the points before the signal can clear. The train frees it, or lets B do so."""
    station.ends = {"West": "entry", "East": "exit", "South": "exit"}
    station.legs = {"s0": ["West", "P"], "P": ["s0", "s1", "s2"], "s1": ["P", "East"], "s2": ["P", "South"]}
    station.kinds = dict.fromkeys(station.legs, "section") | {"P": "points"}
    station.worked_by["P"] = "w"
    station.levers |= {"w": ("reversed",), "g": ("left", "right")}
    station.rail_contacts["K"] = [("P", "s1"), ("P", "s2")] if careful() else [("s0", "P")]
    station.slides["S"] = [("g", "left"), ("g", "right")]
    _signal(station, "X", ("s0", "P"), careful())
    _instrument(station, random, "A.m", False, "L1")
    if random.random() < 0.6:
        station.fields["A.m"].freed_by = ["K"]
        station.posts["B"].signs.append(Sign(["L1", "W", "E"]))
    else:
        _instrument(station, random, "B.m", True, "L1").after_trains["K"] = None
    if careful():
        station.repetition["A.m"] = ["kX"]
    locks = [
        ("g left", "needs", "w normal"),
        ("g right", "needs", "w reversed"),
        ("A.m rod down", "needs", "S moved"),
        ("kX reversed", "needs", "A.m rod down"),
        ("kX reversed", "needs", "S moved"),
        ("kX reversed", "excludes", "A.Tm down"),
    ]
    for lock in locks:
        if careful():
            _lock(station, *lock)
    station.assumptions.append(Assumption("one train", "enter West", _when(*(f"{p} empty" for p in station.legs))))


def _bare_instruments(station, random, careful):
    """Two or three fields, with levers, slides and locks that follow no plan."""
    station.levers = {"h": ("reversed",), "g": random.choice([("reversed",), ("left", "right")])}
    positions = [(lever, position) for lever, own in station.levers.items() for position in own]
    station.slides["S"] = random.sample(positions, random.choice([1, 2]))
    if random.random() < 0.4:
        station.slides["S2"] = [("S", "moved"), random.choice(positions)]
    key = _instrument(station, random, "A.m", False, "L1")
    _instrument(station, random, "B.m", careful(), "L1")
    if random.random() < 0.6:
        second = _instrument(station, random, "A.n", random.random() < 0.3, random.choice(station.lines))
        station.posts["B"].signs.append(Sign(["L2", *random.choice([["W", "E"], ["c"], ["L1"]])]))
        if random.random() < 0.5:
            del station.keys["A.Tn"]
            key.blocks, key.works = key.blocks + second.blocks, key.works + second.works
    if random.random() < 0.4:
        key.after_levers = random.sample(list(station.levers), random.choice([1, 2]))
    if random.random() < 0.4:
        station.repetition[random.choice(list(station.fields))] = random.sample(["h", "g"], random.choice([1, 2]))
    if random.random() < 0.5:
        dog = Lock([[(random.choice(list(station.slides)), "moved")]], "excludes", [[random.choice(positions)]])
        station.locks.append(dog)
    for _ in range(random.choice([0, 1, 2])):
        _meddle(station, random)


def _meddle(station, random):
    for change in random.sample([_add_lock, _add_contact, _add_sign, _move_wire], random.choice([0, 1, 2])):
        change(station, random)


def _add_lock(station, random):
    by_hand = [(lever, position) for lever, own in station.levers.items() for position in own]
    by_hand += [(key, "down") for key in station.keys]
    others = [(name, state) for name in station.fields for state in ("free", "blocked", "rod up", "rod down")]
    others += [(name, "moved") for name in station.slides]
    kind, (first, second) = random.choice(["needs", "excludes", "holds"]), random.sample(by_hand, 2)
    if kind == "holds":
        held = random.choice([first, (first[0], ""), *((name, "moved") for name in station.slides)])
        station.locks.append(Lock([[random.choice([second, *others])]], kind, [[held]]))
    else:
        others = [fact for fact in others if kind == "needs" or fact[0] not in station.slides]
        station.locks.append(Lock([[first]], kind, [[random.choice([second, *others])]]))


def _add_contact(station, random):
    """Puts a contact that a lever, slide or rod works into a sign that has room for one."""
    post = station.posts[random.choice("AB")]
    facts = [(lever, own[0]) for lever, own in station.levers.items()] + [(name, "moved") for name in station.slides]
    facts += [(name, state) for name in station.fields for state in ("rod down", "blocked")]
    sign, contact = random.choice(post.signs), f"x{len(post.contacts)}"
    if not sign.left and len(sign.stem) > 1:
        post.contacts[contact] = [[random.choice(facts)]]
        arms = [[sign.stem.pop(0)], random.choice([[], ["E"], ["L2"], ["E", "W"]])]
        sign.left = Changeover(contact, *random.sample(arms, 2))


def _terminals(station, post):
    coils = [coil for field in of_post(post, station.fields).values() for coil in field.coils]
    return [*station.lines, "E", "b", "c", "c1", "k", "W", *coils]


def _add_sign(station, random):
    post = random.choice("AB")
    names = random.sample(_terminals(station, post), 4)
    contacts = [contact for key in of_post(post, station.keys).values() for contact in key.works]
    sign = Sign(names[: random.choice([2, 3])])
    if contacts and random.random() < 0.6:
        sign.right = Changeover(random.choice(contacts), *random.sample([[], names[3:]], 2))
    station.posts[post].signs.append(sign)


def _move_wire(station, random):
    post = random.choice("AB")
    sign = random.choice(station.posts[post].signs)
    arms = [arm for end in (sign.left, sign.right) if end for arm in (end.rest, end.pressed) if arm]
    chain = random.choice([sign.stem, *arms])
    chain[random.randrange(len(chain))] = random.choice(_terminals(station, post))
