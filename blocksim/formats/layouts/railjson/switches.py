"""Builds each switch of points, a crossing or a slip, as told from the ways that it has."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, permutations

from blocksim.formats.layouts.plan import PieceKind, Port
from blocksim.formats.layouts.railjson.network import CutTrack, Lies, SwitchPassage
from blocksim.formats.layouts.railjson.objects import OsrdSwitch

_LiesByPorts = dict[tuple[str, str], Lies]
"""For each way from one port of a switch to another, how its pieces must lie."""


class SwitchBuilder:
    """The step that adds the switches to the plan, and joins them to their tracks."""

    def __init__(self, network: CutTrack) -> None:
        self.network = network
        self.infra = network.infra
        self.plan = network.plan

    def lay(self) -> None:
        for switch in self.infra.switches:
            self._lay_switch(switch)

    def _lay_switch(self, switch: OsrdSwitch) -> None:
        count = len(self.plan.pieces)
        ports, legs = self._slip(switch) or self._fans(switch)
        for piece in self.plan.pieces[count:]:
            self.network.zones.union(piece, self.plan.pieces[count])
            spots = (end.track.spot(end.position) for end in switch.ports.values())
            piece.spot = next(filter(None, spots), None)
            if switch.delay and piece.kind not in ("section", "crossing"):
                self.network.delays[piece] = switch.delay
        for name, end in switch.ports.items():
            self.network.join(self.network.ends[end], ports[name])
            self.network.passages[self.network.ends[end]] = switch, list(self._passages(switch, name, legs))
        for name, port in ports.items():
            if name not in switch.ports:
                self.infra.remark_on("warning", "open-track", "these ports lead nowhere", f"{name} of {switch.name}")
                buffer = self.network.piece("buffer", f"{switch.name} {name}", "a", switch.at)
                self.plan.join(port, buffer.ports[0], switch.at)

    def _passages(self, switch: OsrdSwitch, entry: str, legs: _LiesByPorts) -> Iterator[SwitchPassage]:
        """Yields the ways through a switch from one of its ports to those that have a track."""
        for group, joins in switch.groups.items():
            for one, other in joins:
                out = other if one == entry else one
                if entry in (one, other) and out in switch.ports:
                    end = switch.ports[out]
                    yield SwitchPassage(group, legs[entry, out], self.network.ends[end], end.track.name)

    def _slip(self, switch: OsrdSwitch) -> tuple[dict[str, Port], _LiesByPorts] | None:
        """Builds a crossing, or a slip with one lever, if the groups are those of one. Returns its ports and lies."""
        groups = {frozenset(map(frozenset, joins)) for joins in switch.groups.values()}
        names = list(_neighbours(switch))
        if len(names) != 4:
            return None
        for a, b, c, d in permutations(names):
            across = [(a, b), (c, d)]
            shapes: dict[PieceKind, list[tuple[str, str]]] = {
                "crossing": [],
                "single slip": [(a, d)],
                "slip": [(a, d), (c, b)],
            }
            for kind, curved in shapes.items():
                if groups == {frozenset(map(frozenset, joins)) for joins in (across, curved) if joins}:
                    piece = self.network.piece(kind, switch.name, "abcd", switch.at)
                    positions = dict.fromkeys(across, "normal" if curved else "") | dict.fromkeys(curved, "reversed")
                    legs: _LiesByPorts = {}
                    for (one, other), position in positions.items():
                        legs[one, other] = legs[other, one] = ((piece, position),)
                    return dict(zip((a, b, c, d), piece.ports, strict=True)), legs
        return None

    def _fans(self, switch: OsrdSwitch) -> tuple[dict[str, Port], _LiesByPorts]:
        """Builds any other switch of fans of points, and returns its ports and lies.

        If each port of one side leads to each of the other, two fans stand toe to toe. Otherwise each port gets a fan.
        """
        neighbours = _neighbours(switch)
        sides = list(dict.fromkeys(frozenset(others) for others in neighbours.values()))
        if len(sides) == 2 and sides[0].isdisjoint(sides[1]):
            ports, legs = self._toe_to_toe(switch, [[name for name in neighbours if name in side] for side in sides])
        else:
            ports, legs = self._fan_at_each_port(switch, neighbours)
        one_way_at_a_time = all(len(joins) == 1 for joins in switch.groups.values())
        if len(sides) > 2 or (len(ports) > 2 and not one_way_at_a_time):
            message = "these switches are built of points with a lever each, which can also lie as no group does"
            self.infra.remark_on("warning", "unclear", message, switch.name)
        return ports, legs

    def _toe_to_toe(self, switch: OsrdSwitch, sides: list[list[str]]) -> tuple[dict[str, Port], _LiesByPorts]:
        both = all(len(side) > 1 for side in sides)
        fans = [self._fan(switch, f"{switch.name} {''.join(side)}" if both else switch.name, side) for side in sides]
        (toe, near), (other_toe, far) = fans
        self.network.join(toe, other_toe)
        legs = {(a, b): (*near[a][1][::-1], *far[b][1]) for a in near for b in far}
        legs |= {(b, a): lies[::-1] for (a, b), lies in legs.items()}
        return {name: port for name, (port, _) in (near | far).items()}, legs

    def _fan_at_each_port(
        self, switch: OsrdSwitch, neighbours: dict[str, list[str]]
    ) -> tuple[dict[str, Port], _LiesByPorts]:
        fans = {name: self._fan(switch, f"{switch.name} {name}", others) for name, others in neighbours.items()}
        legs: _LiesByPorts = {}
        for name, (_, heels) in fans.items():
            for other, (port, lies) in heels.items():
                far, trailing = fans[other][1][name]
                self.network.join(port, far)
                legs[name, other] = (*lies, *trailing[::-1])
        return {name: toe for name, (toe, _) in fans.items()}, legs

    def _fan(self, switch: OsrdSwitch, name: str, legs: list[str]) -> tuple[Port, dict[str, tuple[Port, Lies]]]:
        """Builds points that lead from one toe to each leg. Returns the toe, and each leg's heel and lies."""
        if len(legs) == 1:
            toe, heel = self.network.piece("section", name, "ab", switch.at).ports
            return toe, {legs[0]: (heel, ())}
        if len(legs) == 3:
            piece = self.network.piece("three-way", name, "abcd", switch.at)
            heels = zip(legs, piece.ports[1:], ("normal", "left", "right"), strict=True)
            return piece.ports[0], {leg: (port, ((piece, lie),)) for leg, port, lie in heels}
        piece = self.network.piece("points", name, "abc", switch.at)
        toe, normal, reverse = piece.ports
        further, rest = self._fan(switch, name, legs[1:])
        self.network.join(reverse, further)
        beyond = {leg: (port, ((piece, "reversed"), *lies)) for leg, (port, lies) in rest.items()}
        return toe, {legs[0]: (normal, ((piece, "normal"),)), **beyond}


def _neighbours(switch: OsrdSwitch) -> dict[str, list[str]]:
    """Returns for each port of a switch the ports that it can be joined to."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for one, other in chain.from_iterable(switch.groups.values()):
        found[one][other] = found[other][one] = None
    return {name: list(others) for name, others in found.items()}
