"""Shows a proof on the terminal."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from blocksim.base.diagnostics import listed
from blocksim.base.messages import gettext, joined, pgettext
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
from blocksim.views.report.verdict_words import claim_word, counted_rules, verdict_word

DOUBTS_SHOWN = 8
_NOTE = pgettext("margin", "note")
_WARNING = pgettext("margin", "warning")
_IMPORT = pgettext("margin", "import")


def show_title(machine: Machine) -> None:
    if machine.station.title:
        say(machine.station.title + "\n")


def show_proof(machine: Machine, proof: Proof, causes: Sequence[Cause], every: bool = False) -> None:
    """Prints the causes, the table of hazards, the other verdicts and a conclusion.

    The `causes` have all refuted rules among them. With `every`, nothing is grouped or cut short.
    """
    titles = {rule.name: rule.name for rule in proof.rules}
    titles.update((rule.name, claim_word(rule.claim.kind) + ": " + rule.name) for rule in machine.rules if rule.claim)
    show_causes(machine, proof, causes, titles, every)
    show_table(machine, proof)
    _show_verdicts(proof, pgettext("margin", "proved"), titles, every)
    _show_verdicts(proof, pgettext("margin", "undecided"), titles, every)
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
        say(titles[group] if group == rules[0].name else group + " (" + counted_rules(len(rules)) + ")", word)


def _show_limits(proof: Proof) -> None:
    """Prints the gaps that the table has not named, the track that no train reaches, and whatever gets stuck."""
    for gap in proof.gaps:
        if not any(gap in hazard.advice for hazard in proof.hazards):
            say_wrapped(gap, pgettext("margin", "not shown"))
    if proof.unreached:
        say_wrapped(gettext("No train can come to {sections}.", sections=listed(proof.unreached, most=40)), _NOTE)
    if proof.standstill and proof.standstill.trace is not None:
        say_wrapped(_with_sequence(proof.standstill.message, proof.standstill.trace), _WARNING)
        if proof.standstill.trains:
            say_wrapped(proof.standstill.trains, _NOTE)
    elif proof.standstill:
        say_wrapped(proof.standstill.message + " " + proof.standstill.trains, _NOTE)
    if proof.deadlock:
        say_wrapped(_with_sequence(proof.deadlock.message, proof.deadlock.trace), _WARNING)


def _with_sequence(sentence: str, trace: Sequence[str]) -> str:
    return sentence + " " + gettext("The sequence: {steps}.", steps="; ".join(trace))


def _show_doubts(machine: Machine) -> None:
    """Prints what an importer has left out or guessed, since every verdict is about the station as it was read."""
    doubts = doubts_of(machine.station)
    for finding in doubts[:DOUBTS_SHOWN]:
        say_wrapped(finding.message, _IMPORT)
    if len(doubts) > DOUBTS_SHOWN:
        say(gettext('{number:,} more; "blocksim check" lists them', number=len(doubts) - DOUBTS_SHOWN), _IMPORT)


def _show_assumptions(machine: Machine, proof: Proof, every: bool) -> None:
    if machine.station.assumptions and not machine.assumptions:
        say(gettext("The station's assumptions were set aside."))
    if proof.assumptions:
        if proof.trusted:
            say(gettext("Every verdict assumes:"))
        else:
            say(gettext("Every verdict assumes that people keep to these rules:"))
        say(joined("\n", assumption_lines(machine, "  - ", every)))
        for title in proof.unneeded:
            say(gettext('No hazard needs the assumption "{title}".', title=title))


def _conclude(machine: Machine, proof: Proof, every: bool) -> None:
    say(joined(" ", filter(None, [_tally(proof), _caveat(machine, proof)])))
    if rest := left_open(proof):
        only_optional = proof.verdict == "proved" and any(hazard.verdict == "refuted" for hazard in proof.hazards)
        if only_optional and not every:
            rest += " " + gettext("--all shows how, and --strict makes every hazard count.")
        say(rest)
    say(gettext("A proof is about the model in this file. It is no safety approval."))


def _tally(proof: Proof) -> str:
    """Returns a sentence such as "9 rules: 8 proved, 1 undecided (the time limit was reached)."."""
    text = counted_rules(len(proof.rules))
    words: Counter[str] = Counter(rule.verdict for rule in proof.rules)
    if words:
        found = [word for word in ("proved", "refuted", "undecided") if words[word]]
        shares = (gettext("{number:,} {verdict}", number=words[word], verdict=verdict_word(word)) for word in found)
        text += ": " + joined(", ", shares)
    limits = [rule.reason for rule in proof.rules if rule.verdict == "undecided"]
    return text + " (" + limits[0] + ")." if limits else text + "."


def _caveat(machine: Machine, proof: Proof) -> str:
    if not asks_anything(machine):
        return gettext("There is no safety rule to prove, so the station is undecided.")
    if not proof.gaps:
        return ""
    decided = {rule.name for rule in proof.rules}
    if any(rule.name not in decided for rule in machine.rules):
        return gettext("Some rules were not asked for, so this does not show that the station is safe.")
    return gettext("Some rules could not be derived, so this does not show that the station is safe.")
