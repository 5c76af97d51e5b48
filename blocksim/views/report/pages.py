"""Fills the templates of the reports. The panel uses these too, together with its own."""

import gettext
import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path, PurePath

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from blocksim.base import languages
from blocksim.base.diagnostics import Location, counted, printable
from blocksim.base.languages import translated
from blocksim.base.messages import Message, joined, sentence_case
from blocksim.base.version import __version__
from blocksim.language.typeset import Marked, split_name
from blocksim.station.design import Station
from blocksim.views.drawing import svg
from blocksim.views.drawing.circuits.symbols import symbol_definitions
from blocksim.views.drawing.lamps import glass
from blocksim.views.report.instruments import caption
from blocksim.views.report.part_words import paint_of, states_to_replace
from blocksim.views.report.verdict_words import counted_rules, verdict_word


class Templates:
    """The templates of the reports, and those in any further folders, which may build on them."""

    def __init__(self, *folders: Path) -> None:
        self._folders = [Path(__file__).with_name("templates"), *folders]

    def render(self, template: str, **content: object) -> str:
        return self._environment.get_template(template).render(content) + "\n"

    @cached_property
    def _environment(self) -> Environment:
        environment = Environment(
            loader=FileSystemLoader(self._folders),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=_shown,
            extensions=["jinja2.ext.i18n"],
        )
        environment.policies["ext.i18n.trimmed"] = True
        environment.newstyle_gettext = True  # type: ignore[attr-defined]
        environment.globals.update(gettext=_gettext, ngettext=_ngettext, pgettext=_pgettext, language=languages.current)
        environment.globals.update(
            symbols=symbol_definitions, drawing_style=svg.style, version=__version__, counted=counted
        )
        environment.filters.update(
            place=_place, sentence_case=sentence_case, split_name=split_name, caption=caption, glass=glass
        )
        environment.globals.update(counted_rules=counted_rules, states_to_replace=states_to_replace)
        environment.filters.update(joined=_joined, paint=paint_of, verdict_word=verdict_word)
        environment.tests.update(fraction=lambda item: isinstance(item, Marked))
        environment.policies["json.dumps_function"] = json.dumps
        environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
        return environment


render = Templates().render


def title_of(station: Station) -> str:
    """Returns the title of a station, or else the name of its file."""
    if station.title:
        return station.title
    return PurePath(station.files[0]).name if station.files else "Station"


def _shown(value: object) -> object:
    """Returns a value as a page shows it: a message in the current language, and no text with control characters."""
    if isinstance(value, Message):
        return printable(translated(value))
    return printable(value) if type(value) is str else value


def _gettext(sentence: str, /, **values: object) -> Markup:
    return _filled(_sentences().gettext(sentence), values)


def _ngettext(singular: str, plural: str, number: int, /, **values: object) -> Markup:
    return _filled(_sentences().ngettext(singular, plural, number), {"num": number, **values})


def _pgettext(context: str, sentence: str, /, **values: object) -> Markup:
    return _filled(_sentences().pgettext(context, sentence), values)


def _sentences() -> gettext.NullTranslations:
    return languages.catalogue(languages.current()).sentences


def _filled(sentence: str, values: dict[str, object]) -> Markup:
    """Returns a sentence of a template, which may hold markup, with its values put in as text."""
    catalogue = languages.catalogue(languages.current())
    shown = {
        name: catalogue.format_field(value, ",") if type(value) is int else _shown(value)
        for name, value in values.items()
    }
    return Markup(sentence) % shown


def _joined(texts: Iterable[str], separator: str) -> str:
    """Returns what the filter `join` does, but keeps messages such that they can be translated."""
    return joined(separator, texts)


def _place(at: Location) -> str:
    return f"{PurePath(at.file).name}:{at.line}" if at.line else ""
