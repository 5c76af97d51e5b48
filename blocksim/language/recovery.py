"""Parses a text that has syntax errors, so that each is reported once and the right statements are kept.

A wrong statement is left out. If it has braces, a block of the likely kind takes its place, so that the lines in it
are still held to their own grammar. A brace that is missing is reported where it belongs, and supplied.
"""

import re
from dataclasses import replace
from typing import Any, NamedTuple

from lark import Token, Tree, UnexpectedInput, UnexpectedToken

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, Location, did_you_mean, likely
from blocksim.language import braces
from blocksim.language.grammar import MAX_NESTING, Context, PastLimit, after, first_words, fits, parser_for
from blocksim.language.syntax_errors import belongs_elsewhere, capped, explain, misspelt_keyword, unexpected

_HEADS: dict[Context, str] = {"post": "POST NAME", "operation": "OPERATION STRING BY NAME"}
_HEADS["station"] = "DEFINE STATION NAME"
_WORD = re.compile(r"[\w.']*")
_BLANK = re.compile(r"(?:\s+|#[^\n]*)*")
_FORMULAS = re.compile(r"[\w.']+[^\S\n]*:")
_MOST_RECOVERIES = 10 * MAX_ERRORS


class _Block(NamedTuple):
    """One that is `supposed` stands for a statement whose error is reported already."""

    context: Context
    brace: int
    margin: int
    supposed: bool


def _unexpected(token: Token) -> UnexpectedToken:
    return UnexpectedToken(token, set())  # type: ignore[no-untyped-call]


