"""Block circuits in Boda's form, with a row for each sign. Places of one name are joined, here as in the signs.

A row is drawn about y = 0, with the stem of its sign starting at x = 0, and is moved into its column afterwards.
"""

from dataclasses import dataclass
from itertools import pairwise

from markupsafe import Markup

from blocksim.base.messages import pgettext
from blocksim.circuits.graph import Branch, Circuit
from blocksim.language.typeset import Marked, items
from blocksim.station.apparatus import EARTH, Chain, Fraction, Post, Sign
from blocksim.views.drawing.circuits.symbols import ARMS, TERM_SCALE, DiagramSheet, earth, load, term, wire
from blocksim.views.drawing.geometry import DOWN, LEFT, RIGHT, UP
from blocksim.views.drawing.state_keys import BranchKeys
from blocksim.views.drawing.svg import (
    View,
    anchor_towards,
    circle,
    element,
    following,
    label,
    last_word,
    line,
    width_of,
)

_SYMBOL_WIDTH = 54
_GAP = 12
"""The length of the wire between two terms."""
_ARM_OFFSET = 23
"""How far above and below the stem the two arms of a contact lie."""
_COLUMN_HEIGHT = 330
_COLUMN_GAP = 30
_MOST_WIDTH = 1000


@dataclass
class _SignRow:
    """The elements of one row, and how far they reach."""

    parts: list[Markup]
    left: float
    right: float
    height: float


