import base64
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import CASES, LONG, SHARED, STATIONS, changed, needs, needs_shared, run
from support.browser import CHROMIUM, chromium
from support.page_samples import MARKUP, OVERLAPS, with_markup

import blocksim
from blocksim.design.new_design import starter
from blocksim.station.layout import Layout
from blocksim.views.drawing.track_plan.plan import DrawnPlan

pytestmark = pytest.mark.without_reliance

FLAWED = CASES / "boda-92-one-wire.boda"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def report(tmp_path):
    def written(file, *options):
        run("prove", file, "--report", tmp_path / "r.html", "--explore", 0, *options)
        return tmp_path / "r.html"

    return written


def opened(browser, path):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: requests.append(str(error)))
    page.goto(path.as_uri())
    assert requests == [path.as_uri()]
    return page


@needs(CHROMIUM, "Chromium")
def test_a_refutation_is_stepped_through(browser, report):
    page = opened(browser, report(FLAWED))
    window, lines = page.locator('.story [data-k="p:B.n"]'), page.locator(".story .lines .wire[data-s] text")
    assert "Unsafe" in page.locator(".verdict").inner_text()
    assert (window.get_attribute("data-s"), lines.all_text_contents()) == ("free", ["L2", "L3"])
    page.click("button[name=back]")
    assert (window.get_attribute("data-s"), lines.count()) == ("blocked", 0)
    page.keyboard.press("Home")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    assert (page.inner_text(".story output"), lines.all_text_contents()) == ("step 2 of 7", ["L1"])
    assert page.pdf().startswith(b"%PDF")


ONE_OF_EACH_KIND = "boda-92b boda-94-train line-one-wire-separate single-track zuleger-one-mast relay-route junction"
ONE_OF_EACH_KIND += " country-station token-line level-crossing absolute-block new"


@LONG
@needs(CHROMIUM, "Chromium")
@pytest.mark.parametrize("name", ONE_OF_EACH_KIND.split())
def test_no_labels_overlap(browser, report, tmp_path, name):
    (tmp_path / "new.boda").write_text(starter(4, 1))
    page = opened(browser, report(blocksim.library().get(name, tmp_path / "new.boda"), "--quick"))
    assert page.locator("svg.drawing").count()
    assert page.evaluate(OVERLAPS) == []


@needs(CHROMIUM, "Chromium")
def test_markup_in_titles_stays_text(browser, report, tmp_path):
    (tmp_path / "<b>.boda").write_text(with_markup())
    page = opened(browser, report(tmp_path / "<b>.boda", "--junit", tmp_path / "j.xml"))
    assert (MARKUP in page.inner_text("h1"), page.locator("img").count()) == (True, 0)
    assert "<b>.boda" in page.inner_text("body")
    assert MARKUP in ElementTree.parse(tmp_path / "j.xml").find("testsuite").get("name")


@LONG
def test_the_same_input_gives_the_same_bytes(tmp_path):
    # The search for a cure gets all the time that it needs, since a busy machine would cut it short in one run.
    patient = "import blocksim.__main__ as m, blocksim.design.mend.diagnosis as r; r.BRIEF_SECONDS = 600; m.main()"
    reports = []
    for seed in "12":
        command = [sys.executable, "-c", patient, "prove", STATIONS / "flawed" / "single-track-no-rod.boda"]
        subprocess.run(
            [*command, "--report", tmp_path / seed], env={**os.environ, "PYTHONHASHSEED": seed}, capture_output=True
        )
        reports.append((tmp_path / seed).read_bytes())
    assert reports[0] == reports[1]
    assert str(STATIONS).encode() not in reports[0]


def test_the_certificate_in_a_report_verifies(report):
    text = report(STATIONS / "boda-93.boda").read_text()
    certificate = base64.b64decode(re.search(r'base64,([^"]+)"', text)[1]).decode()
    assert blocksim.verify(blocksim.load(STATIONS / "boda-93.boda"), certificate) == []
    assert "under 4 assumptions" in text


