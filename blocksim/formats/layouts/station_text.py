"""The lines of an imported station: where each came from, and the findings at its head."""

import textwrap
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, Location, Severity, did_you_mean, printable, quoted
from blocksim.formats.tables.naming import Naming
from blocksim.language.printer import print_finding

MAX_HINTS = 100


class Imported(NamedTuple):
    """The text of a station, what it holds in words, and the files that it was made from."""

    text: str
    form: str
    size: str
    inputs: tuple[str, ...]


class Script:
    def __init__(self) -> None:
        self.names = Naming()
        self.findings: dict[Diagnostic, None] = {}

    def remark(self, at: Location, severity: Severity, kind: str, message: str, *parts: str) -> None:
        self.findings[
            Diagnostic(
                kind, message, Location(at.file, at.line, text=at.text * (not at.line)), severity=severity, parts=parts
            )
        ] = None

    def unknown(self, at: Location, owner: str, noun: str, name: str, known: Iterable[str]) -> None:
        hint = did_you_mean(name, known) if len(self.findings) < MAX_HINTS else ""
        message = f"{owner} names {name}, but there is no such {noun}{'; ' * bool(hint)}{hint}"
        self.remark(at, "error", "unknown-name", message, name)

    def titled(self, name: str) -> str:
        original = self.names.originals[name]
        return name if original == name else f"{name} {quoted(original)}"

    def text(self, comments: Iterable[str], title: str, paragraphs: Iterable[list[str]]) -> str:
        head = [*(f"# {line}".rstrip() for line in comments), f"station {quoted(title)}"]
        findings = [
            sourced(print_finding(f.severity, f.kind, f.message, f.parts), f.at)
            for f in sorted(self.findings, key=lambda finding: finding.at)
        ]
        note = "# What was wrong, unclear or left out. Delete a line when you have settled it."
        blocks = [head, [note, *findings] if findings else [], *paragraphs]
        return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block) + "\n"


def file_name(file: str) -> str:
    """As it can stand in a comment."""
    return " ".join(PurePath(file).name.replace("#", " ").split())


def sourced(statement: str, at: Location) -> str:
    """The comment points back to the source: to a line, or if `at` has none, to the object in its text."""
    first, _, rest = statement.partition("\n")
    where = f", line {at.line}" if at.line else f", {' '.join(at.text.replace('#', ' ').split())[:200]}" * bool(at.text)
    return f"{first}  # {file_name(at.file)}{where}" + f"\n{rest}" * bool(rest)


def wrapped(words: Iterable[str]) -> str:
    return "\n    ".join(textwrap.wrap(", ".join(words), 80, break_long_words=False, break_on_hyphens=False))
