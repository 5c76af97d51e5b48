"""The interlocking_table.yml of SWTbahn, the model railway of the University of Bamberg."""

from collections.abc import Iterator
from typing import Any

import yaml

from blocksim.base.diagnostics import Diagnostic, InputError, Location
from blocksim.formats.sheets.spreadsheets import clean
from blocksim.formats.tables import cells
from blocksim.formats.tables.table import Position, RouteRow, Table

ROOT = "interlocking-table"
MAX_NESTING = 20

_READ = ("id", "source", "destination", "path", "points", "conflicts")
_LEFT = {
    "signals": "only a route's first signal is worked, and the others are left out of its path",
    "sections": "the segments of the path are finer",
}


class _Entry(dict[str, Any]):
    line = 0


def _fail(message: str, file: str, line: int) -> InputError:
    return InputError(Diagnostic("bad-table", message, Location(file, line)))


def _build(event: Any, events: Iterator[Any], file: str, depth: int) -> Any:
    """Texts, lists and entries, from the parser's events: no tag is acted on, and line numbers are kept."""
    line = event.start_mark.line + 1
    if isinstance(event, yaml.ScalarEvent):
        return event.value
    if isinstance(event, yaml.AliasEvent) or depth > MAX_NESTING:
        raise _fail(f"aliases, and nesting more than {MAX_NESTING} deep, are not read", file, line)
    items = []
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        items.append(_build(inner, events, file, depth + 1))
    if isinstance(event, yaml.SequenceStartEvent):
        return items
    entry = _Entry(zip(map(str, items[::2]), items[1::2], strict=True))
    entry.line = line
    if 2 * len(entry) < len(items):
        raise _fail("this entry has one key twice", file, line)
    return entry


def read_swtbahn(text: str, file: str, with_track: bool = False) -> Table:
    """With a track plan the routes' signals are used too, and there need be no routes."""
    try:
        events = iter(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        document, *more = [_build(e, events, file, 0) for e in events if isinstance(e, yaml.NodeEvent)] or [""]
    except yaml.YAMLError as error:
        line = getattr(getattr(error, "problem_mark", None), "line", -1) + 1
        raise _fail(f"this is not valid YAML: {getattr(error, 'problem', error)}", file, line) from None
    routes = document.get(ROOT) if isinstance(document, dict) and not any(more) else None
    table = Table(file, "SWTbahn table", "line")
    if with_track and routes in ("", "null", "~", []):
        return table
    if not isinstance(routes, list) or not routes or not all(isinstance(route, _Entry) for route in routes):
        raise _fail(f'"{ROOT}" must hold one list of routes', file, 1)
    table.routes = [_route(entry, table) for entry in routes]
    read = (*_READ, ROOT, *["signals"] * with_track)
    keys = {key: entry.line for entry in reversed([document, *routes]) for key in entry if key not in read}
    for key, line in sorted(keys.items()):
        reason = _LEFT.get(key, "it has no bearing on the locking" if key in ("length", "orientation") else "")
        message = (
            f'the key "{clean(key)}" is not used: {reason}' if reason else f'the key "{clean(key)}" was not understood'
        )
        table.remark(line, "note" if reason else "warning", "unread-column", message, clean(key))
    return table


def _route(entry: _Entry, table: Table) -> RouteRow:
    def word(item: _Entry, key: str, needed: bool = True) -> str:
        if not isinstance(value := item.get(key, ""), str) or (needed and not clean(value)):
            raise _fail(f'this entry needs a plain "{key}"', table.file, item.line)
        return value if value.isalnum() else clean(value)

    def listed(key: str) -> list[_Entry]:
        items = entry.get(key) or []
        if items in ("null", "~"):
            return []
        if not isinstance(items, list) or not all(isinstance(item, _Entry) for item in items):
            raise _fail(f'"{key}" must be a list of entries with an id', table.file, entry.line)
        return items

    source, destination = word(entry, "source", False), word(entry, "destination", False)
    route = RouteRow(entry.line, word(entry, "id"), f"{source} to {destination}" * bool(destination), source)
    route.destination, route.signals = destination, [word(item, "id") for item in listed("signals")]
    route.path = [word(item, "id") for item in listed("path")]
    signals = {source, destination, *route.signals}
    # A route round a reversing loop meets a segment or points twice, which is no flaw.
    route.sections = list(dict.fromkeys(name for name in route.path if name not in signals))
    route.conflicts = [word(item, "id") for item in listed("conflicts")]
    for item in listed("points"):
        name, position = word(item, "id"), word(item, "position")
        if (state := cells.state(position)) in ("normal", "reversed"):
            route.points.append(Position(name, state))
        else:
            message = f'the position "{position}" of {name} was not understood, so it locks nothing'
            table.remark(item.line, "error", "unread-cell", message, route.name)
    route.points = list(dict.fromkeys(route.points))
    return route
