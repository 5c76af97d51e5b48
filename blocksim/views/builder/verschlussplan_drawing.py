"""Draws a Verschlussplan: as one sheet with its legend, or in strips that fit a page of the report."""

import textwrap
from collections.abc import Iterator, Sequence
from math import ceil

from markupsafe import Markup

from blocksim.base.languages import translated
from blocksim.base.messages import gettext, joined
from blocksim.design.verschlussplan.head import Column
from blocksim.design.verschlussplan.plan import Cell, Movement, Verschlussplan
from blocksim.language.printer import fingerprint
from blocksim.station.apparatus import Field
from blocksim.views.builder import verschlussplan_signs as signs
from blocksim.views.drawing.svg import as_file, element, label, line, picture, width_of
from blocksim.views.report.pages import title_of

COLUMN, ROW, HEADING, LINE = 30.0, 40.0, 20.0, 16.0
_LEAST_WIDTH = 900.0
_LONGEST_LABEL, _LONGEST_HEADING = 34, 26
_AT_REST = gettext("At rest")
_SOFT_HYPHEN = "\xad"
_LETTER = 6.7
"""The usual width of a letter, by which sentences are wrapped."""
_WINDOWS = {"red": "#d8332a", "white": "#fff", "green": "#2e9e4f", "black": "#1c2126"}


def as_sheet(plan: Verschlussplan) -> str:
    """Returns the whole plan as an SVG file, with its legend, its orders of working and its notes below."""
    grid = _Grid(plan, range(len(plan.columns)))
    width = max(grid.width, _LEAST_WIDTH)
    title = joined(": ", [title_of(plan.station), signs.TITLE])
    words = _Words(grid.height + 70, width)
    words.add_heading(gettext("Signs"))
    for sign, meaning in signs.legend(plan):
        words.add(sign, meaning, indent=60)
    words.add_heading(gettext("Order of working"))
    for movement in plan.movements:
        steps = (_unbroken(number, text) for number, text in enumerate(signs.order_in_words(plan.station, movement), 1))
        words.add(
            _shortened(movement.name or movement.title, _LONGEST_HEADING), ", ".join(steps) or "–", indent=grid.left
        )
    words.add_heading(gettext("Notes"))
    for note in (*plan.notes, signs.closing_words(), fingerprint(plan.station)):
        words.add("•", note, indent=14)
    body = element("g", *grid.parts(), transform="translate(0 40)")
    ground = element("rect", x=-16, width=width + 32, height=words.y, style="fill:#fff;stroke:none")
    parts = (ground, label(0, 26, title, anchor="start", kind="heading"), body, *words.parts)
    return as_file(picture((-16.0, 0.0, width + 32, words.y), title, "verschlussplan", *parts))


def as_strips(plan: Verschlussplan, most_columns: int) -> list[Markup]:
    """Returns the grid in pieces of at most so many columns. A post is divided only if it is too wide by itself."""
    pieces: list[range] = []
    for span in signs.post_spans(plan.station, plan.columns):
        end = span.start + span.width
        if pieces and end - pieces[-1].start <= most_columns:
            pieces[-1] = range(pieces[-1].start, end)
        else:
            share = ceil(span.width / ceil(span.width / most_columns))
            pieces += [range(start, min(start + share, end)) for start in range(span.start, end, share)]
    grids = (_Grid(plan, piece) for piece in pieces)
    return [
        picture((-2, -2, own.width + 4, own.height + 4), signs.TITLE, "verschlussplan", *own.parts()) for own in grids
    ]


def _unbroken(number: int, text: str) -> str:
    """Returns a numbered step with spaces at which no line is broken."""
    return f"{number} {translated(text)}".replace(" ", "\xa0")


