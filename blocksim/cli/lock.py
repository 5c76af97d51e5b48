"""`blocksim lock`."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NoReturn

import click

from blocksim.api.locking import dispensable, findings_of, marked_text
from blocksim.base import files, interrupts
from blocksim.base.diagnostics import Diagnostic, counted, listed
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.cli import console, hazards
from blocksim.cli.assumptions import assumption_lines
from blocksim.cli.console import say
from blocksim.cli.prove import to_json
from blocksim.design.lock.design import MANNERS, DesignedText, design
from blocksim.language.reader import read_station
from blocksim.language.rewriting import whole_text
from blocksim.station.hazards import ON_REQUEST

SHOWN = 8


@click.command()
@console.station_file
@console.output
@click.option(
    "--manner",
    type=click.Choice(list(MANNERS), case_sensitive=False),
    help="A route-setting plant, a lever frame with track circuits or a purely mechanical one, or Boda's cabin. "
    "The default is the manner of an earlier design in the file, or else plant.",
)
@click.option(
    "--without", multiple=True, metavar="HAZARD,...", help=f"Do not guard against {listed(ON_REQUEST, 'or')}."
)
@click.option("--unproved", is_flag=True, help="Write the design even if it is not proved.")
@console.timeout
@console.as_json
@console.encoding
def lock(
    file: Path,
    output: Path | None,
    force: bool,
    manner: str | None,
    without: tuple[str, ...],
    unproved: bool,
    timeout: float | None,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Design the routes and locking from the track and signals, and prove them."""
    with console.reading(as_json):
        try:
            unguarded = dispensable(hazards.words_of(without))
        except ValueError as error:
            raise click.UsageError(str(error)) from None
        with console.progress() as tell:
            clock = Clock(timeout, tell)
            station = read_station(file, encoding)
            console.say_notes(station.notes)
            if output:
                files.refuse_overwriting(output, station.files)
            try:
                found = design(whole_text(file, encoding), str(file), manner, unguarded, clock)
            except TimeUp as limit:
                _give_up(limit, as_json)
        interrupts.check()
        findings = findings_of(found, station.files)
        _tell(found, findings, not output or as_json)
        if found.proof.verdict != "proved" and not unproved:
            say("No file is written. With --unproved it is, for `prove` to show why.", error=not output or as_json)
        text = marked_text(found) if unproved or found.proof.verdict == "proved" else None
        if text and (output or not as_json):
            console.write_station(output, text, force, station.files)
    if as_json:
        designed = {"routes": found.routes, "closed": found.closed, "findings": [f.to_json() for f in findings]}
        console.say_json({**to_json(found.proof, found.machine), **designed, "station": text})
    console.finish(console.STATUS[found.proof.verdict])


def _give_up(limit: TimeUp, as_json: bool) -> NoReturn:
    say(f"{str(limit).capitalize()} before there was a design. No file is written.", "undecided", error=True)
    if as_json:
        console.say_json({"verdict": "undecided", "findings": [], "station": None})
    console.finish(console.UNDECIDED)


def _tell_findings(findings: list[Diagnostic], aside: bool) -> None:
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding.kind].append(finding)
    for kind, alike in by_kind.items():
        say("\n".join(map(str, alike[:SHOWN])), error=aside)
        if len(alike) > SHOWN:
            say(f"and {len(alike) - SHOWN:,} more of {kind} (--json lists them)", error=aside)


def _tell(found: DesignedText, findings: list[Diagnostic], aside: bool) -> None:
    """Prints how the design stands. If standard output is for the station, this goes `aside` to standard error."""
    proof = found.proof
    tell = partial(say, error=aside)
    _tell_findings(findings, aside)
    gaps = dict.fromkeys([*proof.gaps, *(text for hazard in proof.hazards for text in hazard.advice)])
    for text in gaps:
        tell(text, "not shown")
    routes = f"Designed {counted(len(found.routes), 'route')} and the locking"
    if proof.verdict != "proved":
        for rule in [rule for rule in proof.rules if rule.verdict == proof.verdict][:3]:
            tell(f"{rule.name}: {rule.reason}", rule.verdict)
        tell(f"{routes}, but it is {proof.verdict}.")
        return
    in_full = f", with {listed(found.closed)} in full" if found.closed else ""
    tell(f"{routes}. All {counted(len(proof.rules), 'rule')} are proved{in_full}.")
    if gaps:
        tell("Some things are not shown, so this does not show that the station is safe.")
    if rest := [hazard for hazard in ON_REQUEST if hazard not in found.machine.required]:
        tell(f"Not excluded in full: {listed(rest)}.")
    for line in assumption_lines(found.machine, "The proof assumes: "):
        tell(line)
    tell("A proof is about the model in this file. It is no safety approval.")
