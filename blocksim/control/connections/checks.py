"""The checks of connections that each link makes in its own terms."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, InputError, Location, did_you_mean, listed, quoted
from blocksim.control.connections.model import Connections, Wire

KINDS: dict[type, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    list: "a list in [ ]",
    dict: "a table",
}


def refuse(errors: Iterable[Diagnostic]) -> None:
    """Raises the errors in the order of their lines, if there are any."""
    if found := sorted(dict.fromkeys(errors), key=lambda error: error.at.line):
        raise InputError(*found[:MAX_ERRORS])


def is_of_kind(value: object, kind: type) -> bool:
    return type(value) is kind or (kind is float and type(value) is int)


def unknown_key(key: str, known: Iterable[str], at: Location) -> Diagnostic:
    keys = list(known)
    hint = did_you_mean(key, keys) or (f"here you can say {listed(keys, 'or', most=16)}" if keys else "")
    return Diagnostic("unknown-key", f"{quoted(key[:60])} means nothing here", at, hint)


def check_options(
    connections: Connections, inputs: Mapping[str, type], outputs: Mapping[str, type], settings: Mapping[str, type]
) -> None:
    """Refuses options of wires, and settings, that the link does not know or that are of another type."""
    errors: list[Diagnostic] = []
    for wires, known in ((connections.input_wires(), inputs), (connections.output_wires(), outputs)):
        for wire in wires:
            for key, value in wire.options.items():
                errors += _faults_of(key, value, {"address": str, "inverted": bool, **known}, wire.at)
    for key, value in connections.settings.items():
        errors += _faults_of(key, value, settings, connections.settings_at[key])
    refuse(errors)


def _faults_of(key: str, value: object, known: Mapping[str, type], at: Location) -> Iterator[Diagnostic]:
    if key not in known:
        yield unknown_key(key, known, at)
    elif not is_of_kind(value, known[key]):
        yield Diagnostic("bad-value", f"{key} must be {KINDS[known[key]]}", at)


def refuse_shared(wires: Iterable[Wire], meaning: Callable[[Wire], Hashable] = lambda wire: wire.address) -> None:
    """Refuses wires that are one and the same. `meaning` returns what all spellings of an address share."""
    first: dict[Hashable, Wire] = {}
    errors = []
    for wire in sorted(wires, key=lambda wire: wire.at.line):
        other = first.setdefault(meaning(wire), wire)
        if other is not wire:
            message = f"the address {quoted(wire.address)} is used twice; line {other.at.line} has it too"
            errors.append(Diagnostic("address-twice", message, wire.at, "give each part an address of its own"))
    refuse(errors)
