"""`blocksim new`."""

from pathlib import Path

import click

from blocksim.cli import console
from blocksim.design.new_design import starter


@click.command()
@click.option("--tracks", type=int, default=2, show_default=True, help="Tracks in each station.")
@click.option("--stations", type=int, default=1, show_default=True, help="Stations along the line.")
@click.option("--strict", is_flag=True, help="With overlaps, and so proved against every hazard.")
@console.output
def new(tracks: int, stations: int, strict: bool, output: Path | None, force: bool) -> None:
    """Write a complete design to start from."""
    with console.reading():
        console.write_station(output, starter(tracks, stations, strict), force)
