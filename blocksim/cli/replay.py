"""`blocksim replay`."""

from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.languages import translated
from blocksim.base.messages import gettext, ngettext
from blocksim.cli import console
from blocksim.cli.console import say
from blocksim.language.sequence import comments_of, parse_sequence
from blocksim.simulation.engine.events import Event, Narrator
from blocksim.simulation.engine.fault_injection import engine_for
from blocksim.simulation.engine.replay import PlayedLine, play
from blocksim.station.spelling import plainly_keyed


class _ToldLine(NamedTuple):
    """A line of the sequence that was played, with the events of its single steps."""

    line: PlayedLine
    events: list[Event]


@click.command()
@console.station_file
@click.argument("ops", type=console.PATH)
@click.option("--report", type=console.PATH, metavar="OUT.html", help="Write a page to step through.")
@click.option("--vcd", type=console.PATH, metavar="OUT.vcd", help="Write the states for a waveform viewer.")
@console.unbound
@console.as_json
@console.encoding
@console.language
def replay(
    file: Path, ops: Path, report: Path | None, vcd: Path | None, unbound: bool, as_json: bool, encoding: str | None
) -> None:
    """Run a sequence, and show where current flows and what changes."""
    with console.reading(as_json):
        outputs = {"--report": report, "--vcd": vcd}
        files.refuse_same_output(outputs)
        station = api.load(file, encoding=encoding)
        inputs = [*station.files, str(ops)]
        for output in outputs.values():
            if output:
                files.refuse_overwriting(output, inputs)
        notes = list(station.notes)
        text = files.read_text(ops, encoding, notes)
        instructions = parse_sequence(text, station, str(ops))
        console.say_notes(notes)
        engine = engine_for(station, instructions, not unbound)
        narrator = Narrator(engine.machine)
        told = [_ToldLine(line, narrator.events(line.entries, engine.state)) for line in play(engine, instructions)]
        failed = next((line for line, _ in told if line.failure), None)
        if report:
            from blocksim.views.report.replay_report import replay_report

            page = replay_report(engine.machine, ops.name, [line for line, _ in told], comments_of(text))
            console.write(report, page, inputs)
        if vcd:
            from blocksim.views.report.waveform import vcd as as_vcd

            console.write(vcd, as_vcd(engine.machine, engine.log), inputs)
    if as_json:
        console.say_json(_to_json(told, failed))
    else:
        _show(told, failed, len(engine.log))
    console.finish(console.AT_FAULT if failed else console.HOLDS)


def _broken_rules(told: list[_ToldLine]) -> list[str]:
    events = (event for _, events in told for event in events)
    return list(dict.fromkeys(rule for event in events for rule in event.broken))


def _show(told: list[_ToldLine], failed: PlayedLine | None, single_steps: int) -> None:
    say("\n".join(_line_text(line, events) for line, events in told if line is not failed))
    if failed:
        say(f"{failed.instruction.at}: " + failed.failure)
        return
    summary = ngettext(
        "The sequence runs as written: {number:,} single step.",
        "The sequence runs as written: {number:,} single steps.",
        single_steps,
    )
    if broken := _broken_rules(told):
        breaches = ngettext("It breaks {number:,} safety rule.", "It breaks {number:,} safety rules.", len(broken))
        summary += " " + breaches
    say(summary)


def _line_text(line: PlayedLine, events: list[Event]) -> str:
    """Returns a line of the sequence with its number, and indented below it what came of it."""
    if line.refusal:
        notes = translated(line.refusal.message).split("\n")
    elif line.instruction.kind == "why":
        notes = [translated(gettext("nothing holds it"))]
    else:
        notes = [translated(note) for event in events for note in event.lines()]
    return "\n        ".join([f"{line.instruction.at.line:4}  {line.instruction}", *notes])


def _to_json(told: list[_ToldLine], failed: PlayedLine | None) -> dict[str, object]:
    failure = None
    if failed:
        failure = {"file": failed.instruction.at.file, "line": failed.instruction.at.line, "message": failed.failure}
    steps = [_line_json(line, events) for line, events in told]
    return {"ok": not failed, "failure": failure, "broken": _broken_rules(told), "steps": steps}


def _line_json(line: PlayedLine, events: list[Event]) -> dict[str, object]:
    return {
        "line": line.instruction.at.line,
        "text": str(line.instruction),
        "ok": not line.failure,
        "events": [_event_json(event) for event in events],
        "holds": [hold.to_json() for hold in line.refusal.holds] if line.refusal else [],
    }


def _event_json(event: Event) -> dict[str, object]:
    return {**asdict(event), "changes": plainly_keyed(event.changes), "broken": plainly_keyed(event.broken)}
