"""A sequence as a story that the reader can step through."""

from dataclasses import dataclass

from blocksim.machine.core import Machine
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.engine.simulation import Engine, Entry
from blocksim.views.drawing.plan import Plan
from blocksim.views.drawing.view import Viewer
from blocksim.views.report.pages import Scene, scene

SMALL = 6
"""With more posts than this, a story shows only those that take part."""


@dataclass
class Step:
    who: str
    text: str
    notes: list[str]
    breaks: bool


@dataclass
class Story:
    """`frames` hold what changes with each step, the first being rest. The scene shows the last."""

    title: str
    reason: str
    steps: list[Step]
    frames: list[dict[str, str]]
    scene: Scene


def story(machine: Machine, plan: Plan | None, title: str, reason: str, entries: list[Entry]) -> Story:
    viewer, narrator = Viewer(machine), Narrator(machine)
    state: set[int] = set()
    view = viewer.view(state)
    steps, frames, acting = [], [view], set[str]()
    for entry in entries:
        event = narrator.event(entry, state)
        state.symmetric_difference_update(map(abs, entry.changes))
        before, view = view, viewer.view(state, entry)
        frames.append(
            {
                key: view.get(key, "")
                for key in sorted(before.keys() ^ view.keys() | {k for k, _ in view.items() - before.items()})
            }
        )
        who = entry.action.post or ("train" if event.story.startswith(("a train", "the train")) else "")
        steps.append(Step(who, event.step, event.lines(), bool(event.broken)))
        acting |= {entry.action.post, *event.changes} | (viewer.posts_with_current(view) if entry.loads else set())
    station = machine.station
    everything = len(station.posts) <= SMALL and len(station.levers) <= 60
    return Story(title, reason, steps, frames, scene(machine, view, plan, None if everything else acting))


def traced(machine: Machine, trace: tuple[str, ...]) -> list[Entry]:
    engine = Engine(machine)
    return [engine.take(step) for step in trace]
