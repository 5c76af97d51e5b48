"""Reads the cells of a lever table: `3, 4`, `2-4`, `3 or 4`, `5BW`, `2N`, `3 when 2 normal`, `(3W2N 5R)`.

A cell is split into tokens, the tokens into items at commas and brackets, and each item gives one entry or several.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from blocksim.formats.tables import cells
from blocksim.formats.tables.cells import Unreadable
from blocksim.formats.tables.name_lists import RowNames
from blocksim.formats.tables.table import Effect, PartPosition, TableLeverEntry

_BOTH = "both-ways"
_ASK = "brackets may mean reversed; answer with --brackets reversed, --brackets both-ways or --brackets plain"
_GROUP = "put brackets round what belongs together"
_KINDS = {"or": "or", "oder": "or", "and": "&", "und": "&", "+": "&", "when": "when", "if": "when", "wenn": "when"}
_KINDS |= {"w": "when", ";": ",", "[": "(", "]": ")"} | {sign: sign for sign in ",&()"}
_PUNCTUATION = re.compile(r"[,;&()\[\]]")
_BOTH_WAYS = re.compile(r"(?<![^\W\d])(?:B/W|B\.W\.?|both ways)(?!\w)", re.I)
_BRACKETED_MARK = re.compile(r"(?<=\w) ?\(([NR+-]|BW|normal|reversed?)\)", re.I)
_BRACKETED_CLAUSE = re.compile(r"\(\s*((?:when|if|wenn|or|oder) [^()]*)\)", re.I)
# Both give a lever's number, its mark, and the W for "when".
_RUN_ON = re.compile(r"(\d{1,9}[a-m]?(?!w))(bw|[nr+-])?(w(?=\d|$))?\.?", re.I)
_NUMBER_WHEN = re.compile(r"(\d{1,9})()(w)", re.I)
_MARKED = re.compile(r"(.+?)[_=:]?(bw|[nr+-])", re.I)
_BY_HEADING: dict[str, Effect] = {
    "released by": "released by",
    "releases": "released by",
    "locks reversed": "released by",
    "locks normal": "locks normal",
    "locks both ways": "locks both ways",
    "holds normal": "holds normal",
    "holds reversed": "holds reversed",
}
_BY_MARK: dict[str, Effect] = {"normal": "locks normal", "reversed": "released by", _BOTH: "locks both ways"}


class _CellToken(NamedTuple):
    """A word or sign of a cell."""

    kind: str
    """One of "name", "mark", "or", "when", "&", ",", "(" and ")"."""
    text: str = ""
    """The name of a lever, or the position that a mark stands for."""


class EntryReader:
    """A reader for the cells of one table, given the names of its levers and the user's answer about brackets."""

    def __init__(self, levers: RowNames, brackets: str) -> None:
        self.levers = levers
        self.brackets = brackets

    def read(self, cell: str, meaning: str) -> list[TableLeverEntry]:
        """Returns the entries of a cell under a heading of this meaning, or raises Unreadable.

        It reads all of the cell or nothing, since half of a cell might lock more than was meant.
        """
        if cells.is_nothing(cell):
            return []
        entries = [entry for item in _items(self._tokens(cell)) for entry in self._entries(item, meaning)]
        after_a_slash = set(re.findall(r"/(\w+)", cell))
        needed = (name for entry in entries if entry.effect == "released by" for name in entry.levers)
        if meaning != "releases" and not after_a_slash.isdisjoint(needed):
            raise Unreadable('a slash may mean that both are needed, or either; write a comma or "or"')
        return entries

    def may_share_a_condition(self, cell: str) -> bool:
        """Tells whether a cell is like `3, 4 when 2 normal`, whose condition is taken for 4 but may be for 3 too."""
        if "," not in cell:
            return False
        items = map(_kinds, _items(self._tokens(cell)))
        return any("when" not in one and "when" in other and other[0] != "(" for one, other in pairwise(items))

    def _tokens(self, cell: str) -> list[_CellToken]:
        if cell in self.levers:
            return [_CellToken("name", cell)]
        text = cell if "0" in self.levers else cells.without_decimals(cell)
        text = _BOTH_WAYS.sub("BW", text)
        text = _BRACKETED_MARK.sub(r" \1", text)
        text = _BRACKETED_CLAUSE.sub(r" \1 ,", text)
        text = _PUNCTUATION.sub(r" \g<0> ", self.levers.without_ranges(text))
        return [token for word in self.levers.words(text) for token in self._word(word)]

    def _word(self, word: str) -> list[_CellToken]:
        """Returns the tokens of a word. The name of a lever counts before any other reading."""
        if word in self.levers:
            return [_CellToken("name", word)]
        if word.lower() in _KINDS:
            return [_CellToken(_KINDS[word.lower()])]
        if mark := _mark(word):
            return [_CellToken("mark", mark)]
        marked = _MARKED.fullmatch(word)
        if marked and marked[1] in self.levers:
            return [_CellToken("name", marked[1]), _CellToken("mark", _mark(marked[2]))]
        parts = self.levers.parted(cells.without_decimals(word))
        if parts[0] in self.levers:
            return [_CellToken("name", part) for part in parts]
        if run_on := _run_on(word):
            return run_on
        if re.fullmatch(r"\w[\w.']*", word):
            return [_CellToken("name", word)]
        raise Unreadable

    def _entries(self, item: list[_CellToken], meaning: str) -> list[TableLeverEntry]:
        kinds = _kinds(item)
        bracketed = kinds[0] == "(" and kinds.count("(") == 1 and kinds[-1] == ")"
        tokens = item[1:-1] if bracketed else item
        when: tuple[PartPosition, ...] = ()
        if "when" in kinds:
            at = _kinds(tokens).index("when")
            when = _condition(tokens[at + 1 :])
            tokens = tokens[:at]
        if "or" in _kinds(tokens):
            return [_choice(tokens, meaning, when)]
        levers = _levers(tokens)
        if when and len(levers) > 1 and not bracketed:
            raise Unreadable(_GROUP)
        implied = ""
        if bracketed and not when and not all(mark for _, mark in levers):
            implied = self._mark_of_brackets(meaning)
        return [TableLeverEntry(_effect(meaning, mark or implied), (name,), when) for name, mark in levers]

    def _mark_of_brackets(self, meaning: str) -> str:
        """Returns the mark that brackets round a lever stand for, or an empty string if they only group."""
        if meaning != "locks normal":
            return ""
        if not self.brackets:
            raise Unreadable(_ASK)
        return "" if self.brackets == "plain" else self.brackets


