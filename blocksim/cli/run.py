"""`blocksim run`."""

import re
import signal
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import click

from blocksim import api
from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location, printable
from blocksim.cli import console, fitness, links, rehearsal
from blocksim.cli.links import LinkOptions, say_lines
from blocksim.control.commissioning.bench import Bench
from blocksim.control.commissioning.session import Commissioning
from blocksim.control.connections.model import Connections
from blocksim.control.connections.sensors import Sensors
from blocksim.control.journal import Journal
from blocksim.control.links.keyboard import Keyboard, has_keyboard
from blocksim.control.links.lines import read_lines, run_by_manual_clock, standard_input
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner
from blocksim.language.sequence import parse_sequence
from blocksim.station.design import Station

_tell = partial(console.say, error=True)


@click.command()
@console.station_file
@links.connections_file
@click.option(
    "--from",
    "original",
    type=console.PATH,
    metavar="ORIGINAL",
    help="Take the connections from the file that was imported.",
)
@links.options
@rehearsal.options
@click.option("--commission", is_flag=True, help="Try each input and output, with no interlocking.")
@click.option(
    "--test-sheet", "sheet", type=console.PATH, metavar="OPS", help="Lead through this sheet at a real frame."
)
@click.option(
    "--clock", type=click.Choice(["real", "manual"]), default="real", help="With manual, time passes by wait."
)
@click.option("--standing", is_flag=True, help="Confirm that all trains stand, so that points can be driven at once.")
@click.option("--log", type=console.PATH, metavar="FILE", help="Add all that goes in and out to this file.")
@fitness.unproved
@console.timeout
@console.encoding
@console.language
def run(
    file: Path,
    wiring: Path | None,
    original: Path | None,
    rehearse: bool,
    panel: bool,
    port: int,
    host: str,
    no_browser: bool,
    commission: bool,
    sheet: Path | None,
    clock: str,
    standing: bool,
    log: Path | None,
    unproved: bool,
    timeout: float | None,
    encoding: str | None,
    **link_options: Any,
) -> None:
    """Run the proved interlocking on a layout. It is for models and museums only."""
    given = LinkOptions(**link_options)
    link = links.chosen_link(given, rehearse)
    is_manual, is_typed = clock == "manual", rehearse or (given.lines and given.serial is None)
    if original and (wiring or link in (None, "lines")):
        raise click.UsageError("--from goes with --jmri, --mqtt or --dcc-ex, in place of --connections")
    if is_manual and panel:
        raise click.UsageError("--panel needs the real clock")
    if is_manual and not is_typed:
        raise click.UsageError("--clock manual goes only with --lines on standard input, or with --rehearse")
    if commission and is_typed:
        raise click.UsageError("--commission needs a real layout: --mqtt, --dcc-ex, --jmri, or --lines with --serial")
    if commission and (panel or log):
        raise click.UsageError("--commission runs no interlocking, so it has no --panel or --log")
    if sheet and (rehearse or commission or panel or log or is_manual):
        raise click.UsageError("--test-sheet goes only with a link to the frame, and its connections")
    shown = rehearsal.PanelOptions(port, host, no_browser) if panel else None

    with console.reading(), ExitStack() as stack:
        station = api.load(file, encoding=encoding)
        console.say_notes(station.notes)
        inputs: list[str | Path] = [
            *station.files,
            *filter(None, (wiring, original, given.mqtt_password_file, given.mqtt_ca)),
        ]
        console.refuse_clashing({"--log": log}, inputs)
        connections = links.connections_for(link, wiring, station, encoding, original)
        if link and sheet:
            console.finish(_test_frame(station, sheet, links.KINDS[link], given, connections, standing))
        if link and commission:
            console.finish(_commission(links.KINDS[link], given, connections, standing))

        # All that the user can have got wrong is refused before the proof, which may take long.
        runner = Runner(LiveInterlocking(connections.program))
        sensors = Sensors(connections, runner)
        if link:
            runner.links.append(links.KINDS[link].make(given, sensors))
        fitness.demand_proof(station, connections.equipment(), unproved, timeout, "driven")
        fitness.say_what_is_not_connected(connections)
        runner.journal = Journal(stack.enter_context(_opened_log(log)) if log else None, None if is_typed else _tell)

        if not is_manual:
            _stop_at_signals(runner)
        if rehearse:
            equipment = connections.equipment()
            console.finish(rehearsal.run_rehearsal(runner, equipment, say_lines, is_manual, standing, shown))
        if is_manual:
            run_by_manual_clock(runner.live, read_lines(standard_input), say_lines, runner.journal, standing)
            return
        if not given.lines and has_keyboard():
            runner.links.append(Keyboard(sensors, read_lines(standard_input), say_lines))
        with rehearsal.showing(runner, shown, sensors=None if given.lines else sensors):
            runner.run(standing)


