"""Splits cells into names. A doubt is passed on, since a name too few can hide a conflict."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from blocksim.base.diagnostics import listed
from blocksim.formats.tables import cells

MAX_RANGE = 500
MAX_WORDS = 8

_PROSE = re.compile(
    r"(?<!\S)(?:or|oder|if|when|wenn|unless|except|außer|not|nicht|see|siehe|as|wie|all|alle|same|only|nur|to|bis|via|"
    r"über|tbd|tba|tbc|todo|unknown|unbekannt|etc\.?|usw\.?|ff\.?|do\.|dto\.?|ditto|dito)(?!\S)",
    re.I,
)
_NAME = re.compile(r"\w++(?:[./'-]\w*+)*+\+?")
_THEN = re.compile(r"\s?(?:-{0,2}>|=>|[→⇒|·•])\s?| [-+/] |(?<=\w)\+(?=\w)")
_TO = r"(?: (?:to|bis|through|thru) | ?(?:\.{2,3}|…) ?)"
_RANGE = r"(?<![\w.-])([^\W\d]{{0,30}}+ ??)(\d{{1,9}}){}(?:\1)?(\d{{1,9}})(?![\w.-])"
_WORDED_RANGE = re.compile(_RANGE.format(_TO), re.I)
_ANY_RANGE = re.compile(_RANGE.format(rf"(?:{_TO}| ?- ?)"), re.I)


@dataclass
class Listed:
    """`unread` are pieces of the cell that gave no name. `doubts` are pieces, each with what may be wrong."""

    names: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)


def _spanned(match: re.Match[str]) -> list[str]:
    prefix, first, last = match[1], int(match[2]), int(match[3])
    width = len(match[2]) if match[2].startswith("0") else 0
    if not 0 < abs(last - first) < MAX_RANGE:
        return []
    step = 1 if last > first else -1
    return [f"{prefix}{number:0{width}}" for number in range(first, last + step, step)]


class Known:
    """The names of a table's rows, to which its cells refer."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {name.casefold() for name in names}
        self._longest = min(MAX_WORDS, max((len(name.split()) for name in self._names), default=1))

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._names

    def words(self, text: str) -> Iterator[str]:
        """The words of a text, where a known name counts as one."""
        words, at = text.split(), 0
        while at < len(words):
            size = next((n for n in range(self._longest, 1, -1) if " ".join(words[at : at + n]) in self), 1)
            yield " ".join(words[at : at + size])
            at += size

    def without_ranges(self, text: str) -> str:
        """`2-4` as `2 3 4`, where all those are rows and the range itself is none."""

        def spelt(match: re.Match[str]) -> str:
            names = [name.strip() for name in _spanned(match)]
            rising = int(match[2]) < int(match[3])
            known = names and rising and match[0].strip() not in self and all(name in self for name in names)
            return f" {' '.join(names)}" if known else match[0]

        return _ANY_RANGE.sub(spelt, text)

    def parted(self, word: str) -> list[str]:
        """`2.3` and `a+b` as two names, where both are rows."""
        parts = [part for part in re.split(r"[.+/&]", word) if part]
        return parts if word not in self and parts and all(part in self for part in parts) else [word]

    def split(self, cell: str) -> Listed:
        found = Listed()
        for piece in [cell] if cell in self else cells.pieces(cell if "0" in self else cells.whole(cell)):
            words = list(self.words(self.without_ranges(piece))) if piece not in self else [piece]
            words = [word for word in words if word in self or not (cells.AND.fullmatch(word) or word == "+")]
            if any(word not in self and (_PROSE.fullmatch(word) or not re.search(r"\w", word)) for word in words):
                found.unread += [piece] * (not cells.is_nothing(piece))
            else:
                found.names += [cells.whole(part) for word in self._numbered(words) for part in self.parted(word)]
        return found

    def _numbered(self, words: list[str]) -> list[str]:
        """`a 1` for the row a1, where neither a nor 1 is one."""
        joined: list[str] = []
        for word in words:
            last = joined[-1] if joined else ""
            if last.isalpha() and word[0].isdigit() and last not in self and word not in self:
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return joined