def _kinds(tokens: list[_CellToken]) -> list[str]:
    return [token.kind for token in tokens]


def _mark(word: str) -> str:
    """Returns the key of `_BY_MARK` that a word stands for, or an empty string."""
    if word.lower() == "bw":
        return _BOTH
    state = cells.state_of_mark(word)
    return state if state in _BY_MARK else ""


def _run_on(word: str) -> list[_CellToken]:
    """Returns the tokens of a word such as `3W2N.5R`, in which numbered levers and their marks run on, or none."""
    tokens: list[_CellToken] = []
    at = 0
    if word[:1] in "wW":
        tokens.append(_CellToken("when"))
        at = 1
    while at < len(word):
        match = _RUN_ON.match(word, at) or _NUMBER_WHEN.match(word, at)
        if not match:
            return []
        number, mark, when = match.groups()
        at = match.end()
        may_be_range = mark == "-" and at < len(word)
        is_plain_name = not (tokens or mark or when or "." in match[0])
        if may_be_range or is_plain_name:
            return []
        tokens.append(_CellToken("name", number))
        if mark:
            tokens.append(_CellToken("mark", _mark(mark)))
        if when:
            tokens.append(_CellToken("when"))
    return tokens if any(token.kind != "name" for token in tokens) else []


def _items(tokens: list[_CellToken]) -> list[list[_CellToken]]:
    """Splits the tokens at commas and brackets. A comma beside `or` or `when` was a line break, and parts nothing."""
    items: list[list[_CellToken]] = [[]]
    in_brackets = after_comma = False
    for index, token in enumerate(tokens):
        if token.kind == "," and not in_brackets:
            after_comma = True
            continue
        # In `2, 3, or 4`, the choice may be between all three levers or between the last two.
        if token.kind in ("or", "when") and after_comma and len(items) > 1 and len(items[-2]) == 1:
            raise Unreadable(_GROUP)
        if not in_brackets and _begins_item(token, items[-1], after_comma):
            if _may_go_on(items[-1]) and _kinds(tokens[index : index + 2]) == ["name", "mark"]:
                raise Unreadable(_GROUP)
            items.append([])
        if token.kind != "&" or items[-1]:
            items[-1].append(token)
        if token.kind in ("(", ")"):
            if in_brackets == (token.kind == "("):
                raise Unreadable  # Brackets do not nest, and none closes before it opens.
            in_brackets = not in_brackets
        after_comma = False
    if in_brackets:
        raise Unreadable
    for item in items[:-1]:
        if item and item[-1].kind == "&":
            item.pop()
    return [item for item in items if item]


