"""Where the track lets trains come. This follows from the plan alone, so the interlocking may be built to suit it."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from blocksim.station.gear import AtSight
from blocksim.station.movements import Movements
from blocksim.station.track import Boundary, End, Section, Signal
from blocksim.station.ways import reach_depth_first


class Stance(NamedTuple):
    """A train wholly in a piece. Trains that came by different legs of trailing points have the same stance."""

    piece: str
    exits: tuple[str, ...]
    """What lies before it, which tells the way it heads."""

    @property
    def turned(self) -> Boundary:
        """Returns the boundary that it seems to have come over once it has turned round."""
        return (self.exits[0] if self.exits else "", self.piece)


class TrainReach:
    """The places that a train can reach from a line end or a berth, whatever the signals show."""

    def __init__(self, movements: Movements) -> None:
        self._movements = movements
        self._layout = movements.layout
        self._station = movements.layout.station
        entry_ends = [end.name for end in self._station.every(End) if end.entry]
        self.entries = [(end, first) for end in entry_ends for first in self._layout.neighbours.get(end, ())]
        """The boundaries over which trains come into the station."""
        self._berths = [(berth.origin, berth.section) for berth in movements.berths]
        self.reached = dict.fromkeys(self._reached([*self.entries, *self._berths]))
        """An ordered set of the boundaries that a train can come to stand beyond."""
        self.crossed = {place for boundary in self.reached for place in self._onward(boundary)}
        """The boundaries that a train can be across."""
        self.turning_pieces = {boundary[1] for boundary in self.reached if self.may_turn(self.stance_after(boundary))}
        """The pieces of track in which a train can turn round."""

    def stance_after(self, boundary: Boundary) -> Stance:
        """Returns the stance of a train that has wholly crossed the boundary."""
        return Stance(boundary[1], tuple(to for _, to in self._layout.following(boundary)))

    def may_turn(self, stance: Stance) -> bool:
        """Tells whether a train can turn: where the station says so, at a buffer stop, or back to a shunt signal."""
        piece = self._station.named[stance.piece]
        if not isinstance(piece, Section):
            return False
        ahead = [self._station.named[name] for name in stance.exits]
        at_buffer_stop = all(isinstance(end, End) and not end.entry and not end.exit for end in ahead)
        behind = [name for name in self._layout.neighbours.get(piece.name, ()) if name not in stance.exits]
        shunt_signals = [self._layout.shunt_at.get((piece.name, name)) for name in behind]
        return piece.turning or at_buffer_stop or any(signal and not signal.fixed for signal in shunt_signals)

    def visited(self) -> set[Boundary]:
        """Returns the boundaries that a train can come to stand beyond, if every signal clears for it that ever can."""
        barred = {place for place, signal in self._layout.signal_at.items() if signal.fixed}
        entries = [entry for entry in self.entries if entry not in barred]
        return set(self._reached([*entries, *self._berths], barred))

    def boundaries_into(self, piece: str) -> list[Boundary]:
        """Returns the boundaries into a piece, with the one from nowhere for a train that has turned at a loose end."""
        return [(origin, piece) for origin in ("", *self._layout.neighbours.get(piece, ()))]

    @cached_property
    def crossed_at_sight(self) -> set[Boundary]:
        """Returns the boundaries that a train can cross at sight before it meets a main signal. It may turn."""
        station, movements = self._station, self._movements
        calling = [station.part(name, Signal) for statement in station.fitted(AtSight) for name in statement.signals]
        starts = [*self._layout.shunt_at, *(place for signal in calling for place in signal.places)]
        found: set[Boundary] = set()
        fresh = movements.beyond(starts)
        while fresh:
            found |= fresh
            turning = [piece for _, piece in fresh if piece in self.turning_pieces]
            fresh = movements.beyond(entry for piece in turning for entry in self.boundaries_into(piece)) - found
        return found

    @cached_property
    def with_wagons(self) -> list[str]:
        """Returns the sections in which wagons may be left."""
        return list(self._station.sections_with_wagons)

    @cached_property
    def with_further_train(self) -> set[str]:
        """Returns the plain sections in which a train at sight may draw up to another."""
        reached = {name for _, name in self.reached}
        pieces = (self._station.named[name] for _, name in self.crossed_at_sight if name in reached)
        return {piece.name for piece in pieces if isinstance(piece, Section) and not piece.within}

    def _onward(self, boundary: Boundary) -> list[Boundary]:
        """Returns the boundaries inside the station that a train can cross next."""
        return [place for place in self._layout.following(boundary) if self._layout.is_piece(place[1])]

    def _reached(self, starts: list[Boundary], barred: Collection[Boundary] = ()) -> list[Boundary]:
        """Returns the boundaries that a train can come to stand beyond, by running and turning."""

        def following(boundary: Boundary) -> list[Boundary]:
            found = [place for place in self._onward(boundary) if place not in barred]
            stance = self.stance_after(boundary)
            if self.may_turn(stance):
                found.append(stance.turned)
            return found

        return list(reach_depth_first(starts, following))
