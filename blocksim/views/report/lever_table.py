"""The lever table of the report: all that is worked by hand, what it works, and every lock that can refuse it.

The locks come from `design/control_table/levers.py`. This only puts them into words, post by post.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from blocksim.base.diagnostics import Location, listed
from blocksim.base.messages import gettext, pgettext
from blocksim.design.control_table.cells import entry_cells
from blocksim.design.control_table.levers import FurtherLock, KeyRow, LeverLocking, lever_table
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Contact, Field, Key, Part, Post, Slide
from blocksim.station.conditions import And, Condition, Is, atoms
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, Token
from blocksim.station.state_words import state_word
from blocksim.station.steps import Step
from blocksim.station.track import SIDES, LevelCrossing, Points, Route, Signal
from blocksim.views.drawing.condition_words import in_words
from blocksim.views.report.part_words import kind_of, named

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
        kind=kind_of(station.levers[lever]) if noun == "lever" else noun,
        title=row.title,
        works=[words for state, words in works[lever] if state in ("", "normal", "reversed", position)],
        cells=entry_cells(row.entries, name),
        bars=list(_worded(station, post, row.further)),
    )


def _key_row(station: Station, post: Post | None, row: KeyRow, works: _Works) -> FrameRow:
    part = row.part
    return FrameRow(
        _lever_name(station, post, part.name),
        kind=kind_of(part) if isinstance(part, Token) else part.noun,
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

    def all_in_words(terms: tuple[Condition, ...]) -> str:
        return in_words(station, And(terms) if len(terms) > 1 else terms[0], name)

    for lock in locks:
        moves = list(dict.fromkeys(map(_participle, lock.steps)))
        # Translators: {moves} lists those of the context "refused move". Each message below adds to the one before.
        words = gettext("Not {moves}", moves=listed(moves, "or", len(moves)))
        if lock.before:
            words = gettext("{refusal} while {condition}", refusal=words, condition=all_in_words(lock.before))
        if lock.after:
            words = gettext("{refusal}, if that gives {condition}", refusal=words, condition=all_in_words(lock.after))
        if lock.moving:
            words = gettext("{refusal}, if that moves {part}", refusal=words, part=name(lock.moving))
        yield WordedLock(words, lock.title, lock.at)


def _participle(step: Step) -> str:
    """Returns what a step does to its part, such as "put back", "set left" or "taken from Box"."""
    match step.verb, step.detail:
        case "reverse", "":
            return pgettext("refused move", "reversed")
        case "restore", "":
            return pgettext("refused move", "put back")
        case "press", "":
            return pgettext("refused move", "pressed")
        case "set", position if position:
            word = state_word(position) if position in SIDES else position
            return pgettext("refused move", "set {position}", position=word)
        case "take", "":
            return pgettext("refused move", "taken")
        case "take", place:
            return pgettext("refused move", "taken from {place}", place=place)
        case "insert", "":
            return pgettext("refused move", "inserted")
        case "insert", place:
            return pgettext("refused move", "inserted in {place}", place=place)
    return f"{step.verb} {step.detail}".rstrip()


def _works(station: Station) -> _Works:
    found: _Works = defaultdict(dict)
    posts = {post.name: post for post in station.posts}
    for noun, name, condition in _followers(station):
        for atom in atoms(condition):
            post = posts.get(station.post_of.get(atom.part, ""))
            found[atom.part][atom.state, named(noun, post.own(name) if post else name)] = None
    return found


def _followers(station: Station) -> Iterator[tuple[str, str, Condition]]:
    """Yields each part that follows others: the word for its kind, its name, and the condition that it follows."""
    for key in station.every(Key):
        yield from ((Field.noun, name, Is(key.name, "")) for name in key.fields)
    yield from ((kind_of(points), points.name, points.lever) for points in station.every(Points) if points.lever)
    for lock in station.fitted(FacingLock):
        yield from ((pgettext("noun", "bolt of"), name, lock.bolted) for name in lock.points)
    for signal in station.every(Signal):
        yield from ((signal.noun, signal.name, when) for _, when in signal.aspects)
    for part in station.every(Part):
        if isinstance(part, Route | LevelCrossing | Contact) and part.when:
            yield part.noun, part.name, part.when
    for slide in station.every(Slide):
        yield from ((slide.noun, slide.name, mover) for mover in slide.movers)
