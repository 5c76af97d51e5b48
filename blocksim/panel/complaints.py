"""What the panel says when a step is refused, or a file cannot be read."""

from pathlib import PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.base.messages import gettext, joined, ngettext
from blocksim.machine.explain import Refused
from blocksim.machine.logic import State
from blocksim.simulation.engine.replay import as_whole_strokes
from blocksim.simulation.traffic.advice import Advisor
from blocksim.station.steps import Step, Verb

BY_HAND: tuple[Verb, ...] = ("reverse", "restore", "set", "press", "block", "ring", "take", "insert")
"""The steps for which a way can be made."""
_MOST_STEPS_NAMED = 10


class OrderButton(NamedTuple):
    """A button that gives an order with its text. The page gets it as a list of these three."""

    words: str
    order: str
    text: str


class Notice(NamedTuple):
    """What stands at the top of the desk."""

    message: str = ""
    """It is not translated yet, since each page has its own language."""
    alarm: bool = False
    """Whether it tells of a refusal, a broken rule or an error."""
    offer: OrderButton | None = None


def steps_before(advisor: Advisor, state: State, step: Step) -> list[Step] | None:
    """Returns steps after which this one can be taken, in their order, or None if none are found."""
    found = advisor.make_way_for(state, step) if step.verb in BY_HAND else None
    return None if found is None else as_whole_strokes(advisor.machine, found)


def of_refusal(refusal: Refused, step: Step, before: list[Step] | None) -> Notice:
    """Returns a refusal, led by the steps that work, if there are any."""
    if not before:
        return Notice(refusal.message, alarm=True)
    named = [*map(str, before[:_MOST_STEPS_NAMED]), *("…" for _ in before[_MOST_STEPS_NAMED:][:1])]
    lead = ngettext("First: {steps}.", "First, in this order: {steps}.", len(before), steps=", ".join(named))
    offer = OrderButton(gettext("Show me the steps"), "steps", str(step))
    return Notice(joined("\n", [lead, refusal.message]), True, offer)


def of_typed(error: InputError) -> str:
    """Returns the first error in what was typed or clicked, which has no file or line to name."""
    return _sentence(error.diagnostics[0])


def of_file(error: InputError) -> str:
    """Returns the first error of a file with its place, and how many others there are."""
    first, *others = error.diagnostics
    place = ":".join(filter(None, [PurePath(first.at.file).name, str(first.at.line or "")]))
    words = joined(": ", filter(None, [place, _sentence(first)]))
    if others:
        words += " " + ngettext("There is {number:,} more error.", "There are {number:,} more errors.", len(others))
    return words


def of_sequence(error: InputError, name: str) -> str:
    """Returns why a sequence cannot be loaded. If it has several names that the station lacks, it is another's."""
    unknown = [own for own in error.diagnostics if own.kind == "unknown-name"]
    if len({own.message for own in unknown}) < 2:
        return of_file(error)
    return gettext(
        "{file} seems to be for another station, so it is not loaded (line {line}: {cause}).",
        file=name,
        line=unknown[0].at.line,
        cause=unknown[0].message,
    )


def _sentence(error: Diagnostic) -> str:
    words = joined(". ", filter(None, [error.message, error.suggestion]))
    return words if words.endswith("?") else words + "."
