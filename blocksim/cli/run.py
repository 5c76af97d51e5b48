"""`blocksim run`."""

import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import click

from blocksim import api
from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.cli import console, fitness, rehearsal
from blocksim.control.equipment import usual_equipment
from blocksim.control.journal import Journal
from blocksim.control.links.lines import LinesLink, read_lines, run_by_manual_clock, standard_input
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner
from blocksim.control.supervision.build import build_program


@click.command()
@console.station_file
@click.option("--lines", is_flag=True, help="Speak in plain lines, on standard input and output.")
@click.option(
    "--clock", type=click.Choice(["real", "manual"]), default="real", help="With manual, time passes by wait."
)
@click.option("--standing", is_flag=True, help="Confirm that all trains stand, so that points can be driven at once.")
@click.option("--log", type=console.PATH, metavar="FILE", help="Add all that goes in and out to this file.")
@rehearsal.options
@fitness.unproved
@console.timeout
@console.encoding
def run(
    file: Path,
    lines: bool,
    clock: str,
    standing: bool,
    log: Path | None,
    rehearse: bool,
    panel: bool,
    port: int,
    host: str,
    no_browser: bool,
    unproved: bool,
    timeout: float | None,
    encoding: str | None,
) -> None:
    """Run the proved interlocking on a layout. It is for models and museums only."""
    if lines == rehearse:
        raise click.UsageError("say in one way how the layout is linked, for instance --lines or --rehearse")
    if panel and clock == "manual":
        raise click.UsageError("--panel needs the real clock")
    shown = rehearsal.PanelOptions(port, host, no_browser) if panel else None
    with console.reading(), ExitStack() as stack:
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        console.refuse_clashing({"--log": log}, station.files)
        equipment = usual_equipment(station)
        fitness.demand_proof(station, equipment, unproved, timeout)
        live = LiveInterlocking(build_program(station, equipment))
        journal = Journal(stack.enter_context(_opened_log(log)) if log else None)
        if clock == "manual" and not rehearse:
            run_by_manual_clock(live, read_lines(standard_input), _say_lines, journal, standing)
            return
        runner = Runner(live, journal)
        for number in (signal.SIGINT, signal.SIGTERM) if clock == "real" else ():
            signal.signal(number, lambda *_: runner.stop())
        if rehearse:
            console.finish(rehearsal.run_rehearsal(runner, equipment, _say_lines, clock == "manual", standing, shown))
        runner.links.append(LinesLink(read_lines(standard_input), _say_lines))
        with rehearsal.showing(runner, shown):
            runner.run(standing)


def _say_lines(lines: list[str]) -> None:
    click.echo("".join(f"{line}\n" for line in lines).encode(), sys.stdout, nl=False)


def _opened_log(path: Path) -> TextIO:
    """Opens a log to add to it. Any other file that is there may be a user's work, and is refused."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(10) != b"# started ":
                raise InputError(Diagnostic("file-exists", "this is no log of a run", Location(str(path))))
    try:
        return path.open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(
            Diagnostic("cannot-write", f"cannot write it: {error.strerror}", Location(str(path)))
        ) from None
