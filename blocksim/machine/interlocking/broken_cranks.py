"""Two faults of the block instrument: a crank that is broken off half way, and two inductors turning at once."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from blocksim.machine.apparatus_kind import Kind
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Action, Effect, Restraint
from blocksim.machine.faults.kinds import Fault
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Field, Line
from blocksim.station.design import Station


def _wire(shop: Workshop) -> None:
    for fault, struck in shop.faults.items():
        if fault.kind == "halfway":
            _halfway(shop, fault.parts[0], struck)
        elif fault.kind == "together" and struck != TRUE:
            _together(shop, *fault.parts, struck=struck)


def _crank(shop: Workshop, post: str) -> Action:
    return shop.known_as[f"crank {post}"][0]


def _halfway(shop: Workshop, field: str, struck: int) -> None:
    """All else has moved, but this field has not. As a standing fault, it never does."""
    own = abs(shop.state(field, "free"))
    for post in shop.station.posts:
        crank = _crank(shop, post.name)
        effects = [effect._replace(makes=tuple(x for x in effect.makes if abs(x) != own)) for effect in crank.effects]
        if struck == TRUE:
            crank.effects = effects
        elif effects != crank.effects:
            story = f"the crank is broken off before field {field} has moved"
            action = shop.action(f"break off {post.name} before {field}", post.name, (), crank.step, story=story)
            action.effects = effects
            action.holds.append((struck, Restraint("situation", "that fault has not been injected")))


def _together(shop: Workshop, *posts: str, struck: int) -> None:
    """In opposite phase. In the same one they would only do what each does alone."""
    cranks = [_crank(shop, post) for post in posts]
    story = "both inductors turn, and their currents cancel in each coil that both reach"
    action = shop.action(f"crank {posts[0]} with {posts[1]}", posts[0], (), *(c.step for c in cranks), story=story)
    action.holds.append((struck, Restraint("situation", "that fault has not been injected")))
    for crank, other in (cranks, cranks[::-1]):
        for effect in crank.effects:
            for made in effect.makes:
                reached = shop.logic.any(e.when for e in other.effects if made in e.makes)
                action.effects.append(Effect(shop.logic.all([effect.when, -reached]), (made,)))


def _faults(station: Station) -> Iterator[Fault]:
    lines, senders = {line.name for line in station.every(Line)}, defaultdict(list)
    wired = {post.name: {name for sign in post.signs for name in sign.names} for post in station.posts}
    for post in (post for post in station.posts if f"{post.name}.c" in wired[post.name]):
        for line in sorted(lines & wired[post.name]):
            senders[line].append(post)
    for field in station.every(Field):
        if not wired[station.post_of[field.name]].isdisjoint(field.coils):
            text = f"a crank is broken off before field {field.name} has moved"
            yield Fault("halfway", (field.name,), "", text, field.at)
    for one, other in (pair for posts in senders.values() for pair in combinations(posts, 2)):
        yield Fault("together", (one.name, other.name), "", f"{one.name} and {other.name} crank at once", one.at)


KIND = Kind(wire=_wire, faults=_faults)
