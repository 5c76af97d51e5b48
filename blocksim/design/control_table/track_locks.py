"""The locks that would meet a row of the control table. A station need not have them: others may do their work."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Literal, NamedTuple

from blocksim.design.control_table.rows import ControlRow
from blocksim.design.control_table.table import ControlTable
from blocksim.design.control_table.worked_by import levers_for
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, all_of, any_of
from blocksim.station.gear import TimedRelease
from blocksim.station.track import Boundary, LevelCrossing, Piece, Points, Signal
from blocksim.station.ways import reach

MOST_APPROACH = 6
"""The approach to a signal is followed back until it has about so many pieces."""


class SuggestedLock(NamedTuple):
    """A lock with one object, and why the track calls for it."""

    lock: Lock
    why: str


def _suggest(
    kind: Literal["needs", "excludes", "holds"], subject: Condition, other: Condition, why: str, *when: Is
) -> SuggestedLock:
    return SuggestedLock(Lock(kind, subject, (other,), all_of(when) if when else None), why)


class TrackLocks:
    """Puts what the control table demands into locks on the levers that the station has."""

    def __init__(self, table: ControlTable) -> None:
        self._table, self._machine, self._station = table, table.machine, table.station

    def for_row(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields all the locks for one row."""
        yield from self._bolts(row)
        yield from self._points(row)
        yield from self._conflicts(row)
        yield from self._signal(row)
        yield from self._holding(row)
        yield from self._roads(row)
        for pull, token in product(self._pulls(row), row.tokens):
            yield _suggest("needs", pull, token, f"{token.part} releases signal {row.signal.name}")

    def held_for(self, row: ControlRow) -> list[Is]:
        """Returns what must stay as it is while a train needs the row: its route, or else its points and barriers."""
        if row.route:
            return self._setters(row)
        points = [Is(self._as_lever(lie).part, "") for lie in row.needs]
        roads = dict.fromkeys(need.state.part for need in row.roads)
        return points + [lever for road in roads for lever in self._closers(road)]

    # What works a row.

    def _pulls(self, row: ControlRow) -> list[Is]:
        """Returns the levers that clear the row's signal for it."""
        return levers_for(self._machine, row.shown) if row.shown else []

    def _setters(self, row: ControlRow) -> list[Is]:
        """Returns the levers that set the row's route, or if it has none those that clear its signal."""
        return levers_for(self._machine, row.is_set) if row.route else self._pulls(row)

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

    # The locks.

    def _bolts(self, row: ControlRow) -> Iterator[SuggestedLock]:
        for bolted, points in sorted(row.bolts + row.spare_bolts, key=lambda need: row.pieces.index(need.piece)):
            why = f"{points} stays bolted for each train"
            for pull in self._pulls(row):
                yield _suggest("needs", pull, bolted, why)
            for occupied in self._on_the_way_to(row, points):
                yield _suggest("holds", occupied, Is(bolted.part, ""), why)

    def _points(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks on points and flank signals, each on condition of the facing points before it."""
        choosing = self._choosing(row)
        for setter, (index, need) in product(self._setters(row), enumerate(row.needs)):
            when = [self._as_lever(lie) for lie in row.needs[:index] if lie in choosing]
            why = f"{row.title} needs {need.part} {need.state}"
            if need.state == "stop":
                for pull in levers_for(self._machine, Is(need.part, "clear")):
                    yield _suggest("excludes", setter, pull, why)
            elif need in choosing:
                held = Is(self._as_lever(need).part, "")
                yield _suggest(
                    "holds", all_of([setter, *when]), held, f"{need.part} lies in the way of {row.signal.name}"
                )
                yield _suggest("needs", setter, self._as_lever(need), why)
            else:
                yield _suggest("needs", setter, self._as_lever(need), why, *when)

    def _conflicts(self, row: ControlRow) -> Iterator[SuggestedLock]:
        conflicts = self._table.conflicts[row]
        for other in (other for other in self._table.rows if other in conflicts):
            when = map(self._as_lever, (*self._choosing(row), *self._choosing(other)))
            chosen = list(dict.fromkeys(when))
            why = f"{row.title} and {other.title} conflict at {conflicts[other].place}"
            for own, theirs in product(self._setters(row), self._setters(other)):
                if own.part != theirs.part:
                    yield _suggest("excludes", own, theirs, why, *chosen)

    def _signal(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields that a signal needs a route and a clear line, and that its distant signals need it."""
        signal = row.signal.name
        for pull in self._pulls(row):
            served = [own for own in self._table.rows_from[row.signal] if self._serves(pull, own)]
            routes = [setter for own in served for setter in self._setters(own)]
            if row.route and routes and pull not in self._setters(row):
                yield _suggest("needs", pull, any_of(routes), f"signal {signal} clears only for a route")
            yield from self._clear_line(row, pull, served)
            for distant in self._station.every(Signal):
                if signal in (distant.announces, *distant.further):
                    for lever in levers_for(self._machine, Is(distant.name, "clear")):
                        yield _suggest("needs", lever, pull, f"distant signal {distant.name} follows {signal}")

    def _serves(self, pull: Is, row: ControlRow) -> bool:
        """Returns whether pulling a lever so may clear the signal for a row."""
        return any(own in (pull, Is(pull.part, "reversed")) for own in self._pulls(row))

    def _clear_line(self, row: ControlRow, pull: Is, served: list[ControlRow]) -> Iterator[SuggestedLock]:
        """Yields the track circuit locks on a lever. One that not all `served` rows need acts only for this row."""
        chosen = self._setters(row) if row.route else list(map(self._as_lever, row.facing))
        why = f"signal {row.signal.name} clears only onto empty track"
        for section in row.must_be_clear:
            occupied = Is(section, "occupied")
            is_common = all(section in own.must_be_clear for own in served)
            yield _suggest(
                "holds", occupied if is_common else all_of([occupied, *chosen]), Is(pull.part, "normal"), why
            )

    def _holding(self, row: ControlRow) -> Iterator[SuggestedLock]:
        """Yields the locks that hold points and routes for a train that is on its way, or runs up to the signal."""
        for lie in row.lies:
            points = Is(self._as_lever(lie).part, "")
            for occupied in self._on_the_way_to(row, lie.part):
                yield _suggest("holds", occupied, points, f"{lie.part} is held for a train")
        on_route = self._occupied(row.pieces) if row.route else []
        for held in self.held_for(row):
            for occupied in on_route:
                yield _suggest("holds", occupied, held, f"{row.title} is held until the train has passed")
            for approaching in self._approaching(row):
                yield _suggest("holds", approaching, held, f"approach locking for signal {row.signal.name}")

    def _roads(self, row: ControlRow) -> Iterator[SuggestedLock]:
        last_piece = {need.state: need.piece for need in row.roads}
        for closed, piece in last_piece.items():
            why = f"{closed.part} is closed for each train"
            for pull in self._pulls(row):
                yield _suggest("needs", pull, closed, why)
            for occupied, lever in product(self._on_the_way_to(row, piece), self._closers(closed.part)):
                yield _suggest("holds", occupied, lever, why)

    # Where a train is.

    def _occupied(self, pieces: Iterable[str]) -> list[Is]:
        """Returns that each section of these pieces is occupied."""
        sections = dict.fromkeys(self._station.part(name, Piece).section for name in pieces)
        return [Is(section, "occupied") for section in sections]

    def _on_the_way_to(self, row: ControlRow, piece: str) -> list[Is]:
        """Returns that each section is occupied from the row's signal up to where it last runs over a piece."""
        last = max(index for index, name in enumerate(row.pieces) if name == piece)
        return self._occupied(row.pieces[: last + 1])

    def _approaching(self, row: ControlRow) -> list[Is]:
        """Returns the states that tell of a train before the row's signal, if approach locking is required."""
        if not row.is_laid or "approach" not in self._machine.required:
            return []
        timers = (timer for timer in self._station.every(TimedRelease) if row.signal.name in timer.signals)
        return [Is(timer.name, "running") for timer in timers] or self._occupied(self._approach_to(row.place))

    def _approach_to(self, place: Boundary) -> list[str]:
        """Returns the pieces from which a train runs up to a signal with no other signal between, the nearest first."""
        layout, found = self._machine.layout, {place}

        def is_open(boundary: Boundary) -> bool:
            return boundary == place or boundary not in layout.signal_at

        def preceding(boundary: Boundary) -> list[Boundary]:
            if len(found) >= MOST_APPROACH or not is_open(boundary):
                return []
            entries = [entry for entry, _ in self._machine.movements.up_to(boundary)]
            found.update(entries)
            return entries

        origins = (boundary[0] for boundary in reach([place], preceding) if is_open(boundary))
        return [name for name in origins if layout.is_piece(name)]
