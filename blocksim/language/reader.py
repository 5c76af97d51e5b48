"""Reads a station from text, and reports all errors of syntax, or else all of meaning, in one run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Literal, TypeVar, get_args

from blocksim.base import files
from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Severity
from blocksim.language.declarations import declare
from blocksim.language.figures import check_figures, read_figures
from blocksim.language.fittings import has_fraction, read_chain, read_fitting, release_locks
from blocksim.language.gear import READERS, check_gear
from blocksim.language.hazards import check_foulings, read_fouling, read_promise, read_requirement
from blocksim.language.names import Names
from blocksim.language.outline import Outline, Scope, Statement
from blocksim.language.routes import lay_routes
from blocksim.language.rule_book import RuleBook, assumptions_of, read_rule_book
from blocksim.language.section_lists import mark_holders, may_name_holder
from blocksim.language.soft_keywords import mark_needles, mark_styles, names_a_needle
from blocksim.language.steps import IN_ASSUMPTIONS, read_step
from blocksim.language.syntax import MAX_NESTING, Source, clause, subtrees, title_of, tokens, unquoted
from blocksim.language.syntax_errors import capped
from blocksim.language.trackwork import read_trackwork
from blocksim.station.apparatus import Bell, Contact, Key, KeyLock, Line, Lock, Part, Post, Sign, Slide, Stated
from blocksim.station.conditions import Condition, Is, atoms, conjuncts
from blocksim.station.design import (
    Assumption,
    Claim,
    Finding,
    Formula,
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
from blocksim.station.relays import Cable, Lamp, Needle
from blocksim.station.track import FORESEEN, LevelCrossing, Points, Route, Signal

S = TypeVar("S", bound=Stated)

_WIRING = "(wiring)"


def read_station(path: Path, encoding: str | None = None) -> Station:
    notes: list[Diagnostic] = []
    return parse_station(files.read_text(path, encoding, notes), str(path), encoding, notes)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Reading makes many objects and hardly any cycles, so the collector would only walk them again and again."""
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
    """With `routes_follow`, the text is a plan whose gear serves routes that are not laid yet."""
    return station_of(Outline(Source(files.plain(text), file), encoding, notes or []), routes_follow)


def read_statements(outline: Outline, names: Names) -> list[Stated]:
    """What each statement says, before they are held against each other."""
    for error in outline.errors:
        names.fail(error.kind, error.message, error.at, error.suggestion)
    _settle_words(outline)
    doubtful = []
    for statement in outline.statements:
        if may_name_holder(statement):
            doubtful.append(statement)
        else:
            declare(statement, names)
    mark_holders(doubtful, names)
    for statement in doubtful:
        declare(statement, names)
    return [item for statement in outline.statements for item in _read(statement, names)]


def station_of(outline: Outline, routes_follow: bool = False) -> Station:
    names = Names()
    if outline.flaws:
        names.incomplete = True
        with suppress(InputError):
            if len(outline.flaws) < MAX_ERRORS:
                read_statements(outline, names)
        raise InputError(*capped([*outline.flaws, *names.errors.values()]))
    stated = read_statements(outline, names)
    titles = [statement for statement in outline.statements if statement.node.data == "title"]
    for extra in titles[1:]:
        names.fail("said-twice", "the station has a title already", extra.at, f"first at {titles[0].at}")
    station = Station(
        title_of(titles[0].node) if titles else "",
        _only(Post, stated),
        tuple(part for part in _only(Part, stated) if not isinstance(part, Post)),
        _only(Track, stated),
        _only(Lock, stated),
        _only(Operation, stated),
        _only(Claim, stated),
        _only(Assumption, stated),
        _only(Finding, stated),
        _only(Cable, stated),
        _only(Hint, stated),
        _only(Figures, stated),
        tuple(outline.files),
        tuple(outline.notes),
        _only(Requirement, stated),
        _only(Promise, stated),
        _only(Fouling, stated),
        _only(Gear, stated),
        _only(Position, stated),
        _only(Look, stated),
        texts=tuple(source.text for source, _ in outline.sources),
    )
    _check_mechanisms(station, names)
    check_figures(station.figures, names)
    if not any(kind == "duplicate-name" for _, kind in names.errors) and _track_is_named(station):
        station = lay_routes(station, names)
        if station.foulings:
            check_foulings(Layout(station), names)
    names.finish()
    layout = Layout(station)
    if not routes_follow:
        check_gear(layout, names)
    names.finish()
    usual = (assumption for line in _only(RuleBook, stated) for assumption in assumptions_of(line, layout))
    return replace(station, assumptions=(*station.assumptions, *dict.fromkeys(usual)))


