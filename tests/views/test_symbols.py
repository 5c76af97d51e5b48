"""Each kind of further apparatus has a symbol, which follows its state."""

import re
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from support import CASES, STATIONS, needs, run
from support.browser import CHROMIUM, chromium, serving
from support.page_samples import EVERYTHING, OVERLAPS

from blocksim.panel.readout import readout
from blocksim.panel.session import Session
from blocksim.views.drawing import svg
from blocksim.views.drawing.track_plan.plan import plan_of

pytestmark = pytest.mark.without_reliance

AT_PLATFORM = "reverse Box.2; enter W; run app to plat; restore Box.2"
CALLED_ON = f"{AT_PLATFORM}; reverse Box.3; enter W; run app to plat"
IN_YARD = "reverse Box.5; wait; reverse Box.6; enter W; run app to yard"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("symbols") / "everything.boda"
    path.write_text(EVERYTHING)
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def after(file, steps):
    session = Session(file, None, True)
    assert session.do(steps), session.message
    return session


def picture(session):
    return plan_of(session.engine.machine).picture(readout(session)["view"])


def states(session, kind, key):
    groups = ElementTree.fromstring(picture(session)).iter("g")
    return {g.get("data-s") for g in groups if g.get("class") == kind and key in g.get("data-k", "").split()}


SYMBOLS = [
    ("signal disc", "s:Out", "reverse Box.7", None, "on"),
    ("signal disc", "s:In", "reverse Box.6", None, "on"),
    ("signal calling-on", "a:A", "reverse Box.3", None, "on"),
    ("gear slot", "i:Far.1=reversed", "reverse Far.1", None, "on"),
    ("gear bolt", "i:Box.4=reversed", "reverse Box.4", None, "on"),
    ("gear bar", "o:P", "reverse Box.2; enter W; run app to P", None, "on"),
    ("gear", "p:P", "reverse Box.5", "normal", "moving"),
    ("gear road", "p:LC", "reverse Box.9", "open", "moving"),
    ("gear road", "p:LC", "reverse Box.9; wait", "open", "closed"),
    ("gear road", "p:Lane", "reverse Lane", "open", "closed"),
    ("gear wagons", "w:yard", f"{IN_YARD}; uncouple yard", None, "on"),
    ("gear further", "f:P>plat", CALLED_ON, None, "on"),
    ("gear", "v:yard", IN_YARD, None, "on"),
]


@pytest.mark.parametrize(("kind", "key", "steps", "before", "then"), SYMBOLS, ids=[row[1] for row in SYMBOLS])
def test_a_symbol_follows_its_state(file, kind, key, steps, before, then):
    session = after(file, "")
    assert states(session, kind, key) == {before}
    assert session.do(steps), session.message
    assert states(session, kind, key) == {then}


def test_the_main_arm_stays_on_while_a_train_is_called_on(file):
    assert [states(after(file, f"reverse Box.{n}"), "signal", "s:A") for n in (2, 3)] == [{"on"}, {None}]


def test_a_road_over_two_tracks_is_straight(file):
    names = [
        text for text in ElementTree.fromstring(picture(after(file, ""))).iter("text") if text.text.startswith("LC [")
    ]
    assert len({name.get("x") for name in names}) == 1


def test_the_export_has_the_symbols(file, tmp_path):
    run("export", file, "--svg", tmp_path)
    words = {element.text for element in ElementTree.parse(tmp_path / "plan.svg").iter()}
    assert words >= {"LOS", "trap", "FPL 4", "bar 4", "slot of Far.1", "level crossing Lane"}
    circuit = (tmp_path / "post-Box.svg").read_text()
    assert 'class="gear pointer" data-k="p:Box.N" data-s="normal"' in circuit and 'class="solid polarised"' in circuit
    assert all(f".is-{state}" in svg.style() for state in re.findall(r'"is-(\w+)"', circuit + picture(after(file, ""))))


def test_a_station_without_such_apparatus_has_none_of_the_symbols():
    assert not re.search("gear|disc|calling-on", picture(after(STATIONS / "blazek.boda", "")))


@pytest.mark.parametrize(
    ("steps", "step", "words"),
    [
        ("", "take Tk from Near", "Take token Tk from Near"),
        ("take K from Box", "insert K in Mill", "Insert key K at Mill"),
        ("reverse Box.5", "wait", "Wait for points P"),
        ("reverse Box.2; restore Box.2", "wait", "Wait for timed release R"),
        ("reverse Box.5; reverse Box.9", "wait", "Wait for points P and the barriers of LC"),
        ("reverse Box.5; reverse Box.9", "follow LC", "Wait only for the barriers of LC"),
        (IN_YARD, "uncouple yard", "Leave wagons in yard"),
        (f"{AT_PLATFORM}; reverse Box.3; enter W; run app to P", "advance P", "Train draws up from P"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_button_says_what_it_does_and_does_it(file, steps, step, words):
    session = after(file, steps)
    assert dict(readout(session)["offers"])[step] == words
    assert session.do(step), session.message


def test_a_broken_crank_has_a_button():
    session = after(STATIONS / "boda-92.boda", "inject together S A")
    assert dict(readout(session)["offers"])["crank S with A"] == "Crank S and A at once"


def test_the_report_says_what_the_locking_table_cannot(tmp_path):
    text = (CASES / "gear" / "level-crossing.boda").read_text()
    text += "level crossing LC on road by gates; timed release T after A; lock T running holds gates\n"
    (tmp_path / "s.boda").write_text(text)
    run("prove", tmp_path / "s.boda", "--report", tmp_path / "r.html", "--explore", 0)
    table = (tmp_path / "r.html").read_text().partition('id="further-locking"')[2].partition("</table>")[0]
    assert "Level crossing LC" in table and "lock T running holds gates" in table


@needs(CHROMIUM, "Chromium")
def test_the_panel_shows_it_all_and_follows_clicks(file, browser):
    def part(key):
        return page.locator(f'.part[data-k="{key}"]')

    def word(key):
        return part(key).evaluate("(part) => getComputedStyle(part, '::after').content").strip('"')

    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    with serving(file) as address:
        page.goto(address)
        expect(page.get_by_role("heading", name="Ground frame Mill <b>Mill</b> siding")).to_be_visible()
        expect(part("l:Box.4")).to_have_attribute("data-paint", "blue")
        expect(part("p:D")).to_have_text("distant D for A, N")
        assert (word("p:Tk"), word("p:St"), word("p:R")) == ("in its instruments", "at Up", "idle")
        lane = page.locator('.road[data-k="p:Lane"]')
        expect(lane.get_by_text("closed")).to_be_hidden()
        part("l:Lane").click()
        expect(lane.get_by_text("closed")).to_be_visible()
        page.get_by_text("Circuits").click()
        page.click('[data-step="set Far.peg train"]')
        expect(page.locator(".pointer .is-train").first).to_be_visible()
        part("p:Tk").click()
        page.locator("#bubble").get_by_role("button", name="Take token Tk from Away").click()
        expect(part("p:Tk")).to_have_attribute("data-s", "Away")
        assert (word("p:Box.N"), word("p:Tk")) == ("train on line", "out at Away")
        page.add_style_tag(content=".gear > :is(.is-on, :not(.road) > .is-moving) { display: inline !important }")
        assert page.evaluate(OVERLAPS) == []
    page.close()
    assert errors == []
