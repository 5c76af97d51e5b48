"""The cells of a lever table: `3, 4`, `2-4`, `3 or 4`, `5BW`, `2N`, `3 when 2 normal`, `(3W2N 5R)`."""

import re
from collections.abc import Iterator
from itertools import pairwise

from blocksim.formats.tables import cells
from blocksim.formats.tables.cells import Unreadable
from blocksim.formats.tables.name_lists import Known
from blocksim.formats.tables.table import Effect, LeverEntry, Position

_BOTH = "both-ways"
_ASK = "brackets may mean reversed; answer with --brackets reversed, --brackets both-ways or --brackets plain"
_GROUP = "put brackets round what belongs together"
_WORDS = {"or": "or", "oder": "or", "and": "&", "und": "&", "+": "&", "when": "when", "if": "when", "wenn": "when"}
_WORDS |= {"w": "when", ";": ",", "[": "(", "]": ")"} | {sign: sign for sign in ",&()"}
_PUNCTUATION = re.compile(r"[,;&()\[\]]")
_BOTH_WAYS = re.compile(r"(?<![^\W\d])(?:B/W|B\.W\.?|both ways)(?!\w)", re.I)
_RUN_ON = re.compile(r"(\d{1,9}[a-m]?(?!w))(bw|[nr+-])?(w(?=\d|$))?\.?", re.I)
_NUMBER_WHEN = re.compile(r"(\d{1,9})()(w)", re.I)
_MARKED = re.compile(r"(.+?)[_=:]?(bw|[nr+-])", re.I)
_PLAIN: dict[str, Effect] = {
    "released by": "released by",
    "releases": "released by",
    "locks reversed": "released by",
    "locks normal": "locks normal",
    "locks both ways": "locks both ways",
    "holds normal": "holds normal",
    "holds reversed": "holds reversed",
}
_BY_MARK: dict[str, Effect] = {"normal": "locks normal", "reversed": "released by", _BOTH: "locks both ways"}

Token = tuple[str, str]
"""Its kind, which is "name", "mark" or the word itself, and its text."""


class EntryReader:
    def __init__(self, levers: Known, brackets: str) -> None:
        self.levers, self.brackets = levers, brackets

    def read(self, cell: str, meaning: str) -> list[LeverEntry]:
        """All of the cell or nothing, since what is left of half of it might lock more than was meant."""
        if cells.is_nothing(cell):
            return []
        entries = [entry for item in _items(self._tokens(cell)) for entry in self._entries(item, meaning)]
        slashed = {name for word in cell.split("/")[1:] for name in re.findall(r"^\w+", word)}
        needed = (name for entry in entries if entry.effect == "released by" for name in entry.levers)
        if meaning != "releases" and not slashed.isdisjoint(needed):
            raise Unreadable('a slash may mean that both are needed, or either; write a comma or "or"')
        return entries

    def may_share_a_condition(self, cell: str) -> bool:
        """In `3, 4 when 2 normal` the condition is taken for 4 alone, but may be meant for 3 too."""
        items = [[kind for kind, _ in item] for item in _items(self._tokens(cell))] if "," in cell else []
        return any("when" not in one and "when" in other and other[0] != "(" for one, other in pairwise(items))

    def _tokens(self, cell: str) -> list[Token]:
        if cell in self.levers:
            return [("name", cell)]
        text = cell if "0" in self.levers else cells.whole(cell)
        text = re.sub(r"(?<=\w) ?\(([NR+-]|BW|normal|reversed?)\)", r" \1", _BOTH_WAYS.sub("BW", text), flags=re.I)
        text = re.sub(r"\(\s*((?:when|if|wenn|or|oder) [^()]*)\)", r" \1 ,", text, flags=re.I)
        words = self.levers.words(_PUNCTUATION.sub(r" \g<0> ", self.levers.without_ranges(text)))
        return [token for word in words for token in self._word(word)]

    def _word(self, word: str) -> Iterator[Token]:
        lower = word.lower()
        if word in self.levers:
            yield "name", word
        elif lower in _WORDS:
            yield _WORDS[lower], word
        elif mark := _mark(word):
            yield "mark", mark
        elif (marked := _MARKED.fullmatch(word)) and marked[1] in self.levers:
            yield from (("name", marked[1]), ("mark", _mark(marked[2])))
        elif len(parts := self.levers.parted(cells.whole(word))) > 1 or parts[0] in self.levers:
            yield from (("name", part) for part in parts)
        elif run_on := list(_run_on(word)):
            yield from run_on
        elif re.fullmatch(r"\w[\w.']*", word):
            yield "name", word
        else:
            raise Unreadable

    def _entries(self, item: list[Token], meaning: str) -> list[LeverEntry]:
        bracketed = item[0][0] == "(" and [kind for kind, _ in item].count("(") == 1 and item[-1][0] == ")"
        tokens = item[1:-1] if bracketed else item
        at = next((index for index, (kind, _) in enumerate(tokens) if kind == "when"), len(tokens))
        when = _condition(tokens[at + 1 :]) if at < len(tokens) else ()
        kinds = [kind for kind, _ in tokens[:at]]
        if "or" in kinds:
            return [_choice(tokens[:at], meaning, when)]
        levers = _levers(tokens[:at])
        if when and len(levers) > 1 and not bracketed:
            raise Unreadable(_GROUP)
        around = self._around(meaning) if bracketed and not when and not all(mark for _, mark in levers) else ""
        return [LeverEntry(_effect(meaning, mark or around), (name,), when) for name, mark in levers]

    def _around(self, meaning: str) -> str:
        """The mark that brackets round a lever stand for."""
        if meaning != "locks normal":
            return ""
        if not self.brackets:
            raise Unreadable(_ASK)
        return "" if self.brackets == "plain" else self.brackets


