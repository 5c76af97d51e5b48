"""Reads which track has track circuits, and refuses apparatus that asks about any other."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from blocksim.language.gear_checks import Misfit
from blocksim.language.names import PIECES, Names
from blocksim.language.outline import Statement
from blocksim.language.syntax import tokens
from blocksim.station.apparatus import Stated
from blocksim.station.design import Station
from blocksim.station.gear import DirectionRelays, Gear, OverlapTimer, SectionalRelease, TrainDetection
from blocksim.station.relays import Relay
from blocksim.station.track import DETECTED_STATES, DIRECTIONS, Piece, Route, Signal


@dataclass(frozen=True)
class _AllOrNone(Gear):
    """`detect trains everywhere` or `detect no trains`, until it is known which sections there are."""

    everywhere: bool
    prefix: str
    """That of the placed station which it speaks for, if it stands in a definition."""


def read_train_detection(statement: Statement, names: Names) -> Gear:
    """Returns what a `detect` line says. `with_detection_settled` completes it."""
    node, scope = statement.node, statement.scope
    if words := tokens(node):
        return TrainDetection(names.parts(words, scope, *PIECES), at=statement.at)
    return _AllOrNone(bool(tokens(node, "EVERYWHERE")), scope.prefix, at=statement.at)


def with_detection_settled(station: Station, names: Names) -> Station:
    """Returns the station with `detect` lines that mean the same wherever they stand, as its printed text needs."""
    if not station.fitted(_AllOrNone):
        return station
    gear = [_spelt_out(line, station) if isinstance(line, _AllOrNone) else line for line in station.gear]
    detected = replace(station, gear=tuple(gear)).track_circuits
    for line in station.fitted(_AllOrNone):
        own = sorted(section for section in detected if section.startswith(line.prefix))
        if own and not line.everywhere:
            message = f"another line says that trains are detected in {own[0]}"
            names.fail("said-twice", message, line.at, "delete one of the two")
    if detected:
        gear = [line for line in gear if line != TrainDetection()]
    return replace(station, gear=tuple(gear))


def _spelt_out(line: _AllOrNone, station: Station) -> TrainDetection:
    if line.everywhere and line.prefix:
        return TrainDetection(tuple(name for name in station.sections if name.startswith(line.prefix)), at=line.at)
    return TrainDetection(everywhere=line.everywhere, at=line.at)


def check_train_detection(station: Station, names: Names) -> None:
    """Notes in `names` all apparatus that would know of trains where no track circuit tells of them."""
    if not station.fitted(TrainDetection):
        return
    for check in (_pieces_listed, _conditions, _track_relays, _gear_over_track):
        for misfit in check(station):
            names.fail("no-track-circuit", misfit.message, misfit.stated.at, misfit.hint)


def _pieces_listed(station: Station) -> Iterator[Misfit]:
    for line in station.fitted(TrainDetection):
        yield from _single_pieces(station, line, line.sections)


def _conditions(station: Station) -> Iterator[Misfit]:
    for stated, atom in station.apparatus_atoms():
        if atom.state in DETECTED_STATES and isinstance(station.named[atom.part], Piece):
            if atom.state not in ("awaiting", *DIRECTIONS):  # These name a relay of the piece, and no detector.
                yield from _single_pieces(station, stated, [atom.part])
            yield from _undetected(station, stated, [atom.part], f'nothing tells whether it is "{atom.state}"')


def _track_relays(station: Station) -> Iterator[Misfit]:
    for relay in station.every(Relay):
        if relay.on:
            left_out = {piece.within for piece in station.every(Piece) if piece.name not in relay.on}
            in_part = [name for name in relay.on if station.part(name, Piece).within in left_out]
            yield from _single_pieces(station, relay, in_part)
            yield from _undetected(station, relay, relay.on, f"nothing would work {relay.name}")


def _gear_over_track(station: Station) -> Iterator[Misfit]:
    for release in station.fitted(SectionalRelease):
        for name in release.routes:
            pieces = [lie.part for lie in station.part(name, Route).path]
            yield from _undetected(station, release, pieces, f"no train could release route {name}")
    for line in station.fitted(DirectionRelays):
        yield from _undetected(station, line, line.pieces, "its direction relays would see no train")
    for timer in station.every(OverlapTimer):
        before = [origin for origin, _ in station.part(timer.signal, Signal).places]
        yield from _undetected(station, timer, before, f"no train would start {timer.name}")


def _single_pieces(station: Station, stated: Stated, pieces: Iterable[str]) -> Iterator[Misfit]:
    """Yields a misfit for each of the pieces that is only a part of a section."""
    for name in pieces:
        if section := station.part(name, Piece).within:
            message = f"{name} lies in section {section}, and a track circuit cannot tell where in that a train is"
            yield Misfit(stated, message, f"name {section}, or make {name} a section of its own")


def _undetected(station: Station, stated: Stated, pieces: Iterable[str], so: str) -> Iterator[Misfit]:
    """Yields a misfit for each of the pieces whose section has no track circuit. `so` says what follows from that."""
    for piece in map(station.named.get, pieces):
        if isinstance(piece, Piece) and piece.section not in station.track_circuits:
            message = f"{piece.section} has no track circuit, so {so}"
            yield Misfit(stated, message, 'if it has one, list it after "detect trains in"')
