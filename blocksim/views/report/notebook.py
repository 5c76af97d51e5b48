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
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.station.apparatus import Post
from blocksim.station.design import Station
from blocksim.views.drawing import svg
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.circuits.symbols import symbol_definitions
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.track_plan.plan import DrawnPlan, plan_of
from blocksim.views.report.pages import render, title_of
from blocksim.views.report.places import ringed
from blocksim.views.report.proof_summary import proof_summary, refuted_rules
from blocksim.views.report.scenes import MOST_POSTS_ON_LINES, wired_posts
from blocksim.views.report.stories import story_of_trace

_MOST_CIRCUITS = 4
_WIDEST_SCALED_PLAN = 1400
"""A plan up to this width is scaled to fit. A wider one scrolls."""


def of_station(station: Station) -> str:
    """Returns the HTML for a station: what it has, and its drawings at rest."""
    machine = compile_station(station, rules=False)
    view = Viewer(machine).at_rest_without_current()
    nouns = Counter(part.noun for part in station.named.values() if not isinstance(part, Post))
    return render(
        "notebook-station.html",
        title=_title(station),
        parts=[f"{noun} ({number:,})" for noun, number in nouns.most_common()],
        locks=counted(len(station.all_locks), "lock"),
        **_drawings(machine, plan_of(machine), view, ()),
    )


def of_proof(proof: Proof, machine: Machine | None) -> str:
    """Returns the HTML for a proof, with its shortest refutation. Without a machine there are only the words."""
    refuted = refuted_rules(proof)
    plan = plan_of(machine) if machine else None
    story = None
    drawings: dict[str, object] = {"pictures": []}
    if machine and refuted and refuted[0].safety:
        first = refuted[0]
        with_the_rule = machine_for(machine, first.name, first.steps)
        story = story_of_trace(with_the_rule, plan, first.name, first.reason, first.steps, first.parts)
        marked = story.places[-1][1] if story.places else []
        drawings = _drawings(machine, plan, story.scene.view, [step.who for step in story.steps], marked)
    elif machine and plan:
        drawings = {"pictures": [_image_of_plan(plan, Viewer(machine).view(frozenset()))]}
    title = _title(machine.station) if machine else ""
    summary = proof_summary(proof, machine.station if machine else None)
    return render("notebook-proof.html", title=title, story=story, **summary, **drawings)


def of_traffic(diagram: str, troubles: Sequence[str], notes: Sequence[str]) -> str:
    """Returns the HTML for a timed run, given its time-distance diagram as SVG."""
    pictures = [_image(diagram, "Time-distance diagram")]
    return render("notebook-traffic.html", pictures=pictures, texts=[*troubles, *notes])


def _title(station: Station) -> str:
    return title_of(station) if station.title or station.files != ("<text>",) else "Untitled station"


def _drawings(
    machine: Machine, plan: DrawnPlan | None, view: View, acting: Collection[str], marked: Sequence[str] = ()
) -> dict[str, object]:
    """Returns the pictures of a station, and how many circuits are left out. The posts that are `acting` come first."""
    diagrams = Diagrams(machine.interlocking.circuit, view)
    posts = wired_posts(machine.station)
    pictures = [_image_of_plan(plan, view, marked)] if plan else []
    if len(posts) <= MOST_POSTS_ON_LINES and (lines := diagrams.lines(posts)):
        pictures.append(_image(svg.as_file(lines), "Block lines"))
    posts.sort(key=lambda post: post.name not in acting)
    for post in posts[:_MOST_CIRCUITS]:
        drawing = svg.as_file(diagrams.post(post), symbol_definitions())
        pictures.append(_image(drawing, f"Post {post.name}", captioned=True))
    return {"pictures": pictures, "undrawn": len(posts[_MOST_CIRCUITS:])}


def _image_of_plan(plan: DrawnPlan, view: View, marked: Sequence[str] = ()) -> Markup:
    picture = ringed(plan.picture(view), plan, marked, shown=marked)
    return _image(svg.as_file(picture), "Track plan", scaled=plan.fits(_WIDEST_SCALED_PLAN))


def _image(drawing: str, title: str, scaled: bool = True, captioned: bool = False) -> Markup:
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.encode()).decode()
    image = svg.element("img", src=source, alt=title, style=f"margin: 0; max-width: {'100%' if scaled else 'none'}")
    content = [svg.element("div", title), image] if captioned else [image]
    return svg.element("div", *content, style="overflow-x: auto; max-width: 100%")
