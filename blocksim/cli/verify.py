"""`blocksim verify`. It loads no search: only the reader, the compiler and the kernel."""

from pathlib import Path

import click

from blocksim.api.stations import load_as_certified
from blocksim.base import files
from blocksim.base.diagnostics import counted, listed
from blocksim.base.messages import pgettext
from blocksim.cli import console
from blocksim.cli.assumptions import assumption_lines, assumptions_json
from blocksim.cli.console import say
from blocksim.kernel.certificate import MAX_BYTES, read_certificate
from blocksim.kernel.verification import Verification, verify_certificate
from blocksim.machine.rules.trust import every_assumption, taken_on_trust
from blocksim.views.report.hazards import left_out, limits

OBJECTIONS_SHOWN = 10


@click.command()
@console.station_file
@click.argument("proof", metavar="CERTIFICATE", type=console.PATH)
@console.as_json
@console.encoding
def verify(file: Path, proof: Path, as_json: bool, encoding: str | None) -> None:
    """Check a certificate against a station, without the prover."""
    with console.reading(as_json):
        certificate = read_certificate(files.decode(files.read_bytes(proof, MAX_BYTES), str(proof)), str(proof))
        station = load_as_certified(file, encoding, certificate.fingerprint)
        console.say_notes(station.notes)
        found = verify_certificate(station, certificate)
    if as_json:
        console.say_json(_to_json(found))
    elif found.objections:
        _show_objections(found)
    else:
        _show_what_is_proved(found, file)
    console.finish(console.AT_FAULT if found.objections else console.HOLDS)


def _to_json(found: Verification) -> dict[str, object]:
    machine = found.machine
    return {
        "valid": not found.objections,
        "objections": found.objections,
        "hazards": found.hazards,
        "uncovered": found.uncovered,
        "uncovered_hazards": _uncovered(found),
        "assumptions": every_assumption(machine),
        "trusted": list(taken_on_trust(machine)),
        "assumed": assumptions_json(machine),
        "gaps": machine.monitor.gaps,
    }


def _covered(found: Verification) -> list[str]:
    """Returns the hazards that the certificate proves, or shows that the station cannot have."""
    return [entry.hazard for entry in found.table if entry.verdict in ("proved", "absent")]


def _uncovered(found: Verification) -> list[str]:
    """Returns the hazards that it leaves out. Long trains can be among them even where they are required."""
    hazards = left_out(found.machine, _covered(found))
    if found.table and "long-train" not in (*hazards, *_covered(found)):
        hazards.append("long-train")
    return hazards


def _show_objections(found: Verification) -> None:
    for objection in found.objections[:OBJECTIONS_SHOWN]:
        say(objection, "rejected")
    if len(found.objections) > OBJECTIONS_SHOWN:
        say(f"and {len(found.objections) - OBJECTIONS_SHOWN} more", "rejected")
    if found.uncovered:
        say('The certificate is of an older version, which knew fewer rules. "blocksim prove" decides them all.')


def _show_what_is_proved(found: Verification, file: Path) -> None:
    machine = found.machine
    say(f"The certificate proves all {counted(found.rules, 'rule')} of the model in {file}.")
    if found.hazards:
        say(f"It excludes these hazards: {listed(found.hazards, most=20)}.")
    if "long-train" in machine.required and "long-train" in _uncovered(found):
        say("It does not exclude long-train, as long trains may bring about a hazard that is not required.")
    for line in [
        *limits(machine, pgettext("certificate", "It"), _covered(found)),
        *assumption_lines(machine, pgettext("certificate", "It assumes: ")),
    ]:
        say(line)
