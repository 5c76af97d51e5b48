"""Gives plain positions to points that a table has as left and right, where no track plan tells their legs."""

from collections import defaultdict

from blocksim.base.diagnostics import listed
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.table import PartPosition, Table, TableRoute
from blocksim.station.track import SIDES


class SidedPoints:
    """The points of a table that lie left or right.

    With only left and right they are plain points. With normal too they are three-way: two sets on one lever.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self._names = Naming()
        states: dict[str, dict[str, int]] = defaultdict(dict)
        for route in table.routes:
            for original, state in route.points + route.flank:
                if state != "stop":
                    states[self._first_spelling(original)].setdefault(state, route.row)
        self._sided = {name: rows for name, rows in states.items() if not rows.keys().isdisjoint(SIDES)}
        self.three_way = dict.fromkeys(name for name, rows in self._sided.items() if "normal" in rows)
        if plain := [name for name in self._sided if name not in self.three_way]:
            message = f"the table does not say which side is normal, so left is + and right is - for {listed(plain)}"
            table.remark(min(self._sided[plain[0]].values()), "note", "sided-points", message, *plain)

    def _first_spelling(self, original: str) -> str:
        return self._names.originals[self._names.of("points", original)]

    def plain(self, route: TableRoute, positions: list[PartPosition]) -> list[PartPosition]:
        """Returns a route's positions in terms of normal and reversed only."""
        return [lie for position in positions for lie in self._plain(route, position)]

    def _plain(self, route: TableRoute, position: PartPosition) -> list[PartPosition]:
        if position.state == "stop":
            return [position]
        name = self._first_spelling(position.name)
        if name not in self._sided:
            return [position]
        if position.state == "reversed":
            message = f"{name} is reversed for {route.name}, but left or right elsewhere, so this locks nothing"
            self.table.remark(route.row, "error", "unread-cell", message, route.name)
            return []
        if name in self.three_way:
            return [
                PartPosition(f"{name} {side}", "reversed" if side == position.state else "normal") for side in SIDES
            ]
        return [PartPosition(name, "normal" if position.state == "left" else "reversed")]
