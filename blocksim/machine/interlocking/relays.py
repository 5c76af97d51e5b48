"""Batteries and what they feed: relays, lamps, bells and needles.

Relays move one at a time, in any order. People and trains act, and slow relays drop, only when no other relay
is about to move. That state is called settled.
"""

from collections import defaultdict
from functools import cached_property, partial
from typing import Literal

from blocksim.base.messages import gettext
from blocksim.circuits.loops import Loops
from blocksim.machine.builder import MachineBuilder
from blocksim.machine.elements import Action, Restraint, Variable
from blocksim.machine.interlocking import wiring
from blocksim.machine.logic import TRUE
from blocksim.machine.track_circuits import track_of
from blocksim.station.apparatus import Bell
from blocksim.station.relays import Lamp, Needle, Relay
from blocksim.station.steps import Step

_Current = Literal["any", "steady", "forwards", "backwards"]
"""A steady current has no flasher in its loop. Forwards is from left to right, as the sign is written."""


class Relays:
    """The relays of a station, and the currents from its batteries. Making this declares the relays' variables."""

    def __init__(self, builder: MachineBuilder) -> None:
        self._builder = builder
        self._logic = builder.logic
        for relay in builder.station.every(Relay):
            moved, at_rest = ("down", "up") if relay.up else ("up", "down")
            builder.switch(Variable(relay.name, moved, at_rest, "relay", "interlocking"))
        for part in builder.station.named.values():
            if isinstance(part, Lamp):
                builder.define_later(part.name, partial(self._define_lamp, part.name))
            elif isinstance(part, Bell):
                builder.define_later(part.name, partial(self._define_bell, part.name))
            elif isinstance(part, Needle):
                builder.define_later(part.name, partial(self._define_needle, part))

    # Currents

    @cached_property
    def _feeds(self) -> dict[tuple[str, _Current], list[int]]:
        """Returns for a load and a kind of current a literal for each loop by which a battery feeds it so."""
        builder, circuit = self._builder, self._builder.interlocking.circuit
        found: dict[tuple[str, _Current], list[int]] = defaultdict(list)
        if not circuit.batteries:
            return found
        loops = Loops(circuit, wiring.conducting(builder), {})
        for battery in circuit.batteries:
            for loop in loops.of(battery):
                flows = wiring.flowing(builder, loop)
                is_steady = all(load.kind != "flasher" for load in loop.loads)
                for load in loop.loads:
                    found[load.name, "any"].append(flows)
                    found[load.name, "backwards" if load.name in loop.backwards else "forwards"].append(flows)
                    if is_steady:
                        found[load.name, "steady"].append(flows)
        return found

    def _fed(self, load: str, current: _Current = "any") -> int:
        """Returns the literal that a battery feeds the load."""
        return self._logic.any(self._feeds[load, current])

    def _driven(self, load: str) -> tuple[int, int]:
        """Returns the literals that a polarised load is driven forwards, and backwards. Opposed currents cancel."""
        logic = self._logic
        swapped = self._builder.fault("swapped", load)
        forwards, backwards = self._fed(load, "forwards"), self._fed(load, "backwards")
        only_forwards = logic.all([forwards, -backwards])
        only_backwards = logic.all([backwards, -forwards])
        return (
            logic.any([logic.all([only_forwards, -swapped]), logic.all([only_backwards, swapped])]),
            logic.any([logic.all([only_backwards, -swapped]), logic.all([only_forwards, swapped])]),
        )

    def _energised(self, coil: str) -> int:
        """Returns the literal that a coil pulls. A polarised one does so only if it is driven forwards."""
        if coil in self._builder.interlocking.circuit.polarised:
            forwards, _ = self._driven(coil)
            return forwards
        return self._fed(coil)

    # What shows a current

    def _define_lamp(self, name: str) -> None:
        lit, steady = self._fed(name), self._fed(name, "steady")
        self._builder.derive(name, lit, "lit", "dark")
        self._builder.derive(name, steady, "steady")
        self._builder.derive(name, self._logic.all([lit, -steady]), "flashing")

    def _define_bell(self, name: str) -> None:
        self._builder.derive(name, self._fed(name), "ringing", "silent")

    def _define_needle(self, needle: Needle) -> None:
        forwards, backwards = self._driven(needle.name)
        upright = self._logic.all([-forwards, -backwards])
        for state, literal in zip(needle.states, (upright, forwards, backwards), strict=True):
            self._builder.derive(needle.name, literal, state)

    # Moves

    def add_moves(self) -> None:
        """Adds the steps `pick` and `drop`, and makes the other actions wait for them. So all others must be there."""
        logic, interlocking = self._logic, self._builder.interlocking
        waiting = list(self._builder.machine.actions)
        about_to_move = []
        for relay in self._builder.station.every(Relay):
            drawn_up, drawn_down = self._pulls(relay)
            pick = self._add_move(relay, "pick", drawn_up)
            can_move = [logic.all(pick.situation)]
            interlocking.quick_moves.append(pick)
            drop = self._add_move(relay, "drop", drawn_down)
            if relay.kind == "slow":
                waiting.append(drop)
                interlocking.slow_moves.append(drop)
            else:
                can_move.append(logic.all(drop.situation))
                interlocking.quick_moves.append(drop)
            about_to_move.append(logic.any(can_move))
        interlocking.settled = logic.sealed(-logic.any(about_to_move))
        if interlocking.settled != TRUE:
            for action in waiting:
                objection = gettext("the relays have not come to rest")
                action.holds.append((interlocking.settled, Restraint("settling", objection)))

    def _pulls(self, relay: Relay) -> tuple[int, int]:
        """Returns the literals that the relay is drawn up, and that it is drawn down."""
        builder, logic = self._builder, self._logic
        if relay.kind == "stick":
            picking, dropping = map(self._energised, relay.coils)
            return logic.all([picking, -dropping]), logic.all([dropping, -picking])
        energised = logic.any(map(self._energised, relay.coils))
        if relay.kind == "track":
            sound = [-builder.fault("open", relay.name), -builder.disturbed(relay.name)]
            energised = logic.all(
                [*sound, *(builder.sensed_state(piece, "empty") for piece in track_of(builder.station, relay))]
            )
        return energised, -energised

    def _add_move(self, relay: Relay, verb: Literal["pick", "drop"], pull: int) -> Action:
        builder = self._builder
        start, end = ("down", "up") if verb == "pick" else ("up", "down")
        made = builder.sensed_state(relay.name, end)
        action = builder.action(Step(verb, relay.name), [made], post=builder.station.post_of[relay.name])
        # Where two of these literals are the same, the later objection is the one to give.
        objections = {
            -made: gettext("it is there already"),
            self._logic.given(pull, [-made]): gettext("no current moves it"),
            -builder.fault("stuck", relay.name, position=start): gettext("it sticks"),
        }
        for literal, objection in objections.items():
            action.needs(literal, objection)
        return action
