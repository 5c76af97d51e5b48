"""`blocksim replay`."""

from dataclasses import asdict
from pathlib import Path

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.diagnostics import counted
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.language.sequence import parse_sequence
from blocksim.simulation.engine.events import Event, Narrator
from blocksim.simulation.engine.fault_injection import engine_for
from blocksim.simulation.engine.replay import PlayedLine, play
from blocksim.station.spelling import plainly_keyed


@click.command()
@console.station_file
@click.argument("ops", type=console.PATH)
@click.option("--report", type=console.PATH, metavar="OUT.html", help="Write a page to step through.")
@click.option("--vcd", type=console.PATH, metavar="OUT.vcd", help="Write the states for a waveform viewer.")
@console.unbound
@console.as_json
@console.encoding
def replay(
    file: Path, ops: Path, report: Path | None, vcd: Path | None, unbound: bool, as_json: bool, encoding: str | None
) -> None:
    """Run a sequence, and show where current flows and what changes."""
    with console.reading(as_json):
        station = api.load(file, encoding=encoding)
        notes = list(station.notes)
        instructions = parse_sequence(files.read_text(ops, encoding, notes), station, str(ops))
        console.say_notes(notes)
        engine = engine_for(station, instructions, not unbound)
        narrator = Narrator(engine.machine)
        told = [(o, narrator.events(o.entries, engine.state)) for o in play(engine, instructions)]
        last = told[-1][0] if told and told[-1][0].failure else None
        if report:
            from blocksim.views.report.proof_report import replay_report

            cause = f"Line {last.instruction.at.line}: {last.failure}" if last else ""
            console.write(report, replay_report(engine.machine, ops.name, engine.log, cause), [*station.files, ops])
        if vcd:
            from blocksim.views.report.waveform import vcd as as_vcd

            console.write(vcd, as_vcd(engine.machine, engine.log), [*station.files, ops])
    broken = list(dict.fromkeys(rule for _, events in told for event in events for rule in event.broken))
    if as_json:
        failure = last and {
            "file": last.instruction.at.file,
            "line": last.instruction.at.line,
            "message": last.failure,
        }
        steps = [_to_json(outcome, events) for outcome, events in told]
        console.say_json({"ok": not last, "failure": failure, "broken": broken, "steps": steps})
    else:
        say("\n".join(line for outcome, events in told if outcome is not last for line in _lines(outcome, events)))
        if last:
            say(f"{last.instruction.at}: {last.failure}")
        else:
            breaks = f" It breaks {counted(len(broken), 'safety rule')}." if broken else ""
            say(f"The sequence runs as written: {counted(len(engine.log), 'single step')}.{breaks}")
    console.finish(console.AT_FAULT if last else console.HOLDS)


def _lines(outcome: PlayedLine, events: list[Event]) -> list[str]:
    notes = [line for event in events for line in event.lines()]
    if outcome.refusal:
        notes = str(outcome.refusal).split("\n")
    elif outcome.instruction.kind == "why":
        notes = ["nothing holds it"]
    return [f"{outcome.instruction.at.line:4}  {outcome.instruction}", *(f"        {note}" for note in notes)]


def _to_json(outcome: PlayedLine, events: list[Event]) -> dict[str, object]:
    return {
        "line": outcome.instruction.at.line,
        "text": str(outcome.instruction),
        "ok": not outcome.failure,
        "events": [
            {**asdict(e), "changes": plainly_keyed(e.changes), "broken": plainly_keyed(e.broken)} for e in events
        ],
        "holds": [hold.to_json() for hold in outcome.refusal.holds] if outcome.refusal else [],
    }
