"""Several pages at once, small screens, fingers and the keyboard."""

import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect
from support import STATIONS, needs
from support.browser import CHROMIUM, on_plan, part, serving

from blocksim.panel import crew

pytestmark = [pytest.mark.without_reliance, needs(CHROMIUM, "Chromium")]

COUNTRY = STATIONS / "country-station.boda"
ANOTHER_ADDRESS = "127.0.0.2" if sys.platform == "linux" else "localhost"


def overlap(one, other):
    sides = (("x", "width"), ("y", "height"))
    return all(one[at] < other[at] + other[size] and other[at] < one[at] + one[size] for at, size in sides)


def test_two_phones_each_work_their_own_box(new_page, tmp_path):
    (table := tmp_path / "day.csv").write_text("Train,From,To,Time\nP1,West,track2,6:30\n")
    office, cabin, latecomer = (new_page(390, 844, has_touch=True) for _ in range(3))
    with serving(STATIONS / "boda-94-train.boda", host=ANOTHER_ADDRESS) as address:
        for page, post in ((office, "S"), (cabin, "A")):
            page.goto(address)
            page.select_option("#post", post)
            expect(page.locator(".unmanned")).to_have_count(1)
        latecomer.goto(address)
        expect(latecomer.locator("#post")).to_have_value("")
        part(office, "A.w1").tap()
        expect(office.locator("#bubble")).to_contain_text("Someone else works A")
        expect(office.locator('[data-box="A"] .simulated')).to_have_text("worked by someone else")
        office.locator("#bubble").tap()
        cabin.reload()
        expect(cabin.locator("#post")).to_have_value("A")
        expect(cabin.locator("#message")).to_be_hidden()
        latecomer.locator("#file").evaluate("(input) => (input.name = 'timetable')")
        latecomer.set_input_files("#file", table)
        latecomer.select_option("#speed", "60")
        latecomer.get_by_role("button", name="Run").tap()
        expect(cabin.locator("#wanted")).to_contain_text("reverse A.w1", timeout=30_000)
        expect(cabin.locator("#wanted")).to_be_in_viewport(ratio=1)
        expect(part(cabin, "A.T1")).to_be_in_viewport()
        expect(office.locator("#wanted")).to_be_hidden()
        part(cabin, "A.w1").tap()
        expect(office.locator("#wanted")).to_contain_text("reverse S.k2")
        expect(part(office, "A.w1")).to_have_attribute("data-s", "reversed")


def test_the_box_of_a_page_that_has_gone_is_left_to_an_operator_until_it_is_back(monkeypatch):
    pages, now = crew.Crew(), 0
    monkeypatch.setattr(crew.time, "monotonic", lambda: now)
    for page, box in (("one", "A"), ("two", "S")):
        pages.hear_from(page)
        pages.choose(box)
    assert pages.is_manned("A") and not pages.is_own("A")
    now = 60
    pages.hear_from("two")
    assert not pages.is_manned("A")
    pages.hear_from("one")
    assert pages.is_own("A") and pages.is_manned("S")


def test_a_page_of_an_earlier_server_works_nothing_and_opens_the_new_station(page):
    with serving(COUNTRY) as address:
        page.goto(address)
        page.route("**/state*", lambda route: route.abort())
    with serving(STATIONS / "terminus.boda", urlsplit(address).port):
        part(page, "Box.5").click(force=True)
        expect(page.locator("h1")).to_contain_text("Saltby")
        expect(part(page, "Box.5")).to_have_attribute("data-s", "normal")


def test_a_tap_on_a_refusal_only_closes_it_and_its_button_shows_the_steps(new_page):
    page = new_page(390, 844, has_touch=True)
    with serving(COUNTRY) as address:
        page.goto(address)
        part(page, "Box.13").tap()
        expect(page.locator("#bubble")).to_be_visible()
        bubble = page.locator("#bubble p").bounding_box()
        levers = (lever.bounding_box() for lever in page.locator(".lever").all())
        under = next(lever for lever in levers if overlap(lever, bubble))
        page.touchscreen.tap(under["x"] + under["width"] / 2, max(under["y"], bubble["y"]) + 4)
        expect(page.locator("#bubble")).to_be_hidden()
        part(page, "Box.3").tap()
        page.locator("#bubble").get_by_role("button", name="Show me the steps").tap()
        expect(page.locator("#pending li")).to_have_text([f"reverse Box.{lever}" for lever in (10, 9, 11, 3)])
        expect(page.locator("#log li")).to_have_count(0)


def test_a_bolt_a_bar_and_a_road_work_their_own_levers(page):
    with serving(COUNTRY) as address:
        page.goto(address)
        for symbol, position in ((".bolt", "reversed"), (".bar", "normal")):
            page.locator(f'#paper {symbol}[data-work="Box.4"] .hit').first.click()
            expect(part(page, "Box.4")).to_have_attribute("data-s", position)
        expect(page.locator("#log code")).to_have_text(["reverse Box.4", "restore Box.4"])
    with serving(STATIONS / "absolute-block.boda") as address:
        page.goto(address)
        page.locator("#paper .road .hit").click(force=True)
        expect(part(page, "Gate.1")).to_have_attribute("data-s", "reversed")


def test_the_plan_is_worked_by_keyboard_and_a_train_is_moved_by_hand(page):
    def go_to(name, key):
        for _ in range(60):
            if page.evaluate("document.activeElement.dataset.part") == name:
                return page.keyboard.press("Enter")
            page.keyboard.press(key)
        pytest.fail(f"{name} is out of reach")

    with serving(COUNTRY) as address:
        page.goto(address)
        expect(page.locator("#hint")).to_contain_text("click a train to move it by hand")
        page.locator("#more summary").focus()
        page.keyboard.press("Tab")
        go_to("West", "ArrowRight")
        expect(on_plan(page, "East")).to_contain_class("end")
        go_to("East", "ArrowRight")
        expect(page.locator("#pending li")).to_have_count(7)
        page.keyboard.press("a")
        go_to("West", "ArrowLeft")
        by_hand = page.locator("#bubble").get_by_role("button", name="by hand")
        expect(by_hand).to_be_visible()
        for _ in range(page.locator("#bubble button").count()):
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(on_plan(page, "West")).to_be_focused()
        page.locator("#moves").get_by_role("button", name="Train runs on").click()
        expect(page.locator("#moves")).to_contain_text("Train clears")


def test_a_phone_on_its_side_shows_whole_levers(new_page):
    page = new_page(844, 390, has_touch=True)
    with serving(COUNTRY) as address:
        page.goto(address)
        assert page.locator("main").bounding_box()["height"] > 200
        part(page, "Box.10").tap()
        for shown in (part(page, "Box.10"), page.locator("#paper"), page.locator("#log li")):
            expect(shown).to_be_in_viewport(ratio=0.99)


def test_keys_and_both_circuits_are_seen_together_and_no_button_covers_the_plan(new_page):
    page = new_page(1280, 800)
    with serving(STATIONS / "boda-94.boda") as address:
        page.goto(address)
        assert not overlap(page.locator("#diagram nav").bounding_box(), page.locator("#paper").bounding_box())
        page.get_by_role("button", name="Circuits").click()
        for name in ("S.k1", "S.T1"):
            part(page, name).click()
        expect(page.locator("#at-the-crank")).to_be_visible()
        together = page.locator("#circuits figure, .box .key").all()
        assert len(together) == 9
        for shown in together:
            expect(shown).to_be_in_viewport(ratio=0.99)
        groups = page.locator("optgroup").evaluate_all("(groups) => groups.map((group) => group.label)")
        assert groups[:2] == ["A wire or line broken", "A line earthed"]
