"""Syntax errors in plain words."""

import re
from collections.abc import Iterable

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, Location, did_you_mean, likely, listed
from blocksim.language.grammar import Context, PastLimit, all_keywords, first_words, fits, fixed_texts

_WORDS = {"NAME": "a name", "STRING": "a text in quotes", "_NL": "the end of the line", "MINUS": '"-"'}
_WORDS["TIME"] = "a time such as 08:15:00"
_LISTED = 8


def located(token: Token | None, file: str, lines: list[str]) -> Location:
    if token is None or not token.line or not token.column:
        return Location(file)
    return Location(file, token.line, token.column, len(token), lines[token.line - 1])


def capped(errors: Iterable[Diagnostic]) -> list[Diagnostic]:
    """In the order of their places, each once, and with a last word if there may be more."""
    found = sorted({e.at: e for e in errors if e.kind != "too-many-errors"}.values(), key=lambda error: error.at)
    if len(found) < MAX_ERRORS:
        return found
    last = Diagnostic("too-many-errors", f"stopped after {MAX_ERRORS} errors", Location(found[MAX_ERRORS - 1].at.file))
    return [*found[:MAX_ERRORS], last]


def explain(error: UnexpectedInput | PastLimit, parser: Lark, file: str, lines: list[str]) -> Diagnostic:
    if isinstance(error, PastLimit):
        token, kind, message = error.args
        return Diagnostic(kind, message, located(token, file, lines))
    if isinstance(error, UnexpectedCharacters):
        at = Location(file, error.line, error.column, 1, lines[error.line - 1])
        if error.char in '"“„':
            return Diagnostic("syntax", "this text has no closing quote", at, 'end it with "')
        return Diagnostic("syntax", f"the character {error.char!r} has no meaning here", at)
    assert isinstance(error, UnexpectedToken)
    accepted = set(error.accepts or error.expected)
    return unexpected(error.token, accepted, parser, located(error.token, file, lines))


def unexpected(token: Token, accepted: set[str], parser: Lark, at: Location) -> Diagnostic:
    texts = fixed_texts(parser)
    words = [texts[name] for name in sorted(accepted) if name in texts]
    wanted = [f'"{texts[n]}"' if n in texts else _WORDS[n] for n in sorted(accepted) if n in texts or n in _WORDS]
    hint = did_you_mean(token, filter(str.isalpha, words)) if token.isalnum() else ""
    found = {"$END": "the file ends", "_NL": "the line ends"}.get(token.type)
    shown = token if token.type == "STRING" else f'"{token}"'
    message = f"{found} too early" if found else f"{shown} does not belong here"
    if "NAME" in accepted and token.type != "NAME" and token.isalpha():
        hint = f'"{token}" is a keyword here, so give the part another name'
    elif token.type == "RBRACE" and "$END" in accepted:
        hint = 'no "{" is open'
    elif not hint and {"POST", "SECTION"} <= accepted:
        hint = 'expected a statement, such as "post", "section", "signal", "route" or "lock"'
    return Diagnostic("syntax", message, at, hint or f"expected {listed(wanted, 'or', _LISTED)}")


def misspelt_keyword(statement: str, before: int, context: Context) -> tuple[re.Match[str], str] | None:
    """A word up to the error that would mend the statement as a keyword. The parser may have taken it for a name."""
    words = [word for word in re.finditer(r'"[^"\n]*"|[\w.]+', statement[:2000]) if word.start() <= before]
    for word in (word for word in [*words[:-5:-1], *words[:1]] if word[0].isalpha()):
        for keyword in likely(word[0], all_keywords(context) - {word[0].lower()})[:4]:
            if fits(statement[: word.start()] + keyword + statement[word.end() :], context):
                return word, keyword
    return None


def belongs_elsewhere(first: str, context: Context) -> str:
    """Where a statement with this first word has its place, if that is not here."""
    here, word = first_words(context), first.lower()
    if context == "sequence" or word in here:
        return ""
    if word in first_words("station"):
        return f'"{first}" stands outside any {context}'
    return f'"{first}" stands inside a post' * (word in first_words("post"))
