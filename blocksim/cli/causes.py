"""Shows the causes of a proof on the terminal, the worst first."""

from collections.abc import Sequence
from pathlib import PurePath

from blocksim.base.diagnostics import counted, listed
from blocksim.cli.console import INDENT, say, say_wrapped
from blocksim.design.mend.cures import Cause
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.search import budgets
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.station.steps import Step

NARRATED = 2
"""So many causes have each step told with what it brings about. The others have their steps in one paragraph."""
CAUSES_SHOWN = 12
RULES_SHOWN = 4
STEPS_SHOWN = 40


def show_first_found(machine: Machine, failure: Verdict, error: bool) -> None:
    """Prints a refutation while the proof goes on, and its steps too unless the rest will follow at once."""
    from blocksim.design.mend.diagnosis import first_cause

    cause = first_cause(machine, failure)
    say_wrapped(f"{cause.message} ({_place(machine, cause)}). The proof goes on.", "found", error)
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
            say_wrapped(finding, "import")
        if cause.advice:
            say_wrapped(cause.advice, "next")
        say()
    if hidden_faults:
        say(f"{counted(len(hidden_faults), 'more cause')} (--all lists them)\n", "refuted")
    if own := [cause for cause in counting if cause.kind == "fault"]:
        say(_next_step(own) + "\n")


def _show_mistake(machine: Machine, cause: Cause) -> None:
    say(cause.message, "mistake", colour="refuted")
    if cause.trace:
        say_wrapped("; ".join(cause.trace))
    say(_place(machine, cause), "where")


def _show_cause(
    machine: Machine, cause: Cause, rules: list[Verdict], titles: dict[str, str], every: bool, is_narrated: bool
) -> None:
    first, *others = rules
    say(titles[first.name], "refuted")
    _show_failure(machine, first, cause.message, cause.trace, is_narrated or every)
    say(_place(machine, cause), "where")
    _show_cures(cause)
    listed_rules = others if every else others[: RULES_SHOWN if cause.kind == "fault" else 0]
    for other in listed_rules:
        say(f"{titles[other.name]} (same cause)", "refuted")
        if every:
            _show_failure(machine, other, other.reason, other.trace, is_narrated=True)
    if len(others) > len(listed_rules):
        say(f"{len(others) - len(listed_rules):,} more with the same cause (--all lists them)", "refuted")


def show_open_causes(machine: Machine, causes: Sequence[Cause]) -> None:
    """Prints how each hazard that is not required can come about."""
    for cause in causes:
        if not cause.required:
            say(f"{cause.hazard}: {cause.rules[0]}", "open")
            say(f"{INDENT}{cause.message}, after {counted(len(cause.trace), 'step')}:")
            _narrate(machine_for(machine, cause.rules[0], cause.steps), cause.steps)
            say(_place(machine, cause), "where")


def _place(machine: Machine, cause: Cause) -> str:
    """Returns the line of a cause, with its file as seen from the folder of the station."""
    file, folder = PurePath(cause.file), PurePath(machine.station.files[0]).parent
    return f"{file.relative_to(folder) if file.is_relative_to(folder) else file}:{cause.line}"


def _show_failure(machine: Machine, rule: Verdict, message: str, trace: Sequence[str], is_narrated: bool) -> None:
    if not trace:
        say_wrapped(f"{message}, even at rest" if rule.safety else message)
    else:
        say_wrapped(f"{message}, after {counted(len(trace), 'step')}:")
        steps = list(map(Step.parse, trace))
        if is_narrated:
            _narrate(machine_for(machine, rule.name, steps), steps)
        else:
            say_wrapped("; ".join(trace))
    if rule.disregards:
        say(f"{INDENT}this goes against the rule book: {listed(map(repr, rule.disregards))}")


def _narrate(machine: Machine, steps: Sequence[Step]) -> None:
    """Prints the last steps of a refutation, each with what it brings about."""
    engine = Engine(machine, watch=False)
    entries = [engine.take(step) for step in steps][-STEPS_SHOWN:]
    if skipped := len(steps) - len(entries):
        say(f"{INDENT}     ({counted(skipped, 'step')} before these; --json has them all)")
    for number, event in enumerate(Narrator(machine).events(entries, engine.state), skipped + 1):
        say(f"{INDENT}{number:3}  {event.step}")
        for line in event.lines():
            say(f"{INDENT}       {line}")


def _show_cures(cause: Cause) -> None:
    lines = [line for cure in cause.cures or cause.suggested for line in cure.lines()]
    if lines:
        say(lines[0], "cure" if cause.cures else "try", colour="proved" if cause.cures else "undecided")
    for line in lines[1:]:
        say(INDENT + line)


def _next_step(causes: Sequence[Cause]) -> str:
    cures = [len(cause.cures) for cause in causes]
    if all(cures):
        changes = "this change" if sum(cures) == 1 else "these changes together"
        return f'With {changes} every rule is proved. "blocksim mend" writes the mended station.'
    if any(cures):
        return 'With these changes only the other rules stay refuted. "blocksim mend" searches for a cure.'
    if any(cause.suggested for cause in causes):
        return 'A lock to try stops its sequence, but is not proved. "blocksim mend" searches for a cure and proves it.'
    return '"blocksim mend" searches for a cure.'
