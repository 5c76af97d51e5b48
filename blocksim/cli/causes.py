"""Shows the causes of a proof on the terminal, the worst first."""

from collections.abc import Sequence
from pathlib import PurePath

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, ngettext, pgettext
from blocksim.cli.console import INDENT, say, say_wrapped
from blocksim.design.mend.cures import Cause
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.station.steps import Step
from blocksim.views.report.verdict_words import after_steps

NARRATED = 2
"""So many causes have each step told with what it brings about. The others have their steps in one paragraph."""
CAUSES_SHOWN = 12
RULES_SHOWN = 4
STEPS_SHOWN = 40
# Translators: a word of the "margin" stands before a line on the terminal. With over 9 letters it does not line up.
_REFUTED = pgettext("margin", "refuted")
_WHERE = pgettext("margin", "where")


def show_first_found(machine: Machine, failure: Verdict, error: bool) -> None:
    """Prints a refutation while the proof goes on, and its steps too unless the rest will follow at once."""
    from blocksim.design.mend.diagnosis import first_cause

    cause = first_cause(machine, failure)
    news = gettext("{failure} ({place}). The proof goes on.", failure=cause.message, place=_place(machine, cause))
    say_wrapped(news, pgettext("margin", "found"), error)
    if cause.trace and len(machine.variables) > budgets.MODEST_MACHINE:
        say_wrapped("; ".join(cause.trace), error=error)
    say(error=error)


def show_causes(machine: Machine, proof: Proof, causes: Sequence[Cause], titles: dict[str, str], every: bool) -> None:
    """Prints each cause that counts, with what follows from it. With `every`, each refuted rule has its own steps."""
    verdicts = {rule.name: rule for rule in proof.rules}
    counting = [cause for cause in causes if cause.required and verdicts.keys() >= set(cause.rules)]
    faults = [cause for cause in counting if cause.kind in ("mistake", "fault")]
    hidden_faults = [] if every else faults[CAUSES_SHOWN:]
    for number, cause in enumerate(cause for cause in counting if cause not in hidden_faults):
        if cause.kind == "mistake":
            _show_mistake(machine, cause)
        else:
            _show_cause(machine, cause, [verdicts[name] for name in cause.rules], titles, every, number < NARRATED)
        for finding in cause.findings:
            say_wrapped(finding, pgettext("margin", "import"))
        if cause.advice:
            say_wrapped(cause.advice, pgettext("margin", "next"))
        say()
    if hidden_faults:
        number = len(hidden_faults)
        more = ngettext("{number:,} more cause (--all lists them)", "{number:,} more causes (--all lists them)", number)
        say(more + "\n", _REFUTED)
    if own := [cause for cause in counting if cause.kind == "fault"]:
        say(_next_step(own) + "\n")


def _show_mistake(machine: Machine, cause: Cause) -> None:
    say(cause.message, pgettext("margin", "mistake"), colour="refuted")
    if cause.trace:
        say_wrapped("; ".join(cause.trace))
    say(_place(machine, cause), _WHERE)


def _show_cause(
    machine: Machine, cause: Cause, rules: list[Verdict], titles: dict[str, str], every: bool, is_narrated: bool
) -> None:
    first, *others = rules
    say(titles[first.name], _REFUTED)
    _show_failure(machine, first, cause.message, cause.trace, is_narrated or every)
    say(_place(machine, cause), _WHERE)
    _show_cures(cause)
    listed_rules = others if every else others[: RULES_SHOWN if cause.kind == "fault" else 0]
    for other in listed_rules:
        say(gettext("{rule} (same cause)", rule=titles[other.name]), _REFUTED)
        if every:
            _show_failure(machine, other, other.reason, other.trace, is_narrated=True)
    if unlisted := len(others) - len(listed_rules):
        say(gettext("{number:,} more with the same cause (--all lists them)", number=unlisted), _REFUTED)


def show_open_causes(machine: Machine, causes: Sequence[Cause]) -> None:
    """Prints how each hazard that is not required can come about."""
    for cause in causes:
        if not cause.required:
            say(cause.hazard + ": " + cause.rules[0], pgettext("margin", "open"))
            say(INDENT + after_steps(cause.message, len(cause.trace)) + ":")
            _narrate(machine_for(machine, cause.rules[0], cause.steps), cause.steps)
            say(_place(machine, cause), _WHERE)


def _place(machine: Machine, cause: Cause) -> str:
    """Returns the line of a cause, with its file as seen from the folder of the station."""
    file, folder = PurePath(cause.file), PurePath(machine.station.files[0]).parent
    return f"{file.relative_to(folder) if file.is_relative_to(folder) else file}:{cause.line}"


def _show_failure(machine: Machine, rule: Verdict, message: str, trace: Sequence[str], is_narrated: bool) -> None:
    if not trace:
        say_wrapped(gettext("{failure}, even at rest", failure=message) if rule.safety else message)
    else:
        say_wrapped(after_steps(message, len(trace)) + ":")
        steps = list(map(Step.parse, trace))
        if is_narrated:
            _narrate(machine_for(machine, rule.name, steps), steps)
        else:
            say_wrapped("; ".join(trace))
    if rule.disregards:
        say(INDENT + gettext("this goes against the rule book: {titles}", titles=listed(map(_quoted, rule.disregards))))


def _quoted(title: str) -> str:
    return gettext('"{title}"', title=title) if "'" in title else gettext("'{title}'", title=title)


def _narrate(machine: Machine, steps: Sequence[Step]) -> None:
    """Prints the last steps of a refutation, each with what it brings about."""
    engine = Engine(machine, watch=False)
    entries = [engine.take(step) for step in steps][-STEPS_SHOWN:]
    if skipped := len(steps) - len(entries):
        remark = ngettext(
            "({number:,} step before these; --json has them all)",
            "({number:,} steps before these; --json has them all)",
            skipped,
        )
        say(f"{INDENT}     " + remark)
    for number, event in enumerate(Narrator(machine).events(entries, engine.state), skipped + 1):
        say(f"{INDENT}{number:3}  " + event.step)
        for line in event.lines():
            say(f"{INDENT}       " + line)


def _show_cures(cause: Cause) -> None:
    lines = [line for cure in cause.cures or cause.suggested for line in cure.lines()]
    if lines and cause.cures:
        say(lines[0], pgettext("margin", "cure"), colour="proved")
    elif lines:
        say(lines[0], pgettext("margin", "try"), colour="undecided")
    for line in lines[1:]:
        say(INDENT + line)


def _next_step(causes: Sequence[Cause]) -> str:
    cures = [len(cause.cures) for cause in causes]
    if all(cures):
        return ngettext(
            'With this change every rule is proved. "blocksim mend" writes the mended station.',
            'With these changes together every rule is proved. "blocksim mend" writes the mended station.',
            sum(cures),
        )
    if any(cures):
        return gettext('With these changes only the other rules stay refuted. "blocksim mend" searches for a cure.')
    if any(cause.suggested for cause in causes):
        return gettext(
            'A lock to try stops its sequence, but is not proved. "blocksim mend" searches for a cure and proves it.'
        )
    return gettext('"blocksim mend" searches for a cure.')
