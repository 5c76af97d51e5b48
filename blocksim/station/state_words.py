"""The words for the states of parts, as messages show them."""

from blocksim.base.messages import gettext, known, pgettext
from blocksim.station.apparatus import Key, Lever, Part
from blocksim.station.gear import Token
from blocksim.station.relays import Needle, Relay
from blocksim.station.track import FORESEEN, PASSED, SIDES, Signal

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
    pgettext("state", "ringing"),
    pgettext("state", "silent"),
    pgettext("state", "dark"),
    pgettext("state", "flashing"),
    pgettext("state", "steady"),
    pgettext("state", "lit"),
    pgettext("state", "pressed"),
    pgettext("state", "idle"),
    pgettext("state", "running"),
    pgettext("state", "closed"),
    pgettext("state", "open"),
    pgettext("state", "carried"),
    pgettext("state", "passed"),
    pgettext("state", "rod up"),
    pgettext("state", "rod down"),
    pgettext("state", "approached"),
    pgettext("state", "obstructed"),
    pgettext("state", "opposed"),
    pgettext("state", "awaiting"),
    pgettext("state", "forward"),
    pgettext("state", "backward"),
)
"""These stand here so that the catalogues have them."""

_OF_KIND: dict[tuple[type[Part], str], str] = {
    (Relay, "up"): pgettext("state of a relay", "up"),
    (Relay, "down"): pgettext("state of a relay", "down"),
    (Key, "up"): pgettext("state of a key", "up"),
    (Key, "down"): pgettext("state of a key", "down"),
    (Needle, "clear"): pgettext("state of a needle", "clear"),
    (Needle, "train"): pgettext("state of a needle", "train"),
    (Token, "home"): pgettext("state of a token", "home"),
}
"""The states that mean something of their own for one kind of part."""


def state_word(state: str, part: Part | None = None) -> str:
    """Returns a state as a message. One that the user has named, such as an aspect, is the same in every language.

    Give the part where it may be a relay, key, needle or token, since other languages have their own words for those.
    """
    if isinstance(part, Lever) and state not in ("normal", "reversed", *SIDES):
        return state
    return (part and _OF_KIND.get((type(part), state))) or known("state", state)


def with_noun(part: Part) -> str:
    """Returns the name of a part after the word for its kind, as in "field A.m" or "staff S"."""
    match part:
        case Token(kind="staff"):
            return gettext("staff {name}", name=part.name)
        case Token(kind="key"):
            return pgettext("key that is carried", "key {name}", name=part.name)
    return gettext("{noun} {name}", noun=part.noun, name=part.name)


def part_in_state(name: str, state: str) -> str:
    """Returns an item for a list of how parts stand, as in "W1 reversed". The state is a `state_word`."""
    return gettext("{part} {state}", part=name, state=state)


def is_in(part: Part, state: str) -> str:
    """Returns the clause that a part is in a state."""
    if _is_aspect(part, state):
        return gettext("{signal} is {aspect}", signal=part.name, aspect=state_word(state))
    return gettext("{part} is {state}", part=part.name, state=state_word(state, part))


def is_not_in(part: Part, state: str) -> str:
    """Returns the clause that a part is not in a state."""
    if _is_aspect(part, state):
        return gettext("{signal} is not {aspect}", signal=part.name, aspect=state_word(state))
    return gettext("{part} is not {state}", part=part.name, state=state_word(state, part))


def _is_aspect(part: Part, state: str) -> bool:
    return isinstance(part, Signal) and state not in ("normal", "reversed", PASSED, *FORESEEN)
