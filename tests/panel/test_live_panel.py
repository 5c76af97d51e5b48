"""The panel of a running interlocking, through its server and in Chromium."""

import json
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import pytest
from playwright.sync_api import expect
from support import LONG, STATIONS, needs
from support.browser import CHROMIUM, chromium
from support.page_samples import MARKUP

import blocksim
from blocksim.control.equipment import usual_equipment
from blocksim.control.live import LiveInterlocking
from blocksim.control.rehearsal.link import Rehearsal
from blocksim.control.runner import Runner
from blocksim.control.supervision.build import build_program
from blocksim.panel.live.routes import serving
from blocksim.panel.live.watch import Watch

pytestmark = pytest.mark.without_reliance

FORK = """
end West entry; end X Y exit
section berth main branch
track West berth; track main X; track branch Y
points P tip berth normal main reversed branch
signal A from berth to P
"""
ALL_EMPTY = (*(f"report {name} empty" for name in ("berth", "P", "main", "branch")), "report P normal")


class Run(NamedTuple):
    address: str
    runner: Runner

    def ask(self, path, text=None):
        data = None if text is None else json.dumps(text).encode()
        request = urllib.request.Request(self.address + path, data, {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as response:
            return json.load(response)

    def status(self, path, text=None):
        with pytest.raises(urllib.error.HTTPError) as raised:
            self.ask(path, text)
        raised.value.close()
        return raised.value.code

    def hear(self, *lines):
        """Hands lines to the runner as a layout would, and returns what the panel then shows."""
        for line in lines:
            self.runner.post(line)
        return self.ask("state")


@cache
def fork():
    return blocksim.loads(blocksim.lock(blocksim.loads(FORK)).text)


@contextmanager
def running(station, rehearse=False, standing=True):
    program = build_program(station)
    runner = Runner(LiveInterlocking(program))
    rehearsal = Rehearsal(program, usual_equipment(station)) if rehearse else None
    watch = Watch(program, rehearsal)
    runner.links += [watch, rehearsal] if rehearsal else [watch]
    thread, started = threading.Thread(target=runner.run, args=(standing,)), threading.Event()
    runner.call(started.set)
    with serving(watch) as served:
        thread.start()
        try:
            assert started.wait(30)
            yield Run(served.address, runner)
        finally:
            runner.stop()
            thread.join()


def test_track_is_unknown_until_it_reports_and_again_when_the_link_is_lost():
    with running(fork()) as run:
        assert run.hear()["view"]["o:main"] == "unknown"
        shown = run.hear(*ALL_EMPTY, "report berth occupied", "report branch unknown")
        assert [shown["view"].get(f"o:{name}") for name in ("main", "berth", "branch")] == [None, "on", "unknown"]
        shown = run.hear("lost")
        assert shown["view"]["o:main"] == "unknown"
        assert shown["points"] == [["P", "normal", "unknown", True]]


def test_a_way_is_shown_from_the_call_of_its_points_to_its_release():
    with running(fork()) as run:
        run.hear(*ALL_EMPTY, "report berth occupied")
        assert "branch" in run.ask("click", "A")["spot"]["ends"]
        shown = run.ask("way", "A branch")
        assert shown["points"] == [["P", "reversed", "normal", True]]
        assert (shown["view"]["l:P"], shown["view"]["p:P"], shown["view"]["p:A"]) == ("reversed", "moving", "stop")
        assert [name for name, _ in shown["timers"]] == ["P is late", "the way from A is given up"]
        assert run.hear("report P reversed")["view"]["r:branch>P"] == "on"
        view = run.hear("report P occupied")["view"]
        assert ("s:A" in view, view["r:branch>P"]) == (False, "locked")
        assert run.ask("work", "P")["message"].startswith("Refused: P cannot be")
        assert ["Emergency release…", "release", "branch"] in run.ask("click", "branch")["spot"]["buttons"]
        assert "No proof covers" in run.ask("release", "branch")["spot"]["words"]
        assert run.hear()["alarms"] == []
        assert run.ask("do", "release branch")["alarms"] == [["The emergency release of branch is running.", []]]


def test_a_signal_that_is_withheld_is_shown_at_stop_although_its_lever_is_pulled():
    with running(blocksim.loads(FORK)) as run:
        view = run.hear("report P normal", "reverse A", "report P moving")["view"]
        assert (view["l:A"], view["p:A"], "s:A" in view) == ("reversed", "stop", False)


def test_nothing_but_an_operators_line_reaches_a_live_layout():
    with running(fork()) as run:
        before = run.hear(*ALL_EMPTY, "report main occupied")["view"]
        feigned = ("report main empty", "REPORT  P moving", "lever P reversed", "lost")
        simulated = ("enter West", "wait", "wait 200 s", "expire TimerA", "inject x", "train West", "throw P", "undo")
        for line in (*feigned, *simulated):
            assert run.ask("do", line)["alarm"], line
        for order in ("undo", "reset", "send", "load", "next", "run"):
            assert run.status(order, "") == 400
        assert (run.status("work", "main"), run.status("click", "?"), run.status("do", "x" * 5000)) == (400, 400, 413)
        assert run.ask("click", "main")["spot"]["buttons"] == []
        assert run.hear()["view"] == before


def test_an_order_that_the_runner_did_not_take_in_time_is_never_carried_out(monkeypatch):
    with running(fork()) as run:
        run.hear(*ALL_EMPTY)
        gate = threading.Event()
        run.runner.call(gate.wait)
        with monkeypatch.context() as patch:
            patch.setattr("blocksim.panel.live.watch._PATIENCE", 0.05)
            try:
                assert run.status("do", "reverse P") == 503
            finally:
                gate.set()
        assert run.hear()["view"]["l:P"] == "normal"


@LONG
@pytest.mark.parametrize("file", sorted(STATIONS.glob("*.boda")), ids=lambda file: file.stem)
def test_every_part_of_every_bundled_station_can_be_clicked(file):
    station = blocksim.load(file)
    with running(station, rehearse=True) as run:
        for name in station.named:
            assert run.ask("click", name)["spot"]["part"] == name
        for name in station.levers:
            assert f"l:{name}" in run.ask("work", name)["view"]


@LONG
@needs(CHROMIUM, "Chromium")
@pytest.mark.parametrize("size", [(1280, 800), (390, 800)])
def test_a_train_is_rehearsed_by_clicking(size):
    with chromium() as browser:
        page, errors = browser.new_page(viewport={"width": size[0], "height": size[1]}), []
        page.on("pageerror", errors.append)

        def click(name):
            page.locator(f'#paper [data-part="{name}"] > .hit').first.click(force=True)

        with running(fork(), rehearse=True, standing=False) as run:
            page.goto(run.address)
            page.get_by_role("button", name="All trains stand").click()
            expect(page.locator("#alarms")).to_be_empty()
            click("West")
            page.get_by_role("button", name="Let a train in").click()
            expect(page.locator("#trains")).to_contain_text("waits at A", timeout=30_000)
            click("A")
            expect(page.locator("#bubble")).to_contain_text("A shows stop")
            click("branch")
            expect(page.locator("#log")).to_contain_text("train 1 leaves at Y", timeout=60_000)
            page.get_by_label("Type a line").fill(MARKUP)
            page.keyboard.press("Enter")
            expect(page.locator("#message")).to_contain_text("not understood")
            expect(page.locator("#log")).to_contain_text(MARKUP)
            page.get_by_role("button", name="Drop the link").click()
            expect(page.locator('[data-k="o:main"]')).to_have_attribute("data-s", "unknown")
            assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
        expect(page.locator("#error")).to_contain_text("does not answer")
        assert errors == []