def _settle_words(outline: Outline) -> None:
    groups = [outline.statements, *(statement.fittings for statement in outline.statements if statement.fittings)]
    for group in groups:
        mark_styles(group, outline.notes)
    every = [statement for group in groups for statement in group]
    if any("needle" in source.text.lower() for source in {s.scope.source for s in every}) and not names_a_needle(every):
        mark_needles(every)


def _only(kind: type[S], stated: list[Stated]) -> tuple[S, ...]:
    return tuple(item for item in stated if isinstance(item, kind))


def _track_is_named(station: Station) -> bool:
    """Whether every name in the track was found. If not, holding routes against it would only mislead."""
    used = [name for track in station.tracks for name in track.pieces]
    for part in station.parts:
        places = (*getattr(part, "places", ()), *getattr(part, "passages", ()))
        used += [name for place in places for name in place[:2]]
        if isinstance(part, Route):
            used += [step.part for step in part.path + part.flank + part.overlap]
            used += [part.signal] * bool(part.signal or "from" in part.at.text.lower().split())
    return all(used)


def _read(statement: Statement, names: Names) -> Iterator[Stated]:
    node, scope, at = statement.node, statement.scope, statement.at
    within = f"{scope.prefix[:-1]}: " if scope.prefix else ""
    match node.data:
        case "title":
            pass
        case "lines":
            yield from (Line(scope.full(word), at=scope.source.at(word)) for word in tokens(node))
        case "cable":
            yield Cable(tuple(names.find("wiring", word, scope, ["line"]) for word in tokens(node)), at=at)
        case "post":
            stated: list[Stated] = [i for fitting in statement.fittings for i in read_fitting(fitting, names)]
            parts, signs, locks = _only(Part, stated), _only(Sign, stated), _only(Lock, stated)
            locks += release_locks(statement, parts, names)
            yield Post(
                scope.full(tokens(node)[0]),
                parts,
                signs,
                locks,
                bool(tokens(node, "GROUND")),
                title=title_of(node),
                at=at,
            )
        case "lever" | "slide" | "lock":
            for item in read_fitting(statement, names):
                if isinstance(item, Contact):
                    names.fail("misplaced", "contacts belong to a post", item.at, "move the lever into one")
                yield item
        case "operation":
            yield replace(_operation(statement, names), title=within + title_of(node))
        case "claim":
            kind: Literal["never", "always", "possible"]
            kind = "never" if tokens(node, "NEVER") else "always" if tokens(node, "ALWAYS") else "possible"
            yield Claim(kind, within + title_of(node), names.condition(subtrees(node)[0], scope), at=at)
        case "assumption":
            steps = tuple(read_step(tokens(s), IN_ASSUMPTIONS, scope, names) for s in subtrees(node, "handling"))
            yield Assumption(title_of(node), steps, names.condition(subtrees(node)[-1], scope), at=at)
        case "rule_book":
            yield read_rule_book(statement, names)
        case "measure" | "train" | "duration":
            yield read_figures(statement, names)
        case "requirement":
            yield read_requirement(statement, names)
        case "promise":
            yield read_promise(statement, names)
        case "fouling":
            yield read_fouling(statement, names)
        case "finding":
            word = tokens(node)[0]
            code, message, *about = map(unquoted, tokens(node, "STRING"))
            severity = next((known for known in get_args(Severity) if known == word.lower()), None)
            if severity is None:
                names.fail("unknown-state", f'no finding is "{word}"', at, "use error, warning or note")
            yield Finding(severity or "error", code, message, tuple(about), at=at)
        case rule if rule in READERS:
            yield READERS[rule](statement, names)
        case _:
            yield from read_trackwork(statement, names)


