"""`blocksim panel`."""

import sys
import webbrowser
from pathlib import Path

import click

from blocksim.base import files
from blocksim.base.messages import gettext
from blocksim.cli import console
from blocksim.cli.console import say


@click.command()
@console.station_file
@click.option("--ops", type=console.PATH, metavar="OPS", help="A sequence or refutation to step through.")
@click.option("--timetable", type=console.PATH, metavar="TABLE", help="Trains to work against the clock.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Else any free port.")
@click.option(
    "--host", default="127.0.0.1", metavar="ADDRESS", help="This machine's address in the network, for a tablet."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@console.unbound
@console.encoding
@console.language
def panel(
    file: Path,
    ops: Path | None,
    timetable: Path | None,
    port: int,
    host: str,
    no_browser: bool,
    unbound: bool,
    encoding: str | None,
) -> None:
    """Work the station in a browser."""
    from blocksim.panel.clock import Timetable
    from blocksim.panel.server import listen
    from blocksim.panel.session import Session

    if ops and timetable:
        raise click.UsageError("Give --ops or --timetable, not both: each starts from rest.")
    with console.reading():
        files.read_bytes(file)
        session = Session(file, encoding, not unbound)
        if session.source.error:
            say(session.source.error, error=True)
        elif ops:
            session.load(files.read_text(ops, encoding), ops.name)
        elif timetable:
            session.follow(Timetable(timetable.name, files.read_bytes(timetable)))
        if session.alarm:
            say(session.message, error=True)
        served = listen(session, port, host)
    say(
        gettext(
            "The panel is at {address}\nWhoever has that address can work it. Ctrl-C ends it.", address=served.address
        )
    )
    if not no_browser and sys.stdout.isatty():
        webbrowser.open(served.to_open)
    served.server.serve_forever()
