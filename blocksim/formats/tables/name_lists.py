"""Splits cells into names. A doubt is passed on, since a name too few can hide a conflict."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from blocksim.base.diagnostics import listed
from blocksim.formats.tables import cells

MAX_RANGE = 500
MAX_WORDS = 8

# Words that show a piece of a cell to be a sentence, and no list of names.
_PROSE = re.compile(
    r"(?<!\S)(?:or|oder|if|when|wenn|unless|except|außer|not|nicht|see|siehe|as|wie|all|alle|same|only|nur|to|bis|via|"
    r"über|tbd|tba|tbc|todo|unknown|unbekannt|etc\.?|usw\.?|ff\.?|do\.|dto\.?|ditto|dito)(?!\S)",
    re.I,
)
_NAME = re.compile(r"\w++(?:[./'-]\w*+)*+\+?")
# Arrows and the like between the sections of a path.
_THEN = re.compile(r"\s?(?:-{0,2}>|=>|[→⇒|·•])\s?| [-+/] |(?<=\w)\+(?=\w)")
_TO = r"(?: (?:to|bis|through|thru) | ?(?:\.{2,3}|…) ?)"
# A prefix and a number, the word or sign for "to", perhaps the prefix again, and a second number.
_RANGE = r"(?<![\w.-])([^\W\d]{{0,30}}+ ??)(\d{{1,9}}){}(?:\1)?(\d{{1,9}})(?![\w.-])"
_WORDED_RANGE = re.compile(_RANGE.format(_TO), re.I)
_ANY_RANGE = re.compile(_RANGE.format(rf"(?:{_TO}| ?- ?)"), re.I)


@dataclass
class NamesInCell:
    """What splitting a cell gives."""

    names: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    """The pieces of the cell that gave no name."""
    doubts: list[tuple[str, str]] = field(default_factory=list)
    """Pieces of the cell, each with what may be wrong in how it was read."""


def _spanned(match: re.Match[str]) -> list[str]:
    """Returns the names in a range such as `T1 to T4`, or none if it has only one or too many."""
    prefix = match[1]
    first, last = int(match[2]), int(match[3])
    width = len(match[2]) if match[2].startswith("0") else 0
    if not 0 < abs(last - first) < MAX_RANGE:
        return []
    step = 1 if last > first else -1
    return [f"{prefix}{number:0{width}}" for number in range(first, last + step, step)]


class RowNames:
    """A set of names that cells may refer to, such as those of a table's rows. Letter case does not count."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {name.casefold() for name in names}
        self._longest = min(MAX_WORDS, max((len(name.split()) for name in self._names), default=1))

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._names

    def words(self, text: str) -> Iterator[str]:
        """Yields the words of a text, where a known name of several words counts as one."""
        words = text.split()
        at = 0
        while at < len(words):
            size = next((n for n in range(self._longest, 1, -1) if " ".join(words[at : at + n]) in self), 1)
            yield " ".join(words[at : at + size])
            at += size

    def without_ranges(self, text: str) -> str:
        """Returns the text with `2-4` spelt out as `2 3 4`, where all those are known and `2-4` itself is not."""

        def spelt(match: re.Match[str]) -> str:
            names = [name.strip() for name in _spanned(match)]
            rising = int(match[2]) < int(match[3])
            known = names and rising and match[0].strip() not in self and all(name in self for name in names)
            return f" {' '.join(names)}" if known else match[0]

        return _ANY_RANGE.sub(spelt, text)

    def parted(self, word: str) -> list[str]:
        """Returns the names in a word such as `2.3` or `a+b` if all are known, or else the word alone."""
        parts = [part for part in re.split(r"[.+/&]", word) if part]
        return parts if word not in self and parts and all(part in self for part in parts) else [word]

    def split(self, cell: str) -> NamesInCell:
        """Returns the names in a cell. One that is not known is returned too, for the caller to report."""
        found = NamesInCell()
        text = cell if "0" in self else cells.without_decimals(cell)  # With a row 0, "3,0" is two names.
        pieces = [cell] if cell in self else cells.pieces(text)
        for piece in pieces:
            words = [piece] if piece in self else list(self.words(self.without_ranges(piece)))
            words = [word for word in words if word in self or not (cells.AND.fullmatch(word) or word == "+")]
            if all(map(self._may_be_name, words)):
                for word in self._with_numbers_joined(words):
                    found.names += map(cells.without_decimals, self.parted(word))
            elif not cells.is_nothing(piece):
                found.unread.append(piece)
        return found

    def _may_be_name(self, word: str) -> bool:
        return word in self or (bool(re.search(r"\w", word)) and not _PROSE.fullmatch(word))

    def _with_numbers_joined(self, words: list[str]) -> list[str]:
        """Returns the words with `a` and `1` made into `a 1`, which may be the row a1, if neither is a name."""
        joined: list[str] = []
        for word in words:
            last = joined[-1] if joined else ""
            if last.isalpha() and word[0].isdigit() and last not in self and word not in self:
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return joined


