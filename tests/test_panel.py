import http.client
import json
import shutil

import pytest
from browser import CHROMIUM, chromium, serving
from playwright.sync_api import expect
from support import CASES, STATIONS, changed, needs, run
from test_report import MARKUP, with_markup

from blocksim.panel.session import Session

ABB_94 = STATIONS / "boda-94.boda"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    yield page
    page.close()
    assert errors == []


def part(page, name):
    return page.locator(f'.part[data-k$=":{name}"]')


@needs(CHROMIUM, "Chromium")
def test_a_train_is_taken_through_abb_94_by_clicking(page, tmp_path):
    def block(key):
        part(page, key).click()
        page.click(f'[data-step="crank {key[0]}"]')
        expect(page.locator(".circuit .wire[data-s]").first).to_be_visible()
        part(page, key).click()

    with serving(ABB_94) as address:
        page.goto(address)
        part(page, "S.k1").click()
        block("S.T1")
        part(page, "A.k1").click()
        block("A.T3")
        part(page, "A.kI").click()
        expect(part(page, "Home")).to_have_attribute("data-s", "I")
        part(page, "A.kIII").click()
        expect(page.locator("#message")).to_contain_text("4 locks hold it")
        expect(page.locator("#message")).to_contain_text("boda-94.boda:")
        for words in ("in from West", "runs on from west", "clears west", "runs on from W1", "clears W1"):
            page.get_by_role("button", name=words).click()
        expect(page.locator('[data-k="o:track1"]')).to_have_attribute("data-s", "on")
        part(page, "A.kI").click()
        block("A.T1")
        block("S.T3")
        expect(part(page, "A.m3")).to_have_attribute("data-s", "free")
        with page.expect_download() as download:
            page.get_by_text("Save .ops").click()
        download.value.save_as(tmp_path / "s.ops")
    with (tmp_path / "s.ops").open("a") as file:
        file.write("expect track1 occupied and A.m3 free\n")
    assert run("replay", ABB_94, tmp_path / "s.ops").exit_code == 0


@needs(CHROMIUM, "Chromium")
def test_show_me_how_and_undo_by_keyboard(page):
    with serving(ABB_94) as address:
        page.goto(address)
        page.get_by_role("button", name="Show me how").press("Enter")
        expect(page.locator("#message")).to_contain_text("will clear Home")
        for _ in range(page.locator("#pending li").count()):
            page.keyboard.press("n")
        expect(part(page, "Home")).to_have_attribute("data-s", "I")
        page.keyboard.press("u")
        expect(page.locator("#pending li")).to_have_text(["reverse A.kI"])
        page.keyboard.press("/")
        page.keyboard.type("enter West\n")
        expect(page.locator('[data-k="o:west"]')).to_have_attribute("data-s", "on")
        page.get_by_role("button", name="Reset").press("Space")
        expect(page.locator("#log li")).to_have_count(0)


@needs(CHROMIUM, "Chromium")
def test_a_fault_is_injected_and_a_sequence_stepped_through(page):
    with serving(CASES / "boda-92b-one-wire.boda") as address:
        page.goto(address)
        page.set_input_files("#file", CASES / "recall.ops")
        expect(page.locator("#pending li")).to_have_count(14)
        page.get_by_label("Fault").select_option("inject crossed L2 L3")
        page.get_by_role("button", name="Inject fault").click()
        for _ in range(8):
            page.get_by_role("button", name="Next step").click()
        expect(part(page, "B.n")).to_have_attribute("data-s", "free")
        expect(page.locator("#message")).to_contain_text("This breaks")


@needs(CHROMIUM, "Chromium")
def test_it_reloads_shows_errors_in_place_and_keeps_markup_as_text(page, tmp_path):
    file = tmp_path / "s.boda"
    shutil.copy(STATIONS / "boda-93.boda", file)
    with serving(file) as address:
        page.goto(address)
        part(page, "S.k1").click()
        expect(part(page, "S.k1")).to_have_attribute("data-s", "reversed")
        file.write_text(changed(file.read_text(), "lock k1 needs w1", "lock k1 needs w7"))
        expect(page.locator("#error")).to_contain_text('no part "w7"')
        file.write_text(with_markup())
        expect(page.locator("h1")).to_contain_text(MARKUP)
        expect(part(page, "S.k1")).to_have_attribute("data-s", "reversed")
        part(page, "A.kI").click()
        expect(page.locator("#message")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/state", {}, 200),
        ("GET", "/state", {"Host": "elsewhere.example"}, 403),
        ("POST", "/reset", {"Origin": "http://elsewhere.example"}, 403),
        ("POST", "/reset", {"Origin": "null"}, 403),
        ("GET", "/sequence.ops", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("POST", "/reset", {"Content-Type": "text/plain"}, 415),
        ("POST", "/how", {}, 400),
        ("GET", "/static/panel.js", {}, 404),
        ("GET", "/../boda-94.boda", {}, 404),
    ],
)
def test_it_answers_only_its_own_page_and_serves_no_file(method, path, headers, status):
    with serving(ABB_94) as address:
        connection = http.client.HTTPConnection(address.split("/")[2])
        assert connection.host == "127.0.0.1"
        connection.request(method, path, json.dumps("x"), {"Content-Type": "application/json", **headers})
        assert connection.getresponse().status == status
        connection.close()


def test_a_flaw_is_found_and_stepped_through():
    session = Session(STATIONS / "flawed" / "line-no-repetition-lock.boda", None, True)
    session.find_flaw()
    for _ in range(len(session.pending)):
        session.next()
    assert (session.pending, session.alarm, session.state()["log"][-1]["breaks"]) == ([], True, True)
    sound = Session(STATIONS / "blazek.boda", None, True)
    sound.find_flaw()
    assert sound.message.startswith("There is no flaw")


def test_show_me_how_finds_the_way_in_relay_circuits_and_after_a_train():
    for name, before, signal in (
        ("relay-route", "", "A"),
        ("line-two-wire-series", "enter West.From; reverse A.ka; run West.departure to up1; restore A.ka", "West.Exit"),
    ):
        session = Session(STATIONS / f"{name}.boda", None, True)
        assert session.do(before)
        session.show_how(signal)
        for _ in range(len(session.pending)):
            session.next()
        assert session.state()["view"][f"p:{signal}"] == "clear"
