"""JSON and XML as other programs save them, read within limits."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from blocksim import files
from blocksim.diagnostics import Diagnostic, InputError, Location

MAX_BYTES = 50_000_000
MAX_NESTING = 100
LINE = "{blocksim}line"
"""The attribute in which each element keeps the line that it begins on."""

_STRINGS = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)""")


def _too_deep(file: str, line: int = 0) -> InputError:
    return InputError(Diagnostic("too-deep", f"nothing nests more than {MAX_NESTING} deep", Location(file, line)))


def read_json(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> Any:
    text, depth = files.decode(data, file, encoding, notes), 0
    for bracket in re.finditer(r"[][{}]", _STRINGS.sub("", text)):
        if (depth := depth + (1 if bracket[0] in "[{" else -1)) > MAX_NESTING:
            raise _too_deep(file)
    try:
        return json.loads(text)
    except ValueError as error:
        at = Location(file, getattr(error, "lineno", 0))
        cause = getattr(error, "msg", "a number is too long")
        raise InputError(Diagnostic("syntax", f"this is not valid JSON: {cause[0].lower()}{cause[1:]}", at)) from None


class _Builder(TreeBuilder):
    def __init__(self, file: str) -> None:
        super().__init__()
        self._file, self._depth = file, 0
        self.expat: Any = None

    def start(self, tag: str, attrs: dict[Any, Any], /) -> Element:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise _too_deep(self._file, self.expat.CurrentLineNumber)
        return super().start(tag, {**attrs, LINE: str(self.expat.CurrentLineNumber)})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def read_xml(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> Element:
    """A document type may be named, as older files do, but is never fetched and may declare no entities."""
    declared = match[1].decode() if (match := _DECLARED.match(data)) else None
    text = files.decode(
        data, file, encoding or (declared if declared and "utf" not in declared.lower() else None), notes
    )
    parser = DefusedXMLParser(target=(builder := _Builder(file)), encoding="utf-8")
    builder.expat = parser.parser
    try:
        parser.feed(text.lstrip().encode())
        root: Element = parser.close()
    except DefusedXmlException:
        at = Location(file, builder.expat.CurrentLineNumber)
        raise InputError(
            Diagnostic("xml-entity", "XML entities are not read", at, "save the file anew from its program")
        ) from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise InputError(
            Diagnostic("syntax", f"this is not valid XML: {cause}", Location(file, error.position[0]))
        ) from None
    return root


def place_of(element: Element, file: str) -> Location:
    return Location(file, int(element.get(LINE, 0)))
