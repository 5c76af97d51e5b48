"""The connections file: its skeleton, the addresses that it takes from a layout, and its faults."""

import json
import re
import tomllib
from itertools import count

import pytest
from support import LONG, SHARED, changed, needs_shared, run
from support.fuzzing import mutants, result_or_error
from support.jmri_panels import Layout
from support.linked_layouts import locked_fork

import blocksim
from blocksim.control.code.arduino import wiring as arduino
from blocksim.control.connections.document import parse_document
from blocksim.control.connections.reader import connections_in, read_connections
from blocksim.control.equipment import usual_equipment
from blocksim.control.links import dcc_ex, jmri_names, mqtt_topics

WIRING = """format = 1
link = "dcc-ex"
[track]
berth = "pin 22"
P = { address = "pin 23", inverted = true, debounce = 2 }
main = 24
branch = 25
[points.P]
drive = "turnout 1"
detection = { normal = "pin 26", reversed = "pin 27" }
[signals]
A = { on = { stop = "pin 30", clear = "pin 31" } }
[buttons]
go = { address = "pin 40", press = "way A to main" }
"""
CHECKS = {"dcc-ex": dcc_ex.check, "jmri": jmri_names.check, "mqtt": mqtt_topics.check, "arduino": arduino.check}


@pytest.fixture(scope="module")
def fork():
    return blocksim.loads(locked_fork())


def read(text, station):
    connections = connections_in(parse_document(text, "wiring.toml"), station)
    if connections.link in CHECKS:
        CHECKS[connections.link](connections)
    return connections


# Faults


@pytest.mark.parametrize(
    ("old", "new", "line", "kind", "words"),
    [
        ("format = 1\n", "", 1, "format", "format = 1"),
        ("format = 1", "format = 2", 1, "format", "newer"),
        ('"dcc-ex"', '"dccex"', 2, "bad-value", "dcc-ex"),
        ("main = 24\n", "", 3, "left-out", "main is left out"),
        ("main = 24", "main = false", 6, "left-out", "must be connected"),
        ("main = 24", 'main = ""', 6, "no-address", "fill it in"),
        ("main = 24", "main = 24\nmian = 28", 7, "unknown-name", "main"),
        ("main = 24", "main = 24\nmain = 28", 7, "part-twice", "twice"),
        ("main = 24", "main = 22", 6, "address-twice", "line 4"),
        ('"pin 31"', '"pin 22"', 12, "address-twice", "line 4"),
        ("main = 24", "main = pin 24", 6, "syntax", "in quotes"),
        ("main = 24", "main = \u201cpin 24\u201d", 6, "syntax", "plain quotes"),
        ("inverted = true", "invertd = true", 5, "unknown-key", "inverted"),
        ("inverted = true", 'inverted = "false"', 5, "bad-value", "true or false"),
        ("inverted = true", "inverted = True", 5, "syntax", "small letters"),
        ("debounce = 2", "debounce = -1", 5, "bad-value", "seconds"),
        ("debounce = 2", "debounce = nan", 5, "bad-value", "seconds"),
        ('drive = "turnout 1"\n', "", 8, "left-out", "no drive"),
        (', reversed = "pin 27"', "", 10, "left-out", "half-way"),
        ('drive = "turnout 1"', 'drive = "turnout 1"\ntravel = 2', 10, "bad-value", "needs no travel"),
        ('clear = "pin 31"', 'clear = "pin 30"', 12, "same-output", "stop and clear"),
        (', clear = "pin 31"', "", 12, "left-out", "clear"),
        ("way A to main", "report main empty", 14, "unknown-name", "operator"),
        ('press = "way A to main"', 'entrance = "B"', 14, "unknown-name", "from A"),
        ("[signals]", "[signal]", 11, "unknown-key", "signals"),
    ],
)
def test_a_fault_is_told_with_its_line(fork, old, new, line, kind, words):
    with pytest.raises(blocksim.InputError) as raised:
        read(changed(WIRING, old, new), fork)
    found = [each for each in raised.value.diagnostics if each.kind == kind]
    assert found and (found[0].at.file, found[0].at.line) == ("wiring.toml", line) and words in str(found[0])


