"""Shows a proof on the terminal."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from blocksim.base.diagnostics import counted, listed
from blocksim.cli.assumptions import assumption_lines
from blocksim.cli.causes import show_causes, show_open_causes
from blocksim.cli.console import say, say_wrapped
from blocksim.cli.hazards import show_table
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.telling import doubts_of
from blocksim.kernel.ledger import asks_anything
from blocksim.kernel.verdicts import Proof, Verdict
from blocksim.machine.core import Machine
from blocksim.views.report.hazards import left_open

DOUBTS_SHOWN = 8


def show_title(machine: Machine) -> None:
    if machine.station.title:
        say(machine.station.title + "\n")


def show_proof(machine: Machine, proof: Proof, causes: Sequence[Cause], every: bool = False) -> None:
    """Prints the causes, the table of hazards, the other verdicts and a conclusion.

    The `causes` have all refuted rules among them. With `every`, nothing is grouped or cut short.
    """
    titles = {rule.name: rule.name for rule in proof.rules}
    titles.update((rule.name, f"{rule.claim.kind}: {rule.name}") for rule in machine.rules if rule.claim)
    show_causes(machine, proof, causes, titles, every)
    show_table(machine, proof)
    _show_verdicts(proof, "proved", titles, every)
    _show_verdicts(proof, "undecided", titles, every)
    if every:
        show_open_causes(machine, causes)
    _show_limits(proof)
    _show_doubts(machine)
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


def _show_limits(proof: Proof) -> None:
    """Prints the gaps that the table has not named, the track that no train reaches, and whatever gets stuck."""
    for gap in proof.gaps:
        if not any(gap in hazard.advice for hazard in proof.hazards):
            say_wrapped(gap, "not shown")
    if proof.unreached:
        say_wrapped(f"No train can come to {listed(proof.unreached, most=40)}.", "note")
    if proof.standstill and proof.standstill.trace is not None:
        say_wrapped(f"{proof.standstill.message} The sequence: {'; '.join(proof.standstill.trace)}.", "warning")
        if proof.standstill.trains:
            say_wrapped(proof.standstill.trains, "note")
    elif proof.standstill:
        say_wrapped(f"{proof.standstill.message} {proof.standstill.trains}", "note")
    if proof.deadlock:
        say_wrapped(f"{proof.deadlock.message} The sequence: {'; '.join(proof.deadlock.trace)}.", "warning")


def _show_doubts(machine: Machine) -> None:
    """Prints what an importer has left out or guessed, since every verdict is about the station as it was read."""
    doubts = doubts_of(machine.station)
    for finding in doubts[:DOUBTS_SHOWN]:
        say_wrapped(finding.message, "import")
    if len(doubts) > DOUBTS_SHOWN:
        say(f'{len(doubts) - DOUBTS_SHOWN:,} more; "blocksim check" lists them', "import")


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