def _operation(statement: Statement, names: Names) -> Operation:
    node, scope = statement.node, statement.scope
    formulas = []
    for row in subtrees(node, "formulas"):
        post = names.find("post", tokens(row)[0], scope)
        inside = Scope(scope.source, post + ".", scope)
        for sign in subtrees(subtrees(row)[0]) if post else ():
            at = scope.source.at(sign)
            if has_fraction(sign):
                names.fail("fraction-in-formula", "a formula is one path: it has no fraction or label", at)
            formulas.append(Formula(post, read_chain(tokens(sign), inside, names), at=at))
    given = clause(node, "given")
    terms = conjuncts(names.condition(subtrees(given)[0], scope)) if given else []
    positions = tuple(term for term in terms if isinstance(term, Is))
    if given and len(positions) < len(terms):
        message = 'an operation is meant for one state: list its positions with "and"'
        names.fail("wrong-kind", message, scope.source.at(given))
    key = names.find("part", tokens(node)[0], scope, ["key"])
    return Operation("", key, tuple(formulas), positions, at=statement.at)


def _check_mechanisms(station: Station, names: Names) -> None:
    for lock in station.every(KeyLock):
        key = station.named.get(lock.key)
        if isinstance(key, Key) and not key.fields:
            message = f"key {key.name} blocks no field, so nothing would lock it again"
            names.fail("wrong-kind", message, lock.at)
    if any(atom.state in FORESEEN for atom in names.further_atoms):
        _refuse_second_sight(station, names)
    follows = {part.name: {a.part for c in _definition(part) for a in atoms(c)} for part in station.named.values()}
    # A lamp follows the contacts, so no contact can follow a lamp except through a relay.
    follows[_WIRING] = {atom.part for contact in station.every(Contact) for atom in atoms(contact.when)}
    follows.update((part.name, {_WIRING}) for part in station.named.values() if isinstance(part, Lamp | Bell | Needle))
    depth: dict[str, int] = {}
    try:
        for name in TopologicalSorter(follows).static_order():
            depth[name] = (name != _WIRING) + max((depth[other] for other in follows.get(name, ())), default=0)
            if depth[name] == MAX_NESTING and name != _WIRING:
                message = f"parts follow each other at most {MAX_NESTING} deep"
                names.fail("too-deep", message, station.named[name].at)
    except CycleError as error:
        loop = [name for name in error.args[1][1:] if name != _WIRING]
        loop.insert(0, loop[-1])
        names.fail("circular", f"{' moves '.join(loop)}: nothing can move itself", station.named[loop[0]].at)


def _refuse_second_sight(station: Station, names: Names) -> None:
    used: list[tuple[Stated, Condition | None]]
    used = [(lock, term) for lock in station.all_locks for term in (lock.subject, lock.when, *lock.objects)]
    used += [(part, term) for part in station.every(Part) for term in (*_definition(part), getattr(part, "when", None))]
    used += [(lock, when) for lock in station.every(KeyLock) for _, when in lock.also]
    for stated, term in used:
        for atom in atoms(term) if term else ():
            if atom.state in FORESEEN and atom.state not in names.states(atom.part):
                hint = 'use it in an assumption or a rule; apparatus can tell only "occupied"'
                names.fail("wrong-kind", f'no apparatus knows that track is "{atom.state}"', stated.at, hint)


def _definition(part: Part) -> list[Condition]:
    """What the state of a part follows from."""
    match part:
        case Slide():
            return list(part.movers)
        case Signal():
            return [condition for _, condition in part.aspects]
        case Route(when=source) | LevelCrossing(when=source) | Points(lever=source) if source:
            return [source]
    return []
