"""The kinds of fault, and how a single fault is named."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.base.messages import gettext
from blocksim.station.apparatus import Lock
from blocksim.station.design import Station

KINDS = {
    "broken": gettext("a wire or line broken"),
    "earth": gettext("a line earthed"),
    "crossed": gettext("two lines crossed"),
    "voltage": gettext("a foreign voltage on a line"),
    "stuck": gettext(
        "a contact, a relay, slow points or barriers stuck either way, or a track circuit that sees no train"
    ),
    "open": gettext("a coil, bell, flasher, battery or track circuit open"),
    "burnt": gettext("a lamp burnt out"),
    "lock": gettext("a lock broken"),
    "fires": gettext("a rail contact that fires with no train"),
    "dropout": gettext("a track circuit that drops out for a moment"),
    "strapped": gettext("a detection contact bridged by a strap"),
    "swapped": gettext("the leads of a polarised coil swapped"),
    "early": gettext("a timed release that runs out too soon"),
    "halfway": gettext("a crank broken off half way"),
    "together": gettext("two inductors turning at once"),
}


@dataclass(frozen=True)
class Fault:
    """One thing that can go wrong with the apparatus, at any moment."""

    kind: str
    """A key of `KINDS`."""
    parts: tuple[str, ...]
    position: str = ""
    """Where the part sticks, or which of its arms or locks is broken."""
    text: str = field(default="", compare=False)
    at: Location = field(default=NOWHERE, compare=False)

    def __str__(self) -> str:
        """Returns the fault as a sequence names it after `inject`."""
        return " ".join(word for word in (self.kind, *self.parts, self.position) if word)


def numbered_locks(station: Station) -> Iterator[tuple[Lock, list[str]]]:
    """Yields each lock, with the name by which a fault can break it for each of its objects.

    The third lock of post A is `A.lock3`. If it has several objects, its second is `A.lock3.2`. A lock of the kind
    `one of` breaks only as a whole.
    """
    frames = [(f"{post.name}.", post.locks) for post in station.posts]
    frames.append(("", station.locks))
    for prefix, locks in frames:
        for number, lock in enumerate(locks, 1):
            name = f"{prefix}lock{number}"
            if len(lock.objects) > 1 and lock.kind != "one of":
                yield lock, [f"{name}.{index}" for index, _ in enumerate(lock.objects, 1)]
            else:
                yield lock, [name for _ in lock.objects]
