"""Reads the small things of a connections file: names, times, wires and outputs. It notes each fault and goes on."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from blocksim.base.diagnostics import MAX_ERRORS, Diagnostic, did_you_mean, listed, quoted
from blocksim.control.connections.checks import KINDS, is_of_kind, refuse, unknown_key
from blocksim.control.connections.document import Entry
from blocksim.control.connections.model import Actuator, Wire, words_of
from blocksim.control.program import Output
from blocksim.station.spelling import canonical

MAX_ADDRESS = 200
"""The most characters of an address, or of what it is sent."""
MAX_SECONDS = 600


class Values:
    """The faults that have been found so far, and the ways to read a value."""

    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []

    def fault(self, kind: str, message: str, entry: Entry, hint: str = "") -> None:
        self.add(Diagnostic(kind, message, entry.at, hint))

    def add(self, error: Diagnostic) -> None:
        self.errors.append(error)
        if len(self.errors) >= MAX_ERRORS:
            refuse(self.errors)

    def is_a(self, kind: type, entry: Entry) -> bool:
        if not is_of_kind(entry.value, kind):
            self.fault("bad-value", f"{entry.key} must be {KINDS[kind]}", entry)
        return is_of_kind(entry.value, kind)

    def allow_only(self, table: Entry, *keys: str) -> None:
        if self.is_a(dict, table):
            for entry in table:
                if entry.key not in keys:
                    self.add(unknown_key(entry.key, keys, entry.at))

    def named(self, table: Entry | None, names: Iterable[str], noun: str) -> Iterator[tuple[str, Entry]]:
        """Yields the entries of a table, each with its name as the station spells it. `noun` says what they must be."""
        if not table or not self.is_a(dict, table):
            return
        known = {canonical(name): name for name in names}
        first: dict[str, Entry] = {}
        for entry in table:
            name = known.get(canonical(entry.key))
            if name is None:
                self.fault(
                    "unknown-name", f"{quoted(entry.key[:60])} is no {noun}", entry, _hint(entry, known.values())
                )
            elif first.setdefault(name, entry) is not entry:
                self.fault("part-twice", f"{name} is given twice; line {first[name].at.line} has it too", entry)
            else:
                yield name, entry

    def seconds(self, entry: Entry | None, usual: float) -> float:
        if not entry:
            return usual
        if is_of_kind(entry.value, float) and 0 <= entry.value <= MAX_SECONDS:
            return float(entry.value)
        self.fault("bad-value", f"{entry.key} must be a number of seconds from 0 to {MAX_SECONDS}", entry, "as in 0.5")
        return usual

    def text(self, entry: Entry | None) -> str:
        return entry.value if entry and self.is_a(str, entry) else ""

    def wire(self, entry: Entry, *own_keys: str) -> Wire:
        """Reads an address, or a table with one. `own_keys` are read by the caller; all others are the link's."""
        if not isinstance(entry.value, dict):
            return Wire(self._address(entry), at=entry.at)
        address, inverted = entry.get("address"), entry.get("inverted")
        options = {key: value for key, value in entry.value.items() if key not in ("address", "inverted", *own_keys)}
        for each in entry:
            if each.key in options and did_you_mean(each.key, ("address", "inverted", *own_keys)):
                self.add(unknown_key(each.key, ("address", "inverted", *own_keys), each.at))
        if not address:
            self.fault("no-address", f"{_title(entry)} has no address", entry, 'add address = "..."')
            return Wire("", at=entry.at)
        is_inverted = bool(inverted and self.is_a(bool, inverted) and inverted.value)
        return Wire(self._address(address), is_inverted, address.at, options)

    def _address(self, entry: Entry) -> str:
        if type(entry.value) not in (str, int):
            self.fault("bad-value", f"{_title(entry)} must be an address: text in quotes, or a whole number", entry)
            return ""
        address = str(entry.value).strip()
        if not address:
            self.fault("no-address", f"{_title(entry)} has no address yet", entry, "fill it in")
        self._check_text(entry, address)
        return address

    def _check_text(self, entry: Entry, text: str) -> None:
        if len(text) > MAX_ADDRESS:
            self.fault("too-large", f"this is longer than {MAX_ADDRESS} characters", entry)
        elif not text.isprintable():
            self.fault("bad-value", "this has a character that cannot be seen", entry, "type it again")

    def actuator(self, entry: Entry, output: Output) -> Actuator:
        """Reads an output: a wire, perhaps with `values`, or the wires that are `on` for each word."""
        bare = Actuator(output.verb, output.part, words_of(output), at=entry.at)
        if on := entry.get("on"):
            self.allow_only(entry, "on")
            return replace(bare, on=self._lamps(on, bare))
        wire = self.wire(entry, "values")
        if wire.inverted and len(bare.words) != 2:
            message = f"only an output with two states can be inverted, and {bare.part} has {listed(bare.words)}"
            self.fault("bad-value", message, entry, "give values, or invert its lamps one by one")
        values = entry.get("values")
        return replace(bare, wire=wire, values=self._values(values, bare) if values else {})

    def _each_word(self, table: Entry, actuator: Actuator) -> dict[str, Entry]:
        found = dict(self.named(table, actuator.words, f"state of {actuator.part}"))
        missing = [word for word in actuator.words if word not in found]
        if missing and isinstance(table.value, dict):
            self.fault("left-out", f"nothing is said for {actuator.part} at {listed(missing, 'or')}", table)
        return {word: found[word] for word in actuator.words if word in found}

    def _values(self, table: Entry, actuator: Actuator) -> dict[str, str | int]:
        entries = self._each_word(table, actuator)
        for entry in entries.values():
            if type(entry.value) not in (str, int):
                self.fault("bad-value", f"{entry.key} must be a name in quotes, or a whole number", entry)
            elif not str(entry.value).strip():
                self.fault("no-address", f"{_title(entry)} has no value yet", entry, "fill it in")
            else:
                self._check_text(entry, str(entry.value))
        self._keep_apart(actuator, entries, {word: str(entry.value).strip() for word, entry in entries.items()})
        return {word: entry.value for word, entry in entries.items()}

    def _lamps(self, table: Entry, actuator: Actuator) -> dict[str, tuple[Wire, ...]]:
        entries = self._each_word(table, actuator)
        first: dict[str, Wire] = {}
        on = {}
        for word, entry in entries.items():
            wires = [self.wire(each) for each in (entry if isinstance(entry.value, list) else [entry])]
            for wire in wires:
                other = first.setdefault(wire.address, wire)
                if wire.address and replace(wire, at=other.at) != other:
                    message = f"{quoted(wire.address)} is described otherwise in line {other.at.line}"
                    self.fault("bad-value", message, entry, "say the same of it wherever it stands")
            on[word] = tuple({wire.address: first[wire.address] for wire in wires}.values())
        if "" not in first:
            self._keep_apart(actuator, entries, {word: str(sorted(w.address for w in on[word])) for word in on})
        return on

    def _keep_apart(self, actuator: Actuator, entries: dict[str, Entry], sent: dict[str, str]) -> None:
        """Two aspects may look alike, but none like stop. No two positions of points may be driven alike."""
        words = [word for word in sent if sent[word]]
        for index, word in enumerate(words):
            for other in words[:index]:
                must_differ = actuator.verb == "drive" or (actuator.verb != "indicate" and other == actuator.words[0])
                if must_differ and sent[word] == sent[other]:
                    self.fault("same-output", f"{actuator.part} would be the same at {other} and {word}", entries[word])


def _title(entry: Entry) -> str:
    """Returns how a message speaks of an entry, such as `P1.detection.normal`."""
    return ".".join(key for key in entry.keys[1:] if isinstance(key, str) and key != "address")


def _hint(entry: Entry, known: Iterable[str]) -> str:
    names = list(known)
    if dotted := next((name for name in names if name.startswith(f"{entry.key}.")), ""):
        return f"put a name with a dot in quotes: {quoted(dotted)}"
    return did_you_mean(entry.key, names) or (f"there are {listed(names, most=8)}" if names else "there is none")
