"""What stands before an operator: block fields under their keys, levers, and indicators, which only show a state."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.station.apparatus import Bell, Field, Key, KeyLock, Lever, Part, Post, RepetitionLock
from blocksim.station.design import Station
from blocksim.station.gear import OverlapTimer, TimedRelease, Token
from blocksim.station.relays import Lamp, Needle, Relay
from blocksim.station.track import LevelCrossing, Route, Signal
from blocksim.views.report.part_words import kind_of, named

_OTHER_COLOUR = {"red": "white", "white": "red", "green": "white", "black": "white", "": ""}
"""The colour that a window changes to, given the one that it has at rest."""


class FieldWindow(NamedTuple):
    """A field, with the colours that it shows while it is free and while it is blocked."""

    field: Field
    free: str
    blocked: str


class KeyColumn(NamedTuple):
    """A block key above the windows that it blocks, with the locks that belong to them. A window may have no key."""

    key: Key | None
    windows: list[FieldWindow]
    locks: list[Part]


@dataclass
class InstrumentGroup:
    """A post as its operator sees it, or some of the parts that stand in no post."""

    post: Post | None
    heading: str = ""
    """What stands over a group that is no post."""
    columns: list[KeyColumn] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    """The keys that block no field."""
    levers: list[Lever] = field(default_factory=list)
    indicators: list[Part] = field(default_factory=list)

    def own(self, name: str) -> str:
        """Returns what a part is called within this group."""
        return self.post.own(name) if self.post else name


def instrument_groups(station: Station, only: Collection[str] | None = None) -> list[InstrumentGroup]:
    """Returns the groups of a station. `only` names the posts, and the parts outside posts, that matter."""
    groups = [instruments_of(post) for post in station.posts if only is None or post.name in only]
    outside = [part for part in station.parts if only is None or part.name in only]
    levers = [station.levers[part.name] for part in outside if part.name in station.levers]
    indicators: list[Part] = [
        part
        for part in outside
        if isinstance(part, Signal | LevelCrossing) or (isinstance(part, Route) and part.name not in station.levers)
    ]
    if levers or indicators:
        heading = gettext("Lever frame") if levers else gettext("Signals and routes")
        groups.append(InstrumentGroup(None, heading, levers=levers, indicators=indicators))
    for kind, heading in (
        (Token, gettext("Tokens and keys")),
        (TimedRelease | OverlapTimer, gettext("Timed releases")),
    ):
        if parts := [part for part in outside if isinstance(part, kind)]:
            groups.append(InstrumentGroup(None, heading, indicators=list(parts)))
    return groups


def instruments_of(post: Post) -> InstrumentGroup:
    columns = _columns(post)
    in_columns = {lock.name for column in columns for lock in column.locks}
    indicators = (own for own in post.parts if isinstance(own, Bell | Lamp | Needle | Relay | KeyLock | RepetitionLock))
    return InstrumentGroup(
        post,
        columns=columns,
        keys=[part for part in post.parts if isinstance(part, Key) and not part.fields],
        levers=[part for part in post.parts if isinstance(part, Lever)],
        indicators=[part for part in indicators if part.name not in in_columns],
    )


def _columns(post: Post) -> list[KeyColumn]:
    """Returns a column for each block key, and then for each field without one. A field can be under two keys."""
    windows = {part.name: _window(part) for part in post.parts if isinstance(part, Field)}

    def column(key: Key | None, fields: tuple[str, ...]) -> KeyColumn:
        locks = [part for part in post.parts if _is_lock_of(part, key, fields)]
        return KeyColumn(key, [windows[name] for name in fields if name in windows], locks)

    keys = [part for part in post.parts if isinstance(part, Key) and part.fields]
    under_a_key = {name for key in keys for name in key.fields}
    without_a_key = [column(None, (name,)) for name in windows if name not in under_a_key]
    return [column(key, key.fields) for key in keys] + without_a_key


def _is_lock_of(part: Part, key: Key | None, fields: tuple[str, ...]) -> bool:
    if isinstance(part, KeyLock):
        return key is not None and part.key == key.name
    return isinstance(part, RepetitionLock) and part.until in fields


def _window(part: Field) -> FieldWindow:
    at_rest, other = part.window, _OTHER_COLOUR[part.window]
    if part.blocked:
        return FieldWindow(part, free=other, blocked=at_rest)
    return FieldWindow(part, free=at_rest, blocked=other)


def caption(part: Part, name: str) -> str:
    """Returns what is written on an indicator, given the name that the part has there."""
    match part:
        case Token():
            return named(kind_of(part), name)
        case Signal() if part.further:
            return gettext(
                "distant {signal} for {mains}", signal=name, mains=", ".join((part.announces, *part.further))
            )
        case Signal() if part.shunt and part.fixed:
            return gettext("limit of shunt {signal}", signal=name)
        case Signal() if part.shunt:
            return gettext("shunt signal {signal}", signal=name)
        case Signal() if part.slots:
            return gettext("slotted signal {signal}", signal=name)
        case Bell() | Signal() | Lamp() | LevelCrossing():
            return name if name.lower().startswith(part.noun) else named(part.noun, name)
        case KeyLock():
            return gettext("electric lock") if part.kind == "electric" else gettext("mechanical lock")
        case RepetitionLock():
            return part.noun
    return name
