"""Names the files that are neither a track plan that is read nor a table."""

import io
import re
import zipfile
from typing import Any

from blocksim.base.diagnostics import Diagnostic, InputError, Location

READ = (
    "blocksim reads track plans from BahnDSL, model-railway-signals (.sig), JMRI's Layout Editor and OSRD's RailJSON, "
    "and locking tables as CSV, TSV, Markdown, xlsx, xls, ODS and SWTbahn's YAML"
)

_OSM, _RAILML = "OpenStreetMap data", "railML, which is not read because of its licence terms"
_BY_MARK = {
    rb"\0\0\0.\n\tOSMHeader|\xff\xe0\x04o5[mc]2": _OSM,
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP": "a picture",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed file; unpack it first",
    rb"SQLite format 3\0": "a database",
    rb"\{\\rtf": "a text document; copy its table into a spreadsheet",
}
# Each is matched against the tag of the root, from its name on and without a prefix.
_BY_ROOT = {
    r"railml[\s/>]": _RAILML,
    r"planpro_schnittstelle": "PlanPro",
    r"osm(?:change)?[\s/>]": _OSM,
    r"svg[\s/>]": "an SVG picture",
    r"html[\s/>]": "a web page",
    r"plan\s.*rocrail": "a Rocrail plan",
    r"workbook\s.*schemas-microsoft-com": "an Excel 2003 XML workbook; save it as xlsx",
    r"document\s.*opendocument": "a flat office document; save it as ODS",
}
_BY_MEMBER = {
    r"word/document\.xml": "a text document; copy its table into a spreadsheet",
    r".*\.ppxml|manifest\.xml": "a zip archive, such as PlanPro's, and no workbook",
    r".*\.railml|railml\.xml": _RAILML,
}
_ROOT = re.compile(r"(?>\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+<(?:[\w.-]++:)?(\w[^>]*>?)", re.S | re.I)
_STATION = re.compile(r'(?>\s+|#[^\n]*)*+station "[^\n]*"[ \t]*(?:#[^\n]*)?(?:[\r\n]|\Z)', re.I)


def unknown(file: str, what: str) -> InputError:
    """Returns the error for a file that is `what`, with the list of what blocksim does read."""
    return InputError(Diagnostic("unknown-format", f"this is {what}", Location(file), READ))


def told_by_beginning(data: bytes, head: str) -> str:
    """Returns what a file is, or an empty string. Its beginning is enough, so it may be damaged or of any size."""
    for mark, what in _BY_MARK.items():
        if re.match(mark, data, re.S):
            return what
    if head[:14].lower() == "<!doctype html":
        return "a web page"
    root = _ROOT.match(head)
    tag = root[1] if root else ""
    return next((what for name, what in _BY_ROOT.items() if re.match(name, tag, re.S | re.I)), "")


def told_as_station(head: str, suffix: str) -> str:
    """Returns words for a file that is a station already, or an empty string for any other."""
    is_station = suffix == ".boda" or (suffix not in (".csv", ".tsv", ".md") and _STATION.match(head))
    return 'a station already; "blocksim check" and the other commands take it as it is' if is_station else ""


def told_by_members(data: bytes) -> str:
    """Returns what a zip archive is, or an empty string for a workbook and for a damaged archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            if "mimetype" in names:
                with archive.open("mimetype") as member:
                    kind = member.read(200)
                if b"opendocument" in kind:
                    return "" if b"spreadsheet" in kind else "an office document, but no spreadsheet"
    except Exception:  # zipfile lets through whatever its decompressors raise.
        return ""
    if any(name.lower().startswith("xl/") for name in names) or {"content.xml", "META-INF/manifest.xml"} <= {*names}:
        return ""
    found = (what for member, what in _BY_MEMBER.items() if any(re.fullmatch(member, n, re.I) for n in names))
    return next(found, "a zip archive, and no workbook; unpack it first")


def told_by_keys(content: Any) -> str:
    """Returns what a JSON file is that is no known track plan."""
    keys = set(content) if isinstance(content, dict) else set()
    if "elements" in keys and keys & {"osm3s", "generator"}:
        return _OSM
    if "type" in keys and keys & {"features", "geometry", "coordinates"}:
        return "GeoJSON"
    if keys & {"railjson_version", "effort_curves"}:
        return "OSRD's rolling stock, and no infrastructure"
    return "JSON of an unknown kind"
