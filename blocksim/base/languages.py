"""The languages in which messages can be shown. Each but English is one gettext catalogue, `locale/CODE.po`."""

import gettext
import io
import string
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

from blocksim.base.messages import Composition, Message, Template

ENGLISH = "en"
CATALOGUES = Path(__file__).parent.parent / "locale"

_chosen: ContextVar[str] = ContextVar("language", default="")


def available() -> list[str]:
    """Returns the codes of the languages, English first."""
    return [ENGLISH, *sorted(file.stem for file in CATALOGUES.glob("*.po"))]


def code_of(name: str) -> str:
    """Returns the code for a name such as "de", "de-AT" or "de_CH.UTF-8". Raises ValueError if it is unknown."""
    code = name.replace("_", "-").replace(".", "-").partition("-")[0].strip().lower()
    if code not in available():
        raise ValueError(f'there is no language "{name}"; name one of: {", ".join(available())}')
    return code


def current() -> str:
    """Returns the code of the language in which messages are now shown."""
    return _chosen.get() or ENGLISH


def chosen() -> str:
    """Returns the code of the language that was asked for, which may be English, or "" if none was."""
    return _chosen.get()


@contextmanager
def speaking(language: str) -> Iterator[None]:
    """Lets this thread show messages in a language for a while. Raises ValueError if there is no such language."""
    token = _chosen.set(code_of(language))
    try:
        yield
    finally:
        _chosen.reset(token)


def translated(text: str) -> str:
    """Returns a message as plain text in the current language. Any other text is returned as it is."""
    if not isinstance(text, Message):
        return text
    language = current()
    return str(text) if language == ENGLISH else catalogue(language).words_for(text)


class Catalogue(string.Formatter):
    """The sentences of one language, and its way of writing numbers."""

    def __init__(self, sentences: gettext.NullTranslations, thousands: str, decimal: str) -> None:
        self.sentences = sentences
        self._marks = str.maketrans({",": thousands, ".": decimal})

    def words_for(self, message: Message) -> str:
        """Returns a message in this language. A sentence that the catalogue lacks stays English."""
        source = message.source
        if isinstance(source, Composition):
            pieces = (self.words_for(piece) if isinstance(piece, Message) else piece for piece in source.pieces)
            return source.change("".join(pieces))
        sentence = self._sentence(source)
        return sentence if source.values is None else self.vformat(sentence, (), source.values)

    def _sentence(self, template: Template) -> str:
        if template.plural and template.values:
            number = template.values["number"]
            assert isinstance(number, int)
            return self.sentences.ngettext(template.singular, template.plural, number)
        if template.context:
            return self.sentences.pgettext(template.context, template.singular)
        return self.sentences.gettext(template.singular)

    def format_field(self, value: object, format_spec: str) -> str:
        if isinstance(value, Message):
            return format(self.words_for(value), format_spec)
        text = format(value, format_spec)
        return text.translate(self._marks) if isinstance(value, int | float) else text


@cache
def catalogue(language: str) -> Catalogue:
    """Returns the catalogue of a language. It is compiled as it is read, so that a translator needs no further step."""
    if language == ENGLISH:
        return Catalogue(gettext.NullTranslations(), ",", ".")
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po
    from babel.numbers import get_decimal_symbol, get_group_symbol

    compiled = io.BytesIO()
    with (CATALOGUES / f"{language}.po").open("rb") as file:
        write_mo(compiled, read_po(file, locale=language))
    compiled.seek(0)
    return Catalogue(gettext.GNUTranslations(compiled), get_group_symbol(language), get_decimal_symbol(language))
