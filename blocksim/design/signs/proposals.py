"""What would end a clash: separate coils, one more wire, or more contacts. Each proposal is tried out."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, count, islice
from typing import NamedTuple

from blocksim.base.diagnostics import counted, listed
from blocksim.design.signs.deriving import Clash, derive
from blocksim.station.apparatus import Contact, Field, Line, Part
from blocksim.station.conditions import spell
from blocksim.station.design import Operation, Station
from blocksim.station.spelling import canonical

MAX_TRIED = 40
MAX_CHANGES = 3


class Proposal(NamedTuple):
    """`station` has the change made and its signs derived."""

    text: str
    station: Station


def proposals(station: Station, clash: Clash) -> list[Proposal]:
    """The single changes that work; if there are none, the shortest series of them."""
    allowance = iter(range(MAX_TRIED))
    level = [("", station, clash)]
    for _ in range(MAX_CHANGES):
        found: dict[str, Proposal] = {}
        deeper = []
        for before, base, cause in level:
            for (kind, text, changed), _ in zip(_changes(base, cause), allowance, strict=False):
                if kind not in found:
                    try:
                        found[kind] = Proposal(before + text, derive(changed, plain=True).station)
                    except Clash as further:
                        if further.finding.message != cause.finding.message:
                            deeper.append((f"{before}{text}; and ", changed, further))
        if found:
            return list(found.values())
        level = deeper
    return []


def _changes(station: Station, clash: Clash) -> Iterator[tuple[str, str, Station]]:
    for size in range(1, len(clash.short) + 1):
        for short in dict.fromkeys(combinations(clash.short, size)):
            post, parts = short[0][0], listed(dict.fromkeys(spell(when) for _, when in short))
            contacts = [
                Contact(name, when) for (_, when), name in zip(short, _fresh(station, f"{post}.t"), strict=False)
            ]
            yield "contact", f"{counted(size, 'more contact')} at {post}, for {parts}", _with(station, post, contacts)
    if not clash.failure:
        return
    failure, free = clash.failure, {post.name for post in station.unwired}
    reached = {branch.name for current in failure.currents for branch in current.reached} | failure.situation.wanted
    for field in station.every(Field):
        for coil in field.coils if station.post_of[field.name] in free else ():
            users = _naming(station, coil)
            for moved in users if coil in reached and len(users) > 1 else ():
                yield f"coil {coil}", *_separate(station, field, coil, moved)
    for line in station.every(Line):
        users = _naming(station, line.name)
        for moved in reversed(users) if line.name in reached and len(users) > 1 else ():
            if all(formula.post in free for formula in moved.formulas if line.name in formula.chain):
                name = next(_fresh(station, line.name.rstrip("0123456789")))
                changed = replace(_renamed(station, line.name, name, [moved]), parts=(*station.parts, Line(name)))
                yield f"line {line.name}", f'one more wire {name}, for "{moved.title}" in place of {line.name}', changed


def _separate(station: Station, field: Field, coil: str, moved: Operation) -> tuple[str, Station]:
    post = station.post_of[field.name]
    fresh = list(islice(_fresh(station, f"{post}.r"), 2))
    kept, new = fresh if field.coils == (field.name,) else (coil, fresh[0])
    changed = _renamed(station, coil, new, [moved])
    changed = _renamed(changed, coil, kept, list(changed.operations))
    coils = (*(kept if own == coil else own for own in field.coils), new)
    text = f'separate coils for {field.name}: {new} for "{moved.title}", and {kept} for the rest'
    return text, _with(changed, post, [replace(field, coils=coils)])


def _naming(station: Station, name: str) -> list[Operation]:
    return [operation for operation in station.operations if any(name in f.chain for f in operation.formulas)]


def _fresh(station: Station, stem: str) -> Iterator[str]:
    taken = {part.name for part in station.every(Part)} | {c for field in station.every(Field) for c in field.coils}
    return (f"{stem}{n}" for n in count(1) if canonical(f"{stem}{n}") not in map(canonical, taken))


def _renamed(station: Station, old: str, new: str, operations: list[Operation]) -> Station:
    def renamed(operation: Operation) -> Operation:
        formulas = (
            replace(f, chain=tuple(new if name == old else name for name in f.chain)) for f in operation.formulas
        )
        return replace(operation, formulas=tuple(formulas))

    return replace(station, operations=tuple(renamed(o) if o in operations else o for o in station.operations))


def _with(station: Station, name: str, parts: list[Contact] | list[Field]) -> Station:
    """A post gets these parts, each in place of one of the same kind and name."""

    def merged(own: tuple[Part, ...]) -> tuple[Part, ...]:
        return tuple({(type(part), part.name): part for part in (*own, *parts)}.values())

    return replace(
        station, posts=tuple(replace(p, parts=merged(p.parts)) if p.name == name else p for p in station.posts)
    )
