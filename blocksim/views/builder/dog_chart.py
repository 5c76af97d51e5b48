"""The dog chart as one drawing, and as sheets to print."""

import textwrap
from itertools import product
from typing import NamedTuple

from markupsafe import Markup

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.design.frame.dog_chart import DogChart
from blocksim.views.builder import parts_list
from blocksim.views.builder.measures import Measures
from blocksim.views.builder.printed import render
from blocksim.views.builder.tray import HEAD, LEFT_MARGIN, STYLE, Tray, Window
from blocksim.views.drawing.svg import element, label, line
from blocksim.views.report.pages import title_of

NOT_MADE = "These tappets do not make the following locks. Each needs apparatus of its own:"
_TITLE, _FOOT = 12.0, 14.0
"""The room on a sheet above the drawing, and below it."""
_LEAST_WIDTH = 270.0
_LINE, _LETTER = 4.0, 1.6
_MOST_SHEETS = 500


class ChartSheet(NamedTuple):
    caption: str
    drawing: Markup


def as_drawing(chart: DogChart, measures: Measures) -> str:
    """Returns the whole chart at its scale as an SVG file, with its notes and its list of parts below."""
    tray = Tray(chart, measures)
    width, height = tray.size(tray.whole)
    width = max(width, _LEAST_WIDTH)
    title = f"{title_of(chart.frame.station)}: dog chart"
    parts = [label(2.0, 7.0, title, anchor="start", kind="heading")]
    parts.append(element("g", tray.draw(tray.whole), _ruler(height + 3), transform=f"translate(0 {_TITLE})"))
    y = _TITLE + height + _FOOT
    for paragraph in _paragraphs(chart, measures, tray):
        for text in (row for words in paragraph for row in textwrap.wrap(words, int(_LEAST_WIDTH / _LETTER))):
            parts.append(label(2.0, y, text, anchor="start", kind="words"))
            y += _LINE
        y += _LINE / 2
    ground = element("rect", width=width, height=y, style="fill:#fff;stroke:none")
    head = (element("title", title), element("style", Markup(STYLE)), ground)
    return f"{_picture(width, y, *head, *parts, xmlns='http://www.w3.org/2000/svg')}\n"


def _paragraphs(chart: DogChart, measures: Measures, tray: Tray) -> list[list[str]]:
    bars = [
        f"{row.name}, channel {row.channel}, {row.lengths} mm. Dogs on the left: {row.left}. On the right: {row.right}."
        + (f" Swingers: {row.swingers}." if row.swingers else "")
        for row in parts_list.bar_rows(chart, measures)
    ]
    tappets = [f"Tappet {number}, by channel: {cuts}" for number, cuts in parts_list.tappet_rows(chart)]
    return [
        [NOT_MADE, *(f"• {text}" for text in chart.left_out)] if chart.left_out else [],
        [parts_list.summary(chart), *parts_list.notes(chart, measures, tray.travel)],
        [f"Parts. {parts_list.totals(chart)} The ports of each dog stand in brackets.", *bars],
        tappets,
    ]


def as_sheets(chart: DogChart, measures: Measures) -> str:
    """Returns a page that prints the chart over as many sheets as its scale takes, and then its list of parts."""
    tray = Tray(chart, measures)
    width, height = measures.printable
    across = int((width - LEFT_MARGIN) / tray.pitch)
    down = int((height - _TITLE - _FOOT - HEAD) / tray.channel - 0.4)
    rows, columns = _shared_out(tray.whole.channels, down), _shared_out(tray.whole.places, across)
    if min(across, down) < 1 or len(rows) * len(columns) > _MOST_SHEETS:
        message = f"at {measures.scale_in_words} the chart is too large for {measures.paper.upper()} paper"
        hint = "give a greater --scale, or larger --paper; with none given, the scale follows from the smaller pitch"
        raise InputError(Diagnostic("too-large", message, suggestion=hint))
    sheets = [_sheet(chart, tray, Window(places, channels)) for channels, places in product(rows, columns)]
    return render(
        "dog-chart.html",
        chart.frame.station,
        measures,
        chart=chart,
        sheets=sheets,
        tray_style=Markup(STYLE),
        not_made=NOT_MADE,
        summary=parts_list.summary(chart),
        totals=parts_list.totals(chart),
        notes=parts_list.notes(chart, measures, tray.travel),
        bars=parts_list.bar_rows(chart, measures),
        tappets=parts_list.tappet_rows(chart),
    )


def _shared_out(whole: range, most: int) -> list[range]:
    most = max(1, most)
    return [whole[start : start + most] for start in range(0, len(whole), most)]


def _sheet(chart: DogChart, tray: Tray, window: Window) -> ChartSheet:
    numbers = [lever.number for lever in chart.frame.levers.values() if lever.place in window.places] or ["none"]
    caption = f"Levers {numbers[0]} to {numbers[-1]}, channels {window.channels[0]} to {window.channels[-1]}"
    width, height = tray.size(window)
    return ChartSheet(caption, _picture(max(width, 200.0), height + 8, tray.draw(window), _ruler(height + 3)))


def _ruler(y: float) -> Markup:
    """Returns a line by which to see that the printer has kept the scale."""
    start, end = LEFT_MARGIN, LEFT_MARGIN + 100
    words = label(end + 3, y + 2, "This line is 100 mm long, if the print is to scale.", anchor="start", kind="words")
    return element("g", line((start, y), (start, y + 2), (end, y + 2), (end, y)), words)


def _picture(width: float, height: float, *parts: Markup, xmlns: str | None = None) -> Markup:
    size = {"width": f"{width:.6g}mm", "height": f"{height:.6g}mm", "viewBox": f"0 0 {width:.6g} {height:.6g}"}
    return element("svg", *parts, xmlns=xmlns, class_="tray", **size)
