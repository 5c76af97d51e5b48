"""Shows a proof on the terminal."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence

from blocksim.base.diagnostics import counted, listed
from blocksim.cli.assumptions import assumption_lines
from blocksim.cli.console import INDENT, say
from blocksim.cli.hazards import show_table
from blocksim.design.mend.cures import Cause
from blocksim.kernel.ledger import asks_anything
from blocksim.kernel.verdicts import Hazard, Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.views.report.hazards import left_open

TRACES_SHOWN = 2
CAUSES_SHOWN = 12
RULES_SHOWN = 8
STEPS_SHOWN = 40


def show_proof(machine: Machine, proof: Proof, every: bool = False, causes: Sequence[Cause] = ()) -> None:
    """Prints the table of hazards, the verdicts and a conclusion. The `causes` have all refuted rules among them.

    With `every`, nothing is grouped or cut short.
    """
    if machine.station.title:
        say(machine.station.title + "\n")
    show_table(machine, proof)
    titles = {rule.name: rule.name for rule in proof.rules}
    titles.update((rule.name, f"{rule.claim.kind}: {rule.name}") for rule in machine.rules if rule.claim)
    _show_verdicts(proof, "proved", titles, every)
    if every:
        _show_every_refutation(machine, proof, causes, titles)
    else:
        _show_first_refutations(machine, proof, causes, titles)
    _point_to_mend(causes)
    _show_verdicts(proof, "undecided", titles, every)
    if every:
        told = {name for cause in causes for name in cause.rules}
        for hazard in proof.hazards:
            if hazard.trace and hazard.rule not in told:
                _show_open_hazard(machine, hazard)
    _show_limits(proof)
    say()
    _show_assumptions(machine, proof, every)
    _conclude(machine, proof, every)


def _show_verdicts(proof: Proof, word: str, titles: dict[str, str], every: bool) -> None:
    """Prints the rules that have some verdict: a typed rule by its name, and derived ones by their group."""
    groups: dict[str, list[Verdict]] = defaultdict(list)
    for rule in proof.rules:
        if rule.verdict == word:
            is_typed = titles[rule.name] != rule.name
            groups[rule.name if every or is_typed else rule.group].append(rule)
    for group, rules in groups.items():
        say(titles[group] if group == rules[0].name else f"{group} ({counted(len(rules), 'rule')})", word)


def _show_every_refutation(machine: Machine, proof: Proof, causes: Sequence[Cause], titles: dict[str, str]) -> None:
    verdicts = {rule.name: rule for rule in proof.rules}
    for cause in causes:
        for name in cause.rules:
            say(titles[name], "refuted")
            _show_refutation(machine, verdicts[name], with_steps=bool(verdicts[name].trace))
        _show_cures(cause)


def _show_first_refutations(machine: Machine, proof: Proof, causes: Sequence[Cause], titles: dict[str, str]) -> None:
    """Prints one refutation for each cause, and then what else that cause breaks."""
    verdicts = {rule.name: rule for rule in proof.rules}
    traces_left = TRACES_SHOWN
    for cause in causes[:CAUSES_SHOWN]:
        first, *others = cause.rules
        with_steps = bool(verdicts[first].trace) and traces_left > 0
        if with_steps:
            traces_left -= 1
        say(titles[first], "refuted")
        _show_refutation(machine, verdicts[first], with_steps)
        for name in others[:RULES_SHOWN]:
            say(f"{titles[name]} (same cause)", "refuted")
        if len(others) > RULES_SHOWN:
            say(f"{len(others) - RULES_SHOWN:,} more with the same cause (--all lists them)", "refuted")
        _show_cures(cause)
    hidden = Counter(verdicts[name].group for cause in causes[CAUSES_SHOWN:] for name in cause.rules)
    for group, count in hidden.items():
        say(f"{count:,} more of: {group} (--all lists them)", "refuted")


def _show_cures(cause: Cause) -> None:
    lines = [line for cure in cause.cures for line in cure.lines()]
    if lines:
        say(lines[0], "cure", colour="proved")
    for line in lines[1:]:
        say(INDENT + line)


def _point_to_mend(causes: Sequence[Cause]) -> None:
    if not causes:
        return
    cures = [len(cause.cures) for cause in causes]
    if all(cures):
        changes = "this change" if sum(cures) == 1 else "these changes together"
        say(f'{INDENT}With {changes} every rule is proved. "blocksim mend" writes the mended station.')
    elif any(cures):
        say(f'{INDENT}With these changes only the other rules stay refuted. "blocksim mend" searches for a cure.')
    else:
        say(f'{INDENT}"blocksim mend" searches for a cure.')


def _show_open_hazard(machine: Machine, hazard: Hazard) -> None:
    say(f"{hazard.hazard}: {hazard.rule}", "open")
    own_machine = machine_for(machine, hazard.rule, hazard.steps)
    say(f"{INDENT}{hazard.reason}, after {counted(len(hazard.trace), 'step')}:")
    _show_steps(own_machine, hazard)


def _show_refutation(machine: Machine, rule: Verdict, with_steps: bool) -> None:
    line = INDENT + rule.reason
    if rule.trace:
        line += f", after {counted(len(rule.trace), 'step')}"
    elif rule.safety:
        line += ", even at rest"
    say(f"{line}:" if with_steps else line)
    if with_steps:
        _show_steps(machine_for(machine, rule.name, rule.steps), rule)
    if rule.disregards:
        say(f"{INDENT}this goes against the rule book: {listed(map(repr, rule.disregards))}")


def _show_steps(machine: Machine, refuted: Verdict | Hazard) -> None:
    """Prints the last steps of a refutation, each with what it brings about."""
    engine = Engine(machine, watch=False)
    entries = [engine.take(step) for step in refuted.steps][-STEPS_SHOWN:]
    if skipped := len(refuted.trace) - len(entries):
        say(f"{INDENT}     ({counted(skipped, 'step')} before these; --trace saves them all)")
    for number, event in enumerate(Narrator(machine).events(entries, engine.state), skipped + 1):
        say(f"{INDENT}{number:3}  {event.step}")
        for line in event.lines():
            say(f"{INDENT}       {line}")


def _show_limits(proof: Proof) -> None:
    """Prints the gaps that the table has not named, the track that no train reaches, and whatever gets stuck."""
    for gap in proof.gaps:
        if not any(gap in hazard.advice for hazard in proof.hazards):
            _say_wrapped(gap, "not shown")
    if proof.unreached:
        _say_wrapped(f"No train can come to {listed(proof.unreached, most=40)}.", "note")
    if proof.standstill and proof.standstill.trace is not None:
        _say_wrapped(f"{proof.standstill.message} The sequence: {'; '.join(proof.standstill.trace)}.", "warning")
        if proof.standstill.trains:
            _say_wrapped(proof.standstill.trains, "note")
    elif proof.standstill:
        _say_wrapped(f"{proof.standstill.message} {proof.standstill.trains}", "note")
    if proof.deadlock:
        _say_wrapped(f"{proof.deadlock.message} The sequence: {'; '.join(proof.deadlock.trace)}.", "warning")


def _say_wrapped(text: str, word: str) -> None:
    say(textwrap.fill(text, 100, initial_indent=INDENT, subsequent_indent=INDENT).lstrip(), word)


def _show_assumptions(machine: Machine, proof: Proof, every: bool) -> None:
    if machine.station.assumptions and not machine.assumptions:
        say("The station's assumptions were set aside.")
    if proof.assumptions:
        say("Every verdict assumes:" if proof.trusted else "Every verdict assumes that people keep to these rules:")
        say("\n".join(assumption_lines(machine, "  - ", every)))
        for title in proof.unneeded:
            say(f'No hazard needs the assumption "{title}".')


def _conclude(machine: Machine, proof: Proof, every: bool) -> None:
    say(_tally(proof) + _caveat(machine, proof))
    if rest := left_open(proof):
        only_optional = proof.verdict == "proved" and any(hazard.verdict == "refuted" for hazard in proof.hazards)
        if only_optional and not every:
            rest += " --all shows how, and --strict makes every hazard count."
        say(rest)
    say("A proof is about the model in this file. It is no safety approval.")


def _tally(proof: Proof) -> str:
    """Returns a sentence such as "9 rules: 8 proved, 1 undecided (the time limit was reached)."."""
    text = counted(len(proof.rules), "rule")
    words = Counter(rule.verdict for rule in proof.rules)
    if words:
        text += ": " + ", ".join(f"{words[w]:,} {w}" for w in ("proved", "refuted", "undecided") if words[w])
    limits = [rule.reason for rule in proof.rules if rule.verdict == "undecided"]
    return f"{text} ({limits[0]})." if limits else f"{text}."


def _caveat(machine: Machine, proof: Proof) -> str:
    if not asks_anything(machine):
        return " There is no safety rule to prove, so the station is undecided."
    if not proof.gaps:
        return ""
    decided = {rule.name for rule in proof.rules}
    lacking = (
        "were not asked for" if any(rule.name not in decided for rule in machine.rules) else "could not be derived"
    )
    return f" Some rules {lacking}, so this does not show that the station is safe."
