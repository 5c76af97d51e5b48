"""Parses a text that has syntax errors, so that each is reported once and the right statements are kept.

A wrong statement is left out. If it has braces, a block of the likely kind takes its place, so that the lines in it
are still held to their own grammar. A brace that is missing is reported where it belongs, and supplied.
"""

import re
from collections.abc import KeysView
from dataclasses import replace
from typing import Any, NamedTuple

from lark import Token, Tree, UnexpectedInput, UnexpectedToken

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, Location, did_you_mean, likely
from blocksim.language import braces
from blocksim.language.grammar import MAX_NESTING, Context, PastLimit, first_words, fits, parser_for, stack_after
from blocksim.language.syntax_errors import belongs_elsewhere, capped, explain, misspelt_keyword, unexpected

_HEADS: dict[Context, tuple[str, ...]] = {
    "post": ("POST", "NAME"),
    "operation": ("OPERATION", "STRING", "BY", "NAME"),
    "station": ("DEFINE", "STATION", "NAME"),
}
"""The terminals with which the parser is led into a block of each kind."""
_NAME_OF_POST = re.compile(r"(?i)(?!def)\w+(?:[^\S\n]+fr\w+)?[^\S\n]+([\w.']+)")
"""Finds the name in `post NAME` or `ground frame NAME`, however the keywords are misspelt."""
_WORD = re.compile(r"[\w.']*")
_BLANK = re.compile(r"(?:\s+|#[^\n]*)*")
_FORMULAS = re.compile(r"[\w.']+[^\S\n]*:")
_MOST_RECOVERIES = 10 * MAX_ERRORS


class _Block(NamedTuple):
    """A pair of braces that the parser is inside of."""

    context: Context
    brace: int
    """The place of the opening brace."""
    margin: int
    """How far the head of the block is indented."""
    supposed: bool
    """Whether it stands for a statement whose error is reported already."""


def _unexpected(token: Token) -> UnexpectedToken:
    return UnexpectedToken(token, set())  # type: ignore[no-untyped-call]


