"""The declarations in the station's part of a C file, as pycparser finds them. Only a few forms are known."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from blocksim.control.code.fixed_parts import around_station

_STRING = r'"(?:[ !#->@-\[\]-~]|\\[0-3][0-7][0-7])*"'
_STRING_OR_COMMENT = re.compile(rf"({_STRING})|/\*[ -~]*?\*/")
_LEFT_OUT = re.compile(rf"{_STRING_OR_COMMENT.pattern}|(?<=\[\]) FLASH")
_NOT_PLAIN = re.compile(r"[^\w \n,;=*(){}\[\]]|(?<!\w)\(|\[(?!\] FLASH =)", re.ASCII)
"""Outside strings and comments, these could mean other than the syntax tree shows, or leave a table out of flash."""
_TYPES = "typedef int cell; typedef int entry;"


class Unreadable(Exception):
    """The C holds something that is not known to be right."""


class Form(NamedTuple):
    """A word of the notation with its arguments. Values in braces have the name `{}`."""

    name: str
    arguments: "list[Value]"


Value = str | int | bytes | Form
"""An identifier, a number, a string or a form."""


@dataclass
class Declarations:
    """All that a station's part declares."""

    enumerations: list[list[str]] = field(default_factory=list)
    """Those whose names count from 0."""
    constants: dict[str, Value] = field(default_factory=dict)
    arrays: dict[str, tuple[str, Value]] = field(default_factory=dict)
    """The type of the elements of each, and its value."""


def declarations_in(name: str, text: str) -> Declarations:
    """Returns what a file declares of the station. All around that must be the package's own text."""
    from pycparser import CParser
    from pycparser.c_parser import ParseError

    before, after = around_station(name)
    if not (text.startswith(before) and text[len(before) :].endswith(after)):
        raise Unreadable(f"the fixed part of {name} has been changed")
    try:
        tree = CParser().parse(_TYPES + _without_comments(text[len(before) : -len(after)]), name)
    except ParseError as error:
        raise Unreadable(f"this is no C: {error}") from None
    found = Declarations()
    names = [name for node in tree.ext[2:] for name in _declare(node, found)]
    if len(set(names)) < len(names):
        raise Unreadable("a name is declared twice")
    return found


def _without_comments(text: str) -> str:
    """Returns the text as a compiler's parser would see it, but that the notation is not expanded."""
    if "??" in text:
        raise Unreadable("two question marks may begin a trigraph")
    if strange := _NOT_PLAIN.search(_STRING_OR_COMMENT.sub(" ", text)):
        raise Unreadable(f"{strange[0]!r} is not expected where it stands")
    return _LEFT_OUT.sub(lambda match: match[1] or " ", text)


def _kind(node: Any) -> str:
    return type(node).__name__


def _declare(node: Any, found: Declarations) -> list[str]:
    """Adds a declaration to those found, and returns its names."""
    if _kind(node) != "Decl" or node.funcspec or node.align or node.bitsize:
        raise Unreadable(f"a {_kind(node)} is not expected")
    if _kind(node.type) == "Enum" and not (node.type.name or node.storage or node.quals):
        members = node.type.values.enumerators
        if all(member.value is None for member in members):
            found.enumerations.append([member.name for member in members])
        else:
            found.constants.update((member.name, _value(member.value)) for member in members)
        return [member.name for member in members]
    if _kind(node.type) == "ArrayDecl" and node.storage == ["static"] and node.type.dim is None:
        found.arrays[node.name] = _type_of(node.type.type), _value(node.init)
        return [node.name]
    raise Unreadable(f"{node.name} is neither a constant array nor an enumeration")


def _type_of(node: Any) -> str:
    """Returns a constant type, such as `cell` or `char *`."""
    if _kind(node) == "PtrDecl" and node.quals == ["const"]:
        return f"{_type_of(node.type)} *"
    if _kind(node) == "TypeDecl" and node.quals == ["const"] and _kind(node.type) == "IdentifierType":
        return " ".join(node.type.names)
    raise Unreadable("an array is of a type that is not expected")


def _value(node: Any) -> Value:
    match _kind(node):
        case "ID":
            return str(node.name)
        case "Constant" if re.fullmatch("0|[1-9][0-9]*", node.value):
            return int(node.value)
        case "Constant" if re.fullmatch(_STRING, node.value):
            return re.sub(rb"\\(...)", lambda match: bytes([int(match[1], 8)]), node.value[1:-1].encode())
        case "FuncCall" if _kind(node.name) == "ID" and node.args:
            return Form(node.name.name, [*map(_value, node.args.exprs)])
        case "InitList" if node.exprs:
            return Form("{}", [*map(_value, node.exprs)])
    raise Unreadable(f"a {_kind(node)} is not expected as a value")
