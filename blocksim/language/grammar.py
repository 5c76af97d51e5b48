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

from blocksim.base import bundled

MAX_NESTING = 50
MAX_NAME = 200

Context = Literal["station", "post", "operation", "sequence"]
"""What a statement stands in."""

OPENINGS: dict[Context, str] = {"post": "post _ {\n", "operation": 'operation "" by _ {\n'}
_COUNTED = frozenset(("LPAR", "LBRACE", "RPAR", "RBRACE", "NOT"))
_LONGEST_TRIAL = 2000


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
                raise PastLimit(token, "name-too-long", f"a name has at most {MAX_NAME} characters")
            depth += (token.type in ("LPAR", "LBRACE")) - (token.type in ("RPAR", "RBRACE"))
            denials = denials + 1 if token.type == "NOT" else denials if token.type == "LPAR" else 0
            if max(depth, denials) > MAX_NESTING:
                raise PastLimit(token, "too-deep", f"nothing nests more than {MAX_NESTING} deep")
            yield token


class PastLimit(Exception):
    """The token, the code and the cause."""


@cache
def parser_of(grammar: str, start: str) -> Lark:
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


def parser_for(context: Context) -> Lark:
    return parser_of("sequence" if context == "sequence" else "station", "start")


@cache
def fixed_texts(parser: Lark) -> dict[str, str]:
    """Keywords and punctuation, by the name of their terminal."""
    return {terminal.name: terminal.pattern.value for terminal in parser.terminals if terminal.pattern.type == "str"}


@cache
def all_keywords(context: Context = "station") -> frozenset[str]:
    return frozenset(word for word in fixed_texts(parser_for(context)).values() if word.isalpha())


def following(text: str, context: Context) -> set[str]:
    """The terminals that can follow the beginning of a statement; none if it is wrong already."""
    cursor = parser_for(context).parse_interactive(OPENINGS.get(context, "") + text)
    try:
        cursor.exhaust_lexer()
    except (UnexpectedInput, PastLimit):
        return set()
    return set(cursor.accepts())  # type: ignore[no-untyped-call]


def shortest_ending(text: str, context: Context) -> str | None:
    """The fewest words that make a whole statement of its beginning."""
    parser = parser_for(context)
    cursor = parser.parse_interactive(OPENINGS.get(context, "") + text)
    try:
        cursor.exhaust_lexer()
    except (UnexpectedInput, PastLimit):
        return None
    table, words = cursor.parser_state.parse_conf, {**fixed_texts(parser), "NAME": "_", "STRING": '""', "TIME": "0:00"}
    closing = ("_NL", *["RBRACE"] * (context in OPENINGS), "$END")
    endings = deque([(tuple(cursor.parser_state.state_stack), "")])
    for _ in range(_LONGEST_TRIAL):
        if not endings:
            break
        stack, ending = endings.popleft()
        if after(table, stack, *closing):
            return ending
        # In a lock, "by" is right only after "released".
        names = sorted(words.keys() & table.states[stack[-1]], key=lambda name: (name != "NAME", name == "BY", name))
        endings += ((further, f"{ending} {words[name]}") for name in names if (further := after(table, stack, name)))
    return None


def after(table: Any, states: Iterable[Any], *terminals: str) -> tuple[Any, ...]:
    """The parser's stack of states once it has taken the terminals. It is empty if one is refused."""
    stack = list(states)
    for terminal in terminals:
        while stack[-1] != table.end_state:
            if terminal not in table.states[stack[-1]]:
                return ()
            action, outcome = table.states[stack[-1]][terminal]
            if action is Shift:
                stack.append(outcome)
                break
            del stack[len(stack) - len(outcome.expansion) :]
            stack.append(table.states[stack[-1]][outcome.origin.name][1])
        else:
            return tuple(stack) * (terminal == "$END")
    return tuple(stack)


def keywords_among(terminals: set[str], context: Context) -> list[str]:
    texts = fixed_texts(parser_for(context))
    return sorted(texts[name] for name in terminals if texts.get(name, "").isalpha())


@cache
def first_words(context: Context) -> frozenset[str]:
    """The keywords that begin a statement."""
    return frozenset(keywords_among(following("", context), context))


def fits(text: str, context: Context) -> bool:
    """Whether the text is right as a statement. It may be the head of one with braces."""
    if len(text) > _LONGEST_TRIAL:
        return False
    closing = "\n}" * (bool(re.search(r"\{\s*(#.*)?$", text)) + (context in OPENINGS))
    try:
        parser_for(context).parse(OPENINGS.get(context, "") + text + closing)
    except (UnexpectedInput, PastLimit):
        return False
    return True
