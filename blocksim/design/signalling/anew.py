"""Sets aside the routes, the locks and the signal logic of a station, and keeps its track and what stands on it."""

from collections.abc import Iterable
from dataclasses import replace

from blocksim.base.messages import gettext, ngettext
from blocksim.design.lock.cabins.districts import cabins_of
from blocksim.station.apparatus import Lever, Part, Post
from blocksim.station.conditions import Condition, Is, atoms
from blocksim.station.design import Finding, Station
from blocksim.station.figures import Figures
from blocksim.station.gear import (
    AtSight,
    DirectionRelays,
    FacingLock,
    Gear,
    LockingBar,
    Replacement,
    SectionalRelease,
    Token,
    TrainDetection,
)
from blocksim.station.pulls import lever_of
from blocksim.station.track import End, LevelCrossing, Piece, Points, RailContact, Route, Signal

_ON_THE_GROUND = (Piece, End, Signal, LevelCrossing, RailContact, Token)
_LOGIC = (Replacement, SectionalRelease, DirectionRelays, AtSight, LockingBar)
# fmt: off
_ABOUT_LOGIC = (
    "no-locking", "no-logic", "overridden", "always-clear", "free-input", "impossible-route", "ambiguous-route",
)
# fmt: on
"""The kinds of an importer's findings that speak only of the logic."""


def bare_station(station: Station, with_duties: bool) -> Station:
    """Returns the station with no routes, locks, logic or rule book. Each signal is then a lever of its own name.

    Levers stay if they work points, facing point locks or level crossings. A rule stays if all that it names does.
    `with_duties`, each post still says which signals it works and which cabins it commands.
    """
    levers = _working_levers(station)
    parts = tuple(_bare(station, part, levers) for part in station.parts if _stays(part, levers))
    posts = tuple(_bare_post(station, post, levers) for post in station.posts)
    posts = tuple(
        _with_duties(station, post) if with_duties else replace(post, works=(), commands=()) for post in posts
    )
    commanded = {name for post in posts for name in post.commands}
    with_instruments = {place for token in station.every(Token) for place in token.places}
    bare = replace(
        station,
        parts=parts,
        posts=tuple(
            post
            for post in posts
            if any([post.parts, post.works, post.commands, post.name in with_instruments | commanded])
        ),
        locks=(),
        operations=(),
        assumptions=(),
        cables=(),
        gear=tuple(line for line in station.gear if not isinstance(line, _LOGIC)),
        findings=tuple(finding for finding in station.findings if not _is_about_logic(finding)),
        claims=(),
        promises=(),
        figures=(),
    )
    bare = replace(
        bare,
        claims=tuple(claim for claim in station.claims if _can_be_said(bare, claim.condition)),
        figures=tuple(line for line in station.figures if _can_be_measured(bare, line)),
        gear=(*bare.gear, *_detection(station)),
    )
    return _with_one_section_for_each_sensor(bare)


def _with_one_section_for_each_sensor(station: Station) -> Station:
    """Joins the sections that an importer has found to share a sensor, since no lock can tell them apart."""
    holders = {piece.within for piece in station.every(Piece)}
    joined: dict[str, str] = {}
    for finding in station.findings:
        holder = next((joined.get(name, name) for name in finding.parts if name in holders), "")
        if finding.kind == "shared-sensor" and holder and not station.claims:
            joined.update((name, holder) for name in finding.parts if name != holder and name not in joined.values())

    def moved(part: Part) -> Part:
        return (
            replace(part, within=joined[part.section]) if isinstance(part, Piece) and part.section in joined else part
        )

    def narrowed(line: Gear) -> Gear:
        if isinstance(line, TrainDetection):
            return replace(line, sections=tuple(name for name in line.sections if name not in joined))
        return line

    parts = (moved(part) for part in station.parts if part.name not in joined.keys() & holders)
    findings = tuple(finding for finding in station.findings if finding.kind != "shared-sensor" or not joined)
    return replace(station, parts=tuple(parts), gear=tuple(map(narrowed, station.gear)), findings=findings)


def set_aside(station: Station, bare: Station) -> list[str]:
    """Returns in words how much of each kind the bare station lacks."""
    signals = sum(bool(signal.aspects) for signal in station.every(Signal))
    routes, locks, promises = len(station.every(Route)), len(station.all_locks), len(station.promises)
    assumptions = len({assumption.title for assumption in station.assumptions})
    rules = len(station.claims) - len(bare.claims)
    kinds = [
        (signals, ngettext("what works {number:,} signal", "what works {number:,} signals", signals)),
        (routes, ngettext("{number:,} route", "{number:,} routes", routes)),
        (locks, ngettext("{number:,} lock", "{number:,} locks", locks)),
        (assumptions, ngettext("{number:,} assumption", "{number:,} assumptions", assumptions)),
        (promises, ngettext("{number:,} promise", "{number:,} promises", promises)),
        (rules, ngettext("{number:,} typed rule", "{number:,} typed rules", rules)),
    ]
    found = [words for number, words in kinds if number]
    if any(post.signs for post in station.posts) or station.operations:
        found.append(gettext("all circuits"))
    return found


def _working_levers(station: Station) -> set[str]:
    levers = {lever_of(points) for points in station.every(Points)}
    levers.update(bolt.bolted.part for bolt in station.fitted(FacingLock))
    levers.update(atom.part for road in station.every(LevelCrossing) if road.when for atom in atoms(road.when))
    return {name for name in levers if isinstance(station.named[name], Lever)}


def _stays(part: Part, levers: set[str]) -> bool:
    return isinstance(part, _ON_THE_GROUND) or part.name in levers


def _bare(station: Station, part: Part, levers: set[str]) -> Part:
    if isinstance(part, Signal):
        return replace(part, aspects=(), replaced=False, slots=())
    if isinstance(part, Points) and part.lever and not _stays(station.named[part.lever.part], levers):
        return replace(part, lever=None)
    if isinstance(part, LevelCrossing) and part.when:
        is_whole = all(_stays(station.named[atom.part], levers) for atom in atoms(part.when))
        return part if is_whole else replace(part, when=None)
    return part


def _bare_post(station: Station, post: Post, levers: set[str]) -> Post:
    parts = tuple(_bare(station, part, levers) for part in post.parts if _stays(part, levers))
    return replace(post, parts=parts, signs=(), locks=())


def _with_duties(station: Station, post: Post) -> Post:
    cabins = cabins_of(station)
    signals = (signal.name for signal in station.every(Signal) if cabins.get(signal.name) == post.name)
    return replace(post, works=tuple(dict.fromkeys((*post.works, *signals))))


def _detection(station: Station) -> Iterable[Gear]:
    """Returns that there are no track circuits, for a station that had apparatus but asked about none."""
    is_settled = station.fitted(TrainDetection) or station.track_circuits
    return () if is_settled or not station.posts else (TrainDetection(),)


def _is_about_logic(finding: Finding) -> bool:
    return finding.kind in _ABOUT_LOGIC


def _can_be_said(station: Station, condition: Condition) -> bool:
    def is_known(atom: Is) -> bool:
        part = station.named.get(atom.part)
        return part is not None and atom.state in part.states

    return all(map(is_known, atoms(condition)))


def _can_be_measured(station: Station, line: Figures) -> bool:
    return line.kind == "train" or all(name in station.named for name in line.subjects)
