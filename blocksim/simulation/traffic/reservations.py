"""What the operators keep for the trains, even where no lock would hold it: sections, signals and points."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple, get_args

from blocksim.simulation.traffic.journey import Kept, Milestone
from blocksim.simulation.traffic.logbook import Logbook
from blocksim.simulation.traffic.masks import union
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.trains import Blocking, RunningTrain

_OVERLAP = -1


class Reservation(NamedTuple):
    """A section that is kept for a train."""

    train: RunningTrain
    stretch: int
    """The index of the last stretch that the train has in the section, or -1 if it is only in the train's overlap."""

    @property
    def is_sure_to_end(self) -> bool:
        """Whether the train gives the section up without needing a further signal."""
        return self.stretch == _OVERLAP or self.train.journey.tail_leaves(self.stretch) <= self.train.reserved_to


class Reservations:
    """The sections that are reserved for trains, and the variables that are *pinned*, so that nobody changes them."""

    def __init__(self, prepared: PreparedStation, logbook: Logbook) -> None:
        self._step_cache = prepared.step_cache
        self._logbook = logbook
        self._engine = logbook.engine
        self.sections: dict[str, Reservation] = {}
        self.pinned = 0
        """All pinned variables, as a mask."""
        self._pins: dict[tuple[RunningTrain, int, Kept], int] = {}
        """The mask that is pinned for a train, for each thing that one of its authorities keeps."""
        self._last_blocking: dict[str, Blocking] = {}
        """For each piece, the blocking time of the last train that it was reserved for."""

    def of_others(self, train: RunningTrain | None, sections: Iterable[str]) -> dict[str, Reservation]:
        """Returns those of the sections that are reserved for another train."""
        reserved = self.sections
        return {name: reserved[name] for name in sections if name in reserved and reserved[name].train is not train}

    def trains_pinning(self, mask: int) -> list[RunningTrain]:
        """Returns the trains for which any of these variables is pinned."""
        return [train for (train, _, _), pins in self._pins.items() if pins & mask]

    def reserve(self, train: RunningTrain) -> None:
        """Reserves the sections of the train's next authority, whose blocking times begin now."""
        journey, authority = train.journey, train.next_authority
        train.reserved_to = authority.end
        for section in authority.overlap:
            self.sections.setdefault(section, Reservation(train, _OVERLAP))
        for index in authority.stretches:
            self.sections[journey.sections[index]] = Reservation(train, index)
            blocking = train.blockings.setdefault(index, Blocking(self._engine.now))
            self._last_blocking[journey.way[index].piece] = blocking

    def pin(self, train: RunningTrain) -> None:
        """Pins what the train's next authority relies on, unless the train is past it already."""
        for kept, literal in train.next_authority.kept():
            if train.milestone <= train.journey.releases.get((train.granted, kept), inf):
                pins = self._step_cache.grounds(literal, self._engine.state, self._logbook.bits)
                if pins:
                    self._pins[train, train.granted, kept] = pins
                    self.pinned |= pins

    def release(self, train: RunningTrain, milestone: Milestone) -> None:
        """Gives up what the train needs no longer, now that it has reached the milestone."""
        journey = train.journey
        if milestone.leaves is not None:
            train.blockings.setdefault(milestone.leaves, Blocking(inf)).end = self._engine.now
            self._free(journey.sections[milestone.leaves], train, milestone.leaves)
        if milestone.step is None:
            for section in journey.authorities[milestone.arrives].overlap:
                self._free(section, train, _OVERLAP)
            self._unpin(train, milestone.arrives, "overlap")
        for authority in milestone.past_signal:
            self._unpin(train, authority, "signal")
        for authority in milestone.past_points:
            self._unpin(train, authority, "points")

    def cancel(self, train: RunningTrain, authority: int) -> None:
        """Gives up all that is kept for the train under this authority and the later ones."""
        journey = train.journey
        first = journey.first_stretch_of(authority)
        for section, reservation in list(self.sections.items()):
            if reservation.train is train and (reservation.stretch == _OVERLAP or reservation.stretch >= first):
                del self.sections[section]
        train.reserved_to = journey.authorities[authority - 1].end if authority else 0.0
        for number in range(authority, len(journey.authorities)):
            for kept in get_args(Kept):
                self._unpin(train, number, kept)

    def prolong_blocking(self, train: RunningTrain, authority: int) -> None:
        """Counts the stretches that the train has left as blocked until now, unless another train has them already."""
        for index in train.journey.authorities[authority].stretches:
            blocking = train.blockings[index]
            if blocking.end < inf and self._last_blocking[train.journey.way[index].piece] is blocking:
                blocking.end = self._engine.now

    def _free(self, section: str, train: RunningTrain, stretch: int) -> None:
        if self.sections.get(section) == (train, stretch):
            del self.sections[section]

    def _unpin(self, train: RunningTrain, authority: int, kept: Kept) -> None:
        pins = self._pins.pop((train, authority, kept), 0)
        if pins:
            self.pinned = union(self._pins.values())
            self._logbook.changed |= pins
            self._logbook.wake()
