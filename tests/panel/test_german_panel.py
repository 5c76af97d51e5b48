"""The panel in German: each browser gets its own language, and nothing of the station's working changes with it."""

import json
import re
import threading
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from support import STATIONS, linked_layouts, run
from support.browser import serving
from support.languages import blank_german, prose_of, words_left

import blocksim
from blocksim.base.languages import ENGLISH, speaking, translated
from blocksim.control.equipment import usual_equipment
from blocksim.control.live import LiveInterlocking
from blocksim.control.rehearsal.layout import TICK
from blocksim.control.rehearsal.link import Rehearsal
from blocksim.control.runner import Runner
from blocksim.control.supervision.build import build_program
from blocksim.panel.language import best_match
from blocksim.panel.live import routes
from blocksim.panel.live.watch import Watch
from blocksim.panel.orders import obey
from blocksim.panel.readout import readout
from blocksim.panel.session import Session

pytestmark = pytest.mark.without_reliance

FORK = linked_layouts.FORK + "lock A clear holds P\n"


class Browser(NamedTuple):
    address: str
    accept_language: str

    def text(self, path="", data=None):
        headers = {"Content-Type": "application/json", "Accept-Language": self.accept_language}
        request = urllib.request.Request(self.address + path, data, headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as response:
            return response.read().decode()

    def state(self):
        return json.loads(self.text("state"))

    def order(self, name, text=""):
        return json.loads(self.text(name, json.dumps(text).encode()))


@pytest.fixture
def fork(tmp_path):
    file = tmp_path / "fork.boda"
    file.write_text(FORK)
    return file


@contextmanager
def rehearsing(station):
    program = build_program(station)
    runner, rehearsal = Runner(LiveInterlocking(program)), Rehearsal(program, usual_equipment(station))
    watch = Watch(program, rehearsal)
    runner.links += [watch, rehearsal]
    thread, started = threading.Thread(target=runner.run), threading.Event()
    runner.call(started.set)
    with routes.serving(watch) as served:
        thread.start()
        try:
            assert started.wait(30)
            yield served.address
        finally:
            runner.stop()
            thread.join()


def words_at(spot):
    return [spot["words"], *(words for words, _, _ in spot["buttons"])]


def words_in(answer):
    """Returns what the page shows of a readout, but for the steps."""
    words = [answer["message"], *(words for _, words in answer["offers"])]
    words += [note for entry in answer["log"] for note in entry["notes"]]
    words += [cell for train in answer["clock"]["trains"] for cell in train]
    return words + (words_at(answer["spot"]) if "spot" in answer else [])


def assert_no_english(texts, file):
    """The comments of the station's files are no excuse for an English word."""
    own = [re.sub("#.*", "", Path(name).read_text()) for name in blocksim.load(file).files]
    lines = (line for text in texts for line in text.splitlines())
    assert {line for line in lines if words_left(line, file.name, *own)} == set()


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("de", "de"),
        ("de-AT, en;q=0.5", "de"),
        ("en-GB, de;q=0.9", "en"),
        ("en;q=0.3, xx, DE-ch;q=0.7", "de"),
        ("de;q=0", "en"),
        ("*", "en"),
        ("", "en"),
        (";;q=,../de", "en"),
    ],
)
def test_the_language_that_a_browser_likes_best_is_taken(header, language):
    assert best_match(header, [ENGLISH, "de"]) == language


def test_two_browsers_see_one_session_each_in_its_own_language(fork):
    with serving(fork) as address:
        german, english = Browser(address, "de-AT,de;q=0.9"), Browser(address, "en-GB")
        for browser, words in ((german, "Sie bedienen"), (english, "You work"), (german, "Weiche")):
            assert words in browser.text()
        assert "Hebelwerk" in german.text("boxes") and "Hebelwerk" not in english.text("boxes")
        german.order("do", "enter West")
        in_german, in_english = german.order("way", "A branch"), english.state()
        assert in_german["message"] == "2 Schritte stellen A (von A nach branch) auf Fahrt."
        assert in_english["message"] == "2 steps will clear A, from A to branch."
        assert in_german.keys() == in_english.keys()
        assert all(in_german[key] == in_english[key] for key in ("view", "pending", "free", "serial"))
        assert [step for step, _ in in_german["offers"]] == [step for step, _ in in_english["offers"]]
        assert german.order("all")["log"][-1]["step"] == "reverse A"
        assert german.order("work", "P")["message"] != english.state()["message"]
        assert german.text("sequence.ops") == english.text("sequence.ops") == "enter West\nreverse P\nreverse A\n"


@pytest.mark.parametrize(("chosen", "liked"), [("en", "de"), ("de", "en")])
def test_a_language_that_was_chosen_wins_over_the_browser(fork, chosen, liked):
    with speaking(chosen), serving(fork) as address:
        assert f'<html lang="{chosen}">' in Browser(address, liked).text()