def _on_a_bench(connections: Connections) -> tuple[Bench, Runner, Sensors]:
    """Returns what a link needs while no interlocking runs. Buttons are shown, and do nothing."""
    bench = Bench(connections.program)
    runner = Runner(bench, Journal(tell=_tell))
    idle = tuple(replace(button, press="", release="", entrance="", exit="") for button in connections.buttons)
    _stop_at_signals(runner)
    return bench, runner, Sensors(replace(connections, buttons=idle), runner)


def _typed_lines() -> Iterator[str]:
    """Yields the lines of standard input, with `next` for an empty one."""
    return read_lines(lambda: re.sub(rb"(?m)^[ \t]*\r?\n", b"next\n", standard_input()))


def _say_printable(lines: list[str]) -> None:
    say_lines(list(map(printable, lines)))


def _commission(kind: links.LinkKind, given: LinkOptions, connections: Connections, standing: bool) -> int:
    """Returns the status 1 if a fault in the wiring was found."""
    bench, runner, sensors = _on_a_bench(connections)
    session = Commissioning(bench, sensors, _typed_lines(), _say_printable)
    runner.links += [kind.make(given, sensors), session]
    runner.run(standing)
    return console.AT_FAULT if session.faults else console.HOLDS


def _test_frame(
    station: Station, sheet: Path, kind: links.LinkKind, given: LinkOptions, connections: Connections, standing: bool
) -> int:
    """Returns the status 1 if the frame has a fault, and 3 if the sheet was not gone through to its end."""
    from blocksim.control.commissioning.frame_test import FrameTest, steps_of
    from blocksim.design.frame.levers import Frame

    if sheet.suffix.lower() == ".html":
        raise click.UsageError("--test-sheet takes the sheet as a sequence: export it as OUT.ops")
    frame = Frame(station)
    steps = steps_of(frame, parse_sequence(files.read_text(sheet), station, str(sheet)))
    bench, runner, sensors = _on_a_bench(connections)
    test = FrameTest(frame, steps, bench, _typed_lines(), _say_printable)
    is_typed = given.lines and given.serial is None
    runner.links += [test] if is_typed else [kind.make(given, sensors), test]
    runner.run(standing)
    if test.faults:
        return console.AT_FAULT
    return console.HOLDS if test.is_complete else console.UNDECIDED


def _stop_at_signals(runner: Runner) -> None:
    """Ctrl-C, a request to end, and a terminal that is closed all leave the layout's signals at stop."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # nohup has it ignored.
            signal.signal(number, lambda *_: runner.stop())


def _opened_log(path: Path) -> TextIO:
    """Opens a log to add to it. Any other file that is there may be a user's work, and is refused."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if file.read(10) != b"# started ":
                raise InputError(Diagnostic("file-exists", "this is no log of a run", Location(str(path))))
    try:
        return path.open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(
            Diagnostic("cannot-write", f"cannot write it: {error.strerror}", Location(str(path)))
        ) from None
