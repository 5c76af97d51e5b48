"""The text of a design: statements that go below the user's, and a few changes to the user's own."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from blocksim.base.diagnostics import Location
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.design.control_table.naming import FreshNames
from blocksim.design.control_table.table import ControlTable
from blocksim.language import writer
from blocksim.language.outline import Outline, Statement
from blocksim.language.rewriting import Edit, at_end_of_post, edited, end_of, spelt_in
from blocksim.language.syntax import Source, clause, names_in, tokens
from blocksim.station.apparatus import Lever, Lock, Stated
from blocksim.station.conditions import And, Condition, Is, renamed
from blocksim.station.design import Assumption, Station
from blocksim.station.pulls import clear_to_run
from blocksim.station.steps import Step
from blocksim.station.track import Points, Route, Signal

WIDTH = 118
_EDITED = ("signal", "points", "slip", "derailer", "timed_release", "level_crossing", "route")
"""The kinds of the user's statements that a design may add to."""
_BY_LEVER = ("reverse", "restore", "set", "move")
_NO_LOCKING = '"no-locking"'
"""The kind of the finding that `import` leaves in a layout that came without any locking."""


class DesignDraft:
    """The user's text, with the design that is being added to it."""

    def __init__(self, text: str, station: Station, names: FreshNames) -> None:
        self.station = station
        self.names = names
        self.left_open: list[TrackAdvice] = []
        """What the apparatus of the manner cannot close."""
        self.advice: list[TrackAdvice] = []
        """Whatever else the user should know of the design."""
        self.without_route: set[str] = set()
        """The names of the rows for which no route is written."""
        self._text = text
        self._users_lines = {line.strip() for line in text.split("\n")}
        self._paragraphs: list[list[str]] = []
        self._edits: list[Edit] = []
        self._levers: dict[str, str] = {}
        """The new lever of each of the points and signals that get one."""
        self._positions: dict[str, str] = {}
        """For a part that gets only one position of a two-way lever, which that is."""
        self._following: set[str] = set()
        """The distant signals whose lever stands in their new `shows` clause."""
        self._style = writer.Writer(shorten=self.brief, width=WIDTH)
        statements = Outline(Source(text, station.files[0]), None, []).statements
        self._statements = {s.scope.full(tokens(s.node)[0]): s for s in statements if s.node.data in _EDITED}
        posts = (s for s in statements if s.node.data == "post" and not s.scope.prefix)
        self._posts = {s.scope.full(tokens(s.node)[0]): s for s in posts}
        self._settle_no_locking(statements)

    def text(self) -> str:
        """Returns the whole text."""
        levers = [
            self._addition(part, writer.FULL.worked_by(Is(lever, self._positions.get(part, ""))))
            for part, lever in self._levers.items()
            if part not in self._following
        ]
        return writer.document([[edited(self._text, [*levers, *self._edits]).rstrip()], *self._paragraphs])

    # New statements.

    def add(self, *lines: str) -> None:
        """Adds a paragraph of finished text, unless an earlier design has left the same."""
        if not all(map(self._is_written, lines)):
            self._paragraphs.append(list(lines))

    def leave_open(self, hazard: str, cause: str, cure: str) -> None:
        """Notes that this kind of apparatus cannot close an optional hazard."""
        self.left_open.append(TrackAdvice(hazard, cause, cure, at=Location(self.station.files[0])))

    def paragraph(self, comment: str, statements: Iterable[Stated | str]) -> None:
        """Adds statements under a comment. Those that the user has written already are left out, as are empty locks."""
        texts = (item if isinstance(item, str) else self.written(item) for item in statements)
        new = [text for text in dict.fromkeys(texts) if text and not self._is_written(text)]
        if new:
            heading = writer.comment(comment, WIDTH)
            if self._is_written(heading):
                heading = writer.comment(f"{comment.partition('. ')[0].rstrip('.')}, continued.", WIDTH)
            self.add(heading, *new)

    def _is_written(self, text: str) -> bool:
        return self._users_lines.issuperset(map(str.strip, text.split("\n")))

    def written(self, stated: Stated, by: bool = False) -> str:
        """Returns a statement as briefly as an engineer writes it. With `by`, a route says `by` for `when`."""
        match stated:
            case Lock():
                return self._written_lock(stated)
            case Route(path=(*before, last)):
                return replace(self._style, by=by, to=last not in before).statement(stated)
            case Assumption():
                steps = tuple(step._replace(part=self._worked(step)) for step in stated.steps)
                # Its title always gets a line to itself.
                return replace(self._style, width=0).statement(replace(stated, steps=steps))
        return self._style.statement(stated)

    def _worked(self, step: Step) -> str:
        """Returns the part of a step, or its new lever if the step works that."""
        return self._levers.get(step.part, step.part) if step.verb in _BY_LEVER else step.part

    def _written_lock(self, lock: Lock) -> str:
        spelt = self._as_held if lock.kind == "holds" else self.brief
        objects = tuple(dict.fromkeys(renamed(term, spelt) for term in lock.objects))
        return self._style.statement(replace(lock, objects=objects)) if objects else ""

    def brief(self, atom: Is) -> Is:
        """Returns an atom in its shortest form, as in `a1 and W1+`."""
        part = self.station.named.get(atom.part)
        if isinstance(part, Points) and atom.state in ("normal", "reversed") and not part.three_way:
            return Is(atom.part, "+" if atom.state == "normal" else "-")
        if isinstance(part, Signal) and atom.part in self._levers and atom.state == "reversed":
            return Is(self._levers[atom.part], "")
        is_lever = part is None or isinstance(part, Lever)  # What is reversed and is not the user's is a new lever.
        if atom.state == "set" or (is_lever and atom.state == "reversed"):
            return Is(atom.part, "")
        return atom

    def _as_held(self, atom: Is) -> Is:
        return Is(self._levers.get(atom.part, atom.part), atom.state)

    # The user's statements of points, signals and timed releases.

    def is_placed(self, part: str) -> bool:
        """Returns whether a part is declared in the definition of a station, and not at the top of the text."""
        return bool(self._statements[part].scope.prefix)

    def states_aspects(self, signal: str) -> bool:
        """Returns whether the user has said what a signal shows when."""
        return bool(names_in(self._statements[signal].node, "shows"))

    def give_lever(self, part: str, lever: str, position: str = "reversed") -> None:
        """Lets a new lever work a part. From now on, what is said of the part as a lever is said of this one."""
        self._levers[part] = lever
        if position != "reversed":
            self._positions[part] = position

    def can_add_to_post(self, post: str) -> bool:
        """Returns whether a post stands at the top of the text, and not in the definition of a station."""
        return post in self._posts

    def add_to_post(self, post: str, lines: Iterable[str]) -> None:
        """Adds statements after the last one of a post, and after any comment on that."""
        end, text = at_end_of_post(self._text, self._posts[post], list(lines))
        self._edits.append(Edit(end, end, text))

    def make_replaced(self, signal: str) -> None:
        """Lets each train put a signal back."""
        self._edits.append(self._addition(signal, "replaced by train"))

    def give_condition(self, release: str, when: Condition) -> None:
        """Lets the time of a timed release run out only while a condition holds."""
        scope = self._statements[release].scope
        self._edits.append(self._addition(release, writer.Writer(partial(spelt_in, scope)).when(when)))

    def make_follow_mains(self, distant: str) -> None:
        """Lets a distant signal be clear only while its main signals let a train run, and any lever is pulled."""
        node = self._statements[distant].node
        signal = self.station.part(distant, Signal)
        written = names_in(node, "announces")
        mains = [self._clear_to_run(*names) for names in zip((signal.announces, *signal.further), written, strict=True)]

        def shows(lever: str | None) -> str:
            terms = [Is(lever, ""), *mains] if lever else mains
            return writer.FULL.shows([("clear", And(tuple(terms)))])

        if by := clause(node, "by"):
            start = next(by.scan_values(lambda _: True)).start_pos or 0
            end = end_of(self._text, node)
            keyword = len(re.sub(r"(?i)by\s*$", "", self._text[:start]))
            self._edits.append(Edit(keyword, end, shows(self._text[start:end])))
        else:
            self._following.add(distant)
            self._edits.append(self._addition(distant, shows(self._levers.get(distant))))

    def _clear_to_run(self, main: str, written: str) -> Condition:
        """Returns the condition that a main signal lets a train run, with its name as the user has written it."""
        condition = clear_to_run(self.station, self.station.part(main, Signal))
        return renamed(condition, lambda atom: Is(written, atom.state))

    def _addition(self, part: str, words: str) -> Edit:
        """Returns the edit that adds a clause to the statement of a part, before any `replaced by train`."""
        node = self._statements[part].node
        end = end_of(self._text, node)
        if clause(node, "replaced"):
            end = len(re.sub(r"(?i)\s*replaced\s+by\s+train$", "", self._text[:end]))
        return Edit(end, end, f" {words}")

    def _settle_no_locking(self, statements: list[Statement]) -> None:
        """Puts a comment in the place of the finding that the station has no locking, if that begins a line."""
        for node in (statement.node for statement in statements):
            if node.data != "finding" or _NO_LOCKING not in node.children:
                continue
            start = self._text.rfind("\n", 0, tokens(node)[0].start_pos) + 1
            if self._text[start:].lstrip().lower().startswith("finding"):
                comment = writer.comment("The locking below was designed from the track.")
                self._edits.append(Edit(start, end_of(self._text, node), comment))


Manner = Callable[[ControlTable, DesignDraft], None]
"""Adds to a draft the locking that meets a table, in one kind of apparatus."""
