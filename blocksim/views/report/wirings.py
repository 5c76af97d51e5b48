"""The circuits of the posts as the report lists them. In a long line, posts that are wired alike share an entry."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.messages import gettext, joined
from blocksim.language.writer import Writer
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Contact, Post, Sign
from blocksim.station.conditions import atoms
from blocksim.station.design import Operation
from blocksim.station.relays import Relay
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.condition_words import alternatives
from blocksim.views.report.scenes import wired_posts

_MOST_POSTS_APART = 8
"""In a station with no more posts than this, each has an entry of its own."""


class RelayRow(NamedTuple):
    """A row in the table of a post's relays."""

    name: str
    title: str
    how_it_works: str
    contacts: list[str]


@dataclass
class CircuitEntry:
    """The entry of one post."""

    post: Post
    alike: list[str]
    """The other posts that are wired like it."""
    operations: list[tuple[Operation, list[Sign]]]
    """The operations that it has a part in, each with its formulas."""
    sheets: list[Markup]
    relays: list[RelayRow]


def wirings(machine: Machine, diagrams: Diagrams) -> list[CircuitEntry]:
    """Returns an entry for each post that has a circuit, unless an earlier one is wired alike."""
    formulas: dict[str, dict[Operation, list[Sign]]] = defaultdict(dict)
    for operation in machine.station.operations:
        for formula in operation.formulas:
            formulas[formula.post].setdefault(operation, []).append(Sign(formula.chain))
    entries: dict[Hashable, CircuitEntry] = {}
    for post in wired_posts(machine.station):
        may_share = len(machine.station.posts) > _MOST_POSTS_APART and not _shows_other_posts(post, diagrams)
        likeness = _wiring_without_names(machine, post) if may_share else post.name
        if likeness in entries:
            entries[likeness].alike.append(post.name)
        else:
            operations = list(formulas[post.name].items())
            entries[likeness] = CircuitEntry(post, [], operations, diagrams.sheets(post), list(_relay_rows(post)))
    return list(entries.values())


def _shows_other_posts(post: Post, diagrams: Diagrams) -> bool:
    return any(branch.post != post.name for sheet in diagrams.relay_circuits.sheets(post.name) for branch in sheet)


def _wiring_without_names(machine: Machine, post: Post) -> tuple[str, ...]:
    """Returns the signs, contacts and relays of a post as text, without its own name and with its lines numbered."""
    numbered: dict[str, str] = {}

    def in_sign(name: str) -> str:
        if name in machine.interlocking.circuit.lines:
            return numbered.setdefault(name, f"L{len(numbered)}")
        return post.own(name)

    signs = map(Writer(name=in_sign).statement, post.signs)
    moving = [part for part in post.parts if isinstance(part, Contact | Relay)]
    return *signs, *Writer(name=post.own).statements(moving)


def _relay_rows(post: Post) -> Iterator[RelayRow]:
    contacts_of: dict[str, list[str]] = defaultdict(list)
    for part in post.parts:
        if isinstance(part, Contact):
            for name in {atom.part for atom in atoms(part.when)}:
                contacts_of[name].append(post.own(part.name))
    for part in post.parts:
        if isinstance(part, Relay):
            yield RelayRow(post.own(part.name), part.title, _how_it_works(part, post), contacts_of[part.name])


def _how_it_works(relay: Relay, post: Post) -> str:
    if relay.kind == "track":
        return gettext("Track circuit: up while no train is on {pieces}", pieces=alternatives(relay.on))
    if relay.kind == "stick":
        pick, drop = post.own(relay.coils[0]), post.own(relay.coils[-1])
        facts = [gettext("Picked by {pick} and dropped by {drop}, and stays so", pick=pick, drop=drop)]
    elif relay.kind == "slow":
        facts = [gettext("Up while it has current, and slow to drop")]
    else:
        facts = [gettext("Up while it has current")]
    if relay.polarised:
        facts.append(gettext("polarised"))
    facts.append(gettext("up at rest") if relay.up else gettext("down at rest"))
    return joined("; ", facts)
