"""Wiring that is unused or pointless. All of it is only a warning: the station still runs."""

from collections import Counter
from collections.abc import Iterator

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.base.messages import gettext, known, pgettext
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Contact, Field, Joint, Line, Sign
from blocksim.station.relays import Relay


def _warning(kind: str, part: str, message: str, at: Location, suggestion: str = "") -> Diagnostic:
    return Diagnostic(kind, message, at, suggestion, "warning", (part,))


_SOURCES = (pgettext("noun", "inductor"), pgettext("noun", "commutator"))
"""The kinds of branch that are no parts. They stand here so that the catalogues have them."""


def check_wiring(machine: Machine) -> Iterator[Diagnostic]:
    """Yields the warnings about a station's wiring."""
    signs = [sign for post in machine.station.posts for sign in post.signs]
    wired = {name for sign in signs for name in sign.names}
    yield from _loose_lines_and_joints(machine, wired)
    yield from _misused_contacts(machine, signs)
    yield from _unwired_loads(machine, wired)
    yield from _restless_relays(machine)
    yield from _loose_loads(machine)
    yield from _bridged(machine)
    yield from _arms_alike(signs)


def _loose_lines_and_joints(machine: Machine, wired: set[str]) -> Iterator[Diagnostic]:
    station, graph = machine.station, machine.interlocking.circuit.graph
    for line in station.every(Line):
        if line.name not in wired:
            yield _warning(
                "unused-line", line.name, gettext("no post is wired to line {line}", line=line.name), line.at
            )
        elif graph.degree(line.name) < 2 and not station.operations:
            # Where there are formulas, they tell a forgotten end from a line that leaves the model.
            yield _warning(
                "loose-end", line.name, gettext("line {line} is wired to one post only", line=line.name), line.at
            )
    for joint in station.every(Joint):
        if joint.name not in wired or graph.degree(joint.name) < 2:
            yield _warning("loose-end", joint.name, gettext("joint {joint} joins nothing", joint=joint.name), joint.at)


def _misused_contacts(machine: Machine, signs: list[Sign]) -> Iterator[Diagnostic]:
    """Yields the contacts that label no fraction, or several."""
    labels = Counter(fraction.contact for sign in signs for fraction in sign.fractions)
    for contact in machine.station.every(Contact):
        if not labels[contact.name]:
            yield _warning(
                "unused-contact",
                contact.name,
                gettext("contact {contact} is in no sign", contact=contact.name),
                contact.at,
            )
        elif labels[contact.name] > 1:
            message = gettext(
                "contact {contact} labels {number} fractions, which move together",
                contact=contact.name,
                number=labels[contact.name],
            )
            yield _warning("contact-reused", contact.name, message, contact.at, "give each a name of its own")


def _unwired_loads(machine: Machine, wired: set[str]) -> Iterator[Diagnostic]:
    for part in machine.station.named.values():
        noun, names = (
            (pgettext("noun", "coil"), part.coils) if isinstance(part, Field | Relay) else (part.noun, (part.name,))
        )
        for name in names:
            if name in machine.interlocking.circuit.loads and name not in wired:
                yield _warning(
                    "unwired",
                    name,
                    gettext("{noun} {name} is in no sign, so it never gets current", noun=noun, name=name),
                    part.at,
                )


def _restless_relays(machine: Machine) -> Iterator[Diagnostic]:
    """Yields the relays that would pick or drop while everything else is at rest."""
    for action in machine.interlocking.quick_moves + machine.slow_moves:
        if machine.logic.holds(action.guard, frozenset()):
            verb, name = action.step.verb, action.step.part
            if verb == "pick":
                message, hint = gettext("relay {relay} would pick at once", relay=name), 'declare it "up"'
            else:
                message, hint = gettext("relay {relay} would drop at once", relay=name), 'do not declare it "up"'
            yield _warning("not-at-rest", name, message, machine.station.named[name].at, hint)


def _loose_loads(machine: Machine) -> Iterator[Diagnostic]:
    circuit = machine.interlocking.circuit
    for branch in circuit.branches:
        if branch.name not in circuit.loads or branch.ideal:
            continue
        load = gettext("{noun} {name}", noun=known("noun", branch.kind), name=branch.name)
        ends = (
            (branch.one, gettext("the left end of {load} leads nowhere", load=load)),
            (branch.other, gettext("the right end of {load} leads nowhere", load=load)),
        )
        for end, message in ends:
            if circuit.graph.degree(end) < 2:
                hint = "a coil lies between its neighbours in a chain"
                yield _warning("loose-end", branch.name, message, branch.at, hint)


def _bridged(machine: Machine) -> Iterator[Diagnostic]:
    """Yields the loads, sources and contacts whose two ends are joined by wires that always conduct."""
    branches, conducts = machine.interlocking.circuit.branches, machine.interlocking.conducts
    joined: UnionFind[str] = UnionFind()
    for branch in branches:
        if branch.ideal and conducts[branch] == TRUE:
            joined.union(branch.one, branch.other)
    for branch in branches:
        if joined[branch.one] != joined[branch.other]:
            continue
        if not branch.ideal:
            noun = known("noun", branch.kind)
            if branch.name == branch.post:
                message = gettext(
                    "the {noun} of {post} is shunted: wires join its two ends", noun=noun, post=branch.post
                )
            else:
                message = gettext("{noun} {name} is shunted: wires join its two ends", noun=noun, name=branch.name)
            yield _warning("shunted", branch.name, message, branch.at)
        elif branch.kind in ("rest", "pressed") and conducts[branch] != TRUE:
            message = gettext("contact {contact} is bridged: wires join the two ends of an arm", contact=branch.name)
            yield _warning("shunted", branch.name, message, branch.at)


def _arms_alike(signs: list[Sign]) -> Iterator[Diagnostic]:
    for sign in signs:
        for fraction in sign.fractions:
            if fraction.rest == fraction.pressed:
                message = gettext(
                    "both arms of contact {contact} are alike, so it switches nothing", contact=fraction.contact
                )
                yield _warning("arms-alike", fraction.contact, message, sign.at)
