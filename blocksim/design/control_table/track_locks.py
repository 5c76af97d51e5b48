"""The locks that would meet a row of the control table. A station need not have them: others may do their work."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

from blocksim.base.messages import gettext
from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.worked_by import levers_for
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, all_of, any_of
from blocksim.station.gear import OverlapTimer, SectionalRelease, TimedRelease
from blocksim.station.pulls import lever_of
from blocksim.station.state_words import state_word
from blocksim.station.track import Boundary, LevelCrossing, Piece, Points, Section, Signal
from blocksim.station.ways import reach

MOST_APPROACH = 6
"""The approach to a signal is followed back until it has about so many pieces."""

CLEAR_LINE = "a signal clears only onto a clear line"
NO_CONFLICT = "signals for opposing trains are never clear together"
RELEASE = "a way stays locked until the train has passed"
OVERLAP = "the overlap is kept clear until the train has stopped"
FLANK = "the flank is protected until the train has passed"
APPROACH = "a way stays locked before a train that may be unable to stop"
_AGAINST = {"head-on": NO_CONFLICT, "overlap": OVERLAP, "flank": FLANK}
"""The principle that keeps two rows apart, by the hazard of their conflict."""


class SuggestedLock(NamedTuple):
    """A lock with one object, and why the track calls for it."""

    lock: Lock
    why: str
    principle: str = ""
    """The principle that asks for it. There is none where a rule that always counts needs no train to miss the lock."""
    lies: tuple[Is, ...] = ()
    """How points lie while the danger is real. The lock acts however they lie, but a finer one need not."""

    def serving(self, principle: str, lies: Iterable[Is] = ()) -> "SuggestedLock":
        """Returns the same lock as one that a principle asks for while points lie so."""
        return self._replace(principle=principle, lies=tuple(lies))


class _Danger(NamedTuple):
    """A state that tells of a train, and how points lie if that train is on some row."""

    state: Is
    lies: tuple[Is, ...]


def _suggest(
    kind: Literal["needs", "excludes", "holds"], subject: Condition, other: Condition, why: str, *when: Is
) -> SuggestedLock:
    return SuggestedLock(Lock(kind, subject, (other,), all_of(when) if when else None), why)


class TrackLocks:
    """Puts what the control table demands into locks on the levers that the station has.

    Approach locking is suggested only if it is among the `hazards`.
    """

    def __init__(self, table: ControlTable, hazards: Collection[str]) -> None:
        self._table, self._machine, self._station = table, table.machine, table.station
        self._hazards = hazards
        self._released = {route for line in self._station.fitted(SectionalRelease) for route in line.routes}

    def for_row(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields all the locks for one row."""
        yield from self._bolts(row)
        yield from self._points(row)
        yield from self._conflicts(row)
        yield from self._signal(row)
        yield from self._holding(row)
        yield from self._approach(row)
        yield from self._flank(row)
        yield from self._overlap(row)
        yield from self._roads(row)
        for pull, token in product(self._pulls(row), row.tokens):
            yield _suggest(
                "needs",
                pull,
                token,
                gettext("{token} releases signal {signal}", token=token.part, signal=row.signal.name),
            )

    def customary(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields further locks by which stations serve a principle, though no rule asks for just these.

        They check the track when the route is set, and lock the points in an overlap that is not declared.
        """
        for setter in self._setters(row):
            at_rest = Is(setter.part, "unset" if setter.state == "set" else "normal")
            why = gettext("{way} is set only onto empty track", way=row.title)
            for section, principle in self._to_be_clear[row].items() if row.route else ():
                yield _suggest("holds", Is(section, "occupied"), at_rest, why).serving(principle, row.lies)
            for entry in row.overlap:
                lies = [leg.lie for leg in self._machine.layout.legs(entry) if leg.position]
                why = gettext("{piece} lies in the overlap of {way}", piece=entry[1], way=row.title)
                if len(lies) == 1:
                    yield _suggest("needs", setter, self._as_lever(lies[0]), why).serving(OVERLAP, row.lies)
                if lies:
                    yield _suggest("holds", setter, self._lever(lies[0]), why).serving(OVERLAP, row.lies)

    def for_points(self) -> Iterator[SuggestedLock]:
        """Yields the lock that holds each set of points under a train, whether or not a row runs over them."""
        for points in self._station.every(Points):
            if self._machine.layout.is_piece(points.name):
                occupied, lever = Is(points.section, "occupied"), Is(lever_of(points), "")
                yield _suggest(
                    "holds", occupied, lever, gettext("{points} is held for a train", points=points.name)
                ).serving(RELEASE)

    def keeping_overlap(self, row: ControlRow, danger: Is) -> Iterator[SuggestedLock]:
        """Yields the locks that keep the overlap of a row while a state tells of its train."""
        why = gettext("the overlap of {way} is held until the train has stopped", way=row.title)
        for lie in row.overlap_lies:
            yield _suggest("holds", danger, self._lever(lie), why).serving(OVERLAP, [lie])
        for other in self._taking_overlap.get(row, ()):
            yield from (own.serving(OVERLAP, other.lies) for own in self._keeping_at_stop(other, danger, why))

    def signal_ahead(self, row: ControlRow) -> Signal | None:
        """Returns the signal at which a row ends, if it ends at one."""
        return self._machine.layout.signal_at.get(row.way.exit) if row.way.exit else None

    def held_for(self, row: ControlRow) -> list[Is]:
        """Returns what must stay as it is while a train needs the row: its route, or else its points and barriers."""
        if row.route:
            return self._setters(row)
        points = [self._lever(lie) for lie in row.points]
        roads = dict.fromkeys(need.state.part for need in row.roads)
        return points + [lever for road in roads for lever in self._closers(road)]

    # What works a row.

    def _pulls(self, row: ControlRow) -> list[Is]:
        """Returns the levers that clear the row's signal for it."""
        return levers_for(self._machine, row.shown) if row.shown else []

    def _setters(self, row: ControlRow) -> list[Is]:
        """Returns the levers that set the row's route, or if it has none those that clear its signal."""
        return levers_for(self._machine, row.is_set) if row.route else self._pulls(row)

    @cached_property
    def _setting_routes(self) -> set[Is]:
        """The levers that set any route. One may clear a signal that its route passes, and needs no other for that."""
        return {setter for row in self._table.rows if row.route for setter in self._setters(row)}

    def _choosing(self, row: ControlRow) -> tuple[Is, ...]:
        """Returns the lies that tell a row from others of the same levers. One that has a route needs none."""
        return () if row.route else row.facing

    def _closers(self, road: str) -> list[Is]:
        """Returns the levers that close a level crossing."""
        when = self._station.part(road, LevelCrossing).when
        return [when] if isinstance(when, Is) else levers_for(self._machine, Is(road, "closed"))

    def _as_lever(self, lie: Is) -> Is:
        """Returns the same state of the lever that works some points, if it has one that a lock can say."""
        part = self._station.named[lie.part]
        if not isinstance(part, Points) or not part.lever:
            return lie
        literal, lever = self._machine.literal(lie), part.lever.part
        states = (Is(lever, word) for word in self._station.named[lever].states)
        return next((state for state in states if self._machine.atoms.get(state) == literal), lie)

    def _lever(self, lie: Is) -> Is:
        """Returns the lever of some points, as a lock holds it either way."""
        return Is(lever_of(self._station.part(lie.part, Points)), "")

    def _keeping_at_stop(self, row: ControlRow, danger: Is, why: str) -> Iterator[SuggestedLock]:
        """Yields the locks that keep a signal from clearing for a row, and for no other, while a danger holds."""
        for pull in self._pulls(row):
            is_alone = len(self._served(row.signal, pull)) < 2
            subject = all_of([danger, *(() if is_alone else self._chosen(row))])
            yield _suggest("holds", subject, Is(pull.part, "normal"), why)

    def _chosen(self, row: ControlRow) -> list[Is]:
        """Returns the positions of levers that tell a row from the others of its signal."""
        return self._setters(row) if row.route else list(map(self._as_lever, row.facing))

    def _served(self, signal: Signal, pull: Is) -> list[ControlRow]:
        """Returns the rows for which pulling a lever so may clear the signal."""
        alike = (pull, Is(pull.part, "reversed"))
        return [row for row in self._table.rows_from[signal] if any(own in alike for own in self._pulls(row))]

    # The locks.

    def _bolts(self, row: ControlRow) -> Iterator[SuggestedLock]:
        for bolted, points in sorted(row.bolts + row.spare_bolts, key=lambda need: row.pieces.index(need.piece)):
            why = gettext("{points} stays bolted for each train", points=points)
            for pull in self._pulls(row):
                yield _suggest("needs", pull, bolted, why)
            for occupied, lies in self._on_the_way_to(row, points):
                yield _suggest("holds", occupied, Is(bolted.part, ""), why).serving(RELEASE, lies)

    def _points(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks on points and flank signals, each on condition of the facing points before it."""
        choosing = self._choosing(row)
        for setter, (index, need) in product(self._setters(row), enumerate(row.needs)):
            when = [self._as_lever(lie) for lie in row.needs[:index] if lie in choosing]
            why = gettext("{way} needs {part} {state}", way=row.title, part=need.part, state=state_word(need.state))
            principle = "" if need in row.lies else FLANK if need in row.flank else OVERLAP
            if need.state == "stop":
                for pull in levers_for(self._machine, Is(need.part, "clear")):
                    yield _suggest("excludes", setter, pull, why).serving(principle, row.lies)
            elif need in choosing:
                subject = all_of([setter, *when])
                yield _suggest(
                    "holds",
                    subject,
                    self._lever(need),
                    gettext("{points} lies in the way of {signal}", points=need.part, signal=row.signal.name),
                )
                yield _suggest("needs", setter, self._as_lever(need), why)
            else:
                yield _suggest("needs", setter, self._as_lever(need), why, *when).serving(principle)

    def _conflicts(self, row: ControlRow) -> Iterator[SuggestedLock]:
        conflicts = self._table.conflicts[row]
        for other in (other for other in self._table.rows if other in conflicts):
            when = map(self._as_lever, (*self._choosing(row), *self._choosing(other)))
            chosen = list(dict.fromkeys(when))
            why = gettext(
                "{way} and {other} conflict at {place}", way=row.title, other=other.title, place=conflicts[other].place
            )
            principle = _AGAINST.get(conflicts[other].hazard, "")
            for own, theirs in product(self._setters(row), self._setters(other)):
                if own.part != theirs.part:
                    yield _suggest("excludes", own, theirs, why, *chosen).serving(principle)

    def _signal(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields that a signal needs a route and a clear line, and that its distant signals need it."""
        signal = row.signal.name
        for pull in self._pulls(row):
            served = self._served(row.signal, pull)
            routes = [setter for own in served for setter in self._setters(own)]
            if row.route and routes and pull not in self._setting_routes:
                yield _suggest(
                    "needs", pull, any_of(routes), gettext("signal {signal} clears only for a route", signal=signal)
                )
            yield from self._clear_line(row, pull, served)
            for distant in self._station.every(Signal):
                if signal in (distant.announces, *distant.further):
                    for lever in levers_for(self._machine, Is(distant.name, "clear")):
                        yield _suggest(
                            "needs",
                            lever,
                            pull,
                            gettext("distant signal {distant} follows {signal}", distant=distant.name, signal=signal),
                        )

    def _clear_line(self, row: ControlRow, pull: Is, served: list[ControlRow]) -> Iterator[SuggestedLock]:
        """Yields the track circuit locks on a lever. One that not all `served` rows need acts only for this row."""
        why = gettext("signal {signal} clears only onto empty track", signal=row.signal.name)
        for section, principle in self._to_be_clear[row].items():
            occupied = Is(section, "occupied")
            is_common = all(section in self._to_be_clear[own] for own in served)
            subject = occupied if is_common else all_of([occupied, *self._chosen(row)])
            yield _suggest("holds", subject, Is(pull.part, "normal"), why).serving(principle, row.lies)

    def _holding(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks that hold points and routes for a train that is on its way."""
        for lie in row.lies:
            for occupied, lies in self._on_the_way_to(row, lie.part):
                why = gettext("{points} is held for a train", points=lie.part)
                yield _suggest("holds", occupied, self._lever(lie), why).serving(RELEASE, lies)
        if row.route and row.pieces:
            why = gettext("{way} is held until the train has passed", way=row.title)
            for held, (occupied, lies) in product(self._setters(row), self._on_the_way_to(row, row.pieces[-1])):
                yield _suggest("holds", occupied, held, why).serving(RELEASE, lies)

    def _approach(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks that hold a row while a train runs up to its signal, or its timed release runs."""
        if not row.is_laid or "approach" not in self._hazards:
            return
        timers = (timer for timer in self._station.every(TimedRelease) if row.signal.name in timer.signals)
        states = [Is(timer.name, "running") for timer in timers] + self._occupied(self._approach_to(row.place))
        why = gettext("approach locking for signal {signal}", signal=row.signal.name)
        for state, held in product(states, dict.fromkeys([*self.held_for(row), *map(self._lever, row.lies)])):
            yield _suggest("holds", state, held, why).serving(APPROACH, row.lies)

    def _flank(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks that hold the row's flank for its train, and that keep it off the flanks of others."""
        junctions = [name for name in row.pieces if not isinstance(self._station.named[name], Section)]
        for need in row.flank:
            guarded = [piece for lie, piece in row.flank_points if lie == need] or junctions
            if need.state == "stop":
                held = [Is(pull.part, "normal") for pull in levers_for(self._machine, Is(need.part, "clear"))]
            else:
                held = [self._lever(need)]
            for piece, lever in product(guarded[-1:], held):
                why = gettext(
                    "{part} protects the flank of {piece} until the train has passed", part=need.part, piece=piece
                )
                for occupied, lies in self._on_the_way_to(row, piece):
                    yield _suggest("holds", occupied, lever, why).serving(FLANK, lies)
        for other, index in self._table.flanks_entered(row):
            why = gettext("the flank of {piece} is protected until the train has passed", piece=other.pieces[index])
            for occupied, lies in self._on_the_way_to(other, other.pieces[index]):
                yield from (own.serving(FLANK, lies + row.lies) for own in self._keeping_at_stop(row, occupied, why))

    def _overlap(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks that keep the row's overlap while its train comes, and while that may still be running."""
        if not row.overlap:
            return
        dangers = self._on_the_way_to(row, row.pieces[-1])
        if row.name in self._released:
            dangers.insert(0, _Danger(Is(dangers[-1].state.part, "awaiting"), ()))
        ahead = self.signal_ahead(row)
        timers = (timer for timer in self._station.every(OverlapTimer) if ahead and timer.signal == ahead.name)
        for state, lies in [*(_Danger(Is(timer.name, "running"), ()) for timer in timers), *dangers]:
            yield from (own.serving(OVERLAP, lies + own.lies) for own in self.keeping_overlap(row, state))

    def _roads(self, row: ControlRow) -> Iterator[SuggestedLock]:
        last_piece = {need.state: need.piece for need in row.roads}
        for closed, piece in last_piece.items():
            why = gettext("{crossing} is closed for each train", crossing=closed.part)
            for pull in self._pulls(row):
                yield _suggest("needs", pull, closed, why)
            for (occupied, lies), lever in product(self._on_the_way_to(row, piece), self._closers(closed.part)):
                yield _suggest("holds", occupied, lever, why).serving(RELEASE, lies)

    # Where a train is.

    @cached_property
    def _to_be_clear(self) -> dict[ControlRow, dict[str, str]]:
        """For each row, the sections that must be empty when its signal clears, each with its principle."""
        found: dict[ControlRow, dict[str, str]] = {}
        for row in self._table.rows:
            track = {CLEAR_LINE: row.pieces, OVERLAP: row.beyond, FLANK: row.flank_space, NO_CONFLICT: row.danger_zone}
            own = found[row] = {}
            for principle, pieces in track.items():
                for occupied in self._occupied(pieces):
                    own.setdefault(occupied.part, principle)
            if row.is_laid:
                own.pop(self._table.circuit(row.place[0]), None)  # Its own train waits there.
        return found

    @cached_property
    def _taking_overlap(self) -> dict[ControlRow, list[ControlRow]]:
        """For each row, the others that would take its overlap."""
        found: dict[ControlRow, list[ControlRow]] = defaultdict(list)
        for row in self._table.rows:
            for other in self._table.overruns(row):
                found[other].append(row)
        return found

    def _occupied(self, pieces: Iterable[str]) -> list[Is]:
        """Returns that each section of these pieces is occupied."""
        sections = dict.fromkeys(self._station.part(name, Piece).section for name in pieces)
        return [Is(section, "occupied") for section in sections]

    def _on_the_way_to(self, row: ControlRow, piece: str) -> list[_Danger]:
        """Returns that each section is occupied from the row's signal up to where it last runs over a piece."""
        last = max(index for index, name in enumerate(row.pieces) if name == piece)
        found: dict[Is, _Danger] = {}
        for index, name in enumerate(row.pieces[: last + 1]):
            (occupied,) = self._occupied([name])
            found.setdefault(occupied, _Danger(occupied, tuple(lie for lie in row.path[index : last + 1] if lie.state)))
        return list(found.values())

    def _approach_to(self, place: Boundary) -> list[str]:
        """Returns the pieces from which a train runs up to a signal with no other signal between, the nearest first.

        A signal that is announced by the same distant does not count, since the driver was told of both at once.
        """
        layout, found = self._machine.layout, {place}
        own = layout.signal_at.get(place)
        announced = ((distant.announces, *distant.further) for distant in self._station.every(Signal))
        together = {name for names in announced if own and own.name in names for name in names}

        def is_open(boundary: Boundary) -> bool:
            signal = layout.signal_at.get(boundary)
            return boundary == place or not signal or signal.name in together

        def preceding(boundary: Boundary) -> list[Boundary]:
            if len(found) >= MOST_APPROACH or not is_open(boundary):
                return []
            entries = [entry for entry, _ in self._machine.movements.up_to(boundary)]
            found.update(entries)
            return entries

        origins = (boundary[0] for boundary in reach([place], preceding) if is_open(boundary))
        return [name for name in origins if layout.is_piece(name)]
