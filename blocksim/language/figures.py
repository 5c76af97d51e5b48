"""Reads the lines that give lengths, trains and durations."""

import re

from lark import Token

from blocksim.base.diagnostics import Diagnostic, did_you_mean, listed
from blocksim.language.names import PIECES, PLACES, Names
from blocksim.language.outline import Scope, Statement
from blocksim.language.syntax import subtrees, tokens
from blocksim.station.figures import DEFAULT_DURATIONS, Figure, Figures
from blocksim.station.units import BadQuantity, doubt_about, quantity

FORMULAS = ("pfaff", "standard", "metre", "narrow")
"""The formulas for a train's resistance that can be named in place of a constant."""
MEASURES = ("length", "speed", "gradient")
OF_TRAINS = ("length", "speed", "braking", "mass", "effort", "power", "resistance")

_TIMED_PARTS = (
    *("lever", "points", "signal", "route", "key", "relay"),
    *("timed release", "overlap timer", "level crossing"),
)


def read_figures(statement: Statement, names: Names) -> Figures:
    """Returns what a `measure`, `train` or `duration` statement says."""
    match statement.node.data:
        case "measure":
            return _measure(statement, names)
        case "train":
            return _train(statement, names)
    return _duration(statement, names)


def _measure(statement: Statement, names: Names) -> Figures:
    scope = statement.scope
    figures = []
    towards = ""
    for keyword, words in _named_figures(statement, MEASURES, names):
        if keyword.lower() == "gradient":
            if len(words) < 3 or words[-2].lower() != "towards":
                hint = "write: gradient 8 ‰ towards PLACE"
                names.fail("missing-figure", "say which way it rises", scope.source.at(keyword), hint)
                continue
            towards = names.find("part", words[-1], scope, PLACES)
            words = words[:-2]
        figures.append(_figure(keyword.lower(), words or [keyword], scope, names))
    pieces = names.parts(tokens(statement.node), scope, *PIECES)
    return Figures("measure", pieces, tuple(figures), towards, at=statement.at)


def _train(statement: Statement, names: Names) -> Figures:
    scope = statement.scope
    figures = []
    for keyword, words in _named_figures(statement, OF_TRAINS, names):
        if keyword.lower() == "resistance" and len(words) == 1 and words[0].isalpha():
            figures.append(_formula(words[0], scope, names))
        else:
            figures.append(_figure(keyword.lower(), words or [keyword], scope, names))
    given = {figure.name for figure in figures}
    needed = ["length", "speed", "braking"]
    if "effort" in given or "power" in given:
        needed += ["mass", "effort"]
    if missing := [name for name in needed if name not in given]:
        names.fail("missing-figure", f"the train needs its {listed(missing)}", statement.at)
    return Figures("train", (scope.full(tokens(statement.node)[0]),), tuple(figures), at=statement.at)


def _duration(statement: Statement, names: Names) -> Figures:
    scope = statement.scope
    words, *further = _written_figures(statement)
    for extra in further:
        names.fail("syntax", "a duration is one figure", scope.source.at(extra[0]), "give each a line of its own")
    figure = _figure("duration", words, scope, names)
    subjects = tuple(_timed_subject(word, scope, names) for word in tokens(statement.node))
    return Figures("duration", subjects, (figure,), at=statement.at)


def _written_figures(statement: Statement) -> list[list[Token]]:
    """Returns the words of each figure. A comma between digits, as in `1,200 m`, stays inside its number."""
    figures: list[list[Token]] = []
    for node in subtrees(statement.node):
        first, *rest = (child for child in node.children if isinstance(child, Token))
        if figures and figures[-1][-1][-1].isdigit() and first[0].isdigit():
            head = figures[-1].pop()
            figures[-1] += [head.update(value=f"{head},{first}"), *rest]
        else:
            figures.append([first, *rest])
    return figures


def _named_figures(statement: Statement, allowed: tuple[str, ...], names: Names) -> list[tuple[Token, list[Token]]]:
    """Returns the first word and the further words of each figure that is of an allowed kind."""
    found = []
    seen = set()
    for keyword, *words in _written_figures(statement):
        name, at = keyword.lower(), statement.scope.source.at(keyword)
        if name not in allowed:
            hint = "a comma separates figures: write 2.5 and 9000" if name[0].isdigit() else did_you_mean(name, allowed)
            names.fail("unknown-figure", f'there is no figure "{keyword}"', at, hint or f"there are {listed(allowed)}")
            continue
        if name in seen:
            names.said_twice(at)
        seen.add(name)
        found.append((keyword, words))
    return found


def _formula(word: Token, scope: Scope, names: Names) -> Figure:
    if word.lower() not in FORMULAS:
        hint = f"write {listed(FORMULAS, 'or')}, or a constant such as 3 kg/t"
        names.fail("unknown-figure", f'there is no formula "{word}"', scope.source.at(word), hint)
    return Figure("resistance", 0.0, word.lower())


def _figure(kind: str, words: list[Token], scope: Scope, names: Names) -> Figure:
    # The lexer has split `-8` and `km/h` into several words.
    text = re.sub(r"^([-+]) | ?(/) ?", r"\1\2", " ".join(words))
    at = scope.source.at(words[0])
    try:
        value = quantity(kind, text)
    except BadQuantity as error:
        names.fail("bad-figure", error.cause, at, error.hint)
        return Figure(kind, 0.0, text)
    if doubt := doubt_about(kind, text):
        names.warnings.append(Diagnostic("doubtful-figure", doubt.cause, at, doubt.hint, "warning"))
    return Figure(kind, value, text)


def _timed_subject(word: Token, scope: Scope, names: Names) -> str:
    """Returns what a duration is given for: a kind of step, a part, or a post, which stands for its crank."""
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
    name = names.find("part", word, scope, _TIMED_PARTS)
    if names.noun(name) in ("signal", "route") and not names.is_lever(name):
        message = f"{names.noun(name)} {name} is not thrown under its own name"
        names.fail("wrong-kind", message, scope.source.at(word), "name the lever that works it")
    return name


def check_figures(lines: tuple[Figures, ...], names: Names) -> None:
    """Notes an error for each figure that two lines give for one thing."""
    first: dict[tuple[str, str, str], Figures] = {}
    for line in lines:
        kinds = dict.fromkeys(figure.name for figure in line.figures)
        for subject in filter(None, line.subjects):
            for kind in kinds:
                other = first.setdefault((line.kind, subject, kind), line)
                if other is not line:
                    names.fail("said-twice", f"{subject} has a {kind} already", line.at, f"first at {other.at}")
