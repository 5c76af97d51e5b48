"""Conditions in words, for drawings and the tables beside them."""

from collections.abc import Callable, Iterable

from blocksim.base.messages import gettext, joined, pgettext
from blocksim.station.conditions import And, Condition, Is, Not, Or
from blocksim.station.design import Station
from blocksim.station.state_words import part_in_state, state_word


def in_words(station: Station, condition: Condition, name: Callable[[str], str] = str) -> str:
    """Returns a condition as a message, which in English is what `spell` gives. `name` may shorten names of parts."""

    def state(atom: Is) -> str:
        return state_word(atom.state, station.named.get(atom.part))

    def operand(term: Condition) -> str:
        is_bare = isinstance(term, Is | Not) or (isinstance(term, And) and isinstance(condition, Or))
        words = in_words(station, term, name)
        return words if is_bare else "(" + words + ")"

    match condition:
        case Is():
            return part_in_state(name(condition.part), state(condition))
        case Not(Is() as atom):
            return gettext("not {part} {state}", part=name(atom.part), state=state(atom))
        case Not(term):
            return gettext("not {condition}", condition=operand(term))
        case And(terms):
            return joined(pgettext("between conditions", " and "), map(operand, terms))
        case Or(terms):
            return alternatives(map(operand, terms))


def alternatives(texts: Iterable[str]) -> str:
    """Returns names or conditions with "or" between each two."""
    return joined(pgettext("between conditions", " or "), texts)
