"""The panel's page, and the boxes that it shows."""

from pathlib import Path

from markupsafe import Markup

from blocksim.base import languages
from blocksim.base.messages import joined, sentence_case
from blocksim.machine.core import Machine
from blocksim.machine.faults.catalogue import catalogue
from blocksim.machine.faults.kinds import KINDS, Fault
from blocksim.panel.boxes import PanelBox
from blocksim.panel.clock import SPEEDS
from blocksim.panel.readout import readout
from blocksim.panel.session import Session
from blocksim.station.state_words import state_word
from blocksim.station.track import Signal
from blocksim.views.drawing.track_plan.plan import plan_of
from blocksim.views.report.further_apparatus import legend
from blocksim.views.report.pages import Templates, title_of
from blocksim.views.report.scenes import scene

TEMPLATES = Templates(Path(__file__).with_name("templates"))
_MOST_FAULTS_OFFERED = 2000
_TOO_MANY_LINES_TO_PAIR = 30
"""With so many lines and no cable stated, faults between two lines are not offered."""


class PanelPage:
    """Writes the HTML for a session. The page gets no state in its markup, but from the readout."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._plans: dict[str, Markup | None] = {}
        """The plan in each language in which it has been drawn."""
        self._version_of_plan: int | None = None

    def whole(self, choice: str, nonce: str) -> str:
        """Returns the page with this choice of boxes. Only scripts with the nonce may run in it."""
        session = self._session
        plan = self._current_plan()
        session.prepare()
        return TEMPLATES.render(
            "panel.html",
            title=title_of(session.station),
            nonce=nonce,
            plan=plan,
            legend=joined(" ", legend(session.engine.machine)),
            boxes=Markup(self.boxes(choice)),
            choices=[(name, session.boxes.words(name)) for name in session.boxes.choices],
            posts=list(session.boxes.duties.items()),
            speeds=SPEEDS,
            signals=[signal.name for signal in session.station.every(Signal) if not signal.fixed],
            faults=_by_kind(self._faults()[:_MOST_FAULTS_OFFERED]),
            state=readout(session),
        )

    def boxes(self, choice: str) -> str:
        """Returns the boxes of a choice."""
        session = self._session
        shown = session.boxes.shown(choice)
        return boxes_markup(session.engine.machine, shown, session.cache.posts_with_a_crank, circuits_below=False)

    def _current_plan(self) -> Markup | None:
        if self._version_of_plan != self._session.version:
            self._plans.clear()
            self._version_of_plan = self._session.version
        language = languages.current()
        if language not in self._plans:
            plan = plan_of(self._session.engine.machine, self._session.boxes.numbers)
            self._plans[language] = plan.picture({}) if plan else None
        return self._plans[language]

    def _faults(self) -> list[Fault]:
        station = self._session.station
        lines = self._session.engine.machine.interlocking.circuit.lines
        if station.cables or len(lines) >= _TOO_MANY_LINES_TO_PAIR:
            return catalogue(station, [cable.lines for cable in station.cables])
        return catalogue(station, None)


def _by_kind(faults: list[Fault]) -> list[tuple[str, list[Fault]]]:
    """Returns the faults in groups, each with its heading."""
    groups = ((words, [fault for fault in faults if fault.kind == kind]) for kind, words in KINDS.items())
    return [(sentence_case(words), own) for words, own in groups if own]


def boxes_markup(machine: Machine, shown: list[PanelBox], cranked: set[str], circuits_below: bool = True) -> str:
    """Returns boxes with their circuits. Those are below them, or else left to the page's script to place."""
    return TEMPLATES.render(
        "boxes.html",
        boxes=shown,
        cranked=cranked,
        state_word=state_word,
        wiring=scene(machine, {}, None, {box.name for box in shown}),
        circuits_below=circuits_below,
        open=not machine.layout.neighbours,
    )
