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
from blocksim.design import checks
from blocksim.language.printer import print_station
from blocksim.language.reader import parse_station, read_station
from blocksim.language.rewriting import whole_text
from blocksim.machine.compile import compile_station
from blocksim.station.design import Station

if TYPE_CHECKING:
    from blocksim.design.signs.deriving import Derivation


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
    """The signs of the posts that have only formulas. A clash is raised with what would end it."""
    from blocksim.design.signs.deriving import Clash, Derivation, derive
    from blocksim.design.signs.proposals import proposals

    try:
        derivation = derive(station, plain) if station.unwired else Derivation(station, {})
    except Clash as clash:
        cures = [f"proposal: {text} (checked: {_checked(cured)})" for text, cured in proposals(station, clash)]
        raise InputError(replace(clash.finding, details=(*clash.finding.details, *cures))) from None
    # Formulas say nothing of overlapping operations, and there a saved contact may have been what kept a rule.
    if derivation.searched and not plain and (broken := _refuted(derivation.station)):
        with suppress(Clash):
            if not broken <= _refuted((merged := derive(station, plain=True)).station):
                return merged
    return derivation


def _refuted(station: Station) -> set[str]:
    proof = prove(station, explore=0, quick=True)
    interrupts.check()
    return {rule.name for rule in proof.rules if rule.verdict == "refuted"}


def _checked(station: Station) -> str:
    assert not any(finding.kind in ("stray-current", "no-current") for finding in check(station))
    proof = prove(station, timeout=10, explore=0)
    interrupts.check()
    failing = [f'"{rule.name}" is {rule.verdict}' for rule in proof.rules if rule.verdict != "proved"]
    failing = failing or [f"{h.hazard} is open" for h in proof.hazards if h.verdict == "refuted"]
    rules = f", but {listed(failing, most=2)}" if failing else ", and every rule is proved" * bool(proof.rules)
    return f"every operation works{rules}"


def dumps(station: Station) -> str:
    """The station as text that reads back as the same station."""
    demand_station(station)
    return print_station(station)


@interrupts.remembered()
def check(station: Station) -> list[Diagnostic]:
    """Errors, warnings and notes that need no search."""
    demand_station(station)
    return checks.findings(compile_station(station))


def text_of(
    source: Station | str | PathLike[str], encoding: str | None, read: Callable[..., Station] = load
) -> tuple[Station, str]:
    """A station and a text of it that can be saved anywhere: its file's with the includes written in, or a new one."""
    if not isinstance(source, str | PathLike):
        return source, dumps(source)
    return read(Path(source), encoding=encoding), whole_text(Path(source), encoding)
