"""The sketch under simavr, worked through its pins, its chips and its serial port."""

import random
from contextlib import contextmanager
from functools import cache

import pytest
from support import LONG, library, needs
from support.arduino import HAS_TOOLS, TOOLS, UNDRIVEN, Arduino, build
from support.arduino.samples import FORK, FORK_WIRINGS, HEAD, connected, frame, locked, oval, unwired, wired_throughout

from blocksim.control.code.arduino.size import sketch_size
from blocksim.control.code.arduino.tables import Tables
from blocksim.control.code.arduino.wiring import wiring_of
from blocksim.control.live import LiveInterlocking

pytestmark = needs(HAS_TOOLS, TOOLS)

DEBOUNCE, BOUNCE = 40, 10
"""The milliseconds that the connections here state. They are short, since simulated time is dear."""
SETTLED = DEBOUNCE + 40


@cache
def fork(wiring):
    if wiring == "lines":
        return build(unwired(locked(FORK)), "uno"), None
    connections = connected(locked(FORK), f"{HEAD}debounce = 0.04\nbounce = 0.01\n{FORK_WIRINGS[wiring]}")
    return build(connections, "uno"), connections


class Layout:
    """What is wired to a board, by the names of the station."""

    def __init__(self, board, connections):
        self.board = board
        self._wires = {
            f"{sensor.input.part} {word}": wire for sensor in connections.sensors for word, wire in sensor.wires.items()
        }
        self._wires |= {button.name: button.wire for button in connections.buttons}
        self._actuators = {(actuator.verb, actuator.part): actuator for actuator in connections.actuators}
        for name in self._wires:
            self.set(name, False)

    def set(self, name, is_active=True):
        self.board.ground(self._wires[name].address, is_active != self._wires[name].inverted)

    def press(self, button):
        self.set(button)
        lines = self.board.run(30)
        self.set(button, False)
        return lines + self.board.run(BOUNCE + 20)

    def levels(self, verb, part):
        return [self.board.level(wire.address) for wire in self._actuators[verb, part].wires]

    def aspect(self):
        return {(1, 0): "stop", (0, 1): "clear"}[tuple(self.levels("show", "A"))]

    def drive(self):
        """Returns the position to which P is being driven, or None."""
        drive, levels = self._actuators["drive", "P"], self.levels("drive", "P")
        if drive.on:
            return {(0, 0): None, (1, 0): "normal", (0, 1): "reversed"}[tuple(levels)]
        if not drive.values:
            return {UNDRIVEN: None, 0: "normal", 1: "reversed"}[levels[0]]
        if drive.wire.address.startswith("D"):
            levels = [0 if levels == [UNDRIVEN] else round(self.board.pulses(drive.wire.address)[1], -2)]
        return {0: None, 1200: "normal", 1800: "reversed"}[levels[0]]


@contextmanager
def powered(wiring, *active):
    firmware, connections = fork(wiring)
    with Arduino(firmware, connections) as board:
        layout = Layout(board, connections)
        for name in active:
            layout.set(name)
        assert {"show A stop", "alarm start waiting"} <= set(board.answer())
        board.run(SETTLED)
        yield board, layout


@contextmanager
def cleared(wiring):
    with powered(wiring, "P normal") as (board, layout):
        board.say("standing")
        assert board.say("way A to main")[-2:] == ["show A clear", "ok"]
        board.run(10)
        assert layout.aspect() == "clear"
        yield board, layout


each_wiring = pytest.mark.parametrize("wiring", FORK_WIRINGS)


@each_wiring
def test_buttons_set_a_way_and_a_train_puts_it_back(wiring):
    with powered(wiring, "P normal", "berth occupied") as (board, layout):
        assert (layout.aspect(), layout.drive()) == ("stop", None)
        assert "drive P normal" in layout.press("standing")
        assert layout.drive() == "normal"
        assert layout.press("branch") == []
        assert layout.press("A") + layout.press("branch") == ["drive P reversed"]
        assert (layout.aspect(), layout.drive()) == ("stop", "reversed")
        layout.set("P normal", False)
        layout.set("P reversed")
        assert board.run(SETTLED) == ["show A clear"]
        assert layout.aspect() == "clear"
        layout.set("P occupied")
        board.run(12)
        assert layout.aspect() == "stop"
        assert board.say("way A to main")[-1].startswith("refused")
        assert layout.drive() == (None if wiring == "registers" else "reversed")