def _mark(word: str) -> str:
    state = cells.state(word)
    return _BOTH if word.lower() == "bw" else state if state in _BY_MARK else ""


def _run_on(word: str) -> list[Token]:
    """`3W2N.5R` and the like, where the levers are numbers."""
    tokens: list[Token] = []
    at = 0
    if word[:1] in "wW":
        tokens, at = [("when", "w")], 1
    while (match := _RUN_ON.match(word, at) or _NUMBER_WHEN.match(word, at)) and at < len(word):
        if match[2] == "-" and match.end() < len(word) or not (match[2] or match[3] or "." in match[0] or tokens):
            return []
        tokens += [("name", match[1]), *[("mark", _mark(match[2] or ""))] * bool(match[2])]
        tokens += [("when", "w")] * bool(match[3])
        at = match.end()
    return tokens if at == len(word) and any(kind != "name" for kind, _ in tokens) else []


def _items(tokens: list[Token]) -> list[list[Token]]:
    """Commas and brackets part the entries. A comma beside `or` or `when` is a line break."""
    items: list[list[Token]] = [[]]
    depth, parted = 0, False
    for index, token in enumerate(tokens):
        kind, last = token[0], items[-1][-1][0] if items[-1] else ""
        if kind == "," and not depth:
            parted = True
            continue
        if kind in ("or", "when") and parted and len(items) > 1 and len(items[-2]) == 1:
            raise Unreadable(_GROUP)
        joined = kind in ("or", "when") or last in ("or", "when", "") or (last == "&" and kind != "(")
        if not depth and not joined and (parted or kind == "(" or last == ")"):
            if _may_go_on(items[-1]) and [kind for kind, _ in tokens[index : index + 2]] == ["name", "mark"]:
                raise Unreadable(_GROUP)
            items.append([])
        if kind != "&" or items[-1]:
            items[-1].append(token)
        depth, parted = depth + (kind == "(") - (kind == ")"), False
        if depth not in (0, 1):
            raise Unreadable
    if depth:
        raise Unreadable
    return [item[:-1] if item[-1][0] == "&" and item is not items[-1] else item for item in items if item]


def _may_go_on(item: list[Token]) -> bool:
    """In `2 when 3 normal, 4 reversed`, lever 4 may be an entry or more of the condition."""
    return item[-1][0] != ")" and any(kind == "when" for kind, _ in item)


def _levers(tokens: list[Token]) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    for before, (kind, text) in zip([("", ""), *tokens], tokens, strict=False):
        if kind == "name":
            found.append((text, ""))
        elif kind == "mark" and before[0] == "name":
            found[-1] = (before[1], text)
        elif kind not in (",", "&"):
            raise Unreadable
    if not found or tokens[-1][0] == "&":
        raise Unreadable
    return found


def _condition(tokens: list[Token]) -> tuple[Position, ...]:
    levers = _levers(tokens)
    if any(mark not in ("normal", "reversed") for _, mark in levers):
        raise Unreadable("a condition gives each lever with normal or reversed")
    return tuple(Position(*lever) for lever in levers)


def _choice(tokens: list[Token], meaning: str, when: tuple[Position, ...]) -> LeverEntry:
    choices: list[list[Token]] = [[]]
    for token in tokens:
        if token[0] == "or":
            choices.append([])
        elif token[0] not in ("(", ")"):
            choices[-1].append(token)
    levers = [_levers(choice) for choice in choices]
    if any(len(choice) > 1 for choice in levers):
        raise Unreadable('each side of "or" is one lever; write (3 and 4) or 5 as "3 or 5, 4 or 5"')
    if meaning == "releases" or any(_effect(meaning, choice[0][1]) != "released by" for choice in levers):
        raise Unreadable
    return LeverEntry("released by", tuple(choice[0][0] for choice in levers), when)


def _effect(meaning: str, mark: str) -> Effect:
    plain = _PLAIN[meaning]
    if not mark or meaning == f"holds {mark}":
        return plain
    if meaning not in ("locks normal", "released by") and _BY_MARK[mark] != plain:
        raise Unreadable("its mark contradicts the heading")
    return _BY_MARK[mark]
