"""Stations read, written and checked."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from blocksim.api.arguments import demand_station
from blocksim.api.proofs import prove
from blocksim.base import interrupts
from blocksim.base.diagnostics import Diagnostic, InputError, listed
from blocksim.language.printer import fingerprint, station_text
from blocksim.language.reader import parse_station, read_station
from blocksim.language.rewriting import whole_text
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station

if TYPE_CHECKING:
    from blocksim.machine.signs.deriving import Derivation


def load(path: str | PathLike[str], *, encoding: str | None = None) -> Station:
    """Read a .boda file, and derive the signs of posts that have only formulas. Raises InputError."""
    return _wired(read_station(Path(path), encoding))


def loads(text: str) -> Station:
    """Read a station from text. Its includes are looked for in the working directory."""
    return _wired(parse_station(text))


def _wired(station: Station) -> Station:
    return derivation_of(station).station if station.unwired else station


@interrupts.remembered()
def derivation_of(station: Station, plain: bool = False) -> "Derivation":
    """Returns the signs of the posts that have only formulas. A clash is raised with what would end it."""
    from blocksim.machine.signs.deriving import Clash, Derivation, derive

    try:
        derivation = derive(station, plain) if station.unwired else Derivation(station, {})
    except Clash as clash:
        from blocksim.design.signs.proposals import proposals

        cures = [f"proposal: {text} (checked: {_checked(cured)})" for text, cured in proposals(station, clash)]
        raise InputError(replace(clash.finding, details=(*clash.finding.details, *cures))) from None
    # Formulas say nothing of overlapping operations, and there a saved contact may have been what kept a rule.
    if derivation.searched and not plain and (broken := _refuted(derivation.station)):
        with suppress(Clash):
            merged = derive(station, plain=True)
            if not broken <= _refuted(merged.station):
                return merged
    return derivation


def load_as_certified(path: Path, encoding: str | None, certified: object) -> Station:
    """Reads a station as `load` does, but with no prover. That is for checking a certificate.

    Formulas can give two wirings, and `load` proves both to choose. Here it is the one with the `certified`
    fingerprint. That hides no flaw, since `load` never chooses a refuted wiring over one that is proved.
    """
    station = read_station(path, encoding)
    if not station.unwired:
        return station
    from blocksim.machine.signs.deriving import Clash, derive

    try:
        derivation = derive(station)
    except Clash as clash:
        raise InputError(clash.finding) from None
    if derivation.searched and fingerprint(derivation.station) != certified:
        with suppress(Clash):
            return derive(station, plain=True).station
    return derivation.station


def _refuted(station: Station) -> set[str]:
    """Returns the names of the station's refuted rules."""
    proof = prove(station, explore=0, quick=True)
    interrupts.check()
    return {rule.name for rule in proof.rules if rule.verdict == "refuted"}


def _checked(station: Station) -> str:
    """Returns in words how a proposed wiring stands."""
    assert not any(finding.kind in ("stray-current", "no-current") for finding in check(station))
    proof = prove(station, timeout=10, explore=0)
    interrupts.check()
    failing = [f'"{rule.name}" is {rule.verdict}' for rule in proof.rules if rule.verdict != "proved"]
    failing = failing or [f"{h.hazard} is open" for h in proof.hazards if h.verdict == "refuted"]
    if failing:
        return f"every operation works, but {listed(failing, most=2)}"
    return "every operation works, and every rule is proved" if proof.rules else "every operation works"


def dumps(station: Station) -> str:
    """Returns the station as text that reads back as the same station."""
    demand_station(station)
    return station_text(station)


@interrupts.remembered()
def check(station: Station) -> list[Diagnostic]:
    """Returns the errors, warnings and notes that need no search."""
    from blocksim.design import checks

    demand_station(station)
    return checks.findings(compile_station(station))


def text_of(
    source: Station | str | PathLike[str], encoding: str | None, read: Callable[..., Station] = load
) -> tuple[Station, str]:
    """Returns a station and a text of it that can be saved anywhere. A file's text has its includes written in."""
    if not isinstance(source, str | PathLike):
        return source, dumps(source)
    return read(Path(source), encoding=encoding), whole_text(Path(source), encoding)
