import re
import shutil

import pytest
from playwright.sync_api import expect
from support import CASES, LONG, STATIONS, changed, needs, run
from support.browser import CHROMIUM, click_on_plan, on_plan, part, serving
from support.page_samples import MARKUP, with_markup

pytestmark = pytest.mark.without_reliance

ABB_94 = STATIONS / "boda-94.boda"
COUNTRY = STATIONS / "country-station.boda"


@LONG
@needs(CHROMIUM, "Chromium")
def test_a_train_is_taken_through_abb_94_by_clicking(page, tmp_path):
    def block(key):
        part(page, key).click()
        expect(page.locator(".circuit .wire[data-s]").first).to_be_visible()

    with serving(ABB_94) as address:
        page.goto(address)
        page.get_by_role("button", name="Circuits").click()
        page.get_by_text("Single steps").click()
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
        page.get_by_text("More").click()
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
        page.get_by_text("More").press("Enter")
        page.get_by_role("button", name="Show me how", exact=True).press("Enter")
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
        page.get_by_text("More").click()
        page.get_by_label("Fault").select_option("inject crossed L2 L3")
        page.get_by_role("button", name="Inject fault").click()
        for _ in range(8):
            page.get_by_role("button", name="Next step").click()
        expect(part(page, "B.n")).to_have_attribute("data-s", "free")
        expect(page.locator("#message")).to_contain_text("This breaks")


@LONG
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


@needs(CHROMIUM, "Chromium")
def test_a_train_goes_through_the_country_station_by_the_plan_and_levers_alone(page):
    with serving(COUNTRY) as address:
        page.goto(address)
        places = page.locator(".slot").evaluate_all("(slots) => slots.map((slot) => slot.getBoundingClientRect().x)")
        click_on_plan(page, "West")
        expect(on_plan(page, "East")).to_have_class(re.compile("end"))
        expect(on_plan(page, "yard")).not_to_have_class(re.compile("end"))
        click_on_plan(page, "East")
        expect(page.locator("#pending li")).to_have_text([f"reverse Box.{n}" for n in (10, 4, 2, 9, 11, 3, 1)])
        expect(part(page, "Box.2")).not_to_have_attribute("data-free", "")
        click_on_plan(page, "10")
        expect(part(page, "Box.4")).to_have_class(re.compile("due"))
        part(page, "Box.4").click()
        expect(part(page, "Box.2")).to_have_attribute("data-free", "")
        click_on_plan(page, "2")
        expect(page.locator('#paper [data-k*="r:down>5"]').first).to_have_attribute("data-s", "on")
        for lever in (9, 11, 3, 1):
            part(page, f"Box.{lever}").click()
        expect(page.locator("#coming")).to_be_hidden()
        assert page.locator(".slot").evaluate_all("(all) => all.map((s) => s.getBoundingClientRect().x)") == places
        page.select_option("#speed", "60")
        click_on_plan(page, "West")
        page.get_by_role("button", name="Send a train to East").click()
        expect(page.locator("#trains")).to_contain_text("has left at East", timeout=60_000)
        expect(page.locator("#log .breaks")).to_have_count(0)


@LONG
@needs(CHROMIUM, "Chromium")
def test_a_timetable_is_worked_against_the_clock_from_one_post(page, tmp_path):
    (table := tmp_path / "morning.csv").write_text("Train;From;To;Time\r\n<b>P1;West;track2;6.30\r\n", "utf-16")
    with serving(STATIONS / "boda-94-train.boda") as address:
        page.goto(address)
        page.get_by_text("More").click()
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Load a timetable").click()
        chooser.value.set_files(table)
        expect(page.locator("#time")).to_have_text("06:28:00")
        expect(page.locator("#trains")).to_contain_text("<b>P1")
        page.select_option("#post", "S")
        part(page, "A.w1").click()
        expect(page.locator("#bubble")).to_contain_text("A simulated operator works A")
        page.select_option("#speed", "60")
        page.get_by_role("button", name="Run").click()
        expect(page.locator("#wanted")).to_contain_text("reverse S.k2", timeout=60_000)
        page.get_by_role("button", name="Pause").click()
        expect(part(page, "Home")).to_have_attribute("data-s", "stop")
        part(page, "S.k2").click()
        part(page, "S.T1").click()
        page.get_by_role("button", name="Run").click()
        expect(page.locator("#trains")).to_contain_text("has arrived in track2", timeout=60_000)
        (tmp_path / "s.ops").write_text(page.request.get(f"{address}sequence.ops").text() + "expect track2 occupied")
    assert run("replay", STATIONS / "boda-94-train.boda", tmp_path / "s.ops").exit_code == 0


