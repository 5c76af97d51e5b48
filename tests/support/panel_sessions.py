"""Panels that are worked without a browser."""

from blocksim.panel.session import Session
from support import STATIONS


def session_of(name):
    return Session(STATIONS / f"{name}.boda", None, True)


def let_pass(session, seconds):
    session.clock.live.advance(seconds)
    session.note_traffic()


def texts(lines):
    return list(map(str, lines))
