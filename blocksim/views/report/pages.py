"""What the report and the panel share: templates, and the picture of a station being worked."""

import json
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from blocksim.base.diagnostics import Location, counted, printable
from blocksim.base.version import __version__
from blocksim.language.typeset import Marked, split_name
from blocksim.machine.core import Machine
from blocksim.station.apparatus import Post
from blocksim.station.design import Station
from blocksim.views.drawing import svg
from blocksim.views.drawing.diagram import Diagrams, symbols
from blocksim.views.drawing.plan import Plan
from blocksim.views.drawing.svg import View
from blocksim.views.drawing.view import further_trains
from blocksim.views.report.further_apparatus import legend
from blocksim.views.report.instruments import Instrument, caption, glass, instruments


@dataclass
class Scene:
    """Everything that shows a state."""

    view: View
    plan: Markup | None
    fits: bool
    instruments: list[Instrument]
    lines: Markup | None
    circuits: list[tuple[Post, Markup]]
    legend: list[str]


def scene(machine: Machine, view: View, plan: Plan | None, only: Collection[str] | None = None) -> Scene:
    diagrams = Diagrams(machine.circuit, view)
    wired = [post for post in machine.station.posts if post.signs and (only is None or post.name in only)]
    lines = diagrams.lines(wired) if len(wired) <= 8 else None
    circuits = [(post, diagrams.post(post)) for post in wired]
    return Scene(
        view,
        plan.picture(view) if plan else None,
        bool(plan and plan.fits(1500)),
        instruments(machine.station, only),
        lines,
        circuits,
        legend(machine),
    )


def plan_of(machine: Machine) -> Plan | None:
    further = dict.fromkeys(piece for _, piece in further_trains(machine))
    return Plan(machine.layout, further, machine.at_sight) if machine.layout.neighbours else None


def title_of(station: Station) -> str:
    return station.title or (PurePath(station.files[0]).name if station.files else "Station")


def _place(at: Location) -> str:
    return f"{PurePath(at.file).name}:{at.line}" if at.line else ""


@cache
def _environment() -> Environment:
    folders = [Path(__file__).parent / "templates", Path(__file__).parents[2] / "panel" / "templates"]
    environment = Environment(
        loader=FileSystemLoader(folders),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(symbols=symbols, drawing_style=svg.style, version=__version__, counted=counted)
    environment.filters.update(place=_place, split_name=split_name, caption=caption, glass=glass)
    environment.tests.update(fraction=lambda item: isinstance(item, Marked))
    environment.policies["json.dumps_function"] = json.dumps
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":")}
    return environment


def render(template: str, **content: object) -> str:
    return _environment().get_template(template).render(content) + "\n"
