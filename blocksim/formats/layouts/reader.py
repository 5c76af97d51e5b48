"""Tells which format of track plan a file has, and imports it. Any other file is named for what it is."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.formats.layouts import other_files
from blocksim.formats.layouts.documents import MAX_BYTES, read_json, read_xml
from blocksim.formats.layouts.other_files import unknown
from blocksim.formats.layouts.station_text import ImportedText
from blocksim.language.syntax import Source

_HEAD = 65_536
_GAP = r"(?>\s|#[^\n]*|/\*[\s\S]*?\*/)"
_LISTS = "boards|segments|signals|points|peripherals|reversers|blocks|platforms|crossings|layout|trains|end"
_BAHN = re.compile(rf"{_GAP}*+(?:module{_GAP}++\w+{_GAP}++(?:{_LISTS})\b|def\s+\w+\s*\()")
_SURELY_A_DOCUMENT = re.compile(r'<\?xml\s|<!DOCTYPE\s|<layout-config\b|(?:\[\s*)?\{\s*"[^"\n]*"\s*:')
_DOCUMENTS = {".json", ".railjson", ".geojson", ".sig", ".xml", ".ppxml", ".railml", ".osm"}
_TABLES = {".csv", ".tsv", ".md", ".markdown"}
_TAGGED_CELL = re.compile(r"(?:<[^<>\n]*+>[^<,;\t\n]*+)++[,;\t]")
_MARKDOWN_RULE = re.compile(r"^[ \t|:]*+-++[ \t:]*+\|[ \t:]*+-[-|: \t]*+\r?$", re.M)


def read_layout(path: Path, title: str, encoding: str | None, notes: list[Diagnostic]) -> ImportedText | None:
    """Returns the station for a track plan, or None for a file that may be a table. Raises InputError.

    The content decides. The file's name counts only where the content is faulty or says nothing.
    """
    data = _read(path)
    file = str(path)
    head = _head(data)
    is_table = _is_table_with_markup(head, path.suffix.lower())
    if what := other_files.told_by_beginning(data, "" if is_table else head):
        raise unknown(file, what)
    if data.startswith(b"PK") and (what := other_files.told_by_members(data)):
        raise unknown(file, what)
    if head.startswith(("<", "[", "{")):
        return None if is_table else _from_document(path, data, head, title, encoding, notes)
    if _is_bahn(path, data, encoding):
        from blocksim.formats.layouts.swtbahn import import_swtbahn

        return import_swtbahn(Source(files.read_text(path, encoding, notes), file), title, encoding, notes)
    if what := other_files.told_as_station(head, path.suffix.lower()):
        raise unknown(file, what)
    return None


def _read(path: Path) -> bytes:
    """Returns the bytes of a file. One that is too large, such as the map of a country, is still named if it can be."""
    try:
        return files.read_bytes(path, MAX_BYTES)
    except InputError as error:
        if error.diagnostics[0].kind == "too-large" and path.is_file():
            with path.open("rb") as file:
                data = file.read(_HEAD)
            if what := other_files.told_by_beginning(data, _head(data)):
                raise unknown(str(path), what) from None
        raise


def _head(data: bytes) -> str:
    """Returns the beginning of a file, right in its ASCII letters whatever the encoding."""
    return data[:_HEAD].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")


def _is_table_with_markup(head: str, suffix: str) -> bool:
    has_cells = suffix in _TABLES and _TAGGED_CELL.match(head)
    return not _SURELY_A_DOCUMENT.match(head) and bool(has_cells or _MARKDOWN_RULE.search(head))


def _from_document(
    path: Path, data: bytes, head: str, title: str, encoding: str | None, notes: list[Diagnostic]
) -> ImportedText | None:
    """Imports JSON or XML. Returns None if it may be a table, whose first cell can begin with a bracket too."""
    file = str(path)
    suffix = path.suffix.lower()
    read = read_xml if head[0] == "<" else read_json
    own: list[Diagnostic] = []
    try:
        content: Any = read(data, file, encoding, own)
    except InputError as error:
        is_sure = suffix in _DOCUMENTS or _SURELY_A_DOCUMENT.match(head)
        kind = error.diagnostics[0].kind
        if (kind == "syntax" and (not is_sure or _is_yaml(head))) or (suffix in _TABLES and not is_sure):
            return None
        raise
    if isinstance(content, dict) and "interlocking-table" in content:
        return None
    notes += own
    return _from_xml(content, file, title) if isinstance(content, Element) else _from_json(content, file, title)


def _is_yaml(head: str) -> bool:
    return head[0] == "{" and "interlocking-table" in head


def _is_bahn(path: Path, data: bytes, encoding: str | None) -> bool:
    """Tells whether a file is BahnDSL, by its first words or else by its name."""
    letters = data.replace(b"\0", b"")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or not (b"module" in letters or b"def" in letters):
        return path.suffix.lower() == ".bahn" and (b"layout" in letters or not letters.strip())
    return path.suffix.lower() == ".bahn" or bool(_BAHN.match(files.decode(data, str(path), encoding)))


def _from_xml(root: Element, file: str, title: str) -> ImportedText:
    name = root.tag.rpartition("}")[2]
    if name == "layout-config":
        from blocksim.formats.layouts.jmri.station import import_jmri

        return import_jmri(root, file, title)
    what = other_files.told_by_beginning(b"", f"<{name}>")
    raise unknown(file, what or f"XML of an unknown kind, which begins with <{name[:60]}>")


def _from_json(content: Any, file: str, title: str) -> ImportedText:
    keys = content.keys() if isinstance(content, dict) else set()
    if "track_sections" in keys:
        from blocksim.formats.layouts.railjson.station import import_railjson

        return import_railjson(content, file, title)
    if "objects" in keys and "settings" in keys:
        from blocksim.formats.layouts.model_railway_signals.station import import_sig

        return import_sig(content, file, title)
    raise unknown(file, other_files.told_by_keys(content))
