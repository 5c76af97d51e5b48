"""The text of a design: lines that go below the user's, and changes to the user's own."""

import re
import textwrap
from collections.abc import Iterable

from blocksim.base.diagnostics import quoted
from blocksim.language.outline import Outline, Statement
from blocksim.language.printer import print_lie
from blocksim.language.rewriting import Edit, edited, end_of
from blocksim.language.syntax import Source, clause, tokens
from blocksim.station.apparatus import Lever
from blocksim.station.conditions import Condition, Is, renamed, spell
from blocksim.station.design import Station
from blocksim.station.track import Points, Signal

WIDTH = 118
_EDITED = ("signal", "points", "slip", "derailer")
_NO_LOCKING = '"no-locking"'
"""What `import` says of a layout that came without any."""


class Draft:
    def __init__(self, text: str, station: Station) -> None:
        self.station, self._text = station, text
        self._lines: list[str] = []
        self._edits: list[Edit] = []
        self._levers: dict[str, str] = {}
        self._written = {line.strip() for line in text.split("\n")}
        statements = Outline(Source(text, station.files[0]), None, []).statements
        for node in (s.node for s in statements if s.node.data == "finding" and _NO_LOCKING in s.node.children):
            start = text.rfind("\n", 0, tokens(node)[0].start_pos) + 1
            if text[start:].lstrip().lower().startswith("finding"):
                self._edits.append(Edit(start, end_of(text, node), "# The locking below was designed from the track."))
        self._statements = {s.scope.full(tokens(s.node)[0]): s for s in statements if s.node.data in _EDITED}

    def text(self) -> str:
        added = re.sub(r"\n{3,}", "\n\n", "\n".join(["", *self._lines]))
        reworked = {edit.start for edit in self._edits if edit.text.startswith(" shows")}
        levers = (self._extension(part, f"by {lever}") for part, lever in self._levers.items())
        edits = [*(edit for edit in levers if edit.start not in reworked), *self._edits]
        return f"{edited(self._text, edits).rstrip()}\n\n{added.strip()}".rstrip() + "\n"

    @property
    def own_lines(self) -> int:
        """How many lines at the top are the user's."""
        return edited(self._text, self._edits).rstrip().count("\n") + 1

    def give_lever(self, part: str, lever: str) -> None:
        """From now on, what is said of the part as a lever is said of this one."""
        self._levers[part] = lever

    def add(self, *lines: str) -> None:
        self._lines += lines

    def paragraph(self, comment: str, lines: Iterable[str]) -> None:
        """Nothing, if there are no lines but those that the user has written already."""
        if found := [
            line
            for line in lines
            if not self._written.issuperset(map(str.strip, line.split("\n"))) or line in ("", "}")
        ]:
            self.add("", *commented(comment), *found)

    def statement(self, part: str) -> Statement:
        return self._statements[part]

    def extend(self, part: str, words: str) -> None:
        """Add words to the statement of a signal or points, before any `replaced by train`."""
        self._edits.append(self._extension(part, words))

    def _extension(self, part: str, words: str) -> Edit:
        node = self.statement(part).node
        end = end_of(self._text, node)
        if clause(node, "replaced"):
            end = len(re.sub(r"(?i)\s*replaced\s+by\s+train$", "", self._text[:end]))
        return Edit(end, end, f" {words}")

    def rework(self, part: str, working: str) -> None:
        """Say anew how a signal is worked. `{}` stands for its lever, and goes with an "and" if it has none."""
        node = self.statement(part).node
        if not (by := clause(node, "by")):
            lever = self._levers.get(part)
            return self.extend(part, working.replace("{} and ", f"{lever} and " if lever else ""))
        start, end = next(by.scan_values(lambda _: True)).start_pos or 0, end_of(self._text, node)
        keyword = len(re.sub(r"(?i)by\s*$", "", self._text[:start]))
        return self._edits.append(Edit(keyword, end, working.replace("{}", self._text[start:end])))

    def say(self, condition: Condition) -> str:
        """As briefly as an engineer writes it: `a1 and W1+`."""

        def brief(atom: Is) -> Is:
            part = self.station.named.get(atom.part)
            if isinstance(part, Points) and atom.state in ("normal", "reversed") and not part.three_way:
                return Is(print_lie(atom), "")
            if isinstance(part, Signal) and atom.part in self._levers and atom.state == "reversed":
                return Is(self._levers[atom.part], "")
            is_lever = isinstance(part, Lever) or (part is None and atom.state == "reversed")
            return Is(atom.part, "") if atom.state == "set" or (is_lever and atom.state == "reversed") else atom

        return " ".join(spell(renamed(condition, brief)).split()).replace(" )", ")")

    def lock(
        self,
        subject: Condition,
        kind: str,
        objects: Iterable[Condition],
        when: Condition | None = None,
        title: str = "",
    ) -> list[str]:
        """One line, or none if there are no objects. A long list goes on after a comma."""
        said = list(dict.fromkeys(self._held(term) if kind == "holds" else self.say(term) for term in objects))
        line = " ".join(filter(None, ["lock", title and quoted(title), self.say(subject), kind, *said[:1]]))
        for term in said[1:]:
            line += f",\n  {term}" if len(line.rpartition("\n")[2]) + len(term) > WIDTH - 3 else f", {term}"
        return [line + (f" when {self.say(when)}" if when else "")] * bool(said)

    def _held(self, term: Condition) -> str:
        return spell(term, lambda part: self._levers.get(part, part)).strip()

    def assume(self, title: str, step: str, condition: Condition) -> str:
        return f"assume {quoted(title)}:\n  {step} only when {self.say(condition)}"


def commented(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)