@needs(CHROMIUM, "Chromium")
@pytest.mark.parametrize("size", [(820, 1180), (390, 844)])
def test_on_a_tablet_or_phone_a_refusal_appears_at_the_lever_and_the_plan_stays_in_view(browser, size):
    page = browser.new_page(viewport={"width": size[0], "height": size[1]}, has_touch=True)
    with serving(COUNTRY) as address:
        page.goto(address)
        part(page, "Box.13").tap()
        expect(page.locator("#bubble")).to_contain_text("Box.13 cannot be reversed")
        bubble, lever = page.locator("#bubble").bounding_box(), part(page, "Box.13").bounding_box()
        assert bubble["x"] < lever["x"] + lever["width"] / 2 < bubble["x"] + bubble["width"]
        assert (
            min(abs(bubble["y"] + bubble["height"] - lever["y"]), abs(lever["y"] + lever["height"] - bubble["y"])) < 12
        )
        expect(page.locator("#bubble")).to_be_in_viewport(ratio=1)
        expect(page.locator("#paper")).to_be_in_viewport(ratio=1)
    page.close()


@needs(CHROMIUM, "Chromium")
def test_the_plan_pans_and_zooms_and_a_box_is_chosen(page):
    with serving(STATIONS / "single-track.boda") as address:
        page.goto(address)
        whole = on_plan(page, "X.track1").bounding_box()
        page.get_by_role("button", name="Zoom in").click()
        near = on_plan(page, "X.track1").bounding_box()
        assert near["width"] == pytest.approx(1.4 * whole["width"], rel=0.05)
        page.mouse.move(600, 70)
        page.mouse.down()
        page.mouse.move(700, 70, steps=3)
        page.mouse.up()
        assert on_plan(page, "X.track1").bounding_box()["x"] == pytest.approx(near["x"] + 100, abs=2)
        page.select_option("#box", "B")
        expect(page.locator(".box")).to_have_count(1)
        columns = page.locator(".column").evaluate_all(
            "(all) => all.map((column) => [...column.querySelectorAll('.key, .field')].map((part) => part.dataset.k))"
        )
        assert columns == [["p:B.Tp", "p:B.p"], ["p:B.Ta", "p:B.a"], ["p:B.Te", "p:B.e"]]


@needs(CHROMIUM, "Chromium")
def test_each_bell_asks_for_strokes_of_its_own_pitch_until_they_are_muted(page):
    page.add_init_script(
        """window.tones = [];
        OscillatorNode.prototype.start = function (time) { tones.push([Math.round(this.frequency.value), time]); };
        OscillatorNode.prototype.stop = () => {};"""
    )

    def ring(rings):
        part(page, "S.w").click()
        expect(page.locator("#log")).to_contain_text(rings)
        return page.evaluate("tones.splice(0)")

    with serving(ABB_94) as address:
        page.goto(address)
        part(page, "S.k1").click()
        first = ring("bell A.W1 rings")
        low, high = sorted({pitch for pitch, _ in first})
        starts = [time for pitch, time in first if pitch == low]
        assert 880 <= low < 1760 and high / low == pytest.approx(2.76, abs=0.01)
        assert len(starts) == 9 and starts[-1] - starts[0] == pytest.approx(0.56, abs=0.1)
        for lever in ("S.k1", "S.k2"):
            part(page, lever).click()
        assert min(ring("bell A.W2 rings"))[0] != low
        page.get_by_role("button", name="Bells").click()
        for lever in ("S.k2", "S.k3"):
            part(page, lever).click()
        assert ring("bell A.W3 rings") == []


@needs(CHROMIUM, "Chromium")
def test_every_button_under_more_is_on_the_screen(page):
    with serving(COUNTRY) as address:
        page.goto(address)
        page.locator("#more summary").click()
        boxes = [button.bounding_box() for button in page.locator("#more button:visible").all()]
        assert boxes and all(box["x"] + box["width"] <= page.viewport_size["width"] for box in boxes)
