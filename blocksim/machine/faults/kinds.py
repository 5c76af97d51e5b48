"""Faults: which a station can have, and what each changes in its machine. One may strike at any moment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.circuits.graph import Circuit
from blocksim.station.apparatus import Contact, KeyLock, Line, Lock, RepetitionLock
from blocksim.station.conditions import spell
from blocksim.station.design import Station
from blocksim.station.relays import Relay
from blocksim.station.track import RailContact

KINDS = {
    "broken": "a wire or line broken",
    "earth": "a line earthed",
    "crossed": "two lines crossed",
    "voltage": "a foreign voltage on a line",
    "stuck": "a contact, a relay, slow points or barriers stuck either way",
    "open": "a coil, bell, flasher or battery open",
    "burnt": "a lamp burnt out",
    "lock": "a lock broken",
    "fires": "a rail contact that fires with no train",
    "dropout": "a track circuit that drops out for a moment",
    "strapped": "a detection contact bridged by a strap",
    "swapped": "the leads of a polarised coil swapped",
    "early": "a timed release that runs out too soon",
    "halfway": "a crank broken off half way",
    "together": "two inductors turning at once",
}


@dataclass(frozen=True)
class Fault:
    kind: str
    parts: tuple[str, ...]
    position: str = ""
    text: str = field(default="", compare=False)
    at: Location = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        """As a sequence names it after `inject`."""
        return " ".join(filter(None, (self.kind, *self.parts, self.position)))


def numbered_locks(station: Station) -> Iterator[tuple[Lock, list[str]]]:
    """Each lock with a name for each of its objects: `A.lock3`, or `A.lock3.2` where it has several."""
    for prefix, locks in [*((f"{post.name}.", post.locks) for post in station.posts), ("", station.locks)]:
        for number, lock in enumerate(locks, 1):
            several = len(lock.objects) > 1 and lock.kind != "one of"
            yield lock, [f"{prefix}lock{number}" + f".{n}" * several for n in range(1, len(lock.objects) + 1)]


def basic_faults(station: Station, cables: Iterable[Iterable[str]] | None) -> list[Fault]:
    """Those of wiring, relays and locks."""
    return [*_in_wiring(station), *_on_lines(station, cables), *_in_parts(station)]


def _in_wiring(station: Station) -> Iterator[Fault]:
    circuit = Circuit(station)
    for branch in circuit.branches:
        name, at = branch.name, branch.at
        if name in circuit.polarised and not branch.ideal:
            yield Fault("swapped", (name,), "", f"the leads of {name} are swapped", at)
        if branch.kind == "wire":
            yield Fault("broken", tuple(name.split(" to ")), "", f"the wire from {name} is broken", at)
        elif branch.kind in ("rest", "pressed"):
            arm = "upper" if branch.kind == "rest" else "lower"
            yield Fault("broken", (name,), branch.kind, f"the wire on the {arm} arm of contact {name} is broken", at)
        elif branch.kind == "line" and circuit.graph.degree(name) > 2:
            yield Fault("broken", (name, branch.post), "", f"line {name} is broken at {branch.post}", at)
        elif branch.kind == "line":
            yield Fault("broken", (name,), "", f"line {name} is broken", at)
        elif branch.kind == "lamp":
            yield Fault("burnt", (name,), "", f"lamp {name} is burnt out", at)
        elif name in circuit.loads:
            yield Fault("open", (name,), "", f"{branch.kind.replace('relay', 'coil')} {name} is open", at)


def _on_lines(station: Station, cables: Iterable[Iterable[str]] | None) -> Iterator[Fault]:
    lines = {line.name: line for line in station.every(Line)}
    for name, line in lines.items():
        yield Fault("earth", (name,), "", f"line {name} is earthed", line.at)
        yield Fault("voltage", (name,), "", f"line {name} carries a foreign voltage", line.at)
    for cable in [set(lines)] if cables is None else map(set, cables):
        for one, other in combinations((name for name in lines if name in cable), 2):
            yield Fault("crossed", (one, other), "", f"lines {one} and {other} touch", lines[one].at)


def _in_parts(station: Station) -> Iterator[Fault]:
    wired = {fraction.contact for post in station.posts for sign in post.signs for fraction in sign.fractions}
    for contact in station.every(Contact):
        for position, words in (("rest", "at rest"), ("pressed", "pressed")) if contact.name in wired else ():
            yield Fault("stuck", (contact.name,), position, f"contact {contact.name} sticks {words}", contact.at)
    for relay in station.every(Relay):
        for position in relay.states:
            yield Fault("stuck", (relay.name,), position, f"relay {relay.name} sticks {position}", relay.at)
        if relay.kind == "track":
            yield Fault("open", (relay.name,), "", f"track circuit {relay.name} is open", relay.at)
            yield Fault("dropout", (relay.name,), "", f"track circuit {relay.name} drops out for moments", relay.at)
    for lock, names in numbered_locks(station):
        for name, target in zip(names, lock.objects, strict=True):
            objects = ", ".join(spell(term).strip() for term in (lock.objects if lock.kind == "one of" else [target]))
            text = f"{spell(lock.subject) if lock.subject else ''} {lock.kind} {objects}".strip()
            yield Fault("lock", (name,), "", f'the lock "{text}" is broken', lock.at)
    for part in station.named.values():
        if isinstance(part, KeyLock | RepetitionLock):
            yield Fault("lock", (part.name,), "", f"{part.noun} {part.name} is broken", part.at)
        elif isinstance(part, RailContact):
            yield Fault("fires", (part.name,), "", f"rail contact {part.name} fires with no train", part.at)