@pytest.mark.parametrize("name", ["country-station", "boda-93-train", "token-line"])
def test_no_english_is_left_after_a_refusal_and_with_steps_to_do(name):
    file = STATIONS / f"{name}.boda"
    with blank_german(), serving(file) as address:
        browser = Browser(address, "de")
        page = browser.text()
        free = browser.state()["free"]
        locked = next(part for part in re.findall('data-work="(.+?)"', page) if part not in free)
        refused = browser.order("work", locked)
        advised = browser.order("how", re.findall("<option>(.+?)</option>", page)[0])
        assert refused["alarm"] and advised["pending"]
        answers = [refused, advised, browser.order("all"), browser.order("tidy")]
        answers += [browser.order("click", part) for part in sorted(set(re.findall('data-part="(.+?)"', page)))[::4]]
    assert_no_english([prose_of(page), *(words for answer in answers for words in words_in(answer))], file)


def test_no_english_is_left_in_the_list_of_trains_and_in_a_broken_rule(fork):
    session, shown = Session(fork, None, True), []
    with blank_german(), speaking("de"):
        for order, text in [("send", "West Y"), ("send", "West"), ("post", ""), ("flaw", ""), ("all", "")]:
            obey(session, order, text)
            shown += words_in(readout(session))
            for _ in range(10 if session.clock.started else 0):
                session.clock.live.advance(20)
                shown += words_in(readout(session))
    assert session.message.startswith("This breaks")
    assert_no_english(shown, fork)


def test_the_panel_of_a_running_interlocking_follows_the_browser_too(fork):
    with blank_german(), rehearsing(blocksim.load(fork)) as address:
        german, english = Browser(address, "de"), Browser(address, "en")
        assert "Rehearsal" in english.text() and "Lever frame" in english.text("boxes")
        assert english.state()["alarms"][0][0].startswith("No points are driven yet")
        shown = [prose_of(german.text()), prose_of(german.text("boxes"))]
        shown += [sentence for sentence, _ in german.state()["alarms"]]
        for part in ("A", "P", "West", "main"):
            shown += words_at(german.order("click", part)["spot"])
    assert_no_english(shown, fork)


def test_a_running_interlocking_refuses_in_the_language_of_the_browser(fork):
    with rehearsing(blocksim.load(fork)) as address:
        german, english = Browser(address, "de"), Browser(address, "en")
        assert german.order("do", "standng")["message"].endswith("diese Eingabe ist unbekannt; meinten Sie standing?")
        assert english.order("do", "standng")["message"].endswith("is not understood; did you mean standing?")
        assert "in der Wartezeit nach dem Start" in german.order("work", "P")["message"]
        assert german.order("do", "train West")["trains"][0][2] in ("fährt", "wartet vor A")
        assert "Zug 1 kommt von West" in [news for _, news, _ in german.state()["log"]]
        assert "train 1 comes from West" in [news for _, news, _ in english.state()["log"]]


REHEARSED = (
    "way A to main; reverse P; standing; way A to West; way P to main; advance; pick; lost; turn 1; train P; "
    "train main; train X; train West; train berth towards A; train berth towards A; go 1; halt 2; go 2; lift 2; "
    "lift 7; mend P; stick A; stick P; mend P; throw A; flicker A; flicker main; connect; disconnect; disconnect; "
    "connect; way A to main; way A to branch; reverse P; cancel A; lift 1; train branch towards P; "
    "train main towards P; turn 3; turn 4"
)


def test_no_english_is_left_in_the_news_refusals_and_timers_of_a_rehearsal(fork):
    station = blocksim.load(fork)
    program = build_program(station)
    live, rehearsal = LiveInterlocking(program), Rehearsal(program, usual_equipment(station))
    shown = [timer.name for timer in program.timers]
    rehearsal.listeners.append(shown.append)

    def carry_out(line):
        answer = live.answer(line)
        rehearsal.send(answer.changes)
        return answer

    rehearsal.attach(carry_out)
    rehearsal.send(live.start().changes)
    for line in REHEARSED.split("; "):
        shown.append(rehearsal.answer(line))
        for _ in range(6):
            rehearsal.send(live.advance(live.now + TICK))
            rehearsal.tick()
        shown += [train.status for train in rehearsal.layout.trains]
    assert rehearsal.harms
    with blank_german(), speaking("de"):
        assert_no_english([re.sub('"train .*?"', "", translated(text)) for text in shown], fork)


@pytest.mark.parametrize("link", ["--lines", "--rehearse"])
def test_the_lines_and_the_log_of_a_run_stay_english(fork, link):
    def lines_and_log(language):
        log = fork.with_name(f"{language}.log")
        options = [link, "--clock", "manual", "--unproved", "--log", log, "--language", language]
        said = run("run", fork, *options, input=REHEARSED.replace("; ", "\nwait 2 s\n")).stdout
        return said, re.sub(r"(?m)^# (started )?\S+", "", log.read_text())

    said, log = lines_and_log("de")
    assert (said, log) == lines_and_log("en")
    assert "refused: no such way" in said and "refused: no such way" in log
