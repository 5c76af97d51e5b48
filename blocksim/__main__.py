"""Starts the command line, and ends it with a message and a status whatever happens.

Everything is imported inside `main`, where Ctrl-C is caught.
"""

import sys

UNWRITABLE, INTERRUPTED = 2, 3


def main() -> None:
    try:
        status = _guarded()
    except KeyboardInterrupt:
        _ignore_interrupts()
        status = _tell("Interrupted.", INTERRUPTED)
    sys.exit(status)


def _guarded() -> int:
    """Runs the command with streams that never raise, and returns the status that the program is to end with."""
    import gc

    from blocksim.base import interrupts, streams

    # A machine is millions of small objects that live to the end. Collecting often would only rescan them.
    gc.set_threshold(1_000_000, 50, 50)
    sys.setrecursionlimit(10_000)
    sys.unraisablehook = _unraisable
    output = streams.guard("stdout")
    streams.guard("stderr")
    with interrupts.remembered():
        try:
            status = _run()
            sys.stdout.flush()
            _ignore_interrupts()
        except BaseException as error:
            _ignore_interrupts()
            # An interrupt can come out of an import or a library as any error.
            if not interrupts.pressed() and not isinstance(error, KeyboardInterrupt):
                raise
            if output:
                output.is_shut = True  # The rest would wait for a reader that has stopped, such as a pager.
            return _tell("Interrupted.", INTERRUPTED)
        finally:
            gc.freeze()
        if status is not None and interrupts.pressed():
            status = _tell("Interrupted.", status or INTERRUPTED)
    if output and output.failure:
        return _tell(f"standard output: error[unwritable]: cannot be written: {_cause(output.failure)}", UNWRITABLE)
    return status or 0


def _run() -> int | None:
    """Runs the command, and returns its status. That is None from one that gives no verdict."""
    import click

    from blocksim.base import interrupts
    from blocksim.cli import blocksim

    interrupts.check()
    try:
        status: int | None = blocksim.main(prog_name="blocksim", standalone_mode=False)
    except click.ClickException as error:
        error.show(sys.stderr)
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    except SystemExit as end:
        if isinstance(end.code, str):
            raise
        return end.code
    except OSError as error:
        # Libraries keep files of their own, as openpyxl does while it makes a workbook.
        place = f"{error.filename}: " if error.filename else ""
        return _tell(f"{place}error[system]: {_cause(error)}", UNWRITABLE)
    return status


def _tell(message: str, status: int) -> int:
    try:  # noqa: SIM105
        print(message, file=sys.stderr, flush=True)
    except OSError:
        pass
    return status


def _cause(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def _ignore_interrupts() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _unraisable(lost: "sys.UnraisableHookArgs") -> None:
    """Python prints and drops what is raised in a finaliser. An interrupt is sent again, as a time limit is."""
    import _thread
    import threading

    if isinstance(lost.exc_value, KeyboardInterrupt):
        again = threading.Timer(0.01, _thread.interrupt_main)
        again.daemon = True
        again.start()
    elif isinstance(lost.exc_value, Exception) and not _is_half_made(lost):
        sys.__unraisablehook__(lost)


def _is_half_made(lost: "sys.UnraisableHookArgs") -> bool:
    """Returns whether a finaliser may have failed only because Ctrl-C or a full disk broke off its object's making."""
    from blocksim.base import interrupts

    return interrupts.pressed() or isinstance(lost.exc_value, OSError)


if __name__ == "__main__":
    main()
