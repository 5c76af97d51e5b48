"""The report on a proof. The same input gives the same bytes."""

import base64
import shlex
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath

from blocksim.design.checks import findings
from blocksim.design.control_table.levers import idle_locks
from blocksim.design.faults.analysis import EFFECTS, Outcome
from blocksim.design.mend.cures import Cause, overruling
from blocksim.design.verschlussplan.plan import verschlussplan
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.language.printer import fingerprint
from blocksim.language.typeset import items
from blocksim.language.writer import write
from blocksim.machine.core import Machine
from blocksim.machine.rules.trust import taken_on_trust
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.station.apparatus import Field
from blocksim.station.conditions import spell
from blocksim.station.design import Station
from blocksim.station.steps import Step
from blocksim.station.track import Route
from blocksim.views.builder import verschlussplan_signs
from blocksim.views.builder.verschlussplan_drawing import as_strips
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.track_plan.plan import MOST_SHRINKING, DrawnPlan, plan_of
from blocksim.views.report.further_apparatus import further_locking, legend
from blocksim.views.report.lever_table import frames
from blocksim.views.report.pages import render, title_of
from blocksim.views.report.proof_summary import proof_summary, refuted_rules
from blocksim.views.report.route_table import blocks
from blocksim.views.report.scenes import MOST_POSTS_ON_LINES, wired_posts
from blocksim.views.report.station_text import StationListing
from blocksim.views.report.stories import Story, story_of_trace
from blocksim.views.report.verdict_words import claim_word
from blocksim.views.report.wirings import wirings

_MOST_REFUTATIONS_TOLD = 3
_MOST_ROUTES_IN_VERSCHLUSSPLAN = 48
_COLUMNS_ON_A_PAGE = 28
_SCREEN_WIDTH = 1250
_PRINT_WIDTH = 1000


def proof_report(
    machine: Machine,
    proof: Proof,
    options: str = "",
    faults: Sequence[Outcome] | None = None,
    causes: Sequence[Cause] = (),
) -> str:
    """Returns the report as one HTML page. `options` are those of the command that bear on the result."""
    station = machine.station
    plan = plan_of(machine)
    at_rest = Viewer(machine).at_rest_without_current()
    stories = _stories(machine, plan, proof, causes)
    return render(
        "report.html",
        title=title_of(station),
        station=station,
        causes=[(cause, _story_number(cause, stories)) for cause in causes if cause.required],
        mend_command=_mend_command(machine),
        overruling=overruling,
        findings=[finding for finding in findings(machine) if finding.severity != "note"],
        stories=stories,
        deadlock_story=_deadlock_story(machine, plan, proof),
        told=[own.title for own in stories],
        faults=None if faults is None else sorted(faults, key=lambda outcome: EFFECTS.index(outcome.effect)),
        listing=StationListing(station),
        **proof_summary(proof, station),
        **_plan_section(machine, plan, at_rest),
        **_locking_sections(machine, proof),
        verschlussplan=_verschlussplan(station),
        **_rule_sections(machine, proof),
        **_circuit_section(machine, at_rest),
        **_record_section(station, proof, options),
    )


def _stories(machine: Machine, plan: DrawnPlan | None, proof: Proof, causes: Sequence[Cause]) -> list[Story]:
    """Returns the sequences of the worst causes, and then one for each other open hazard."""
    unsafe = {rule.name for rule in refuted_rules(proof) if rule.safety}
    counting = (cause for cause in causes if cause.required)
    stories = [
        story_of_trace(
            machine_for(machine, _rule_of(own), own.steps), plan, _title(own), own.message, own.steps, own.parts
        )
        for own in [cause for cause in counting if cause.trace or unsafe & {*cause.rules[:1]}][:_MOST_REFUTATIONS_TOLD]
    ]
    for hazard in proof.hazards:
        if hazard.steps and all(hazard.rule != told.title for told in stories):
            with_the_rule = machine_for(machine, hazard.rule, hazard.steps)
            stories.append(story_of_trace(with_the_rule, plan, hazard.rule, hazard.reason, hazard.steps, hazard.parts))
    return stories


def _rule_of(cause: Cause) -> str:
    return cause.rules[0] if cause.rules else ""


