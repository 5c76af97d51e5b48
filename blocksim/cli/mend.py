"""`blocksim mend`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from blocksim import api
from blocksim.api.mending import repaired
from blocksim.base import files
from blocksim.base.diagnostics import counted, listed
from blocksim.cli import console, hazards
from blocksim.language.rewriting import whole_text
from blocksim.station.design import Station

if TYPE_CHECKING:
    from blocksim.design.mend.repair import Repair

RULES_NAMED = 5


@click.command()
@console.station_file
@console.output
@hazards.options
@click.option("--keep", type=console.PATH, multiple=True, metavar="SEQ.ops", help="A sequence that must stay possible.")
@console.timeout
@console.as_json
@console.encoding
def mend(
    file: Path,
    output: Path | None,
    force: bool,
    strict: bool,
    require: tuple[str, ...],
    keep: tuple[Path, ...],
    timeout: float | None,
    as_json: bool,
    encoding: str | None,
) -> None:
    """Write the station with the smallest change found that cures its refutations."""
    with console.reading(as_json):
        required = hazards.asked_for(strict, require)
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        inputs = [*map(Path, station.files), *keep]
        if output:
            files.refuse_overwriting(output, inputs)
        with console.progress() as tell:
            repair = repaired(station, whole_text(file, encoding), required, keep, timeout, tell)
        text = _as_written(repair, station, file, output, encoding)
        if not as_json:
            _show(repair, error=output is None)
        if output or not as_json:
            console.write_station(output, text, force, inputs)
    if as_json:
        console.say_json(_to_json(repair, text))
    console.finish(console.STATUS[repair.proof.verdict])


def _to_json(repair: "Repair", text: str) -> dict[str, object]:
    return {
        "verdict": repair.proof.verdict,
        "changed": repair.changed,
        "causes": [asdict(cause) for cause in repair.causes],
        "given_up": repair.given_up,
        "obstacle": repair.obstacle,
        "rules": [vars(rule) for rule in repair.proof.rules],
        "gaps": repair.proof.gaps,
        "station": text,
    }


def _as_written(repair: "Repair", station: Station, file: Path, output: Path | None, encoding: str | None) -> str:
    """With the user's line ends, and with the includes as they are if nothing changed and they are still found."""
    beside = output is not None and output.resolve().parent == file.resolve().parent
    text = files.read_text(file, encoding) if beside and not repair.changed and station.files[1:] else repair.text
    return text.replace("\n", "\r\n") if b"\r\n" in files.read_bytes(file) else text


def _show(repair: "Repair", error: bool) -> None:
    def say(text: str, word: str = "", colour: str | None = None) -> None:
        console.say(text if word or not text else " " * 10 + text, word, error, colour)

    left = [rule.name for rule in repair.proof.rules if rule.verdict == "refuted"]
    for cause in (cause for cause in repair.causes if cause.cures):
        others = f" (and {counted(len(cause.rules) - 1, 'other rule')})" * (len(cause.rules) > 1)
        say(cause.rules[0] + others, "cured", "proved")
        for line in (line for cure in cause.cures for line in cure.lines()):
            say(line)
    for name in repair.given_up[:RULES_NAMED]:
        say(f"It no longer holds that {name}.", "note")
    if repair.given_up[RULES_NAMED:]:
        say(f"And {len(repair.given_up) - RULES_NAMED:,} more such; --json lists them.", "note")
    for name in left[:RULES_NAMED]:
        say(name, "refuted")
    if left[RULES_NAMED:]:
        say(f"and {len(left) - RULES_NAMED:,} more", "refuted")
    if repair.obstacle:
        say(f'Changes were given up because this must stay possible: "{repair.obstacle}".', "note")
    console.say(_conclusion(repair, len(left)), error=error)


def _conclusion(repair: "Repair", left: int) -> str:
    proof, station = repair.proof, "The mended station" if repair.changed else "The station"
    if left:
        outcome = "The changes cure the other rules and break none" if repair.changed else "The station is unchanged"
        sought = f"No cure was found for {counted(left, 'rule')} within the limits of the search"
        return f'{sought}. {outcome}. "blocksim prove" shows what is left.'
    if proof.verdict == "undecided":
        reasons = [rule.reason for rule in proof.rules if rule.verdict == "undecided"]
        reasons += [f"{h.hazard} is {h.verdict}" for h in proof.hazards if h.required and h.verdict == "not shown"]
        reason = listed(dict.fromkeys(reasons), most=3) or "the time limit was reached"
        return f"{station} is undecided: {reason}.{' It is unchanged.' * (not repair.changed)}"
    gaps = " Some rules could not be derived, so this does not show that it is safe." * bool(proof.gaps)
    outcome = f"{station} is proved" if repair.changed else "The station is proved as it is, and is unchanged"
    return f"{outcome}: {counted(len(proof.rules), 'rule')}.{gaps}"
