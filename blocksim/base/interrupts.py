"""Ctrl-C. A stage of a proof catches it to keep its verdicts, so it is remembered for the stages that follow."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

_pressed = False


def pressed() -> bool:
    """Tells whether Ctrl-C has been pressed. That concerns only the main thread."""
    return _pressed and threading.current_thread() is threading.main_thread()


def check() -> None:
    """Raises again an interrupt that was caught or lost."""
    if _pressed and pressed():  # The flag alone is quicker, and searches ask very often.
        raise KeyboardInterrupt


@contextmanager
def remembered() -> Iterator[None]:
    """Remembers Ctrl-C while the block runs. A program that handles or ignores the signal itself goes on doing so."""
    global _pressed
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if is_ours:
            _pressed = False
            signal.signal(signal.SIGINT, _press)
        with _kept_from_pysat():
            yield
    finally:
        if is_ours:
            _pressed = False
            if signal.getsignal(signal.SIGINT) is _press:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def _press(*_: object) -> NoReturn:
    global _pressed
    _pressed = True
    raise KeyboardInterrupt


@contextmanager
def _kept_from_pysat() -> Iterator[None]:
    """Keeps PySAT from taking Ctrl-C while the block runs.

    On the main thread it would take the signal, and leave the solver by `longjmp`. That can corrupt the heap, and it
    leaves the signal blocked. Our searches come in short spells, so the interrupt can wait for Python.
    """
    from pysat._utils import MainThread

    original = vars(MainThread)["check"]
    try:
        MainThread.check = staticmethod(bool)
        yield
    finally:
        MainThread.check = original
