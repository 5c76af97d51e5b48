"""Conditions over the states of parts, as rules, locks and contacts use them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Is:
    """An atom: the condition that a part is in a state, as in `W1 reversed`."""

    part: str
    state: str


@dataclass(frozen=True, slots=True)
class Not:
    """The condition that its term does not hold."""

    term: "Condition"


@dataclass(frozen=True, slots=True)
class And:
    """The condition that all its terms hold."""

    terms: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Or:
    """The condition that at least one of its terms holds."""

    terms: tuple["Condition", ...]


Condition = Is | Not | And | Or


def all_of(terms: Iterable[Condition]) -> Condition:
    """Returns the condition that all the terms hold."""
    return _joined(And, terms)


def any_of(terms: Iterable[Condition]) -> Condition:
    """Returns the condition that at least one of the terms holds."""
    return _joined(Or, terms)


def _joined(kind: type[And] | type[Or], terms: Iterable[Condition]) -> Condition:
    """Returns the terms joined as the language would read them back: flat, each once, and a single one bare."""
    flat: list[Condition] = []
    for term in terms:
        if isinstance(term, kind):
            flat += term.terms
        else:
            flat.append(term)
    distinct = tuple(dict.fromkeys(flat))
    return distinct[0] if len(distinct) == 1 else kind(distinct)


def atoms(condition: Condition) -> Iterator[Is]:
    """Yields the atoms of a condition, from left to right."""
    match condition:
        case Is():
            yield condition
        case Not(term):
            yield from atoms(term)
        case And(terms) | Or(terms):
            for term in terms:
                yield from atoms(term)


def signed_atoms(condition: Condition, sign: bool = True) -> Iterator[tuple[Is, bool]]:
    """Yields each atom of a condition, with whether it stands under an even number of `not`s."""
    match condition:
        case Is():
            yield condition, sign
        case Not(term):
            yield from signed_atoms(term, not sign)
        case And(terms) | Or(terms):
            for term in terms:
                yield from signed_atoms(term, sign)


def conjuncts(condition: Condition) -> list[Condition]:
    """Returns the things that all hold when the condition does."""
    match condition:
        case And(terms):
            return [part for term in terms for part in conjuncts(term)]
        case Not(Or(terms)):
            return [part for term in terms for part in conjuncts(Not(term))]
        case Not(Not(term)):
            return conjuncts(term)
    return [condition]


def renamed(condition: Condition, atom: Callable[[Is], Condition]) -> Condition:
    """Returns the condition with each atom replaced by what `atom` makes of it."""
    match condition:
        case Is():
            return atom(condition)
        case Not(term):
            return Not(renamed(term, atom))
        case And(terms) | Or(terms):
            return type(condition)(tuple(renamed(term, atom) for term in terms))


def spell(condition: Condition, name: Callable[[str], str] = str) -> str:
    """Returns the condition as the language writes it. `name` tells how each part is written."""
    return spelt_with(condition, lambda atom: f"{name(atom.part)} {atom.state}")


def spelt_with(condition: Condition, atom: Callable[[Is], str]) -> str:
    """Returns the condition with the brackets that it needs. `atom` tells how each atom is written."""

    def operand(term: Condition) -> str:
        is_bare = isinstance(term, Is | Not) or (isinstance(term, And) and isinstance(condition, Or))
        return spelt_with(term, atom) if is_bare else f"({spelt_with(term, atom)})"

    match condition:
        case Is():
            return atom(condition)
        case Not(term):
            return f"not {operand(term)}"
        case And(terms):
            return " and ".join(map(operand, terms))
        case Or(terms):
            return " or ".join(map(operand, terms))
