"""Verdicts in words, for the terminal and the report alike."""

from blocksim.base.messages import known, ngettext, pgettext

_OWN = (
    pgettext("verdict", "proved"),
    pgettext("verdict", "refuted"),
    pgettext("verdict", "undecided"),
    pgettext("verdict", "not shown"),
    pgettext("verdict", "absent"),
    pgettext("verdict", "open"),
    pgettext("verdict", "unsafe"),
    pgettext("verdict", "blocking"),
    pgettext("verdict", "hidden"),
    pgettext("verdict", "error"),
    pgettext("verdict", "warning"),
    pgettext("claim", "never"),
    pgettext("claim", "always"),
    pgettext("claim", "possible"),
)
"""These stand here so that the catalogues have them."""


def verdict_word(word: str) -> str:
    """Returns as a message the verdict on a rule or a hazard, the effect of a fault, or the severity of a finding."""
    return known("verdict", word)


def claim_word(kind: str) -> str:
    """Returns as a message the keyword of a rule that the designer has typed."""
    return known("claim", kind)


def counted_rules(number: int) -> str:
    """Returns a number of rules, to stand by itself."""
    return ngettext("{number:,} rule", "{number:,} rules", number)


def after_steps(failure: str, number: int) -> str:
    """Returns a clause on what goes wrong, with the length of the sequence that brings it about."""
    return ngettext("{failure}, after {number:,} step", "{failure}, after {number:,} steps", number, failure=failure)
