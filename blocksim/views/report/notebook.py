"""A station, a proof or a timed run as a cell of a notebook.

Each drawing is an image of its own, so that neither its styles and ids nor those of the notebook reach the other.
"""

import base64
from collections import Counter
from collections.abc import Collection, Sequence

from markupsafe import Markup

from blocksim.base.diagnostics import counted
from blocksim.kernel.verdicts import Proof
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Post
from blocksim.station.design import Station
from blocksim.views.drawing import svg
from blocksim.views.drawing.diagram import Diagrams, symbols
from blocksim.views.drawing.plan import Plan
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.view import Viewer
from blocksim.views.report.hazards import cause, left_open, standing
from blocksim.views.report.pages import plan_of, render, title_of
from blocksim.views.report.stories import story, traced

POSTS = 4
"""Whose circuits are drawn."""
WIDTH = 1400
"""Up to which a plan is scaled to fit. A wider one scrolls."""


def of_station(station: Station) -> str:
    machine = compile_station(station, rules=False)
    view = {key: state for key, state in Viewer(machine).view(frozenset()).items() if not key.startswith("b")}
    nouns = Counter(part.noun for part in station.named.values() if not isinstance(part, Post))
    parts = [f"{noun} ({number:,})" for noun, number in nouns.most_common()]
    return render(
        "notebook-station.html",
        title=_title(station),
        parts=parts,
        locks=counted(len(station.all_locks), "lock"),
        **_drawings(machine, plan_of(machine), view, ()),
    )


def of_proof(proof: Proof, machine: Machine | None) -> str:
    """Without a machine there are only the words."""
    refuted = (rule for rule in proof.rules if rule.verdict == "refuted")
    failures = sorted(refuted, key=lambda rule: (not rule.safety, len(rule.trace)))
    told = None
    drawings: dict[str, object] = {"pictures": []}
    if machine:
        plan = plan_of(machine)
        if failures and (first := failures[0]).safety:
            told = story(machine, plan, first.name, first.reason, traced(machine, first.trace))
            drawings = _drawings(machine, plan, told.scene.view, [step.who for step in told.steps])
        elif plan:
            drawings["pictures"] = [_plan(plan, Viewer(machine).view(frozenset()))]
    return render(
        "notebook-proof.html",
        title=_title(machine.station) if machine else "",
        proof=proof,
        failures=failures,
        tally=Counter(rule.verdict for rule in proof.rules),
        left_open=left_open(proof),
        standing=standing,
        cause=cause,
        story=told,
        **drawings,
    )


def of_traffic(diagram: str, troubles: Sequence[str], notes: Sequence[str]) -> str:
    return render(
        "notebook-traffic.html", pictures=[_image(diagram, "Time-distance diagram")], texts=[*troubles, *notes]
    )


def _title(station: Station) -> str:
    return title_of(station) if station.title or station.files != ("<text>",) else "Untitled station"


def _drawings(machine: Machine, plan: Plan | None, view: View, acting: Collection[str]) -> dict[str, object]:
    """The posts that are `acting` come first."""
    diagrams, wired = Diagrams(machine.circuit, view), [post for post in machine.station.posts if post.signs]
    pictures = [_plan(plan, view)] if plan else []
    if len(wired) <= 2 * POSTS and (lines := diagrams.lines(wired)):
        pictures.append(_image(svg.alone(lines), "Block lines"))
    for post in sorted(wired, key=lambda post: post.name not in acting)[:POSTS]:
        pictures.append(_image(svg.alone(diagrams.post(post), symbols()), f"Post {post.name}", captioned=True))
    return {"pictures": pictures, "undrawn": len(wired[POSTS:])}


def _plan(plan: Plan, view: View) -> Markup:
    return _image(svg.alone(plan.picture(view)), "Track plan", fits=plan.fits(WIDTH))


def _image(drawing: str, title: str, fits: bool = True, captioned: bool = False) -> Markup:
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()
    image = svg.element("img", src=source, alt=title, style=f"margin: 0; max-width: {'100%' if fits else 'none'}")
    caption = [svg.element("div", title)] * captioned
    return svg.element("div", *caption, image, style="overflow-x: auto; max-width: 100%")
