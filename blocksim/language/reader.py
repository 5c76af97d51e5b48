"""Reads a station from text, and reports all errors of syntax, or else all of meaning, in one run.

The text is parsed (syntax.py), includes are followed and definitions placed (outline.py), all names are declared
(declarations.py), each statement is read (statements.py), and then the statements are held against each other. What a
station means comes from the parse tree alone: comments and spacing are not in it, and titles are only passed on.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from blocksim.base import files
from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError
from blocksim.language.declarations import declare
from blocksim.language.duties import check_duties
from blocksim.language.figures import check_figures
from blocksim.language.gear_checks import check_gear
from blocksim.language.hazards import check_foulings
from blocksim.language.instruments import with_instruments_joined
from blocksim.language.lost_statements import false_line_ends, unplaced_rules
from blocksim.language.mechanisms import check_mechanisms
from blocksim.language.names import Names
from blocksim.language.outline import Outline, Statement
from blocksim.language.routes import lay_routes
from blocksim.language.rule_book import RuleBook, assumptions_of
from blocksim.language.soft_keywords import mark_holders, mark_needles, mark_styles, may_name_holder
from blocksim.language.statements import of_kind, read_statement
from blocksim.language.stray_commas import lost_line_breaks, stray_commas
from blocksim.language.syntax import Source, title_of
from blocksim.language.syntax_errors import capped
from blocksim.language.train_detection import check_train_detection, with_detection_settled
from blocksim.station.apparatus import Lock, Part, Post, Stated
from blocksim.station.design import (
    Assumption,
    Claim,
    Finding,
    Fouling,
    Hint,
    Look,
    Operation,
    Position,
    Promise,
    Requirement,
    Station,
    Track,
)
from blocksim.station.figures import Figures
from blocksim.station.gear import Gear
from blocksim.station.layout import Layout
from blocksim.station.relays import Cable
from blocksim.station.track import Crossing, Points, RailContact, Route, Signal


def read_station(path: Path, encoding: str | None = None) -> Station:
    """Returns the station in a file, or raises `InputError` with all that is wrong in it."""
    notes: list[Diagnostic] = []
    return parse_station(files.read_text(path, encoding, notes), str(path), encoding, notes)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Stops the garbage collector: reading makes many objects and hardly any cycles, so it would find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collecting()
def parse_station(
    text: str,
    file: str = "<text>",
    encoding: str | None = None,
    notes: list[Diagnostic] | None = None,
    *,
    routes_follow: bool = False,
) -> Station:
    """Returns the station in a text, or raises `InputError` with all that is wrong in it.

    With `routes_follow`, the text is a plan whose gear serves routes that are not laid yet.
    """
    return station_of(Outline(Source(files.plain(text), file), encoding, notes or []), routes_follow)


def station_of(outline: Outline, routes_follow: bool = False) -> Station:
    """Returns the station that an outline states, or raises `InputError` with all that is wrong in it."""
    if outline.flaws:
        raise InputError(*_errors_beside_flaws(outline))
    names = Names()
    stated = read_statements(outline, names)
    _check_commas(outline.statements, names)
    names.warnings += lost_line_breaks(outline.statements, names)
    for source, _ in outline.sources:
        names.warnings += false_line_ends(source)
    names.warnings += unplaced_rules(outline)
    station = with_detection_settled(_assembled(stated, outline, names), names)
    check_mechanisms(station, names)
    check_duties(station, names)
    check_figures(station.figures, names)
    # After some errors, holding routes against the track would only mislead. Without any, nothing is skipped.
    if not names.errors or _track_is_certain(station, names):
        station = lay_routes(station, names)
        if station.foulings:
            check_foulings(Layout(station), names)
    names.finish()
    layout = Layout(station)
    if not routes_follow:
        check_gear(layout, names)
    check_train_detection(station, names)
    names.finish()
    usual = (assumption for book in of_kind(RuleBook, stated) for assumption in assumptions_of(book, layout))
    return replace(station, assumptions=(*station.assumptions, *dict.fromkeys(usual)))


def read_statements(outline: Outline, names: Names) -> list[Stated]:
    """Returns what each statement says, before they are held against each other. Errors are noted in `names`."""
    for error in outline.errors:
        names.report(error)
    groups = [outline.statements, *(statement.fittings for statement in outline.statements if statement.fittings)]
    for group in groups:
        names.warnings += mark_styles(group)
    mark_needles([statement for group in groups for statement in group])
    doubtful = []
    for statement in outline.statements:
        if may_name_holder(statement):
            doubtful.append(statement)
        else:
            declare(statement, names)
    mark_holders(doubtful, names)
    for statement in doubtful:
        declare(statement, names)
    stated = [item for statement in outline.statements for item in read_statement(statement, names)]
    return with_instruments_joined(stated, outline.statements, names)


def _errors_beside_flaws(outline: Outline) -> list[Diagnostic]:
    """Returns the errors of a text that could be parsed only in part, with those that a single line shows."""
    names = Names()
    names.incomplete = True
    if len(outline.flaws) < MAX_ERRORS:
        with suppress(InputError):
            read_statements(outline, names)
    return capped([*outline.flaws, *names.errors.values()])


def _check_commas(statements: list[Statement], names: Names) -> None:
    """Raises the errors of stray commas alone, since any other error may only follow from a lost statement."""
    found = list(stray_commas(statements, names))
    if errors := [diagnostic for diagnostic in found if diagnostic.severity == "error"]:
        raise InputError(*capped(errors))
    names.warnings += found


def _assembled(stated: list[Stated], outline: Outline, names: Names) -> Station:
    titles = [statement for statement in outline.statements if statement.node.data == "title"]
    for extra in titles[1:]:
        names.fail("said-twice", "the station has a title already", extra.at, f"first at {titles[0].at}")
    return Station(
        title=title_of(titles[0].node) if titles else "",
        posts=of_kind(Post, stated),
        parts=tuple(part for part in of_kind(Part, stated) if not isinstance(part, Post)),
        tracks=of_kind(Track, stated),
        locks=of_kind(Lock, stated),
        operations=of_kind(Operation, stated),
        claims=of_kind(Claim, stated),
        assumptions=of_kind(Assumption, stated),
        findings=of_kind(Finding, stated),
        cables=of_kind(Cable, stated),
        hints=of_kind(Hint, stated),
        figures=of_kind(Figures, stated),
        requirements=of_kind(Requirement, stated),
        promises=of_kind(Promise, stated),
        foulings=of_kind(Fouling, stated),
        gear=of_kind(Gear, stated),
        positions=of_kind(Position, stated),
        looks=of_kind(Look, stated),
        files=tuple(outline.files),
        notes=(*outline.notes, *dict.fromkeys(names.warnings)),
        texts=tuple(source.text for source, _ in outline.sources),
    )


def _track_is_certain(station: Station, names: Names) -> bool:
    """Returns whether every name in the track means one part. A name that was not found is empty."""
    if any(error.kind == "duplicate-name" for error in names.errors.values()):
        return False
    used = [name for track in station.tracks for name in track.pieces]
    for part in station.parts:
        match part:
            case Signal() | RailContact():
                used += [name for place in part.places for name in place]
            case Points() | Crossing():
                used += [name for passage in part.passages for name in (passage.one, passage.other)]
            case Route():
                used += [step.part for step in part.path + part.flank + part.overlap]
    return all(used)
