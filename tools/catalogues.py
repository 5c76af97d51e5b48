"""Brings the gettext catalogues up to date with the source, or starts one: python tools/catalogues.py [CODE]"""

import io
import re
import sys
from pathlib import Path

from babel.messages.catalog import Catalog, Message
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

PACKAGE = Path(__file__).parent.parent / "blocksim"
_READERS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract"), ("**.js", "javascript")]
_OPTIONS = {"**.html": {"trimmed": "true", "newstyle_gettext": "true", "silent": "false"}}
_KEYWORDS = {"_": None, "gettext": None, "ngettext": (1, 2), "pgettext": ((1, "c"), 2)}
_SPARE_HEAD = re.compile(r'^"(Project-Id|Report-Msgid|POT?-\w+-Date|Last-Translator|Language-Team|Generated).*\n', re.M)


def messages_in_source() -> Catalog:
    """Returns every message of the package, with the files that it stands in."""
    found = Catalog(project="blocksim")
    for file, _, words, comments, context in extract_from_dir(PACKAGE, _READERS, _OPTIONS, _KEYWORDS, ["Translators:"]):
        found.add(words, locations=[(file, 0)], auto_comments=comments, context=context)
    return found


def read(code: str) -> Catalog:
    """Returns the catalogue of a language, which is empty if it has no file yet."""
    path = PACKAGE / "locale" / f"{code}.po"
    if not path.exists():
        return Catalog(locale=code, project="blocksim", header_comment="", fuzzy=False)
    with path.open("rb") as file:
        return read_po(file, locale=code)


def write(code: str, catalogue: Catalog) -> None:
    """Writes a catalogue, without the lines of its head that name people and dates. Git has those."""
    written = io.BytesIO()
    write_po(written, catalogue, width=120, sort_by_file=True, ignore_obsolete=True, include_lineno=False)
    text = _SPARE_HEAD.sub("", written.getvalue().decode())
    (PACKAGE / "locale" / f"{code}.po").write_text(text.strip() + "\n", encoding="utf-8")


def is_translated(message: Message) -> bool:
    return all(message.string if message.pluralizable else [message.string]) and not message.fuzzy


def main(codes: list[str]) -> None:
    source = messages_in_source()
    for code in codes or sorted(path.stem for path in (PACKAGE / "locale").glob("*.po")):
        catalogue = read(code)
        catalogue.update(source, no_fuzzy_matching=True, update_creation_date=False)
        write(code, catalogue)
        lacking = sum(not is_translated(message) for message in catalogue)
        print(f"{code}: {len(catalogue)} messages, {lacking} without a translation")


if __name__ == "__main__":
    main(sys.argv[1:])
