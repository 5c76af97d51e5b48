"""Reading users' files however they were saved, and writing without ever losing one."""

import codecs
import os
import re
import secrets
import stat
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from functools import partial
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
_BYTES_OF_A_LINE = re.compile(rb"[\t\x20-\xff]{8,}(?P<end>[\r\n](?!\0)|\Z)?")
_WORD_IN_BYTES = re.compile(rb'([a-z]{4}|[A-Z]{4})[ \t"]')


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Returns the content of a file of at most `limit` bytes."""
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
    """Returns the text of a file, with plain line ends. If the encoding is guessed, a note is added to `notes`."""
    return decode(read_bytes(path), str(path), encoding, notes)


def decode(data: bytes, file: str, encoding: str | None = None, notes: list[Diagnostic] | None = None) -> str:
    """Returns the text in a file's bytes. A byte-order mark counts before `encoding`, and that before any guess."""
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
    if codecs.lookup(chosen).name.startswith("utf-16"):
        _report_appended_text(data, chosen, file, notes)
    return plain(text)


def _report_appended_text(data: bytes, encoding: str, file: str, notes: list[Diagnostic] | None) -> None:
    """Warns of a line in ASCII or UTF-8 within UTF-16. Where there are no `notes` to warn in, it is an error.

    Each two of its bytes decode as one letter, mostly a Chinese one, which passes unseen in a comment. Real Chinese
    hardly ever has bytes that spell a word and then end a line.
    """
    for line in _BYTES_OF_A_LINE.finditer(data):
        if line["end"] is None or not _WORD_IN_BYTES.search(line[0]):
            continue
        at = Location(file, plain(data[: line.start()].decode(encoding, "ignore")).count("\n") + 1)
        shown = line[0].decode("utf-8", "replace").strip()[:40]
        message = f"this file is UTF-16, but text in another encoding was added to it and cannot be read: {shown}"
        hint = "save the file as UTF-8, and type that text again"
        if notes is None:
            raise InputError(Diagnostic("encoding", message, at, hint))
        notes.append(Diagnostic("encoding", message, at, hint, "warning"))
        return


def plain(text: str) -> str:
    """Returns the text with one kind of line end, composed accents, and no byte-order or end-of-file marks."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))


def _mostly_utf8(data: bytes) -> bool:
    """Tells whether most letters beyond ASCII are good UTF-8. Then a bad byte is damage, and no sign of a code page."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _unmarked(data: bytes) -> str:
    """Returns the encoding of text without a byte-order mark. UTF-16 shows in the zero half of every ASCII letter."""
    head = data[:2000]
    for name, zeros, letters in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return "utf-8"


def refuse_overwriting(path: Path, inputs: Iterable[str | Path]) -> None:
    """Raises an error if the path names one of the input files, under whatever name."""
    if os.path.exists(path) and any(os.path.exists(file) and path.samefile(file) for file in inputs):
        message = "this file is an input, and inputs are never overwritten"
        raise InputError(Diagnostic("overwrites-input", message, Location(str(path)), "choose another name"))


def refuse_same_output(outputs: Mapping[str, Path | None]) -> None:
    """Raises an error if two outputs of one command name the same file, since the second would replace the first.

    The keys are what the user calls the outputs, such as "--report". One that is None was not asked for. A pipe or a
    device can take several outputs.
    """
    named_by: dict[Hashable, str] = {}
    for option, path in outputs.items():
        if path is None or _is_stream(path):
            continue
        first = named_by.setdefault(_identity(path), option)
        if first != option:
            message = f"{first} and {option} name the same file, so one would replace the other"
            raise InputError(Diagnostic("same-output", message, Location(str(path)), "give each a name of its own"))


def _identity(path: Path) -> Hashable:
    """Returns what all names of one file have in common, whether the file exists yet or not."""
    try:
        status = path.stat()
    except OSError:
        with suppress(OSError):
            return os.path.normcase(os.path.realpath(path))
        return path
    except ValueError:  # It is no possible name, which `write` will say.
        return path
    return status.st_dev, status.st_ino or os.path.realpath(path)  # Some file systems number no files.


def _is_stream(path: Path) -> bool:
    """Tells whether the path names a pipe or a device."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def write(path: Path, content: str | bytes, inputs: Iterable[str | Path] = ()) -> None:
    """Writes all of the content or nothing. A file that is replaced keeps its permissions."""
    refuse_overwriting(path, inputs)
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            with suppress(BrokenPipeError):
                path.write_bytes(data)  # A pipe or device must not be replaced by a file.
        else:
            _replace(path.resolve(), data)
    except (OSError, ValueError, RuntimeError) as error:  # Links that lead in a circle raise a RuntimeError.
        message = f"cannot be written: {_cause(error)}"
        raise InputError(Diagnostic("unwritable", message, Location(str(path)))) from None


def _replace(target: Path, data: bytes) -> None:
    """Writes a draft beside the target, and then gives it the target's name in one step."""
    old = target.stat() if os.name == "posix" and target.exists() else None
    mode = old.st_mode & stat.S_IRWXU if old else 0o666
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            if old:
                _copy_permissions(old, file.fileno())
            file.write(data)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: os.stat_result, descriptor: int) -> None:
    """Gives an open file the owner, group and mode of an old one, as far as the user and the file system allow."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    mode = old.st_mode & 0o777
    if os.fstat(descriptor).st_gid != old.st_gid:
        # The rights of the old group must not pass to another, so that gets no more than everybody has.
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(OSError):
        os.fchmod(descriptor, mode)


def make_folder(path: Path) -> None:
    """Makes a folder, and those above it, unless it is there already."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(Diagnostic("unwritable", f"cannot be made: {_cause(error)}", Location(str(path)))) from None


def _cause(error: Exception) -> str:
    """Returns what the system says of an error, without its number and the name of the file."""
    return str(getattr(error, "strerror", None) or error).lower()
