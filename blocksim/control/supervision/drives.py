"""Points and barriers: when they are driven, when they count as having arrived, and the alarm if they have not."""

from blocksim.base.messages import gettext, pgettext
from blocksim.control.equipment import TRAVEL
from blocksim.control.program import Input, Move, Output, Timer
from blocksim.control.supervision.draft import Draft, milliseconds
from blocksim.control.supervision.reports import add_report, reporting
from blocksim.machine.elements import Restraint
from blocksim.machine.logic import TRUE
from blocksim.station.conditions import Is
from blocksim.station.steps import THROWS, Step
from blocksim.station.track import LevelCrossing, Piece, Points

PATIENCE = 30.0
"""The seconds after which points or barriers that have not arrived raise an alarm."""
UNSURE = gettext('no points are driven in the wait after the start; to end it, say "standing" once all trains stand')


def add_drives(draft: Draft) -> None:
    """Adds the output of all points and barriers, and the input of their detection."""
    for points in draft.station.every(Points):
        _Drive(draft, points.name, ("normal", *points.positions), (points.name,)).add()
        _hold_lever_after_start(draft, points)
    for crossing in draft.station.every(LevelCrossing):
        _Drive(draft, crossing.name, ("open", "closed"), crossing.on).add()


def travel_timer(part: str) -> str:
    """Returns the name of the timer that runs while points or barriers with no detection are on their way."""
    return pgettext("timer", "{part} travels", part=part)


def _hold_lever_after_start(draft: Draft, points: Points) -> None:
    read = draft.logic.support(draft.machine.stands(Is(points.name, "reversed")))
    for action in draft.machine.actions:
        if action.step.verb in THROWS and abs(action.movement[0]) in read:
            action.holds.append((-draft.unsure, Restraint("situation", UNSURE)))
            action.guard = draft.logic.all([action.guard, -draft.unsure])


class _Drive:
    """One set of points or barriers."""

    def __init__(self, draft: Draft, name: str, positions: tuple[str, ...], pieces: tuple[str, ...]) -> None:
        self._draft, self._logic, self._name = draft, draft.logic, name
        self._called = {position: draft.machine.stands(Is(name, position)) for position in positions}
        self._driven = {position: draft.flag(name, f"driven {position}") for position in positions}
        self._as_called = self._both(self._called, self._driven)
        self._restart = draft.flag(name, "has just been driven")
        self._again = draft.flag(name, "is to be driven again")
        self._late = draft.flag(name, "is late")
        self._has_arrived = draft.flag(name, "has arrived")
        self._disturbed = draft.flag(name, "has been thrown by someone else")
        sections = (draft.station.part(piece, Piece).section for piece in pieces)
        shown = (draft.machine.literal_of(name, "occupied") for name in (*pieces, *sections))
        self._is_free = self._logic.all([-self._logic.any(shown), -draft.unsure, -draft.program.restless])

    def _both(self, one: dict[str, int], other: dict[str, int]) -> int:
        """Returns the literal that two things are at the same position."""
        return self._logic.any(self._logic.all([one[position], other[position]]) for position in one)

    def add(self) -> None:
        draft, name = self._draft, self._name
        is_detected = Step("report", name, "moving") in draft.machine.steps
        in_position = self._by_detection() if is_detected else self._by_time()
        in_position = self._logic.all([in_position, -self._disturbed])
        draft.in_position[name] = in_position
        draft.command(f"report {name} disturbed", "report", (Move(makes=(self._disturbed,)),))
        draft.program.outputs.append(Output("drive", name, tuple(self._driven.items()), again=self._again))
        anew = (self._restart, -self._late, -self._has_arrived, -self._disturbed)
        for position, driven in self._driven.items():
            others = (-other for other in self._driven.values() if other != driven)
            may_move = () if position == "closed" else (self._is_free,)  # Barriers can always come down.
            draft.reflex(self._called[position], -driven, *may_move, draft.settled, makes=(driven, *others, *anew))
        draft.forgotten += [-self._late, -self._has_arrived, *(-driven for driven in self._driven.values())]

        has_left = self._logic.all([self._has_arrived, self._as_called, -in_position])
        is_moved = self._logic.any([has_left, self._disturbed])
        words = (("late", self._late), ("moved", is_moved), ("off", TRUE))
        draft.program.outputs.append(Output("alarm", name, words, at_start="off"))
        asked = draft.asked_again[name] = draft.flag(name, "is asked for again")
        draft.reflex(asked, self._logic.any([self._late, is_moved]), self._is_free, makes=(-asked, self._again, *anew))
        draft.reflex(asked, makes=(-asked,))

    def _add_input(self, is_needed: bool) -> Input:
        of_points = isinstance(self._draft.station.named[self._name], Points)
        detection = Input("detection", self._name, (*self._called, "moving"), is_needed, of_points)
        self._draft.program.inputs.append(detection)
        return detection

    def _by_detection(self) -> int:
        """Adds the reports of the detection, and returns the literal that it shows what is called for."""
        draft, name = self._draft, self._name
        detection = self._add_input(is_needed=True)
        for word in (*self._called, "moving"):
            add_report(draft, name, word)
        draft.command(detection.line("unknown"), "report", reporting(draft, name, "moving"))
        in_position = -draft.machine.literal_of(name, "moving")
        waiting = self._logic.all([self._as_called, -in_position, -self._has_arrived, -self._late])
        late = Move(waiting, makes=(self._late,))
        title = pgettext("timer", "{part} is late", part=name)
        draft.program.timers.append(Timer(title, late, milliseconds(PATIENCE), self._restart))
        draft.reflex(self._as_called, in_position, -self._has_arrived, makes=(self._has_arrived, -self._late))
        for position, driven in self._driven.items():
            for action in draft.machine.steps[Step("report", name, position)]:
                draft.reflex(draft.program.rehearsing, driven, action=action)
        return in_position

    def _by_time(self) -> int:
        """Returns the literal that the part has had its time. One that does report is believed from then on."""
        draft, logic, name = self._draft, self._logic, self._name
        reports = draft.flag(name, "reports")
        shown = {position: draft.flag(name, f"reported {position}") for position in self._called}
        detection = self._add_input(is_needed=False)
        for word in (*shown, "moving", "unknown"):
            makes = (reports, *(flag if position == word else -flag for position, flag in shown.items()))
            draft.command(detection.line(word), "report", (Move(makes=makes),))
        draft.forgotten += [-flag for flag in shown.values()]

        as_reported = self._both(self._called, shown)
        arriving = Move(logic.all([self._as_called, -self._has_arrived, -reports]), makes=(self._has_arrived,))
        seconds = draft.equipment.travel.get(name, TRAVEL)
        draft.program.timers.append(Timer(travel_timer(name), arriving, milliseconds(seconds), self._restart))
        draft.reflex(self._as_called, as_reported, -self._has_arrived, makes=(self._has_arrived,))
        draft.reflex(draft.program.rehearsing, self._as_called, -self._has_arrived, makes=(self._has_arrived,))
        draft.reflex(draft.program.rehearsing, reports, makes=(-reports,))
        return logic.any([as_reported, logic.all([self._as_called, self._has_arrived, -reports])])
