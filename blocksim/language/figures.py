"""Reads the lines that give lengths, trains and durations."""

import re
from collections.abc import Iterator

from lark import Token

from blocksim.base.diagnostics import did_you_mean, listed
from blocksim.language.names import Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import Node, subtrees, tokens
from blocksim.language.trackwork import PIECES, PLACES
from blocksim.station.figures import DEFAULT_DURATIONS, Figure, Figures
from blocksim.station.units import quantity

FORMULAS = ("pfaff", "standard", "metre", "narrow")
MEASURES = ("length", "speed", "gradient")
OF_TRAINS = ("length", "speed", "braking", "mass", "effort", "power", "resistance")


def read_figures(statement: Statement, names: Names) -> Figures:
    node, scope, at = statement.node, statement.scope, statement.at
    words = tokens(node)
    if node.data == "duration":
        written = subtrees(node)[0]
        figure = _figure("duration", _words(written), statement, names)
        return Figures("duration", tuple(_timed(word, statement, names) for word in words), (figure,), at=at)
    towards: list[str] = []
    figures = tuple(_figures(statement, MEASURES if node.data == "measure" else OF_TRAINS, towards, names))
    if node.data == "measure":
        return Figures("measure", names.parts(words, scope, *PIECES), figures, "".join(towards[:1]), at=at)
    given = {figure.name for figure in figures}
    needed = ["length", "speed", "braking", *["mass"] * bool(given & {"effort", "power"})]
    needed += ["effort"] * ("power" in given)
    if missing := [name for name in needed if name not in given]:
        names.fail("missing-figure", f"the train needs its {listed(missing)}", at)
    return Figures("train", (scope.full(words[0]),), figures, at=at)


def _words(node: Node) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


def _figures(statement: Statement, allowed: tuple[str, ...], towards: list[str], names: Names) -> Iterator[Figure]:
    scope, seen = statement.scope, set()
    for first, *rest in map(_words, subtrees(statement.node)):
        name, at = first.lower(), scope.source.at(first)
        if name not in allowed:
            hint = "a comma separates figures: write 2.5 and 9000" if name[0].isdigit() else did_you_mean(name, allowed)
            names.fail("unknown-figure", f'there is no figure "{first}"', at, hint or f"there are {listed(allowed)}")
            continue
        if name in seen:
            names.fail("said-twice", "this line says that twice", at)
        seen.add(name)
        if name == "gradient":
            if len(rest) < 3 or rest[-2].lower() != "towards":
                names.fail("missing-figure", "say which way it rises", at, "write: gradient 8 ‰ towards PLACE")
                continue
            towards.append(names.find("part", rest[-1], scope, PLACES))
            rest = rest[:-2]
        if name == "resistance" and len(rest) == 1 and rest[0].isalpha():
            if rest[0].lower() not in FORMULAS:
                hint = f"write {listed(FORMULAS, 'or')}, or a constant such as 3 kg/t"
                names.fail("unknown-figure", f'there is no formula "{rest[0]}"', scope.source.at(rest[0]), hint)
            yield Figure(name, 0.0, rest[0].lower())
        else:
            yield _figure(name, rest or [first], statement, names)


def _figure(name: str, words: list[Token], statement: Statement, names: Names) -> Figure:
    text = re.sub(r"^([-+]) | ?(/) ?", r"\1\2", " ".join(words))
    try:
        return Figure(name, quantity(name, text), text)
    except ValueError as error:
        names.fail("bad-figure", error.args[0], statement.scope.source.at(words[0]), error.args[1])
        return Figure(name, 0.0, text)


def _timed(word: Token, statement: Statement, names: Names) -> str:
    """A kind of step, a part, or a post, which stands for its crank."""
    scope = statement.scope
    if word.lower() in DEFAULT_DURATIONS:
        if scope.prefix:
            message = f'"{word}" speaks of the whole station, so it cannot stand inside a definition'
            names.fail("misplaced", message, scope.source.at(word), "move it outside, or name the parts")
        return word.lower()
    for meaning in scope.meanings(word):
        if meaning in names.spaces["part"]:
            break
        if meaning in names.spaces["post"]:
            return meaning
    name = names.find(
        "part", word, scope, ("lever", "points", "signal", "route", "key", "relay", "timed release", "level crossing")
    )
    if names.noun(name) in ("signal", "route") and not names.is_lever(name):
        message = f"{names.noun(name)} {name} is not thrown under its own name"
        names.fail("wrong-kind", message, scope.source.at(word), "name the lever that works it")
    return name


def check_figures(lines: tuple[Figures, ...], names: Names) -> None:
    first: dict[tuple[str, str, str], Figures] = {}
    for line in lines:
        for subject in filter(None, line.subjects):
            for figure in line.figures:
                if (other := first.setdefault((line.kind, subject, figure.name), line)) is not line:
                    names.fail("said-twice", f"{subject} has a {figure.name} already", line.at, f"first at {other.at}")