def test_an_entrance_button_is_forgotten_and_a_stuck_button_does_nothing():
    with powered("pins", "P normal", "standing") as (board, layout):
        assert layout.drive() is None
        board.say("standing")
        layout.press("A")
        board.skip(5000)
        assert layout.press("branch") == []


@pytest.mark.parametrize("wiring, cause", [*((wiring, "reset") for wiring in FORK_WIRINGS), ("chips", "hang")])
def test_a_restart_puts_signals_to_stop_and_moves_no_points_under_a_train(wiring, cause):
    with cleared(wiring) as (board, layout):
        board.order(cause)
        layout.set("P occupied")
        lines = board.run(1300 if cause == "hang" else 50)
        assert ("# the watchdog has restarted the board" in lines) == (cause == "hang")
        assert (layout.aspect(), layout.drive()) == ("stop", None)
        board.skip(130_000)
        assert "alarm start off" in board.run(SETTLED)
        assert layout.drive() is None
        layout.set("P occupied", False)
        assert board.run(SETTLED) == ["drive P normal"]
        assert (layout.aspect(), layout.drive(), board.figures().resets) == ("stop", "normal", 2)


def test_a_pin_never_shows_clear_or_gives_a_pulse_before_it_is_told():
    with powered("pins", "P normal") as (board, _):
        assert board.pulses("D11")[0] == board.pulses("D9")[0] == 0
        board.say("standing")
        before = board.pulses("D9")[0]
        board.run(200)
        assert board.pulses("D9")[0] - before == 10


def test_a_flickering_track_circuit_stays_occupied():
    with powered("pins", "P normal", "P occupied") as (board, layout):
        board.say("standing")
        for _ in range(6):
            layout.set("P occupied", False)
            assert board.run(DEBOUNCE - 5) == []
            layout.set("P occupied")
            assert board.run(1) == []
        layout.set("P occupied", False)
        assert board.run(DEBOUNCE + 10) == ["drive P normal"]


@pytest.mark.parametrize("name", ["main occupied", "P reversed"])
def test_one_flicker_puts_a_signal_to_stop_for_good(name):
    with cleared("pins") as (board, layout):
        layout.set(name)
        lines = board.run(1)
        layout.set(name, False)
        assert "show A stop" in lines + board.run(SETTLED)
        assert layout.aspect() == "stop"


def test_points_that_never_arrive_flash_the_alarm():
    with powered("pins", "P normal") as (board, layout):
        board.say("standing")
        assert board.say("way A to branch") == ["drive P reversed", "ok"]
        board.skip(30_000)
        assert "alarm P late" in board.run(20)
        seen = set()
        for _ in range(2):
            board.skip(500)
            board.run(12)
            seen.update(layout.levels("alarm", "any"))
        assert (seen, layout.aspect()) == ({0, 1}, "stop")


def test_a_line_cannot_overrule_a_wire():
    with powered("pins", "P normal", "P occupied") as (board, layout):
        board.say("standing")
        for line in ("report P empty", "REPORT  P   empty", "report P reversed", "report main occupied"):
            assert board.say(line) == ["refused: this input has a wire"]
        assert board.say("lost")[-1] == "ok"
        assert board.say("standing") + board.run(SETTLED) == ["alarm start off", "ok"]
        layout.set("P occupied", False)
        assert board.run(SETTLED) == ["drive P normal"]


