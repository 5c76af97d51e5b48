"""The drawings of a station as SVG files."""

from blocksim.machine.core import Machine
from blocksim.views.drawing import svg
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.circuits.symbols import symbol_definitions
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.track_plan.plan import plan_of
from blocksim.views.report.scenes import wired_posts


def drawings(machine: Machine) -> dict[str, str]:
    """Returns the text of a file for each drawing at rest, by its name without `.svg`."""
    view = Viewer(machine).at_rest_without_current()
    diagrams = Diagrams(machine.interlocking.circuit, view)
    posts = wired_posts(machine.station)
    files = {}
    if plan := plan_file(machine):
        files["plan"] = plan
    if lines := diagrams.lines(posts):
        files["lines"] = svg.as_file(lines)
    for post in posts:
        files[f"post-{post.name}"] = svg.as_file(diagrams.post(post), symbol_definitions())
    return files


def plan_file(machine: Machine) -> str | None:
    """Returns the text of a file for the track plan at rest, if the station has one."""
    plan = plan_of(machine)
    return svg.as_file(plan.picture(Viewer(machine).at_rest_without_current())) if plan else None
