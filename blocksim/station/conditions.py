"""Conditions over the states of parts, as rules, locks and contacts use them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Is:
    part: str
    state: str


@dataclass(frozen=True, slots=True)
class Not:
    term: "Condition"


@dataclass(frozen=True, slots=True)
class And:
    terms: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Or:
    terms: tuple["Condition", ...]


Condition = Is | Not | And | Or


def all_of(terms: Iterable[Condition]) -> Condition:
    """Each term once, and a single one bare, as the language would read it back."""
    found = tuple(dict.fromkeys(x for term in terms for x in (term.terms if isinstance(term, And) else (term,))))
    return found[0] if len(found) == 1 else And(found)


def any_of(terms: Iterable[Condition]) -> Condition:
    found = tuple(dict.fromkeys(x for term in terms for x in (term.terms if isinstance(term, Or) else (term,))))
    return found[0] if len(found) == 1 else Or(found)


def atoms(condition: Condition) -> Iterator[Is]:
    match condition:
        case Is():
            yield condition
        case Not(term):
            yield from atoms(term)
        case And(terms) | Or(terms):
            for term in terms:
                yield from atoms(term)


def conjuncts(condition: Condition) -> list[Condition]:
    """The things that all hold when the condition does."""
    match condition:
        case And(terms):
            return [part for term in terms for part in conjuncts(term)]
        case Not(Or(terms)):
            return [part for term in terms for part in conjuncts(Not(term))]
        case Not(Not(term)):
            return conjuncts(term)
    return [condition]


def renamed(condition: Condition, atom: Callable[[Is], Condition]) -> Condition:
    """The condition with something else in the place of each atom."""
    match condition:
        case Is():
            return atom(condition)
        case Not(term):
            return Not(renamed(term, atom))
        case And(terms) | Or(terms):
            return type(condition)(tuple(renamed(term, atom) for term in terms))


def spell(condition: Condition, name: Callable[[str], str] = str) -> str:
    """The condition as the language writes it."""

    def inner(term: Condition) -> str:
        bare = isinstance(term, Is | Not) or (isinstance(term, And) and isinstance(condition, Or))
        return spell(term, name) if bare else f"({spell(term, name)})"

    match condition:
        case Is(part, state):
            return f"{name(part)} {state}"
        case Not(term):
            return f"not {inner(term)}"
        case And(terms):
            return " and ".join(map(inner, terms))
        case Or(terms):
            return " or ".join(map(inner, terms))
