"""The panel's page, and the boxes that it shows."""

from pathlib import Path

from markupsafe import Markup

from blocksim.machine.faults.catalogue import catalogue
from blocksim.panel.clock import SPEEDS
from blocksim.panel.readout import readout
from blocksim.panel.session import Session
from blocksim.station.track import Signal
from blocksim.views.drawing.track_plan.plan import plan_of
from blocksim.views.report.further_apparatus import legend
from blocksim.views.report.pages import Templates, title_of
from blocksim.views.report.scenes import scene

FAULTS_OFFERED = 2000
render = Templates(Path(__file__).with_name("templates")).render


class Page:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._plan: tuple[int, Markup | None] = (-1, None)

    def whole(self, choice: str, nonce: str) -> str:
        session = self.session
        station, machine, boxes = session.station, session.engine.machine, session.boxes
        cables = [cable.lines for cable in station.cables] or (None if len(machine.circuit.lines) < 30 else [])
        if self._plan[0] != session.version:
            self._plan = session.version, plan.picture({}) if (plan := plan_of(machine)) else None
        session.prepare()
        return render(
            "panel.html",
            title=title_of(station),
            nonce=nonce,
            plan=self._plan[1],
            legend=legend(machine),
            boxes=Markup(self.boxes(choice)),
            choices=[(name, boxes.words(name)) for name in boxes.choices],
            posts=list(boxes.duties.items()),
            speeds=SPEEDS,
            signals=[signal.name for signal in station.every(Signal) if not signal.fixed],
            faults=catalogue(station, cables)[:FAULTS_OFFERED],
            state=readout(session),
        )

    def boxes(self, choice: str) -> str:
        """Where there is no track, the circuits are what there is to see."""
        session, shown = self.session, self.session.boxes.shown(choice)
        wiring = scene(session.engine.machine, {}, None, {box.name for box in shown})
        unfolded = not session.engine.machine.layout.neighbours
        return render("boxes.html", boxes=shown, cranked=session.fittings.cranked, wiring=wiring, open=unfolded)
