"""Writes changes into the text of a station: into a statement that fits, or else beside those of their kind."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace

from blocksim.base.diagnostics import NOWHERE, Location
from blocksim.base.messages import joined
from blocksim.design.control_table.worked_by import atoms_of, meaning_of_held
from blocksim.design.mend.changes import Change
from blocksim.design.mend.cures import Cure, overruling
from blocksim.design.mend.detection import is_electric
from blocksim.design.mend.flawed_station import FlawedStation, inserting, paired
from blocksim.language.outline import Statement
from blocksim.language.rewriting import Edit, edited
from blocksim.language.syntax import tokens
from blocksim.language.writer import with_comment, write
from blocksim.station.apparatus import Lock
from blocksim.station.conditions import Condition, Is, Or, atoms
from blocksim.station.design import Assumption
from blocksim.station.gear import LockingBar

_TITLE_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|#.*')


class ChangeWriter:
    """Makes changes to the text of one station, and leaves its comments and layout as they are."""

    def __init__(self, flawed: FlawedStation) -> None:
        self._flawed, self._text = flawed, flawed.text

    def text(self, changes: Iterable[Change], comments: bool = True) -> str:
        """Returns the text with the changes made. With `comments`, each line that is touched says why."""
        within_lines: list[Edit] = []
        new_lines: dict[tuple[int, str], Edit] = {}
        reasons: dict[int, dict[str, None]] = {}
        for change in map(self._as_rewriting, self.grouped(changes)):
            within_lines += change.edits
            touched = [edit.end for edit in change.edits[:1]]
            for offset, line in change.lines:
                if self._ends_line(offset):
                    written = _explained(line, [change.why]) if comments else line
                    new_lines.setdefault((offset, line), self._line_below(offset, written))
                else:
                    within_lines.append(inserting(offset, f"; {line}"))
                    touched.append(offset)
            for offset in touched:
                remark = f"{change.why}; {overruling(change.overrules)}" if change.overrules else change.why
                reasons.setdefault(self._line_end(offset), {})[remark] = None
        remarks = [inserting(end, _explained("", whys)) for end, whys in reasons.items()] if comments else []
        return edited(self._text, [*within_lines, *remarks, *new_lines.values()])

    def grouped(self, changes: Iterable[Change]) -> list[list[Change]]:
        """Returns the changes in groups, each of those that make one statement together."""

        def order(change: Change) -> tuple[object, ...]:
            return change.cost, change.why, repr(change.adds), change.edits, change.lines

        groups: dict[object, list[Change]] = {}
        for change in sorted(changes, key=order):
            lock = change.adds
            key: object = change
            if isinstance(lock, Lock) and lock.subject:
                in_common = (lock.objects, _is_about_track(lock.subject)) if lock.kind == "holds" else lock.subject
                key = lock.kind, lock.when, in_common, is_electric(self._flawed.station, lock)
            groups.setdefault(key, []).append(change)
        return list(groups.values())

    def cure(self, group: list[Change]) -> Cure:
        """Returns what a user is told of one group of changes."""
        before, after = self._text.split("\n"), self.text(group, comments=False).split("\n")
        removed: list[str] = []
        added: list[str] = []
        for kind, old_start, old_end, start, end in difflib.SequenceMatcher(None, before, after).get_opcodes():
            if kind != "equal":
                removed += before[old_start:old_end]
                added += after[start:end]
        change, flawed = self._as_rewriting(group), self._flawed
        ends = {offset for offset, _ in change.lines}
        posts = (name for name, post in flawed.posts.items() if not ends.isdisjoint(map(flawed.end, post.fittings)))
        return Cure(_bare(removed), _bare(added), change.why, ", ".join(posts), group[0].assumes, change.overrules)

    def first_changed(self, changes: Iterable[Change]) -> Location:
        """Returns the line of the first statement that the changes alter. It is nowhere if they only add statements."""
        starts = [edit.start for group in self.grouped(changes) for edit in self._as_rewriting(group).edits]
        if not starts:
            return NOWHERE
        return Location(self._flawed.station.files[0], self._text.count("\n", 0, min(starts)) + 1)

    def _as_rewriting(self, group: list[Change]) -> Change:
        """Returns a group of changes as one that has only edits and lines."""
        first, why = group[0], joined("; ", dict.fromkeys(change.why for change in group))
        if isinstance(first.adds, Assumption):
            return Change(0, why, lines=((self._flawed.after_last("assumption"), write(first.adds)),))
        locks = [change.adds for change in group if isinstance(change.adds, Lock)]
        if not locks:
            return first
        lock = replace(locks[0], objects=tuple(dict.fromkeys(term for own in locks for term in own.objects)))
        if lock.kind == "holds" and len(locks) > 1:
            lock = replace(lock, subject=Or(tuple(own.subject for own in locks if own.subject)))
        if edit := self._into_locking_bar(lock):
            return Change(0, why, edits=(edit,))
        if not is_electric(self._flawed.station, lock):
            return Change(0, why, lines=((self._flawed.after_last("lock"), write(as_locking_bar(lock))),))
        if edit := self._into_lock(lock):
            return Change(0, why, edits=(edit,))
        return Change(0, why, lines=(self._new_statement(lock),))

    def _into_locking_bar(self, lock: Lock) -> Edit | None:
        """Returns the edit that lengthens a locking bar, if that is all that the lock asks for."""
        assert lock.subject
        flawed = self._flawed
        terms = lock.subject.terms if isinstance(lock.subject, Or) else (lock.subject,)
        if lock.kind != "holds" or not all(isinstance(term, Is) and term.state == "occupied" for term in terms):
            return None
        for bar, statement in paired(flawed.station.fitted(LockingBar), flawed.every("locking_bar")):
            if lock.objects == (Is(bar.lever, ""),) and flawed.can_say(statement, terms):
                pieces = (flawed.spelt(statement.scope, atom.part) for atom in atoms(lock.subject))
                return inserting(flawed.end(statement), "".join(f" {piece}" for piece in pieces))
        return None

    def _into_lock(self, lock: Lock) -> Edit | None:
        """Returns the edit that adds the lock to one of the user's, if one fits."""
        assert lock.subject
        flawed = self._flawed
        for known, statement in flawed.locks:
            if self._fits(lock, known) and flawed.can_say(statement, (lock.subject, *lock.objects)):
                said = flawed.writer_beside(statement).condition
                if lock.kind == "holds":
                    return inserting(tokens(statement.node, "HOLDS")[0].start_pos or 0, f"or {said(lock.subject)} ")
                return inserting(flawed.end(statement), "".join(f", {said(term)}" for term in lock.objects))
        return None

    def _fits(self, lock: Lock, known: Lock) -> bool:
        """Returns whether a known lock has the same subject, or holds the same things for the same kind of reason."""
        machine = self._flawed.machine
        if known.kind != lock.kind or known.when or lock.when or not (known.subject and lock.subject):
            return False
        if lock.kind != "holds":
            return not known.title and machine.literal(known.subject) == machine.literal(lock.subject)
        if _is_about_track(lock.subject):
            is_alike = _is_about_track(known.subject)
        else:
            is_alike = all(atom.state == "running" for own in (known.subject, lock.subject) for atom in atoms(own))
        theirs, ours = ([meaning_of_held(machine, held) for held in own.objects] for own in (known, lock))
        return is_alike and theirs == ours

    def _new_statement(self, lock: Lock) -> tuple[int, str]:
        """Returns a new statement for the lock, with the end of the one that it is to follow."""
        flawed = self._flawed
        for statement in self._likely_neighbours(lock):
            if flawed.can_say(statement, atoms_of(lock)):
                return flawed.end(statement), flawed.writer_beside(statement).statement(lock)
        return self._flawed.after_last("lock"), write(lock)

    def _likely_neighbours(self, lock: Lock) -> list[Statement]:
        """Returns the last lock of the one post that the lock is about, and that of its placed station."""
        flawed, post_of = self._flawed, self._flawed.station.post_of
        names = [atom.part for atom in atoms_of(lock)]
        posts = {post_of[name] for name in names if name in post_of}
        in_post = flawed.last_in(posts.pop(), "lock") if len(posts) == 1 else None
        placed = (own for own in reversed(flawed.statements) if own.node.data == "lock" and own.scope.prefix)
        in_station = next((own for own in placed if all(name.startswith(own.scope.prefix) for name in names)), None)
        return [statement for statement in (in_post, in_station) if statement]

    def _line_end(self, offset: int) -> int:
        end = self._text.find("\n", offset)
        return end if end >= 0 else len(self._text)

    def _ends_line(self, offset: int) -> bool:
        """Returns whether at most a comment follows an offset on its line."""
        return not self._text[offset : self._line_end(offset)].partition("#")[0].strip()

    def _line_below(self, offset: int, line: str) -> Edit:
        """Returns the edit that puts a line below that of an offset, indented like it unless the text ends there."""
        above = self._text[self._text.rfind("\n", 0, offset) + 1 : offset]
        indent = above.removesuffix(above.lstrip()) if offset < len(self._text.rstrip()) else ""
        return inserting(self._line_end(offset), f"\n{indent}{line}")


def as_locking_bar(lock: Lock) -> LockingBar:
    """Returns the bar that holds a lever as the lock does, for track that has no track circuit."""
    assert lock.subject
    return LockingBar(next(atoms(lock.objects[0])).part, tuple(atom.part for atom in atoms(lock.subject)))


def _explained(statement: str, reasons: Iterable[str]) -> str:
    return with_comment(statement, f"mend: {'; '.join(reasons)}")


def _is_about_track(condition: Condition) -> bool:
    return any(atom.state == "occupied" for atom in atoms(condition))


def _bare(lines: Iterable[str]) -> tuple[str, ...]:
    """Returns the lines without their comments and indentation, and without those that are then empty."""
    stripped = (_TITLE_OR_COMMENT.sub(lambda found: found[1] or "", line).strip() for line in lines)
    return tuple(line for line in stripped if line)