def _shortened(text: str, most: int = _LONGEST_LABEL) -> str:
    text = translated(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _heading_in_rows(movement: Movement) -> list[str]:
    return textwrap.wrap(translated(signs.heading_of(movement)), _LONGEST_HEADING, max_lines=2, placeholder="…")


def _in_two(text: str) -> list[str]:
    """Returns a text divided at the space or soft hyphen that is nearest to its middle, if it has one."""
    breaks = [index for index, letter in enumerate(text) if letter in (" ", _SOFT_HYPHEN) and 0 < index < len(text) - 1]
    if not breaks:
        return [text]
    at = min(breaks, key=lambda index: abs(2 * index - len(text)))
    rows = text[:at] + ("-" if text[at] == _SOFT_HYPHEN else ""), text[at + 1 :]
    return [row.replace(_SOFT_HYPHEN, "") for row in rows]


class _Words:
    """Paragraphs under the grid. `y` is where the next line goes."""

    def __init__(self, y: float, width: float) -> None:
        self.y, self._width = y, width
        self.parts: list[Markup] = []

    def add_heading(self, text: str) -> None:
        self.parts.append(label(0, self.y + 8, text, anchor="start", kind="heading"))
        self.y += LINE + 12

    def add(self, lead: str, text: str, indent: float) -> None:
        self.parts.append(label(0, self.y, lead, anchor="start", kind="bold"))
        for row in textwrap.wrap(translated(text), int((self._width - indent) / _LETTER), break_on_hyphens=False):
            self.parts.append(label(indent, self.y, row, anchor="start"))
            self.y += LINE


class _Grid:
    """The head and the rows for some of the columns."""

    def __init__(self, plan: Verschlussplan, shown: range) -> None:
        self._plan, self._shown = plan, shown
        self._columns: Sequence[Column] = plan.columns[shown.start : shown.stop]
        names = (row for movement in plan.movements for row in _heading_in_rows(movement))
        self.left = 12 + max(map(width_of, (signs.MOVEMENT, _AT_REST, *names)))
        self._first = self.left + COLUMN
        """Where the columns begin, after that of the train."""
        labels = (_shortened(text) for column in self._columns for text in (column.label, column.caption))
        self._kinds_end = 2 * HEADING + 2 * 12
        self._labels_end = self._kinds_end + 10 + 0.82 * max([width_of(signs.TRAIN), *map(width_of, labels)])
        most_sperren = max((len(column.sperren) for column in self._columns), default=0)
        self._head_end = self._labels_end + 40 + 14 * most_sperren
        self.width = self._first + COLUMN * len(self._columns)
        self.height = self._head_end + ROW * len(plan.movements)

    def parts(self) -> Iterator[Markup]:
        for number in range(1, len(self._plan.movements), 2):
            yield element("rect", y=self._head_end + number * ROW, width=self.width, height=ROW, class_="shade")
        yield from self._rules()
        yield from self._headings()
        for number, column in enumerate(self._columns):
            yield from self._head_of(column, self._first + COLUMN * (number + 0.5))
        for number, movement in enumerate(self._plan.movements):
            y = self._head_end + ROW * (number + 0.5)
            rows = _heading_in_rows(movement)
            for index, row in enumerate(rows):
                yield label(6, y + 4 + 14 * (index - (len(rows) - 1) / 2), row, anchor="start")
            if movement.train:
                yield label(self.left + COLUMN / 2, y + 4, str(movement.train), kind="figure")
            for place, cell in enumerate(movement.cells[self._shown.start : self._shown.stop]):
                yield from _cell(cell, self._first + COLUMN * (place + 0.5), y)

    def _rules(self) -> Iterator[Markup]:
        for number in range(len(self._columns)):
            x = self._first + COLUMN * number
            yield line((x, self._kinds_end), (x, self.height), kind="rule")
        for y in (self._labels_end, *(self._head_end + ROW * number for number in range(len(self._plan.movements)))):
            yield line((0, y), (self.width, y), kind="rule")
        for y in (2 * HEADING, self._kinds_end):
            yield line((self._first, y), (self.width, y), kind="rule")
        yield line((self.left, 0), (self.left, self.height), kind="rule")
        for span in signs.kind_spans(self._columns):
            x = self._first + COLUMN * span.start
            yield line((x, 2 * HEADING), (x, self.height))
        for span in signs.post_spans(self._plan.station, self._columns):
            x = self._first + COLUMN * span.start
            yield line((x, 0), (x, self.height), kind="edge")
        yield line((0, self._head_end), (self.width, self._head_end), kind="edge")
        yield element("rect", width=self.width, height=self.height, class_="edge")

    def _headings(self) -> Iterator[Markup]:
        yield label(6, self._labels_end - 8, signs.MOVEMENT, anchor="start", kind="bold")
        yield label(6, self._labels_end + 24, _AT_REST, anchor="start", kind="faint")
        yield _turned(self.left + COLUMN / 2 + 4, self._labels_end - 6, signs.TRAIN, "bold")
        for span in signs.post_spans(self._plan.station, self._columns):
            yield from self._across(span, HEADING, 12, "bold")
        for span in signs.kind_spans(self._columns):
            yield from self._across(span, 2 * HEADING + 12, 9.5, "figure")

    def _across(self, span: signs.Span, middle: float, size: float, kind: str) -> Iterator[Markup]:
        """Yields a heading over its columns, in at most two lines. What is still too long is squeezed."""
        room, text = COLUMN * span.width - 4, _shortened(span.heading, 2 * _LONGEST_LABEL)
        scale = size / 13
        rows = [text.replace(_SOFT_HYPHEN, "")]
        if scale * width_of(rows[0]) > room:
            rows = _in_two(text)
        for number, row in enumerate(rows):
            y = middle + size * (1.15 * (number - (len(rows) - 1) / 2) + 0.35)
            squeeze = min(1.0, room / (scale * width_of(row)))
            place = f"translate({self._first + COLUMN * (span.start + span.width / 2):g} {y:g}) scale({squeeze:.2f} 1)"
            yield element("g", label(0, 0, row, kind=kind), transform=place)

    def _head_of(self, column: Column, x: float) -> Iterator[Markup]:
        yield _turned(x - 3 if column.caption else x + 4, self._labels_end - 6, _shortened(column.label), "bold")
        yield _turned(x + 11, self._labels_end - 6, _shortened(column.caption), "faint")
        y = self._labels_end + 20
        if column.kind != "field":
            yield label(x, y + 5, signs.rest_sign(self._plan.station, column), kind="locking")
            return
        field = self._plan.station.part(column.part, Field)
        yield element("circle", cx=x - 4, cy=y, r=7, style=f"fill:{_WINDOWS.get(field.window, '#fff')}")
        yield label(x + 9, y + (14 if field.blocked else -4), signs.rest_sign(self._plan.station, column))
        if field.is_direct:
            yield label(x - 4, y + 3.5, "=", kind="figure")
        for number, sperre in enumerate(column.sperren):
            top = y + 16 + 14 * number
            yield line((x - 10, top), (x - 10, top + 11), kind="sperre")
            yield label(x - 6, top + 9, signs.SPERREN[sperre][0], anchor="start", kind="figure")


def _turned(x: float, y: float, text: str, kind: str) -> Markup:
    if not text:
        return Markup()
    return element("g", label(0, 0, text, anchor="start", kind=kind), transform=f"translate({x:g} {y:g}) rotate(-90)")


def _cell(cell: Cell, x: float, y: float) -> Iterator[Markup]:
    if cell.mark:
        yield label(x, y + 5, signs.sign_of(cell), kind="locking lacking" if cell.is_lacking else "locking")
    if cell.first:
        yield label(x - COLUMN / 2 + 2, y - 10, str(cell.first), anchor="start", kind="figure")
    if cell.last:
        yield label(x + COLUMN / 2 - 2, y + 17.5, str(cell.last), anchor="end", kind="back")
