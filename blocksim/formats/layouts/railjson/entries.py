"""Reads the values of a JSON object, with an error that says which object lacks what."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from blocksim.base.diagnostics import Diagnostic, InputError, Location, listed

MAX_OBJECTS = 10_000


def too_large(at: Location, message: str) -> InputError:
    return InputError(Diagnostic("too-large", message, Location(at.file), "export a part of the network"))


class JsonObject:
    """An object of the file. Asking it for what it lacks, or has in another shape, raises InputError."""

    def __init__(self, content: Any, at: Location) -> None:
        self.at = at
        if not isinstance(content, dict):
            raise self.fault("is not an object")
        self.content: dict[str, Any] = content

    def fault(self, cause: str) -> InputError:
        return InputError(Diagnostic("bad-railjson", f"{self.at.text} {cause}", Location(self.at.file)))

    def has(self, *keys: str) -> str:
        """Returns the first of these spellings of a key that the object has, or an empty string."""
        return next((key for key in keys if self.content.get(key) is not None), "")

    def _value(self, keys: tuple[str, ...]) -> tuple[str, Any]:
        if not (key := self.has(*keys)):
            raise self.fault(f'has no "{keys[0]}"')
        return key, self.content[key]

    def name(self, *keys: str) -> str:
        """Returns the id that a key refers to. Version 2 refers to an object by its id and type, others by the id
        alone.
        """
        key, value = self._value(keys)
        value = value.get("id") if isinstance(value, dict) else value
        if type(value) not in (str, int) or value == "":
            raise self.fault(f'has a "{key}" that is no name')
        return str(value)

    def number(self, *keys: str, least: float = -1e9) -> float:
        key, value = self._value(keys)
        if type(value) not in (int, float) or not least <= value <= 1e9:
            raise self.fault(f'has a "{key}" that is no number from {least:,.0f} to 1,000,000,000')
        return float(value)

    def choice(self, choices: dict[str, bool], *keys: str) -> bool:
        """Returns what the word under a key stands for, given the words that are allowed."""
        key, value = self._value(keys)
        if not isinstance(value, str) or value not in choices:
            raise self.fault(f'has a "{key}" that is not {listed(list(choices)[:2], "or")}')
        return choices[value]

    def part(self, *keys: str) -> JsonObject:
        """Returns the object under a key."""
        key, value = self._value(keys)
        return JsonObject(value, self.at._replace(text=f'"{key[:80]}" of {self.at.text}'))

    def items(self, key: str) -> list[Any]:
        """Returns the list under a key, which is empty if the key is missing."""
        items = self.content[key] if self.has(key) else []
        if not isinstance(items, list):
            raise self.fault(f'has a "{key}" that is no list')
        return items

    def parts(self, key: str) -> Iterator[JsonObject]:
        """Yields the objects in the list under a key."""
        for number, item in enumerate(self.items(key), 1):
            yield JsonObject(item, self.at._replace(text=f'entry {number} in "{key[:80]}" of {self.at.text}'))

    def objects(self, key: str, noun: str) -> dict[str, JsonObject]:
        """Returns the objects in the list under a key by their ids. Messages call each by the noun and its id."""
        if len(self.items(key)) > MAX_OBJECTS:
            raise too_large(self.at, f'"{key}" has more than {MAX_OBJECTS:,} entries')
        found: dict[str, JsonObject] = {}
        for entry in self.parts(key):
            name = entry.name("id")
            entry.at = entry.at._replace(text=f"{noun} {name[:255]}")
            if found.setdefault(name, entry) is not entry:
                raise entry.fault("stands in the file twice")
        return found
