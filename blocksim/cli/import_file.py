"""`blocksim import`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.api.importing import read_any
from blocksim.base.diagnostics import Diagnostic, listed
from blocksim.cli import console
from blocksim.cli.check import show_findings
from blocksim.cli.console import say
from blocksim.formats.tables.table import BRACKETS, SPACES, Answers, ColumnReading
from blocksim.formats.tables.vocabulary import MEANINGS, meaning_named
from blocksim.language.reader import parse_station


def _meanings(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    pairs = []
    for value in values:
        heading, _equals, word = (part.strip() for part in value.rpartition("="))
        meaning = meaning_named(word)
        if not heading or not meaning:
            raise click.BadParameter(f'"{value}" is not HEADING=MEANING. The meanings are: {", ".join(MEANINGS)}')
        pairs.append((heading, meaning))
    return tuple(pairs)


@click.command("import")
@click.argument("file", type=console.PATH)
@console.output
@click.option("--title", default="", help="A title for the station.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, in a workbook with several.")
@click.option(
    "--column",
    "columns",
    metavar="HEADING=MEANING",
    multiple=True,
    callback=_meanings,
    help='What a column holds, as in "TCs=sections" or "Owner=comment". Repeat it for others.',
)
@click.option("--brackets", type=click.Choice(BRACKETS), help="What (2) means under Locks in a lever table.")
@click.option("--spaces", type=click.Choice(SPACES), help="Whether a space joins the words of a section's name.")
@click.option("--track", type=console.PATH, metavar="PLAN.boda", help="Lay the table over this track plan, for trains.")
@click.option("--station-block", is_flag=True, help="Add Boda's station block: an office and a cabin, with circuits.")
@console.as_json
@console.encoding
def import_file(
    file: Path,
    output: Path | None,
    force: bool,
    title: str,
    sheet: str | None,
    columns: tuple[tuple[str, str], ...],
    brackets: str | None,
    spaces: str | None,
    track: Path | None,
    station_block: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Turn a locking table or a track plan into a station. Its flaws are kept, not repaired.

    Tables: CSV, TSV, Markdown, xlsx, xls, ODS, SWTbahn YAML. Plans: BahnDSL, model-railway-signals, JMRI, RailJSON.
    """
    if as_json and not output:
        raise click.UsageError("--json needs -o, since the station would go to standard output too")
    if track and station_block:
        raise click.UsageError("--station-block cannot be added to a table that is laid over a --track")
    with console.reading(as_json):
        notes: list[Diagnostic] = []
        answers = Answers(columns, brackets or "", spaces or "")
        try:
            imported, taken = read_any(file, title, sheet, answers, track, station_block, encoding, notes)
        finally:
            console.say_notes(notes)
        findings = api.check(parse_station(imported.text, str(output or "<station>")))
        console.write_station(output, imported.text, force, imported.inputs)
    if as_json:
        read = {"form": imported.form, "columns": [column._asdict() for column in taken]}
        console.say_json(read | {"findings": [finding.to_json() for finding in findings]})
    else:
        say(f"Read a {imported.form} with {imported.size}.", error=not output)
        for line in _column_lines(taken):
            say(line, error=not output)
        show_findings(findings, error=not output)


def _column_lines(taken: list[ColumnReading]) -> list[str]:
    """Returns a line for each meaning, since a grid has many columns of one."""
    headings: dict[str, list[str]] = {}
    for column in taken:
        headings.setdefault(column.meaning, []).append(f'"{column.heading}"')
    width = max(map(len, headings), default=0)
    return [f"  {meaning:{width}}  {listed(names, most=40)}" for meaning, names in headings.items()]
