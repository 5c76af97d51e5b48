"""What an operator has before him: block fields under their keys, levers, and things that only tell."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.station.apparatus import Bell, Field, Key, KeyLock, Lever, Part, Post, RepetitionLock
from blocksim.station.design import Station
from blocksim.station.gear import TimedRelease, Token
from blocksim.station.relays import Lamp, Needle, Relay
from blocksim.station.track import LevelCrossing, Route, Signal

_OTHER_COLOUR = {"red": "white", "white": "red", "green": "white", "black": "white", "": ""}
_GLASS = {
    "red": "red|rot",
    "green": "green|grün|gruen",
    "yellow": "yellow|amber|orange|gelb",
    "blue": "blue|blau",
    "white": "white|weiß|weiss",
}


class Window(NamedTuple):
    """A field, with the colours that it shows."""

    field: Field
    free: str
    blocked: str


class Column(NamedTuple):
    """A block key above the windows that it blocks, with the locks that belong to them. A window may have no key."""

    key: Key | None
    windows: list[Window]
    locks: list[Part]


@dataclass
class Instrument:
    """A post as its operator sees it. Levers outside any post stand in one without a `post`. `keys` block no field."""

    post: Post | None
    heading: str = ""
    columns: list[Column] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    levers: list[Lever] = field(default_factory=list)
    tellers: list[Part] = field(default_factory=list)


def instruments(station: Station, only: Collection[str] | None = None) -> list[Instrument]:
    """`only` names the posts, and the parts outside posts, that matter."""
    found = [instrument(post) for post in station.posts if only is None or post.name in only]
    outside = [part for part in station.parts if only is None or part.name in only]
    levers = [station.levers[part.name] for part in outside if part.name in station.levers]
    shown: list[Part] = [
        part
        for part in outside
        if isinstance(part, Signal | LevelCrossing) or (isinstance(part, Route) and part.name not in station.levers)
    ]
    if levers or shown:
        found.append(Instrument(None, "Lever frame" if levers else "Signals and routes", levers=levers, tellers=shown))
    for kind, heading in ((Token, "Tokens and keys"), (TimedRelease, "Timed releases")):
        if parts := [part for part in outside if isinstance(part, kind)]:
            found.append(Instrument(None, heading, tellers=list(parts)))
    return found


def instrument(post: Post) -> Instrument:
    columns = _columns(post)
    placed = {lock.name for column in columns for lock in column.locks}
    telling = (part for part in post.parts if isinstance(part, Bell | Lamp | Needle | Relay | KeyLock | RepetitionLock))
    return Instrument(
        post,
        columns=columns,
        keys=[part for part in post.parts if isinstance(part, Key) and not part.fields],
        levers=[part for part in post.parts if isinstance(part, Lever)],
        tellers=[part for part in telling if part.name not in placed],
    )


def _columns(post: Post) -> list[Column]:
    """In the order of the keys. A field that two keys block is shown under both."""
    windows = {part.name: _window(part) for part in post.parts if isinstance(part, Field)}
    keys = [part for part in post.parts if isinstance(part, Key) and part.fields]
    keyed = {name for key in keys for name in key.fields}
    groups: list[tuple[Key | None, tuple[str, ...]]] = [(key, key.fields) for key in keys]
    groups += [(None, (name,)) for name in windows if name not in keyed]

    def belongs(part: Part, key: Key | None, fields: tuple[str, ...]) -> bool:
        if isinstance(part, KeyLock):
            return key is not None and part.key == key.name
        return isinstance(part, RepetitionLock) and part.until in fields

    return [
        Column(key, [windows[n] for n in names if n in windows], [p for p in post.parts if belongs(p, key, names)])
        for key, names in groups
    ]


def _window(part: Field) -> Window:
    at_rest, other = part.window, _OTHER_COLOUR[part.window]
    return Window(part, other, at_rest) if part.blocked else Window(part, at_rest, other)


def glass(lamp: Part) -> str:
    """The colour that a lamp's name or title gives it, if any."""
    words = f"{lamp.name.rpartition('.')[2]} {lamp.title}"
    named = (colour for colour, names in _GLASS.items() if re.search(rf"(?<![^\W\d_])({names})", words, re.IGNORECASE))
    return next(named, "")


def caption(part: Part, name: str) -> str:
    """What stands on a teller, given the name that it has there."""
    match part:
        case Token():
            return f"{part.kind} {name}"
        case Signal(further=(_, *_)):
            return f"distant {name} for {', '.join((part.announces, *part.further))}"
        case Signal(shunt=True):
            return f"{'limit of shunt' if part.fixed else 'shunt signal'} {name}"
        case Signal(slots=(_, *_)):
            return f"slotted signal {name}"
        case Bell() | Signal() | Lamp() | LevelCrossing():
            return name if name.lower().startswith(part.noun) else f"{part.noun} {name}"
        case KeyLock():
            return f"{part.kind} lock"
        case RepetitionLock():
            return "repetition lock"
    return name
