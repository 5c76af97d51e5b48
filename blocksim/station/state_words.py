"""The words for the states of parts, as messages show them."""

from blocksim.base.messages import known, pgettext

_OWN = (
    pgettext("state", "normal"),
    pgettext("state", "reversed"),
    pgettext("state", "left"),
    pgettext("state", "right"),
    pgettext("state", "moving"),
    pgettext("state", "occupied"),
    pgettext("state", "empty"),
    pgettext("state", "free"),
    pgettext("state", "blocked"),
    pgettext("state", "up"),
    pgettext("state", "down"),
    pgettext("state", "moved"),
    pgettext("state", "home"),
    pgettext("state", "clear"),
    pgettext("state", "stop"),
    pgettext("state", "caution"),
    pgettext("state", "set"),
    pgettext("state", "unset"),
    pgettext("state", "locked"),
    pgettext("state", "released"),
)
"""These stand here so that the catalogues have them."""


def state_word(state: str) -> str:
    """Returns a state as a message. One that the user has named, such as an aspect, is the same in every language."""
    return known("state", state)
