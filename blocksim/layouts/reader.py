"""From a file of any of the known formats of track plan to the text of a station. Any other is named for what it is."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from blocksim import files
from blocksim.diagnostics import Diagnostic, InputError, Location
from blocksim.language.syntax import Source
from blocksim.layouts.documents import MAX_BYTES, read_json, read_xml
from blocksim.layouts.script import Imported

READ = (
    "blocksim reads track plans from BahnDSL, model-railway-signals (.sig), JMRI's Layout Editor and OSRD's RailJSON, "
    "and locking tables as CSV, TSV, Markdown, xlsx, xls, ODS and SWTbahn's YAML"
)

_GAP = r"(?>\s|#[^\n]*|/\*[\s\S]*?\*/)"
_LISTS = "boards|segments|signals|points|peripherals|reversers|blocks|platforms|crossings|layout|trains|end"
_BAHN = re.compile(rf"{_GAP}*+(?:module{_GAP}++\w+{_GAP}++(?:{_LISTS})\b|def\s+\w+\s*\()")
_XML = re.compile(rb"\s*<(?:[?!]|[A-Za-z][\w:.-]*(?:\s+[\w:.-]+\s*=|\s*/?>\s*(?:<|$)))")
_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[{]|\]\s*$|(?:"[^"\n]*"|[-\d.]+)\s*,))')
_OTHER_XML = {
    "railml": "railML, which is not read because of its licence terms",
    "planpro_schnittstelle": "PlanPro",
    "osm": "OpenStreetMap data",
    "svg": "an SVG picture",
    "html": "a web page",
    "plan": "a Rocrail plan",
    "workbook": "an Excel 2003 XML workbook; save it as xlsx",
    "document": "a flat office document; save it as ODS",
}
_OTHER_BINARY = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"\x1f\x8b": "a compressed file; unpack it first",
    b"SQLite format": "a database",
}


def read_layout(path: Path, title: str, encoding: str | None, notes: list[Diagnostic]) -> Imported | None:
    """None for what may be a table. The content decides; the name counts only for the message on a faulty beginning."""
    data, file = files.read_bytes(path, MAX_BYTES), str(path)
    head = data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if what := next((what for mark, what in _OTHER_BINARY.items() if data.startswith(mark)), ""):
        raise _unknown(file, what)
    if b"OSMHeader" in head[:40]:
        raise _unknown(file, _OTHER_XML["osm"])
    if _XML.match(head):
        return _from_xml(read_xml(data, file, encoding, notes), file, title)
    if _JSON.match(head) and b"interlocking-table" not in head:
        return _from_json(read_json(data, file, encoding, notes), file, title)
    if _is_bahn(path, data, encoding):
        from blocksim.layouts.swtbahn import import_swtbahn

        return import_swtbahn(Source(files.read_text(path, encoding, notes), file), title, encoding, notes)
    return None


def _unknown(file: str, what: str) -> InputError:
    return InputError(Diagnostic("unknown-format", f"this is {what}", Location(file), READ))


def _is_bahn(path: Path, data: bytes, encoding: str | None) -> bool:
    letters = data.replace(b"\0", b"")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or not (b"module" in letters or b"def" in letters):
        return path.suffix.lower() == ".bahn" and (b"layout" in letters or not letters.strip())
    return path.suffix.lower() == ".bahn" or bool(_BAHN.match(files.decode(data, str(path), encoding)))


def _from_xml(root: Element, file: str, title: str) -> Imported:
    name = root.tag.rpartition("}")[2]
    if name == "layout-config":
        from blocksim.layouts.jmri import import_jmri

        return import_jmri(root, file, title)
    raise _unknown(file, _OTHER_XML.get(name.lower(), f"XML of an unknown kind, which begins with <{name[:60]}>"))


def _from_json(content: Any, file: str, title: str) -> Imported:
    keys = content.keys() if isinstance(content, dict) else set()
    if "track_sections" in keys:
        from blocksim.layouts.railjson import import_railjson

        return import_railjson(content, file, title)
    if "objects" in keys and "settings" in keys:
        from blocksim.layouts.model_railway_signals import import_sig

        return import_sig(content, file, title)
    if "elements" in keys and not keys.isdisjoint({"osm3s", "generator"}):
        raise _unknown(file, _OTHER_XML["osm"])
    raise _unknown(file, "GeoJSON" if {"type", "features"} <= keys else "JSON of an unknown kind")
