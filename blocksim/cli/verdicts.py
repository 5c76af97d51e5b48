"""A proof on the terminal, and as a sequence file."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence

from blocksim.base.diagnostics import counted, listed
from blocksim.cli.assumptions import assumption_lines
from blocksim.cli.console import say
from blocksim.cli.hazards import show_table
from blocksim.design.mend.cures import Cause
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.simulation.engine.events import Narrator
from blocksim.simulation.engine.fault_injection import machine_for
from blocksim.simulation.engine.simulation import Engine
from blocksim.views.report.hazards import left_open

TRACES_SHOWN = 2
CAUSES_SHOWN = 12
RULES_SHOWN = 8
STEPS_SHOWN = 40
_INDENT = " " * 10


def show_proof(machine: Machine, proof: Proof, every: bool = False, causes: Sequence[Cause] = ()) -> None:
    """`causes` have all refuted rules among them."""
    if machine.station.title:
        say(machine.station.title + "\n")
    show_table(machine, proof)
    kinds = {rule.name: rule.claim.kind for rule in machine.rules if rule.claim}
    titles = {
        rule.name: f"{kinds[rule.name]}: {rule.name}" if rule.name in kinds else rule.name for rule in proof.rules
    }
    _show_verdicts(proof, "proved", titles, every)
    told = _show_causes(machine, proof, causes, titles, every)
    _show_verdicts(proof, "undecided", titles, every)
    for hazard in proof.hazards if every else ():
        if hazard.trace and hazard.rule not in told:
            say(f"{hazard.hazard}: {hazard.rule}", "open")
            verdict = Verdict(hazard.rule, "refuted", True, "", hazard.trace, hazard.reason)
            _show_refutation(machine_for(machine, hazard.rule, hazard.trace), verdict, True)
    for gap in proof.gaps:
        if not any(gap in hazard.advice for hazard in proof.hazards):
            _wrapped(gap, "not shown")
    if proof.unreached:
        _wrapped(f"No train can come to {listed(proof.unreached, most=40)}.", "note")
    if proof.standstill:
        trace = proof.standstill.trace
        sequence = "" if trace is None else f" The sequence: {'; '.join(trace)}."
        _wrapped(proof.standstill.message + sequence, "note" if trace is None else "warning")
    say()
    _conclude(machine, proof, every)


def _show_verdicts(proof: Proof, word: str, titles: dict[str, str], every: bool) -> None:
    groups: dict[str, list[Verdict]] = defaultdict(list)
    for rule in (rule for rule in proof.rules if rule.verdict == word):
        groups[rule.name if every or titles[rule.name] != rule.name else rule.group].append(rule)
    for group, rules in groups.items():
        say(titles[group] if group == rules[0].name else f"{group} ({counted(len(rules), 'rule')})", word)


def _show_causes(
    machine: Machine, proof: Proof, causes: Sequence[Cause], titles: dict[str, str], every: bool
) -> set[str]:
    """One story for each cause, and then what else it breaks. Returns the rules whose story was told."""
    verdicts, told = {rule.name: rule for rule in proof.rules}, set[str]()
    for cause in causes if every else causes[:CAUSES_SHOWN]:
        first, *others = cause.rules
        for name in cause.rules if every else [first]:
            whole = bool(verdicts[name].trace) and (every or len(told) < TRACES_SHOWN)
            told.update([name] * whole)
            say(titles[name], "refuted")
            _show_refutation(machine, verdicts[name], whole)
        for name in () if every else others[:RULES_SHOWN]:
            say(f"{titles[name]} (same cause)", "refuted")
        if others[RULES_SHOWN:] and not every:
            say(f"{len(others) - RULES_SHOWN:,} more with the same cause (--all lists them)", "refuted")
        for number, line in enumerate(line for cure in cause.cures for line in cure.lines()):
            say(line, "cure", colour="proved") if number == 0 else say(_INDENT + line)
    hidden = Counter(verdicts[name].group for cause in causes[CAUSES_SHOWN:] for name in cause.rules if not every)
    for group, count in hidden.items():
        say(f"{count:,} more of: {group} (--all lists them)", "refuted")
    _point_to_mend(causes)
    return told


def _point_to_mend(causes: Sequence[Cause]) -> None:
    cured = sum(bool(cause.cures) for cause in causes)
    if cured == len(causes) > 0:
        changes = "this change" if sum(len(cause.cures) for cause in causes) == 1 else "these changes together"
        say(f'{_INDENT}With {changes} every rule is proved. "blocksim mend" writes the mended station.')
    elif causes:
        rest = "With these changes only the other rules stay refuted. " * bool(cured)
        say(f'{_INDENT}{rest}"blocksim mend" searches for a cure.')


def _wrapped(text: str, word: str) -> None:
    say(textwrap.fill(text, 100, initial_indent=_INDENT, subsequent_indent=_INDENT).lstrip(), word)


def _show_refutation(machine: Machine, rule: Verdict, whole: bool) -> None:
    after = f", after {counted(len(rule.trace), 'step')}" if rule.trace else ", even at rest" * rule.safety
    say(f"{_INDENT}{rule.reason}{after}{':' * whole}")
    if whole:
        engine = Engine(machine, watch=False)
        entries = [engine.take(step) for step in rule.trace][-STEPS_SHOWN:]
        if skipped := len(rule.trace) - len(entries):
            say(f"{_INDENT}     ({counted(skipped, 'step')} before these; --trace saves them all)")
        for number, event in enumerate(Narrator(machine).events(entries, engine.state), skipped + 1):
            say("\n".join([f"{_INDENT}{number:3}  {event.step}", *(f"{_INDENT}       {n}" for n in event.lines())]))
    if rule.disregards:
        say(f"{_INDENT}this goes against the rule book: {listed(map(repr, rule.disregards))}")


def _conclude(machine: Machine, proof: Proof, every: bool) -> None:
    if proof.assumptions:
        say("Every verdict assumes that people keep to these rules:")
        say("\n".join(assumption_lines(machine, "  - ", every)))
        for title in proof.unneeded:
            say(f'No hazard needs the assumption "{title}".')
    elif machine.station.assumptions:
        say("The station's assumptions were set aside.")
    words = Counter(rule.verdict for rule in proof.rules)
    tally = ", ".join(f"{words[word]:,} {word}" for word in ("proved", "refuted", "undecided") if words[word])
    limit = next((f" ({rule.reason})" for rule in proof.rules if rule.verdict == "undecided"), "")
    lacking = "were not asked for" if len(proof.rules) < len(machine.rules) else "could not be derived"
    gaps = f" Some rules {lacking}, so this does not show that the station is safe." * bool(proof.gaps)
    say(f"{counted(len(proof.rules), 'rule')}{': ' * bool(tally)}{tally}{limit}.{gaps}")
    if rest := left_open(proof):
        optional = proof.verdict == "proved" and any(hazard.verdict == "refuted" for hazard in proof.hazards)
        say(rest + " --all shows how, and --strict makes every hazard count." * (optional and not every))
    say("A proof is about the model in this file. It is no safety approval.")
