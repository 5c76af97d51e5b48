"""The main paths in Firefox. All other tests of the page use Chromium."""

import pytest
from support import LONG, STATIONS, needs
from support.browser import FIREFOX, firefox, serving

pytestmark = [pytest.mark.without_reliance, LONG, needs(FIREFOX, "Firefox")]


def test_a_refusal_a_way_a_train_undo_and_the_circuits(tmp_path):
    from marionette_driver import Wait
    from marionette_driver.keys import Keys

    def find(selector):
        return Wait(browser, 30).until(lambda _: browser.find_elements("css selector", selector))[0]

    def wait_for(words, selector):
        Wait(browser, 60).until(lambda _: words in find(selector).text)

    def click_on_plan(name):
        target = find(f'#paper [data-part="{name}"] .hit')
        browser.actions.sequence("pointer", "mouse", {"pointerType": "mouse"}).click(target).perform()

    with firefox(tmp_path) as browser, serving(STATIONS / "boda-94-train.boda") as address:
        browser.set_window_rect(width=1280, height=900)
        browser.navigate(address)
        find('[data-work="A.kII"]').click()
        wait_for("First, in this order", "#bubble")
        find("#bubble button").click()
        wait_for("block S.T1", "#pending")
        find('[data-order="forget"]').click()
        click_on_plan("West")
        find('[data-part="track1"].end')
        find('[data-part="track1"]').send_keys(Keys.ENTER)
        wait_for("reverse A.kI", "#pending")
        find("#show-circuits").click()
        for selector in ('[data-work="S.k1"]', '[data-key="S.T1"]'):
            find(selector).click()
        find("#circuits .wire[data-s]")
        find('[data-order="all"]').click()
        find('[data-k="p:Home"][data-s="I"]')
        find('#speed [value="60"]').click()
        find("#typing input").send_keys(f"enter West{Keys.ENTER}")
        find("#run").click()
        find('[data-k="o:track1"][data-s]')
        find('[data-order="reset"]').click()
        find('[data-k="o:track1"]:not([data-s])')
        find("#undo").click()
        find('[data-k="o:track1"][data-s]')
        assert not find("#error").is_displayed() and not browser.find_elements("css selector", "#log .breaks")
