"""Ctrl-C. A stage of a proof catches it to keep its verdicts, so it is remembered for the stages that follow."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

_pressed = False


def pressed() -> bool:
    return _pressed and threading.current_thread() is threading.main_thread()


def check() -> None:
    """Raises again an interrupt that was caught or lost."""
    if _pressed and pressed():
        raise KeyboardInterrupt


@contextmanager
def remembered() -> Iterator[None]:
    """A program that handles or ignores the signal itself goes on doing so."""
    global _pressed
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    own = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    try:
        if own:
            _pressed = False
            signal.signal(signal.SIGINT, _press)
        with _kept_from_pysat():
            yield
    finally:
        if own:
            _pressed = False
            if signal.getsignal(signal.SIGINT) is _press:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def _press(*_: object) -> NoReturn:
    global _pressed
    _pressed = True
    raise KeyboardInterrupt


@contextmanager
def _kept_from_pysat() -> Iterator[None]:
    """On the main thread PySAT takes the signal, and leaves the solver by `longjmp`. That can corrupt the heap, and
    it leaves the signal blocked. Our searches come in short spells, so the interrupt can wait for Python."""
    from pysat._utils import MainThread

    original = vars(MainThread)["check"]
    try:
        MainThread.check = staticmethod(bool)
        yield
    finally:
        MainThread.check = original
