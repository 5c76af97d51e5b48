"""From raw states to lines: inversion, debouncing and buttons, by a clock that the test holds."""

import pytest
from support.linked_layouts import locked_fork

import blocksim
from blocksim.control.connections.document import parse_document
from blocksim.control.connections.reader import connections_in
from blocksim.control.connections.sensors import Sensors
from blocksim.control.links.keyboard import Keyboard
from blocksim.control.live import LiveInterlocking
from blocksim.control.runner import Runner

WIRING = """format = 1
link = "mqtt"
debounce = 1
track = { berth = "berth", P = "P", main = "main", branch = { address = "branch", inverted = true } }
points.P = { drive = "motor", detection = { normal = "normal", reversed = "reversed" } }
signals.A = "signal"
buttons.A = { address = "entrance", entrance = "A" }
buttons.main = { address = "exit", exit = "main" }
"""


class Layout(Runner):
    """Notes the lines that reach the interlocking. Its track is empty, and its points lie normal."""

    def __init__(self):
        connections = connections_in(parse_document(WIRING, "wiring.toml"), blocksim.loads(locked_fork()))
        super().__init__(LiveInterlocking(connections.program))
        self.live.start(standing=True)
        self.time, self.due, self.lines = 0.0, [], []
        self.sensors = Sensors(connections, self, lambda: self.time)
        self.set(berth=0, P=0, main=0, branch=1, normal=1, reversed=0, entrance=0, exit=0)
        self.wait(2)

    def carry_out(self, line):
        self.lines.append(line)
        return self.live.answer(line)

    def call_later(self, seconds, work):
        self.due.append((self.time + seconds, work))

    def set(self, **states):
        self.lines = []
        for address, state in states.items():
            self.sensors.set(address, None if state is None else bool(state))
        return self.lines

    def wait(self, seconds):
        self.lines, end = [], self.time + seconds
        while first := min((each for each in self.due if each[0] <= end), key=lambda each: each[0], default=None):
            self.due.remove(first)
            self.time = first[0] + 1e-9
            first[1]()
        self.time = end
        return self.lines

    def press(self, button):
        lines = self.set(**{button: 1})
        self.set(**{button: 0})
        self.wait(0.1)
        return lines


@pytest.fixture
def layout():
    return Layout()


def test_occupied_counts_at_once_and_empty_when_it_has_lasted(layout):
    assert layout.set(main=1) == ["report main occupied"]
    for _ in range(5):
        assert layout.set(main=0) + layout.wait(0.9) + layout.set(main=1) == []
    assert layout.set(main=0) + layout.wait(0.9) == []
    assert layout.wait(0.2) == ["report main empty"]


def test_an_inverted_sensor_is_occupied_while_inactive_and_an_unknown_one_is_never_empty(layout):
    assert layout.set(branch=0) == ["report branch occupied"]
    assert layout.set(branch=None) + layout.wait(5) == ["report branch unknown"]


def test_the_track_circuit_of_points_that_is_unknown_leaves_their_detection_alone(layout):
    layout.set(P=None)
    assert layout.live.copy().answer("reverse P").refusal
    layout.set(P=0)
    layout.wait(2)
    assert "show A clear" in layout.live.answer("way A to main").lines()


def test_typed_lines_are_steps_but_never_reports(layout):
    said = []
    layout.call = lambda work: work()
    Keyboard(layout.sensors, iter(["report P empty", "way A to main"]), said.extend)._read(layout)
    assert said == ["refused: reports come from the sensors", "ok"] and layout.lines[-1] == "way A to main"


def test_track_circuits_clear_in_the_order_in_which_the_train_has_left_them(layout):
    layout.set(main=1, P=1)
    for address, state in (("P", 0), ("P", 1), ("main", 0), ("P", 0)):
        layout.set(**{address: state})
        layout.wait(0.1)
    assert layout.wait(2) == ["report main empty", "report P empty"]


def test_points_are_detected_only_while_just_one_sensor_is_active(layout):
    assert layout.set(reversed=1) + layout.wait(1) == ["report P moving"]
    assert layout.set(normal=0) == []
    assert layout.wait(1) == ["report P reversed"]


def test_a_way_is_asked_for_by_its_entrance_and_then_soon_its_exit(layout):
    assert layout.press("exit") + layout.press("entrance") + layout.wait(6) + layout.press("exit") == []
    assert layout.press("entrance") + layout.press("exit") == ["way A to main"]


def test_a_button_that_is_found_pressed_does_nothing(layout):
    layout.sensors.forget()
    assert layout.set(entrance=1, exit=1) == []


def test_a_way_waits_for_track_that_is_just_clearing_but_not_for_a_train(layout):
    answers = []
    layout.set(main=1)
    layout.set(main=0)
    layout.sensors.operate("way A to main", answers.append)
    assert not answers and layout.wait(1.1) == ["report main empty", "way A to main"] and not answers[0].refusal
    layout.set(main=1)
    layout.sensors.operate("way A to main", answers.append)
    assert answers[1].refusal
