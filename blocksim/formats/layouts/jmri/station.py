"""Writes a JMRI file as the text of a station."""

from functools import partial
from pathlib import PurePath
from xml.etree.ElementTree import Element

from blocksim.base.diagnostics import counted, listed
from blocksim.formats.imported_text import STYLE, file_name
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.jmri import guards
from blocksim.formats.layouts.jmri.automation import JmriAutomation
from blocksim.formats.layouts.jmri.devices import devices_of
from blocksim.formats.layouts.jmri.drawing import PanelDrawing
from blocksim.formats.layouts.jmri.inputs import LogicInputs
from blocksim.formats.layouts.jmri.panels import read_panels
from blocksim.formats.layouts.jmri.pointwork import Pointwork
from blocksim.formats.layouts.jmri.railway import GroupedRemarks, JmriRailway
from blocksim.formats.layouts.jmri.sections import JmriSections
from blocksim.formats.layouts.jmri.segments import JmriSegments
from blocksim.formats.layouts.jmri.signals import JmriSignals
from blocksim.formats.layouts.jmri.tables import JmriObject, JmriTables
from blocksim.formats.layouts.plan import TrackPlan
from blocksim.formats.layouts.station_text import ImportedText, StationDraft
from blocksim.language.writer import write
from blocksim.station.design import Look
from blocksim.station.gear import TrainDetection

_EXPLANATION = """

A closed turnout is normal, a thrown one reversed. A signal is clear while any head or mast on its post shows
more than stop. JMRI works that out all the time, so such a signal clears and falls by itself."""
_NO_LOCKING = 'no signal on the track has logic, so all can be cleared at will: "blocksim lock" designs a locking'
_NO_SIGNALS = (
    "no head or mast is attached to the track, so nothing stops a train, and none can be put on closed track: "
    '"blocksim lock --signals" places signals and designs their locking'
)
_NOT_THROWN = ("section", "crossing", "buffer", "end")


def import_jmri(root: Element, file: str, title: str) -> ImportedText:
    """Returns the station for the root of a JMRI file. Raises InputError."""
    tables = JmriTables(root)
    remarks = GroupedRemarks(file)
    draft = StationDraft()
    plan = TrackPlan(draft)
    railway = JmriRailway(plan, tables, remarks)

    panels = read_panels(root, tables, remarks)
    drawing = PanelDrawing(railway, panels)
    pointwork = Pointwork(drawing)
    JmriSegments(drawing, pointwork.legs).lay()
    levers = JmriSections(railway, pointwork).close()

    inputs = LogicInputs(railway)
    automation = JmriAutomation(root, tables, remarks)
    signals = JmriSignals(root, inputs, automation)
    if not signals.work():
        message = _NO_LOCKING if plan.signals else _NO_SIGNALS
        draft.remark(remarks.at(panels[0].element), "warning", "no-locking", message)
    assumptions = guards.assumptions(inputs, automation)
    _report_driven_sensors(inputs, automation)
    for sensor, sections in inputs.sharing_a_sensor().items():
        message = f"sensor {sensor} watches {listed(sections)} alike; a new design takes them for one section"
        draft.remark(remarks.at(panels[0].element), "note", "shared-sensor", message, *sections)
    remarks.write(draft)

    paragraphs = [
        levers,
        trackwork.track(plan),
        [STYLE.statement(TrainDetection(inputs.detected_sections()))],
        list(map(write, inputs.free_levers.values())),
        [*trackwork.signals(plan), *map(write, signals.at_sight)],
        assumptions,
        trackwork.lengths(plan),
        [write(Look((), "lights"))],
        trackwork.positions(plan),
    ]
    explanation = f"Imported from {file_name(file)}.{_EXPLANATION}"
    text = draft.text(explanation, title or panels[0].name or PurePath(file).stem, paragraphs)
    return ImportedText(text, "JMRI layout", _size(railway), (file,), partial(devices_of, root, railway, pointwork))


def _report_driven_sensors(inputs: LogicInputs, automation: JmriAutomation) -> None:
    for sensor in filter(inputs.detects, inputs.tables.entries["sensor"]):
        if (setter := automation.setter(JmriObject("sensor", sensor))) is not None:
            message = "something that is not read sets these occupancy sensors, but they are taken to follow trains: {}"
            inputs.remarks.add(setter, "warning", "unclear", message, sensor)


def _size(railway: JmriRailway) -> str:
    blocks = {block for blocks in railway.blocks.values() for block in blocks if block}
    turnouts = {piece.lever or piece.name for piece in railway.plan.pieces if piece.kind not in _NOT_THROWN}
    counts = {
        "block": len(blocks),
        "turnout": max(len(turnouts), len(railway.levers)),
        "signal": len(railway.plan.signals),
    }
    return listed(counted(count, noun) for noun, count in counts.items())
