"""Formulas and signs as Boda printed them: in LaTeX, and as stacked fractions in plain text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.station.apparatus import Chain, Contact, Fraction, Key, Post, Sign
from blocksim.station.conditions import Is, atoms, spell
from blocksim.station.spelling import canonical

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Marked(NamedTuple):
    """A fraction with Boda's marks: a thick bar if a locking rod works it, and beneath it any other mover but a key."""

    rest: list[str]
    pressed: list[str]
    thick: bool
    mover: str


def split_name(name: str) -> tuple[str, str]:
    """A name's stem and its subscript."""
    match = re.fullmatch(r"(.*[^\W\d_₀-₉])(_?[\d₀-₉]+)", name)
    return (match[1], canonical(f"m{match[2]}")[1:]) if match else (name, "")


def items(post: Post, sign: Sign) -> Iterator[str | tuple[str] | Marked]:
    """A sign from left to right: names, labels (each alone in a tuple) and fractions."""

    def short(chain: Chain) -> list[str]:
        return [name.rpartition(".")[2] for name in chain]

    def marked(fraction: Fraction | None) -> Iterator[Marked]:
        if fraction:
            when = next(p.when for p in post.parts if isinstance(p, Contact) and p.name == fraction.contact)
            thick = any("rod" in atom.state for atom in atoms(when))
            keyed = isinstance(when, Is) and any(isinstance(p, Key) and p.name == when.part for p in post.parts)
            mover = spell(when, post.own).removesuffix(" reversed").removesuffix(" rod down")
            yield Marked(short(fraction.rest), short(fraction.pressed), thick, "" if keyed else mover)

    labels = [(name,) for name in short(tuple(fraction.contact for fraction in sign.fractions))]
    yield from labels[:1]
    yield from marked(sign.left)
    yield from short(sign.stem)
    yield from marked(sign.right)
    yield from labels[1:]


def latex(post: Post, sign: Sign) -> str:
    """It can be pasted back into a station."""

    def name(text: str) -> str:
        stem, index = split_name(text)
        return stem.replace("_", r"\_") + (f"_{index}" if len(index) == 1 else f"_{{{index}}}" if index else "")

    def item(found: str | tuple[str] | Marked) -> str:
        if isinstance(found, Marked):
            return r"\frac" + "".join(f"{{{' '.join(map(name, arm)) or '-'}}}" for arm in found[:2])
        return name(found) if isinstance(found, str) else f"({name(found[0])})"

    return f"${' '.join(map(item, items(post, sign)))}$"


def stacked(post: Post, sign: Sign) -> str:
    def name(text: str) -> str:
        stem, index = split_name(text)
        return stem + index.translate(_SUBSCRIPTS)

    columns = []
    for found in items(post, sign):
        if isinstance(found, Marked):
            rest, pressed = (" ".join(map(name, arm)) for arm in found[:2])
            bar = ("━" if found.thick else "─") * (max(len(rest), len(pressed), len(found.mover)) + 2)
            columns.append((rest, bar, pressed, name(found.mover)))
        else:
            columns.append(("", name(found) if isinstance(found, str) else f"({name(found[0])})", "", ""))
    rows = (" ".join(column[row].center(len(column[1])) for column in columns).rstrip() for row in range(4))
    return "\n".join(row for row in rows if row)
