"""`blocksim export --c` and `--arduino`."""

from pathlib import Path
from typing import NamedTuple

import click

from blocksim.cli import console, fitness, links
from blocksim.cli.console import say
from blocksim.control.code.arduino.boards import BOARDS
from blocksim.control.program import Program
from blocksim.station.design import Station

options = console.together(
    click.option("--c", "c", type=console.PATH, metavar="FOLDER", help="The proved interlocking, in C."),
    click.option("--arduino", type=console.PATH, metavar="FOLDER", help="The proved interlocking, as a sketch."),
    click.option("--board", type=click.Choice(list(BOARDS)), help="The board that the sketch is for."),
    links.connections_file,
    fitness.unproved,
    console.timeout,
)


class CodeOptions(NamedTuple):
    """What the command line says of generated code."""

    c: Path | None
    arduino: Path | None
    board: str | None
    wiring: Path | None
    unproved: bool
    timeout: float | None

    @property
    def is_wanted(self) -> bool:
        return bool(self.c or self.arduino)

    def refuse_misuse(self) -> None:
        if self.board and not self.arduino:
            raise click.UsageError("--board goes with --arduino")
        if not self.is_wanted and (self.wiring or self.unproved or self.timeout is not None):
            raise click.UsageError("--connections, --unproved and --timeout go with --c or --arduino")


def export_code(station: Station, given: CodeOptions, encoding: str | None) -> None:
    """Writes the folders. All that the user can have got wrong is refused before the proof, which may take long."""
    from blocksim.control.code.arduino.sketch import for_sketch, room_needed, sketch_files
    from blocksim.control.code.files import checked_code, refuse_foreign_files, write_folder
    from blocksim.control.code.fixed_parts import HEADER, MAIN, SOURCE, fixed_text

    wiring = given.wiring
    connections = links.connections_in_file(wiring, station, encoding) if wiring else links.usual_for_lines(station)
    equipment, in_sketch = connections.equipment(), for_sketch(connections)
    folders: list[tuple[Path, Program, dict[str, str]]] = []
    if given.c:
        folders.append((given.c, connections.program, {MAIN: fixed_text(MAIN)}))
    if given.arduino:
        around = sketch_files(in_sketch, given.board, given.arduino.resolve().name)
        folders.append((given.arduino, in_sketch.program, around))
    for folder, _, around in folders:
        refuse_foreign_files(folder, [HEADER, SOURCE, *around])

    basis = fitness.demand_proof(station, equipment, given.unproved, given.timeout, "written")
    texts = {folder: checked_code(program, station, equipment, basis) | around for folder, program, around in folders}
    say("The C has been read back, and its logic is that of the interlocking for every state and input.", error=True)
    for folder, own in texts.items():
        write_folder(folder, own)
        say(f"Wrote {folder}", error=True)
    if given.arduino:
        fitness.say_what_is_not_connected(connections)
        say(room_needed(in_sketch, given.board), error=True)
