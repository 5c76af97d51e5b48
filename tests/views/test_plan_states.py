"""What the plan says of levers, wagons and dark lamps."""

import re

import pytest
from support import ROOT, STATIONS, library, needs, run
from support.browser import CHROMIUM, chromium

import blocksim
from blocksim.language.sequence import parse_sequence
from blocksim.simulation.engine.fault_injection import engine_for
from blocksim.simulation.engine.replay import play
from blocksim.station.track import Points
from blocksim.views.drawing.state_keys import Viewer
from blocksim.views.drawing.svg import as_file
from blocksim.views.drawing.track_plan.plan import plan_of

ARRIVAL = "reverse Box.5; reverse Box.1; enter Down; run arrival to platform; restore Box.1; uncouple platform"
RUN_ROUND = """; reverse Box.8; run platform to neck; restore Box.8; turn neck; reverse Box.10; run neck to platform"""


def drawn(name, steps):
    lines = parse_sequence(steps, library(name))
    engine = engine_for(library(name), lines)
    assert not any(played.failure for played in play(engine, lines))
    return as_file(plan_of(engine.machine).picture(Viewer(engine.machine).view(engine.state)))


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        yield browser.new_page()


def test_exported_plans_have_the_numbers_of_their_levers(tmp_path):
    run("export", STATIONS / "token-line.boda", "--svg", tmp_path)
    assert "WS [Weston.1]" in (tmp_path / "plan.svg").read_text(encoding="utf-8")
    design = blocksim.lock(ROOT / "benchmarks" / "plans" / "fork.boda", manner="mechanical")
    report = blocksim.html_report(design.proof)
    assert all(re.search(rf">{points.name} \[\d+\]<", report) for points in design.station.every(Points))


@needs(CHROMIUM, "Chromium")
@pytest.mark.parametrize(("steps", "origin"), [(ARRIVAL, "6A"), (ARRIVAL + RUN_ROUND, "9")])
def test_an_engine_stands_ahead_of_the_wagons_that_it_left_and_comes_back_to_that_end(page, steps, origin):
    page.set_content(drawn("terminus", steps))
    engine, wagons, neck = (
        page.locator(selector).bounding_box()
        for selector in (f'[data-k="t:{origin}>platform"] path', ".wagons rect", '[data-part="neck"] .hit')
    )
    assert wagons["x"] + wagons["width"] < engine["x"] < neck["x"]


@needs(CHROMIUM, "Chromium")
def test_a_mast_whose_lamp_is_out_is_drawn_dark(page):
    def colours(steps):
        page.set_content(drawn("zuleger-one-mast", steps))
        lenses = (page.locator(f'[data-part="{signal}"] .lens') for signal in "HV")
        return [lens.evaluate("(lens) => getComputedStyle(lens).fill") for lens in lenses]

    red, grey, yellow = "rgb(216, 40, 28)", "rgb(74, 79, 85)", "rgb(245, 196, 0)"
    assert (colours(""), colours("inject burnt Mast.red")) == ([red, grey], [grey, grey])
    assert colours("reverse Cabin.kH")[1] == yellow
