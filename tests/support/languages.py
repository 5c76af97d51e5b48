"""Finds the words in some output that come from no catalogue."""

import gettext
import re
from contextlib import contextmanager
from html.parser import HTMLParser
from typing import get_args
from unittest import mock

from blocksim.base import languages
from blocksim.station.hazards import HAZARDS
from blocksim.station.steps import Verb

_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%\(\w+\)s|<[^<>]*>")
_WORD = re.compile(r"[^\W\d_]{2,}")
_SHOWN_ATTRIBUTES = ("title", "aria-label", "placeholder", "alt")


class _Blank(gettext.NullTranslations):
    """A language in which nothing is left of a translated sentence but its placeholders and markup."""

    def __init__(self):
        super().__init__()
        self._german = languages.catalogue("de").sentences._catalog

    def _blank(self, key, english):
        return " ".join(["", *_PLACEHOLDER.findall(english), ""]) if key in self._german else english

    def gettext(self, message):
        return self._blank(message, message)

    def ngettext(self, singular, plural, number):
        return self._blank((singular, 0), plural)

    def pgettext(self, context, message):
        return self._blank(f"{context}\x04{message}", message)


@contextmanager
def blank_german():
    """Within this, what is asked for in German has only the words that nobody has translated."""
    blank, real = languages.Catalogue(_Blank(), ".", ","), languages.catalogue
    with mock.patch.object(languages, "catalogue", lambda code: blank if code == "de" else real(code)):
        yield


def words_left(output, *station_texts):
    """Returns the words of blank output that are neither the station's own, nor steps, nor ids of hazards."""
    allowed = " ".join([*station_texts, *get_args(Verb), *HAZARDS, "blocksim boda ops from to with before in"])
    return set(_WORD.findall(output)) - set(_WORD.findall(allowed))


class _Shown(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts, self._hidden = [], 0

    def handle_starttag(self, tag, attributes):
        self._hidden += tag in ("script", "style", "code", "pre")
        self.texts += [value for name, value in attributes if name in _SHOWN_ATTRIBUTES and value]

    def handle_endtag(self, tag):
        self._hidden -= tag in ("script", "style", "code", "pre")

    def handle_data(self, data):
        if not self._hidden:
            self.texts.append(data)


def prose_of(page):
    """Returns the text that a page or a drawing shows, without what it quotes as code."""
    parser = _Shown()
    parser.feed(page)
    return "\n".join(parser.texts)
