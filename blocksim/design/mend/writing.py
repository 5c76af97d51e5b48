"""Writes changes into the text of a station, in the line that fits or beside their kin."""

import difflib
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from blocksim.base.diagnostics import quoted
from blocksim.design.mend.changes import Change
from blocksim.design.mend.cures import Cure
from blocksim.design.mend.flawed_station import Original, paired
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit, edited
from blocksim.language.syntax import tokens
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Or, atoms, spell
from blocksim.station.design import Assumption
from blocksim.station.gear import LockingBar


class Writer:
    def __init__(self, original: Original) -> None:
        self._original, self._text, self._literal = original, original.text, original.machine.literal

    def text(self, changes: Iterable[Change], comments: bool = True) -> str:
        inside: list[Edit] = []
        notes: dict[int, dict[str, None]] = {}
        below: dict[tuple[int, str], Edit] = {}
        for change in (self._as_rewriting(group) for group in self.grouped(changes)):
            inside += change.edits
            noted = [edit.end for edit in change.edits[:1]]
            for offset, line in change.lines:
                if self._ends_line(offset):
                    below.setdefault((offset, line), self._below(offset, line + f"  # mend: {change.why}" * comments))
                else:
                    inside.append(Edit(offset, offset, f"; {line}"))
                    noted.append(offset)
            for offset in noted * comments:
                notes.setdefault(self._line_end(offset), {})[change.why] = None
        remarks = [Edit(end, end, f"  # mend: {'; '.join(whys)}") for end, whys in notes.items()]
        return edited(self._text, [*inside, *remarks, *below.values()])

    def grouped(self, changes: Iterable[Change]) -> list[list[Change]]:
        """Those that make one line together."""
        groups: dict[object, list[Change]] = {}
        for change in sorted(changes, key=lambda c: (c.cost, c.why, repr(c.adds), c.edits, c.lines)):
            key: object = change
            if isinstance(lock := change.adds, Lock) and lock.subject:
                common = (lock.objects, _on_track(lock.subject)) if lock.kind == "holds" else lock.subject
                key = lock.kind, lock.when, common
            groups.setdefault(key, []).append(change)
        return list(groups.values())

    def cure(self, group: list[Change]) -> Cure:
        before, after = (text.split("\n") for text in (self._text, self.text(group, comments=False)))
        steps = [step for step in difflib.SequenceMatcher(None, before, after).get_opcodes() if step[0] != "equal"]
        removed = _bare(line for _, start, end, _, _ in steps for line in before[start:end])
        added = _bare(line for _, _, _, start, end in steps for line in after[start:end])
        change = self._as_rewriting(group)
        ends = {offset for offset, _ in change.lines}
        posts = (n for n, post in self._original.posts.items() if ends & set(map(self._original.end, post.fittings)))
        return Cure(removed, added, change.why, ", ".join(posts), group[0].assumes)

    def _as_rewriting(self, group: list[Change]) -> Change:
        first, why = group[0], "; ".join(dict.fromkeys(change.why for change in group))
        if isinstance(first.adds, Assumption):
            line = f"assume {quoted(first.adds.title)}: {first.adds.demand}"
            return Change(0, why, lines=((self._after_last("assumption"), line),))
        locks = [change.adds for change in group if isinstance(change.adds, Lock)]
        if not locks:
            return first
        lock = replace(locks[0], objects=tuple(dict.fromkeys(term for own in locks for term in own.objects)))
        if lock.kind == "holds" and len(locks) > 1:
            lock = replace(lock, subject=Or(tuple(own.subject for own in locks if own.subject)))
        if edit := self._into_bar(lock) or self._into_lock(lock):
            return Change(0, why, edits=(edit,))
        return Change(0, why, lines=(self._new_line(lock),))

    def _into_bar(self, lock: Lock) -> Edit | None:
        assert lock.subject
        pieces = lock.subject.terms if isinstance(lock.subject, Or) else (lock.subject,)
        if lock.kind != "holds" or not all(isinstance(p, Is) and p.state == "occupied" for p in pieces):
            return None
        for bar, statement in paired(self._original.station.fitted(LockingBar), self._original.every("locking_bar")):
            if lock.objects == (Is(bar.lever, ""),) and self._original.can_say(statement, pieces):
                names = (self._original.spelt(statement.scope, piece.part) for piece in atoms(lock.subject))
                return Edit(end := self._original.end(statement), end, " " + " ".join(names))
        return None

    def _into_lock(self, lock: Lock) -> Edit | None:
        for known, statement in self._original.locks:
            if self._fits(lock, known) and self._original.can_say(statement, (lock.subject, *lock.objects)):
                name = partial(self._original.spelt, statement.scope)
                if lock.kind != "holds":
                    end = self._original.end(statement)
                    return Edit(end, end, "".join(f", {spell(term, name)}" for term in lock.objects))
                assert lock.subject
                start = tokens(statement.node, "HOLDS")[0].start_pos or 0
                return Edit(start, start, f"or {spell(lock.subject, name)} ")
        return None

    def _fits(self, lock: Lock, known: Lock) -> bool:
        if known.kind != lock.kind or known.when or lock.when or not (known.subject and lock.subject):
            return False
        if lock.kind != "holds":
            return not known.title and self._literal(known.subject) == self._literal(lock.subject)
        kinds = [{atom.state for atom in atoms(subject)} for subject in (known.subject, lock.subject)]
        alike = _on_track(known.subject) if _on_track(lock.subject) else kinds[0] == kinds[1] == {"running"}
        return alike and list(map(self._kept, known.objects)) == list(map(self._kept, lock.objects))

    def _kept(self, held: Condition) -> object:
        return held if isinstance(held, Is) and not held.state else self._literal(held)

    def _new_line(self, lock: Lock) -> tuple[int, str]:
        original, conditions = self._original, (lock.subject, lock.when, *lock.objects)
        names = [atom.part for condition in conditions if condition for atom in atoms(condition)]
        posts = {original.station.post_of[name] for name in names if name in original.station.post_of}
        places = [original.last_in(posts.pop(), "lock")] if len(posts) == 1 else []
        kin = [s for s in original.statements if s.node.data == "lock" and s.scope.prefix]
        places += [s for s in reversed(kin) if all(name.startswith(s.scope.prefix) for name in names)][:1]
        for statement in filter(None, places):
            if original.can_say(statement, conditions):
                return original.end(statement), lock_line(lock, partial(original.spelt, statement.scope))
        return self._after_last("lock"), lock_line(lock, str)

    def _after_last(self, kind: str) -> int:
        kin: list[Statement] = [s for s in self._original.statements if s.node.data == kind and not s.scope.prefix]
        return self._original.end(kin[-1]) if kin else len(self._text.rstrip())

    def _line_end(self, offset: int) -> int:
        return end if (end := self._text.find("\n", offset)) >= 0 else len(self._text)

    def _ends_line(self, offset: int) -> bool:
        return not self._text[offset : self._line_end(offset)].partition("#")[0].strip()

    def _below(self, offset: int, line: str) -> Edit:
        above = self._text[self._text.rfind("\n", 0, offset) + 1 : offset]
        indent = above[: len(above) - len(above.lstrip())] * (offset < len(self._text.rstrip()))
        return Edit(end := self._line_end(offset), end, f"\n{indent}{line}")


def lock_line(lock: Lock, name: Callable[[str], str]) -> str:
    assert lock.subject
    objects = ", ".join(spell(term, name).strip() for term in lock.objects)
    when = f" when {spell(lock.when, name)}" if lock.when else ""
    return f"lock {spell(lock.subject, name)} {lock.kind} {objects}{when}"


def _on_track(condition: Condition) -> bool:
    return any(atom.state == "occupied" for atom in atoms(condition))


def _bare(lines: Iterable[str]) -> tuple[str, ...]:
    without_comments = (re.sub(r'("(?:[^"\\]|\\.)*")|#.*', lambda found: found[1] or "", line) for line in lines)
    return tuple(filter(None, map(str.strip, without_comments)))
