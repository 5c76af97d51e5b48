"""Batteries and what they feed: relays, lamps and bells.

Relays move one at a time, in any order. People and trains act, and slow relays drop, only when no other relay
is about to move. That state is called settled.
"""

from collections import defaultdict
from functools import cache, partial

from blocksim.circuits.loops import Loops
from blocksim.machine.builder import Workshop
from blocksim.machine.core import Restraint, Variable
from blocksim.machine.interlocking import wiring
from blocksim.machine.logic import TRUE
from blocksim.station.apparatus import Bell
from blocksim.station.relays import Lamp, Needle, Relay


class Relays:
    def __init__(self, shop: Workshop) -> None:
        self.shop = shop
        self._fed = cache(self._trace)
        for relay in shop.station.every(Relay):
            shop.switch(Variable(relay.name, *(("down", "up") if relay.up else ("up", "down")), "relay"))
        for part in shop.station.named.values():
            if isinstance(part, Lamp | Bell | Needle):
                shop.derive(part.name, partial(self._show, part))

    def _trace(self) -> dict[tuple[str, str], list[int]]:
        """For each load, the ways in which a battery feeds it: any, `steady` with no flasher, and in each direction."""
        shop = self.shop
        fed: dict[tuple[str, str], list[int]] = defaultdict(list)
        if shop.machine.interlocking.circuit.batteries:
            loops = Loops(shop.machine.interlocking.circuit, wiring.conducting(shop), {})
            for loop in (loop for battery in shop.machine.interlocking.circuit.batteries for loop in loops.of(battery)):
                flows = wiring.flowing(shop, loop)
                steady = ["steady"] * all(load.kind != "flasher" for load in loop.loads)
                for load in loop.loads:
                    for how in ("", *steady, "backwards" if load.name in loop.backwards else "forwards"):
                        fed[load.name, how].append(flows)
        return fed

    def fed(self, name: str, how: str = "") -> int:
        return self.shop.logic.any(self._fed()[name, how])

    def _driven(self, name: str) -> tuple[int, int]:
        """That current runs through a polarised load from left to right, and the other way. Opposed currents cancel."""
        logic, swapped = self.shop.logic, self.shop.fault("swapped", name)
        forth, back = self.fed(name, "forwards"), self.fed(name, "backwards")
        ways = logic.all([forth, -back]), logic.all([back, -forth])
        one, other = (logic.any([logic.all([a, -swapped]), logic.all([b, swapped])]) for a, b in (ways, ways[::-1]))
        return one, other

    def _answers(self, coil: str) -> int:
        return self._driven(coil)[0] if coil in self.shop.machine.interlocking.circuit.polarised else self.fed(coil)

    def _show(self, part: Lamp | Bell | Needle) -> None:
        shop, name = self.shop, part.name
        if isinstance(part, Bell):
            shop.define(name, self.fed(name), "ringing", "silent")
        elif isinstance(part, Needle):
            clear, train = self._driven(name)
            for state, literal in zip(part.states, (shop.logic.all([-clear, -train]), clear, train), strict=True):
                shop.define(name, literal, state)
        else:
            shop.define(name, self.fed(name), "lit", "dark")
            shop.define(name, self.fed(name, "steady"), "steady")
            shop.define(name, shop.logic.all([self.fed(name), -self.fed(name, "steady")]), "flashing")

    def _pulls(self, relay: Relay) -> tuple[int, int]:
        """When the relay is drawn up, and when down."""
        shop, logic = self.shop, self.shop.logic
        if relay.kind == "stick":
            picking, dropping = map(self._answers, relay.coils)
            return logic.all([picking, -dropping]), logic.all([dropping, -picking])
        energised = logic.any(map(self._answers, relay.coils))
        if relay.kind == "track":
            sound = [-shop.fault("open", relay.name), -shop.disturbed(relay.name)]
            energised = logic.all([*sound, *(shop.state(piece, "empty") for piece in relay.on)])
        return energised, -energised

    def fit(self) -> None:
        """Call this when all other actions are there, since it makes them wait for the relays."""
        shop, logic = self.shop, self.shop.logic
        waiting, about_to_move = list(shop.machine.actions), []
        for relay in shop.station.every(Relay):
            name, up = relay.name, shop.state(relay.name, "up")
            moves = []
            for verb, made, pull in zip(("pick", "drop"), (up, -up), self._pulls(relay), strict=True):
                action = shop.action(f"{verb} {name}", shop.station.post_of[name], [made])
                stuck = shop.fault("stuck", name, position="down" if verb == "pick" else "up")
                reasons = {
                    -made: "it is there already",
                    logic.given(pull, [-made]): "no current moves it",
                    -stuck: "it sticks",
                }
                action.holds += [(literal, Restraint("situation", text)) for literal, text in reasons.items()]
                if verb == "drop" and relay.kind == "slow":
                    waiting.append(action)
                    shop.machine.interlocking.slow_moves.append(action)
                else:
                    moves.append(logic.all(reasons))
                    shop.machine.interlocking.quick_moves.append(action)
            about_to_move.append(logic.any(moves))
        settled = shop.machine.interlocking.settled = logic.sealed(-logic.any(about_to_move))
        for action in waiting if settled != TRUE else ():
            action.holds.append((settled, Restraint("settling", "the relays have not come to rest")))
