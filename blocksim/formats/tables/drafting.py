"""Writes a table as the text of a station that has no track. It repairs nothing: each flaw becomes a `finding`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from blocksim.base.diagnostics import did_you_mean, printable
from blocksim.design.control_table.lever_entries import by_number
from blocksim.formats.imported_text import STYLE, bare, conflict_locks, needs, signed, title_of
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.sided_points import SidedPoints
from blocksim.formats.tables.statements import TableWriter
from blocksim.formats.tables.station_block import station_block
from blocksim.formats.tables.table import PartPosition, Table, TableRoute
from blocksim.language.writer import FULL, comment, station_title
from blocksim.station.apparatus import Lever, Lock
from blocksim.station.conditions import Is, any_of
from blocksim.station.track import SIDES, Points, Route, Section, Signal

_MOST_COMPARED = 100_000  # A hint holds a name against all others, so a large table gets few.
_FULL_LINE = 100
_WITHOUT_TRACK = replace(STYLE, to=False)
"""With no track to follow, a route lists all its sections, and none of them is its destination."""
_GREEK_OR_CYRILLIC = re.compile("[\u0370-\u04ff]")

_Item = TypeVar("_Item", str, Is)


class TableDraft(TableWriter):
    """A station in the making, which has only what one table says."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.names = Naming()
        self.sides = SidedPoints(table)
        self._compared = 0

    def text(self, title: str, with_block: bool) -> str:
        """Returns the station. `with_block` adds Boda's station block to the routes of a route list."""
        table = self.table
        body = self._routes(with_block) if table.routes else self._levers()
        head = [comment(f"Imported from the {table.form} {self.file}."), *map(comment, table.titles)]
        if title:
            head.append(station_title(title))
        if findings := self.findings():
            note = comment("What was wrong or unclear in the table. Delete a line when you have settled it.")
            head += ["", note, *findings]
        return "\n".join(printable(line) for line in [*head, "", *body]).rstrip() + "\n"

    # Names

    def _title(self, name: str, description: str = "") -> str:
        return title_of(name, self.names.originals[name], description)

    def _declare(self, kind: str, rows: Iterable[tuple[int, str]]) -> list[str]:
        """Returns a name for each row, given its number and its name in the table, and reports those that repeat."""
        names, seen = [], set()
        for row, original in rows:
            names.append(self.names.declare(kind, original))
            if original in seen:
                message = f"{kind} {original} stands in the table twice; the second is called {names[-1]}"
                self.table.remark(row, "error", "duplicate", message, original)
            seen.add(original)
        return names

    def _look_up(self, kind: str, original: str, owner: str, row: int, may_be_owner: bool = False) -> str:
        """Returns the name of another row that `owner` refers to. If there is none, it reports that and returns ""."""
        name = self.names.find(kind, original)
        if not name:
            message = f"{owner} names {original}, but the table has no such {kind}"
            if hint := self._hint(kind, original):
                message += f"; {hint}"
            self.table.remark(row, "error", "unknown-name", message, original, owner)
        elif name == owner and not may_be_owner:
            self.table.remark(row, "warning", "needless-conflict", f"{owner} names itself", owner)
            return ""
        return name

    def _hint(self, kind: str, original: str) -> str:
        if self._compared > _MOST_COMPARED:
            return ""
        self._compared += max(len(self.names.originals), _MOST_COMPARED // 100)
        return did_you_mean(original, self.names.all(kind))

    def _once(self, items: Iterable[_Item], owner: str, row: int) -> list[_Item]:
        """Returns each item of a row's list once, and reports those that it repeats."""
        counts = Counter(items)
        for item, count in counts.items():
            if count > 1:
                name = FULL.lie(item) if isinstance(item, Is) else item
                self.table.remark(row, "warning", "duplicate", f"{owner} lists {name} more than once", owner, name)
        return list(counts)

    def _doubt_names(self) -> None:
        """Reports each name that may be two, and each two that may be one. Either can hide a conflict."""
        originals = self.names.originals
        first_rows: dict[str, int] = {}
        for route in self.table.routes:
            points = (lie.name for lie in route.points + route.flank)
            for original in (route.signal, *route.sections, *route.overlap, *points):
                first_rows.setdefault(original, route.row)
        doubted = {remark.parts[0] for remark in self.table.remarks if remark.kind == "ambiguous-name" and remark.parts}
        doubts = []
        for kind in ("section", "points"):
            for name, part in self.names.compounds(kind):
                is_side_of_three_way = originals[name].rpartition(" ")[0] in self.sides.three_way
                if originals[name] not in doubted and not is_side_of_three_way:
                    doubts.append(
                        (name, f'was read as one name, though "{part}" also stands elsewhere; commas separate names')
                    )
        for kind in ("section", "points", "signal"):
            for name, other in self.names.twins(kind):
                doubt = f'was read as a name of its own, but may be "{originals[other]}"'
                if _GREEK_OR_CYRILLIC.search(originals[name] + originals[other]):
                    doubt += ", in another alphabet"
                doubts.append((name, doubt))
        for name, doubt in doubts:
            message = f'"{originals[name]}" {doubt}'
            self.table.remark(first_rows.get(originals[name], 1), "error", "ambiguous-name", message, name)

    # A route list

    def _routes(self, with_block: bool) -> list[str]:
        """Returns the statements of a route list. Where two kinds of part want one name, the first to ask keeps it."""
        declared = self._declare("route", ((route.row, route.name) for route in self.table.routes))
        rows = dict(zip(declared, self.table.routes, strict=True))
        three_way = {original: self.names.declare("lever", original) for original in self.sides.three_way}
        of_signal: dict[str, list[str]] = defaultdict(list)
        of_lever: dict[str, list[str]] = defaultdict(list)
        for name, route in rows.items():
            of_signal[self._signal(route)].append(name)
            if route.lever and route.lever != route.name:
                of_lever[self.names.of("lever", route.lever)].append(name)
        conflicts = {name: self._conflicts(name, route) for name, route in rows.items()}
        levers, set_by = self._route_levers(of_lever, rows)
        order = {name: index for index, name in enumerate(rows)}
        body = [comment("A conflict that both routes list is one lock, written at the first of them.")]
        for name, route in rows.items():
            body += ["", *map(comment, route.unread), *self._route(name, route, set_by.get(name))]
            body += self.locks(conflict_locks(name, conflicts, order), route.row)
        self._doubt_names()
        parts = [*self._sections(), *self._points(three_way), *self._signals()]
        signal_locks = [
            STYLE.statement(Lock("needs", Is(signal, "reversed"), (any_of(map(bare, routes)),)))
            for signal, routes in of_signal.items()
            if signal
        ]
        block = station_block(of_signal, self.table.file) if with_block else []
        return [*parts, *levers, "", *body, "", *signal_locks, *block]

    def _signal(self, route: TableRoute) -> str:
        return self.names.of("signal", route.signal) if route.signal else ""

    def _conflicts(self, name: str, route: TableRoute) -> dict[str, None]:
        """Returns the routes that a row lists as conflicts, as an ordered set."""
        others = [self._look_up("route", original, name, route.row) for original in route.conflicts]
        return dict.fromkeys(self._once(filter(None, others), name, route.row))

    def _sections(self) -> list[str]:
        """Returns the statements of the sections. Those that need no title share a line."""
        groups: list[list[Section]] = []
        for name in sorted(self.names.all("section"), key=by_number):
            section = Section(name, title=self._title(name))
            can_share = groups and not section.title and not groups[-1][0].title
            if can_share and len(FULL.together(groups[-1])) < _FULL_LINE:
                groups[-1].append(section)
            else:
                groups.append([section])
        return list(map(FULL.together, groups))

    def _points(self, three_way: dict[str, str]) -> list[str]:
        """Returns the statements of the points, given the lever of each set of three-way points."""
        lines = []
        worked_by: dict[str, Is] = {}
        for original, lever in three_way.items():
            lines.append(STYLE.statement(Lever(lever, SIDES, title=self._title(lever))))
            for side in SIDES:
                worked_by[self.names.of("points", f"{original} {side}")] = Is(lever, side)
        for name in sorted(self.names.all("points"), key=by_number):
            lines.append(STYLE.statement(Points(name, lever=worked_by.get(name), title=self._title(name))))
        return lines

    def _signals(self) -> list[str]:
        """Returns the statements of the signals. A distant that stands before several becomes one for each."""
        lines = [STYLE.statement(Signal(name, title=self._title(name))) for name in self.names.all("signal")]
        seen = set()
        for route in self.table.routes:
            for original in route.distants:
                main = self.names.of("signal", route.signal)
                if (main, original.casefold()) not in seen:
                    seen.add((main, original.casefold()))
                    name = self.names.declare("signal", original)
                    aspects = (("clear", Is(main, "clear")),)
                    distant = Signal(name, aspects=aspects, announces=main, title=self._title(name))
                    lines.append(self.sourced(distant, route.row, FULL))
        return lines

    def _route_levers(
        self, of_lever: dict[str, list[str]], rows: dict[str, TableRoute]
    ) -> tuple[list[str], dict[str, Is]]:
        """Returns the statements of the route levers, and for each route the position of the lever that sets it.

        A lever has at most two positions besides normal. For more routes there is a lock that keeps them apart.
        """
        lines = []
        set_by = {}
        for lever, routes in of_lever.items():
            if len(routes) == 1:
                lines.append(STYLE.statement(Lever(lever, title=self._title(lever))))
                set_by[routes[0]] = bare(lever)
            elif len(routes) == 2 and routes[0].lower() != routes[1].lower():
                lines.append(STYLE.statement(Lever(lever, tuple(routes), title=self._title(lever))))
                set_by.update((route, Is(lever, route)) for route in routes)
            else:
                lines += self.one_at_a_time(lever, routes, rows[routes[0]].row)
        return lines, set_by

    def _route(self, name: str, row: TableRoute, set_by: Is | None) -> list[str]:
        """Returns the statement of a route, and the lock on its points and its flank."""
        lying: dict[str, str] = {}
        points, contrary_points = self._lies(name, row, row.points, lying)
        flank, contrary_flank = self._lies(name, row, row.flank, lying)
        sections = self._once((bare(self.names.of("section", section)) for section in row.sections), name, row.row)
        overlap = self._once((bare(self.names.of("section", section)) for section in row.overlap), name, row.row)
        title = self._title(name, row.description)
        route = Route(
            name, self._signal(row), (*sections, *points), tuple(flank), tuple(overlap), when=set_by, title=title
        )
        if overlap and row.destination:
            route = replace(route, onward=self.names.find("signal", row.destination))
        lies = points + flank + contrary_points + contrary_flank
        locked = (Is(lie.part, "normal") if lie.state == "stop" else signed(lie) for lie in lies)
        return [self.sourced(route, row.row, _WITHOUT_TRACK), *self.locks([needs(name, locked)], row.row)]

    def _lies(
        self, name: str, row: TableRoute, positions: list[PartPosition], lying: dict[str, str]
    ) -> tuple[list[Is], list[Is]]:
        """Returns a route's positions in the station's names, and apart from them those that contradict earlier ones.

        `lying` has the position that the route first asked of each set of points, and is added to.
        """
        lies, contrary = [], []
        for original, state in self.sides.plain(row, positions):
            part = self.names.of("signal" if state == "stop" else "points", original)
            if lying.setdefault(part, state) == state:
                lies.append(Is(part, state))
            else:
                message = f"{name} needs {part} both ways; its path was given the first, and its lock both"
                self.table.remark(row.row, "error", "impossible-route", message, name, part)
                contrary.append(Is(part, state))
        return self._once(lies, name, row.row), contrary

    # A lever table

    def _levers(self) -> list[str]:
        rows = self.table.levers
        declared = self._declare("lever", ((lever.row, lever.name) for lever in rows))
        named = list(zip(declared, rows, strict=True))
        lines: list[str] = []
        for name, lever in named:
            lines += map(comment, lever.unread)
            lines.append(self.sourced(Lever(name, title=self._title(name, lever.description)), lever.row))
        return [*lines, "", *self.lever_locks(named, partial(self._look_up, "lever"))]
