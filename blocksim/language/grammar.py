"""The Lark parsers, and what they accept at a given place."""

import os
import re
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

from lark import Lark, Token, UnexpectedInput
from lark.lark import PostLex
from lark.parsers.lalr_analysis import Shift
from lark.parsers.lalr_interactive_parser import InteractiveParser

from blocksim.base import bundled

MAX_NESTING = 50
MAX_NAME = 200

Context = Literal["station", "post", "operation", "sequence"]
"""What a statement stands in."""

OPENINGS: dict[Context, str] = {"post": "post _ {\n", "operation": 'operation "" by _ {\n'}
"""The text that puts the parser inside a block of each kind."""

_DEPTH_CHANGE = {"LPAR": 1, "LBRACE": 1, "RPAR": -1, "RBRACE": -1, "NOT": 0}
_LONGEST_TRIAL = 2000
"""A hint is sought only in a statement of at most so many characters, and among at most so many endings."""


class PastLimit(Exception):
    """A token is past a limit on the length of names or on nesting. `kind` is the code of the diagnostic."""

    def __init__(self, token: Token, kind: str, message: str) -> None:
        super().__init__(token, kind, message)
        self.token = token
        self.kind = kind
        self.message = message

    @classmethod
    def too_deep(cls, token: Token) -> "PastLimit":
        return cls(token, "too-deep", f"nothing nests more than {MAX_NESTING} deep")


class AfterComma(Token):
    """A name that follows a comma. The parser leaves commas out of the tree, and a few readings depend on them."""

    comma: Token
    on_next_line: bool
    """Whether a line end or `;` stands between the comma and the name."""


class _TokenFilter(PostLex):
    """Stands between the lexer and the parser, to hold the limits and to mark the names that follow a comma."""

    # With this the lexer takes whole words everywhere, so that `lines` is never read as `line s`.
    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return _with_commas_marked(_within_limits(stream))


def _within_limits(stream: Iterator[Token]) -> Iterator[Token]:
    depth = 0
    nots_in_a_row = 0
    for token in stream:
        if token.type in _DEPTH_CHANGE:
            depth += _DEPTH_CHANGE[token.type]
            if token.type == "NOT":
                nots_in_a_row += 1
            elif token.type != "LPAR":
                nots_in_a_row = 0
            if max(depth, nots_in_a_row) > MAX_NESTING:
                raise PastLimit.too_deep(token)
        else:
            nots_in_a_row = 0
            if len(token) > MAX_NAME and token.type == "NAME":
                raise PastLimit(token, "name-too-long", f"a name has at most {MAX_NAME} characters")
        yield token


def _with_commas_marked(stream: Iterator[Token]) -> Iterator[Token]:
    comma: Token | None = None
    on_next_line = False
    for token in stream:
        if token.type == "COMMA":
            comma = token
            on_next_line = False
        elif comma is not None and token.type == "_NL":
            on_next_line = True
        elif comma is not None:
            if token.type == "NAME":
                token = AfterComma.new_borrow_pos("NAME", token.value, token)
                token.comma = comma
                token.on_next_line = on_next_line
            comma = None
        yield token


@cache
def parser_of(grammar: str, start: str) -> Lark:
    """Returns the parser for a file of `grammars/`, given its name without the suffix and the rule to start from."""
    path = bundled.folder("grammars") / f"{grammar}.lark"
    options: dict[str, Any] = {
        "postlex": _TokenFilter(),
        "maybe_placeholders": False,
        "cache": _cache_file(f"{grammar}-{start}"),
    }
    return Lark.open(str(path), parser="lalr", start=start, **options)


