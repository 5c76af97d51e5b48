"""The lever table: all that is worked by hand, what it works, and every lock that can refuse it.

The locks are read from the machine that was proved, so a kind of lock cannot act without being listed.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from blocksim.base.diagnostics import Location, listed
from blocksim.design.control_table.locking import lever_rows
from blocksim.language.printer import Naming, print_lock
from blocksim.machine.core import Action, Machine, Restraint
from blocksim.station.apparatus import Contact, Key, KeyLock, Lock, Part, Post, RepetitionLock, Slide
from blocksim.station.conditions import And, Condition, Is, atoms, spell
from blocksim.station.design import Station
from blocksim.station.gear import FacingLock, Token
from blocksim.station.opposites import plainly
from blocksim.station.track import LevelCrossing, Points, Route, Signal

_DONE = {"reverse": "reversed", "restore": "put back", "set": "set", "press": "pressed"}


class Bar(NamedTuple):
    """What one lock refuses, in words."""

    words: str
    title: str
    at: Location


@dataclass
class Row:
    """`cells` are the locks between levers, by column, and `bars` all others."""

    name: str
    kind: str
    title: str
    works: list[str]
    cells: dict[str, str]
    bars: list[Bar]


@dataclass
class Frame:
    """The rows of one post, or of what stands in none."""

    post: Post | None
    rows: list[Row] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        every = dict.fromkeys(column for row in self.rows for column in row.cells)
        return [column for column in every if any(row.cells.get(column) for row in self.rows)]


def frames(machine: Machine) -> list[Frame]:
    station = machine.station
    (heads, *table), left_out = lever_rows(machine)
    spelt_out = set(left_out)
    in_columns = {lock.at for lock in station.all_locks}
    in_columns -= {lock.at for lock in station.all_locks if spelt_out and print_lock(lock) in spelt_out}
    in_columns -= {stated.at for stated in (*station.named.values(), *station.gear)}
    bars, works = _bars(machine, in_columns), _works(station)
    found = {post.name: Frame(post) for post in station.posts} | {"": Frame(None)}
    levers = {variable: meaning for variable, meaning in machine.variables.items() if meaning.kind == "lever"}
    for (variable, meaning), (name, title, *cells) in zip(levers.items(), table, strict=True):
        lever, frame = station.levers[meaning.part], found[station.post_of.get(meaning.part, "")]
        name, *cells = (_within(station, frame.post, text) for text in (name, *cells))
        cells = [", ".join(entry for entry in cell.split(", ") if entry != name) for cell in cells]  # Its own dog.
        kind = lever.kind if station.named[lever.name].noun == "lever" else station.named[lever.name].noun
        own = [text for state, text in works[lever.name] if state in ("", "normal", "reversed", meaning.true)]
        frame.rows.append(Row(name, kind, title, own, dict(zip(heads[2:], cells, strict=True)), bars[variable]))
    for part in (*station.every(Key), *station.every(Token)):
        frame, kind = found[station.post_of.get(part.name, "")], getattr(part, "kind", "key")
        own = [text for _, text in works[part.name]]
        frame.rows.append(Row(_within(station, frame.post, part.name), kind, part.title, own, {}, bars[part.name]))
    return [frame for frame in found.values() if frame.rows]


def idle_locks(machine: Machine) -> list[Lock]:
    """Those that stand in no row, as no move is ever refused by them."""
    acting: set[Location] = set()
    for action in machine.actions:
        for free, restraint in action.holds:
            if restraint.kind == "lock" and restraint.at not in acting and _can_refuse(machine, action, free):
                acting.add(restraint.at)
    return [lock for lock in machine.station.all_locks if lock.at not in acting]


def _own(station: Station, post: Post | None, name: str) -> str:
    """Without the post's name, unless that gives the name of something outside it."""
    return name if not post or post.own(name) in station.named else post.own(name)


def _within(station: Station, post: Post | None, text: str) -> str:
    """The same for a text that names only levers."""

    def own(match: re.Match[str]) -> str:
        return match[0] if not post or post.own(match[0]) in station.levers else post.own(match[0])

    return re.sub(r"[^\s,()]+", own, text)


