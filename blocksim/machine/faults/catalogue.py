"""Every single fault that a station can have. What a fault does stands with the apparatus that it strikes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, combinations

from blocksim.base.messages import gettext
from blocksim.circuits.graph import Branch, Circuit
from blocksim.machine.faults.kinds import Fault, numbered_locks
from blocksim.machine.interlocking.drives import slow_positions
from blocksim.station.apparatus import Contact, Field, KeyLock, Line, Post, RepetitionLock
from blocksim.station.conditions import Is, atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import (
    DirectionRelays,
    FacingLock,
    LockingBar,
    OverlapTimer,
    Replacement,
    SectionalRelease,
    TimedRelease,
    Token,
)
from blocksim.station.relays import Relay
from blocksim.station.state_words import state_word, with_noun
from blocksim.station.track import DETECTED_STATES, Piece, RailContact, Route, Signal


def catalogue(station: Station, cables: Iterable[Iterable[str]] | None = None) -> list[Fault]:
    """Returns the faults of a station. Two lines can cross if they share a cable. Without `cables`, any two can."""
    faults = chain(
        _of_wiring(station),
        _of_lines(station, cables),
        _of_contacts(station),
        _of_relays(station),
        _of_locks(station),
        _of_key_locks_and_rail_contacts(station),
        _of_slow_parts(station),
        _of_bolts_and_bars(station),
        _of_tokens_and_timers(station),
        _of_cranks(station),
        _of_slots(station),
        _of_sectional_release(station),
        _of_track_circuits(station),
        _of_replacements(station),
    )
    return list(dict.fromkeys(faults))


def _of_wiring(station: Station) -> Iterator[Fault]:
    circuit = Circuit(station)
    for branch in circuit.branches:
        name, at = branch.name, branch.at
        if name in circuit.polarised and not branch.ideal:
            yield Fault("swapped", (name,), "", gettext("the leads of {name} are swapped", name=name), at)
        if branch.kind == "wire":
            one, other = name.split(" to ", 1)
            text = gettext("the wire from {one} to {other} is broken", one=one, other=other)
            yield Fault("broken", (one, other), "", text, at)
        elif branch.kind == "rest":
            text = gettext("the wire on the upper arm of contact {name} is broken", name=name)
            yield Fault("broken", (name,), "rest", text, at)
        elif branch.kind == "pressed":
            text = gettext("the wire on the lower arm of contact {name} is broken", name=name)
            yield Fault("broken", (name,), "pressed", text, at)
        elif branch.kind == "line" and circuit.graph.degree(name) > 2:
            text = gettext("line {name} is broken at {post}", name=name, post=branch.post)
            yield Fault("broken", (name, branch.post), "", text, at)
        elif branch.kind == "line":
            yield Fault("broken", (name,), "", gettext("line {name} is broken", name=name), at)
        elif branch.kind == "lamp":
            yield Fault("burnt", (name,), "", gettext("lamp {name} is burnt out", name=name), at)
        elif name in circuit.loads:
            yield Fault("open", (name,), "", _is_open(branch), at)


def _is_open(load: Branch) -> str:
    name = load.name
    match load.kind:
        case "bell":
            return gettext("bell {name} is open", name=name)
        case "flasher":
            return gettext("flasher {name} is open", name=name)
        case "battery":
            return gettext("battery {name} is open", name=name)
        case "needle":
            return gettext("needle {name} is open", name=name)
    return gettext("coil {name} is open", name=name)


def _of_lines(station: Station, cables: Iterable[Iterable[str]] | None) -> Iterator[Fault]:
    lines = {line.name: line for line in station.every(Line)}
    for name, line in lines.items():
        yield Fault("earth", (name,), "", gettext("line {name} is earthed", name=name), line.at)
        yield Fault("voltage", (name,), "", gettext("line {name} carries a foreign voltage", name=name), line.at)
    if cables is None:
        cables = [lines]
    for cable in map(set, cables):
        for one, other in combinations([name for name in lines if name in cable], 2):
            text = gettext("lines {one} and {other} touch", one=one, other=other)
            yield Fault("crossed", (one, other), "", text, lines[one].at)


def _of_contacts(station: Station) -> Iterator[Fault]:
    signs = [sign for post in station.posts for sign in post.signs]
    wired = {fraction.contact for sign in signs for fraction in sign.fractions}
    for contact in station.every(Contact):
        if contact.name in wired:
            text = gettext("contact {contact} sticks at rest", contact=contact.name)
            yield Fault("stuck", (contact.name,), "rest", text, contact.at)
            text = gettext("contact {contact} sticks pressed", contact=contact.name)
            yield Fault("stuck", (contact.name,), "pressed", text, contact.at)


def _of_relays(station: Station) -> Iterator[Fault]:
    for relay in station.every(Relay):
        yield Fault("stuck", (relay.name,), "up", gettext("relay {relay} sticks up", relay=relay.name), relay.at)
        yield Fault("stuck", (relay.name,), "down", gettext("relay {relay} sticks down", relay=relay.name), relay.at)
        if relay.kind == "track":
            yield Fault("open", (relay.name,), "", gettext("track circuit {relay} is open", relay=relay.name), relay.at)
            text = gettext("track circuit {relay} drops out for moments", relay=relay.name)
            yield Fault("dropout", (relay.name,), "", text, relay.at)


def _of_locks(station: Station) -> Iterator[Fault]:
    for lock, names in numbered_locks(station):
        subject = spell(lock.subject) if lock.subject else ""
        if lock.kind == "one of":
            objects = {names[0]: ", ".join(spell(term).strip() for term in lock.objects)} if names else {}
        else:
            objects = {name: spell(term).strip() for name, term in zip(names, lock.objects, strict=True)}
        for name, words in objects.items():
            text = f"{subject} {lock.kind} {words}".strip()
            yield Fault("lock", (name,), "", gettext('the lock "{lock}" is broken', lock=text), lock.at)


def _of_key_locks_and_rail_contacts(station: Station) -> Iterator[Fault]:
    for part in station.named.values():
        if isinstance(part, KeyLock | RepetitionLock):
            yield Fault("lock", (part.name,), "", gettext("{part} is broken", part=with_noun(part)), part.at)
        elif isinstance(part, RailContact):
            text = gettext("rail contact {part} fires with no train", part=part.name)
            yield Fault("fires", (part.name,), "", text, part.at)


def _of_slow_parts(station: Station) -> Iterator[Fault]:
    positions_of = slow_positions(station)

    def is_detection(atom: Is) -> bool:
        return atom.part in positions_of and atom.state in (*positions_of[atom.part], "reversed")

    for name, positions in positions_of.items():
        for position in positions:
            text = gettext("{name} stays {state}, whatever is called for", name=name, state=state_word(position))
            yield Fault("stuck", (name,), position, text, station.named[name].at)
    for contact in station.every(Contact):
        if any(is_detection(atom) for atom in atoms(contact.when)):
            text = gettext("a strap bridges detection contact {contact}", contact=contact.name)
            yield Fault("strapped", (contact.name,), "", text, contact.at)


def _of_bolts_and_bars(station: Station) -> Iterator[Fault]:
    for lock in station.fitted(FacingLock):
        for name in lock.points:
            yield Fault("lock", (name,), "bolt", gettext("the bolt of {name} does not hold", name=name), lock.at)
    for bar in station.fitted(LockingBar):
        text = gettext("the locking bar of {lever} is broken", lever=bar.lever)
        yield Fault("lock", (bar.lever,), "bar", text, bar.at)


def _of_tokens_and_timers(station: Station) -> Iterator[Fault]:
    for token in station.every(Token):
        if token.kind == "token":
            text = gettext("the instruments of {token} give a second token", token=token.name)
            yield Fault("lock", (token.name,), "", text, token.at)
    for timer in (*station.every(TimedRelease), *station.every(OverlapTimer)):
        yield Fault("early", (timer.name,), "", gettext("{timer} runs out too soon", timer=with_noun(timer)), timer.at)


def _of_cranks(station: Station) -> Iterator[Fault]:
    wired = {post.name: _names_wired(post) for post in station.posts}
    for field in station.every(Field):
        if not wired[station.post_of[field.name]].isdisjoint(field.coils):
            text = gettext("a crank is broken off before field {field} has moved", field=field.name)
            yield Fault("halfway", (field.name,), "", text, field.at)

    lines = {line.name for line in station.every(Line)}
    senders: dict[str, list[Post]] = defaultdict(list)
    for post in station.posts:
        has_inductor = f"{post.name}.c" in wired[post.name]
        if has_inductor:
            for line in sorted(lines & wired[post.name]):
                senders[line].append(post)
    for posts in senders.values():
        for one, other in combinations(posts, 2):
            text = gettext("{one} and {other} crank at once", one=one.name, other=other.name)
            yield Fault("together", (one.name, other.name), "", text, one.at)


def _names_wired(post: Post) -> set[str]:
    return {name for sign in post.signs for name in sign.names}


def _of_slots(station: Station) -> Iterator[Fault]:
    for signal in station.every(Signal):
        for slot in signal.slots:
            text = gettext("the slot of {part} on signal {signal} sticks off", part=slot.part, signal=signal.name)
            yield Fault("lock", (signal.name, slot.part), "", text, signal.at)


def _of_sectional_release(station: Station) -> Iterator[Fault]:
    for release in station.fitted(SectionalRelease):
        for route in release.routes:
            for lie in station.part(route, Route).path:
                if lie.state:
                    text = gettext("sectional release does not hold {part}", part=lie.part)
                    yield Fault("lock", (lie.part,), "route", text, release.at)


def _of_track_circuits(station: Station) -> Iterator[Fault]:
    """Yields the faults of each track circuit that apparatus asks about. A post's track relay has faults of its own."""
    pieces = map(station.named.get, _track_asked_about(station))
    asked = station.track_circuits.intersection(piece.section for piece in pieces if isinstance(piece, Piece))
    for name in (name for name in station.sections if name in asked):
        at = station.named[name].at
        text = gettext("the track circuit of {name} fails to see a train", name=name)
        yield Fault("stuck", (name,), "empty", text, at)
        text = gettext("the track circuit of {name} is open, and shows a train that is not there", name=name)
        yield Fault("open", (name,), "", text, at)
        yield Fault("dropout", (name,), "", gettext("the track circuit of {name} drops out for moments", name=name), at)


def _track_asked_about(station: Station) -> Iterator[str]:
    """Yields the track that conditions name, that gear watches, and by which a signal notes that it is passed."""
    yield from (atom.part for _, atom in station.apparatus_atoms() if atom.state in DETECTED_STATES)
    yield from (piece for line in station.fitted(DirectionRelays) for piece in line.pieces)
    routes = [station.part(name, Route) for line in station.fitted(SectionalRelease) for name in line.routes]
    yield from (lie.part for route in routes for lie in route.path)
    signals = {route.signal for route in routes if route.signal}
    signals.update(atom.part for _, atom in station.apparatus_atoms() if atom.state == "passed")
    signals.update(name for release in station.every(TimedRelease) for name in release.signals)
    signals.update(timer.signal for timer in station.every(OverlapTimer))
    for signal in station.every(Signal):
        if signal.name in signals:
            yield from (piece for place in signal.places for piece in place)
        elif signal.replaced:
            yield from (beyond for _, beyond in signal.places)


def _of_replacements(station: Station) -> Iterator[Fault]:
    for line in station.fitted(Replacement):
        text = gettext('"replace" fails to put signal {signal} back', signal=line.signal)
        yield Fault("lock", (line.signal,), "replace", text, line.at)
