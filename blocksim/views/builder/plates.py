"""The box diagram with its lever numbers, the locking table and the lever plates, to print."""

from typing import NamedTuple

from markupsafe import Markup

from blocksim.design.control_table.cells import lever_rows
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.plates import Plate, plates_of
from blocksim.design.frame.sheet import in_words
from blocksim.station.steps import Step
from blocksim.views.builder.measures import Measures
from blocksim.views.builder.printed import render
from blocksim.views.builder.tray import PAINTS
from blocksim.views.drawing import svg
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.track_plan.captions import lever_names
from blocksim.views.drawing.track_plan.plan import DrawnPlan, plan_of

_PIXELS_ACROSS = 1600


class PrintedPlate(NamedTuple):
    number: str
    title: str
    paint: str
    leads: list[list[str]]
    remark: str


def _plan(frame: Frame) -> DrawnPlan | None:
    return plan_of(frame.machine, lever_names(frame.machine.station))


def diagram_file(frame: Frame) -> str | None:
    """Returns the box diagram as an SVG file, if the station has track."""
    plan = _plan(frame)
    return svg.as_file(plan.picture(Viewer(frame.machine).at_rest_without_current())) if plan else None


def as_page(frame: Frame, measures: Measures) -> str:
    plan = _plan(frame)
    strips: list[Markup] = plan.strips(_PIXELS_ACROSS, Viewer(frame.machine).at_rest_without_current()) if plan else []
    plates = [_printed(frame, plate) for plate in plates_of(frame)]
    content = {"strips": strips, "plates": plates, "table": lever_rows(frame.machine)}
    return render("plates.html", frame.station, measures, **content)


def _printed(frame: Frame, plate: Plate) -> PrintedPlate:
    def lead(step: Step) -> str:
        return frame.levers[step.part].number if step.verb == "reverse" else in_words(frame, step).lower()

    lever = plate.lever
    remark = (
        "and other ways" if plate.has_more else "" if plate.leads else "no way to free it was found without a train"
    )
    number = lever.number if plate.position == "reversed" else f"{lever.number} {plate.position}"
    leads = [[*map(lead, steps)] for steps in plate.leads if steps]
    return PrintedPlate(number, lever.title, PAINTS.get(lever.colour, "#ffffff"), leads, remark)
