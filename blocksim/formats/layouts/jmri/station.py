"""A JMRI file as the text of a station."""

from pathlib import PurePath
from xml.etree.ElementTree import Element

from blocksim.base.diagnostics import counted, listed
from blocksim.formats.layouts import trackwork
from blocksim.formats.layouts.jmri import guards
from blocksim.formats.layouts.jmri.automation import Automation
from blocksim.formats.layouts.jmri.conditions import Inputs
from blocksim.formats.layouts.jmri.drawing import Drawing
from blocksim.formats.layouts.jmri.panels import read_panels
from blocksim.formats.layouts.jmri.pointwork import Pointwork
from blocksim.formats.layouts.jmri.railway import Railway, Remarks
from blocksim.formats.layouts.jmri.sections import Sections
from blocksim.formats.layouts.jmri.segments import Segments
from blocksim.formats.layouts.jmri.signals import Signals
from blocksim.formats.layouts.jmri.tables import Tables, Unit
from blocksim.formats.layouts.plan import Plan
from blocksim.formats.layouts.station_text import Imported, Script, file_name

_EXPLANATION = [
    "",
    "A closed turnout is normal, a thrown one reversed. A signal is clear while any head or mast on its post shows",
    "more than stop. JMRI works that out all the time, so such a signal clears and falls by itself.",
]
_NO_LOCKING = 'no signal on the track has logic, so all can be cleared at will: "blocksim lock" designs a locking'
_NO_SIGNALS = (
    "no head or mast is attached to the track, so nothing stops a train, and none can be put on closed track: "
    'set signals at block boundaries in the Layout Editor, or add "signal" lines here'
)


def import_jmri(root: Element, file: str, title: str) -> Imported:
    tables, remarks, plan = Tables(root), Remarks(file), Plan(script := Script())
    panels, railway = read_panels(root, tables, remarks), Railway(plan, tables, remarks)
    pointwork = Pointwork(drawing := Drawing(railway, panels))
    Segments(drawing, pointwork.legs).lay()
    levers = Sections(railway, pointwork).close()
    inputs, automation = Inputs(railway), Automation(root, tables, remarks)
    if not (signals := Signals(root, inputs, automation)).work():
        script.remark(
            remarks.at(panels[0].element), "warning", "no-locking", _NO_LOCKING if plan.signals else _NO_SIGNALS
        )
    assumptions = guards.assumptions(inputs, automation)
    _report_driven_sensors(inputs, automation)
    remarks.write(script)
    paragraphs = [levers, trackwork.track(plan), inputs.lines, trackwork.signals(plan) + signals.lines, assumptions]
    paragraphs += [trackwork.lengths(plan), ["draw signals as lights"], trackwork.positions(plan)]
    comments = [f"Imported from {file_name(file)}.", *_EXPLANATION]
    text = script.text(comments, title or panels[0].name or PurePath(file).stem, paragraphs)
    return Imported(text, "JMRI layout", _size(railway), (file,))


def _report_driven_sensors(inputs: Inputs, automation: Automation) -> None:
    for sensor in filter(inputs.detects, inputs.tables.entries["sensor"]):
        if (setter := automation.setter(Unit("sensor", sensor))) is not None:
            message = "something that is not read sets these occupancy sensors, but they are taken to follow trains: {}"
            inputs.remarks.add(setter, "warning", "unclear", message, sensor)


def _size(railway: Railway) -> str:
    blocks = {block for blocks in railway.blocks.values() for block in blocks if block}
    counts = {"block": len(blocks), "turnout": len(railway.levers), "signal": len(railway.plan.signals)}
    return listed(counted(count, noun) for noun, count in counts.items())
