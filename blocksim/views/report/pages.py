"""Fills the templates of the reports. The panel uses these too, together with its own."""

import json
from functools import cached_property
from pathlib import Path, PurePath

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from blocksim.base.diagnostics import Location, counted, printable
from blocksim.base.version import __version__
from blocksim.language.typeset import Marked, split_name
from blocksim.station.design import Station
from blocksim.views.drawing import svg
from blocksim.views.drawing.circuits.symbols import symbol_definitions
from blocksim.views.report.instruments import caption, glass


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
            finalize=_printable_unless_markup,
        )
        environment.globals.update(
            symbols=symbol_definitions, drawing_style=svg.style, version=__version__, counted=counted
        )
        environment.filters.update(
            place=_place, sentence_case=_sentence_case, split_name=split_name, caption=caption, glass=glass
        )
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


def _printable_unless_markup(value: object) -> object:
    return printable(value) if type(value) is str else value


def _place(at: Location) -> str:
    return f"{PurePath(at.file).name}:{at.line}" if at.line else ""


def _sentence_case(text: str) -> str:
    """Returns a text with a capital first letter. Unlike `capitalize`, it leaves the names in the text alone."""
    return text[:1].upper() + text[1:]
