"""`blocksim verify`."""

from pathlib import Path

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console
from blocksim.cli.assumptions import assumption_lines, assumptions_json
from blocksim.cli.console import say
from blocksim.views.report.hazards import left_out, limits

SHOWN = 10


@click.command()
@console.station_file
@click.argument("proof", metavar="CERTIFICATE", type=console.PATH)
@console.as_json
@console.encoding
def verify(file: Path, proof: Path, as_json: bool, encoding: str | None) -> None:
    """Check a certificate against a station, without the prover."""
    from blocksim.kernel import certificate

    with console.reading(as_json):
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        text = files.decode(files.read_bytes(proof, certificate.MAX_BYTES), str(proof))
        content = certificate.read_certificate(text, str(proof))
        machine, objections, uncovered = certificate.verification(station, content)
    assumptions = list(machine.rule_book)
    if as_json:
        result = {"valid": not objections, "objections": objections, "uncovered": uncovered}
        result["uncovered_hazards"] = left_out(machine)
        console.say_json(
            {**result, "assumptions": assumptions, "assumed": assumptions_json(machine), "gaps": machine.gaps}
        )
    elif objections:
        for objection in objections[:SHOWN]:
            say(objection, "rejected")
        if len(objections) > SHOWN:
            say(f"and {len(objections) - SHOWN} more", "rejected")
    else:
        share = f"{len(machine.rules) - len(uncovered):,} of the" if uncovered else "all"
        say(f"The certificate proves {share} {counted(len(machine.rules), 'rule')} of the model in {file}.")
        if uncovered:
            say('It is of an earlier version, and does not cover these. "blocksim prove" decides them:')
            say("\n".join(f"  - {name}" for name in uncovered))
        for line in [*limits(machine, "It"), *assumption_lines(machine, "It assumes: ")]:
            say(line)
    console.finish(console.AT_FAULT if objections else console.HOLDS)
