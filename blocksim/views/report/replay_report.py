"""The page that steps through a sequence, with its comments beside the steps and its mistake marked."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from blocksim.base.messages import gettext
from blocksim.kernel.replay import disregarded
from blocksim.language.printer import fingerprint
from blocksim.language.sequence import Comment
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.simulation.engine.engine import LogEntry
from blocksim.simulation.engine.replay import PlayedLine
from blocksim.station.conditions import atoms
from blocksim.views.drawing.track_plan.plan import plan_of
from blocksim.views.report.pages import render, title_of
from blocksim.views.report.stories import Aside, Mistake, story


class _Prose(NamedTuple):
    """The comments of a sequence, by where they stand."""

    preface: list[str]
    """The paragraphs at the head of the file that an empty line parts from the first step."""
    above: dict[int, str]
    """Each other paragraph, under the number of its last line."""
    beside: dict[int, str]
    """The comments that end a line of the sequence."""


def replay_report(machine: Machine, name: str, played: Sequence[PlayedLine], comments: Sequence[Comment]) -> str:
    """Returns the page for the lines of a sequence that were played. If one has failed, it is the last."""
    entries = [entry for line in played for entry in line.entries]
    failed = next((line for line in played if line.failure), None)
    failure = ""
    if failed:
        failure = gettext("Line {line}: {failure}", line=failed.instruction.at.line, failure=failed.failure)
    told = story(machine, plan_of(machine), name, failure, entries, _parts_named(failed) if failed else ())
    prose = _prose(comments, played[0].instruction.at.line if played else 0)
    told.asides = _asides(played, prose)
    told.mistake = _mistake(machine, entries)
    return render(
        "replay.html",
        title=title_of(machine.station),
        story=told,
        preface=prose.preface,
        fingerprint=fingerprint(machine.station),
    )


def _parts_named(line: PlayedLine) -> list[str]:
    step, condition = line.instruction.step, line.instruction.condition
    if step:
        return [step.part]
    return [atom.part for atom in atoms(condition)] if condition else []


def _prose(comments: Sequence[Comment], first_line: int) -> _Prose:
    above: dict[int, str] = {}
    for comment in comments:
        if comment.stands_alone and comment.text:
            above[comment.line] = f"{above.pop(comment.line - 1, '')} {comment.text}".lstrip()
    preface = [above.pop(line) for line in list(above) if line < first_line - 1]
    return _Prose(preface, above, {comment.line: comment.text for comment in comments if not comment.stands_alone})


def _asides(played: Sequence[PlayedLine], prose: _Prose) -> dict[int, list[Aside]]:
    """Returns the comments, and the lines that take no step, each under the number of the steps before it."""
    asides: dict[int, list[Aside]] = defaultdict(list)
    paragraphs = sorted(prose.above.items(), reverse=True)
    beside = dict(prose.beside)
    taken = 0
    for line in played:
        number = line.instruction.at.line
        while paragraphs and paragraphs[-1][0] < number:
            asides[taken].append(Aside(comment=paragraphs.pop()[1]))
        comment = beside.pop(number, "")
        if line.instruction.kind != "step" or line.failure:
            outcome = line.failure or (line.refusal.message if line.refusal else "")
            aside = Aside(comment, str(line.instruction), outcome, fails=bool(line.failure))
            asides[taken + len(line.entries)].append(aside)
        elif comment:
            asides[taken].append(Aside(comment))
        taken += len(line.entries)
    if not any(line.failure for line in played):
        asides[taken] += [Aside(comment=text) for _, text in reversed(paragraphs)]
    return dict(asides)


def _mistake(machine: Machine, entries: list[LogEntry]) -> Mistake | None:
    """Returns the first step that goes against the rule book or breaks a rule."""
    breaking = next((number for number, entry in enumerate(entries, 1) if entry.breaches), 0)
    station = machine.station
    if station.assumptions and not machine.assumptions and not machine.is_alone:
        bound = compile_station(station, faults=machine.faults, required=machine.required)
        steps = [entry.action.step for entry in entries[: breaking or None]]
        number = bisect_left(range(len(steps) + 1), True, key=lambda taken: bool(disregarded(bound, steps[:taken])))
        if number <= len(steps):
            return Mistake(number, disregarded(bound, steps[:number]))
    return Mistake(breaking, ()) if breaking else None
