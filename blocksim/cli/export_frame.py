"""The options of `blocksim export` that write a builder's documents for a lever frame."""

import json
from pathlib import Path
from typing import NamedTuple

import click

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.design.frame.dog_chart import BRIDLES, dog_chart
from blocksim.design.frame.levers import Frame
from blocksim.station.design import Station
from blocksim.views.builder.measures import PAPERS, Measures

_FORMS = {
    "--dog-chart": (".svg", ".html", ".json"),
    "--test-sheet": (".ops", ".html"),
    "--plates": (".html",),
    "--diagram": (".svg",),
}
_MILLIMETRES = click.FloatRange(1, 2000)
_USUAL = Measures()
options = console.together(
    click.option(
        "--dog-chart", type=console.PATH, multiple=True, metavar="OUT", help="As .svg, .html to print, or .json."
    ),
    click.option(
        "--test-sheet", type=console.PATH, multiple=True, metavar="OUT", help="As .ops, or .html to tick off."
    ),
    click.option("--plates", type=console.PATH, metavar="OUT.html", help="Diagram, locking table and lever plates."),
    click.option("--diagram", type=console.PATH, metavar="OUT.svg", help="The box diagram, with lever numbers."),
    click.option("--bridles", type=click.IntRange(1, 12), default=BRIDLES, metavar="N", help="That a channel holds."),
    click.option("--lever-pitch", type=_MILLIMETRES, default=_USUAL.lever_pitch, metavar="MM", help="Else 125."),
    click.option("--channel-pitch", type=_MILLIMETRES, default=_USUAL.channel_pitch, metavar="MM", help="Else 110."),
    click.option("--scale", type=click.FloatRange(0.1, 100), metavar="N", help="Draw the dog chart at 1:N."),
    click.option("--paper", type=click.Choice(list(PAPERS), case_sensitive=False), default=_USUAL.paper),
)


class FrameOptions(NamedTuple):
    """What the command line says of a builder's documents."""

    dog_chart: tuple[Path, ...]
    test_sheet: tuple[Path, ...]
    plates: Path | None
    diagram: Path | None
    bridles: int
    lever_pitch: float
    channel_pitch: float
    scale: float | None
    paper: str

    @property
    def outputs(self) -> list[tuple[str, Path]]:
        """Each file with its option."""
        paths = (self.dog_chart, self.test_sheet, [self.plates], [self.diagram])
        return [(option, path) for option, own in zip(_FORMS, paths, strict=True) for path in own if path]

    def refuse_misuse(self) -> None:
        for option, path in self.outputs:
            if path.suffix.lower() not in _FORMS[option]:
                raise click.UsageError(f"the file of {option} must end in {listed(_FORMS[option], 'or')}")
        if any(number != number for number in (self.lever_pitch, self.channel_pitch, self.scale)):
            raise click.UsageError("a pitch or scale must be a number")


def export_frame(station: Station, given: FrameOptions) -> None:
    """Makes every document before it writes any."""
    from blocksim.design.frame.sheet import sheet_for
    from blocksim.views.builder import dog_chart as charts
    from blocksim.views.builder import parts_list, plates
    from blocksim.views.builder import sheet as sheets

    frame = Frame(station)
    measures = Measures(given.lever_pitch, given.channel_pitch, given.scale or 0, given.paper)
    texts: dict[Path, str] = {}
    said: list[str] = []
    if given.dog_chart:
        chart = dog_chart(frame, given.bridles)
        for path in given.dog_chart:
            if path.suffix.lower() == ".json":
                texts[path] = json.dumps(chart.to_json(), indent=1) + "\n"
            else:
                texts[path] = (charts.as_drawing if path.suffix.lower() == ".svg" else charts.as_sheets)(
                    chart, measures
                )
        said += [f"{parts_list.summary(chart)} The chart is proved equal to the locks between the levers."]
        said += [f"Not made by the tappets: {text}" for text in chart.left_out]
    if given.test_sheet:
        sheet = sheet_for(frame)
        for path in given.test_sheet:
            texts[path] = (
                sheets.as_sequence(sheet) if path.suffix.lower() == ".ops" else sheets.as_page(sheet, measures)
            )
        said += [sheets.summary(sheet), *(f"Not tested by the sheet: {text}" for text in sheet.untested)]
    if given.plates:
        texts[given.plates] = plates.as_page(frame, measures)
    if given.diagram:
        if not (diagram := plates.diagram_file(frame)):
            hint = "lay the table over a track plan, with import --track"
            raise InputError(
                Diagnostic("no-track", "the station has no track to draw", Location(station.files[0]), hint)
            )
        texts[given.diagram] = diagram
    for path, text in texts.items():
        console.write(path, text, station.files, ".ops" if _is_a_sheet(path) else "")
    for text in said:
        say(text, error=True)


def _is_a_sheet(path: Path) -> bool:
    """Tells whether a file is an earlier test sheet. Any other sequence may be a user's work."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(19) == b"# The test sheet of"
