"""`blocksim import`."""

from dataclasses import replace
from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.check import show_findings
from blocksim.cli.console import say
from blocksim.diagnostics import Diagnostic, InputError, Location, counted, listed
from blocksim.language.reader import parse_station
from blocksim.layouts.other_files import READ
from blocksim.layouts.reader import read_layout
from blocksim.layouts.script import Imported
from blocksim.tables.table import BRACKETS, SPACES, Answers, Table, Taken
from blocksim.tables.vocabulary import MEANINGS, meaning_named


def _meanings(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    pairs = []
    for value in values:
        heading, _equals, word = (part.strip() for part in value.rpartition("="))
        if not heading or not (meaning := meaning_named(word)):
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
def import_table(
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
        taken: list[Taken] = []
        try:
            if imported := read_layout(file, title, encoding, notes):
                options = {"--station-block": station_block, "--sheet": sheet is not None, "--column": columns}
                _refuse_table_options(file, options | {"--brackets": brackets, "--spaces": spaces, "--track": track})
            else:
                table = _read_table(file, encoding, sheet, notes, Answers(columns, brackets or "", spaces or ""))
                imported, taken = _drafted(table, title, station_block, track, encoding), table.columns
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


def _column_lines(taken: list[Taken]) -> list[str]:
    """A line for each meaning, since a grid has many columns of one."""
    headings: dict[str, list[str]] = {}
    for column in taken:
        headings.setdefault(column.meaning, []).append(f'"{column.heading}"')
    width = max(map(len, headings), default=0)
    return [f"  {meaning:{width}}  {listed(names, most=40)}" for meaning, names in headings.items()]


def _refuse_table_options(file: Path, options: dict[str, object]) -> None:
    if option := next((option for option, given in options.items() if given), ""):
        message = f"{option} is for locking tables, and this is a track plan"
        raise InputError(Diagnostic("bad-option", message, Location(str(file)), "import it without that option"))


def _read_table(
    file: Path, encoding: str | None, sheet: str | None, notes: list[Diagnostic], answers: Answers
) -> Table:
    from blocksim.tables.reader import read_table
    from blocksim.tables.sheets import NoTable

    try:
        return read_table(file, encoding, sheet, notes, answers)
    except NoTable as error:
        [cause] = error.diagnostics
        told = replace(cause, details=(*cause.details, READ)) if cause.suggestion else replace(cause, suggestion=READ)
        raise InputError(told) from None


def _drafted(table: Table, title: str, station_block: bool, track: Path | None, encoding: str | None) -> Imported:
    from blocksim.tables.drafting import Draft

    if station_block and not table.routes:
        message = "a station block works on routes, and a lever table names none"
        raise InputError(Diagnostic("bad-table", message, Location(table.file), "import it without that option"))
    size = counted(len(table.routes), "route") if table.routes else counted(len(table.levers), "lever")
    if track:
        from blocksim.tables.over_track.station import laid_over

        text, inputs = laid_over(table, track, title, encoding)
        return Imported(text, table.form, size, inputs)
    return Imported(Draft(table).text(title, station_block), table.form, size, (table.file,))
