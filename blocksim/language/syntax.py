"""Parsing with the Lark grammars, and syntax errors in plain words."""

import os
import re
import zlib
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex

from blocksim import bundled
from blocksim.diagnostics import Diagnostic, InputError, Location, did_you_mean, listed

Node = Tree[Token]

MAX_NESTING = 50
MAX_NAME = 200

_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SUBSCRIPT = re.compile(r"_\{(\w+)\}|(?<=[^\W\d_])_(?=\d)|(?<=\b[^\W\d_])_(?=[^\W_])")
_WORDS = {"NAME": "a name", "STRING": "a text in quotes", "_NL": "the end of the line", "MINUS": '"-"'}
_WORDS["TIME"] = "a time such as 08:15:00"
_COUNTED = frozenset(("LPAR", "LBRACE", "RPAR", "RBRACE", "NOT"))
_OUTSIDE_POSTS = ("assume", "never", "always", "possible", "operation")
_NEVER_BESIDE_NAMES = {
    *("fixed", "at", "left", "right", "require", "promises", "fouling", "sight", "colour", "color", "kind"),
    *("ground", "frame", "released", "polarised", "trap", "shunt", "slotted", "limit", "facing", "point", "locking"),
    *("bar", "level", "wagons", "token", "staff", "between", "release", "timed"),
    *("sectional", "direction", "relays", "rule", "book", "as", "the"),
}
"""Keywords that stand only where no name can, so that a table may use them as names."""


class _Words(PostLex):
    """Has the lexer take whole words everywhere, so that `lines` is never read as `line s`."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        depth = denials = 0
        for token in stream:
            if token.type not in _COUNTED and len(token) <= MAX_NAME:
                denials = 0
                yield token
                continue
            if token.type == "NAME" and len(token) > MAX_NAME:
                raise _PastLimit(token, "name-too-long", f"a name has at most {MAX_NAME} characters")
            depth += (token.type in ("LPAR", "LBRACE")) - (token.type in ("RPAR", "RBRACE"))
            denials = denials + 1 if token.type == "NOT" else denials if token.type == "LPAR" else 0
            if max(depth, denials) > MAX_NESTING:
                raise _PastLimit(token, "too-deep", f"nothing nests more than {MAX_NESTING} deep")
            yield token


class _PastLimit(Exception):
    pass


@cache
def _parser(grammar: str, start: str) -> Lark:
    path = bundled.folder("grammars") / f"{grammar}.lark"
    options: dict[str, Any] = {
        "postlex": _Words(),
        "maybe_placeholders": False,
        "cache": _cache_file(f"{grammar}-{start}"),
    }
    return Lark.open(str(path), parser="lalr", start=start, **options)


def _cache_file(name: str) -> str | bool:
    """Where Lark may keep its tables between runs: in the user's own folder, never in a shared one."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(home, "blocksim")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return False
    return os.access(folder, os.W_OK) and str(folder / f"{name}-{zlib.crc32(__file__.encode()):08x}.lark")


class Source:
    """The text of one file."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        self.lines = text.split("\n")

    def at(self, where: Node | Token) -> Location:
        token = where if isinstance(where, Token) else next(where.scan_values(lambda _: True), None)
        if token is None or not token.line or not token.column:
            return Location(self.file)
        return Location(self.file, token.line, token.column, len(token), self.lines[token.line - 1])

    def word(self, text: str) -> Token:
        """A token for a text that is one name."""
        return Token("NAME", text, line=1, column=1)

    def parse(self, grammar: str, start: str = "start") -> Node:
        parser = _parser(grammar, start)
        try:
            return parser.parse(self.text)
        except _PastLimit as limit:
            token, kind, message = limit.args
            raise InputError(Diagnostic(kind, message, self.at(token))) from None
        except UnexpectedInput as error:
            raise InputError(self._explain(error, parser)) from None

    def _explain(self, error: UnexpectedInput, parser: Lark) -> Diagnostic:
        if isinstance(error, UnexpectedCharacters):
            at = Location(self.file, error.line, error.column, 1, self.lines[error.line - 1])
            if error.char in '"“„':
                return Diagnostic("syntax", "this text has no closing quote", at, 'end it with "')
            return Diagnostic("syntax", f"the character {error.char!r} has no meaning here", at)
        assert isinstance(error, UnexpectedToken)
        token = error.token
        accepted = sorted(set(error.accepts or error.expected) - {"$END"})
        patterns = {name: parser.get_terminal(name).pattern for name in accepted}
        words = {name: pattern.value for name, pattern in patterns.items() if pattern.type == "str"}
        wanted = [f'"{words[n]}"' if n in words else _WORDS[n] for n in accepted if n in words or n in _WORDS]
        hint = did_you_mean(str(token), (w for w in words.values() if w.isalpha() and token.type == "NAME"))
        found = {"$END": "the file ends", "_NL": "the line ends"}.get(token.type)
        shown = token if token.type == "STRING" else f'"{token}"'
        message = f"{found} too early" if found else f"{shown} does not belong here"
        first = self.at(token).text.split()[:1]
        if token.type == "STRING" and "LPAR" in accepted and first and first[0].lower() in _OUTSIDE_POSTS:
            hint = f'"{first[0]}" stands outside any post'
        elif "NAME" in accepted and token.type != "NAME" and token.isalpha():
            hint = f'"{token}" is a keyword here, so give the part another name'
        if token.type == "$END" and "RBRACE" in accepted:
            return Diagnostic("syntax", message, self.at(token), 'a "}" is missing')
        return Diagnostic("syntax", message, self.at(token), hint or f"expected {listed(wanted, 'or', 8)}")


def canonical(name: str) -> str:
    """One spelling for `m1`, `m_1`, `m_{1}` and `m₁`."""
    return _canonical(str(name))  # Tokens are slow to compare, so the cache holds plain text.


@lru_cache(maxsize=65536)
def _canonical(name: str) -> str:
    name = name.translate(_SUBSCRIPTS)
    while (plainer := _SUBSCRIPT.sub(lambda match: match[1] or "", name)) != name:
        name = plainer
    return name


def unquoted(token: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", token[1:-1]) if token[0] == '"' else token[1:-1]


def tokens(node: Node | None, kind: str = "NAME") -> list[Token]:
    """The node's own tokens of one kind."""
    return [c for c in node.children if isinstance(c, Token) and c.type == kind] if node else []


def subtrees(node: Node | None, *rules: str) -> list[Node]:
    """The node's own subtrees: those of the given rules, or all."""
    children = node.children if node else []
    return [c for c in children if isinstance(c, Tree) and (not rules or c.data in rules)]


def clause(node: Node, rule: str) -> Node | None:
    return next(iter(subtrees(node, rule)), None)


def names_in(node: Node, rule: str) -> list[Token]:
    """The names in all of the node's clauses of one rule."""
    return [token for tree in subtrees(node, rule) for token in tokens(tree)]


def title_of(node: Node) -> str:
    return next((unquoted(token) for token in tokens(node, "STRING")), "")


@cache
def keywords() -> frozenset[str]:
    """Words that generated text should not use as names."""
    words = re.findall(r'"([a-z]+)"i', (bundled.folder("grammars") / "station.lark").read_text())
    return frozenset(words) - _NEVER_BESIDE_NAMES
