"""`blocksim mend`."""

from dataclasses import asdict
from pathlib import Path

import click

from blocksim import api
from blocksim.api.mending import repaired
from blocksim.base import files
from blocksim.base.diagnostics import counted, listed
from blocksim.cli import console, hazards
from blocksim.design.mend.repair import MendedText
from blocksim.language.rewriting import whole_text
from blocksim.station.design import Station
from blocksim.station.gear import TrainDetection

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
            _show(repair, station, error=output is None)
        if output or not as_json:
            console.write_station(output, text, force, inputs)
    if as_json:
        console.say_json(_to_json(repair, text))
    console.finish(console.STATUS[repair.proof.verdict])


def _to_json(repair: MendedText, text: str) -> dict[str, object]:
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


def _as_written(repair: MendedText, station: Station, file: Path, output: Path | None, encoding: str | None) -> str:
    """Returns the text with the user's line ends. Its includes stay if nothing changed and they are still found."""
    beside = output is not None and output.resolve().parent == file.resolve().parent
    keeps_includes = len(station.files) > 1 and beside and not repair.changed
    text = files.read_text(file, encoding) if keeps_includes else repair.text
    return text.replace("\n", "\r\n") if b"\r\n" in files.read_bytes(file) else text


def _show(repair: MendedText, station: Station, error: bool) -> None:
    def say(text: str, word: str = "", colour: str | None = None) -> None:
        console.say(text if word or not text else console.INDENT + text, word, error, colour)

    left = [rule.name for rule in repair.proof.rules if rule.verdict == "refuted"]
    for cause in repair.causes:
        if cause.cures:
            first, *others = cause.rules
            say(f"{first} (and {counted(len(others), 'other rule')})" if others else first, "cured", "proved")
        for cure in cause.cures:
            for line in cure.lines():
                say(line)
    for name in repair.given_up[:RULES_NAMED]:
        say(f"It no longer holds that {name}.", "note")
    if len(repair.given_up) > RULES_NAMED:
        say(f"And {len(repair.given_up) - RULES_NAMED:,} more such; --json lists them.", "note")
    for name in left[:RULES_NAMED]:
        say(name, "refuted")
    if len(left) > RULES_NAMED:
        say(f"and {len(left) - RULES_NAMED:,} more", "refuted")
    if repair.obstacle:
        say(f'Changes were given up because this must stay possible: "{repair.obstacle}".', "note")
    undetected = [name for name in station.sections if name not in station.track_circuits]
    if left and undetected and station.fitted(TrainDetection):
        sections = listed(undetected, "or", most=RULES_NAMED)
        say(f"No change asks about {sections}, where the station says that no train is detected.", "note")
    console.say(_conclusion(repair, len(left)), error=error)


def _conclusion(repair: MendedText, left: int) -> str:
    proof = repair.proof
    station = "The mended station" if repair.changed else "The station"
    if left:
        outcome = "The changes cure the other rules and break none" if repair.changed else "The station is unchanged"
        sought = f"No cure was found for {counted(left, 'rule')} within the limits of the search"
        return f'{sought}. {outcome}. "blocksim prove" shows what is left.'
    if proof.verdict == "undecided":
        reasons = [rule.reason for rule in proof.rules if rule.verdict == "undecided"]
        reasons += [f"{h.hazard} is {h.verdict}" for h in proof.hazards if h.required and h.verdict == "not shown"]
        reason = listed(dict.fromkeys(reasons), most=3) or " ".join(proof.gaps).rstrip(".") or "the time is up"
        return f"{station} is undecided: {reason}." + ("" if repair.changed else " It is unchanged.")
    gaps = " Some rules could not be derived, so this does not show that it is safe." if proof.gaps else ""
    outcome = f"{station} is proved" if repair.changed else "The station is proved as it is, and is unchanged"
    return f"{outcome}: {counted(len(proof.rules), 'rule')}.{gaps}"
