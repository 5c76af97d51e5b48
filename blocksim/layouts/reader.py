"""From a file of any of the known formats of track plan to the text of a station."""

import re
from pathlib import Path

from blocksim import files
from blocksim.diagnostics import Diagnostic
from blocksim.language.syntax import Source
from blocksim.layouts.script import Imported

_GAP = r"(?>\s|#[^\n]*|/\*[\s\S]*?\*/)"
_LISTS = "boards|segments|signals|points|peripherals|reversers|blocks|platforms|crossings|layout|trains|end"
_BAHN = re.compile(rf"{_GAP}*+(?:module{_GAP}++\w+{_GAP}++(?:{_LISTS})\b|def\s+\w+\s*\()")


def is_layout(path: Path, encoding: str | None) -> bool:
    """The content decides. The name counts only so that a faulty beginning gets the right message."""
    data = files.read_bytes(path)
    letters = data.replace(b"\0", b"")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or not (b"module" in letters or b"def" in letters):
        return path.suffix.lower() == ".bahn" and (b"layout" in letters or not letters.strip())
    return path.suffix.lower() == ".bahn" or bool(_BAHN.match(files.decode(data, str(path), encoding)))


def read_layout(path: Path, title: str, encoding: str | None, notes: list[Diagnostic]) -> Imported:
    from blocksim.layouts.swtbahn import import_swtbahn

    return import_swtbahn(Source(files.read_text(path, encoding, notes), str(path)), title, encoding, notes)
