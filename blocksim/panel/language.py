"""The language of each page. What the pages share is kept as messages, and is translated as a request is answered."""

from contextlib import suppress

from werkzeug.http import parse_accept_header

from blocksim.base import languages


def on_offer() -> list[str]:
    """Returns the languages of a panel that is started now: the one that was chosen, or else all, English first."""
    chosen = languages.chosen()
    return [chosen] if chosen else languages.available()


def best_match(accept_language: str, offered: list[str]) -> str:
    """Returns the offered language that a browser likes best, or else the first.

    Werkzeug's own `best_match` would answer "de-AT, en;q=0.5" in English, since only that matches exactly.
    """
    for name, quality in parse_accept_header(accept_language):
        with suppress(ValueError):
            if quality > 0 and (code := languages.code_of(name)) in offered:
                return code
    return offered[0]


def all_translated(value: object) -> object:
    """Returns a value for JSON with each message in it translated. All other texts, such as names and steps, stay."""
    if isinstance(value, str):
        return languages.translated(value)
    if isinstance(value, list | tuple):
        return [all_translated(item) for item in value]
    if isinstance(value, dict):
        return {key: all_translated(item) for key, item in value.items()}
    return value
