"""Reads the interlocking_table.yml of SWTbahn, the model railway of the University of Bamberg."""

from collections.abc import Iterator
from typing import Any

import yaml

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.sheets.spreadsheets import clean
from blocksim.formats.tables import cells
from blocksim.formats.tables.table import PartPosition, Table, TableRoute

ROOT = "interlocking-table"
MAX_NESTING = 20

_READ_KEYS = ("id", "source", "destination", "path", "points", "conflicts")
_UNUSED_KEYS = {
    "signals": "only a route's first signal is worked, and the others are left out of its path",
    "sections": "the segments of the path are finer",
    "length": "it has no bearing on the locking",
    "orientation": "it has no bearing on the locking",
}


class _YamlMapping(dict[str, Any]):
    """A mapping of the file, with the line that it begins on."""

    line = 0


def _fail(message: str, file: str, line: int) -> InputError:
    return InputError(Diagnostic("bad-table", message, Location(file, line)))


def _build(event: Any, events: Iterator[Any], file: str, depth: int) -> Any:
    """Returns the text, list or mapping that begins with an event of the parser. No tag is acted on."""
    if isinstance(event, yaml.ScalarEvent):
        return event.value
    line = event.start_mark.line + 1
    if isinstance(event, yaml.AliasEvent) or depth > MAX_NESTING:
        raise _fail(f"aliases, and nesting more than {MAX_NESTING} deep, are not read", file, line)
    items = []
    for inner in events:
        if isinstance(inner, yaml.ScalarEvent):  # Most events are, and a large table has hundreds of thousands.
            items.append(inner.value)
        elif isinstance(inner, yaml.CollectionEndEvent):
            break
        else:
            items.append(_build(inner, events, file, depth + 1))
    if isinstance(event, yaml.SequenceStartEvent):
        return items
    entry = _YamlMapping(zip(map(str, items[::2]), items[1::2], strict=True))
    entry.line = line
    if 2 * len(entry) < len(items):
        raise _fail("this entry has one key twice", file, line)
    return entry


def read_swtbahn(text: str, file: str, with_track: bool = False) -> Table:
    """Returns the table in a text. If it goes `with_track`, the routes' signals count, and it may be empty."""
    try:
        events = iter(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        documents = [_build(event, events, file, 0) for event in events if isinstance(event, yaml.NodeEvent)]
    except yaml.YAMLError as error:
        line = getattr(getattr(error, "problem_mark", None), "line", -1) + 1
        raise _fail(f"this is not valid YAML: {getattr(error, 'problem', error)}", file, line) from None
    document, *more = documents or [""]
    routes = document.get(ROOT) if isinstance(document, dict) and not any(more) else None
    table = Table(file, "SWTbahn table", "line")
    if with_track and routes in ("", "null", "~", []):
        return table
    if not isinstance(routes, list) or not routes or not all(isinstance(route, _YamlMapping) for route in routes):
        raise _fail(f'"{ROOT}" must hold one list of routes', file, 1)
    table.routes = [_route(entry, table) for entry in routes]
    _report_unread_keys([document, *routes], table, with_track)
    return table


def _report_unread_keys(mappings: list[_YamlMapping], table: Table, with_track: bool) -> None:
    read = {*_READ_KEYS, ROOT}
    if with_track:
        read.add("signals")
    first_lines = {key: mapping.line for mapping in reversed(mappings) for key in mapping if key not in read}
    for key, line in sorted(first_lines.items()):
        name = clean(key)
        if key in _UNUSED_KEYS:
            table.remark(line, "note", "unread-column", f'the key "{name}" is not used: {_UNUSED_KEYS[key]}', name)
        else:
            table.remark(line, "warning", "unread-column", f'the key "{name}" was not understood', name)


def _route(entry: _YamlMapping, table: Table) -> TableRoute:
    def word(item: _YamlMapping, key: str, needed: bool = True) -> str:
        value = item.get(key, "")
        if not isinstance(value, str) or (needed and not clean(value)):
            raise _fail(f'this entry needs a plain "{key}"', table.file, item.line)
        return value if value.isalnum() else clean(value)

    def listed(key: str) -> list[_YamlMapping]:
        items = entry.get(key) or []
        if items in ("null", "~"):
            return []
        if not isinstance(items, list) or not all(isinstance(item, _YamlMapping) for item in items):
            raise _fail(f'"{key}" must be a list of entries with an id', table.file, entry.line)
        return items

    source, destination = word(entry, "source", False), word(entry, "destination", False)
    description = f"{source} to {destination}" if destination else ""
    route = TableRoute(entry.line, word(entry, "id"), description, source, destination=destination)
    route.signals = [word(item, "id") for item in listed("signals")]
    route.path = [word(item, "id") for item in listed("path")]
    signals = {source, destination, *route.signals}
    # A route round a reversing loop meets a segment or points twice, which is no flaw.
    route.sections = list(dict.fromkeys(name for name in route.path if name not in signals))
    route.conflicts = [word(item, "id") for item in listed("conflicts")]
    for item in listed("points"):
        name, position = word(item, "id"), word(item, "position")
        if (state := cells.state_of_mark(position)) in ("normal", "reversed"):
            route.points.append(PartPosition(name, state))
        else:
            message = f'the position "{position}" of {name} was not understood, so it locks nothing'
            table.remark(item.line, "error", "unread-cell", message, route.name)
    route.points = list(dict.fromkeys(route.points))
    return route
