"""The verdict on a layout that was imported with its own signal logic, and the way back to that layout."""

import os
import subprocess
import sys
import time

import pytest
from support import CASES, changed, needs, run, run_json
from support.jmri_server import JmriServer
from support.mosquitto import until

import blocksim
from blocksim.station.track import Signal

LAYOUTS = CASES / "layouts"


def station_file(tmp_path, name, old="", new=""):
    text = blocksim.import_station(LAYOUTS / f"{name}.xml").text
    (tmp_path / "layout.boda").write_text(changed(text, old, new) if old else text, encoding="utf-8")
    return tmp_path / "layout.boda"


def causes(file):
    return [cause for cause in run_json("prove", file, "--explore", 0)[1]["causes"] if cause["required"]]


def test_the_owners_mistake_comes_first_and_what_the_logic_never_provides_is_said_once(tmp_path):
    file = station_file(tmp_path, "junction-wrong-sensor")
    mistake, rest = causes(file)
    assert (mistake["message"], mistake["parts"]) == ("Throat can clear while branch is occupied", ["Throat", "branch"])
    assert file.read_text().split("\n")[mistake["line"] - 1].startswith("signal Throat")
    last = blocksim.simulate(blocksim.load(file), mistake["trace"]).log[-1]
    assert "no two trains meet in branch" in str(last.broken)
    assert rest["kind"] == "not provided" and "lock --signals --anew" in rest["advice"]


def test_right_logic_has_no_mistake(tmp_path):
    assert [cause["kind"] for cause in causes(station_file(tmp_path, "junction-right-logic"))] == ["not provided"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "main to LT1 shows proceed when LT1 normal",
            "main to LT1 shows proceed when LT1 reversed",
            "Main watches LT1 the wrong way round",
        ),
        (
            "main to LT1 shows proceed when LT1 normal and",
            "main to LT1 shows proceed when",
            "Main can clear while LT1 lies against it",
        ),
        (
            "main empty or LT1 reversed and LT1 empty and branch",
            "branch empty or LT1 reversed and LT1 empty and main",
            "Throat watches LT1 the wrong way round",
        ),
    ],
)
def test_a_turnout_that_is_misread_is_named(tmp_path, old, new, message):
    found = causes(station_file(tmp_path, "junction-right-logic", old, new))
    assert [cause["message"] for cause in found if cause["kind"] == "mistake"] == [message]


def test_a_signal_that_the_import_left_out_is_named_beside_the_collision(tmp_path):
    (cause,) = causes(station_file(tmp_path, "icon-only-signals"))
    assert any("S1" in finding for finding in cause["findings"])


def test_a_collision_before_the_first_signal_is_told_apart_and_comes_last(tmp_path):
    text = (LAYOUTS / "two-sections-before-home.boda").read_text() + 'lever j\nnever "pulled": j\n'
    (tmp_path / "edge.boda").write_text(text)
    assert [cause["kind"] for cause in causes(tmp_path / "edge.boda")] == ["fault", "edge"]


def test_the_report_leads_with_the_mistake(tmp_path):
    run("prove", station_file(tmp_path, "junction-wrong-sensor"), "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("Throat can clear while branch") < page.index("This kind of logic") < page.index("<table")


@pytest.mark.parametrize("name", ["stale-mast-pair", "edge-connector", "blocks-without-system-name"])
def test_sound_logic_is_proved(name):
    assert blocksim.prove(blocksim.import_station(LAYOUTS / f"{name}.xml").station).verdict == "proved"


@pytest.mark.parametrize(("major", "place"), [(3, ("east", "west")), (5, ("west", "east"))])
def test_a_signal_at_an_edge_connector_faces_as_the_version_of_jmri_has_it(tmp_path, major, place):
    version = f"<layout-config><jmriversion><major>{major}</major><minor>2</minor></jmriversion>"
    (tmp_path / "p.xml").write_text(changed((LAYOUTS / "edge-connector.xml").read_text(), "<layout-config>", version))
    assert blocksim.import_station(tmp_path / "p.xml").station.part("IntoEast", Signal).places == (place,)


def test_a_turnout_with_no_address_is_counted():
    assert "1 turnout" in run("import", LAYOUTS / "turnout-without-address.xml").output


def test_a_lever_that_is_still_reversed_is_named_and_a_disc_is_not_called_no_signal():
    station = blocksim.lock(LAYOUTS / "oval-track.boda").station
    with pytest.raises(blocksim.SequenceError, match="the lever of ME is still reversed"):
        blocksim.simulate(station, ["put main before ME", "reverse me", "reverse ME", "run main to east", "restore me"])
    with pytest.raises(blocksim.SequenceError, match="not a disc"):
        blocksim.simulate(station, ["put sid1 before D1"])


def is_shown_green(server):
    """Waits a little first. A way is refused until the track has been seen empty for a while."""
    time.sleep(0.2)
    return ("Throat", 16) in server.posts


@needs(hasattr(os, "openpty"), "a terminal for the keyboard")
def test_three_commands_lead_from_a_panel_to_a_running_layout(tmp_path):
    panel, plan, locked = LAYOUTS / "junction-wrong-sensor.xml", tmp_path / "plan.boda", tmp_path / "locked.boda"
    assert run("import", panel, "-o", plan).exit_code == 0
    assert run("lock", plan, "--signals", "--anew", "-o", locked).exit_code == 0
    server = JmriServer()
    for number in range(1, 5):
        server.add("sensor", f"LS{number}", 4)
    server.add("turnout", "LT1", 2)
    for name in ("Throat", "Main", "Branch"):
        server.add("signalHead", name)
    keyboard, terminal = os.openpty()
    command = [sys.executable, "-m", "blocksim", "run", locked, "--jmri", f"127.0.0.1:{server.port}", "--from", panel]
    with subprocess.Popen([*command, "--standing"], stdin=terminal, stdout=subprocess.DEVNULL) as process:
        try:
            until(lambda: ("Throat", 1) in server.posts)
            until(lambda: os.write(keyboard, b"way Throat to branch\n") and is_shown_green(server))
            assert ("LT1", 4) in server.posts
            server.change("sensor", "LS4", 2)
            until(lambda: server.posts[-1] == ("Throat", 1))
        finally:
            process.kill()
            server.kill()
