"""The signs and words of a Verschlussplan, which its drawing and its workbook share."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from blocksim.base.messages import gettext, joined, pgettext
from blocksim.design.verschlussplan.head import Column, Kind, Sperre
from blocksim.design.verschlussplan.order import Figure
from blocksim.design.verschlussplan.plan import Cell, Mark, Movement, Verschlussplan
from blocksim.station.apparatus import Field, Key, Post
from blocksim.station.design import Station

TITLE = gettext("Locking plan (Verschlussplan)")
MOVEMENT, TRAIN = pgettext("column", "Movement"), pgettext("column", "Train")
KINDS: dict[Kind, str] = {
    "field": pgettext("column", "Block fields"),
    "route lever": pgettext("column", "Route levers"),
    "signal lever": pgettext("column", "Signal levers"),
    "points": pgettext("column", "Points"),
    "bolt": pgettext("column", "Bolts"),
    "other lever": pgettext("column", "Other levers"),
}
SPERREN: dict[Sperre, tuple[str, str]] = {
    "route lever": ("Fh", gettext("The field locks a route lever (Fahrstraßenhebelsperre).")),
    "route locking": ("Ff", gettext("It holds a route, and frees its signal (Fahrstraßenfestlegesperre).")),
    "signal lever": ("S", gettext("It locks a signal lever (Signalhebelsperre).")),
    "key": ("B", gettext("Its key depends on another field (Blockabhängigkeit).")),
    "repetition": ("W", gettext("The signal clears only once until the field is blocked (Wiederholungssperre).")),
    "mechanical": ("mT", gettext("Its key needs the signal to have been worked (mechanische Tastensperre).")),
    "electric": ("eT", gettext("Its key needs a train to have passed (elektrische Tastensperre).")),
}
"""The letters of each, and what they mean."""
_MARKS: dict[Mark, str] = {
    "": "",
    "normal": "+",
    "reversed": "−",
    "left": "L",
    "right": "R",
    "apart": "|",
    "blocked": "↓",
    "free": "↑",
    "needed": "○",
}
_BRACKETS = {"": "{}", "flank": "({})", "overlap": "[{}]"}


class Span(NamedTuple):
    """Neighbouring columns under one heading."""

    heading: str
    start: int
    width: int


def sign_of(cell: Cell) -> str:
    return _BRACKETS[cell.role].format(_MARKS[cell.mark]) + ("!" if cell.is_lacking else "")


def rest_sign(station: Station, column: Column) -> str:
    """Returns the sign for how a column stands at rest."""
    if column.kind != "field":
        return _MARKS["normal"]
    return _MARKS["blocked" if station.part(column.part, Field).blocked else "free"]


def post_spans(station: Station, columns: Sequence[Column]) -> list[Span]:
    posts = {post.name: post for post in station.posts}
    return _spans([(column.post, _heading_of(posts.get(column.post))) for column in columns])


def _heading_of(post: Post | None) -> str:
    if post is None:
        return gettext("In no post")
    return joined(" · ", [post.name, post.title]) if post.title else post.name


def kind_spans(columns: Sequence[Column]) -> list[Span]:
    return _spans([(column.post, KINDS[column.kind]) for column in columns])


def _spans(keys: list[tuple[str, str]]) -> list[Span]:
    spans: list[Span] = []
    for (_, heading), alike in groupby(keys):
        spans.append(Span(heading, sum(span.width for span in spans), len(list(alike))))
    return spans


def legend(plan: Verschlussplan) -> list[tuple[str, str]]:
    """Returns each sign that the plan has, with its meaning. A star marks those that are blocksim's own."""
    cells = [cell for movement in plan.movements for cell in movement.cells]
    marks, roles = {cell.mark for cell in cells}, {cell.role for cell in cells}
    has_fields = any(column.kind == "field" for column in plan.columns)
    sperren = {sperre for column in plan.columns for sperre in column.sperren}
    entries = [
        (
            True,
            "+",
            gettext(
                "Locked normal. Under a route or signal lever: excluded by a lock of its own (besonderer Ausschluss)."
            ),
        ),
        (True, "−", gettext("Locked reversed, or reversed for this movement.")),
        (bool(marks & {"left", "right"}), "L R *", gettext("Three-way points, locked to the left or the right.")),
        (
            "apart" in marks,
            "| *",
            gettext("Excluded by points, or by the other side of the lever (einfacher Ausschluss)."),
        ),
        ("flank" in roles, "( ) *", gettext("Flank protection.")),
        ("overlap" in roles, "[ ] *", gettext("In the overlap.")),
        (any(cell.is_lacking for cell in cells), "! *", gettext("Needed, but the apparatus is not shown to lock it.")),
        (has_fields, "↓ ↑", gettext("In the head: blocked or free at rest. In a row: is blocked, or is freed.")),
        (
            any(field.is_direct for field in plan.station.every(Field)),
            "= *",
            gettext("A direct-current field (Gleichstromfeld), which the train frees."),
        ),
        ("needed" in marks, "○ *", gettext("The field must stand as it does at rest.")),
        (True, "1 2 3", gettext("The order of working. Of two figures, the second tells when it is brought back.")),
        *((sperre in sperren, f"{letters} *", words) for sperre, (letters, words) in SPERREN.items()),
        (True, "*", gettext("This sign is blocksim’s own. The others follow German practice.")),
    ]
    return [(sign, words) for is_used, sign, words in entries if is_used]


def closing_words() -> str:
    return gettext(
        "The plan shows what the apparatus of the model locks, and each order of working was replayed on it. "
        "Whether that is enough is for a proof to say. Neither is a safety approval."
    )


def heading_of(movement: Movement) -> str:
    return f"{movement.name}: " + movement.title if movement.name else movement.title


def order_in_words(station: Station, movement: Movement) -> Iterator[str]:
    """Yields what is done at each figure of a movement."""
    if movement.order:
        yield from (_in_words(station, figure) for figure in (*movement.order.setting, *movement.order.giving_back))


def _in_words(station: Station, figure: Figure) -> str:
    step = figure.step
    if step is None:
        return gettext("the train runs")
    match step.verb:
        case "block":
            return gettext("block {field}", field=" + ".join(station.part(step.part, Key).fields))
        case "reverse":
            return gettext("reverse {lever}", lever=step.part)
        case "restore":
            return gettext("restore {lever}", lever=step.part)
        case "set":
            return gettext("set {lever} to {position}", lever=step.part, position=step.detail)
        case "wait":
            return gettext("wait")
    return str(step)
