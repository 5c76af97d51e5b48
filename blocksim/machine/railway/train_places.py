"""Where trains can be. Each place has a variable, which is true while a train is there.

A train stands wholly in one piece of track, or is across the boundary between two. A long train can cover any number of
pieces, and then has its body across the boundaries behind its head.
"""

from collections import defaultdict

from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Variable
from blocksim.machine.train_reach import Stance
from blocksim.station.track import Piece, RailContact


class TrainPlaces:
    """The variables of the places that a train can reach. Making this declares them."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._station = builder.station
        self._layout = builder.layout
        self._railway = builder.railway
        self._reach = builder.machine.reach
        self.variable_of: dict[Stance, int] = {}
        self.origins: dict[Stance, list[str]] = defaultdict(list)
        """For a stance, the neighbours that the train can have come from."""

        self._declare_heads()
        if self._railway.long_trains:
            self._declare_bodies()
        for stance, variable in self.variable_of.items():
            for origin in self.origins[stance]:
                self._railway.wholly_beyond[origin, stance.piece] = variable

    def _declare_heads(self) -> None:
        reached, crossed = self._reach.reached, self._reach.crossed
        for boundary in reached:
            self.origins[self._reach.stance_after(boundary)].append(boundary[0])
        # In the order of declaration, so that like parts of a line get their variables in like order.
        for piece in self._station.every(Piece):
            for origin in ("", *self._layout.neighbours.get(piece.name, ())):
                boundary = (origin, piece.name)
                if boundary in crossed:
                    self._railway.head_across[boundary] = self._variable(piece.name, f"entered from {origin}")
                if boundary in reached:
                    self._declare_stance(self._reach.stance_after(boundary))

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
            builder.define_input(contact.name, pressed, "pressed", "idle")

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