class Recovery:
    def __init__(self, text: str, file: str, context: Context) -> None:
        self._text, self._file, self._lines, self._outermost = text, file, text.split("\n"), context
        self._parser = parser_for(context)
        self._cursor = self._parser.parse_interactive(text)
        self._state: Any = self._cursor.parser_state
        self._errors: list[Diagnostic] = []
        self._blocks: list[_Block] = []
        self._suspects: list[_Block] = []
        """Blocks that were closed by a brace which is indented as that of the block around them."""
        self._last = Token("_NL", "", 0, 1, 1)
        self._start: int | None = None
        self._keep()

    def run(self) -> tuple[Tree[Token], list[Diagnostic]]:
        for _ in range(_MOST_RECOVERIES):
            try:
                for token in self._cursor.lexer_thread.lex(self._state):  # type: ignore[no-untyped-call]
                    self._start = token.start_pos if self._start is None else self._start
                    self._take(self._checked(token))
                if not self._accepts("_NL") or not (self._accepts("RBRACE") or self._accepts("$END")):
                    raise _unexpected(Token.new_borrow_pos("$END", "", self._last))
                self._take(Token("_NL", ""))
                while self._blocks:
                    self._close(self._suspects.pop() if self._suspects else self._blocks[-1])
                break
            except (UnexpectedInput, PastLimit) as error:
                self._recover(error)
            if len(self._errors) >= MAX_ERRORS:
                break
        self._back()
        while self._blocks:
            self._close(None)
        return self._state.feed_token(Token("$END", ""), True), capped(self._errors)

    @property
    def _context(self) -> Context:
        return self._blocks[-1].context if self._blocks else self._outermost

    def _checked(self, token: Token) -> Token:
        """A brace is refused before the parser sees it, which would first wind up the statements kept so far."""
        if token.type == "RBRACE" and not self._accepts("RBRACE"):
            raise _unexpected(token)
        if token.type == "LBRACE" and len(self._blocks) >= MAX_NESTING:
            raise PastLimit(token, "too-deep", f"nothing nests more than {MAX_NESTING} deep")
        self._last = token
        return token

    def _take(self, token: Token, supposed: bool = False) -> None:
        self._state.feed_token(token)
        if token.type not in ("_NL", "LBRACE", "RBRACE"):
            return
        choices, place = self._cursor.choices(), token.start_pos or 0  # type: ignore[no-untyped-call]
        if token.type == "LBRACE":
            self._in_arm = "_NL" not in choices
            if self._in_arm:
                return
            context: Context = "post" if "FIELD" in choices else "station" if "POST" in choices else "operation"
            head = place if self._start is None else self._start
            self._blocks.append(_Block(context, place, braces.margin(self._text, head), supposed))
        elif token.type == "RBRACE":
            if self._in_arm:
                self._in_arm = False
                return
            block = self._blocks.pop()
            if (
                token.line
                and self._blocks
                and braces.margin(self._text, place) <= self._blocks[-1].margin < block.margin
            ):
                self._suspects.append(block)
        elif "RBRACE" not in choices and "$END" not in choices:
            return
        self._keep()

    def _keep(self) -> None:
        """Between two statements: this is what an error in the next goes back to."""
        self._kept = list(self._state.state_stack), list(self._state.value_stack)
        self._start = None
        self._in_arm = False

    def _back(self) -> None:
        self._state.state_stack[:], self._state.value_stack[:] = self._kept
        self._take(Token("_NL", ""))

    def _accepts(self, terminal: str) -> bool:
        return bool(after(self._state.parse_conf, self._state.state_stack, terminal))

    def _resume(self, place: int) -> None:
        counter: Any = self._cursor.lexer_thread.state.line_ctr  # type: ignore[union-attr]
        counter.char_pos, counter.line_start_pos = place, braces.line_start(self._text, place)
        counter.line, counter.column = self._at(place)[1:3]

    def _at(self, place: int, width: int = 1) -> Location:
        line = self._text.count("\n", 0, place) + 1
        return Location(
            self._file, line, place - braces.line_start(self._text, place) + 1, width, self._lines[line - 1]
        )

    def _close(self, blamed: _Block | None) -> None:
        if blamed and not blamed.supposed:
            self._errors.append(
                Diagnostic("syntax", 'this "{" is never closed', self._at(blamed.brace), 'a "}" is missing')
            )
        self._back()
        self._take(Token("RBRACE", "}"))
        self._take(Token("_NL", ""))

    def _suppose(self, context: Context, head: int, brace: int) -> None:
        """A post keeps its name, so that an editor still knows what is in it."""
        named = re.compile(r"(?i)(?!def)\w+(?:[^\S\n]+fr\w+)?[^\S\n]+([\w.']+)").match(self._text, head, brace)
        self._start = head
        for terminal in _HEADS[context].split():
            token = Token(terminal, '""' if terminal == "STRING" else "_")
            if terminal == "NAME" and context == "post" and named:
                token = Token("NAME", named[1], named.start(1), *self._at(named.start(1))[1:3])
            self._take(token)
        self._take(Token("LBRACE", "{", brace), supposed=True)

    def _recover(self, error: UnexpectedInput | PastLimit) -> None:
        text, accepted = self._text, set[str]()
        token = error.args[0] if isinstance(error, PastLimit) else getattr(error, "token", None)
        place = getattr(error, "pos_in_stream", 0) if token is None else token.start_pos or 0
        if isinstance(error, UnexpectedToken):
            accepted = {name for name in self._cursor.choices() if self._accepts(name)}  # type: ignore[no-untyped-call]
            found = unexpected(error.token, accepted, self._parser, self._at(place, max(1, len(error.token))))
            place = len(text) if error.token.type == "$END" else place
        else:
            found = explain(error, self._parser, self._file, self._lines)
        start = place if self._start is None else self._start
        if self._leaves_block(start) or self._lacks_brace(start, place, accepted) or self._ends_early(start, place):
            return
        end, mark = self._end_of(start, place)
        self._errors.append(self._with_hint(found, start, place, end + (mark == "{")) if accepted else found)
        self._back()
        self._resume(self._pass_over(start, end, mark))

    def _line_at(self, place: int) -> str:
        return self._text[place : braces.line_end(self._text, place)]

    def _first_word(self, place: int) -> str:
        return _WORD.match(self._text, place)[0]  # type: ignore[index]

    def _next_word(self, place: int) -> int:
        return _BLANK.match(self._text, place).end()  # type: ignore[union-attr]

    def _is_closed(self, start: int) -> bool:
        """Whether the innermost block has a brace to come."""
        closer = braces.closer_ahead(self._text, start)
        outer = self._blocks[-2].margin if len(self._blocks) > 1 else -1
        return closer is not None and not braces.margin(self._text, closer) <= outer < self._blocks[-1].margin

    def _has_spare_brace(self, start: int) -> bool:
        closer = braces.closer_ahead(self._text, start)
        return closer is not None and (not self._blocks or braces.margin(self._text, closer) > self._blocks[-1].margin)

    def _leaves_block(self, start: int) -> bool:
        """Whether the statement is wrong only because the block before it is still open, or was wrongly supposed."""
        if self._context not in ("post", "operation"):
            return False
        block, line = self._blocks[-1], self._line_at(start)
        outside = braces.is_head(self._text, start) or self._first_word(start).lower() in first_words("station")
        outside &= self._first_word(start).lower() not in first_words(self._context)
        outside |= line.partition("#")[0].rstrip().endswith("{") and braces.margin(self._text, start) <= block.margin
        if not outside or (self._is_closed(start) and not block.supposed):
            return False
        self._close(block)
        if block.supposed and braces.margin(self._text, start) > block.margin and self._has_spare_brace(start):
            self._suppose("station", block.brace, block.brace)
        self._resume(start)
        return True

    def _lacks_brace(self, start: int, place: int, accepted: set[str]) -> bool:
        """Whether a head is right but for its brace."""
        text, following = self._text, self._next_word(place)
        end = start + len(braces.without_comments(text[start:place]).rstrip())
        if "LBRACE" not in accepted or self._context != "station" or "\n" not in text[end:following]:
            return False
        self._errors.append(Diagnostic("syntax", "the line ends too early", self._at(end), 'a "{" is missing'))
        if text.startswith("{", following):
            self._errors[-1] = replace(self._errors[-1], suggestion='put the "{" on this line')
            following += 1
        elif not self._has_spare_brace(following) and braces.margin(text, following) <= braces.margin(text, start):
            self._back()
            self._resume(following)
            return True
        self._take(Token("LBRACE", "{", end), supposed=True)
        self._resume(following)
        return True

    def _ends_early(self, start: int, place: int) -> bool:
        """Whether a comma or colon made the parser read on into a line that is a statement of its own."""
        text = self._text
        begin = self._next_word(braces.line_start(text, place))
        if begin <= start or begin > place or place == len(text):
            return False
        led = text[begin] == "(" or self._first_word(begin).lower() in first_words(self._context)
        if text[begin] != "}" and not (led and fits(self._line_at(begin), self._context)):
            return False
        end = start + len(braces.without_comments(text[start:begin]).rstrip()) - 1
        hint = f'something must follow the "{text[end]}"'
        self._errors.append(Diagnostic("syntax", "the line ends too early", self._at(end), hint))
        self._back()
        self._resume(begin)
        return True

    def _end_of(self, start: int, error: int) -> tuple[int, str]:
        """Where a wrong statement ends, and with which mark. An opening brace ends the head of a block."""
        text, arms, piece = self._text, 0, start
        for place, mark in braces.marks(text, start):
            if mark == "{" and self._context == "station" and not arms and self._opens_block(start, place):
                return place, mark
            if mark == "{" or (mark == "}" and arms):
                arms += 1 if mark == "{" else -1
            elif mark == "}":
                if self._blocks and place >= error and (place == start or not self._is_closed(place + 1)):
                    return place, mark
            elif place >= error and (mark == ";" or not self._goes_on(piece, place)):
                return place, mark
            piece = place + 1 if mark == "\n" else piece
        return len(text), ""

    def _opens_block(self, start: int, brace: int) -> bool:
        if len(self._blocks) >= MAX_NESTING:
            return False
        heads = likely(self._first_word(start), ("post", "ground", "operation", "define"))
        return bool(heads) or braces.ends_line(self._text, brace)

    def _goes_on(self, piece: int, end: int) -> bool:
        following = self._next_word(end)
        if self._context == "sequence" or self._text.startswith("}", following):
            return False
        listing = braces.without_comments(self._text[piece:end]).rstrip().endswith((",", ":"))
        return listing and self._first_word(following).lower() not in first_words(self._context)

    def _pass_over(self, start: int, end: int, mark: str) -> int:
        """Where to read on after a wrong statement. What was meant as its block is opened."""
        text, following = self._text, self._next_word(end)
        if self._context == "station" and len(self._blocks) < MAX_NESTING and mark != "}":
            if mark == "{" or text.startswith("{", following):
                self._suppose(self._likely_block(start, following + 1), start, following)
                return following + 1
            if self._has_spare_brace(following) and self._begins_block(start, following):
                self._suppose(self._likely_block(start, following), start, end)
                return end
        # Lines that hang below it were meant to go on with it.
        while mark == "\n" and self._context != "sequence" and self._hangs(start, following):
            end = braces.line_end(text, following)
            following = self._next_word(end)
        return end

    def _begins_block(self, start: int, following: int) -> bool:
        """Whether the statement or the next has its place in one."""
        words = {self._first_word(place).lower() for place in (start, following)}
        signs = any(self._text.startswith("(", place) for place in (start, following))
        indented = braces.margin(self._text, following) > braces.margin(self._text, start)
        inner = words & (first_words("post") - first_words("station"))
        return bool(signs or indented or inner or _FORMULAS.match(self._text, start))

    def _hangs(self, start: int, following: int) -> bool:
        line, word = self._line_at(following), self._first_word(following).lower()
        if not line or "{" in line or "}" in line or word in first_words(self._context):
            return False
        return braces.margin(self._text, following) > braces.margin(self._text, start)

    def _likely_block(self, head: int, body: int) -> Context:
        words = re.findall(r"\w+", self._text[head : min(body, head + 200)].partition('"')[0])[:2]
        if any(likely(word, ["station"]) for word in words):
            return "station"
        formulas = any(_FORMULAS.match(self._text, self._next_word(place)) for place in (head, body))
        return "operation" if formulas or any(likely(word, ["operation"]) for word in words[:1]) else "post"

    def _with_hint(self, found: Diagnostic, start: int, place: int, end: int) -> Diagnostic:
        first, context = self._first_word(start), self._context
        if elsewhere := belongs_elsewhere(first, context):
            return Diagnostic("syntax", f'"{first}" does not belong here', self._at(start, len(first)), elsewhere)
        if mended := misspelt_keyword(self._text[start:end], place - start, context):
            word, keyword = mended
            at = self._at(start + word.start(), len(word[0]))
            return Diagnostic("syntax", f'"{word[0]}" does not belong here', at, f"did you mean {keyword}?")
        if context == "post" and first.lower() not in first_words(context) and len(first) > 3:
            hint = did_you_mean(first, first_words(context))
            at = self._at(start, len(first))
            return Diagnostic("syntax", f'"{first}" does not belong here', at, hint) if hint else found
        return found
