"""What people write into a cell for nothing, for the same again, and for the positions of points."""

import re

from blocksim.formats.tables.table import Position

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
    """Its message, if it has one, says what the user can do."""


def is_nothing(cell: str) -> bool:
    return cell.lower() in _NOTHING or not cell.strip("-")


def is_ditto_word(cell: str) -> bool:
    return cell.lower().endswith(".") and cell.lower()[:-1] in _DITTO or cell.lower() in ("ditto", "dito")


def is_ditto(cell: str) -> bool:
    return cell.lower().strip(".") in _DITTO or bool(re.fullmatch(r"""[- ]*(?:["“”„〃″]{1,2}|''|,,)[- ]*""", cell))


def is_error(cell: str) -> bool:
    """What a spreadsheet shows for a formula that failed."""
    return bool(_ERROR.search(cell))


def state(mark: str, sided: bool = False) -> str:
    """In a table that is `sided`, since it has L for left, R is right."""
    return "right" if sided and mark.lower() == "r" else _STATE_OF.get(mark.lower(), "")


def whole(name: str) -> str:
    """Excel's 3.0 or 3,0 for 3."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", name)


def pieces(cell: str) -> list[str]:
    return [piece for piece in map(str.strip, re.split("[,;]", cell)) if piece]


def ends(name: str) -> list[str]:
    """101A/B is 101A and 101B."""
    if both := re.fullmatch(r"(\w*\d)([A-Ma-m](?:/[A-Ma-m])+)", name):
        return [both[1] + end for end in both[2].split("/")]
    return [whole(name)]


_NAME = r"(?P<name>(?:[^\W\d]{1,50}\.? (?=\d))?[^\W_](?:[\w.']{0,200}?[^\W_])??'*(?:(?<=\d[A-M])(?:/[A-M]\b)+)?)"
_BEFORE_WORD = r"(?:\s?[:=]\s?|[ _/-]|(?<=\d)|(?<=\d[A-M]))"
_END = r"(?:\s*/\s*|\.\s*|\s+|$)"
_FORMS = [
    re.compile(form, re.I)
    for form in (
        rf"{_NAME}\s?[:=]?\s?(?:(?P<mark>\+|-(?!\d))|\((?P<inner>[+-])\))(?:{_END})?",
        rf"(?P<mark>[+-])\s?{_NAME}(?:\s+|$|(?=[+-]))",
        rf"{_NAME}(?:{_BEFORE_WORD}(?P<mark>{_WORD})|\s?[(\[](?P<inner>{_WORD})[)\]]){_END}",
    )
]
_SPACED = re.compile(rf"{_NAME}(?:(?P<mark>[+-])|(?: |(?<=\d))(?P<inner>{_WORD}))(?:\s+|$)", re.I)


def marked(piece: str) -> list[tuple[str, str]] | None:
    """Names with their marks as written: `W1+ W2-`, `+W1`, `1N/2R`, `P1_N`, `P1(R)`, `W1 reversed`."""
    for form in (*_FORMS, _SPACED):
        found, at = [], 0
        while match := form.match(piece, at):
            found += [(name, match["mark"] or match["inner"]) for name in ends(match["name"])]
            at = match.end()
        if at == len(piece) and not any(
            has_footnote(name) or name.lower() in _STATE_OF and len(name) > 1 for name, _ in found
        ):
            return found
    return None


def shares_a_mark(piece: str) -> bool:
    """`W1/W2+` and `1-2 N` have one position for what may be two names."""
    return len(marked(re.sub(r"(?<=\w)[/-](?=\w)", "_", piece)) or ()) == 1


def has_footnote(name: str) -> bool:
    return bool(re.search("[¹²³⁰⁴-⁹]", name))


def positions(piece: str, sided: bool = False) -> list[Position]:
    if (found := marked(piece)) is None:
        raise Unreadable
    return [Position(name, state(mark, sided)) for name, mark in found]
