"""Tells workbooks from other archives, and refuses those that unpack to too much."""

import io
import warnings
import zipfile

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed
from blocksim.formats.sheets.sheet_cells import CellBudget
from blocksim.formats.sheets.spreadsheets import NoTable, Sheet, no_table

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
COMPOUND = b"\xd0\xcf\x11\xe0"
MAX_UNPACKED = 30_000_000
MAX_MEMBERS = 2000

_BY_MEMBER = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb); save it as xlsx",
    "word/document.xml": "a Word document; copy its table into a spreadsheet",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document; export it as xlsx",
    "META-INF/MANIFEST.MF": "a Java archive",
}
_BY_STREAM = {
    "EncryptedPackage": "a password-protected Office file; save it without the password",
    "WordDocument": "a Word document; copy its table into a spreadsheet",
    "PowerPoint Document": "a PowerPoint presentation",
}


def is_workbook(data: bytes) -> bool:
    """Tells whether a file begins as workbooks do. Other archives and Office files begin so too."""
    return data.startswith((*ZIP, COMPOUND))


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    """Returns the sheets of an xlsx, xls or ODS file. Raises NoTable for any other archive."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _compound(data, file) if data.startswith(COMPOUND) else _zipped(data, file)
    except InputError:
        raise
    except Exception:  # The libraries let through whatever their zip, XML and record readers raise.
        message = "this workbook is damaged or password-protected, or it is none"
        raise NoTable(Diagnostic("bad-table", message, Location(file), "save it anew, as xlsx or CSV")) from None


def _compound(data: bytes, file: str) -> list[Sheet]:
    """Returns the sheets of a compound file, which is the container of Office before 2007."""
    from blocksim.formats.sheets.xls import xls_sheets

    if "Workbook".encode("utf-16-le") not in data:
        for stream, what in _BY_STREAM.items():
            if stream.encode("utf-16-le") in data:
                raise no_table(file, what)
    return xls_sheets(data, CellBudget(file))


def _zipped(data: bytes, file: str) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_UNPACKED:
            message = f"this archive unpacks to more than {MAX_UNPACKED // 1_000_000} MB or {MAX_MEMBERS:,} files"
            raise InputError(Diagnostic("too-large", message, Location(file)))
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise no_table(file, "a zip archive that no spreadsheet wrote; unpack it first")
        parts = {member.filename: _unpacked(archive, member) for member in members}
    for name, what in _BY_MEMBER.items():
        if name in parts:
            raise no_table(file, what)
    if "content.xml" in parts:
        from blocksim.formats.sheets.ods import ods_sheets

        return ods_sheets(parts, CellBudget(file))
    if any(name.startswith("xl/") for name in parts):
        from blocksim.formats.sheets.xlsx import xlsx_sheets

        return xlsx_sheets(parts, CellBudget(file))
    raise no_table(file, f"a zip archive of {listed(names, most=3)}; unpack it first" if names else "an empty archive")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Returns a member's content, but no more than the size that the archive states, which may be a lie."""
    with archive.open(member) as content:
        return content.read(member.file_size + 1)
