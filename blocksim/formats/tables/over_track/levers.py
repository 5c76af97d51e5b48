"""Matches the levers of a lever table with those of a plan, and writes the table's locks between them."""

import re
from collections import Counter

from blocksim.base.diagnostics import Severity, listed
from blocksim.formats.imported_text import title_of
from blocksim.formats.tables.naming import Naming
from blocksim.formats.tables.over_track.plan import PartIndex, UnderlyingPlan
from blocksim.formats.tables.table import TableLever
from blocksim.language.writer import comment
from blocksim.station.apparatus import Lever
from blocksim.station.conditions import atoms
from blocksim.station.pulls import lever_of, pulls
from blocksim.station.track import Points, Signal

_OTHER_GEAR = re.compile(r"\block\b|\bf\.?p\.?l\b|\bbolt\b|riegel|\bspare\b|reserve|\broute\b|fahrstra", re.IGNORECASE)
_DISTANT = re.compile(r"distant|vorsignal", re.IGNORECASE)
_SIGNAL = re.compile(r"signal|\bhome\b|\bstart(er|ing)\b|distant", re.IGNORECASE)
_POINTS = re.compile(r"\bpoints?\b|weiche|crossover|turnout|switch", re.IGNORECASE)


class MatchedLevers:
    """The rows of a lever table, each with the lever of the plan that it stands for."""

    def __init__(self, plan: UnderlyingPlan) -> None:
        self.plan = plan
        self.station = station = plan.station
        self.levers_of = {name: [name] for name in station.levers}
        """For each lever, set of points and signal of the plan, the levers that work it."""
        self.levers_of |= {points.name: [lever_of(points)] for points in station.every(Points)}
        for signal in station.every(Signal):
            self.levers_of[signal.name] = list(dict.fromkeys(pull.lever.part for pull in pulls(station, signal)))
        with_one_lever = (station.named[name] for name, levers in self.levers_of.items() if len(levers) == 1)
        self.index = PartIndex("lever", with_one_lever)
        self.naming = Naming()
        self.rows = {self.naming.declare("lever", row.name): row for row in plan.table.levers}
        """The rows by keys that differ even where two rows have one name."""
        self.lever: dict[str, str] = {}
        """For the key of each row, its lever in the station."""
        self.new: set[str] = set()
        """The levers that match none of the plan, and so are added to it."""
        self._match()

    def _match(self) -> None:
        """Gives each row its lever. A name counts before a description, and that before a number."""
        doubts: dict[str, list[str]] = {}
        for find in (self._by_name, self._by_description, self._by_number):
            taken = set(self.lever.values())
            candidates = {}
            for key, row in self.rows.items():
                if key not in self.lever and key not in doubts:
                    levers = dict.fromkeys(self.levers_of[name][0] for name in find(row))
                    candidates[key] = [lever for lever in levers if lever not in taken]
            claims = Counter(levers[0] for levers in candidates.values() if len(levers) == 1)
            for key, free in candidates.items():
                if len(free) == 1 and claims[free[0]] == 1:
                    self.lever[key] = free[0]
                    if find != self._by_name:
                        self.plan.note_match(self.rows[key].name, free[0])
                elif free:
                    doubts[key] = free
        for key, row in self.rows.items():
            if key not in self.lever:
                self.lever[key] = self._unmatched(row, doubts.get(key, []))

    def _by_name(self, row: TableLever) -> list[str]:
        return self.index.named(row.name)

    def _by_description(self, row: TableLever) -> list[str]:
        """Returns the parts that a description such as "Home signal A" names. The lock of W1 is not their lever."""
        if row.description and (whole := self.index.named(row.description)):
            return whole
        found = []
        for word in re.findall(r"\w+(?:\.\w+)*", row.description):
            if not word.isdigit():
                found += [name for name in self.index.named(word) if name.endswith(word) and self._fits(row, name)]
        return found

    def _by_number(self, row: TableLever) -> list[str]:
        return [name for name in self.index.numbered(row.name) if self._fits(row, name)]

    def _fits(self, row: TableLever, name: str) -> bool:
        """Tells whether a row's description allows it to be the lever of this part."""
        part = self.station.named[name]
        text = row.description
        if not isinstance(part, Points | Signal):
            return True
        if _OTHER_GEAR.search(text):
            return False
        if isinstance(part, Points):
            return not _SIGNAL.search(text)
        if _POINTS.search(text) and not _SIGNAL.search(text):
            return False
        return not text or bool(_DISTANT.search(text)) == bool(part.announces)

    def _unmatched(self, row: TableLever, doubts: list[str]) -> str:
        """Returns a new lever for a row that matches none for certain, and reports that."""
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
        """Returns the statements that the table adds to the plan: its new levers, and all its locks."""
        head: list[str] = []
        seen = set()
        for key, row in self.rows.items():
            name = self.lever[key]
            head += map(comment, row.unread)
            if name in self.new or name in self.plan.awaited:
                head.append(self.plan.sourced(Lever(name, title=title_of(name, row.name, row.description)), row.row))
            if row.name in seen:
                self.plan.remark(row.row, "error", "duplicate", f"lever {row.name} stands in the table twice", name)
            seen.add(row.name)
        self._report_parts_without_a_row()
        named = ((self.lever[key], row) for key, row in self.rows.items())
        return [*head, "", *self.plan.lever_locks(named, self._look_up, "reversed")]

    def _look_up(self, original: str, owner: str, row: int, may_be_owner: bool) -> str:
        name = self.lever.get(self.naming.find("lever", original), "")
        if not name:
            message = f"{owner} names {original}, but the table has no such lever"
            self.plan.remark(row, "error", "unknown-name", message, original, owner)
        elif name == owner and not may_be_owner:
            self.plan.remark(row, "warning", "needless-conflict", f"{owner} names itself", owner)
            return ""
        return name

    def _report_parts_without_a_row(self) -> None:
        matched = set(self.lever.values())
        conditions = (term for lock in self.station.all_locks for term in (lock.subject, *lock.objects) if term)
        locked = {atom.part for condition in conditions for atom in atoms(condition)}
        for part in (*self.station.every(Points), *self.station.every(Signal)):
            levers = self.levers_of[part.name]
            if levers and matched.isdisjoint(levers):
                message = f"no lever of the table works {part.noun} {part.name}, so nothing in the table locks it"
                severity: Severity = "error" if locked.isdisjoint([part.name, *levers]) else "warning"
                self.plan.remark(0, severity, "no-row", message, part.name)