FAULTS = {
    "gone": ("expanders", "mcp20", lambda board: ("chip", 0x20, 0), lambda board: ("chip", 0x20, 1)),
    "data": ("expanders", "mcp20", lambda board: ("jam", board.sda), lambda board: ("jam", -1)),
    "clock": ("expanders", "mcp21", lambda board: ("jam", board.scl), lambda board: ("jam", -1)),
    "outputs": ("chips", "mcp21", lambda board: ("chip", 0x21, 0), lambda board: ("chip", 0x21, 1)),
    "chain": ("registers", "165", lambda board: ("165s", 26, 27, 28, 0), lambda board: ("165s", 26, 27, 28, 16)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_silent_chip_is_a_lost_link(fault):
    wiring, chip, breaking, mending = FAULTS[fault]
    with cleared(wiring) as (board, layout):
        board.order(*breaking(board))
        assert {"show A stop", f"alarm {chip} silent"} <= set(board.run(50))
        assert fault == "outputs" or layout.aspect() == "stop"
        assert board.say("standing") == ["refused: a chip does not answer"]
        board.skip(130_000)
        assert not any(line.startswith("drive") for line in board.run(20))
        board.order(*mending(board))
        assert {f"alarm {chip} off", "alarm start waiting"} <= set(board.run(SETTLED + 20))
        assert layout.aspect() == "stop"
        board.say("standing")
        assert board.say("way A to main")[-2:] == ["show A clear", "ok"]
        assert board.figures().resets == 1


@pytest.mark.parametrize("wiring, chip", [("chips", 0x41), ("expanders", 0x21)])
def test_a_chip_that_has_lost_power_is_set_up_again_without_driving_points(wiring, chip):
    with cleared(wiring) as (board, layout):
        board.order("power", chip)
        assert "show A stop" in board.run(SETTLED + 20)
        assert (layout.aspect(), layout.drive()) == ("stop", None)
        board.say("standing")
        board.run(10)
        assert layout.drive() == "normal"


@pytest.mark.parametrize("wiring, chip", [("chips", 0x41), ("expanders", 0x21)])
def test_a_drive_that_did_not_get_through_is_not_made_up_for_under_a_train(wiring, chip):
    with powered(wiring, "P normal") as (board, layout):
        board.say("standing")
        board.run(10)
        for delay in range(8):  # The chip is to vanish just after the line is taken, and before it is written to.
            board.send(b"reverse P\n")
            board.run(1.5 + delay / 2)
            board.order("chip", chip, 0)
            lines = board.run(40)
            before = layout.drive()
            layout.set("P occupied")
            board.order("chip", chip, 1)
            board.run(40)
            board.say("standing")
            assert layout.drive() == before
            if before == "normal" and "ok" in lines:
                return
            layout.set("P occupied", False)
            board.run(SETTLED)
            board.say("restore P")
        raise AssertionError("the chip never vanished at that moment")


def test_a_write_that_fails_is_noticed_even_if_the_chip_answers_again_at_once():
    outcomes = set()
    with powered("expanders", "P normal") as (board, layout):
        for delay in range(60):
            board.say("standing")
            board.say("restore P")
            board.run(5)
            board.send(b"reverse P\n")
            lines = board.run(1.5 + delay / 12)
            board.order("chip", 0x21, 0)
            lines += board.run(0.15)
            board.order("chip", 0x21, 1)
            lines += board.run(25)
            is_lost = "alarm start waiting" in lines
            assert is_lost or layout.drive() == "reversed"
            outcomes.add((is_lost, layout.drive()))
            board.skip(DEBOUNCE)
            board.run(25)
    assert (True, "normal") in outcomes


# Lines


def verdict_first(lines):
    return [line.partition(":")[0] for line in lines]


def compare_with_live(board, program, steps, seed):
    chance, live = random.Random(seed), LiveInterlocking(program)
    assert board.answer() == live.start().lines()
    at_rest = [input.line(input.words[0]) for input in program.inputs]
    commands = [command.line for command in program.commands.values() if command.line != "lost"]
    lines = [*at_rest, "standing"]
    for _ in range(steps):
        lines += [chance.choice(commands), chance.choice(at_rest or commands)]
    told = []
    for line in lines:
        expected = verdict_first(live.answer(line).lines())
        assert verdict_first(board.say(line)) == expected, line
        told += expected
    assert "refused" in told and any(line.startswith("show") and not line.endswith("stop") for line in told)


def test_the_oval_fits_an_uno_and_answers_as_the_live_interlocking_does():
    connections = unwired(oval())
    firmware = build(connections, "uno")
    with Arduino(firmware) as board:
        compare_with_live(board, connections.program, 60, seed=1)
        assert_estimate_holds(firmware, connections, board)


def test_garbage_and_long_lines_are_refused_and_change_nothing():
    with Arduino(fork("lines")[0]) as board:
        board.answer()
        for line in (b"\xff\xfe\x01", b"standing\x00", b"\x00", b"standing" + b" " * 193, b"x" * 1000, b"wait 1 s"):
            board.send(line + b"\r\n")
            assert verdict_first(board.answer()) == ["refused"]
        board.send(b"\n \t\n# " + b"x" * 300 + b"\n")
        assert board.run(50) == []
        assert board.say("standing" + " " * 192) == ["alarm start off", "ok"]


def test_a_flood_does_not_block_the_scan_and_makes_no_other_command_of_a_line():
    with cleared("pins") as (board, layout):
        board.figures()
        board.send(b"cancel AA\n" * 200)
        lines = board.run(150)
        assert layout.aspect() == "clear"
        layout.set("main occupied")
        lines += board.run(5)
        assert layout.aspect() == "stop"
        lines += board.run(300)
        assert "ok" not in lines and any("bytes were lost" in line for line in lines)
        assert board.figures().worst_scan < 10_000


def test_lost_bytes_are_a_lost_link_where_reports_come_by_line():
    firmware, _ = fork("lines")
    with Arduino(firmware) as board:
        board.answer()
        for line in ("report P empty", "report main empty", "report P normal", "standing"):
            board.say(line)
        assert "show A clear" in board.say("way A to main")
        board.send(b"x\n" * 300)
        assert "show A stop" in board.run(400)


# Levers, and sizes


def assert_estimate_holds(firmware, connections, board):
    wiring = wiring_of(connections, firmware.board)
    size = sketch_size(connections.program, Tables(wiring), wiring.board)
    ram = firmware.ram + board.figures().stack
    assert firmware.flash <= size.flash <= firmware.flash + 1000
    assert ram <= size.ram <= ram + 200


@pytest.mark.parametrize("chips", [False, True])
def test_a_frame_of_40_levers_works_on_a_mega(chips):
    connections = wired_throughout(frame(40), chips)
    firmware = build(connections, "mega")
    with Arduino(firmware, connections) as board:
        layout = Layout(board, connections)
        board.answer()
        board.run(500)
        board.say("standing")
        board.skip(3000)
        board.run(100)
        board.figures()

        def pull(lever, is_reversed=True):
            layout.set(f"{lever} reversed", is_reversed)
            return board.run(70)

        assert layout.levels("lock", "39") == [0]
        assert "alarm lever 39 wrong" in pull(39)
        assert "lock 39 free" not in pull(38)
        assert layout.levels("show", "S37") == [1, 0, 0]
        assert "alarm lever 39 off" in pull(39, False)
        assert "show S37 main" in pull(39)
        assert (layout.levels("show", "S37"), layout.levels("lock", "37")) == ([0, 1, 0], [0])
        assert "drive P37 reversed" not in pull(37)
        assert "show S37 stop" in pull(39, False)
        assert board.figures().worst_scan < (12_000 if chips else 10_000)  # The bus takes 2 ms of a scan.
        assert_estimate_holds(firmware, connections, board)


@each_wiring
def test_the_estimate_of_size_holds_for_each_kind_of_wiring(wiring):
    with cleared(wiring) as (board, _):
        assert_estimate_holds(*fork(wiring), board)


@LONG
@pytest.mark.parametrize("name", ["junction", "level-crossing", "boda-93", "absolute-block"])
def test_the_estimate_of_size_holds_for_other_stations(name):
    connections = wired_throughout(library(name), chips=True)
    firmware = build(connections, "mega")
    with Arduino(firmware, connections) as board:
        board.answer()
        board.run(400)
        assert_estimate_holds(firmware, connections, board)
