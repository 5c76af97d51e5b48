"""Formulas and signs as Boda printed them: in LaTeX, and as stacked fractions in plain text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from blocksim.station.apparatus import Chain, Contact, Fraction, Key, Post, Sign
from blocksim.station.conditions import Is, atoms, spell
from blocksim.station.spelling import canonical

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Marked(NamedTuple):
    """A fraction with the marks that Boda gives it."""

    rest: list[str]
    pressed: list[str]
    thick: bool
    """Whether its bar is thick, which says that a locking rod works it."""
    mover: str
    """What works it, to be printed beneath it. It is empty if that is a key."""


def split_name(name: str) -> tuple[str, str]:
    """Returns a name's stem and the digits of its subscript."""
    match = re.fullmatch(r"(.*[^\W\d_₀-₉])(_?[\d₀-₉]+)", name)
    return (match[1], canonical(f"m{match[2]}")[1:]) if match else (name, "")


def items(post: Post, sign: Sign) -> Iterator[str | tuple[str] | Marked]:
    """Yields a sign from left to right: names, labels (each alone in a tuple) and fractions."""

    labels = [(label,) for label in _short(tuple(fraction.contact for fraction in sign.fractions))]
    yield from labels[:1]
    if sign.left:
        yield _marked(post, sign.left)
    yield from _short(sign.stem)
    if sign.right:
        yield _marked(post, sign.right)
    yield from labels[1:]


def _short(chain: Chain) -> list[str]:
    return [name.rpartition(".")[2] for name in chain]


def _marked(post: Post, fraction: Fraction) -> Marked:
    when = next(part.when for part in post.parts if isinstance(part, Contact) and part.name == fraction.contact)
    keys = {part.name for part in post.parts if isinstance(part, Key)}
    mover = ""
    if not (isinstance(when, Is) and when.part in keys):
        mover = spell(when, post.own).removesuffix(" reversed").removesuffix(" rod down")
    by_rod = any(atom.state in ("rod up", "rod down") for atom in atoms(when))
    return Marked(_short(fraction.rest), _short(fraction.pressed), by_rod, mover)


def latex(post: Post, sign: Sign) -> str:
    """Returns a sign in LaTeX, in a form that can be pasted back into a station."""

    def name(text: str) -> str:
        stem, index = split_name(text)
        stem = stem.replace("_", r"\_")
        if not index:
            return stem
        return f"{stem}_{index}" if len(index) == 1 else f"{stem}_{{{index}}}"

    def arm(chain: list[str]) -> str:
        return "{" + (" ".join(map(name, chain)) or "-") + "}"

    def item(found: str | tuple[str] | Marked) -> str:
        if isinstance(found, Marked):
            return r"\frac" + arm(found.rest) + arm(found.pressed)
        return name(found) if isinstance(found, str) else f"({name(found[0])})"

    return f"${' '.join(map(item, items(post, sign)))}$"


def stacked(post: Post, sign: Sign) -> str:
    """Returns a sign as up to four rows of plain text: upper arms, bars and stem, lower arms, and movers."""

    def name(text: str) -> str:
        stem, index = split_name(text)
        return stem + index.translate(_SUBSCRIPTS)

    columns = []
    for found in items(post, sign):
        if isinstance(found, Marked):
            rest, pressed = (" ".join(map(name, arm)) for arm in (found.rest, found.pressed))
            bar = ("━" if found.thick else "─") * (max(len(rest), len(pressed), len(found.mover)) + 2)
            columns.append((rest, bar, pressed, name(found.mover)))
        else:
            columns.append(("", name(found) if isinstance(found, str) else f"({name(found[0])})", "", ""))
    rows = (" ".join(column[row].center(len(column[1])) for column in columns).rstrip() for row in range(4))
    return "\n".join(row for row in rows if row)
