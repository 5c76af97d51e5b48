"""Block fields, keys, slides and the locks that remember, as docs/language.md has them."""

from collections import namedtuple
from itertools import pairwise

from reference.currents import carrying
from reference.station import holds

# Each is a set of names: the fields that are `blocked`, the keys that are `down`, the keys whose mechanical lock has
# seen a lever `pulled`, those whose electric lock a train has `released`, and the fields whose one pull is `spent`.
Instruments = namedtuple("Instruments", "blocked down pulled released spent", defaults=[frozenset()] * 4)


def at_rest(station):
    return Instruments(frozenset(name for name, field in station.fields.items() if field.blocked))


def facts(station, now, levers):
    """Returns the states of all fields, rods, keys, slides and locks that remember."""
    found = set()
    pushed = _pushed(station, now)
    for name in station.fields:
        found.add((name, "blocked" if name in now.blocked else "free"))
        found.add((name, "rod down" if name in now.blocked or name in pushed else "rod up"))
    for name, key in station.keys.items():
        found.add((name, "down" if name in now.down else "up"))
        if key.after_levers:
            found.add((f"{name}.mechanical", "released" if name in now.pulled else "locked"))
        if key.after_trains:
            found.add((f"{name}.electric", "released" if name in now.released else "locked"))
    for name in station.repetition:
        found.add((f"{name}.repetition", "locked" if name in now.spent else "released"))
    for name, movers in station.slides.items():
        found.add((name, "moved" if any(mover in levers or mover in found for mover in movers) else "home"))
    return found


def _pushed(station, now):
    """Returns the fields whose key is down."""
    return {field for key in now.down for field in station.keys[key].blocks}


def rail_contacts(station, trains):
    """Returns the state of each rail contact."""
    return [
        (name, "pressed" if any(place in pairwise(t.trail[1:]) for t in trains for place in places) else "idle")
        for name, places in station.rail_contacts.items()
    ]


def key_works(station, name, facts):
    """Whether the fields of a key are free, and its key locks let it be pressed."""
    bars = [(field, "blocked") for field in station.keys[name].blocks]
    bars += [(f"{name}.mechanical", "locked"), (f"{name}.electric", "locked")]
    return facts.isdisjoint(bars) and all((lever, "normal") in facts for lever in station.keys[name].after_levers)


def bars_pull(station, now, lever):
    """Whether a repetition lock keeps a lever normal."""
    return any(lever in station.repetition[field] for field in now.spent)


def is_dog_on_own_mover(station, lock):
    """Whether a lock is `SLIDE moved excludes LEVER`, for a lever that moves this slide itself."""
    slide = lock.subject[0][0]
    if lock.kind != "excludes" or lock.subject != [[(slide[0], "moved")]]:
        return False
    return any(lock.object == [[mover]] for mover in _levers_moving(station, slide[0]))


def _levers_moving(station, slide):
    for part, state in station.slides[slide]:
        yield from _levers_moving(station, part) if part in station.slides else [(part, state)]


def after_pull(station, now, lever):
    """Returns the instruments once a lever has left its normal position."""
    pulled = {name for name, key in station.keys.items() if lever in key.after_levers}
    spent = {field for field, levers in station.repetition.items() if lever in levers}
    return now._replace(pulled=now.pulled | pulled, spent=now.spent | spent)


def after_train(station, now, place, facts):
    """Returns the instruments once the tail of a train has crossed a joint."""
    return after_contacts(station, now, {name for name, at in station.rail_contacts.items() if place in at}, facts)


def after_contacts(station, now, passed, facts):
    """Returns the instruments once these rail contacts have risen again."""
    freed = {name for name, field in station.fields.items() if passed.intersection(field.freed_by)}
    released = {
        name
        for name, key in station.keys.items()
        for contact, when in key.after_trains.items()
        if contact in passed and (not when or holds(when, facts))
    }
    return now._replace(blocked=now.blocked - freed, released=now.released | released)


def after_crank(station, now, post, facts):
    """Returns the instruments once a post has given a full train of pulses.

    Current that is sent through a field under its key counts as blocking it, even if it is blocked already.
    """
    live = carrying(station, post, _pressed_contacts(station, now, facts))
    reached = {
        name for name, field in station.fields.items() if any((_post_of(name), coil) in live for coil in field.coils)
    }
    driven = reached & _pushed(station, now)
    blocked = now.blocked - reached | driven
    relocked = {name for name, key in station.keys.items() if driven.intersection(key.blocks)}
    return Instruments(blocked, now.down, now.pulled - relocked, now.released - relocked, now.spent - driven)


def _pressed_contacts(station, now, facts):
    pressed = {(_post_of(key), contact) for key in now.down for contact in station.keys[key].works}
    for name, post in station.posts.items():
        pressed.update((name, contact) for contact, when in post.contacts.items() if holds(when, facts))
    return frozenset(pressed)


def _post_of(name):
    return name.split(".")[0]