def test_points_that_the_station_calls_slow_need_detection():
    undetected = changed(WIRING, 'detection = { normal = "pin 26", reversed = "pin 27" }', "travel = 2")
    assert read(undetected, blocksim.loads(locked_fork())).equipment().travel == {"P": 2}
    with pytest.raises(blocksim.InputError, match="needs detection"):
        read(undetected, blocksim.loads(locked_fork() + "slow points P\n"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it_is_read_alike(fork, tmp_path, encoding):
    (tmp_path / "wiring.toml").write_bytes(f"# Süd\n{WIRING}".replace("\n", "\r\n").encode(encoding))
    sensors = read_connections(tmp_path / "wiring.toml", fork, notes=[]).sensors
    (wire,) = next(sensor for sensor in sensors if sensor.input[:2] == ("track", "P")).wires.values()
    assert (wire.address, wire.inverted, wire.at.line) == ("pin 23", True, 6)


@pytest.mark.parametrize("number", [300, pytest.param(1500, marks=LONG)])
def test_a_damaged_file_gives_a_result_or_an_error(fork, number):
    samples = [changed(WIRING, "dcc-ex", link) for link in ("dcc-ex", "mqtt", "arduino", "jmri")]
    words = ["[[track]]", "values", "on", "[]", "{}", "'''", '"""', "1979-05-27", "settings", "true", "0x16"]
    results = [result_or_error(lambda text: read(text, fork), text) for text in mutants(samples, number, words=words)]
    assert 0 < sum(isinstance(result, blocksim.InputError) for result in results) < number


# The skeleton


@pytest.mark.parametrize("name", [name for name in blocksim.library() if "/" not in name])
def test_the_skeleton_of_each_bundled_station_is_whole(name):
    file = blocksim.library()[name]
    station, pins = blocksim.load(file), count(2)
    for link in ("mqtt", "lines", "dcc-ex"):
        skeleton = run("connections", file, "--for", link).stdout
        filled = re.sub('""', lambda _: str(next(pins)), skeleton)
        equipment = read(filled, station).equipment()
        assert (equipment.detected, equipment.levers) == (
            usual_equipment(station).detected,
            usual_equipment(station).levers,
        )


def test_a_skeleton_that_is_not_filled_in_drives_nothing(tmp_path):
    station, wiring = tmp_path / "fork.boda", tmp_path / "fork.toml"
    station.write_text(locked_fork())
    assert "track.berth" in run("connections", station, "--for", "dcc-ex", "-o", wiring).stderr
    result = run("run", station, "--connections", wiring, "--dcc-ex", tmp_path / "port")
    assert result.exit_code == 2 and re.search(r"fork.toml:\d+:\d+: error\[no-address\]", result.stderr)


def test_a_file_that_has_been_filled_in_is_not_replaced(tmp_path):
    station, wiring = tmp_path / "fork.boda", tmp_path / "fork.toml"
    station.write_text(locked_fork())
    wiring.write_text(WIRING)
    assert run("connections", station, "--for", "dcc-ex", "-o", wiring).exit_code == 2
    assert wiring.read_text() == WIRING


def test_names_and_titles_stay_text(tmp_path):
    station = tmp_path / "odd.boda"
    station.write_text('station "a \\ [track] #"\nlever Süd "x = 1 \\ ]"\npost B { lever 1 }\n', encoding="utf-8")
    assert set(tomllib.loads(run("connections", station, "--for", "lines").stdout)["levers"]) == {"Süd", "B.1"}


# Addresses from the original


def from_original(folder, name, content, link):
    original, station = folder / name, folder / "imported.boda"
    original.write_text(content, encoding="utf-8")
    assert run("import", original, "-o", station, "--force").exit_code == 0
    with station.open("a", encoding="utf-8") as file:
        file.write("\ndetect trains everywhere\n")
    result = run("connections", station, "--for", link, "--from", original)
    assert result.exit_code == 0, result.stderr
    return tomllib.loads(result.stdout)


def jmri_fork(**turnout):
    layout = Layout()
    layout.entry("turnout", "P", "LT7")
    layout.entry("sensor", "os?", "LS1")
    layout.turnout("TO1", turnoutname="P", blockname="os", **turnout)
    layout.leads("TO1", "abc")
    return layout


def test_jmri_gives_its_system_names_and_its_feedback(tmp_path):
    layout = jmri_fork()
    found = from_original(tmp_path, "panel.xml", layout.xml(), "jmri")
    assert found["track"]["P"] == "sensor LS1"
    assert found["points"]["P"] == {"drive": "turnout LT7", "detection": False}
    layout.entries["turnout", "P"].set("feedback", "TWOSENSOR")
    detection = from_original(tmp_path, "panel.xml", layout.xml(), "jmri")["points"]["P"]["detection"]
    assert detection == {"normal": "closed LT7", "reversed": "thrown LT7"}


def test_a_block_that_is_occupied_while_its_sensor_is_inactive_is_inverted(tmp_path):
    layout = jmri_fork()
    layout.entries["layoutblock", "os"].find("occupiedsense").text = "4"
    found = from_original(tmp_path, "panel.xml", layout.xml(), "jmri")
    assert found["track"]["P"] == {"address": "sensor LS1", "inverted": True}


def test_an_address_that_the_link_cannot_reach_is_left_open(tmp_path):
    assert from_original(tmp_path, "panel.xml", jmri_fork().xml(), "dcc-ex")["points"]["P"]["drive"] == ""


def test_model_railway_signals_gives_its_dcc_addresses(tmp_path):
    def track(number, x, y, end_x, end_y):
        return {"item": "line", "itemid": number, "posx": x, "posy": y, "endx": end_x, "endy": end_y}

    points = {"item": "point", "itemid": 1, "posx": 300, "posy": 100, "itemtype": 2}
    objects = {"a": track(1, 0, 100, 275, 100), "b": track(2, 325, 100, 700, 100), "c": track(3, 300, 75, 325, 50)}
    objects["P1"] = points | {"dccaddress": 12, "dccreversed": True}
    content = json.dumps({"settings": {"general": {"version": "Version 6.4.0"}}, "objects": objects})
    drive = from_original(tmp_path, "box.sig", content, "dcc-ex")["points"]["P1"]["drive"]
    assert drive == {"address": "accessory 12", "inverted": True}


@needs_shared
def test_a_real_panel_has_its_addresses_filled_in(tmp_path):
    panel = (SHARED / "layouts/jmri/LayoutEditorClinic.xml").read_text(encoding="utf-8")
    found = from_original(tmp_path, "panel.xml", panel, "jmri")
    assert found["track"]["passing"] == "sensor LS12"
    assert all(re.fullmatch(r"turnout LT\d+", str(points["drive"])) for points in found["points"].values())
