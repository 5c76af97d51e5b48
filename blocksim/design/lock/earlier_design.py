"""Knows a text that has been designed before, so that a second run adds only what the first design lacks."""

from typing import NamedTuple

_FIRST_WORDS = {
    "plant": "\n# The locking of a route-setting plant.",
    "frame": "\n# The locking of a lever frame.",
    "mechanical": "\n# The locking of a mechanical frame.",
    "boda": "\n# Station block after Boda's Abb. 93. The office turns",
}
"""How the comment begins that stands first in a design. Every release has written these words."""
WITH_CABINS = "Station block and line block with the standard instruments."
"""How that comment begins in Boda's manner, if the plan has named its posts."""


class EarlierDesign(NamedTuple):
    """The manner in which a text was designed, and the plan that stands above that design."""

    manner: str
    plan: str


def earlier_design(text: str) -> EarlierDesign | None:
    """Returns the first design in a text, if it has one."""
    first_words = [*_FIRST_WORDS.items(), ("boda", f"\n# {WITH_CABINS}")]
    starts = {text.index(words): manner for manner, words in first_words if words in text}
    if not starts:
        return None
    return EarlierDesign(starts[min(starts)], text[: min(starts)])


def has_whole_routes(text: str) -> bool:
    """Returns whether a text has the design of a plant without sectional release."""
    return f"{_FIRST_WORDS['plant']} Its routes are released as a whole." in text


def has_cabins(text: str) -> bool:
    """Returns whether a text has a design whose instruments stand in the posts of the plan."""
    return f"\n# {WITH_CABINS}" in text
