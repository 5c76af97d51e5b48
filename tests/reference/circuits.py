"""The track circuits of a station, as docs/inputs.md has them. A circuit is the set of the sections that it covers."""

from functools import cache, cached_property

from reference.state import AT_SIGHT, NEITHER, RUNNING
from reference.station import closure


class Circuits:
    def __init__(self, track):
        self.track, self.station = track, track.station
        self.detected = self.station.track_circuits()
        self.of, self.needs_contact = cache(self.of), cache(self.needs_contact)

    def of(self, piece):
        """Returns the circuit that a piece lies in, whether or not it has a relay."""
        section = self.station.section
        groups = [set(map(section, relay.on)) for relay in self.station.relays.values()]
        return frozenset(
            closure([section(piece)], lambda name: [s for group in groups if name in group for s in group])
        )

    def covers(self, piece):
        return self.station.section(piece) in self.detected

    def is_joint(self, place):
        return self.of(place[0]) != self.of(place[1])

    def begins_at(self, place):
        return self.covers(place[1]) and self.is_joint(place)

    def joints_into(self, piece):
        return [place for place in self.track.places if self.of(place[1]) == self.of(piece) and self.is_joint(place)]

    def has_signal_inside(self, piece):
        return any(self.of(a) == self.of(b) == self.of(piece) for a, b in self.track.any_signal_at)

    def can_be_shared(self, piece):
        station = self.station
        plain = station.kinds[piece] == "section" and piece not in station.section_of
        entered_at_sight = plain and any(place[1] == piece for place in self._crossed_at_sight)
        return len(self.of(piece)) > 1 or piece in station.wagon_sections or entered_at_sight

    def needs_contact(self, place):
        """Whether no track circuit can tell that a train passes a signal at this place."""
        if place[1] in self.station.ends:
            return not self.covers(place[0]) or self.can_be_shared(place[0])
        return not self.begins_at(place) or place in self._crossed_at_sight and self.can_be_shared(place[1])

    @cached_property
    def _crossed_at_sight(self):
        track = self.track
        starts = [(place, going) for place in track.entries for going in self._ways_past(place, NEITHER)]
        starts += [(place, NEITHER) for place in track.stands]

        def following(position):
            place, going = position
            for ahead in track.onward(place):
                yield from ((ahead, past) for past in self._ways_past(ahead, going))
                if going == RUNNING and ahead in track.disc_at:
                    yield place, NEITHER
                if track.can_turn(place):
                    back = place[::-1]
                    yield from ((back, past) for past in self._ways_past(back, NEITHER if going == RUNNING else going))

        return {place for place, going in closure(starts, following) if going == AT_SIGHT}

    def _ways_past(self, place, going):
        """Returns each way in which a train may go once it has crossed a place."""
        signals = self.station.signals
        main, disc = signals.get(self.track.signal_at.get(place)), signals.get(self.track.disc_at.get(place))
        ways = {AT_SIGHT if aspect == main.at_sight else RUNNING for aspect in main.aspects} if main else set()
        if disc and (main or going != RUNNING):
            return ways | {AT_SIGHT} if disc.aspects else ways
        return ways if main else {going}
