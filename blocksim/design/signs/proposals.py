"""What would end a clash: separate coils, one more wire, or more contacts. Each proposal is tried out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, count, islice
from typing import NamedTuple

from blocksim.base.diagnostics import counted, listed
from blocksim.machine.signs.deriving import Clash, derive
from blocksim.station.apparatus import Contact, Field, Line, Part
from blocksim.station.conditions import spell
from blocksim.station.design import Operation, Station
from blocksim.station.spelling import canonical

MAX_TRIED = 40
MAX_CHANGES = 3


class Proposal(NamedTuple):
    """A change that ends a clash."""

    text: str
    station: Station
    """The station with the change made and its signs derived."""


class _Remedy(NamedTuple):
    """A change that has not been tried yet."""

    kind: str
    """Of several changes of one kind, only the first that works is proposed."""
    text: str
    station: Station


def proposals(station: Station, clash: Clash) -> list[Proposal]:
    """Returns the single changes that end a clash, or if there are none, the shortest series of them."""
    allowance = iter(range(MAX_TRIED))  # All rounds draw on it.
    level = [("", station, clash)]  # Each has the changes so far in words, the station with them, and its clash.
    for _ in range(MAX_CHANGES):
        found: dict[str, Proposal] = {}
        deeper = []
        for before, base, cause in level:
            for (kind, text, changed), _ in zip(_changes(base, cause), allowance, strict=False):
                if kind in found:
                    continue
                try:
                    found[kind] = Proposal(before + text, derive(changed, plain=True).station)
                except Clash as further:
                    if further.finding.message != cause.finding.message:  # The change has done something.
                        deeper.append((f"{before}{text}; and ", changed, further))
        if found:
            return list(found.values())
        level = deeper
    return []


def _changes(station: Station, clash: Clash) -> Iterator[_Remedy]:
    """Yields the changes that might end a clash."""
    yield from _more_contacts(station, clash)
    if failure := clash.failure:
        reached = {branch.name for current in failure.currents for branch in current.reached} | failure.situation.wanted
        unwired = {post.name for post in station.unwired}
        yield from _more_coils(station, reached, unwired)
        yield from _more_lines(station, reached, unwired)


def _more_contacts(station: Station, clash: Clash) -> Iterator[_Remedy]:
    """Yields the station with each choice of the contacts that are lacking, the fewest first."""
    for size in range(1, len(clash.short) + 1):
        for short in dict.fromkeys(combinations(clash.short, size)):
            post = short[0][0]
            conditions = [when for _, when in short]
            contacts = list(map(Contact, _fresh(station, f"{post}.t"), conditions))
            text = f"{counted(size, 'more contact')} at {post}, for {listed(dict.fromkeys(map(spell, conditions)))}"
            yield _Remedy("contact", text, _with(station, post, contacts))


def _more_coils(station: Station, reached: set[str], unwired: set[str]) -> Iterator[_Remedy]:
    """Yields the station with a coil of its own for one of the operations that share a coil which was reached."""
    for field in station.every(Field):
        if station.post_of[field.name] not in unwired:
            continue
        for coil in field.coils:
            users = _naming(station, coil)
            if coil in reached and len(users) > 1:
                for moved in users:
                    yield _Remedy(f"coil {coil}", *_separate(station, field, coil, moved))


def _more_lines(station: Station, reached: set[str], unwired: set[str]) -> Iterator[_Remedy]:
    """Yields the station with a line of its own for one of the operations that share a line which was reached."""
    for line in station.every(Line):
        users = _naming(station, line.name)
        if line.name not in reached or len(users) < 2:
            continue
        for moved in reversed(users):
            if all(formula.post in unwired for formula in moved.formulas if line.name in formula.chain):
                name = next(_fresh(station, line.name.rstrip("0123456789")))
                changed = replace(_renamed(station, line.name, name, [moved]), parts=(*station.parts, Line(name)))
                text = f'one more wire {name}, for "{moved.title}" in place of {line.name}'
                yield _Remedy(f"line {line.name}", text, changed)


def _separate(station: Station, field: Field, coil: str, moved: Operation) -> tuple[str, Station]:
    """Gives one operation a further coil of the field. Returns that in words, and the changed station."""
    post = station.post_of[field.name]
    fresh = list(islice(_fresh(station, f"{post}.r"), 2))
    kept, new = fresh if field.coils == (field.name,) else (coil, fresh[0])
    changed = _renamed(station, coil, new, [moved])
    changed = _renamed(changed, coil, kept, list(changed.operations))
    coils = (*(kept if own == coil else own for own in field.coils), new)
    text = f'separate coils for {field.name}: {new} for "{moved.title}", and {kept} for the rest'
    return text, _with(changed, post, [replace(field, coils=coils)])


def _naming(station: Station, name: str) -> list[Operation]:
    """Returns the operations whose formulas have the name."""
    return [operation for operation in station.operations if any(name in f.chain for f in operation.formulas)]


def _fresh(station: Station, stem: str) -> Iterator[str]:
    """Yields the names that are still free among the stem with 1, 2, 3 and so on."""
    taken = {canonical(part.name) for part in station.every(Part)}
    taken.update(canonical(coil) for field in station.every(Field) for coil in field.coils)
    return (f"{stem}{n}" for n in count(1) if canonical(f"{stem}{n}") not in taken)


def _renamed(station: Station, old: str, new: str, operations: list[Operation]) -> Station:
    """Returns the station with one name replaced by another in the formulas of these operations."""

    def renamed(operation: Operation) -> Operation:
        if operation not in operations:
            return operation
        formulas = []
        for formula in operation.formulas:
            formulas.append(replace(formula, chain=tuple(new if name == old else name for name in formula.chain)))
        return replace(operation, formulas=tuple(formulas))

    return replace(station, operations=tuple(map(renamed, station.operations)))


def _with(station: Station, name: str, parts: list[Contact] | list[Field]) -> Station:
    """Returns the station with these parts in the named post, each in place of any of the same kind and name."""

    def merged(own: tuple[Part, ...]) -> tuple[Part, ...]:
        return tuple({(type(part), part.name): part for part in (*own, *parts)}.values())

    posts = (replace(post, parts=merged(post.parts)) if post.name == name else post for post in station.posts)
    return replace(station, posts=tuple(posts))