def _works(station: Station) -> dict[str, list[tuple[str, str]]]:
    """For a lever or key, what follows it, each with the position concerned."""
    found: dict[str, dict[tuple[str, str], None]] = defaultdict(dict)
    posts = {post.name: post for post in station.posts}

    def follows(text: str, *conditions: Condition | None) -> None:
        for atom in (atom for condition in conditions if condition for atom in atoms(condition)):
            post = posts.get(station.post_of.get(atom.part, ""))
            noun, _, name = text.rpartition(" ")
            found[atom.part][atom.state, f"{noun} {post.own(name) if post else name}"] = None

    for key in station.every(Key):
        for name in key.fields:
            follows(f"field {name}", Is(key.name, ""))
    for points in station.every(Points):
        follows(f"{points.kind} {points.name}", points.lever)
    for lock in station.fitted(FacingLock):
        for name in lock.points:
            follows(f"bolt of {name}", lock.bolted)
    for signal in station.every(Signal):
        follows(f"signal {signal.name}", *(when for _, when in signal.aspects))
    for part in station.every(Part):
        if isinstance(part, Route | LevelCrossing | Contact):
            follows(f"{part.noun} {part.name}", part.when)
    for slide in station.every(Slide):
        follows(f"slide {slide.name}", *slide.movers)
    return defaultdict(list, {name: list(own) for name, own in found.items()})


def _bars(machine: Machine, in_columns: set[Location]) -> dict[int | str, list[Bar]]:
    """By the variable of a lever, or the name of anything else."""
    forbidding = {id(restraint) for _, restraint in machine.locks}
    held = {id(restraint): part.part for part, restraint in machine.holds}
    posts = {post.name: post for post in machine.station.posts}
    moves: dict[int | str, dict[Bar, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for action in machine.actions:
        for free, restraint in action.holds:
            if restraint.kind == "lock" and restraint.at not in in_columns and _can_refuse(machine, action, free):
                meaning = machine.variables[variable := abs(action.effects[0].makes[0])]
                name = partial(_own, machine.station, posts.get(machine.station.post_of.get(meaning.part, "")))
                when = _when(machine, action, restraint, id(restraint) in forbidding, name)
                if held.get(id(restraint), meaning.part) != meaning.part:
                    when += f", if that moves {name(held[id(restraint)])}"
                bar = Bar(when, restraint.text or _kind_of(machine.station, restraint), restraint.at)
                moves[variable if meaning.kind == "lever" else meaning.part][bar][_done(action.step)] = None
    return defaultdict(list, {row: list(_joined(own)) for row, own in moves.items()})


def _can_refuse(machine: Machine, action: Action, free: int) -> bool:
    """A lock on a slide is fitted to both moves of a lever, though it may catch only one. In doubt it is listed."""
    return machine.logic.cubes(machine.logic.all([-free, *action.situation]), 1000) != []


def _joined(moves: dict[Bar, dict[str, None]]) -> Iterator[Bar]:
    for bar, done in moves.items():
        yield bar._replace(words=f"Not {listed(list(done), 'or', len(done))}{bar.words}")


def _done(step: str) -> str:
    verb, _, *rest = step.split()
    return " ".join([{**_DONE, "take": "taken", "insert": "inserted"}.get(verb, verb), *rest])


def _when(machine: Machine, action: Action, restraint: Restraint, forbidding: bool, name: Naming) -> str:
    """A lock that is `forbidding` refuses the move that would complete its terms. Any other looks at them before."""
    changed = {abs(made) for effect in action.effects for made in effect.makes}
    itself = action.effects[0].makes[0]
    before: list[Condition] = []
    after: list[Condition] = []
    for term in restraint.terms:
        literal = machine.literal(term)
        if not forbidding or changed.isdisjoint(machine.logic.support(literal)):
            before.append(plainly(machine.station, term))
        elif literal != itself or any(atom.part != machine.variables[abs(itself)].part for atom in atoms(term)):
            after.append(plainly(machine.station, term))
    said = ((" while ", before), (", if that gives ", after))
    return "".join(lead + spell(And(tuple(terms)) if terms[1:] else terms[0], name) for lead, terms in said if terms)


def _kind_of(station: Station, restraint: Restraint) -> str:
    """Of a lock that is a part of its own."""
    match [station.named.get(term.part) for term in restraint.terms if isinstance(term, Is)]:
        case [KeyLock() as lock] if lock.at == restraint.at:
            return f"{lock.kind} key lock"
        case [RepetitionLock() as repetition] if repetition.at == restraint.at:
            return repetition.noun
    return ""
