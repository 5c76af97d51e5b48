"""`blocksim lsp`."""

import os
import signal
import sys

import click

from blocksim.cli import console


@click.command()
@click.option("--stdio", is_flag=True, hidden=True, expose_value=False)
def lsp() -> None:
    """Serve an editor: errors while typing, completion, hover, references and rename.

    The editor starts this command, and speaks the Language Server Protocol to it over standard input and output.
    """
    if sys.stdin is None or sys.stdin.isatty():
        raise click.UsageError("this command is for an editor to start; docs/guides/editor.md says how.")
    from blocksim.editor.server import serve

    signal.signal(signal.SIGINT, _interrupted)
    # The server closes its stream when it ends.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as answers:
        in_order = serve(sys.stdin.buffer, answers)
    console.finish(0 if in_order else 1)


def _interrupted(*_: object) -> None:
    """An orderly end would wait for the thread that reads standard input, and there is nothing to save."""
    os.write(2, b"Interrupted.\n")
    os._exit(console.UNDECIDED)
