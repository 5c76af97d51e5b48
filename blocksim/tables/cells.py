"""What people write into one cell: lists of names, positions of points, and conditional locks."""

import re
from collections.abc import Callable, Collection, Iterable

from blocksim.tables.table import Effect, LeverEntry, Position

_NOTHING = {"", "-", "--", "/", "none", "keine", "kein", "nil", "n/a"}
_NORMAL = ("+", "n", "normal", "plus", "grundstellung")
_REVERSED = ("-", "r", "reverse", "reversed", "minus", "umgelegt")
_WORD = "|".join(word for word in _NORMAL + _REVERSED if len(word) > 1)


class Unreadable(Exception):
    pass


def is_nothing(cell: str) -> bool:
    return cell.lower() in _NOTHING


def is_ditto(name: str) -> bool:
    return name.lower().strip(".") in ("dto", "ditto", "dito", "do", "desgl") or not re.search(r"\w", name)


def state(mark: str) -> str:
    return "normal" if mark.lower() in _NORMAL else "reversed" if mark.lower() in _REVERSED else ""


def whole(name: str) -> str:
    """Excel's 3.0 or 3,0 for 3."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def _pieces(cell: str) -> list[str]:
    return [piece for piece in map(str.strip, re.split("[,;]", cell)) if piece]


def list_reader(column: Iterable[str], known: Collection[str] = ()) -> Callable[[str], list[str]]:
    """Splits the cells of one column into names, all in the same way.

    A space separates names, unless the column shows that it is part of one: the name is `known`, stands
    between commas, or is a word and a number ("Gleis 1") of which neither ever stands alone.
    """
    cells = [_pieces(cell.lower()) for cell in column]
    declared = {name.lower() for name in known}
    alone = declared | {piece for pieces in cells for piece in pieces if " " not in piece}
    spaced = {piece for pieces in cells if len(pieces) > 1 for piece in pieces if " " in piece}
    whole_names = declared | {piece for piece in spaced if alone.isdisjoint(piece.split()) and not declared}

    def names(cell: str) -> list[str]:
        if is_nothing(cell):
            return []
        found: list[str] = []
        for piece in _pieces(cell if "0" in alone and "," in cell else whole(cell)):
            words = piece.split()
            while words:
                size = next(
                    (n for n in range(min(len(words), 6), 1, -1) if " ".join(words[:n]).lower() in whole_names), 1
                )
                numbered = len(words) > 1 and words[0].isalpha() and words[1][0].isdigit()
                if size == 1 and numbered and alone.isdisjoint(word.lower() for word in words[:2]):
                    size = 2
                found.append(whole(" ".join(words[:size])))
                del words[:size]
        return found

    return names


_NAME = r"(?:[^\W\d]+ (?=\d))?\w+(?:[./']\w*)*"
_FORMS = [
    re.compile(rf"\s*(?P<name>{_NAME})\s*[:=]?\s*\(?(?P<mark>[+-]|\b(?:{_WORD}|N|R)\b)\)?\s*", re.I),
    re.compile(rf"\s*(?P<mark>[+-])\s*(?P<name>{_NAME})\s*"),
    re.compile(r"\s*(?P<name>\w*\d[a-m]?)(?P<mark>[NR])\b\s*", re.I),
]


def positions(cell: str, bare: str = "") -> list[Position]:
    """`W1+ W2-`, `+W1`, `1N`, `W1 reversed`. A name without a position gets the state `bare`, if one is given."""
    found = []
    for piece in [] if is_nothing(cell) else _pieces(cell):
        for form in _FORMS:
            matches = list(form.finditer(piece))
            if sum(len(match[0]) for match in matches) == len(piece):
                found += [Position(whole(match["name"]), state(match["mark"])) for match in matches]
                break
        else:
            if bare and " " in piece:
                found += [position for word in piece.split() for position in positions(word, bare)]
            elif bare:
                found.append(Position(piece, bare))
            else:
                raise Unreadable(piece)
    return found


_ENTRY = re.compile(r"\([^()]*\)|[^,;()]+")
_WHEN = re.compile(r"\s+(?:when|if|wenn|w)\s+|(?<=\d)W(?=\d)", re.I)
_OR = re.compile(r"\s+(?:or|oder)\s+", re.I)
_AND = re.compile(r"\s+(?:and|und|&)\s+|(?<=\d[NR])[ .]?(?=\d)", re.I)


def lever_entries(cell: str, effect: Effect, names: Callable[[str], list[str]]) -> list[LeverEntry]:
    """`3, 4`, `3 or 4`, `3 when 2 normal`, `3 (when 2 normal)`, `(3W2N)`, `(3W2N 5R)`."""
    if not re.search(r"[()]", cell) and not _WHEN.search(cell) and not _OR.search(cell):
        return [LeverEntry(effect, (name,)) for name in names(_AND.sub(", ", cell))]
    cell = re.sub(r"\s*\(\s*((?:when|if|wenn)\s[^()]*)\)", r" \1", cell, flags=re.I)
    if re.search("[()]", _ENTRY.sub("", cell)):
        raise Unreadable(cell)
    entries = []
    for text in filter(None, (match.strip("() ") for match in _ENTRY.findall(cell))):
        levers, *conditions = _WHEN.split(text)
        when = tuple(p for part in conditions for p in positions(_AND.sub(", ", part)))
        if len(choices := _OR.split(levers)) > 1:
            if effect != "released by":
                raise Unreadable(text)
            entries.append(LeverEntry(effect, tuple(map(whole, choices)), when))
        else:
            entries += [LeverEntry(effect, (name,), when) for name in names(_AND.sub(", ", levers))]
    return entries
