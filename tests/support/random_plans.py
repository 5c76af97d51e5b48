"""Random track plans with signals and no locking. Nothing here comes from blocksim.

They are the tangles of random_layouts.py, or stations of parallel tracks. Signals stand wherever a train needs one
that comes in or turns round, and elsewhere by chance.
"""

from support.random_layouts import PORTS, Layout, _lay_track


def random_plan(random, junctions=2):
    layout = Layout()
    (_lay_track if junctions <= 2 else lambda *given: _lay_more_track(*given, junctions))(layout, random)
    _signal(layout, random)
    return layout


def _lay_more_track(layout, random, junctions):
    """Tracks that run from west to east, and fork, join and cross on the way."""
    heads = [_end(layout, random, None) for _ in range(random.choice([1, 1, 2]))]
    for number in range(random.randint(2, junctions)):
        name, index = f"W{number}", random.randrange(len(heads))
        kind = random.choice(
            ["fork", "fork", "join", "join", "join", "crossing", "slip"] if heads[index + 1 :] else ["fork"]
        )
        before = [_plain(layout, random, head, 0) for head in heads[index : index + 1 + (kind != "fork")]]
        if len({piece for piece, _ in before}) < len(before):
            before[0] = _plain(layout, random, before[0], 1)
        layout.kinds[name] = kind if kind in PORTS else "points"
        layout.legs[name] = [None] * PORTS[layout.kinds[name]]
        legs = random.sample([1, 2], 2)
        into, out = {"fork": ([0], legs), "join": (legs, [0])}.get(kind, ([0, 2], [3, 1]))
        for (piece, leg), own in zip(before, into, strict=True):
            layout.legs[piece][leg], layout.legs[name][own] = name, piece
        heads[index : index + len(before)] = [(name, leg) for leg in out]
    for head in heads:
        _end(layout, random, _plain(layout, random, head, 1))


def _plain(layout, random, head, least):
    for _ in range(max(least, random.choice([0, 0, 1, 1, 2, 3]))):
        name = f"s{len(layout.kinds)}"
        layout.kinds[name], layout.legs[name] = "section", [head[0], None]
        layout.legs[head[0]][head[1]], head = name, (name, 1)
        layout.turning.update([name] * (random.random() < 0.05))
    return head


def _end(layout, random, head):
    name = f"End{len(layout.ends)}"
    layout.ends[name] = random.choice(["both", "exit", "buffer"] if head else ["entry", "both"])
    if head:
        layout.legs[head[0]][head[1]] = name
        return None
    first = f"s{len(layout.kinds)}"
    layout.kinds[first], layout.legs[first] = "section", [name, None]
    return first, 1


def _signal(layout, random):
    places = [(name, to) for name, legs in layout.legs.items() for to in legs if to in layout.kinds]
    before_points = [place for place in places if layout.kinds[place[0]] == "section" != layout.kinds[place[1]]]
    plenty = random.choice([0.1, 0.3, 0.6])
    chosen = {place for place in places if random.random() < (0.8 if place in before_points else plenty)}
    chosen -= {place for place in sorted(chosen) if layout.kinds[place[0]] != "section" and random.random() < 0.8}
    entering = [
        (leg, name) for name, legs in layout.legs.items() for leg in legs if layout.ends.get(leg) in ("entry", "both")
    ]
    turning = [
        (leg, name)
        for name, legs in layout.legs.items()
        for leg in legs
        if name in layout.turning or layout.ends.get(leg) == "buffer"
    ]
    for origin, piece in entering + turning:
        for _ in layout.kinds:
            ((to, _),) = layout.onward(origin, piece)
            if (piece, to) in chosen or to in layout.ends:
                break
            if layout.kinds[to] != "section":
                chosen.add((piece, to))
                break
            origin, piece = piece, to
    layout.signals = {f"S{number}": [place] for number, place in enumerate(p for p in places if p in chosen)}
