"""Reads JSON and XML as other programs save them, within limits of size and depth."""

import json
import re
from itertools import accumulate
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from blocksim.base import files
from blocksim.base.diagnostics import Diagnostic, InputError, Location

MAX_BYTES = 50_000_000
MAX_NESTING = 100
MAX_PARTS = 1_000_000
"""A file may have so many elements of XML, or objects and lists of JSON."""
MAX_NAMESPACE = 1000
LINE = "{blocksim}line"
"""The attribute in which each element keeps the line that it begins on."""

_STRINGS = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_CHANGE_OF_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}
_LATE_DECLARATION = re.compile(r"\A(\s++)(<\?xml\s[^>]*>)")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?encoding\s*=\s*["']([\w.-]+)""")


def _too_deep(file: str, line: int = 0) -> InputError:
    return InputError(Diagnostic("too-deep", f"nothing nests more than {MAX_NESTING} deep", Location(file, line)))


def _too_many(file: str, parts: str) -> InputError:
    return InputError(Diagnostic("too-large", f"the file has more than {MAX_PARTS:,} {parts}", Location(file)))


def _entity(file: str, line: int) -> InputError:
    message = "XML entities and attribute defaults are not read"
    return InputError(Diagnostic("xml-entity", message, Location(file, line), "save the file anew from its program"))


def read_json(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> Any:
    """Returns the content of a JSON file, or raises InputError."""
    text = files.decode(data, file, encoding, notes)
    # The brackets are counted first, since the parser would use up the stack or the memory before it could tell.
    brackets = re.sub(r"[^][{}]+", "", _STRINGS.sub("", text))
    if max(accumulate(map(_CHANGE_OF_DEPTH.__getitem__, brackets[: 2 * MAX_PARTS])), default=0) > MAX_NESTING:
        raise _too_deep(file)
    if len(brackets) > 2 * MAX_PARTS:
        raise _too_many(file, "objects and lists")
    try:
        return json.loads(text)
    except ValueError as error:
        at = Location(file, getattr(error, "lineno", 0))
        cause = getattr(error, "msg", "a number is too long")
        message = f"this is not valid JSON: {cause[0].lower()}{cause[1:]}".removesuffix(" at").removesuffix(" starting")
        raise InputError(Diagnostic("syntax", message, at)) from None


class _LimitedTreeBuilder(TreeBuilder):
    """A builder of XML trees that keeps each element's line, and stops at the limits."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self._file = file
        self._depth = 0
        self._count = 0
        self.expat: Any = None

    def start(self, tag: str, attrs: dict[Any, Any], /) -> Element:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise _too_deep(self._file, self.expat.CurrentLineNumber)
        self._count += 1
        if self._count > MAX_PARTS:
            raise _too_many(self._file, "elements")
        return super().start(tag, {**attrs, LINE: str(self.expat.CurrentLineNumber)})

    def start_ns(self, prefix: str, uri: str) -> None:
        """Refuses a long namespace. It is copied into each name that uses it, and so grows as an entity does."""
        if len(uri) > MAX_NAMESPACE:
            at = Location(self._file, self.expat.CurrentLineNumber)
            raise InputError(Diagnostic("too-large", f"a namespace has at most {MAX_NAMESPACE:,} characters", at))

    def refuse_default(self, element: str, name: str, kind: str, default: str | None, required: int) -> None:
        if default is not None:
            raise _entity(self._file, self.expat.CurrentLineNumber)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def _declared(data: bytes) -> str | None:
    """Returns the code page that an XML file declares, or None.

    Unicode is told from the bytes instead, since editors change it and leave the declaration.
    """
    match = _DECLARED.match(data)
    name = match[1].decode() if match else ""
    return name if name and not re.search("utf|ucs|unicode|punycode|idna", name, re.I) else None


def read_xml(data: bytes, file: str, encoding: str | None, notes: list[Diagnostic]) -> Element:
    """Returns the root of an XML file, or raises InputError.

    A document type may be named, as older files do, but it is never fetched and may declare no entities.
    """
    text = files.decode(data, file, encoding or _declared(data), notes)
    builder = _LimitedTreeBuilder(file)
    parser = DefusedXMLParser(target=builder, encoding="utf-8")
    builder.expat = parser.parser
    builder.expat.AttlistDeclHandler = builder.refuse_default
    try:
        parser.feed(_LATE_DECLARATION.sub(r"\2\1", text).encode(errors="surrogatepass"))
        root: Element = parser.close()
    except DefusedXmlException:
        raise _entity(file, builder.expat.CurrentLineNumber) from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise InputError(
            Diagnostic("syntax", f"this is not valid XML: {cause}", Location(file, error.position[0]))
        ) from None
    return root


def place_of(element: Element, file: str) -> Location:
    """Returns the line on which an element from `read_xml` begins."""
    return Location(file, int(element.get(LINE, 0)))