def _begins_item(token: _CellToken, item: list[_CellToken], after_comma: bool) -> bool:
    """Tells whether a token outside brackets begins a new item, rather than going on with this one."""
    if not item:
        return False
    last = item[-1].kind
    if token.kind in ("or", "when") or last in ("or", "when"):
        return False
    if token.kind == "(":
        return True
    return last != "&" and (after_comma or last == ")")


def _may_go_on(item: list[_CellToken]) -> bool:
    """Tells whether an item ends in an open condition. In `2 when 3 normal, 4 reversed`, 4 may be more of that."""
    return item[-1].kind != ")" and "when" in _kinds(item)


def _levers(tokens: list[_CellToken]) -> list[tuple[str, str]]:
    """Returns the levers of a plain list, each with its mark or an empty string."""
    found: list[tuple[str, str]] = []
    for before, token in pairwise([_CellToken(""), *tokens]):
        if token.kind == "name":
            found.append((token.text, ""))
        elif token.kind == "mark" and before.kind == "name":
            found[-1] = (before.text, token.text)
        elif token.kind not in (",", "&"):
            raise Unreadable
    if not found or tokens[-1].kind == "&":
        raise Unreadable
    return found


def _condition(tokens: list[_CellToken]) -> tuple[PartPosition, ...]:
    levers = _levers(tokens)
    if any(mark not in ("normal", "reversed") for _, mark in levers):
        raise Unreadable("a condition gives each lever with normal or reversed")
    return tuple(PartPosition(*lever) for lever in levers)


def _choice(tokens: list[_CellToken], meaning: str, when: tuple[PartPosition, ...]) -> TableLeverEntry:
    """Returns the entry for `3 or 4`. Only levers that release another can be alternatives."""
    sides: list[list[_CellToken]] = [[]]
    for token in tokens:
        if token.kind == "or":
            sides.append([])
        elif token.kind not in ("(", ")"):
            sides[-1].append(token)
    choices = [_levers(side) for side in sides]
    if any(len(choice) > 1 for choice in choices):
        raise Unreadable('each side of "or" is one lever; write (3 and 4) or 5 as "3 or 5, 4 or 5"')
    levers = [choice[0] for choice in choices]
    if meaning == "releases" or any(_effect(meaning, mark) != "released by" for _, mark in levers):
        raise Unreadable
    return TableLeverEntry("released by", tuple(name for name, _ in levers), when)


def _effect(meaning: str, mark: str) -> Effect:
    """Returns what an entry does, given the meaning of its column and the mark of its lever."""
    plain = _BY_HEADING[meaning]
    if not mark or meaning == f"holds {mark}":
        return plain
    if meaning not in ("locks normal", "released by") and _BY_MARK[mark] != plain:
        raise Unreadable("its mark contradicts the heading")
    return _BY_MARK[mark]
