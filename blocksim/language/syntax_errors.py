"""Syntax errors in plain words."""

import re
from collections.abc import Iterable

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, Location, did_you_mean, likely, listed
from blocksim.language.grammar import Context, PastLimit, all_keywords, first_words, fits, fixed_texts

_WORDS = {
    "NAME": "a name",
    "STRING": "a text in quotes",
    "_NL": "the end of the line",
    "MINUS": '"-"',
    "TIME": "a time such as 08:15:00",
}
"""How a message speaks of the terminals that have no fixed text."""
_ENDINGS = {"$END": "the file ends", "_NL": "the line ends", "_GOES_ON": "the line ends"}
_MOST_LISTED = 8


def located(token: Token | None, file: str, lines: list[str]) -> Location:
    """Returns the place of a token, or only the file if the token does not stand in the text."""
    if token is None or not token.line or not token.column:
        return Location(file)
    return Location(file, token.line, token.column, len(token), lines[token.line - 1])


def capped(errors: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Returns the errors in the order of their places, one for each, and with a last word if there may be more."""
    found = sorted({e.at: e for e in errors if e.kind != "too-many-errors"}.values(), key=lambda error: error.at)
    if len(found) < MAX_ERRORS:
        return found
    last = Diagnostic("too-many-errors", f"stopped after {MAX_ERRORS} errors", Location(found[MAX_ERRORS - 1].at.file))
    return [*found[:MAX_ERRORS], last]


def explain(error: UnexpectedInput | PastLimit, parser: Lark, file: str, lines: list[str]) -> Diagnostic:
    """Returns the diagnostic for what a parser has raised."""
    if isinstance(error, PastLimit):
        return Diagnostic(error.kind, error.message, located(error.token, file, lines))
    if isinstance(error, UnexpectedCharacters):
        at = Location(file, error.line, error.column, 1, lines[error.line - 1])
        if error.char in '"“„':
            return Diagnostic("syntax", "this text has no closing quote", at, 'end it with "')
        return Diagnostic("syntax", f"the character {error.char!r} has no meaning here", at)
    assert isinstance(error, UnexpectedToken)
    accepted = set(error.accepts or error.expected)
    return unexpected(error.token, accepted, parser, located(error.token, file, lines))


def unexpected(token: Token, accepted: set[str], parser: Lark, at: Location) -> Diagnostic:
    """Returns the diagnostic for a token that stands where only the `accepted` terminals can."""
    hint = _hint(token, accepted, fixed_texts(parser))
    if token.type in _ENDINGS:
        width = at.width if token.type == "$END" else 1
        return Diagnostic("syntax", f"{_ENDINGS[token.type]} too early", at._replace(width=width), hint)
    shown = token if token.type == "STRING" else f'"{token}"'
    return Diagnostic("syntax", f"{shown} does not belong here", at, hint)


def _hint(token: Token, accepted: set[str], texts: dict[str, str]) -> str:
    if "NAME" in accepted and token.type != "NAME" and token.isalpha():
        return f'"{token}" is a keyword here, so give the part another name'
    if token.type == "RBRACE" and "$END" in accepted:
        return 'no "{" is open'
    keywords = [texts[name] for name in accepted if texts.get(name, "").isalpha()]
    if token.isalnum() and (hint := did_you_mean(token, keywords)):
        return hint
    if {"POST", "SECTION"} <= accepted:
        return 'expected a statement, such as "post", "section", "signal", "route" or "lock"'
    spoken = {**_WORDS, **{name: f'"{text}"' for name, text in texts.items()}}
    return f"expected {listed((spoken[name] for name in sorted(accepted) if name in spoken), 'or', _MOST_LISTED)}"


def misspelt_keyword(statement: str, before: int, context: Context) -> tuple[re.Match[str], str] | None:
    """Returns a word up to the error, and the keyword that would mend the statement in its place, if there is one.

    The parser may have taken the word for a name, so the last four are tried, and the first.
    """
    words = [word for word in re.finditer(r'"[^"\n]*"|[\w.]+', statement[:2000]) if word.start() <= before]
    for word in [*reversed(words[-4:]), *words[:1]]:
        if not word[0].isalpha():
            continue
        for keyword in likely(word[0], all_keywords(context) - {word[0].lower()})[:4]:
            if fits(statement[: word.start()] + keyword + statement[word.end() :], context):
                return word, keyword
    return None


def belongs_elsewhere(first: str, context: Context) -> str:
    """Returns a hint at where a statement with this first word has its place, or nothing if that is here."""
    here, word = first_words(context), first.lower()
    if context == "sequence" or word in here:
        return ""
    if word in first_words("station"):
        return f'"{first}" stands outside any {context}'
    return f'"{first}" stands inside a post' if word in first_words("post") else ""
