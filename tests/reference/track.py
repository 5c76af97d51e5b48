"""What follows from the track alone."""

from collections import namedtuple
from functools import cache, cached_property

from reference.circuits import Circuits
from reference.station import WAYS, closure

# `places` are those by which it comes into each piece. It ends at the place `end`, before a signal or an end of the
# track. `end` is None if it goes round for ever, or is `blocked` by its last piece, which lies wrong.
Run = namedtuple("Run", "places pieces end blocked")
PLAIN = ("section", "crossing", "derailer")


class Track:
    def __init__(self, station):
        self.station = station
        standing = [(place, name, signal.shunt) for name, signal in station.signals.items() for place in signal.places]
        self.signal_at = {place: name for place, name, shunt in standing if not shunt}
        self.disc_at = {place: name for place, name, shunt in standing if shunt}
        self.any_signal_at = self.disc_at | self.signal_at
        self.fixed = {place for place, name in self.any_signal_at.items() if not station.signals[name].aspects}
        self.watched_signals = station.watched_signals()
        self.run, self.ways, self.opposing = cache(self.run), cache(self.ways), cache(self.opposing)

    def ways(self, place):
        """Each (to, position) by which a train that comes in at this place can go on."""
        origin, piece = place
        if piece in self.station.ends:
            return []
        legs = self.station.legs[piece]
        pairs = [(legs[one], legs[other], position) for one, other, position in WAYS[self.station.kinds[piece]]]
        return [(b if a == origin else a, position) for a, b, position in pairs if origin in (a, b)]

    def onward(self, place):
        return [(place[1], to) for to, _ in self.ways(place)]

    def lies_for(self, place, lie):
        """Where the piece leads from this place, or None. `lie` is a set of (piece, position)."""
        return next((to for to, position in self.ways(place) if not position or (place[1], position) in lie), None)

    def run(self, place, lie, inside=False, discs=False):
        """From a place to the next main signal or end, or with `discs` to the next signal of either kind.

        A train that is `inside` a piece gets out however that lies, if there is only one way out.
        """
        places, blocked = [], False
        while place not in places:
            places.append(place)
            to = self.lies_for(place, lie)
            if to is None and inside and len(places) == 1 and len(self.ways(place)) == 1:
                to = self.ways(place)[0][0]
            if blocked := to is None:
                break
            place = place[1], to
            if place in (self.any_signal_at if discs else self.signal_at) or to in self.station.ends:
                return Run(tuple(places), tuple(piece for _, piece in places), place, False)
        return Run(tuple(places), tuple(piece for _, piece in places), None, blocked)

    def opposing(self, place):
        """The places that lead the other way into this piece, and into those further along its plain line."""
        found = []
        while self.station.kinds.get(place[1]) in PLAIN:
            (place,) = self.onward(place)
            if place[::-1] in found:
                break
            found.append(place[::-1])
        return frozenset(found)

    def can_turn(self, place):
        """Whether a train that has come in at this place can turn round in the piece."""
        piece, station = place[1], self.station
        at_buffer = any(station.ends.get(to) == "buffer" for to, _ in self.ways(place))
        shunts = place[::-1] in self.disc_at and station.signals[self.disc_at[place[::-1]]].aspects
        return station.kinds.get(piece) == "section" and (piece in station.turning or at_buffer or shunts)

    def beyond(self, places):
        """Returns the places that the track leads to from these."""
        return closure([ahead for place in places for ahead in self.onward(place)], self.onward)

    @cached_property
    def circuits(self):
        return Circuits(self)

    def from_ends(self, *kinds):
        legs, ends = self.station.legs, self.station.ends
        return [(leg, piece) for piece in legs for leg in legs[piece] if ends.get(leg) in kinds]

    @cached_property
    def places(self):
        return [(leg, piece) for piece, legs in self.station.legs.items() for leg in legs]

    @cached_property
    def entries(self):
        return self.from_ends("entry", "both")

    @cached_property
    def closed_parts(self):
        legs, ends = self.station.legs, self.station.ends
        parts = {frozenset(closure([piece], lambda name: legs.get(name, ()))) for piece in legs}
        return [part for part in parts if all(ends.get(name, "buffer") == "buffer" for name in part)]

    @cached_property
    def stands(self):
        """For each place at which a train can be put as if it had come in there, the signal that it faces."""
        return {
            place: self.signal_at[ahead]
            for place in self.places
            if self.station.kinds[place[1]] == "section" and any(place[1] in part for part in self.closed_parts)
            for ahead in self.onward(place)
            if ahead in self.signal_at
        }

    @cached_property
    def turned(self):
        return [self.onward(place)[0][::-1] for place in self.places if self.can_turn(place)]

    @cached_property
    def run_in(self):
        """The places over which a train can run."""
        return {ahead for place in closure([*self.stands, *self.turned], self.onward) for ahead in self.onward(place)}

    @cached_property
    def reached(self):
        """The places that the track leads trains to, from where they enter or are put."""

        def following(place):
            return self.onward(place) + ([self.onward(place)[0][::-1]] if self.can_turn(place) else [])

        return closure([*self.entries, *self.stands], following)

    @cached_property
    def threatened(self):
        """The places over which wagons or trains can come."""
        starts = self.from_ends("buffer", "entry", "both")
        starts += [ahead for place in self.reached for ahead in self.onward(place)]
        return closure(starts, self.onward)

    @cached_property
    def signalled(self):
        """The places on a way that a signal leads into."""
        return closure(self.signal_at, self.onward)

    def back_to_back(self, one, other):
        """Whether one of two trains stands before the first signal that the other would meet if it turned round."""
        return other in self._behind(one) or one in self._behind(other)

    def _behind(self, place):
        def unsignalled(place):
            plain = self.station.kinds.get(place[1]) in PLAIN
            return [ahead for ahead in self.onward(place) if plain and ahead not in self.signal_at]

        return closure([place[::-1]], unsignalled) if place[::-1] not in self.signal_at else set()