def _title(cause: Cause) -> str:
    return cause.message if cause.kind == "mistake" else cause.rules[0]


def _story_number(cause: Cause, stories: list[Story]) -> int:
    """Returns the number of the story that tells of a cause, or 0 if none does."""
    heads = [(own.title, own.reason) for own in stories]
    head = _title(cause), cause.message
    return heads.index(head) + 1 if head in heads else 0


def _mend_command(machine: Machine) -> str:
    """Returns the command that seeks a cure for all that this proof has required."""
    words = ["blocksim", "mend", PurePath(machine.station.files[0]).name]
    if further := sorted(machine.required - machine.station.required):
        words += ["--require", ",".join(further)]
    return shlex.join([*words, "-o", "mended.boda"])


def _deadlock_story(machine: Machine, plan: DrawnPlan | None, proof: Proof) -> Story | None:
    if not proof.deadlock:
        return None
    steps = map(Step.parse, proof.deadlock.trace)
    return story_of_trace(machine, plan, "deadlock", proof.deadlock.message, steps, proof.deadlock.places)


# Each of the following returns what the template of one part of the report needs.


def _plan_section(machine: Machine, plan: DrawnPlan | None, view: View) -> dict[str, object]:
    if plan is None:
        return {"strips": []}
    fits_on_paper = plan.fits(MOST_SHRINKING * _PRINT_WIDTH)
    return {
        "strips": plan.strips(_SCREEN_WIDTH, view),
        "printed_strips": [] if fits_on_paper else plan.strips(_PRINT_WIDTH, view),
        "plan_fits": plan.fits(MOST_SHRINKING * _SCREEN_WIDTH),
        "legend": legend(machine),
    }


def _locking_sections(machine: Machine, proof: Proof) -> dict[str, object]:
    return {
        "blocks": blocks(machine, proof._checker) if proof._checker else [],
        "frames": frames(machine),
        "idle": idle_locks(machine),
        "further": further_locking(machine.station),
        "statement": write,
    }


def _verschlussplan(station: Station) -> dict[str, object] | None:
    """Returns the section for a station with block fields and routes, unless that is a whole line of stations."""
    if not station.every(Field) or not 0 < len(station.every(Route)) <= _MOST_ROUTES_IN_VERSCHLUSSPLAN:
        return None
    plan = verschlussplan(station)
    return {
        "title": verschlussplan_signs.TITLE,
        "strips": as_strips(plan, _COLUMNS_ON_A_PAGE),
        "legend": verschlussplan_signs.legend(plan),
        "notes": plan.notes,
    }


def _rule_sections(machine: Machine, proof: Proof) -> dict[str, object]:
    groups: dict[str, list[Verdict]] = defaultdict(list)
    for rule in proof.rules:
        groups[rule.group].append(rule)
    return {
        "groups": groups,
        "hazards_resting_on": {
            title: [hazard.hazard for hazard in proof.hazards if title in hazard.rests_on]
            for title in proof.assumptions
        },
        "claims": {
            rule.name: (claim_word(rule.claim.kind), spell(rule.claim.condition))
            for rule in machine.rules
            if rule.claim
        },
        "rule_book": {title: [own for own in machine.assumptions if own.title == title] for title in proof.assumptions},
        "trusted": taken_on_trust(machine),
    }


def _circuit_section(machine: Machine, view: View) -> dict[str, object]:
    diagrams = Diagrams(machine.interlocking.circuit, view)
    posts = wired_posts(machine.station)
    return {
        "lines": diagrams.lines(posts) if len(posts) <= MOST_POSTS_ON_LINES else None,
        "wirings": wirings(machine, diagrams),
        "items": items,
        "on_batteries": bool(diagrams.relay_circuits.nodes),
    }


def _record_section(station: Station, proof: Proof, options: str) -> dict[str, object]:
    file, *includes = (PurePath(path).name for path in station.files)
    return {
        "file": file,
        "includes": includes,
        "command_file": shlex.quote(file),
        "options": options,
        "fingerprint": fingerprint(station),
        "certificate": base64.b64encode(proof.certificate.encode()).decode() if proof.certificate else None,
    }
