"""Starts the command line."""

import gc
import io
import sys


def main() -> None:
    # A machine is millions of small objects that live to the end. Collecting often would only rescan them.
    gc.set_threshold(1_000_000, 50, 50)
    sys.setrecursionlimit(10_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")

    import click

    from blocksim.cli import blocksim

    try:
        sys.exit(blocksim.main(prog_name="blocksim", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        click.echo("Interrupted.", err=True)
        sys.exit(3)
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
