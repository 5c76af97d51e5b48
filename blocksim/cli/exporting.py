"""`blocksim export` and `blocksim new`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.aiger import aiger
from blocksim.cli import console
from blocksim.machine.compile import compile_station
from blocksim.starter import starter


@click.command()
@console.station_file
@click.option("--aiger", "aig", type=console.PATH, metavar="OUT.aig", help="Binary AIGER, for other model checkers.")
@console.unbound
@console.encoding
def export(file: Path, aig: Path | None, unbound: bool, encoding: str | None) -> None:
    """Write a station in another form."""
    if not aig:
        raise click.UsageError("say what to write, for instance --aiger OUT.aig")
    with console.reading():
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        console.write(aig, aiger(compile_station(station, not unbound)), station.files)


@click.command()
@click.option("--tracks", type=int, default=2, show_default=True, help="Tracks in each station.")
@click.option("--stations", type=int, default=1, show_default=True, help="Stations along the line.")
@console.output
def new(tracks: int, stations: int, output: Path | None, force: bool) -> None:
    """Write a complete, safe design to start from."""
    with console.reading():
        console.write_station(output, starter(tracks, stations), force)
