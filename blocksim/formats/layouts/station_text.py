"""Puts the text of an imported station together: its names, its findings, and where each line came from."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from blocksim.base.diagnostics import Diagnostic, Location, Severity, did_you_mean, printable
from blocksim.formats.imported_text import STYLE, file_name, for_comment, title_of
from blocksim.formats.layouts.devices import Devices
from blocksim.formats.tables.naming import Naming
from blocksim.language.writer import Writer, comment, document, station_title, with_comment
from blocksim.station.apparatus import Stated
from blocksim.station.design import Finding

MAX_HINTS = 100


class ImportedText(NamedTuple):
    """The text of an imported station, and what it was made from."""

    text: str
    form: str
    """The kind of file, in words."""
    size: str
    """What the station holds, in words."""
    inputs: tuple[str, ...]
    """The files that were read."""
    devices: Callable[[], Devices] | None = None
    """Finds the addresses of the parts, if this kind of file has any."""


class StationDraft:
    """A station that is being imported from a track plan: the names given so far, and the findings."""

    def __init__(self) -> None:
        self.names = Naming()
        self.findings: dict[Diagnostic, None] = {}

    def remark(self, at: Location, severity: Severity, kind: str, message: str, *parts: str) -> None:
        """Records a finding. A place without a line number names an object of the file in its `text` instead."""
        place = Location(at.file, at.line, text="" if at.line else at.text)
        self.findings[Diagnostic(kind, message, place, severity=severity, parts=parts)] = None

    def unknown(self, at: Location, owner: str, noun: str, name: str, known: Iterable[str]) -> None:
        """Records that `owner` refers to something that the file does not have."""
        message = f"{owner} names {name}, but there is no such {noun}"
        if len(self.findings) < MAX_HINTS and (hint := did_you_mean(name, known)):
            message += f"; {hint}"
        self.remark(at, "error", "unknown-name", message, name)

    def title(self, name: str) -> str:
        """Returns the title of a part, which is its name in the file if that had to be changed."""
        return title_of(name, self.names.originals[name])

    def text(self, explanation: str, title: str, paragraphs: Iterable[list[str]]) -> str:
        """Returns the whole station: the explanation as a comment, the title, the findings and the paragraphs."""
        head = [comment(explanation), station_title(title)]
        findings = [
            sourced(Finding(found.severity, found.kind, found.message, found.parts), found.at)
            for found in sorted(self.findings, key=lambda found: found.at)
        ]
        if findings:
            findings.insert(0, comment("What was wrong, unclear or left out. Delete a line when you have settled it."))
        lines = document([head, findings, *paragraphs]).split("\n")
        return "\n".join(map(printable, lines))


def sourced(stated: Stated, at: Location, style: Writer = STYLE) -> str:
    """Returns a statement with a comment that points back to a line of the source, or else to an object in it."""
    source = file_name(at.file)
    if at.line:
        source += f", line {at.line}"
    elif at.text:
        source += f", {for_comment(at.text)[:200]}"
    return with_comment(style.statement(stated), source)
