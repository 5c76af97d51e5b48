"""Where trains can be. Each place has a variable, which is true while a train is there.

A train stands wholly in one piece of track, or is across the boundary between two. A long train can cover any number of
pieces, and then has its body across the boundaries behind its head.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.station.track import Boundary, End, Piece, RailContact, Section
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


class TrainPlaces:
    """The places that the track lets a train reach, from a line end or a berth. Making this declares the variables."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._station = builder.station
        self._layout = builder.layout
        self._railway = builder.railway
        entry_ends = [end.name for end in self._station.every(End) if end.entry]
        self.entries = [(end, first) for end in entry_ends for first in self._layout.neighbours.get(end, ())]
        """The boundaries over which trains come into the station."""
        self._berths = [(berth.origin, berth.section) for berth in builder.movements.berths]
        self.variable_of: dict[Stance, int] = {}
        self.origins: dict[Stance, list[str]] = defaultdict(list)
        """For a stance, the neighbours that the train can have come from."""

        self._declare_heads()
        if self._railway.long_trains:
            self._declare_bodies()
        for stance, variable in self.variable_of.items():
            for origin in self.origins[stance]:
                self._railway.wholly_beyond[origin, stance.piece] = variable
            if self.may_turn(stance):
                self._railway.turning_pieces.add(stance.piece)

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

    def _declare_heads(self) -> None:
        reached = dict.fromkeys(self._reached([*self.entries, *self._berths]))
        crossed = {place for boundary in reached for place in self._onward(boundary)}
        for boundary in reached:
            self.origins[self.stance_after(boundary)].append(boundary[0])
        # In the order of declaration, so that like parts of a line get their variables in like order.
        for piece in self._station.every(Piece):
            for origin in ("", *self._layout.neighbours.get(piece.name, ())):
                boundary = (origin, piece.name)
                if boundary in crossed:
                    self._railway.head_across[boundary] = self._variable(piece.name, f"entered from {origin}")
                if boundary in reached:
                    self._declare_stance(self.stance_after(boundary))

    def _declare_stance(self, stance: Stance) -> None:
        if stance not in self.variable_of:
            heading = f"for {' or '.join(stance.exits)}" if stance.exits else "at its end"
            self.variable_of[stance] = self._variable(stance.piece, f"holds a train {heading}")

    def _declare_bodies(self) -> None:
        head_across = self._railway.head_across
        for rear, front in head_across:
            if any(further in head_across for further in self._layout.following((rear, front))):
                self._railway.body_across[rear, front] = self._variable(front, f"passed through from {rear}")

    def _variable(self, piece: str, state: str) -> int:
        return self._builder.variable(Variable(piece, state, "", "train", "railway"))

    def define_detection(self) -> None:
        """Defines when track is occupied and rail contacts are pressed. All that can stand on it must be declared."""
        builder, railway = self._builder, self._railway
        variables = builder.machine.variables
        railway.train_variables = frozenset(number for number in variables if variables[number].kind == "train")
        covering = self._covering()
        for piece in self._station.every(Piece):
            builder.define(piece.name, builder.logic.any(covering[piece.name]), "occupied", "empty")
        for contact in self._station.every(RailContact):
            under_a_train = [railway.train_across(place) for place in contact.places]
            pressed = builder.logic.any([*under_a_train, builder.disturbed(contact.name)])
            builder.define(contact.name, pressed, "pressed", "idle")

    def _covering(self) -> dict[str, set[int]]:
        """Returns for each piece and each section the variables of all that can be on it."""
        found: dict[str, set[int]] = defaultdict(set)

        def cover(variable: int, piece: str) -> None:
            found[piece].add(variable)
            found[self._station.part(piece, Piece).section].add(variable)

        for section, left in self._railway.left_standing.items():
            found[section].update(left.values())
        for stance, variable in self.variable_of.items():
            cover(variable, stance.piece)
        for (rear, front), variable in (*self._railway.head_across.items(), *self._railway.body_across.items()):
            cover(variable, rear)
            cover(variable, front)
        return found
