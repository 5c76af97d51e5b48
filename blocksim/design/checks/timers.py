"""Holds the stated times of timed releases against the assumption that they are long enough."""

from collections.abc import Iterator

from blocksim.base.diagnostics import Diagnostic
from blocksim.base.messages import gettext
from blocksim.machine.rules.trust import SHORTEST_TIMER, short_timers
from blocksim.station.design import Station


def check_timers(station: Station) -> Iterator[Diagnostic]:
    """Yields a warning for each timer that is too short for a train to stop."""
    for name, line in short_timers(station).items():
        message = gettext(
            "timed release {name} runs for only {duration}, but proofs assume that a train can stop",
            name=name,
            duration=line.figures[0].text,
        )
        hint = f"give it the time that the fastest train needs to stop, and at least {SHORTEST_TIMER} s"
        yield Diagnostic("short-timer", message, line.at, hint, "warning", (name,))
