"""The kinds of parts in words, and the states that stand under instruments."""

from collections.abc import Iterator

from blocksim.base.languages import translated
from blocksim.base.messages import gettext, known, pgettext
from blocksim.station.apparatus import Key, Lever, Part
from blocksim.station.gear import Token
from blocksim.station.relays import Relay
from blocksim.station.state_words import state_word
from blocksim.station.track import Points

_OWN = (
    pgettext("kind of lever", "signal"),
    pgettext("kind of lever", "shunt"),
    pgettext("kind of lever", "distant"),
    pgettext("kind of lever", "points"),
    pgettext("kind of lever", "lock"),
    pgettext("kind of lever", "gate"),
    pgettext("kind of lever", "release"),
    pgettext("kind of lever", "route"),
    pgettext("kind of lever", "spare"),
    pgettext("paint", "red"),
    pgettext("paint", "yellow"),
    pgettext("paint", "black"),
    pgettext("paint", "blue"),
    pgettext("paint", "brown"),
    pgettext("paint", "green"),
    pgettext("paint", "white"),
    pgettext("paint", "grey"),
    pgettext("paint", "orange"),
    pgettext("kind of part", "points"),
    pgettext("kind of part", "slip"),
    pgettext("kind of part", "derailer"),
    pgettext("kind of part", "token"),
    pgettext("kind of part", "staff"),
    pgettext("kind of part", "key"),
)
"""These stand here so that the catalogues have them."""

_STATES_SHOWN: tuple[tuple[str, Part | None, str], ...] = (
    ("lever", None, "normal reversed left right"),
    ("field", None, "free blocked"),
    ("teller", None, "normal moving clear stop caution set unset locked released running idle closed open"),
    ("teller", None, "ringing silent dark flashing steady"),
    ("key", Key(""), "up down"),
    ("relay", Relay(""), "up down"),
)
"""For a class of instruments in the style sheet: a part of that kind if the words depend on it, and the states."""


def kind_of(part: Lever | Points | Token) -> str:
    """Returns what kind of lever, points or token a part is. A lever may be of none."""
    return known("kind of lever" if isinstance(part, Lever) else "kind of part", part.kind)


def named(noun: str, name: str) -> str:
    """Returns a name after the word for its kind."""
    return gettext("{noun} {name}", noun=noun, name=name)


def paint_of(lever: Lever) -> str:
    """Returns the colour of a painted lever, with its kind."""
    # Translators: this stands under a lever, as in "red signal". The kind may be empty.
    return gettext("{colour} {kind}", colour=known("paint", lever.painted), kind=kind_of(lever))


def states_to_replace() -> Iterator[tuple[str, str, str]]:
    """Yields the class of an instrument, a state, and the word for it wherever the current language has its own.

    The style sheet writes an instrument's state under it, since scripts change only its attribute `data-s`.
    """
    for kind, part, states in _STATES_SHOWN:
        for state in states.split():
            if (word := translated(state_word(state, part))) != state:
                yield kind, state, word
