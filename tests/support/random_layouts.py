"""Small random stations with track: as plain data, and as text. Nothing here comes from blocksim.

The locking is the usual one, with some of it left out at random, so that safe and unsafe stations both come up.
"""

from dataclasses import dataclass, field

PORTS = {"points": 3, "slip": 4, "crossing": 4, "derailer": 2, "three-way": 4}


@dataclass
class Layout:
    """`ways` gives for each piece (one neighbour, another, the position that joins them)."""

    kinds: dict = field(default_factory=dict)
    legs: dict = field(default_factory=dict)
    ends: dict = field(default_factory=dict)
    turning: set = field(default_factory=set)
    section_of: dict = field(default_factory=dict)
    signals: dict = field(default_factory=dict)
    replaced: set = field(default_factory=set)
    fixed: set = field(default_factory=set)
    routes: dict = field(default_factory=dict)
    locks: list = field(default_factory=list)

    def ways(self, piece):
        legs, kind = self.legs[piece], self.kinds[piece]
        pairs = {
            "section": [(0, 1, "")],
            "points": [(0, 1, "normal"), (0, 2, "reversed")],
            "three-way": [(0, 1, "normal"), (0, 2, "left"), (0, 3, "right")],
            "crossing": [(0, 1, ""), (2, 3, "")],
            "slip": [(0, 1, "normal"), (2, 3, "normal"), (0, 3, "reversed"), (2, 1, "reversed")],
            "derailer": [(0, 1, "reversed")],
        }[kind]
        return [(legs[one], legs[other], position) for one, other, position in pairs]

    def onward(self, origin, piece):
        return [(b if a == origin else a, position) for a, b, position in self.ways(piece) if origin in (a, b)]

    def section(self, piece):
        return self.section_of.get(piece, piece)

    def signal_at(self, place):
        return next((name for name, places in self.signals.items() if place in places), None)

    def text(self):
        ends = {"buffer": "buffer {}", "entry": "end {} entry", "exit": "end {} exit"}
        lines = [ends.get(kind, "end {}").format(name) for name, kind in self.ends.items()]
        lines += [f"section {name}" for name in dict.fromkeys(self.section_of.values())]
        for name, kind in self.kinds.items():
            legs, within = self.legs[name], f" in {self.section_of[name]}" if name in self.section_of else ""
            turning = " turning" if name in self.turning else ""
            form = {
                "section": f"section {name}{turning}{within}; track {{}} {name} {{}}",
                "points": f"points {name} tip {{}} normal {{}} reversed {{}}{within}",
                "three-way": f"points {name} tip {{}} normal {{}} left {{}} right {{}}{within}",
                "derailer": f"derailer {name} from {{}} to {{}}{within}",
            }.get(kind, f"{kind} {name} from {{}} to {{}}, {{}} to {{}}{within}")
            lines.append(form.format(*legs))
        for name, places in self.signals.items():
            working = " fixed" if name in self.fixed else ""
            if name in self.replaced:
                working += " replaced by train"
            lines.append(f"signal {name} from {', '.join(f'{a} to {b}' for a, b in places)}{working}")
        for name, (signal, path) in self.routes.items():
            lines.append(f"route {name} from {signal} over {' '.join(_written(*step) for step in path)}")
        for kind, subject, objects in self.locks:
            lines.append(f"lock {_spelt(subject)} {kind} {_spelt(objects)}")
        return "\n".join(lines) + "\n"


def _written(piece, position):
    return piece + {"": "", "normal": "+", "reversed": "-"}.get(position, f" {position}")


def _spelt(alternatives):
    """A condition is a list of alternatives, each a list of (part, state)."""
    return " or ".join(" and ".join(f"{part} {state}".strip() for part, state in terms) for terms in alternatives)


def random_layout(random):
    layout = Layout()
    _lay_track(layout, random)
    _put_signals(layout, random)
    _lock(layout, random)
    return layout


