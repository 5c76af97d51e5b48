"""Writes a table as the text of a station. It repairs nothing: each flaw that it sees becomes a `finding` line."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import partial

from blocksim.base.diagnostics import did_you_mean, printable, quoted
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.sided_points import SIDES, SidedPoints
from blocksim.formats.tables.statements import Statements, titled
from blocksim.formats.tables.station_block import station_block
from blocksim.formats.tables.table import PartPosition, RouteRow, Table

_SIGN = {"normal": "+", "reversed": "-", "stop": ""}
_MOST_COMPARED = 100_000  # a hint holds a name against all others, so a large table gets few


def _natural(name: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (0, part) for part in re.split(r"(\d+)", name)]


class Draft(Statements):
    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self.names = Naming()
        self.sides = SidedPoints(table)
        self._compared = 0

    def text(self, title: str, with_block: bool) -> str:
        table = self.table
        body = self._routes(with_block) if table.routes else self._levers()
        head = [f"# Imported from the {table.form} {self.file}.", *(f"# {line}" for line in table.titles)]
        head += [f"station {quoted(title)}"] * bool(title)
        if findings := self.findings(table.remarks):
            head += ["", "# What was wrong or unclear in the table. Delete a line when you have settled it.", *findings]
        return "\n".join(printable(line) for line in [*head, "", *body]).rstrip() + "\n"

    def _titled(self, name: str, description: str = "") -> str:
        return titled(name, self.names.originals[name], description)

    def _declare(self, kind: str, rows: Iterable[tuple[int, str]]) -> list[str]:
        names, seen = [], set()
        for row, original in rows:
            names.append(self.names.declare(kind, original))
            if original in seen:
                message = f"{kind} {original} stands in the table twice; the second is called {names[-1]}"
                self.table.remark(row, "error", "duplicate", message, original)
            seen.add(original)
        return names

    def _known(self, kind: str, original: str, owner: str, row: int) -> str:
        name = self.names.find(kind, original)
        if not name:
            hint = self._hint(kind, original)
            message = f"{owner} names {original}, but the table has no such {kind}{'; ' * bool(hint)}{hint}"
            self.table.remark(row, "error", "unknown-name", message, original, owner)
        elif name == owner:
            self.table.remark(row, "warning", "needless-conflict", f"{owner} names itself", owner)
        return name * (name != owner)

    def _hint(self, kind: str, original: str) -> str:
        if self._compared > _MOST_COMPARED:
            return ""
        self._compared += max(len(self.names.originals), _MOST_COMPARED // 100)
        return did_you_mean(original, self.names.all(kind))

    def _once(self, names: list[str], owner: str, row: int) -> list[str]:
        for name, count in Counter(filter(None, names)).items():
            if count > 1:
                self.table.remark(row, "warning", "duplicate", f"{owner} lists {name} more than once", owner, name)
        return list(dict.fromkeys(filter(None, names)))

    def _routes(self, with_block: bool) -> list[str]:
        names = self.names
        rows = dict(
            zip(self._declare("route", ((r.row, r.name) for r in self.table.routes)), self.table.routes, strict=True)
        )
        three_way = {original: names.declare("lever", original) for original in self.sides.three_way}
        of_signal: dict[str, list[str]] = defaultdict(list)
        of_lever: dict[str, list[str]] = defaultdict(list)
        for name, route in rows.items():
            of_signal[names.of("signal", route.signal) if route.signal else ""].append(name)
            if route.lever and route.lever != route.name:
                of_lever[names.of("lever", route.lever)].append(name)
        listed = {
            name: dict.fromkeys(self._once([self._known("route", c, name, r.row) for c in r.conflicts], name, r.row))
            for name, r in rows.items()
        }
        levers, worked = self._route_levers(of_lever, rows)
        order = {name: index for index, name in enumerate(rows)}
        body = []
        for name, route in rows.items():
            mutual = [other for other in listed[name] if name in listed[other]]
            one_sided = [other for other in listed[name] if name not in listed[other]]
            body += ["", *(f"# {text}" for text in route.unread), *self._route(name, route, worked.get(name, ""))]
            body += self.lock(name, "excludes", (o for o in mutual if order[o] > order[name]), route.row)
            body += [self.sourced(f"lock {other} holds {name} unset", route.row) for other in one_sided]
        self._doubt_names()
        head = [f"section {self._titled(name)}" for name in sorted(names.all("section"), key=_natural)]
        head += self._points(three_way)
        head += [f"signal {self._titled(name)}" for name in names.all("signal")]
        head += self._distants()
        signals = [
            f"lock {signal} reversed needs {' or '.join(routes)}" for signal, routes in of_signal.items() if signal
        ]
        note = "# A conflict that both routes list is one lock, written at the first of them."
        block = station_block(of_signal) if with_block else []
        return [*_joined(head), *levers, "", note, *body, "", *signals, *block]

    def _points(self, three_way: dict[str, str]) -> list[str]:
        lines: list[str] = []
        worked: dict[str, str] = {}
        for original, lever in three_way.items():
            lines.append(f"lever {self._titled(lever)} positions {' '.join(SIDES)}")
            worked |= {self.names.of("points", f"{original} {side}"): f" by {lever} {side}" for side in SIDES}
        points = sorted(self.names.all("points"), key=_natural)
        return lines + [f"points {self._titled(name)}{worked.get(name, '')}" for name in points]

    def _distants(self) -> list[str]:
        """A name that stands before several signals, or is a main signal too, becomes a distant for each."""
        lines, seen = [], set()
        for route in self.table.routes:
            for original in route.distants:
                main = self.names.of("signal", route.signal)
                if (pair := (main, original.casefold())) not in seen:
                    seen.add(pair)
                    name = self._titled(self.names.declare("signal", original))
                    lines.append(
                        self.sourced(f"distant signal {name} for {main} shows clear when {main} clear", route.row)
                    )
        return lines

    def _doubt_names(self) -> None:
        """One name that may be two, or two that may be one, can hide a conflict."""
        originals = self.names.originals
        first_row = {
            original: route.row
            for route in reversed(self.table.routes)
            for original in (
                route.signal,
                *route.sections,
                *route.overlap,
                *(p.name for p in route.points + route.flank),
            )
        }
        doubted = {remark.parts[0] for remark in self.table.remarks if remark.kind == "ambiguous-name" and remark.parts}
        doubts = [
            (name, f'was read as one name, though "{part}" also stands elsewhere; commas separate names')
            for kind in ("section", "points")
            for name, part in self.names.compounds(kind)
            if originals[name] not in doubted and originals[name].rpartition(" ")[0] not in self.sides.three_way
        ]
        for kind in ("section", "points", "signal"):
            for name, other in self.names.twins(kind):
                alphabets = ", in another alphabet" * bool(
                    re.search("[\u0370-\u04ff]", originals[name] + originals[other])
                )
                doubts.append((name, f'was read as a name of its own, but may be "{originals[other]}"{alphabets}'))
        for name, doubt in doubts:
            message = f'"{originals[name]}" {doubt}'
            self.table.remark(first_row.get(originals[name], 1), "error", "ambiguous-name", message, name)

    def _route_levers(
        self, of_lever: dict[str, list[str]], rows: dict[str, RouteRow]
    ) -> tuple[list[str], dict[str, str]]:
        lines, worked = [], {}
        for lever, routes in of_lever.items():
            if len(routes) == 1:
                lines.append(f"lever {self._titled(lever)}")
                worked[routes[0]] = f" by {lever}"
            elif len(routes) == 2 and routes[0].lower() != routes[1].lower():
                lines.append(f"lever {self._titled(lever)} positions {' '.join(routes)}")
                worked.update((route, f" by {lever} {route}") for route in routes)
            else:
                lines.append(
                    self.sourced(f"lock {quoted(f'lever {lever}')} one of {', '.join(routes)}", rows[routes[0]].row)
                )
        return lines, worked

    def _route(self, name: str, route: RouteRow, worked: str) -> list[str]:
        names = self.names
        lying: dict[str, str] = {}

        def spelt(positions: list[PartPosition]) -> list[str]:
            found = []
            for original, state in self.sides.plain(route, positions):
                if state == "stop":
                    found.append(names.of("signal", original))
                elif lying.setdefault(part := names.of("points", original), state) == state:
                    found.append(part + _SIGN[state])
                else:
                    message = f"{name} needs {part} both ways; its path was given the first, and its lock both"
                    self.table.remark(route.row, "error", "impossible-route", message, name, part)
                    contrary.append(part + _SIGN[state])
            return self._once(found, name, route.row)

        contrary: list[str] = []
        points, flank = spelt(route.points), spelt(route.flank)
        sections, overlap = (
            self._once([names.of("section", section) for section in listed], name, route.row)
            for listed in (route.sections, route.overlap)
        )
        clauses = [("from", [names.of("signal", route.signal)] if route.signal else []), ("over", sections + points)]
        clauses += [("flank", flank), ("overlap", overlap)]
        text = "".join(f" {keyword} {' '.join(words)}" for keyword, words in clauses if words)
        needs = [item if item[-1] in "+-" else f"{item} normal" for item in dict.fromkeys(points + flank + contrary)]
        head = self.sourced(f"route {self._titled(name, route.description)}{text}{worked}", route.row)
        return [head, *self.lock(name, "needs", needs, route.row)]

    def _levers(self) -> list[str]:
        rows = self.table.levers
        declared = self._declare("lever", ((lever.row, lever.name) for lever in rows))
        named, head = list(zip(declared, rows, strict=True)), []
        for name, lever in named:
            head += [f"# {text}" for text in lever.unread]
            head.append(self.sourced(f"lever {self._titled(name, lever.description)}", lever.row))
        return [*head, "", *self.lever_locks(named, partial(self._known, "lever"))]


def _joined(lines: list[str]) -> list[str]:
    """Plain sections share a line."""
    joined: list[str] = []
    for line in lines:
        last = joined[-1] if joined else ""
        if all(text.startswith("section") and '"' not in text for text in (last, line)) and len(last) < 100:
            joined[-1] += line.removeprefix("section")
        else:
            joined.append(line)
    return joined