class UndeclaredNames:
    """A reader of names that nothing declares, such as sections. It reads them alike throughout their columns.

    A space separates names, unless the user or the column shows that it is part of one. That is so for words that stand
    together between commas and never alone, and for a word and a number ("Gleis 1") of which neither ever stands alone.
    """

    def __init__(self, column: Iterable[str], spaces: str = "") -> None:
        self._spaces = spaces
        lists = [self._pieces(cell, NamesInCell()) for cell in dict.fromkeys(column)]
        every_piece = [piece for pieces in lists for piece in pieces]
        self._alone = {piece.casefold() for piece in every_piece if " " not in piece}
        """The words that somewhere stand by themselves."""
        between_commas = (piece for pieces in lists if len(pieces) > 1 for piece in pieces)
        self._phrases = RowNames(filter(self._is_phrase, between_commas))
        self._with_part: dict[str, set[str]] = defaultdict(set)
        """For a part of a name, all names that have it."""
        self._with_number: dict[str, str] = {}
        """For a number, a name that ends in it."""
        names = {name.casefold(): name for piece in every_piece for name in self._words(piece)}
        for name in names.values():
            for part in _parts(name):
                self._with_part[part].add(name)
            if numbered := re.fullmatch(r"\D+(\d+)", name):
                self._with_number[numbered[1]] = name

    def _is_phrase(self, piece: str) -> bool:
        """Tells whether a piece is one name of several words, such as "Down Loop"."""
        words = piece.split()
        is_spelt_out = len(words) > 1 and all(map(str.isalpha, words)) and not piece.isupper()
        return is_spelt_out and self._alone.isdisjoint(piece.casefold().split())

    def _pieces(self, cell: str, found: NamesInCell) -> list[str]:
        """Returns the readable pieces of a cell, with its ranges spelt out. The rest and any doubts go to `found`."""

        def spelt(match: re.Match[str]) -> str:
            if names := [name.strip() for name in _spanned(match)]:
                doubt = f"was read as {listed(names, most=6)}, but the track may run otherwise; list them all"
                found.doubts.append((match[0].strip(), doubt))
            return f", {', '.join(names)}," if names else match[0]

        text = cells.AND.sub(",", _WORDED_RANGE.sub(spelt, cells.without_decimals(cell)))
        for match in _ANY_RANGE.finditer(text):
            if " - " in match[0] and len(_spanned(match)) > 2:
                found.doubts.append((match[0].strip(), "was read as two names, but may be a range; list them all"))
        kept: list[str] = []
        for piece in cells.pieces(_THEN.sub(",", text)):
            if cells.is_nothing(piece):
                continue
            readable = all(map(_NAME.fullmatch, piece.split())) and not cells.has_footnote(piece)
            if readable and not _PROSE.search(piece):
                kept.append(piece)
            else:
                found.unread.append(piece)
        return kept

    def _words(self, piece: str) -> list[str]:
        """Returns the names in a piece of a cell that has no commas."""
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

    def split(self, cell: str) -> NamesInCell:
        """Returns the names in a cell, with the doubts about them."""
        found = NamesInCell()
        found.names = [
            cells.without_decimals(name) for piece in self._pieces(cell, found) for name in self._words(piece)
        ]
        for before, name in zip(["", *found.names], found.names, strict=False):
            if doubt := self._doubt(name, before):
                found.doubts.append((name, doubt))
        return found

    def _doubt(self, name: str, before: str) -> str:
        """Returns what may be wrong in taking this for one name, given the name before it, or an empty string."""
        if name.isdecimal() and re.fullmatch(r"\D+\d+", before) and name in self._with_number:
            return f'was read as a name of its own, but may be short for "{self._with_number[name]}"'
        lettered_range = re.fullmatch(r"([A-Z]{0,3})([A-Z])-\1([A-Z])", name)
        if lettered_range and lettered_range[2] < lettered_range[3]:
            return "was read as one name, but may be a range; list them all"
        parts = _parts(name)
        settled_by_user = self._spaces and not re.search("[./-]", name)
        if len(parts) < 2 or len(cells.point_ends(name)) > 1 or settled_by_user:
            return ""
        numbered = [part for part in parts if re.search(r"\d", part)]
        if "." not in name and len(numbered) > 1:
            return "was read as one name, but may be several; commas separate names"
        for part in parts:
            if self._stands_elsewhere(part, parts):
                hint = "--spaces join or --spaces split settles it" if " " in name else "commas separate names"
                return f'was read as one name, though "{part}" also stands elsewhere; {hint}'
        return ""

    def _stands_elsewhere(self, part: str, parts: list[str]) -> bool:
        """Tells whether a part of a name stands alone or in another name too. Numbers recur anyway, and say little."""
        is_only_a_number = part.isdecimal() and not parts[0].isdecimal()
        if part in self._alone and not is_only_a_number:
            return True
        return len(self._with_part[part]) > 1 and not part.isdecimal() and not parts[-1].isdecimal()


def _parts(name: str) -> list[str]:
    """Returns the parts of a name between its spaces, dots, slashes and dashes. A word and its number are one."""
    if re.fullmatch(r"[^\W\d]+\.?[ -]?\d\w*[+-]?", name):
        return [name.casefold()]
    return [part for part in re.split(r"[ ./-]+", name.casefold()) if part]
