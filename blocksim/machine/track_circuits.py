"""The track as an interlocking can tell it apart: one track circuit from another, and nothing within one."""

from collections import defaultdict

import networkx as nx

from blocksim.machine.train_reach import TrainReach
from blocksim.station.design import Station
from blocksim.station.relays import Relay
from blocksim.station.track import Boundary, Piece, Signal


class TrackCircuits:
    """The track circuits of a station. Each is one section, unless a post's `track circuit` covers several.

    One that covers several goes by the name of the first.
    """

    def __init__(self, station: Station, reach: TrainReach) -> None:
        self._reach = reach
        first_of = _joined_sections(station)
        self.sections: dict[str, list[str]] = defaultdict(list)
        """The sections of each track circuit."""
        for section in station.sections:
            if section in station.track_circuits:
                self.sections[first_of.get(section, section)].append(section)
        detected = (piece for piece in station.every(Piece) if piece.section in station.track_circuits)
        self._of = {piece.name: first_of.get(piece.section, piece.section) for piece in detected}
        places = (place for signal in station.every(Signal) for place in signal.places)
        self.divided = {self.of(front) for rear, front in places if self.of(front) and self.of(front) == self.of(rear)}
        """The track circuits that have a signal inside them."""

    def of(self, piece: str) -> str:
        """Returns the track circuit in which a piece lies. That is empty if it has none, or is a line end."""
        return self._of.get(piece, "")

    def is_entered_at(self, boundary: Boundary) -> bool:
        """Tells whether a train that crosses the boundary comes into a track circuit that it was not in."""
        return self.of(boundary[1]) not in ("", self.of(boundary[0]))

    def can_be_shared(self, circuit: str) -> bool:
        """Tells whether a track circuit can hold more than one train, or wagons besides.

        Then a train may come into it, or leave it, with no change in what it shows.
        """
        sections, reach = self.sections[circuit], self._reach
        return len(sections) > 1 or circuit in reach.with_wagons or circuit in reach.with_further_train


def track_of(station: Station, relay: Relay) -> list[str]:
    """Returns the track that a track relay is on. A section stands for its pieces if all of them are listed."""
    listed = [station.part(name, Piece) for name in relay.on]
    if not any(piece.within for piece in listed):
        return list(relay.on)
    incomplete = {piece.within for piece in station.every(Piece) if piece.within and piece not in listed}
    return list(dict.fromkeys(piece.name if piece.within in incomplete else piece.section for piece in listed))


def _joined_sections(station: Station) -> dict[str, str]:
    """Returns for each section that shares a track relay with others the first of them all."""
    graph: nx.Graph[str] = nx.Graph()
    for relay in station.every(Relay):
        nx.add_path(graph, dict.fromkeys(station.part(piece, Piece).section for piece in relay.on))
    order = {section: number for number, section in enumerate(station.sections)}
    groups = nx.connected_components(graph)
    return {section: min(group, key=order.__getitem__) for group in groups for section in group}
