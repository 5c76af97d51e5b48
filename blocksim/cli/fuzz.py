"""`blocksim fuzz`."""

import secrets
import tempfile
from pathlib import Path

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.base.messages import gettext
from blocksim.cli import console, hazards
from blocksim.cli.console import say
from blocksim.views.report.hazards import limits


@click.command()
@console.station_file
@click.option("--seed", type=int, help="Repeats an earlier test exactly.")
@click.option("--runs", type=click.IntRange(1), default=200, show_default=True, help="Runs from rest.")
@click.option("--steps", type=click.IntRange(1, 1000), default=100, show_default=True, help="Moves in a run.")
@click.option("--trace", type=console.PATH, metavar="OUT.ops", help="Save a failure as a sequence.")
@hazards.options
@console.unbound
@console.as_json
@console.encoding
def fuzz(
    file: Path,
    seed: int | None,
    runs: int,
    steps: int,
    trace: Path | None,
    strict: bool,
    require: tuple[str, ...],
    unbound: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Work the station with random operators and trains. Finding nothing proves nothing."""
    from hypothesis.configuration import set_hypothesis_home_dir

    if seed is None:
        seed = secrets.randbelow(10**6)
    violation = None
    with console.reading(as_json), tempfile.TemporaryDirectory() as scratch:
        set_hypothesis_home_dir(scratch)  # Or it would leave a folder wherever the command is run.
        from blocksim import testing
        from blocksim.machine.compile import compile_station

        station = api.load(file, encoding=encoding).requiring(hazards.asked_for(strict, require))
        console.say_notes(station.notes)
        if trace:
            files.refuse_overwriting(trace, station.files)
        say(f"Seed {seed}", error=as_json)
        try:
            testing.fuzz(station, seed=seed, runs=runs, steps=steps, save=trace, assumptions=not unbound)
        except testing.Violation as found:
            violation = found
        finally:
            set_hypothesis_home_dir(None)
    if as_json:
        found_json = {"rule": violation.rule, "trace": violation.trace} if violation else None
        console.say_json({"seed": seed, "violation": found_json})
    elif violation:
        say(str(violation).rstrip())
    else:
        say(f"No violation found in {counted(runs, 'run')} of up to {counted(steps, 'move')}.")
        say('That is no proof: "blocksim prove" covers every sequence.')
        for gap in limits(compile_station(station), gettext("The test")):
            say(gap)
    console.finish(console.AT_FAULT if violation else console.HOLDS)
