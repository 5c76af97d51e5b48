"""`blocksim import`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.checking import show_findings
from blocksim.cli.console import say
from blocksim.diagnostics import Diagnostic, InputError, Location, counted
from blocksim.language.reader import parse_station
from blocksim.layouts.reader import read_layout
from blocksim.layouts.script import Imported


@click.command("import")
@click.argument("file", type=console.PATH)
@console.output
@click.option("--title", default="", help="A title for the station.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, in a workbook with several.")
@click.option("--station-block", is_flag=True, help="Add Boda's station block: an office and a cabin, with circuits.")
@console.as_json
@console.encoding
def import_table(
    file: Path,
    output: Path | None,
    force: bool,
    title: str,
    sheet: str | None,
    station_block: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Turn a locking table (CSV, TSV, xlsx, SWTbahn YAML) or a track plan (BahnDSL) into a station.

    Its flaws are kept, not repaired.
    """
    if as_json and not output:
        raise click.UsageError("--json needs -o, since the station would go to standard output too")
    with console.reading(as_json):
        notes: list[Diagnostic] = []
        try:
            if imported := read_layout(file, title, encoding, notes):
                _refuse_table_options(file, sheet, station_block)
            else:
                imported = _table(file, title, sheet, station_block, encoding, notes)
        finally:
            console.say_notes(notes)
        findings = api.check(parse_station(imported.text, str(output or "<station>")))
        console.write_station(output, imported.text, force, imported.inputs)
    if as_json:
        console.say_json({"form": imported.form, "findings": [finding.to_json() for finding in findings]})
    else:
        say(f"Read a {imported.form} with {imported.size}.", error=not output)
        show_findings(findings, error=not output)


def _refuse_table_options(file: Path, sheet: str | None, station_block: bool) -> None:
    if sheet is not None or station_block:
        option = "--station-block" if station_block else "--sheet"
        message = f"{option} is for locking tables, and this is a track plan"
        raise InputError(Diagnostic("bad-option", message, Location(str(file)), "import it without that option"))


def _table(
    file: Path, title: str, sheet: str | None, station_block: bool, encoding: str | None, notes: list[Diagnostic]
) -> Imported:
    from blocksim.tables.drafting import Draft
    from blocksim.tables.reader import read_table

    table = read_table(file, encoding, sheet, notes)
    if station_block and not table.routes:
        message = "a station block works on routes, and a lever table names none"
        raise InputError(Diagnostic("bad-table", message, Location(str(file)), "import it without that option"))
    size = counted(len(table.routes), "route") if table.routes else counted(len(table.levers), "lever")
    return Imported(Draft(table).text(title, station_block), table.form, size, (str(file),))
