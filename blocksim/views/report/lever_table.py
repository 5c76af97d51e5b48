"""The lever table of the report: all that is worked by hand, what it works, and every lock that can refuse it.

The locks come from `design/control_table/levers.py`. This only puts them into words, post by post.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from blocksim.base.diagnostics import Location, listed
from blocksim.design.control_table.cells import entry_cells
from blocksim.design.control_table.levers import FurtherLock, KeyRow, LeverLocking, lever_table
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Contact, Key, Part, Post, Slide
from blocksim.station.conditions import And, Condition, Is, atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, Token
from blocksim.station.steps import Step
from blocksim.station.track import LevelCrossing, Points, Route, Signal

_PARTICIPLES = {"reverse": "reversed", "restore": "put back", "press": "pressed", "take": "taken", "insert": "inserted"}

_Works = dict[str, dict[tuple[str, str], None]]
"""For each lever or key, the words for what follows it, each after the position that is concerned."""


class WordedLock(NamedTuple):
    """What one lock refuses, in words."""

    words: str
    title: str
    at: Location


@dataclass
class FrameRow:
    """The row of a lever, key or token, as the report shows it."""

    name: str
    kind: str
    title: str
    works: list[str]
    cells: dict[str, str]
    """The locks between levers, by the heading of their column."""
    bars: list[WordedLock]
    """All other locks."""


@dataclass
class FrameTable:
    """The rows of one post, or of what stands in none."""

    post: Post | None
    rows: list[FrameRow] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """Returns the headings under which something stands."""
        every = dict.fromkeys(column for row in self.rows for column in row.cells)
        return [column for column in every if any(row.cells.get(column) for row in self.rows)]


def frames(machine: Machine) -> list[FrameTable]:
    """Returns a table for each post in which something is worked by hand, and last one for what stands in no post."""
    station, table = machine.station, lever_table(machine)
    works = _works(station)
    found = {post.name: FrameTable(post) for post in station.posts} | {"": FrameTable(None)}
    for lever in table.levers:
        frame = found[station.post_of.get(lever.stroke.lever, "")]
        frame.rows.append(_lever_row(station, frame.post, lever, works))
    for key in table.keys:
        frame = found[station.post_of.get(key.part.name, "")]
        frame.rows.append(_key_row(station, frame.post, key, works))
    return [frame for frame in found.values() if frame.rows]


def _lever_row(station: Station, post: Post | None, row: LeverLocking, works: _Works) -> FrameRow:
    lever, position = row.stroke
    noun = station.named[lever].noun
    name = partial(_lever_name, station, post)
    return FrameRow(
        name(str(row.stroke)),
        kind=station.levers[lever].kind if noun == "lever" else noun,
        title=row.title,
        works=[words for state, words in works[lever] if state in ("", "normal", "reversed", position)],
        cells=entry_cells(row.entries, name),
        bars=list(_worded(station, post, row.further)),
    )


def _key_row(station: Station, post: Post | None, row: KeyRow, works: _Works) -> FrameRow:
    part = row.part
    return FrameRow(
        _lever_name(station, post, part.name),
        kind=part.kind if isinstance(part, Token) else "key",
        title=part.title,
        works=[words for _, words in works[part.name]],
        cells={},
        bars=list(_worded(station, post, row.further)),
    )


def _part_name(station: Station, post: Post | None, name: str) -> str:
    """Returns a name without that of the post, unless this gives the name of something outside it."""
    return name if not post or post.own(name) in station.named else post.own(name)


def _lever_name(station: Station, post: Post | None, name: str) -> str:
    """Returns the same for a place where only levers are named, so that only another lever could be mistaken for it."""
    return name if not post or post.own(name) in station.levers else post.own(name)


def _worded(station: Station, post: Post | None, locks: Iterable[FurtherLock]) -> Iterator[WordedLock]:
    name = partial(_part_name, station, post)
    for lock in locks:
        moves = list(dict.fromkeys(map(_participle, lock.steps)))
        words = f"Not {listed(moves, 'or', len(moves))}"
        for lead, terms in ((" while ", lock.before), (", if that gives ", lock.after)):
            if terms:
                words += lead + spell(And(terms) if len(terms) > 1 else terms[0], name)
        if lock.moving:
            words += f", if that moves {name(lock.moving)}"
        yield WordedLock(words, lock.title, lock.at)


def _participle(step: Step) -> str:
    """Returns what a step does to its part, such as "put back", "set left" or "taken from Box"."""
    preposition = {"take": "from", "insert": "in"}.get(step.verb, "") if step.detail else ""
    return " ".join(word for word in (_PARTICIPLES.get(step.verb, step.verb), preposition, step.detail) if word)


def _works(station: Station) -> _Works:
    found: _Works = defaultdict(dict)
    posts = {post.name: post for post in station.posts}
    for noun, name, condition in _followers(station):
        for atom in atoms(condition):
            post = posts.get(station.post_of.get(atom.part, ""))
            found[atom.part][atom.state, f"{noun} {post.own(name) if post else name}"] = None
    return found


def _followers(station: Station) -> Iterator[tuple[str, str, Condition]]:
    """Yields each part that follows others: the word for its kind, its name, and the condition that it follows."""
    for key in station.every(Key):
        yield from (("field", name, Is(key.name, "")) for name in key.fields)
    yield from ((points.kind, points.name, points.lever) for points in station.every(Points) if points.lever)
    for lock in station.fitted(FacingLock):
        yield from (("bolt of", name, lock.bolted) for name in lock.points)
    for signal in station.every(Signal):
        yield from (("signal", signal.name, when) for _, when in signal.aspects)
    for part in station.every(Part):
        if isinstance(part, Route | LevelCrossing | Contact) and part.when:
            yield part.noun, part.name, part.when
    for slide in station.every(Slide):
        yield from (("slide", slide.name, mover) for mover in slide.movers)