@pytest.mark.parametrize(
    ("text", "options", "verdict"),
    [
        ("lever a", [], "Nothing is shown about safety"),
        ("section s; route a over s; route b over s; lock a excludes b", [], "Proved in part"),
        ('lever a; lock a needs a normal; possible "pulled": a', [], "Not usable as designed"),
        ('lever a; never "pulled": a', ["--timeout", 0], "Undecided"),
    ],
)
def test_the_first_screen_claims_no_more_than_is_shown(report, tmp_path, text, options, verdict):
    (tmp_path / "s.boda").write_text(text)
    assert verdict in re.search(r"<strong>(.*?)</strong>", report(tmp_path / "s.boda", *options).read_text())[1]


def test_the_matrix_marks_a_conflict_that_nothing_locks(report, tmp_path):
    (tmp_path / "s.boda").write_text("section s; route a over s; route b over s")
    assert report(tmp_path / "s.boda").read_text().count('<td class="open">') == 2
    assert '<td class="open">' not in report(STATIONS / "boda-94.boda").read_text()


def test_the_table_of_faults_on_request(report):
    assert "Lines L2 and L3 touch" in report(CASES / "boda-92b-one-wire.boda", "--faults").read_text()


@LONG
@needs_shared
def test_the_report_for_263_routes_stays_small(report, tmp_path):
    run("import", SHARED / "tables" / "swtbahn" / "standard.yml", "-o", tmp_path / "s.boda")
    assert 100_000 < report(tmp_path / "s.boda", "--quick").stat().st_size < 10_000_000


def test_junit_has_a_failure_for_each_refuted_rule(tmp_path):
    run("prove", FLAWED, "--junit", tmp_path / "j.xml")
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("3", "1")
    assert suite.find("testcase/failure").text.startswith("press S.T1")


def test_no_build_passes_on_a_station_without_a_safety_rule(report, tmp_path):
    (tmp_path / "s.boda").write_text("lever a")
    page = report(tmp_path / "s.boda", "--junit", tmp_path / "j.xml").read_text()
    assert '<div class="verdict undecided">' in page and "Nothing is shown about safety" in page
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert (suite.get("errors"), len(suite.findall("testcase/error"))) == ("1", 1)


def test_replay_writes_the_same_view_and_a_waveform(tmp_path):
    from vcd.reader import TokenKind, tokenize

    result = run("replay", FLAWED, CASES / "recall.ops", "--report", tmp_path / "r.html", "--vcd", tmp_path / "r.vcd")
    assert (result.exit_code, "Line 19: expected B.n blocked" in (tmp_path / "r.html").read_text()) == (1, True)
    with (tmp_path / "r.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    (code,) = [token.var.id_code for token in tokens if token.kind is TokenKind.VAR and token.var.reference == "n_free"]
    changes = [token.scalar_change for token in tokens if token.kind is TokenKind.CHANGE_SCALAR]
    assert [change.value for change in changes if change.id_code == code] == ["0", "1"]


def test_each_drawing_is_exported_alone(tmp_path):
    assert run("export", STATIONS / "boda-94.boda", "--svg", tmp_path).exit_code == 0
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["lines", "plan", "post-A", "post-S"]
    assert all(ElementTree.parse(path).getroot().tag.endswith("svg") for path in tmp_path.iterdir())


def plan(text):
    return DrawnPlan(Layout(blocksim.loads(text)))


def test_tracks_are_level_and_only_points_slant():
    drawn = plan(starter(5, 2))
    levels = [drawn.placing.level[f"S1.track{n}"] for n in range(1, 6)]
    assert [abs(level - levels[0]) for level in levels] == list(range(5))
    for name, ways in drawn.legs.items():
        if "track" in name:
            assert len({y for way in ways.values() for _, y in way}) == 1


@pytest.mark.parametrize("side", ["above", "below"])
def test_a_hint_places_a_track(side):
    level = plan(
        changed((STATIONS / "blazek.boda").read_text(), "track West", f"draw track2 {side} track1\ntrack West")
    ).placing.level
    assert (level["track2"] < level["track1"]) == (side == "above")


@pytest.mark.parametrize(
    "track", ["track a b c a", "track a b; points W tip a normal c reversed d; section d; track c d"]
)
def test_an_oval_and_a_reversing_loop_are_drawn_closed(track):
    ways = plan(f"section a b c; {track}").legs
    assert all(way[-1] == ways[other][name][-1] for name in ways for other, way in ways[name].items())
