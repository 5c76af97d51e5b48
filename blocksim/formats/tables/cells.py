"""Reads what people write into a cell: for nothing, for the same again, and for the positions of points."""

import re

from blocksim.formats.tables.table import PartPosition

_NOTHING = {"", "/", "./.", ".", "none", "keine", "kein", "keiner", "ohne", "entfällt", "nil", "n/a", "n.a."}
_DITTO = ("dto", "ditto", "dito", "do", "desgl", "dgl", "idem", "as above", "same as above", "wie oben", "wie vor")
_ERROR = re.compile(
    r"#(?:[A-ZÄÖÜ][A-ZÄÖÜ/0_]+[!?]|N/[AD]\b|NV\b|##)|\b(?:Err|Fehler):\d{3}|^(?:NaN|nan|NULL|TRUE|FALSE|True|False)$"
)
_STATES = {
    "normal": ("+", "n", "normal", "plus", "grundstellung"),
    "reversed": ("-", "r", "reverse", "reversed", "rev", "minus", "umgelegt"),
    "left": ("l", "left", "links"),
    "right": ("right", "rechts"),
}
_STATE_OF = {mark: state for state, marks in _STATES.items() for mark in marks}
_WORD = "|".join(mark for mark in _STATE_OF if mark.isalpha())

AND = re.compile(r"\s*+&\s*|(?<!\S)(?:and|und)(?!\S)", re.I)


class Unreadable(Exception):
    """The error for a cell that is not understood. Its message, if it has one, says what the user can do."""


def is_nothing(cell: str) -> bool:
    """Tells whether a cell is empty or says so, as a dash or "none" does."""
    return cell.lower() in _NOTHING or not cell.strip("-")


def is_ditto_word(cell: str) -> bool:
    """Tells whether a cell says "the same again" in a way that can hardly be a name, such as `do.` or `ditto`."""
    word = cell.lower()
    return word in ("ditto", "dito") or (word.endswith(".") and word[:-1] in _DITTO)


def is_ditto(cell: str) -> bool:
    """Tells whether a cell says "the same again", by a word or by ditto marks."""
    return cell.lower().strip(".") in _DITTO or bool(re.fullmatch(r"""[- ]*(?:["“”„〃″]{1,2}|''|,,)[- ]*""", cell))


def is_error(cell: str) -> bool:
    """Tells whether a cell has what a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.search(cell))


def state_of_mark(mark: str, sided: bool = False) -> str:
    """Returns the position that a mark such as `+` or `N` stands for, or an empty string.

    In a table that is `sided`, since it has L for left, R means right.
    """
    return "right" if sided and mark.lower() == "r" else _STATE_OF.get(mark.lower(), "")


def without_decimals(name: str) -> str:
    """Returns 3 for the 3.0 or 3,0 that Excel makes of it, and any other name as it is."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def pieces(cell: str) -> list[str]:
    """Returns the parts of a cell between its commas and semicolons."""
    return [piece for piece in map(str.strip, re.split("[,;]", cell)) if piece]


def point_ends(name: str) -> list[str]:
    """Returns the sets of points that a name stands for: `101A/B` is 101A and 101B."""
    if both := re.fullmatch(r"(\w*\d)([A-Ma-m](?:/[A-Ma-m])+)", name):
        return [both[1] + end for end in both[2].split("/")]
    return [without_decimals(name)]


# A name is a word, or a word and a number ("Weiche 1"). It may end in primes, or in ends such as A/B.
_NAME = r"(?P<name>(?:[^\W\d]{1,50}\.? (?=\d))?[^\W_](?:[\w.']{0,200}?[^\W_])??'*(?:(?<=\d[A-M])(?:/[A-M]\b)+)?)"
_BEFORE_WORD = r"(?:\s?[:=]\s?|[ _/-]|(?<=\d)|(?<=\d[A-M]))"
_END = r"(?:\s*/\s*|\.\s*|\s+|$)"
# The mark is a sign after the name, a sign before it, or a word after it. One piece of a cell keeps to one form.
_FORMS = [
    re.compile(form, re.I)
    for form in (
        rf"{_NAME}\s?[:=]?\s?(?:(?P<mark>\+|-(?!\d))|\((?P<inner>[+-])\))(?:{_END})?",
        rf"(?P<mark>[+-])\s?{_NAME}(?:\s+|$|(?=[+-]))",
        rf"{_NAME}(?:{_BEFORE_WORD}(?P<mark>{_WORD})|\s?[(\[](?P<inner>{_WORD})[)\]]){_END}",
    )
]
# Signs and words may be mixed where spaces keep the names apart.
_SPACED = re.compile(rf"{_NAME}(?:(?P<mark>[+-])|(?: |(?<=\d))(?P<inner>{_WORD}))(?:\s+|$)", re.I)


def marked_names(piece: str) -> list[tuple[str, str]] | None:
    """Returns the names in a piece of a cell, each with its mark as written, or None unless all of it is read so.

    It reads `W1+ W2-`, `+W1`, `1N/2R`, `P1_N`, `P1(R)` and `W1 reversed`.
    """
    for form in (*_FORMS, _SPACED):
        found = []
        at = 0
        while match := form.match(piece, at):
            found += [(name, match["mark"] or match["inner"]) for name in point_ends(match["name"])]
            at = match.end()
        if at == len(piece) and all(_can_be_name(name) for name, _ in found):
            return found
    return None


def _can_be_name(word: str) -> bool:
    is_position = len(word) > 1 and word.lower() in _STATE_OF
    return not is_position and not has_footnote(word)


def shares_a_mark(piece: str) -> bool:
    """Tells whether a piece has one position for what may be two names, as `W1/W2+` and `1-2 N` do."""
    return len(marked_names(re.sub(r"(?<=\w)[/-](?=\w)", "_", piece)) or ()) == 1


def has_footnote(name: str) -> bool:
    return bool(re.search("[¹²³⁰⁴-⁹]", name))


def positions(piece: str, sided: bool = False) -> list[PartPosition]:
    """Returns the points in a piece of a cell with their positions. Raises Unreadable."""
    if (found := marked_names(piece)) is None:
        raise Unreadable
    return [PartPosition(name, state_of_mark(mark, sided)) for name, mark in found]
