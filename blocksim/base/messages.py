"""Messages: English text that remembers how it was made, so that it can be shown in another language.

    gettext("{signal} is clear while {points} can move", signal="A", points=listed(["W1", "W2"]))

A message is a `str` with the English words. So it is compared, stored and written to JSON as any other text, in every
language. Only where it is shown does `languages.translated` make it anew from a catalogue.

What `str` makes of a message is plain text again, and stays English. So put one message into another as a value, and
join them with `+` or `joined`, never with an f-string or `str.join`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple


class Template(NamedTuple):
    """A sentence of the catalogues, and the values for its placeholders."""

    singular: str
    values: Mapping[str, object] | None
    """With None, the sentence has no placeholders, and a brace in it is a brace."""
    plural: str = ""
    """If there is one, the value `number` chooses between the two."""
    context: str = ""


class Composition(NamedTuple):
    """Texts that follow each other, and what is then done to the whole."""

    pieces: tuple[str, ...]
    change: Callable[[str], str] = str


class Message(str):
    """English text, with the `source` from which it can be made in another language."""

    __slots__ = ("source",)
    source: Template | Composition

    def __add__(self, other: str) -> str:
        return joined("", (self, other)) if type(other) in (str, Message) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined("", (other, self)) if type(other) in (str, Message) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return _message, (str(self), self.source)

    def __deepcopy__(self, memo: object) -> "Message":
        return self


def _message(english: str, source: Template | Composition) -> Message:
    message = Message(english)
    message.source = source
    return message


def gettext(template: str, /, **values: object) -> str:
    """Returns a message. The template is one whole sentence or clause, with placeholders as for `str.format`."""
    if not values:
        return _message(template, Template(template, None))
    return _message(template.format_map(values), Template(template, values))


def ngettext(singular: str, plural: str, number: int, /, **values: object) -> str:
    """Returns a message whose words depend on a number, for which `{number}` or `{number:,}` stands."""
    values["number"] = number
    return _message((singular if number == 1 else plural).format_map(values), Template(singular, values, plural))


def pgettext(context: str, template: str, /, **values: object) -> str:
    """Returns a message whose English words have several meanings, of which the `context` names one."""
    english = template.format_map(values) if values else template
    return _message(english, Template(template, values or None, context=context))


def known(context: str, text: str) -> str:
    """Returns a text from a user's file, which is translated if a `pgettext` elsewhere has these very words.

    That serves the states of parts, and the titles that blocksim itself writes into stations.
    """
    return _message(text, Template(text, None, context=context)) if text else text


def joined(separator: str, texts: Iterable[str]) -> str:
    """Returns what `separator.join(texts)` does, as a message."""
    pieces = tuple(piece for text in texts for piece in (separator, text))[1:]
    return _message("".join(pieces), Composition(pieces))


def changed(text: str, change: Callable[[str], str]) -> str:
    """Returns `change(text)` as a message. The function must have a name in a module, so that it can be pickled."""
    return _message(change(text), Composition((text,), change))


def sentence_case(text: str) -> str:
    """Returns a text with a capital first letter. Unlike `capitalize`, it leaves the names in the text alone."""
    return changed(text, partial(_with_capital, frozenset(_names_in(text))))


def _names_in(text: object, is_value: bool = False) -> Iterator[str]:
    """Yields the plain texts that fill the placeholders of a message."""
    if not isinstance(text, Message):
        yield from [text] if is_value and isinstance(text, str) else []
    elif isinstance(text.source, Template):
        yield from (name for value in (text.source.values or {}).values() for name in _names_in(value, is_value=True))
    else:
        yield from (name for piece in text.source.pieces for name in _names_in(piece, is_value))


def _with_capital(names: frozenset[str], text: str) -> str:
    first_word = text.partition(" ")[0].rstrip(",:")
    return text if first_word in names else text[:1].upper() + text[1:]
