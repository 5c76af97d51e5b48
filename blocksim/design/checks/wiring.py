"""Wiring that is unused or pointless. All of it is only a warning: the station still runs."""

from collections import Counter
from collections.abc import Iterator

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Contact, Field, Joint, Line, Sign
from blocksim.station.relays import Relay


def _warning(kind: str, part: str, message: str, at: Location, suggestion: str = "") -> Diagnostic:
    return Diagnostic(kind, message, at, suggestion, "warning", (part,))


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
            yield _warning("unused-line", line.name, f"no post is wired to line {line.name}", line.at)
        elif graph.degree(line.name) < 2 and not station.operations:
            # Where there are formulas, they tell a forgotten end from a line that leaves the model.
            yield _warning("loose-end", line.name, f"line {line.name} is wired to one post only", line.at)
    for joint in station.every(Joint):
        if joint.name not in wired or graph.degree(joint.name) < 2:
            yield _warning("loose-end", joint.name, f"joint {joint.name} joins nothing", joint.at)


def _misused_contacts(machine: Machine, signs: list[Sign]) -> Iterator[Diagnostic]:
    """Yields the contacts that label no fraction, or several."""
    labels = Counter(fraction.contact for sign in signs for fraction in sign.fractions)
    for contact in machine.station.every(Contact):
        if not labels[contact.name]:
            yield _warning("unused-contact", contact.name, f"contact {contact.name} is in no sign", contact.at)
        elif labels[contact.name] > 1:
            message = f"contact {contact.name} labels {labels[contact.name]} fractions, which move together"
            yield _warning("contact-reused", contact.name, message, contact.at, "give each a name of its own")


def _unwired_loads(machine: Machine, wired: set[str]) -> Iterator[Diagnostic]:
    for part in machine.station.named.values():
        noun, names = ("coil", part.coils) if isinstance(part, Field | Relay) else (part.noun, (part.name,))
        for name in names:
            if name in machine.interlocking.circuit.loads and name not in wired:
                yield _warning("unwired", name, f"{noun} {name} is in no sign, so it never gets current", part.at)


def _restless_relays(machine: Machine) -> Iterator[Diagnostic]:
    """Yields the relays that would pick or drop while everything else is at rest."""
    for action in machine.interlocking.quick_moves + machine.slow_moves:
        if machine.logic.holds(action.guard, frozenset()):
            verb, name = action.step.verb, action.step.part
            hint = 'declare it "up"' if verb == "pick" else 'do not declare it "up"'
            at = machine.station.named[name].at
            yield _warning("not-at-rest", name, f"relay {name} would {verb} at once", at, hint)


def _loose_loads(machine: Machine) -> Iterator[Diagnostic]:
    circuit = machine.interlocking.circuit
    for branch in circuit.branches:
        if branch.name not in circuit.loads or branch.ideal:
            continue
        for end, side in ((branch.one, "left"), (branch.other, "right")):
            if circuit.graph.degree(end) < 2:
                message = f"the {side} end of {branch.kind} {branch.name} leads nowhere"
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
            what = f"the {branch.kind} of" if branch.name == branch.post else branch.kind
            message = f"{what} {branch.name} is shunted: wires join its two ends"
            yield _warning("shunted", branch.name, message, branch.at)
        elif branch.kind in ("rest", "pressed") and conducts[branch] != TRUE:
            message = f"contact {branch.name} is bridged: wires join the two ends of an arm"
            yield _warning("shunted", branch.name, message, branch.at)


def _arms_alike(signs: list[Sign]) -> Iterator[Diagnostic]:
    for sign in signs:
        for fraction in sign.fractions:
            if fraction.rest == fraction.pressed:
                message = f"both arms of contact {fraction.contact} are alike, so it switches nothing"
                yield _warning("arms-alike", fraction.contact, message, sign.at)
