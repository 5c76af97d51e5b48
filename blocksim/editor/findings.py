"""What `check` and `prove` say of a station and `replay` of a sequence, each at its place in the edited file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from blocksim.api.stations import check, derivation_of
from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Location, counted, quoted, too_deep
from blocksim.editor.causes import causes_in
from blocksim.editor.project import Project, Reading
from blocksim.editor.texts import Span, span_at
from blocksim.language.sequence import parse_sequence
from blocksim.language.syntax import Source
from blocksim.simulation.engine.fault_injection import engine_for
from blocksim.simulation.engine.replay import play
from blocksim.station.design import Station

MAX_SHOWN = 10 * MAX_ERRORS
_KEPT = 8


class ShownFinding(NamedTuple):
    """A finding at the place where the editor shows it. For one from another file, that is its `include` line."""

    span: Span
    diagnostic: Diagnostic
    origin: Span | None = None
    """Its own place, if that is in another file."""


def findings(project: Project, file: str) -> Iterator[list[ShownFinding]]:
    """Yields all that is known after reading, and if that went well after checking, and after a brief proof."""
    try:
        if project.is_sequence(file):
            yield from _of_sequence(project, file)
        else:
            yield from _of_station(project, file)
    except RecursionError:
        yield _placed(project, file, [too_deep(Location(file))])


def _of_station(project: Project, file: str) -> Iterator[list[ShownFinding]]:
    reading = project.reading(project.stations_with(file)[0])
    yield _placed(project, file, reading.errors, reading.file)
    if not reading.errors:
        checked = list(_checked(reading))
        yield _placed(project, file, checked, reading.file)
        station = wired(reading)
        if isinstance(station, Station) and (refuted := causes_in(station)):
            yield _placed(project, file, [*checked, *refuted], reading.file)


@lru_cache(maxsize=_KEPT)
def wired(reading: Reading) -> Station | tuple[Diagnostic, ...]:
    """Returns the station as `load` gives it, with its signs derived, or else the errors."""
    station = reading.outcome
    try:
        return derivation_of(station).station if isinstance(station, Station) and station.unwired else station
    except InputError as error:
        return error.diagnostics


@lru_cache(maxsize=_KEPT)
def _checked(reading: Reading) -> Iterable[Diagnostic]:
    station = wired(reading)
    try:
        return check(station) if isinstance(station, Station) else station
    except InputError as error:
        return error.diagnostics


def _of_sequence(project: Project, file: str) -> Iterator[list[ShownFinding]]:
    """Yields the errors of syntax in a sequence, and then what a replay finds, if its station is known and sound."""
    text, named = project.plain(file) or "", project.station_of(file)
    flaws = _placed(project, file, Source(text, file).parse_partly("sequence")[1])
    if not named:
        hint = f'call it {Path(file).stem}.boda, or name it in a comment: "# station: FILE.boda"'
        message = "only the syntax is checked: it is not clear which station is meant"
        note = Diagnostic("no-station", message, suggestion=hint, severity="note")
        yield [*flaws, ShownFinding(_head(project, file), note)]
        return
    yield flaws
    station = wired(project.reading(named))
    if isinstance(station, Station):
        yield _placed(project, file, _replayed(station, text, file))
    else:
        first = station[0]
        cause = f"{Path(named).name} has {counted(len(station), 'error')}: {first.message}"
        warning = Diagnostic("no-station", f"only the syntax is checked, since {cause}", severity="warning")
        yield [*flaws, ShownFinding(_head(project, file), warning, span_at(first.at) if first.at.line else None)]


def _replayed(station: Station, text: str, file: str) -> Iterator[Diagnostic]:
    """Yields what a replay has to say: broken rules, the line that fails, and the answer to each `why`."""
    try:
        instructions = parse_sequence(text, station, file)
        for outcome in play(engine_for(station, instructions), instructions):
            at = outcome.instruction.at._replace(column=0)
            for rule, story in (breach for entry in outcome.entries for breach in entry.breaches):
                yield Diagnostic("breaks", f"this breaks {quoted(rule.name)}: {story}", at, severity="note")
            if outcome.failure:
                yield Diagnostic("sequence-fails", outcome.failure, at)
            elif outcome.instruction.kind == "why":
                yield Diagnostic("why", str(outcome.refusal or "nothing holds it"), at, severity="note")
    except InputError as error:
        yield from error.diagnostics


def _head(project: Project, file: str) -> Span:
    """Returns the first line that is no comment. Findings without a place of their own are shown there."""
    lines = project.text(file).lines
    line = next((number for number, text in enumerate(lines) if text.partition("#")[0].strip()), 0)
    return span_at(Location(file, line + 1, text=lines[line]))


def _placed(project: Project, file: str, found: Iterable[Diagnostic], station: str = "") -> list[ShownFinding]:
    """Returns the diagnostics with their places in this file.

    If the file is only a part of a `station`, just the first error in the rest of that is shown, since it stops the
    check.
    """
    placed: list[ShownFinding] = []
    head = _head(project, file)
    is_part = station not in ("", file)
    through = _includes(project, file)
    for diagnostic in found:
        span = span_at(diagnostic.at)
        if not diagnostic.at.file or span.file == file:
            placed.append(ShownFinding(span if diagnostic.at.line else head, diagnostic))
        elif span.file in through or not is_part:
            told = replace(diagnostic, message=f"in {Path(span.file).name}: {diagnostic.message}")
            placed.append(ShownFinding(through.get(span.file, head), told, span))
        elif diagnostic.severity == "error" and not any(other.diagnostic.kind == "elsewhere" for other in placed):
            message = f"this file is part of {Path(station).name}, which has an error: {diagnostic.message}"
            placed.append(ShownFinding(head, Diagnostic("elsewhere", message, severity="note"), span))
    if len(placed) > MAX_SHOWN:
        more = f'"blocksim check --json" lists {len(placed) - MAX_SHOWN:,} more'
        placed[MAX_SHOWN:] = [ShownFinding(head, Diagnostic("too-many-errors", more, severity="note"))]
    return placed


def _includes(project: Project, file: str) -> dict[str, Span]:
    """Returns for each file that this one brings in, however indirectly, the line that does so."""
    through = {included: span for span, included in reversed(project.includes(file))}
    due = list(through)
    for included in due:
        further = [other for _, other in project.includes(included) if other not in through and other != file]
        through.update(dict.fromkeys(further, through[included]))
        due += further
    return through
