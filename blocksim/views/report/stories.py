"""A sequence as a story that the reader can step through."""

from collections.abc import Iterable
from dataclasses import dataclass

from blocksim.base.messages import pgettext
from blocksim.machine.core import Machine
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.events import Narrator
from blocksim.station.steps import Step
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.track_plan.plan import DrawnPlan
from blocksim.views.report.scenes import Scene, scene

_MOST_POSTS = 6
_MOST_LEVERS = 60
"""In a station with more posts or levers than these, a story shows only what takes part."""
_VERBS_OF_TRAINS = (
    "enter",
    "put",
    "advance",
    "stretch",
    "vacate",
    "turn",
    "halt",
    "uncouple",
    "couple",
    "start",
    "slide",
    "setback",
)


@dataclass
class StoryStep:
    """One step of a story, in words."""

    who: str
    """The post that takes it, or "train", or nothing."""
    text: str
    notes: list[str]
    """What came of it."""
    breaks: bool
    """Whether it breaks a safety rule."""


@dataclass
class Story:
    """A sequence with all that a page needs to step through it."""

    title: str
    reason: str
    """What goes wrong, if anything."""
    steps: list[StoryStep]
    frames: list[dict[str, str]]
    """The view at rest, and then the keys that change with each step. A key that goes off has an empty value."""
    scene: Scene
    """The state after the last step."""


def story(machine: Machine, plan: DrawnPlan | None, title: str, reason: str, entries: list[LogEntry]) -> Story:
    """Returns the story of an engine's log from rest."""
    viewer, narrator = Viewer(machine), Narrator(machine)
    state: set[int] = set()
    view = viewer.view(state)
    steps = []
    frames = [view]
    taking_part: set[str] = set()
    for entry in entries:
        event = narrator.event(entry, state)
        state.symmetric_difference_update(map(abs, entry.changes))
        before, view = view, viewer.view(state, entry)
        frames.append(_changes(before, view))
        steps.append(StoryStep(_who(entry), event.step, event.lines(), breaks=bool(event.broken)))
        taking_part.update([entry.action.post, *event.changes])
        if entry.loads:
            taking_part |= viewer.branch_keys.posts_with_current(view)
    is_small = len(machine.station.posts) <= _MOST_POSTS and len(machine.station.levers) <= _MOST_LEVERS
    return Story(title, reason, steps, frames, scene(machine, view, plan, None if is_small else taking_part))


def story_of_trace(machine: Machine, plan: DrawnPlan | None, title: str, reason: str, trace: Iterable[Step]) -> Story:
    """Returns the story of single steps that are taken from rest."""
    engine = Engine(machine)
    return story(machine, plan, title, reason, [engine.take(step) for step in trace])


def _changes(before: View, after: View) -> dict[str, str]:
    keys = sorted(before.keys() | after.keys())
    return {key: after.get(key, "") for key in keys if before.get(key) != after.get(key)}


def _who(entry: LogEntry) -> str:
    if entry.action.post:
        return entry.action.post
    return pgettext("who takes a step", "train") if entry.action.step.verb in _VERBS_OF_TRAINS else ""
