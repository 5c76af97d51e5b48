"""`blocksim traffic`."""

from math import inf, isnan
from pathlib import Path
from typing import TYPE_CHECKING

import click

from blocksim import api
from blocksim.api.traffic import MAX_HOURS, MAX_ROUNDS, MIN_HOURS, planned_run, results_of
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.station.units import span

if TYPE_CHECKING:
    from blocksim.simulation.traffic.results import RunResults

SHOWN = 30
"""So many trains are listed without --all."""


@click.command()
@console.station_file
@click.argument("timetable", type=console.PATH, required=False)
@click.option("--from", "start", metavar="PLACE", help="Without a timetable: where trains start.")
@click.option("--to", metavar="PLACE", help="Without a timetable: where they go.")
@click.option("--via", metavar="PLACE,...", help='Without a timetable: their way and stops, as "track2 1 min".')
@click.option("--type", "kind", metavar="NAME", help="Without a timetable: which of the station's trains.")
@click.option("--rounds", type=click.IntRange(1, MAX_ROUNDS), metavar="N", help="How often trains without a time run.")
@click.option("--hours", type=click.FloatRange(MIN_HOURS, MAX_HOURS), metavar="H", help="Or for how long they do.")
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
    options = {"from": start, "to": to, "via": via, "type": kind}
    chosen = {heading: text for heading, text in options.items() if text}
    if timetable and chosen:
        raise click.UsageError(f"--{next(iter(chosen))} is for a run without a timetable")
    if hours is not None and isnan(hours):
        raise click.UsageError("--hours takes a number")
    with console.reading(as_json):
        outputs = {"--report": report, "--svg": svg, "--save": save}
        files.refuse_same_output(outputs)
        station = api.load(file, encoding=encoding)
        inputs = [*station.files, str(timetable)] if timetable else list(station.files)
        for output in outputs.values():
            if output:
                files.refuse_overwriting(output, inputs)
        notes = list(station.notes)
        run = planned_run(station, timetable, chosen, rounds, hours, encoding, notes)
        console.say_notes(notes)
        with console.progress() as tell:
            results = results_of(run, tell)
        if not as_json:
            _show(results, every)
        if report or svg:
            _write_diagrams(results, report, svg, inputs)
        if save:
            console.write(save, results.sequence(), inputs, ".ops")
    if as_json:
        console.say_json(results.to_json())
    console.finish(console.HOLDS if results.ok else console.AT_FAULT)


def _write_diagrams(results: "RunResults", report: Path | None, svg: Path | None, inputs: list[str]) -> None:
    from blocksim.views.report.traffic import traffic_report, traffic_svg

    if report:
        console.write(report, traffic_report(results), inputs)
    if svg:
        console.write(svg, traffic_svg(results), inputs)


def _show(results: "RunResults", every: bool) -> None:
    for text in results.assumed():
        say(text, "note", error=True)
    _show_trains(results, every)
    _show_flows(results)
    for heading, details in results.troubles():
        say("\n".join([f"\n{heading}:", *(f"  {detail}" for detail in details)]))


def _show_trains(results: "RunResults", every: bool) -> None:
    """Prints the table of the trains with most delay, or with `every` that of all trains and all their waits."""
    from blocksim.simulation.traffic.results import cause_text

    shown = results.trains
    if not every:
        latest = set(sorted(shown, key=lambda train: -train.delay)[:SHOWN])
        shown = [train for train in shown if train in latest]
    width = max(len(name) for name in ["train", *(train.name for train in shown)])
    say(f"{'train':{width}}  {'due':8}  {'arrives':8}  {'delay':>11}  where it lost most")
    for train in shown:
        arrives, delay, cause = "never", "", ""
        if train.finished is not None:
            arrives, delay = results.clock(train.finished), span(train.delay)
        if train.worst and train.delay >= 0.5:
            cause = f"{train.worst.place}: {cause_text(train.worst.cause)}"
        say(f"{train.name:{width}}  {results.clock(train.due)}  {arrives:8}  {delay:>11}  {cause}".rstrip())
        if every:
            for wait in train.waits:
                under_delay = f"{'':{width}}  {'':8}  {'':8}  {span(wait.lost):>11}"
                say(f"{under_delay}  lost at {wait.place}: {cause_text(wait.cause)}")
    if left_out := len(results.trains) - len(shown):
        say(f"and {counted(left_out, 'train')} with no more delay than these (--all lists them)")


def _show_flows(results: "RunResults") -> None:
    from blocksim.simulation.traffic.results import cause_text

    within = f" by {results.clock(results.run.until)}" if results.run.until < inf else ""
    for flow in results.flows:
        rate = f", {flow.an_hour:.1f} an hour" if flow.an_hour else ""
        say(f"\n{flow.start} to {flow.goal}: {counted(flow.arrived, 'train')} arrived{within}{rate}.")
        if flow.headway and flow.limit:
            most = f"{3600 / flow.headway:.1f} an hour unchecked"
            say(f"  Least headway of trains like {flow.sample.name}: {span(flow.headway)}, or {most}.")
            say(f"  It is set by {flow.limit.place}: {cause_text(flow.limit.cause._replace(trains=()))}.")
