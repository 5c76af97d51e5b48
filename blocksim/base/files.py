"""Reading users' files however they were saved, and writing without ever losing one."""

import codecs
import os
import secrets
import stat
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from blocksim.base.diagnostics import Diagnostic, InputError, Location, did_you_mean

MAX_BYTES = 8_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    at = Location(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        near = [p.name for p in path.parent.glob("*")] if path.parent.is_dir() else []
        hint = did_you_mean(path.name, (name for name in near if name.endswith(path.suffix)))
        raise InputError(Diagnostic("no-such-file", "there is no such file", at, hint)) from None
    except (OSError, ValueError) as error:
        raise InputError(Diagnostic("unreadable", f"cannot be read: {_cause(error)}", at)) from None
    if len(data) > limit:
        raise InputError(Diagnostic("too-large", f"the file is larger than {limit // 1_000_000} MB", at))
    return data


def read_text(path: Path, encoding: str | None = None, notes: list[Diagnostic] | None = None) -> str:
    """The text of a file, with plain line ends. A guessed encoding is added to `notes`."""
    return decode(read_bytes(path), str(path), encoding, notes)


def decode(data: bytes, file: str, encoding: str | None = None, notes: list[Diagnostic] | None = None) -> str:
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        message = f'there is no encoding called "{chosen}"'
        raise InputError(Diagnostic("encoding", message, Location(file), "try cp1250 or utf-8")) from None
    except UnicodeError as error:
        at = Location(file, data.count(b"\n", 0, getattr(error, "start", 0)) + 1)
        hint = "name the right encoding with --encoding, or save the file as UTF-8"
        if encoding or chosen != "utf-8" or b"\0" in data or _mostly_utf8(data):
            raise InputError(Diagnostic("encoding", f"this is not {chosen} text", at, hint)) from None
        text = decode(data, file, "cp1252")
        if notes is not None:
            message = "this is not UTF-8, so it was read as Windows-1252"
            notes.append(Diagnostic("encoding", message, at, f"if letters look wrong, {hint}", "note"))
    if "\0" in text:
        raise InputError(Diagnostic("not-text", "this is not a text file", Location(file)))
    return plain(text)


def plain(text: str) -> str:
    """Text with one kind of line end, composed accents, and no byte-order or end-of-file marks."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def _mostly_utf8(data: bytes) -> bool:
    """Then a bad byte is damage, and no sign of a code page."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _unmarked(data: bytes) -> str:
    """UTF-16 without a mark shows in the zero half of every ASCII letter."""
    head = data[:2000]
    for name, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return "utf-8"


def refuse_overwriting(path: Path, inputs: Iterable[str | Path]) -> None:
    if os.path.exists(path) and any(os.path.exists(i) and path.samefile(i) for i in inputs):
        message = "this file is an input, and inputs are never overwritten"
        raise InputError(Diagnostic("overwrites-input", message, Location(str(path)), "choose another name"))


def write(path: Path, content: str | bytes, inputs: Iterable[str | Path] = ()) -> None:
    """Write all of the content or nothing."""
    refuse_overwriting(path, inputs)
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not stat.S_ISREG(path.stat().st_mode):
            with suppress(BrokenPipeError):
                path.write_bytes(data)  # A pipe or device must not be replaced by a file.
            return
        target = path.resolve()
        draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        message = f"cannot be written: {_cause(error)}"
        raise InputError(Diagnostic("unwritable", message, Location(str(path)))) from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(Diagnostic("unwritable", f"cannot be made: {_cause(error)}", Location(str(path)))) from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
