"""The causes that a brief proof finds in a station, as diagnostics. That it finds none is no proof."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from blocksim.api.stations import loads
from blocksim.base.diagnostics import Diagnostic, InputError, Location, counted, quoted
from blocksim.base.time_limit import Clock, TimeUp
from blocksim.design.mend.cures import Cause
from blocksim.design.mend.diagnosis import diagnosis
from blocksim.design.mend.flawed_station import FlawedStation
from blocksim.machine.compile import compile_station
from blocksim.search.whole_proof import prove_machine
from blocksim.station.design import Station

SECONDS = 10.0
"""The time for the proof of a station that is being edited."""


def causes_in(station: Station) -> tuple[Diagnostic, ...]:
    """Returns a warning for each cause that counts against the station, the worst first."""
    return _causes_in(station, station.files, station.texts)


@lru_cache(maxsize=8)
def _causes_in(station: Station, files: tuple[str, ...], texts: tuple[str, ...]) -> tuple[Diagnostic, ...]:
    """The files are part of the cache's key, since stations are equal wherever their statements stand."""
    clock, machine = Clock(SECONDS), None
    with suppress(TimeUp, InputError), clock.alarm():
        machine = compile_station(station, required=station.required)
    if not machine:
        return ()
    proof = prove_machine(machine, clock, explore=0, quick=True)

    def flawed() -> FlawedStation:
        return FlawedStation(texts[0], station.required, loads)

    lines = {file: text.split("\n") for file, text in zip(files, texts, strict=True)}
    causes = diagnosis(machine, proof, flawed if len(texts) == 1 else None)
    return tuple(_as_warning(cause, lines) for cause in causes if cause.required)


def _as_warning(cause: Cause, lines: dict[str, list[str]]) -> Diagnostic:
    at = Location(cause.file, cause.line, text=lines[cause.file][cause.line - 1])
    return Diagnostic("refuted", cause.message, at, severity="warning", parts=cause.parts, details=(*_details(cause),))


def _details(cause: Cause) -> Iterator[str]:
    if cause.rules:
        first, *others = cause.rules
        yield f"this breaks {quoted(first)}" + (f" and {counted(len(others), 'other rule')}" if others else "")
    if cause.trace:
        yield f"the sequence: {'; '.join(cause.trace)}"
    for cure in cause.cures or cause.suggested:
        yield "the cure:" if cause.cures else "to try, not proved:"
        yield from cure.lines()
    if cause.advice:
        yield cause.advice