class Free:
    """Reads names that nothing declares, such as sections, in the same way throughout their columns.

    A space separates names, unless `spaces` or the column shows that it is part of one: words that stand together
    between commas and never alone, or a word and a number ("Gleis 1") of which neither ever stands alone.
    """

    def __init__(self, column: Iterable[str], spaces: str = "") -> None:
        self._spaces = spaces
        lists = [self._pieces(cell, Listed()) for cell in dict.fromkeys(column)]
        self._alone = {piece.casefold() for pieces in lists for piece in pieces if " " not in piece}
        between = [piece for pieces in lists if len(pieces) > 1 for piece in pieces if self._is_phrase(piece)]
        self._phrases = Known(between)
        self._with_part: dict[str, set[str]] = defaultdict(set)
        self._with_number: dict[str, str] = {}
        for name in {name.casefold(): name for pieces in lists for p in pieces for name in self._words(p)}.values():
            for part in _parts(name):
                self._with_part[part].add(name)
            if numbered := re.fullmatch(r"\D+(\d+)", name):
                self._with_number[numbered[1]] = name

    def _is_phrase(self, piece: str) -> bool:
        *words, last = piece.split()
        spelt = bool(words) and all(map(str.isalpha, words)) and last.isalpha() and not piece.isupper()
        return spelt and self._alone.isdisjoint(piece.casefold().split())

    def _pieces(self, cell: str, found: Listed) -> list[str]:
        def spelt(match: re.Match[str]) -> str:
            if names := [name.strip() for name in _spanned(match)]:
                doubt = f"was read as {listed(names, most=6)}, but the track may run otherwise; list them all"
                found.doubts.append((match[0].strip(), doubt))
            return f", {', '.join(names)}," if names else match[0]

        text = cells.AND.sub(",", _WORDED_RANGE.sub(spelt, cells.whole(cell)))
        for match in _ANY_RANGE.finditer(text):
            if " - " in match[0] and len(_spanned(match)) > 2:
                found.doubts.append((match[0].strip(), "was read as two names, but may be a range; list them all"))
        kept: list[str] = []
        for piece in cells.pieces(_THEN.sub(",", text)):
            if cells.is_nothing(piece):
                continue
            readable = all(map(_NAME.fullmatch, piece.split())) and not cells.has_footnote(piece)
            (kept if readable and not _PROSE.search(piece) else found.unread).append(piece)
        return kept

    def _words(self, piece: str) -> list[str]:
        if self._spaces:
            return [piece] if self._spaces == "join" else piece.split()
        names: list[str] = []
        for word in self._phrases.words(piece):
            last = names[-1] if names else ""
            numbered = last.rstrip(".").isalpha() and word[0].isdigit()
            if numbered and self._alone.isdisjoint((last.casefold(), word.casefold())):
                names[-1] += f" {word}"
            else:
                names.append(word)
        return names

    def split(self, cell: str) -> Listed:
        found = Listed()
        found.names = [cells.whole(name) for piece in self._pieces(cell, found) for name in self._words(piece)]
        for before, name in zip(["", *found.names], found.names, strict=False):
            if doubt := self._doubt(name, before):
                found.doubts.append((name, doubt))
        return found

    def _doubt(self, name: str, before: str) -> str:
        if name.isdecimal() and re.fullmatch(r"\D+\d+", before) and name in self._with_number:
            return f'was read as a name of its own, but may be short for "{self._with_number[name]}"'
        if (lettered := re.fullmatch(r"([A-Z]{0,3})([A-Z])-\1([A-Z])", name)) and lettered[2] < lettered[3]:
            return "was read as one name, but may be a range; list them all"
        parts = _parts(name)
        if len(parts) < 2 or len(cells.ends(name)) > 1 or (self._spaces and not re.search("[./-]", name)):
            return ""
        if "." not in name and sum(bool(re.search(r"\d", part)) for part in parts) > 1:
            return "was read as one name, but may be several; commas separate names"
        for part in parts:
            others = self._with_part[part]
            stands_alone = part in self._alone and not (part.isdecimal() and not parts[0].isdecimal())
            if stands_alone or (len(others) > 1 and not any(other.isdecimal() for other in (part, parts[-1]))):
                hint = "--spaces join or --spaces split settles it" if " " in name else "commas separate names"
                return f'was read as one name, though "{part}" also stands elsewhere; {hint}'
        return ""


def _parts(name: str) -> list[str]:
    """A word and its number are one part."""
    if re.fullmatch(r"[^\W\d]+\.?[ -]?\d\w*[+-]?", name):
        return [name.casefold()]
    return [part for part in re.split(r"[ ./-]+", name.casefold()) if part]
