"""A sequence as a story that the reader can step through."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blocksim.base.messages import pgettext
from blocksim.machine.core import Machine
from blocksim.simulation.engine.breaches import Breach
from blocksim.simulation.engine.engine import Engine, LogEntry
from blocksim.simulation.engine.events import Narrator
from blocksim.station.steps import Step
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.track_plan.plan import DrawnPlan
from blocksim.views.report.places import parts_of
from blocksim.views.report.proof_summary import headline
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
    """What came of it, but for the breaches."""
    breaches: list[Breach]
    """The rules that it breaks, each with the clause that heads it."""


class Aside(NamedTuple):
    """What a sequence has between its steps: a comment, a line that takes no step, or both."""

    comment: str
    line: str = ""
    outcome: str = ""
    fails: bool = False
    """Whether the sequence stops here."""


class Mistake(NamedTuple):
    """The first step that is wrong."""

    number: int
    disregards: tuple[str, ...]
    """The assumptions that it goes against. If there are none, it breaks a rule."""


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
    places: list[tuple[int, list[str]]]
    """The number of each step at which something goes wrong, with the parts that it is about, the chief one first."""
    asides: dict[int, list[Aside]] = field(default_factory=dict)
    """What stands after so many steps."""
    mistake: Mistake | None = None


def story(
    machine: Machine, plan: DrawnPlan | None, title: str, reason: str, entries: list[LogEntry], parts: Sequence[str]
) -> Story:
    """Returns the story of an engine's log from rest. `parts` are those that its end is known to be about."""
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
        lines = event.lines()  # They end with one for each broken rule.
        breaches = [Breach(rule, headline(machine.station, rule.name, text)) for rule, text in entry.breaches]
        steps.append(StoryStep(_who(entry), event.step, lines[: len(lines) - len(event.broken)], breaches))
        taking_part.update([entry.action.post, *event.changes])
        if entry.loads:
            taking_part |= viewer.branch_keys.posts_with_current(view)
    places = _places(machine, title, entries, parts)
    marked = [names for _, names in places]
    taking_part.update(machine.station.post_of.get(name) or name for names in marked for name in names)
    is_small = len(machine.station.posts) <= _MOST_POSTS and len(machine.station.levers) <= _MOST_LEVERS
    return Story(
        title, reason, steps, frames, scene(machine, view, plan, None if is_small else taking_part, marked), places
    )


def story_of_trace(
    machine: Machine, plan: DrawnPlan | None, title: str, reason: str, trace: Iterable[Step], parts: Sequence[str]
) -> Story:
    """Returns the story of single steps that are taken from rest."""
    engine = Engine(machine)
    entries = [engine.take(step) for step in trace]
    if not entries:
        standing = (breach for breach in engine.broken() if breach.rule.name == title)
        parts = [*parts, *(name for breach in standing for name in parts_of(breach, machine.station))]
    return story(machine, plan, title, reason, entries, parts)


def _places(machine: Machine, rule: str, entries: list[LogEntry], parts: Sequence[str]) -> list[tuple[int, list[str]]]:
    """Returns where it goes wrong. Of a step that breaks the story's own `rule`, only that breach counts."""
    places: dict[int, list[str]] = {}
    for number, entry in enumerate(entries, 1):
        breaches = [breach for breach in entry.breaches if breach.rule.name == rule] or entry.breaches
        places[number] = [name for breach in breaches for name in parts_of(breach, machine.station)]
    places.setdefault(len(entries), []).extend(parts)
    return [(number, list(dict.fromkeys(names))) for number, names in places.items() if names]


def _changes(before: View, after: View) -> dict[str, str]:
    keys = sorted(before.keys() | after.keys())
    return {key: after.get(key, "") for key in keys if before.get(key) != after.get(key)}


def _who(entry: LogEntry) -> str:
    if entry.action.post:
        return entry.action.post
    return pgettext("who takes a step", "train") if entry.action.step.verb in _VERBS_OF_TRAINS else ""
