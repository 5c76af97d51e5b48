"""What export refuses before any compiler has to, and the files that it writes."""

import pytest
from support import changed, needs, run
from support.arduino import HAS_TOOLS, TOOLS, Arduino, compile_sketch
from support.arduino.samples import FORK, FORK_WIRINGS, HEAD, SERVO, connected, frame, locked, unwired, wired_throughout

import blocksim
from blocksim.control.code.arduino.sketch import sketch_files

DRIVE = SERVO.format("D9")


@pytest.mark.parametrize(
    "wiring, old, new, cause",
    [
        ("pins", '"D2"', '"D14"', "the Uno has no digital pin D14"),
        ("pins", '"D2"', '"A6"', "the Uno has no digital pin A6"),
        ("pins", '"D2"', "1", "belongs to the serial port"),
        ("pins", '"D2"', '"west"', "is no address on an Arduino"),
        ("pins", '"D10"', '"2"', "is used twice"),
        ("pins", '"D2"', '"pca40:1"', "is an output, and cannot be read"),
        ("pins", '"D2"', '"165:0"', "the 165s need a pin for each of data, clock and load"),
        ("pins", '"D2"', '{ address = "D2", debounce = 31 }', "30 s at most"),
        ("pins", '"D10"', '{ address = "D10", colour = "red" }', "means nothing here"),
        ("pins", "1800", "90", "from 500 to 2500 microseconds"),
        ("pins", DRIVE, '"pca40:0"', "would drive P at power-up"),
        ("pins", DRIVE, '{ on = { normal = [], reversed = "pca40:0" } }', "would drive P at power-up"),
        ("pins", DRIVE, '{ address = "D9", pulse = 0.2 }', "each word needs a coil of its own"),
        ("pins", DRIVE, '{ address = "D9", flashing = true }', "only a lamp can flash"),
        ("pins", DRIVE, SERVO.format("mcp20:A0"), "a servo needs a pin of the board"),
        ("registers", '"595:0"', '"165:0"', "is an input, and cannot be driven"),
        ("registers", '"595:0"', '"595:256"', "bits 0 to 255"),
        ("registers", '"595:0"', '"D13"', "the bootloader blinks D13"),
        ("registers", '"165:3"', '"D13"', "can pull D13 low"),
        ("registers", '"D7"', '"D13"', "it can only be a clock"),
        ("registers", ', "D8"]', "]", "data, clock, latch and enable"),
        ("registers", "settings = {", 'settings = { board = "due",', "board must be uno, nano or mega"),
        ("chips", '"mcp20:A0"', '"A4"', "A4 belongs to the I2C bus"),
        ("chips", '"mcp20:A0"', '"mcp28:A0"', "from mcp20 to mcp27"),
        ("chips", '"mcp20:A0"', '"mcp20:C0"', "A0 to A7 and B0 to B7"),
        ("chips", '"pca41:0"', '"pca70:0"', "other than pca70"),
        ("chips", '"pca41:0"', '"pca41:16"', "channels 0 to 15"),
    ],
)
def test_bad_wiring_is_refused_with_its_line(wiring, old, new, cause):
    text = changed(HEAD + FORK_WIRINGS[wiring], old, new)
    with pytest.raises(blocksim.InputError) as raised:
        connections = connected(locked(FORK), text)
        sketch_files(connections, None, "fork")
    error = raised.value.diagnostics[0]
    assert cause in error.message
    assert new in text.split("\n")[error.at.line - 1]


def test_a_mega_has_pins_that_an_uno_lacks():
    connections = connected(locked(FORK), changed(HEAD + FORK_WIRINGS["pins"], '"D2"', '"D53"'))
    assert "{PIN, 53}" in sketch_files(connections, "mega", "fork")["wiring.h"]


@pytest.mark.parametrize("levers, board, hint", [(60, "nano", "--board mega"), (120, "mega", "blocksim run")])
def test_a_station_that_will_not_fit_is_refused(levers, board, hint):
    with pytest.raises(blocksim.InputError) as raised:
        sketch_files(unwired(frame(levers)), board, "frame")
    error = raised.value.diagnostics[0]
    assert error.kind == "does-not-fit" and hint in error.suggestion


def test_too_many_servos_on_pins_are_refused():
    connections = wired_throughout(frame(52), chips=False)
    with pytest.raises(blocksim.InputError, match="12 servos on its own pins"):
        sketch_files(connections, "mega", "frame")


def test_a_folder_that_the_ide_cannot_open_is_refused():
    with pytest.raises(blocksim.InputError, match="cannot open a sketch"):
        sketch_files(unwired(locked(FORK)), "uno", "my sketch")


@needs(HAS_TOOLS, TOOLS)
def test_export_writes_a_sketch_that_builds_and_keeps_names_as_text(tmp_path):
    plan, station, wiring = tmp_path / "plan.boda", tmp_path / "fork.boda", tmp_path / "fork.toml"
    plan.write_text(FORK)
    assert run("lock", plan, "-o", station).exit_code == 0
    text = changed(HEAD + FORK_WIRINGS["pins"], "buttons.standing", "buttons.'*/ ä ??/ \\'")
    wiring.write_text(text, encoding="utf-8")
    result = run("export", station, "--arduino", tmp_path / "box", "--connections", wiring, "--board", "nano")
    assert result.exit_code == 0, result.output
    with Arduino(compile_sketch(tmp_path / "box", "nano")) as board:
        assert board.answer() == ["show A stop", "alarm start waiting", "ok"]
        assert board.level("D10") == 1
