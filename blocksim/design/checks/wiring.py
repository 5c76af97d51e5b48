"""Wiring that is unused or pointless. All of it is only a warning: the station still runs."""

from collections import Counter
from collections.abc import Iterator

from networkx.utils import UnionFind

from blocksim.base.diagnostics import Diagnostic, Location
from blocksim.machine.core import Machine
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Contact, Joint, Line


def _warning(kind: str, part: str, message: str, at: Location, suggestion: str = "") -> Diagnostic:
    return Diagnostic(kind, message, at, suggestion, "warning", (part,))


def check_wiring(machine: Machine) -> Iterator[Diagnostic]:
    yield from _unused(machine)
    yield from _pointless(machine)


def _unused(machine: Machine) -> Iterator[Diagnostic]:
    station, graph = machine.station, machine.interlocking.circuit.graph
    signs = [sign for post in station.posts for sign in post.signs]
    wired = {name for sign in signs for name in sign.names}
    labels = Counter(fraction.contact for sign in signs for fraction in sign.fractions)
    for line in station.every(Line):
        if line.name not in wired:
            yield _warning("unused-line", line.name, f"no post is wired to line {line.name}", line.at)
        elif graph.degree(line.name) < 2 and not station.operations:
            # Where there are formulas, they tell a forgotten end from a line that leaves the model.
            yield _warning("loose-end", line.name, f"line {line.name} is wired to one post only", line.at)
    for joint in station.every(Joint):
        if joint.name not in wired or graph.degree(joint.name) < 2:
            yield _warning("loose-end", joint.name, f"joint {joint.name} joins nothing", joint.at)
    for contact in station.every(Contact):
        if not labels[contact.name]:
            yield _warning("unused-contact", contact.name, f"contact {contact.name} is in no sign", contact.at)
        elif labels[contact.name] > 1:
            message = f"contact {contact.name} labels {labels[contact.name]} fractions, which move together"
            yield _warning("contact-reused", contact.name, message, contact.at, "give each a name of its own")
    for part in station.named.values():
        for name in getattr(part, "coils", [part.name]):
            if name in machine.interlocking.circuit.loads and name not in wired:
                noun = "coil" if hasattr(part, "coils") else part.noun
                yield _warning("unwired", name, f"{noun} {name} is in no sign, so it never gets current", part.at)
    for action in machine.interlocking.quick_moves + machine.slow_moves:
        if machine.logic.holds(action.guard, frozenset()):
            verb, _, name = action.step.partition(" ")
            hint = 'declare it "up"' if verb == "pick" else 'do not declare it "up"'
            yield _warning("not-at-rest", name, f"relay {name} would {verb} at once", station.named[name].at, hint)
    for branch in machine.interlocking.circuit.branches:
        if branch.name in machine.interlocking.circuit.loads and not branch.ideal:
            for end, side in ((branch.one, "left"), (branch.other, "right")):
                if graph.degree(end) < 2:
                    message = f"the {side} end of {branch.kind} {branch.name} leads nowhere"
                    hint = "a coil lies between its neighbours in a chain"
                    yield _warning("loose-end", branch.name, message, branch.at, hint)


def _pointless(machine: Machine) -> Iterator[Diagnostic]:
    joined: UnionFind[str] = UnionFind()
    for branch in machine.interlocking.circuit.branches:
        if branch.ideal and machine.interlocking.conducts[branch] == TRUE:
            joined.union(branch.one, branch.other)
    for branch in machine.interlocking.circuit.branches:
        bridged = joined[branch.one] == joined[branch.other]
        if bridged and not branch.ideal:
            what = f"the {branch.kind} of" if branch.name == branch.post else branch.kind
            message = f"{what} {branch.name} is shunted: wires join its two ends"
            yield _warning("shunted", branch.name, message, branch.at)
        elif bridged and branch.kind in ("rest", "pressed") and machine.interlocking.conducts[branch] != TRUE:
            message = f"contact {branch.name} is bridged: wires join the two ends of an arm"
            yield _warning("shunted", branch.name, message, branch.at)
    for sign in (sign for post in machine.station.posts for sign in post.signs):
        for fraction in sign.fractions:
            if fraction.rest == fraction.pressed:
                message = f"both arms of contact {fraction.contact} are alike, so it switches nothing"
                yield _warning("arms-alike", fraction.contact, message, sign.at)
