"""Which track relays watch which track."""

from collections import defaultdict

from blocksim.machine.core import Machine
from blocksim.machine.logic import FALSE, TRUE
from blocksim.station.relays import Relay
from blocksim.station.track import Piece


class TrackRelays:
    """The relays of a machine's track circuits, which are up while they see no train."""

    def __init__(self, machine: Machine) -> None:
        self._station = machine.station
        self._up: dict[str, list[int]] = defaultdict(list)
        for relay in machine.station.every(Relay):
            for piece in relay.on:
                self._up[piece].append(machine.literal_of(relay.name, "up"))
        self.when_up = {abs(up): TRUE if up > 0 else FALSE for own in self._up.values() for up in own}
        """For the variable of each, its value while the relay is up."""

    def up_in(self, piece: str) -> list[int]:
        """Returns the literals that say that the track relays of a piece, and of its section, are up."""
        section = self._station.part(piece, Piece).section
        if section == piece:
            return self._up.get(piece, [])
        return self._up.get(piece, []) + self._up.get(section, [])
