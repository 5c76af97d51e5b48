"""A RailJSON file as the text of a station."""

from typing import Any

from blocksim.base.diagnostics import Location, counted, listed
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.railjson.folding import Folding
from blocksim.formats.layouts.railjson.infra import Infra
from blocksim.formats.layouts.railjson.network import Network
from blocksim.formats.layouts.railjson.routes import Routing, statements
from blocksim.formats.layouts.railjson.switches import Switches
from blocksim.formats.layouts.station_text import Imported, Script, file_name

_NO_LOCKING = (
    "RailJSON holds no locking, so points, routes and signals can be thrown at will: "
    '"blocksim lock" designs the locking for this track'
)


def _looks(infra: Infra) -> list[str]:
    left = infra.sides["LEFT"] > infra.sides["RIGHT"]
    return ["draw signals as lights", *["draw signals on the left"] * left]


def import_railjson(content: Any, file: str, title: str) -> Imported:
    script = Script()
    infra = Infra(content, file, script)
    network = Network(infra)
    Switches(network).lay()
    network.finish()
    ways = Routing(network).ways()
    (folding := Folding(network)).fold()
    plan = network.plan
    routes = list(statements(ways, infra))
    paragraphs = [trackwork.track(plan), trackwork.signals(plan), routes]
    paragraphs += [trackwork.lengths(plan), list(folding.figures()), _looks(infra), trackwork.positions(plan)]
    script.remark(Location(file), "warning", "no-locking", _NO_LOCKING)
    infra.report()
    elements = sum(not piece.owner and piece.kind not in ("buffer", "end") for piece in plan.pieces)
    size = [counted(elements, "track element"), counted(len(plan.signals), "signal"), counted(len(routes), "route")]
    text = script.text([f"Imported from {file_name(file)}."], title or file_name(file).rsplit(".", 1)[0], paragraphs)
    return Imported(text, "RailJSON infrastructure", listed(size), (file,))
