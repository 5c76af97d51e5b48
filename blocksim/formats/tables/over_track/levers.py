"""Matches the levers of a lever table with those of a plan, and writes the table's locks between them."""

import re
from collections import Counter

from blocksim.base.diagnostics import Severity, listed
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.over_track.plan import Index, Plan
from blocksim.formats.tables.statements import titled
from blocksim.formats.tables.table import LeverRow
from blocksim.station.conditions import atoms
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import Points, Signal

_OTHER_GEAR = re.compile(r"\block\b|\bf\.?p\.?l\b|\bbolt\b|riegel|\bspare\b|reserve|\broute\b|fahrstra", re.IGNORECASE)
_DISTANT = re.compile(r"distant|vorsignal", re.IGNORECASE)
_SIGNAL = re.compile(r"signal|\bhome\b|\bstart(er|ing)\b|distant", re.IGNORECASE)
_POINTS = re.compile(r"\bpoints?\b|weiche|crossover|turnout|switch", re.IGNORECASE)


class Levers:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.station = plan, plan.station
        station = plan.station
        self.works = {name: [name] for name in station.levers}
        self.works |= {points.name: [lever_of(points)] for points in station.every(Points)}
        for signal in station.every(Signal):
            self.works[signal.name] = list(dict.fromkeys(pull.lever.part for pull in pulls(station, signal)))
        self.index = Index("lever", (station.named[name] for name, levers in self.works.items() if len(levers) == 1))
        self.naming = Naming()
        self.rows = {self.naming.declare("lever", row.name): row for row in plan.table.levers}
        self.lever: dict[str, str] = {}
        self.new: set[str] = set()
        self._match()

    def _match(self) -> None:
        """A name counts before a description, and that before a number."""
        taken: set[str] = set()
        doubts: dict[str, list[str]] = {}
        for find in (self._by_name, self._by_description, self._by_number):
            found = {key: find(row) for key, row in self.rows.items() if key not in self.lever and key not in doubts}
            found = {key: list({self.works[n][0]: None for n in names}) for key, names in found.items()}
            free = {key: [name for name in names if name not in taken] for key, names in found.items()}
            claims = Counter(names[0] for names in free.values() if len(names) == 1)
            for key, names in free.items():
                if len(names) == 1 and claims[names[0]] == 1:
                    self.lever[key] = names[0]
                    taken.add(names[0])
                    if find != self._by_name:
                        self.plan.took(self.rows[key].name, names[0])
                elif names:
                    doubts[key] = names
        for key, row in self.rows.items():
            if key not in self.lever:
                self.lever[key] = self._unmatched(row, doubts.get(key, []))

    def _by_name(self, row: LeverRow) -> list[str]:
        return self.index.named(row.name)

    def _by_description(self, row: LeverRow) -> list[str]:
        """As in "Home signal A". The lock of points W1 is not their lever."""
        if whole := self.index.named(row.description) if row.description else []:
            return whole
        words = (word for word in re.findall(r"\w+(?:\.\w+)*", row.description) if not word.isdigit())
        return [
            name for word in words for name in self.index.named(word) if name.endswith(word) and self._fits(row, name)
        ]

    def _by_number(self, row: LeverRow) -> list[str]:
        return [name for name in self.index.numbered(row.name) if self._fits(row, name)]

    def _fits(self, row: LeverRow, name: str) -> bool:
        """Whether the description allows the part."""
        part, text = self.station.named[name], row.description
        if not isinstance(part, Points | Signal):
            return True
        if _OTHER_GEAR.search(text):
            return False
        if isinstance(part, Points):
            return not _SIGNAL.search(text)
        is_distant = bool(_DISTANT.search(text))
        return (bool(_SIGNAL.search(text)) or not _POINTS.search(text)) and (
            not text or is_distant == bool(part.announces)
        )

    def _unmatched(self, row: LeverRow, doubts: list[str]) -> str:
        name = self.plan.declare("lever", row.name)
        self.new.add(name)
        advice = f'in the plan, write "by {name}" after what it works'
        if doubts:
            message = f"lever {row.name} may be {listed(doubts, 'or', most=8)}, but not for certain; {advice}"
            self.plan.remark(row.row, "error", "ambiguous-name", message, name)
        else:
            message = f"lever {row.name} works nothing in the plan, and only locks other levers; if it should, {advice}"
            self.plan.remark(row.row, "warning", "unmatched-lever", message, name)
        return name

    def lines(self) -> list[str]:
        head, seen = [], set()
        for key, row in self.rows.items():
            name = self.lever[key]
            head += [f"# {text}" for text in row.unread]
            if name in self.new or name in self.plan.awaited:
                head.append(self.plan.sourced(f"lever {titled(name, row.name, row.description)}", row.row))
            if row.name in seen:
                self.plan.remark(row.row, "error", "duplicate", f"lever {row.name} stands in the table twice", name)
            seen.add(row.name)
        self._without_a_row()
        named = ((self.lever[key], row) for key, row in self.rows.items())
        return [*head, "", *self.plan.lever_locks(named, self._known, " reversed")]

    def _known(self, original: str, owner: str, row: int) -> str:
        name = self.lever.get(self.naming.find("lever", original), "")
        if not name:
            message = f"{owner} names {original}, but the table has no such lever"
            self.plan.remark(row, "error", "unknown-name", message, original, owner)
        elif name == owner:
            self.plan.remark(row, "warning", "needless-conflict", f"{owner} names itself", owner)
        return name * (name != owner)

    def _without_a_row(self) -> None:
        matched = set(self.lever.values())
        locked = {
            a.part for lock in self.station.all_locks for c in (lock.subject, *lock.objects) if c for a in atoms(c)
        }
        for part in (*self.station.every(Points), *self.station.every(Signal)):
            if (levers := self.works[part.name]) and matched.isdisjoint(levers):
                message = f"no lever of the table works {part.noun} {part.name}, so nothing in the table locks it"
                severity: Severity = "error" if locked.isdisjoint([part.name, *levers]) else "warning"
                self.plan.remark(0, severity, "no-row", message, part.name)
