"""The picture of a station being worked: its plan, its instruments and its circuits in one state."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from blocksim.machine.core import Machine
from blocksim.station.apparatus import Post
from blocksim.station.design import Station
from blocksim.views.drawing.circuits.diagrams import Diagrams
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.track_plan.plan import DrawnPlan
from blocksim.views.report.further_apparatus import legend
from blocksim.views.report.instruments import InstrumentGroup, instrument_groups
from blocksim.views.report.places import ringed

MOST_POSTS_ON_LINES = 8
"""With more posts than this, a page has no picture of the lines between them."""
_WIDEST_SCALED_PLAN = 1500


@dataclass
class Scene:
    """Everything that shows a state."""

    view: View
    plan: Markup | None
    fits: bool
    """Whether the plan is scaled to the page. Otherwise it scrolls."""
    instruments: list[InstrumentGroup]
    lines: Markup | None
    """The picture of the lines between the posts."""
    circuits: list[tuple[Post, Markup]]
    legend: list[str]


def scene(
    machine: Machine,
    view: View,
    plan: DrawnPlan | None,
    only: Collection[str] | None = None,
    places: Sequence[Sequence[str]] = (),
) -> Scene:
    """Returns the scene of a view. `only` names the posts, and the parts outside posts, that matter.

    `places` has the parts of each place where something goes wrong. The plan shows the last of them.
    """
    picture = plan.picture(view) if plan else None
    if plan and picture and places:
        picture = ringed(picture, plan, dict.fromkeys(name for names in places for name in names), shown=places[-1])
    diagrams = Diagrams(machine.interlocking.circuit, view)
    posts = [post for post in wired_posts(machine.station) if only is None or post.name in only]
    return Scene(
        view=view,
        plan=picture,
        fits=plan is not None and plan.fits(_WIDEST_SCALED_PLAN),
        instruments=instrument_groups(machine.station, only),
        lines=diagrams.lines(posts) if len(posts) <= MOST_POSTS_ON_LINES else None,
        circuits=[(post, diagrams.post(post)) for post in posts],
        legend=legend(machine),
    )


def wired_posts(station: Station) -> list[Post]:
    """Returns the posts that have a circuit to draw."""
    return [post for post in station.posts if post.signs]
