"""Each switch as points, a crossing or a slip, told from the ways that it has."""

from collections import defaultdict
from itertools import permutations

from blocksim.formats.layouts.plan import Kind, Port
from blocksim.formats.layouts.railjson.network import Lies, Network, Passage
from blocksim.formats.layouts.railjson.objects import Switch

Legs = dict[tuple[str, str], Lies]
"""For each way from one port of a switch to another, how its pieces must lie."""


class Switches:
    def __init__(self, network: Network) -> None:
        self.network, self.infra, self.plan = network, network.infra, network.plan

    def lay(self) -> None:
        for switch in self.infra.switches:
            self._lay_switch(switch)

    def _lay_switch(self, switch: Switch) -> None:
        count = len(self.plan.pieces)
        ports, legs = self._slip(switch) or self._fans(switch)
        for piece in self.plan.pieces[count:]:
            self.network.zones.union(piece, self.plan.pieces[count])
            spots = (track.spot(track.length * is_last) for track, is_last in switch.ports.values())
            piece.spot = next(filter(None, spots), None)
            if switch.delay and piece.kind not in ("section", "crossing"):
                self.network.delays[piece] = switch.delay
        for name, end in switch.ports.items():
            self.network.join(self.network.ends[end], ports[name])
            passages = [
                Passage(group, legs[name, out], self.network.ends[switch.ports[out]], switch.ports[out].track.name)
                for group, joins in switch.groups.items()
                for join in joins
                for near, out in (join, join[::-1])
                if near == name and out in switch.ports
            ]
            self.network.passages[self.network.ends[end]] = switch, passages
        for name in (name for name in ports if name not in switch.ports):
            self.infra.alike("warning", "open-track", "these ports lead nowhere", f"{name} of {switch.name}")
            self.plan.join(
                ports[name], self.network.piece("buffer", f"{switch.name} {name}", "a", switch.at).ports[0], switch.at
            )

    def _slip(self, switch: Switch) -> tuple[dict[str, Port], Legs] | None:
        """A crossing, or a slip with one lever, if its groups are just those of one."""
        groups = {frozenset(map(frozenset, joins)) for joins in switch.groups.values()}
        names = list(_neighbours(switch))
        for a, b, c, d in permutations(names) if len(names) == 4 else ():
            across = [(a, b), (c, d)]
            shapes: dict[Kind, list[tuple[str, str]]] = {
                "crossing": [],
                "single slip": [(a, d)],
                "slip": [(a, d), (c, b)],
            }
            for kind, curved in shapes.items():
                if groups == {frozenset(map(frozenset, joins)) for joins in (across, curved) if joins}:
                    piece = self.network.piece(kind, switch.name, "abcd", switch.at)
                    lies = {**dict.fromkeys(across, "+" * bool(curved)), **dict.fromkeys(curved, "-")}
                    legs: Legs = {way: ((piece, lie),) for join, lie in lies.items() for way in (join, join[::-1])}
                    return dict(zip((a, b, c, d), piece.ports, strict=True)), legs
        return None

    def _fans(self, switch: Switch) -> tuple[dict[str, Port], Legs]:
        """Any other switch, built of points: toe to toe if each port of one side leads to each of the other."""
        neighbours = _neighbours(switch)
        sides = list(dict.fromkeys(frozenset(others) for others in neighbours.values()))
        if len(sides) == 2 and sides[0].isdisjoint(sides[1]):
            ports, legs = self._toe_to_toe(switch, [[name for name in neighbours if name in side] for side in sides])
        else:
            ports, legs = self._fan_at_each_port(switch, neighbours)
        if len(ports) > 2 and any(len(joins) != 1 for joins in switch.groups.values()) or len(sides) > 2:
            message = "these switches are built of points with a lever each, which can also lie as no group does"
            self.infra.alike("warning", "unclear", message, switch.name)
        return ports, legs

    def _toe_to_toe(self, switch: Switch, sides: list[list[str]]) -> tuple[dict[str, Port], Legs]:
        both = all(len(side) > 1 for side in sides)
        fans = [self._fan(switch, f"{switch.name} {''.join(side)}" if both else switch.name, side) for side in sides]
        (toe, near), (other_toe, far) = fans
        self.network.join(toe, other_toe)
        legs = {(a, b): (*near[a][1][::-1], *far[b][1]) for a in near for b in far}
        legs |= {(b, a): lies[::-1] for (a, b), lies in legs.items()}
        return {name: port for name, (port, _) in (near | far).items()}, legs

    def _fan_at_each_port(self, switch: Switch, neighbours: dict[str, list[str]]) -> tuple[dict[str, Port], Legs]:
        fans = {name: self._fan(switch, f"{switch.name} {name}", others) for name, others in neighbours.items()}
        legs: Legs = {}
        for name, (_, heels) in fans.items():
            for other, (port, lies) in heels.items():
                far, trailing = fans[other][1][name]
                self.network.join(port, far)
                legs[name, other] = (*lies, *trailing[::-1])
        return {name: toe for name, (toe, _) in fans.items()}, legs

    def _fan(self, switch: Switch, name: str, legs: list[str]) -> tuple[Port, dict[str, tuple[Port, Lies]]]:
        """Its toe, and for each leg the heel and the lies that lead there."""
        if len(legs) == 1:
            toe, heel = self.network.piece("section", name, "ab", switch.at).ports
            return toe, {legs[0]: (heel, ())}
        if len(legs) == 3:
            piece = self.network.piece("three-way", name, "abcd", switch.at)
            heels = zip(legs, piece.ports[1:], ("+", " left", " right"), strict=True)
            return piece.ports[0], {leg: (port, ((piece, lie),)) for leg, port, lie in heels}
        piece = self.network.piece("points", name, "abc", switch.at)
        toe, normal, reverse = piece.ports
        further, rest = self._fan(switch, name, legs[1:])
        self.network.join(reverse, further)
        beyond = {leg: (port, ((piece, "-"), *lies)) for leg, (port, lies) in rest.items()}
        return toe, {legs[0]: (normal, ((piece, "+"),)), **beyond}


def _neighbours(switch: Switch) -> dict[str, list[str]]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for one, other in (join for joins in switch.groups.values() for join in joins):
        found[one][other] = found[other][one] = None
    return {name: list(others) for name, others in found.items()}
