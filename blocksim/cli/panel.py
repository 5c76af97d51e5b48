"""`blocksim panel`."""

import sys
import webbrowser
from pathlib import Path

import click

from blocksim import files
from blocksim.cli import console
from blocksim.cli.console import say


@click.command()
@console.station_file
@click.option("--ops", type=console.PATH, metavar="OPS", help="A sequence or refutation to step through.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Else any free port.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@console.unbound
@console.encoding
def panel(file: Path, ops: Path | None, port: int, no_browser: bool, unbound: bool, encoding: str | None) -> None:
    """Work the station in a browser, on this machine only."""
    from blocksim.panel.server import HOST, listen
    from blocksim.panel.session import Session

    with console.reading():
        files.read_bytes(file)
        session = Session(file, encoding, not unbound)
        if session.error:
            say(session.error, error=True)
        elif ops:
            session.load(files.read_text(ops, encoding), ops.name)
        server = listen(session, port)
    address = f"http://{HOST}:{server.port}/"
    say(f"The panel is at {address}\nCtrl-C ends it.")
    if not no_browser and sys.stdout.isatty():
        webbrowser.open(address)
    server.serve_forever()