class SignRows:
    """Draws signs and inductors of one post."""

    def __init__(self, circuit: Circuit, view: View, keys: BranchKeys, post: Post) -> None:
        self._circuit = circuit
        self._view = view
        self._keys = keys
        self._post = post

    def draw(self, signs: list[Sign], sources: list[Branch]) -> DiagramSheet:
        """Returns a sheet with a row for each sign and each source."""
        return _in_columns([*map(self._sign, signs), *map(self._source, sources)])

    def _key(self, kind: str, name: str, sign: Sign | None = None) -> str:
        return self._keys.find(self._post.name, kind, name, sign.at if sign else None)

    def _keys_of_arms(self, sign: Sign, fraction: Fraction) -> list[str]:
        return [self._key(arm, fraction.contact, sign) for arm in ARMS]

    def _width(self, name: str) -> float:
        text = width_of(last_word(name)) * TERM_SCALE
        if name in self._circuit.loads:
            return round(max(_SYMBOL_WIDTH, text))
        return 24 if name == EARTH else round(text + 14)

    def _length(self, chain: Chain) -> float:
        return sum(map(self._width, chain)) + _GAP * max(0, len(chain) - 1)

    def _source(self, source: Branch) -> _SignRow:
        keys = [self._key(source.kind, self._post.name)]
        first_end = self._width(source.one)
        symbol_start = first_end + _GAP
        symbol_end = symbol_start + _SYMBOL_WIDTH
        second_start = symbol_end + _GAP
        lead_end = second_start + 12 if source.other == EARTH else second_start
        note_start = second_start + self._width(source.other) + 8
        is_inductor = source.kind == "inductor"
        note = pgettext("in a circuit", "inductor") if is_inductor else pgettext("in a circuit", "direct pulses")
        symbol = element("use", href=f"#symbol-{source.kind}", x=symbol_start)
        leads = line((first_end, 0), (symbol_start, 0)), line((symbol_end, 0), (lead_end, 0))
        parts = [
            self._terminal(source.one, 0, 0, keys),
            wire(self._view, keys, symbol, *leads),
            self._terminal(source.other, second_start, 0, keys),
            label(note_start, 4, note, anchor="start", kind="faint"),
        ]
        return _SignRow(parts, 0, note_start + width_of(note), 48)

    def _sign(self, sign: Sign) -> _SignRow:
        typeset = iter(item for item in items(self._post, sign) if isinstance(item, Marked))
        length = self._length(sign.stem)
        row = _SignRow([], 0, length, 60)
        keys_at = {LEFT: "", RIGHT: ""}
        for side, fraction, x in ((LEFT, sign.left, 0), (RIGHT, sign.right, length)):
            if fraction:
                keys_at[side] = " ".join(self._keys_of_arms(sign, fraction))
                self._add_contact(row, sign, fraction, next(typeset), side, x)
        row.parts += self._chain(sign, sign.stem, 0, 0, keys_at[LEFT], keys_at[RIGHT])
        return row

    def _add_contact(self, row: _SignRow, sign: Sign, fraction: Fraction, mark: Marked, side: int, x: float) -> None:
        """Adds a contact at one end of the stem. As in the fraction, its blade lies on the upper arm at rest."""
        name = f"({self._post.own(fraction.contact)})"
        pivot = x + side * max(20, width_of(max(name, mark.mover, key=len)) - 6)
        tip = pivot + side * 30
        edge = pivot + side * 46
        keys = self._keys_of_arms(sign, fraction)
        blades = line((pivot, 0), (tip, -11), kind="rest"), line((pivot, 0), (tip, 11), kind="pressed")
        blade = following(self._view, [f"c:{fraction.contact}"], "blade rod" if mark.thick else "blade", *blades)
        row.parts.append(wire(self._view, keys, line((x, 0), (pivot, 0)), blade, circle((pivot, 0), 2.5, "solid")))
        row.parts.append(label(pivot + side * 10, -14, name, anchor=anchor_towards(-side), kind="faint"))
        if mark.mover:
            row.parts.append(label(pivot + side * 10, 23, mark.mover, anchor=anchor_towards(-side), kind="faint"))

        for key, arm, vertical in zip(keys, (fraction.rest, fraction.pressed), (UP, DOWN), strict=True):
            y = vertical * _ARM_OFFSET
            lead = [line((tip, vertical * 11), (tip, y), (edge, y))] if arm else []
            row.parts.append(wire(self._view, [key], *lead, circle((tip, vertical * 11), 2.5, "paper")))
            if side == RIGHT:
                row.parts += self._chain(sign, arm, edge, y, key, "")
                row.right = max(row.right, edge + self._length(arm))
            else:
                row.parts += self._chain(sign, arm, edge - self._length(arm), y, "", key)
                row.left = min(row.left, edge - self._length(arm))
        row.height = max(row.height, self._height_of(fraction))

    def _height_of(self, fraction: Fraction) -> int:
        if any(name in self._circuit.loads for name in fraction.rest):
            return 112
        return 86 if fraction.rest else 78

    def _chain(self, sign: Sign, chain: Chain, x: float, y: float, left_key: str, right_key: str) -> list[Markup]:
        """Draws terms from left to right. The two keys are those of what joins the chain at its ends."""
        wires = [self._key("wire", f"{one} to {other}", sign) for one, other in pairwise(chain)]
        keys = [left_key, *wires, right_key]
        parts = []
        for index, name in enumerate(chain):
            before, after = keys[index], keys[index + 1]
            parts += self._term(name, x, y, before, after)
            x += self._width(name) + _GAP
            if index < len(wires):
                parts.append(wire(self._view, [after], line((x - _GAP, y), (x, y))))
        return parts

    def _term(self, name: str, x: float, y: float, before: str, after: str) -> list[Markup]:
        """Draws a load or a terminal that starts at x, between the branches with these keys."""
        width = self._width(name)
        if kind := self._circuit.loads.get(name):
            start = x + (width - _SYMBOL_WIDTH) / 2
            symbol = load(self._circuit, self._view, name, kind, start + _SYMBOL_WIDTH / 2, y)
            leads = line((x, y), (start + 8, y)), line((start + _SYMBOL_WIDTH - 8, y), (x + width, y))
            return [wire(self._view, [self._key(kind, name)], symbol, *leads, term(x + width / 2, y - 18, name))]
        parts = [self._terminal(name, x, y, [before, after])]
        if name == EARTH:
            for key, edge in ((before, x), (after, x + width)):
                if key:
                    parts.append(wire(self._view, [key], line((edge, y), (x + 12, y))))
        return parts

    def _terminal(self, name: str, x: float, y: float, keys: list[str]) -> Markup:
        """Draws the earth, a line in a square box, or any other name in a rounded one."""
        if name == EARTH:
            return wire(self._view, keys, earth(x + 12, y), line((x + 12, y), (x + 12, y + 1)))
        width = self._width(name)
        rounding = 0 if name in self._circuit.lines else 11
        box = element("rect", x=x, y=y - 11, width=width, height=22, rx=rounding, class_="paper")
        return wire(self._view, keys, box, term(x + width / 2, y + 4, name))


def _in_columns(rows: list[_SignRow]) -> DiagramSheet:
    placed = []
    x, bottom = 10.0, 0.0
    for column in _shared_out(rows):
        x -= min(row.left for row in column)
        y = 4.0
        for row in column:
            placed.append(element("g", *row.parts, transform=f"translate({x:g} {y + row.height / 2:g})"))
            y += row.height
        x = round(x + max(row.right for row in column) + _COLUMN_GAP)
        bottom = max(bottom, y)
    return DiagramSheet(placed, x - 20, bottom + 8)


def _shared_out(rows: list[_SignRow]) -> list[list[_SignRow]]:
    """Shares rows out in their order among columns of about the same height."""
    total = sum(row.height for row in rows)
    widest = max(row.right - row.left for row in rows)
    count = max(1, min(round(total / _COLUMN_HEIGHT), int(_MOST_WIDTH // (widest + _COLUMN_GAP))))
    columns: list[list[_SignRow]] = [[] for _ in range(count)]
    above = 0.0
    for row in rows:
        middle = above + row.height / 2
        columns[min(count - 1, int(middle * count / total))].append(row)
        above += row.height
    return [column for column in columns if column]
