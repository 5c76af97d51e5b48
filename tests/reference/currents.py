"""Where the current of an inductor goes, as "Posts and wiring" in docs/language.md has it.

Wires have no resistance and no bridge is balanced. So a coil carries current if it lies on a path from one terminal to
the other that comes to no point twice, where all that wires join is one point.
"""

from functools import lru_cache
from itertools import pairwise

from reference.station import closure, of_post


@lru_cache
def carrying(station, cranked, pressed):
    """Returns the loads with alternating current. Those, and the `pressed` contacts, are pairs (post, name)."""
    wires, loads = [], {}
    for post in station.posts:
        wiring = Wiring(station, post, pressed)
        wires += wiring.wires
        loads |= wiring.loads

    def point(terminal):
        return frozenset(closure([terminal], lambda end: [b if a == end else a for a, b in wires if end in (a, b)]))

    loads = {name: tuple(map(point, ends)) for name, ends in loads.items()}
    source, sink = loads.pop((cranked, "c"))
    return {load for path in _paths(loads, source, sink, {source}) for load in path}


def _paths(loads, here, goal, visited):
    if here == goal:
        yield []
        return
    for name, ends in loads.items():
        for near, far in (ends, ends[::-1]):
            if near == here and far not in visited:
                yield from ([name, *rest] for rest in _paths(loads, far, goal, visited | {far}))


class Wiring:
    """The `wires` and `loads` of one post as its contacts stand, each being a pair of terminals."""

    def __init__(self, station, post, pressed):
        self.post, self.shared = post, {"E", *station.lines}
        self.coils = {"W", *(coil for field in of_post(post, station.fields).values() for coil in field.coils)}
        self.loads = {(post, coil): self._ends(coil) for coil in self.coils}
        self.loads |= {(post, winding): ((post, winding), (post, "k")) for winding in ("c", "c1")}
        self.wires, self.named = [], set()
        for sign in station.posts[post].signs:
            self._lay_sign(sign, pressed)
        if "k" not in self.named:
            self.wires.append(((post, "k"), "E"))

    def _ends(self, name):
        if name in self.coils:
            return (self.post, name, "left"), (self.post, name, "right")
        terminal = name if name in self.shared else (self.post, name)
        return terminal, terminal

    def _lay_chain(self, names):
        """Joins neighbours, and returns the left and the right end of the chain."""
        self.named.update(names)
        self.wires += [(self._ends(one)[1], self._ends(other)[0]) for one, other in pairwise(names)]
        return self._ends(names[0])[0], self._ends(names[-1])[1]

    def _lay_sign(self, sign, pressed):
        stem = self._lay_chain(sign.stem)
        for side, changeover in enumerate((sign.left, sign.right)):
            if not changeover:
                continue
            is_pressed = (self.post, changeover.contact) in pressed
            for arm, touched in ((changeover.rest, not is_pressed), (changeover.pressed, is_pressed)):
                ends = self._lay_chain(arm) if arm else None
                if ends and touched:
                    self.wires.append((stem[side], ends[1 - side]))