class Recovery:
    """One run of the parser over a text with errors. A place is an index into the text.

    Between two statements the parser's stacks are saved. After an error it goes back to them, and the lexer is moved
    to where the next statement is likely to begin.
    """

    def __init__(self, text: str, file: str, context: Context) -> None:
        self._text = text
        self._file = file
        self._lines = text.split("\n")
        self._outermost = context
        self._parser = parser_for(context)
        self._cursor = self._parser.parse_interactive(text)
        self._state: Any = self._cursor.parser_state
        self._errors: list[Diagnostic] = []
        self._blocks: list[_Block] = []
        self._suspects: list[_Block] = []
        """Blocks that were closed by a brace which is indented as that of the block around them."""
        self._last = Token("_NL", "", 0, 1, 1)
        """The last token that was read, at which the end of the text is reported."""
        self._start: int | None = None
        """The place at which the present statement begins, or None between two statements."""
        self._in_arm = False
        """Whether the last opening brace began the arm of a fraction, and no block."""
        self._save()

    def run(self) -> tuple[Tree[Token], list[Diagnostic]]:
        """Returns a tree of the statements that are right, and the errors in the others."""
        for _ in range(_MOST_RECOVERIES):
            try:
                self._parse_the_rest()
                break
            except (UnexpectedInput, PastLimit) as error:
                self._recover(error)
            if len(self._errors) >= MAX_ERRORS:
                break
        self._go_back()
        while self._blocks:
            self._close(None)
        return self._state.feed_token(Token("$END", ""), True), capped(self._errors)

    def _parse_the_rest(self) -> None:
        for token in self._cursor.lexer_thread.lex(self._state):  # type: ignore[no-untyped-call]
            if self._start is None:
                self._start = token.start_pos
            self._take(self._checked(token))
        if not self._accepts("_NL") or not (self._accepts("RBRACE") or self._accepts("$END")):
            raise _unexpected(Token.new_borrow_pos("$END", "", self._last))
        self._take(Token("_NL", ""))
        while self._blocks:
            self._close(self._suspects.pop() if self._suspects else self._blocks[-1])

    # Feeding the parser

    @property
    def _context(self) -> Context:
        return self._blocks[-1].context if self._blocks else self._outermost

    def _checked(self, token: Token) -> Token:
        """Returns the token, or refuses a wrong brace. The parser would first wind up the statements kept so far."""
        if token.type == "RBRACE" and not self._accepts("RBRACE"):
            raise _unexpected(token)
        if token.type == "LBRACE" and len(self._blocks) >= MAX_NESTING:
            raise PastLimit.too_deep(token)
        self._last = token
        return token

    def _take(self, token: Token, supposed: bool = False) -> None:
        """Feeds a token to the parser, keeps track of the blocks, and saves the stacks if a statement has ended."""
        self._state.feed_token(token)
        if token.type == "LBRACE":
            self._after_opening(token, supposed)
        elif token.type == "RBRACE":
            self._after_closing(token)
        elif token.type == "_NL" and not self._choices().isdisjoint(("RBRACE", "$END")):
            self._save()

    def _after_opening(self, brace: Token, supposed: bool) -> None:
        choices = self._choices()
        if "_NL" not in choices:
            self._in_arm = True
            return
        context: Context = "operation"
        if "FIELD" in choices:
            context = "post"
        elif "POST" in choices:
            context = "station"
        place = brace.start_pos or 0
        head = place if self._start is None else self._start
        self._blocks.append(_Block(context, place, braces.margin(self._text, head), supposed))
        self._save()

    def _after_closing(self, brace: Token) -> None:
        if self._in_arm:
            self._in_arm = False
            return
        block = self._blocks.pop()
        if brace.line and self._blocks:
            margin = braces.margin(self._text, brace.start_pos or 0)
            if margin <= self._blocks[-1].margin < block.margin:
                self._suspects.append(block)
        self._save()

    def _save(self) -> None:
        """Notes how the parser stands between two statements. An error in the next goes back to this."""
        self._saved = list(self._state.state_stack), list(self._state.value_stack)
        self._start = None
        self._in_arm = False

    def _go_back(self) -> None:
        self._state.state_stack[:], self._state.value_stack[:] = self._saved
        self._take(Token("_NL", ""))

    def _choices(self) -> KeysView[str]:
        """Returns the terminals that the parser's table lists in this state. Not all of them are accepted."""
        return self._cursor.choices().keys()  # type: ignore[no-untyped-call,no-any-return]

    def _accepts(self, terminal: str) -> bool:
        return bool(stack_after(self._state.parse_conf, self._state.state_stack, terminal))

    def _resume(self, place: int) -> None:
        """Moves the lexer to a place."""
        counter: Any = self._cursor.lexer_thread.state.line_ctr  # type: ignore[union-attr]
        at = self._at(place)
        counter.char_pos = place
        counter.line_start_pos = braces.line_start(self._text, place)
        counter.line = at.line
        counter.column = at.column

    def _at(self, place: int, width: int = 1) -> Location:
        line = self._text.count("\n", 0, place) + 1
        column = place - braces.line_start(self._text, place) + 1
        return Location(self._file, line, column, width, self._lines[line - 1])

    def _close(self, blamed: _Block | None) -> None:
        """Supplies the closing brace of the innermost block, and reports it as missing from the one that is blamed."""
        if blamed and not blamed.supposed:
            at = self._at(blamed.brace)
            self._errors.append(Diagnostic("syntax", 'this "{" is never closed', at, 'a "}" is missing'))
        self._go_back()
        self._take(Token("RBRACE", "}"))
        self._take(Token("_NL", ""))

    def _suppose(self, context: Context, head: int, brace: int) -> None:
        """Opens a block in place of a wrong head. A post keeps its name, so that an editor knows what is in it."""
        named = _NAME_OF_POST.match(self._text, head, brace)
        self._start = head
        for terminal in _HEADS[context]:
            token = Token(terminal, '""' if terminal == "STRING" else "_")
            if terminal == "NAME" and context == "post" and named:
                at = self._at(named.start(1))
                token = Token("NAME", named[1], named.start(1), at.line, at.column)
            self._take(token)
        self._take(Token("LBRACE", "{", brace), supposed=True)

    # After an error

    def _recover(self, error: UnexpectedInput | PastLimit) -> None:
        """Reports an error, and leaves the parser and the lexer where they can go on."""
        place = self._place_of(error)
        accepted: set[str] = set()
        if isinstance(error, UnexpectedToken):
            accepted = {name for name in self._choices() if self._accepts(name)}
            found = unexpected(error.token, accepted, self._parser, self._at(place, max(1, len(error.token))))
            if error.token.type == "$END":
                place = len(self._text)
        else:
            found = explain(error, self._parser, self._file, self._lines)
        start = place if self._start is None else self._start
        if (
            self._mend_open_block(start)
            or self._mend_missing_brace(start, place, accepted)
            or self._mend_early_end(start, place)
        ):
            return
        end, mark = self._end_of(start, place)
        if accepted:
            found = self._with_hint(found, start, place, end + 1 if mark == "{" else end)
        self._errors.append(found)
        self._go_back()
        self._resume(self._pass_over(start, end, mark))

    @staticmethod
    def _place_of(error: UnexpectedInput | PastLimit) -> int:
        if isinstance(error, PastLimit | UnexpectedToken):
            return error.token.start_pos or 0
        return error.pos_in_stream or 0

    def _line_at(self, place: int) -> str:
        """Returns the rest of the line."""
        return self._text[place : braces.line_end(self._text, place)]

    def _first_word(self, place: int) -> str:
        return _WORD.match(self._text, place)[0]  # type: ignore[index]

    def _next_word(self, place: int) -> int:
        """Returns the first place from here on that is no space, line end or comment."""
        return _BLANK.match(self._text, place).end()  # type: ignore[union-attr]

    def _is_closed(self, start: int) -> bool:
        """Returns whether the innermost block has a brace to come."""
        closer = braces.closer_ahead(self._text, start)
        outer = self._blocks[-2].margin if len(self._blocks) > 1 else -1
        return closer is not None and not braces.margin(self._text, closer) <= outer < self._blocks[-1].margin

    def _has_spare_brace(self, start: int) -> bool:
        """Returns whether a closing brace is to come that no open block needs."""
        closer = braces.closer_ahead(self._text, start)
        return closer is not None and (not self._blocks or braces.margin(self._text, closer) > self._blocks[-1].margin)

    def _mend_open_block(self, start: int) -> bool:
        """Closes a block that is still open, or was wrongly supposed, and returns whether that was the only error."""
        if self._context not in ("post", "operation"):
            return False
        block = self._blocks[-1]
        if not self._stands_outside(start, block) or (self._is_closed(start) and not block.supposed):
            return False
        self._close(block)
        if block.supposed and braces.margin(self._text, start) > block.margin and self._has_spare_brace(start):
            self._suppose("station", block.brace, block.brace)
        self._resume(start)
        return True

    def _stands_outside(self, start: int, block: _Block) -> bool:
        """Returns whether a statement looks like one that has its place outside the block."""
        opens_block = braces.without_comments(self._line_at(start)).rstrip().endswith("{")
        if opens_block and braces.margin(self._text, start) <= block.margin:
            return True
        word = self._first_word(start).lower()
        if word in first_words(block.context):
            return False
        return braces.is_head(self._text, start) or word in first_words("station")

    def _mend_missing_brace(self, start: int, place: int, accepted: set[str]) -> bool:
        """Reports and supplies the brace of a head that is right but for that, and returns whether it did."""
        text, following = self._text, self._next_word(place)
        end = start + len(braces.without_comments(text[start:place]).rstrip())
        if "LBRACE" not in accepted or self._context != "station" or "\n" not in text[end:following]:
            return False
        self._errors.append(Diagnostic("syntax", "the line ends too early", self._at(end), 'a "{" is missing'))
        if text.startswith("{", following):
            self._errors[-1] = replace(self._errors[-1], suggestion='put the "{" on this line')
            following += 1
        elif not self._has_spare_brace(following) and braces.margin(text, following) <= braces.margin(text, start):
            self._go_back()
            self._resume(following)
            return True
        self._take(Token("LBRACE", "{", end), supposed=True)
        self._resume(following)
        return True

    def _mend_early_end(self, start: int, place: int) -> bool:
        """Reports a comma or colon that made the parser read on into the next statement, and returns whether it did."""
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
        self._go_back()
        self._resume(begin)
        return True

    def _end_of(self, start: int, error: int) -> tuple[int, str]:
        """Returns where a wrong statement ends, and with which mark. An opening brace ends the head of a block."""
        arms = 0
        line = start
        for place, mark in braces.marks(self._text, start):
            if mark == "{":
                if self._context == "station" and not arms and self._opens_block(start, place):
                    return place, mark
                arms += 1
            elif mark == "}" and arms:
                arms -= 1
            elif mark == "}":
                if self._blocks and place >= error and (place == start or not self._is_closed(place + 1)):
                    return place, mark
            elif place >= error and (mark == ";" or not self._goes_on(line, place)):
                return place, mark
            if mark == "\n":
                line = place + 1
        return len(self._text), ""

    def _opens_block(self, start: int, brace: int) -> bool:
        """Returns whether a brace in a wrong statement was likely meant to open a block."""
        if len(self._blocks) >= MAX_NESTING:
            return False
        heads = likely(self._first_word(start), ("post", "ground", "operation", "define"))
        return bool(heads) or braces.ends_line(self._text, brace)

    def _goes_on(self, line: int, end: int) -> bool:
        """Returns whether the statement goes on after the line that lies between the two places."""
        following = self._next_word(end)
        if self._context == "sequence" or self._text.startswith("}", following):
            return False
        listing = braces.without_comments(self._text[line:end]).rstrip().endswith((",", ":"))
        return listing and self._first_word(following).lower() not in first_words(self._context)

    def _pass_over(self, start: int, end: int, mark: str) -> int:
        """Returns where to read on after a wrong statement, and opens what was meant as its block."""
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
        """Returns whether the statement or the next has its place inside a block."""
        words = {self._first_word(place).lower() for place in (start, following)}
        signs = any(self._text.startswith("(", place) for place in (start, following))
        indented = braces.margin(self._text, following) > braces.margin(self._text, start)
        inner = words & (first_words("post") - first_words("station"))
        return bool(signs or indented or inner or _FORMULAS.match(self._text, start))

    def _hangs(self, start: int, following: int) -> bool:
        """Returns whether a line is indented below a statement, and is none itself."""
        line, word = self._line_at(following), self._first_word(following).lower()
        if not line or "{" in line or "}" in line or word in first_words(self._context):
            return False
        return braces.margin(self._text, following) > braces.margin(self._text, start)

    def _likely_block(self, head: int, body: int) -> Context:
        """Returns the kind of block that a wrong head was likely meant to open."""
        words = re.findall(r"\w+", self._text[head : min(body, head + 200)].partition('"')[0])[:2]
        if any(likely(word, ["station"]) for word in words):
            return "station"
        formulas = any(_FORMULAS.match(self._text, self._next_word(place)) for place in (head, body))
        return "operation" if formulas or any(likely(word, ["operation"]) for word in words[:1]) else "post"

    def _with_hint(self, found: Diagnostic, start: int, place: int, end: int) -> Diagnostic:
        """Returns a better diagnostic than the parser's if a keyword is misspelt or out of its place."""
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
