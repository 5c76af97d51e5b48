"""The report on a proof, and on a replayed sequence. The same input gives the same bytes."""

import base64
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from markupsafe import Markup

from blocksim.design.checks import findings
from blocksim.design.faults.analysis import EFFECTS, Outcome
from blocksim.design.mend.cures import Cause
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.language.printer import fingerprint, print_lock, print_parts, print_sign
from blocksim.language.typeset import items
from blocksim.machine.core import Machine
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.simulation.engine.simulation import Entry
from blocksim.station.apparatus import Contact, Post, Sign
from blocksim.station.conditions import spell
from blocksim.station.design import Operation
from blocksim.station.hazards import HAZARDS
from blocksim.station.relays import Relay
from blocksim.views.drawing import svg
from blocksim.views.drawing.diagram import Diagrams, symbols
from blocksim.views.drawing.view import Viewer
from blocksim.views.report.further_apparatus import further_locking, legend, relays
from blocksim.views.report.hazards import cause, left_open, standing
from blocksim.views.report.lever_table import frames, idle_locks
from blocksim.views.report.pages import plan_of, render, title_of
from blocksim.views.report.route_table import blocks
from blocksim.views.report.station_text import Listing
from blocksim.views.report.stories import story, traced

STORIES = 3
PAGE_WIDTH = 1250
PRINT_WIDTH = 1000


@dataclass
class Wiring:
    """One post, and those that are wired like it."""

    post: Post
    alike: list[str]
    operations: list[tuple[Operation, list[Sign]]]
    sheets: list[Markup]


def _wirings(machine: Machine, diagrams: Diagrams) -> list[Wiring]:
    formulas: dict[str, dict[Operation, list[Sign]]] = defaultdict(dict)
    for operation in machine.station.operations:
        for formula in operation.formulas:
            formulas[formula.post].setdefault(operation, []).append(Sign(formula.chain))
    found: dict[object, Wiring] = {}
    many = len(machine.station.posts) > 8
    for post in machine.station.posts:
        lines: dict[str, str] = {}

        def generic(name: str, post: Post = post, lines: dict[str, str] = lines) -> str:
            return lines.setdefault(name, f"L{len(lines)}") if name in machine.circuit.lines else post.own(name)

        moving = (part for part in post.parts if isinstance(part, Contact | Relay))
        wiring = (*(print_sign(sign, generic) for sign in post.signs), *print_parts(moving, post.own))
        reaches_out = any(b.post != post.name for sheet in diagrams.relay_circuits.sheets(post.name) for b in sheet)
        likeness = wiring if many and not reaches_out else post.name
        if likeness in found:
            found[likeness].alike.append(post.name)
        elif post.signs:
            found[likeness] = Wiring(post, [], list(formulas[post.name].items()), diagrams.sheets(post))
    return list(found.values())


def proof_report(
    machine: Machine,
    proof: Proof,
    options: str = "",
    faults: Sequence[Outcome] | None = None,
    causes: Sequence[Cause] = (),
) -> str:
    """`options` are those of the command that bear on the result."""
    station, plan = machine.station, plan_of(machine)
    view = Viewer(machine).view(frozenset())
    at_rest = {key: state for key, state in view.items() if not key.startswith("b")}
    diagrams = Diagrams(machine.circuit, at_rest)
    failures = sorted(
        (rule for rule in proof.rules if rule.verdict == "refuted"), key=lambda rule: (not rule.safety, len(rule.trace))
    )
    followers = {name for own in causes for name in own.rules[1:]}
    told = [rule for rule in failures if rule.safety and rule.name not in followers][:STORIES]
    groups: dict[str, list[Verdict]] = defaultdict(list)
    for rule in proof.rules:
        groups[rule.group].append(rule)
    stories = [story(machine, plan, rule.name, rule.reason, traced(machine, rule.trace)) for rule in told]
    for hazard in (hazard for hazard in proof.hazards if hazard.trace):
        if all(hazard.rule != known.title for known in stories):
            own = machine_for(machine, hazard.rule, hazard.trace)
            stories.append(story(own, plan, hazard.rule, hazard.reason, traced(own, hazard.trace)))
    wired = [post for post in station.posts if post.signs]
    routes = blocks(machine, proof._checker) if proof._checker else []
    return render(
        "report.html",
        title=title_of(station),
        station=station,
        proof=proof,
        rule_book={title: [a for a in machine.assumptions if a.title == title] for title in machine.rule_book},
        tally=Counter(rule.verdict for rule in proof.rules),
        failures=failures,
        cured=[own for own in causes if own.cures],
        findings=[finding for finding in findings(machine) if finding.severity != "note"],
        told=[known.title for known in stories],
        stories=stories,
        meanings=HAZARDS,
        standing=standing,
        cause=cause,
        left_open=left_open(proof),
        strips=plan.strips(PAGE_WIDTH, at_rest) if plan else [],
        printed_strips=plan.strips(PRINT_WIDTH, at_rest) if plan and not plan.fits(1.6 * PRINT_WIDTH) else [],
        legend=legend(machine),
        blocks=routes,
        further=list(further_locking(station)),
        frames=frames(machine),
        idle=idle_locks(machine),
        print_lock=print_lock,
        listing=Listing(station),
        groups=groups,
        claims={rule.name: (rule.claim.kind, spell(rule.claim.condition)) for rule in machine.rules if rule.claim},
        lines=diagrams.lines(wired) if len(wired) <= 8 else None,
        wirings=_wirings(machine, diagrams),
        items=items,
        relays=relays,
        on_batteries=bool(diagrams.relay_circuits.nodes),
        faults=None if faults is None else sorted(faults, key=lambda outcome: EFFECTS.index(outcome.effect)),
        file=PurePath(station.files[0]).name,
        command_file=shlex.quote(PurePath(station.files[0]).name),
        plan_fits=bool(plan and plan.fits(1.6 * PAGE_WIDTH)),
        includes=[PurePath(file).name for file in station.files[1:]],
        options=options,
        fingerprint=fingerprint(station),
        certificate=proof.certificate and base64.b64encode(proof.certificate.encode()).decode(),
    )


def replay_report(machine: Machine, name: str, entries: list[Entry], failure: str) -> str:
    told = story(machine, plan_of(machine), name, failure, entries)
    return render("replay.html", title=title_of(machine.station), story=told, fingerprint=fingerprint(machine.station))


def drawings(machine: Machine) -> dict[str, str]:
    """Each drawing as a file of its own, by name."""
    view = {key: state for key, state in Viewer(machine).view(frozenset()).items() if not key.startswith("b")}
    diagrams, plan = Diagrams(machine.circuit, view), plan_of(machine)
    wired = [post for post in machine.station.posts if post.signs]
    found = {"plan": svg.alone(plan.picture(view))} if plan else {}
    if lines := diagrams.lines(wired):
        found["lines"] = svg.alone(lines)
    return found | {f"post-{post.name}": svg.alone(diagrams.post(post), symbols()) for post in wired}
