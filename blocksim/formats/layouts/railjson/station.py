"""Writes a RailJSON file as the text of a station."""

from typing import Any

from blocksim.base.diagnostics import Location, counted, listed
from blocksim.formats.imported_text import file_name
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.railjson.folding import Folding
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.network import CutTrack
from blocksim.formats.layouts.railjson.routes import RouteTracer, route_statements
from blocksim.formats.layouts.railjson.switches import SwitchBuilder
from blocksim.formats.layouts.station_text import ImportedText, StationDraft
from blocksim.language.writer import write
from blocksim.station.design import Look

_NO_LOCKING = (
    "RailJSON holds no locking, so points, routes and signals can be thrown at will: "
    '"blocksim lock" designs the locking for this track'
)


def _looks(infra: Infra) -> list[str]:
    looks = [Look((), "lights")]
    if infra.sides["LEFT"] > infra.sides["RIGHT"]:
        looks.append(Look((), "left"))
    return list(map(write, looks))


def import_railjson(content: Any, file: str, title: str) -> ImportedText:
    """Returns the station for the parsed JSON of a file. Raises InputError."""
    draft = StationDraft()
    infra = Infra(content, file, draft)
    network = CutTrack(infra)
    SwitchBuilder(network).lay()
    network.finish()
    traced = RouteTracer(network).trace()
    folding = Folding(network)
    folding.fold()
    plan = network.plan
    routes = list(route_statements(traced, infra))
    paragraphs = [trackwork.track(plan), trackwork.signals(plan), routes, trackwork.lengths(plan)]
    paragraphs += [list(map(write, folding.figures())), _looks(infra), trackwork.positions(plan)]
    draft.remark(Location(file), "warning", "no-locking", _NO_LOCKING)
    infra.report()
    elements = [piece for piece in plan.pieces if not piece.owner and piece.kind not in ("buffer", "end")]
    size = [
        counted(len(elements), "track element"),
        counted(len(plan.signals), "signal"),
        counted(len(routes), "route"),
    ]
    name = file_name(file)
    text = draft.text(f"Imported from {name}.", title or name.rsplit(".", 1)[0], paragraphs)
    return ImportedText(text, "RailJSON infrastructure", listed(size), (file,))
