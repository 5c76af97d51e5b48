"""`blocksim traffic`."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import click

from blocksim import api
from blocksim.api.traffic import HOURS, MAX_ROUNDS, planned_run, results_of
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.station.units import span

if TYPE_CHECKING:
    from blocksim.simulation.traffic.results import Results

SHOWN = 30


@click.command()
@console.station_file
@click.argument("timetable", type=console.PATH, required=False)
@click.option("--from", "start", metavar="PLACE", help="Without a timetable: where trains start.")
@click.option("--to", metavar="PLACE", help="Without a timetable: where they go.")
@click.option("--via", metavar="PLACE,...", help='Without a timetable: their way and stops, as "track2 1 min".')
@click.option("--type", "kind", metavar="NAME", help="Without a timetable: which of the station's trains.")
@click.option("--rounds", type=click.IntRange(1, MAX_ROUNDS), metavar="N", help="How often trains without a time run.")
@click.option("--hours", type=click.FloatRange(*HOURS), metavar="H", help="Or for how long they do.")
@click.option("--report", type=console.PATH, metavar="OUT.html", help="The results, with the diagram.")
@click.option("--svg", type=console.PATH, metavar="OUT.svg", help="The time-distance diagram.")
@click.option("--save", type=console.PATH, metavar="OUT.ops", help="The run as a sequence that replays.")
@click.option("--all", "every", is_flag=True, help="List every train, and each of its waits.")
@console.as_json
@console.encoding
def traffic(
    file: Path,
    timetable: Path | None,
    start: str | None,
    to: str | None,
    via: str | None,
    kind: str | None,
    rounds: int | None,
    hours: float | None,
    report: Path | None,
    svg: Path | None,
    save: Path | None,
    every: bool,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Run trains and operators against the clock: by a timetable, or as close as the apparatus allows."""
    chosen = {name: text for name, text in (("from", start), ("to", to), ("via", via), ("type", kind)) if text}
    if timetable and chosen:
        raise click.UsageError(f"--{next(iter(chosen))} is for a run without a timetable")
    if hours != hours:
        raise click.UsageError("--hours takes a number")
    with console.reading(as_json):
        station = api.load(file, encoding=encoding)
        inputs, notes = [*station.files, *map(str, filter(None, [timetable]))], list(station.notes)
        for output in filter(None, [report, svg, save]):
            files.refuse_overwriting(output, inputs)
        run = planned_run(station, timetable, chosen, rounds, hours, encoding, notes)
        console.say_notes(notes)
        with console.progress() as tell:
            results = results_of(run, tell)
        if not as_json:
            _show(results, every)
        if report or svg:
            from blocksim.views.report.traffic import traffic_report, traffic_svg

            for path, make in ((report, traffic_report), (svg, traffic_svg)):
                if path:
                    console.write(path, make(results), inputs)
        if save:
            console.write(save, results.sequence(), inputs, ".ops")
    if as_json:
        console.say_json(results.to_json())
    console.finish(console.HOLDS if results.ok else console.AT_FAULT)


def _show(results: "Results", every: bool) -> None:
    from blocksim.simulation.traffic.results import cause_text

    for text in results.assumed():
        say(text, "note", error=True)
    trains = results.trains
    shown = set(trains if every else sorted(trains, key=lambda train: -train.delay)[:SHOWN])
    width = max(len(name) for name in ["train", *(train.name for train in shown)])
    say(f"{'train':{width}}  {'due':8}  {'arrives':8}  {'delay':>11}  where it lost most")
    for train in (train for train in trains if train in shown):
        arrives, delay = ("never", "") if train.finished is None else (results.clock(train.finished), span(train.delay))
        worst = train.worst if train.delay >= 0.5 else None
        cause = f"{worst.place}: {cause_text(worst.cause)}" if worst else ""
        say(f"{train.name:{width}}  {results.clock(train.due)}  {arrives:8}  {delay:>11}  {cause}".rstrip())
        for wait in train.waits if every else ():
            say(f"{span(wait.lost):>{width + 33}}  lost at {wait.place}: {cause_text(wait.cause)}")
    if len(shown) < len(trains):
        say(f"and {counted(len(trains) - len(shown), 'train')} with no more delay than these (--all lists them)")
    for flow in results.flows:
        rate = f", {flow.an_hour:.1f} an hour" if flow.an_hour else ""
        within = f" by {results.clock(results.run.until)}" if results.run.until < inf else ""
        say(f"\n{flow.start} to {flow.goal}: {counted(flow.arrived, 'train')} arrived{within}{rate}.")
        if flow.headway and flow.limit:
            most = f"{3600 / flow.headway:.1f} an hour unchecked"
            say(f"  Least headway of trains like {flow.sample.name}: {span(flow.headway)}, or {most}.")
            say(f"  It is set by {flow.limit.place}: {cause_text(flow.limit.cause._replace(trains=()))}.")
    for heading, details in results.troubles():
        say("\n".join([f"\n{heading}:", *(f"  {detail}" for detail in details)]))
