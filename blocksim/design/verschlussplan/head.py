"""The head (Kopf) of a Verschlussplan: a column for each field and lever, post by post."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

from blocksim.station.apparatus import Field, Key, KeyLock, Lock, RepetitionLock, Slide
from blocksim.station.conditions import Is, atoms
from blocksim.station.design import Station
from blocksim.station.duties import levers_of, working_posts
from blocksim.station.gear import FacingLock
from blocksim.station.pulls import lever_of
from blocksim.station.track import Points, Route, Signal

Kind = Literal["field", "route lever", "signal lever", "points", "bolt", "other lever"]
Sperre = Literal["route lever", "route locking", "signal lever", "key", "repetition", "mechanical", "electric"]
"""What a field locks, or is locked by: the Blocksperren, and the two kinds of Tastensperre."""


@dataclass(frozen=True)
class Column:
    """A field, a set of points, or one side of a lever."""

    post: str
    """It is empty for what stands in no post."""
    kind: Kind
    worked: Is
    """Its state when it is not at rest."""
    label: str
    caption: str = ""
    """What it is for."""
    sperren: tuple[Sperre, ...] = ()

    @property
    def part(self) -> str:
        return self.worked.part


def head(station: Station) -> list[Column]:
    """Returns the columns by post, and in each post by kind."""
    levers = _LeverKinds(station)
    columns = [*_of_fields(station, levers), *_of_levers(station, levers), *_of_points(station)]
    posts = ["", *(post.name for post in station.posts)]
    return sorted(columns, key=lambda column: (posts.index(column.post), get_args(Kind).index(column.kind)))


class _LeverKinds:
    """Tells what each lever is by what it works, since few stations say so."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.signals: dict[str, list[Signal]] = {}
        for signal in station.every(Signal):
            for lever in levers_of(station, signal):
                self.signals.setdefault(lever, []).append(signal)
        self.bolts = {lock.bolted.part: lock.points for lock in station.fitted(FacingLock)}
        self.of_points = {lever_of(points) for points in station.every(Points)}
        self._of_routes = {name for route in station.every(Route) for name in self._setting(route)}
        for lock in station.all_locks:
            if any(isinstance(station.named[name], Field) for name in self.parts_in(lock)):
                self._of_routes.update(self.parts_in(lock))

    def _setting(self, route: Route) -> list[str]:
        return [name for atom in atoms(route.when) for name in self._behind(atom.part)] if route.when else [route.name]

    def _behind(self, name: str) -> list[str]:
        """Returns the levers that move a slide or set a route, and any other part by itself."""
        part = self._station.named[name]
        if isinstance(part, Slide):
            return [lever for mover in part.movers for lever in self._behind(mover.part)]
        return self._setting(part) if isinstance(part, Route) else [name]

    def parts_in(self, lock: Lock) -> list[str]:
        conditions = filter(None, (lock.subject, lock.when, *lock.objects))
        return [name for condition in conditions for atom in atoms(condition) for name in self._behind(atom.part)]

    def kind(self, lever: str) -> Kind:
        if lever in self.signals:
            return "signal lever"
        if lever in self.bolts:
            return "bolt"
        if lever in self.of_points:
            return "points"
        is_for_routes = lever in self._of_routes or self._station.levers[lever].kind == "route"
        return "route lever" if is_for_routes else "other lever"


def _own(station: Station, name: str) -> str:
    return name.removeprefix(f"{station.post_of.get(name)}.")


def _of_fields(station: Station, levers: _LeverKinds) -> Iterator[Column]:
    for field in station.every(Field):
        worked = Is(field.name, "free" if field.blocked else "blocked")
        found = set(_sperren(station, field, levers))
        if "route locking" in found:  # That frees the signal too.
            found.discard("signal lever")
        sperren = tuple(sperre for sperre in get_args(Sperre) if sperre in found)
        yield Column(station.post_of[field.name], "field", worked, _own(station, field.name), field.title, sperren)


def _sperren(station: Station, field: Field, levers: _LeverKinds) -> Iterator[Sperre]:
    keys = {key.name for key in station.every(Key) if field.name in key.fields}
    yield from (lock.kind for lock in station.every(KeyLock) if lock.key in keys)
    if any(lock.until == field.name for lock in station.every(RepetitionLock)):
        yield "repetition"
    for lock in station.all_locks:
        parts = levers.parts_in(lock)
        kinds = {levers.kind(name) for name in parts if name in station.levers}
        locks_signal = "signal lever" in kinds or any(isinstance(station.named[name], Signal) for name in parts)
        if field.name in parts and field.freed_by and "route lever" in kinds and not locks_signal:
            yield "route locking"
        elif field.name in parts and locks_signal:
            yield "signal lever"
        elif field.name in parts and kinds:
            yield "route lever"
        elif not keys.isdisjoint(parts[:1]) and any(isinstance(station.named[name], Field) for name in parts):
            yield "key"


def _of_levers(station: Station, levers: _LeverKinds) -> Iterator[Column]:
    posts = working_posts(station) | station.post_of
    for name, lever in station.levers.items():
        kind = levers.kind(name)
        if kind == "points":
            continue
        for position in lever.positions:
            worked, own = Is(name, position), _own(station, name)
            label = own if len(lever.positions) == 1 else f"{own} {position}"
            yield Column(posts.get(name, ""), kind, worked, label, _purpose(station, worked, levers) or lever.title)


def _purpose(station: Station, worked: Is, levers: _LeverKinds) -> str:
    """Returns the names of the signals, routes or bolted points that one side of a lever is for."""
    names = [_with_aspect(signal, worked) for signal in levers.signals.get(worked.part, ())]
    names += levers.bolts.get(worked.part, ())
    if not names:
        names = [route.name for route in station.every(Route) if route.when and worked in atoms(route.when)]
    return "" if names in ([worked.part], [worked.state]) else ", ".join(names)


def _with_aspect(signal: Signal, worked: Is) -> str:
    aspects = [aspect for aspect, when in signal.aspects if worked in atoms(when)]
    return f"{signal.name} {aspects[0]}" if len(aspects) == 1 < len(signal.aspects) else signal.name


def _of_points(station: Station) -> Iterator[Column]:
    posts = working_posts(station)
    for points in station.every(Points):
        lever = _own(station, lever_of(points)) if points.lever else ""
        yield Column(posts.get(points.name, ""), "points", Is(points.name, "reversed"), points.name, lever)