def _cache_file(name: str) -> str | bool:
    """Returns where Lark may keep its tables between runs, or False. That is never a folder shared with other users."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(home, "blocksim")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return False
    if not os.access(folder, os.W_OK):
        return False
    return str(folder / f"{name}-{zlib.crc32(__file__.encode()):08x}.lark")


def parser_for(context: Context) -> Lark:
    """Returns the parser that reads the statements of a context."""
    return parser_of("sequence" if context == "sequence" else "station", "start")


@cache
def fixed_texts(parser: Lark) -> dict[str, str]:
    """Returns the keywords and punctuation of a grammar, by the name of their terminal."""
    return {terminal.name: terminal.pattern.value for terminal in parser.terminals if terminal.pattern.type == "str"}


@cache
def all_keywords(context: Context = "station") -> frozenset[str]:
    """Returns every keyword of the grammar that the context belongs to."""
    return frozenset(word for word in fixed_texts(parser_for(context)).values() if word.isalpha())


def _parser_after(text: str, context: Context) -> InteractiveParser | None:
    """Returns a parser that has taken the beginning of a statement, or None if that is wrong already."""
    cursor = parser_for(context).parse_interactive(OPENINGS.get(context, "") + text)
    try:
        cursor.exhaust_lexer()
    except (UnexpectedInput, PastLimit):
        return None
    return cursor


def following(text: str, context: Context) -> set[str]:
    """Returns the terminals that can follow the beginning of a statement. There are none if it is wrong already."""
    cursor = _parser_after(text, context)
    return set(cursor.accepts()) if cursor else set()  # type: ignore[no-untyped-call]


def begins_statement(text: str, context: Context) -> bool:
    """Returns whether a statement can begin with the text."""
    return _parser_after(text, context) is not None


def is_statement(text: str, context: Context) -> bool:
    """Returns whether the text is a whole statement."""
    cursor = _parser_after(text, context)
    return cursor is not None and _can_end(cursor.parser_state.parse_conf, cursor.parser_state.state_stack, context)


def fits(text: str, context: Context) -> bool:
    """Returns whether a short text is a whole statement, or the head of one with braces. It serves for hints."""
    if len(text) > _LONGEST_TRIAL:
        return False
    opens_block = re.search(r"\{\s*(#.*)?$", text)
    return is_statement(f"{text}\n}}" if opens_block else text, context)


def shortest_ending(text: str, context: Context) -> str | None:
    """Returns the fewest words that make a whole statement of its beginning, by a breadth-first search."""
    cursor = _parser_after(text, context)
    if cursor is None:
        return None
    table = cursor.parser_state.parse_conf
    words = {**fixed_texts(parser_for(context)), "NAME": "_", "STRING": '""', "TIME": "0:00"}
    endings = deque([(tuple(cursor.parser_state.state_stack), "")])
    for _ in range(_LONGEST_TRIAL):
        if not endings:
            break
        stack, ending = endings.popleft()
        if _can_end(table, stack, context):
            return ending
        # Names are tried first, and "by" last: in a lock it is right only after "released".
        for name in sorted(
            words.keys() & table.states[stack[-1]], key=lambda name: (name != "NAME", name == "BY", name)
        ):
            if further := stack_after(table, stack, name):
                endings.append((further, f"{ending} {words[name]}"))
    return None


def _can_end(table: Any, states: Iterable[Any], context: Context) -> bool:
    closing = ("_NL", "RBRACE", "$END") if context in OPENINGS else ("_NL", "$END")
    return bool(stack_after(table, states, *closing))


def stack_after(table: Any, states: Iterable[Any], *terminals: str) -> tuple[Any, ...]:
    """Returns the parser's stack of states once it has taken the terminals, or an empty one if it refuses any.

    This is the loop of an LR parser without the building of trees, so it can try terminals and change nothing.
    """
    stack = list(states)
    for terminal in terminals:
        while True:
            if stack[-1] == table.end_state:
                return tuple(stack) if terminal == "$END" else ()
            if terminal not in table.states[stack[-1]]:
                return ()
            action, outcome = table.states[stack[-1]][terminal]
            if action is Shift:
                stack.append(outcome)
                break
            del stack[len(stack) - len(outcome.expansion) :]
            stack.append(table.states[stack[-1]][outcome.origin.name][1])
    return tuple(stack)


def keywords_among(terminals: set[str], context: Context) -> list[str]:
    """Returns the words of those terminals that are keywords, in alphabetical order."""
    texts = fixed_texts(parser_for(context))
    return sorted(texts[name] for name in terminals if texts.get(name, "").isalpha())


@cache
def first_words(context: Context) -> frozenset[str]:
    """Returns the keywords that begin a statement."""
    return frozenset(keywords_among(following("", context), context))