def _lay_track(layout, random):
    kinds = random.choices(list(PORTS), [8, 2, 2, 1, 1], k=random.choice([0, 1, 1, 1, 2, 2]))
    for number, kind in enumerate(kinds or ["section"]):
        layout.kinds[f"W{number}"], layout.legs[f"W{number}"] = kind, [None] * PORTS.get(kind, 2)
    ports = [(name, index) for name, legs in layout.legs.items() for index in range(len(legs))]
    random.shuffle(ports)
    closed = random.random() < 0.2

    def chain(port, count):
        for _ in range(count):
            name = f"s{len(layout.kinds)}"
            layout.kinds[name], layout.legs[name] = "section", [port[0], None]
            layout.legs[port[0]][port[1]], port = name, (name, 1)
            if random.random() < 0.08:
                layout.turning.add(name)
        return port

    while ports:
        port = ports.pop()
        if ports and random.random() < (0.7 if closed else 0.3):
            other = ports.pop()
            least = 2 if other[0] == port[0] else int(other[0] in layout.legs[port[0]])
            port = chain(port, max(least, random.choice([0, 1, 1])))
            layout.legs[port[0]][port[1]], layout.legs[other[0]][other[1]] = other[0], port[0]
        else:
            port, name = chain(port, random.choice([1, 1, 1, 2])), f"End{len(layout.ends)}"
            first = "entry" if not layout.ends else random.choice(["entry", "exit", "exit", "exit", "both", "buffer"])
            layout.ends[name], layout.legs[port[0]][port[1]] = "buffer" if closed else first, name
    if len(kinds) == 2 and "W1" in layout.legs["W0"] and random.random() < 0.5:
        layout.section_of = {"W0": "throat", "W1": "throat"}


def _put_signals(layout, random):
    places = [(name, to) for name, legs in layout.legs.items() for to in legs if to in layout.kinds]
    facing = [place for place in places if layout.kinds[place[0]] == "section" and layout.kinds[place[1]] != "section"]
    entering = [
        place
        for place in places
        if layout.kinds[place[0]] == "section"
        and set(layout.legs[place[0]]) & {name for name, kind in layout.ends.items() if kind in ("entry", "both")}
    ]
    chosen = [
        place for place in places if random.random() < (0.9 if place in entering else 0.35 if place in facing else 0.12)
    ]
    for number, place in enumerate(chosen[:4]):
        group = [name for name, (own, *_) in layout.signals.items() if own[1] == place[1] and name not in layout.fixed]
        if group and random.random() < 0.25:
            layout.signals[group[0]].append(place)
        else:
            layout.signals[f"S{number}"] = [place]
            kind = layout.fixed if random.random() < 0.07 else layout.replaced if random.random() < 0.9 else set()
            kind.add(f"S{number}")


def movements(layout, place):
    """Each list of (piece, position) from a place to the next signal or end, over no piece twice."""
    pending = [(place, [])]
    while pending:
        (origin, piece), path = pending.pop()
        if all(piece != other for other, _ in path):
            for to, position in layout.onward(origin, piece):
                longer = [*path, (piece, position)]
                if to in layout.ends or layout.signal_at((piece, to)):
                    yield longer
                else:
                    pending.append(((piece, to), longer))


def _lock(layout, random):
    careless, with_routes = random.choice([0, 0, 0.05, 0.15, 0.4]), random.random() < 0.75
    ways = [
        (signal, path)
        for signal, places in layout.signals.items()
        for path in movements(layout, places[0])
        if signal not in layout.fixed
    ]
    locks, chosen = [], {}
    for number, (signal, path) in enumerate(ways):
        lies = [(piece, position) for piece, position in path if position]
        declared = with_routes and len(layout.signals[signal]) == 1 and random.random() >= careless
        if declared and len(layout.routes) < 4:
            layout.routes[f"r{number}"] = (signal, path)
            locks += [("needs", [[(f"r{number}", "set")]], [[lie]]) for lie in lies]
            if passed := [[(piece, "occupied")] for piece, _ in path[:-1]]:
                locks.append(("holds", passed, [[(f"r{number}", "set")]]))
            locks.append(("holds", [[(signal, "reversed")]], [[(f"r{number}", "")]]))
            chosen[number] = [(f"r{number}", "set")]
        else:
            chosen[number] = lies
            for piece, _ in lies:
                locks.append(("holds", [[(signal, "reversed"), *lies]], [[(piece, "")]]))
                locks.append(
                    ("holds", [[*lies, (other, "occupied")] for other, _ in path[:-1] or path], [[(piece, "")]])
                )
        sections = dict.fromkeys(layout.section(piece) for piece, _ in path)
        locks.append(("holds", [[*chosen[number], (s, "occupied")] for s in sections], [[(signal, "normal")]]))
    for signal in dict.fromkeys(signal for signal, _ in ways):
        if all(own := [chosen[number] for number, way in enumerate(ways) if way[0] == signal]):
            locks.append(("needs", [[(signal, "reversed")]], own))
    for one, (signal, path) in enumerate(ways):
        for other, (rival, way) in enumerate(ways[:one]):
            if {layout.section(piece) for piece, _ in path} & {layout.section(piece) for piece, _ in way}:
                if f"r{one}" in layout.routes and f"r{other}" in layout.routes:
                    locks.append(("excludes", [chosen[one]], [chosen[other]]))
                elif signal != rival:
                    pulled = [[[(name, "reversed"), *chosen[n]]] for name, n in ((signal, one), (rival, other))]
                    locks.append(("excludes", *pulled))
    layout.locks = [lock for lock in locks if random.random() >= careless]
