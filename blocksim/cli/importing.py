"""`blocksim import`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.cli import console
from blocksim.cli.checking import show_findings
from blocksim.cli.console import say
from blocksim.diagnostics import Diagnostic, InputError, Location, counted
from blocksim.language.reader import parse_station


@click.command("import")
@click.argument("file", metavar="TABLE", type=console.PATH)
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
    """Turn a locking table (CSV, TSV, xlsx, SWTbahn YAML) into a station. Its flaws are kept, not repaired."""
    from blocksim.tables.drafting import Draft
    from blocksim.tables.reader import read_table

    if as_json and not output:
        raise click.UsageError("--json needs -o, since the station would go to standard output too")
    with console.reading(as_json):
        notes: list[Diagnostic] = []
        table = read_table(file, encoding, sheet, notes)
        console.say_notes(notes)
        if station_block and not table.routes:
            message = "a station block works on routes, and a lever table names none"
            raise InputError(Diagnostic("bad-table", message, Location(str(file)), "import it without that option"))
        text = Draft(table).text(title, station_block)
        findings = api.check(parse_station(text, str(output or "<station>")))
        console.write_station(output, text, force, [file])
    if as_json:
        console.say_json({"form": table.form, "findings": [finding.to_json() for finding in findings]})
    else:
        size = counted(len(table.routes), "route") if table.routes else counted(len(table.levers), "lever")
        say(f"Read a {table.form} with {size}.", error=not output)
        show_findings(findings, error=not output)
