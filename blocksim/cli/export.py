"""`blocksim export`."""

from pathlib import Path
from typing import Any

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.languages import translated
from blocksim.base.messages import gettext
from blocksim.cli import console, export_code, export_frame, hazards
from blocksim.cli.assumptions import assumption_lines
from blocksim.formats.aiger import aiger
from blocksim.kernel.fast_checker import FastChecker
from blocksim.machine.compile import compile_station
from blocksim.machine.core import Machine
from blocksim.station.design import Station
from blocksim.station.track import Route
from blocksim.views.report.hazards import limits

_SHORT_PROOF = 20.0
"""The seconds for the proof that a Verschlussplan tells of."""


@click.command()
@console.station_file
@click.option("--aiger", "aig", type=console.PATH, metavar="OUT.aig", help="Binary AIGER, for other model checkers.")
@click.option("--csv", type=console.PATH, metavar="OUT.csv", help="The locking table.")
@click.option("--xlsx", type=console.PATH, metavar="OUT.xlsx", help="The locking table, as a workbook.")
@click.option("--svg", type=console.PATH, metavar="FOLDER", help="The track plan and each circuit diagram.")
@click.option("--levers", is_flag=True, help="A lever table, even if the station has routes.")
@click.option("--control-table", type=console.PATH, metavar="OUT", help="The controls of a plant, as .csv or .xlsx.")
@click.option(
    "--verschlussplan", type=console.PATH, multiple=True, metavar="OUT", help="The German locking plan, .svg or .xlsx."
)
@export_frame.options
@export_code.options
@hazards.options
@console.unbound
@console.encoding
@console.language
def export(
    file: Path,
    aig: Path | None,
    csv: Path | None,
    xlsx: Path | None,
    svg: Path | None,
    levers: bool,
    control_table: Path | None,
    verschlussplan: tuple[Path, ...],
    strict: bool,
    require: tuple[str, ...],
    unbound: bool,
    encoding: str | None,
    **further: Any,
) -> None:
    """Write a station in another form."""
    frame = export_frame.FrameOptions(*(further.pop(name) for name in export_frame.FrameOptions._fields))
    code = export_code.CodeOptions(**further)
    frame.refuse_misuse()
    code.refuse_misuse()
    if control_table and control_table.suffix.lower() not in (".csv", ".xlsx"):
        raise click.UsageError("the file of --control-table must end in .csv or .xlsx")
    if any(path.suffix.lower() not in (".svg", ".xlsx") for path in verschlussplan):
        raise click.UsageError("the file of --verschlussplan must end in .svg or .xlsx")
    if not (aig or csv or xlsx or svg or control_table or verschlussplan or frame.outputs or code.is_wanted):
        raise click.UsageError("say what to write, for instance --csv OUT.csv or --aiger OUT.aig")
    with console.reading():
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        outputs = {"--aiger": aig, "--csv": csv, "--xlsx": xlsx, "--svg": svg, "--c": code.c, "--arduino": code.arduino}
        outputs["--control-table"] = control_table
        outputs |= {f"{option} {path}": path for option, path in frame.outputs}
        outputs |= {f"--verschlussplan {path}": path for path in verschlussplan}
        inputs: list[str | Path] = [*station.files, *filter(None, [code.wiring])]
        console.refuse_clashing(outputs, inputs)
        if code.is_wanted:
            export_code.export_code(station.requiring(hazards.asked_for(strict, require)), code, encoding)
        if frame.outputs:
            export_frame.export_frame(station, frame)
        if control_table:
            _write_control_table(station, control_table)
        if verschlussplan:
            _write_verschlussplan(station, verschlussplan)
        if aig:
            machine = compile_station(station.requiring(hazards.asked_for(strict, require)), not unbound)
            console.write(aig, aiger(machine), station.files)
            for line in [
                *limits(machine, gettext("The model")),
                *assumption_lines(machine, gettext("The model assumes: ")),
            ]:
                console.say(line, error=True)
        if svg:
            from blocksim.views.report.drawing_files import drawings

            files.make_folder(svg)
            for name, drawing in drawings(compile_station(station, rules=False)).items():
                console.write(svg / f"{name}.svg", drawing, station.files)
        if csv or xlsx:
            from blocksim.formats.sheets.spreadsheets import write_csv, write_xlsx

            rows = _locking_table(station, levers)
            if csv:
                console.write(csv, write_csv(rows), station.files)
            if xlsx:
                console.write(xlsx, write_xlsx(rows, translated(gettext("Locking table"))), station.files)


def _checker_with_invariant(machine: Machine) -> FastChecker:
    from blocksim.base.time_limit import Clock
    from blocksim.search.prover import Prover

    prover = Prover(machine, Clock(), [])
    prover.find_invariant()
    return prover.checker


def _in_the_language(rows: list[list[str]]) -> list[list[str]]:
    return [[translated(cell) for cell in row] for row in rows]


def _say_left_out(facts: list[str]) -> None:
    for fact in facts:
        console.say(gettext("Not in the table: {fact}", fact=fact), error=True)


def _write_control_table(station: Station, path: Path) -> None:
    from blocksim.design.control_table.controls import control_rows
    from blocksim.formats.sheets.spreadsheets import write_csv, write_xlsx

    machine = compile_station(station, assumptions=False)
    rows, left_out = control_rows(machine, _checker_with_invariant(machine))
    rows, title = _in_the_language(rows), translated(gettext("Control table"))
    is_csv = path.suffix.lower() == ".csv"
    console.write(path, write_csv(rows) if is_csv else write_xlsx(rows, title), station.files)
    _say_left_out(left_out)


def _write_verschlussplan(station: Station, paths: tuple[Path, ...]) -> None:
    from blocksim.design.verschlussplan.plan import verschlussplan, with_verdict
    from blocksim.views.builder.verschlussplan_drawing import as_sheet
    from blocksim.views.builder.verschlussplan_workbook import as_workbook

    plan = with_verdict(verschlussplan(station), api.prove(station, timeout=_SHORT_PROOF, quick=True))
    for path in paths:
        console.write(path, as_sheet(plan) if path.suffix.lower() == ".svg" else as_workbook(plan), station.files)
    for note in plan.notes:
        console.say(note, error=True)


def _locking_table(station: Station, levers: bool) -> list[list[str]]:
    """Returns the rows of the table, and says what it leaves out. It shows the apparatus, without the rule book."""
    from blocksim.design.control_table.cells import lever_rows, route_rows

    machine = compile_station(station, assumptions=False)
    if station.every(Route) and not levers:
        if station.posts or station.tracks:
            console.say(
                gettext("A route list holds points, sections and conflicts, but no wiring or track plan."), error=True
            )
        rows, left_out = route_rows(machine, _checker_with_invariant(machine))
    else:
        rows, left_out = lever_rows(machine)
    _say_left_out(left_out)
    if len(rows) == 1:
        console.say(gettext("The station has neither routes nor levers, so the table is empty."), error=True)
    return _in_the_language(rows)
