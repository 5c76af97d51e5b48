"""What a reader of a report or a replay sees first, and on a phone or on paper."""

import re

import pytest
from support import STATIONS, needs, run
from support.browser import CHROMIUM, chromium
from support.page_samples import MARKUP

import blocksim
from blocksim.language.sequence import Comment, comments_of

pytestmark = [pytest.mark.without_reliance, needs(CHROMIUM, "Chromium")]

PHONE = {"width": 390, "height": 844}
HULL = STATIONS / "accidents" / "hull-paragon-1927.boda"
LONG_PLAN = STATIONS / "flawed" / "single-track-no-rod.boda"
LONG_WORD = "Weichenverschluss" * 6
RULE_BOOK = """lever a; lever b; lever c
assume "a goes first": reverse b only when a reversed
always "c is pulled only after a": c normal or a reversed
"""
HIDDEN_PLACES = """story => {
  const isSeen = (mark) => {
    const [own, box] = [mark, mark.closest(".scroll, .instruments")].map((it) => it.getBoundingClientRect());
    const [x, y] = [own.x + own.width / 2, own.y + own.height / 2];
    return own.width > 0 && box.left < x && x < box.right && box.top < y && y < box.bottom;
  };
  const hidden = [];
  for (const step of [...story.querySelectorAll(".steps li:not(.aside)")].reverse()) {
    if (![...story.querySelectorAll(".plan [data-trouble]")].some(isSeen)) hidden.push(step.value);
    story.querySelector("[name=back]").click();
  }
  return hidden;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def shown(browser, tmp_path):
    """Gives a function that opens the page of a command on a phone, and sees that it is no wider than that."""
    page, errors = browser.new_page(viewport=PHONE), []
    page.on("pageerror", lambda error: errors.append(error))

    def opened(command, *arguments):
        run(command, *arguments, *(("--explore", 0) if command == "prove" else ()), "--report", tmp_path / "r.html")
        page.goto((tmp_path / "r.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        return page

    yield opened
    page.close()
    assert errors == []


@pytest.fixture
def written(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def test_wide_things_scroll_in_their_boxes_and_long_words_wrap(shown, written):
    page = shown("prove", STATIONS / "boda-93.boda", "--quick", "--language", "de")
    assert page.locator("#plan + div svg").bounding_box()["width"] > PHONE["width"]
    text = f'lever {LONG_WORD} "{LONG_WORD}"; never "{LONG_WORD}": {LONG_WORD}'
    shown("prove", written(f"{LONG_WORD}.boda", text), "--quick")
    shown("traffic", STATIONS / "junction.boda")


@pytest.mark.cures(600)
@pytest.mark.parametrize(("options", "to_do"), [((), "Cure:"), (("--quick",), "Next: Run blocksim mend boda-92")])
def test_the_first_screen_says_what_to_do(shown, options, to_do):
    (cause,) = shown("prove", STATIONS / "flawed" / "boda-92-one-wire.boda", *options).locator(".causes > li").all()
    assert cause.inner_text().startswith("B's signal is freed by mistake: field B.n is free.")
    box = cause.bounding_box()
    assert to_do in cause.inner_text() and box["y"] + box["height"] < PHONE["height"]


def test_each_cause_has_a_next_step_that_requires_what_the_proof_did(shown):
    causes = shown("prove", STATIONS / "junction.boda", "--quick", "--require", "flank").locator(".causes > li")
    assert causes.count()
    assert all("blocksim mend junction.boda --require flank" in text for text in causes.all_inner_texts())


def test_a_broken_rule_is_headed_by_what_goes_wrong(shown):
    name, wrong = "Facing never moves under a train", "Facing moves ahead of an admitted train"
    page = shown("prove", HULL, "--quick")
    assert page.inner_text("#story1") == f"How it fails: {wrong}"
    texts = [page.text_content("body"), shown("replay", HULL, HULL.with_suffix(".ops")).text_content("body")]
    texts.append(blocksim.prove(blocksim.load(HULL), explore=0)._repr_html_())
    for text in texts:
        assert wrong in text
        assert set(re.findall(rf'(breaks “|broken "|){name}', text)) - {'broken "'} == {"breaks “"}
    assert not re.search("(?<!group “)[Pp]oints never move", texts[0])


def test_the_place_stays_in_view_and_is_printed_large(shown):
    page = shown("prove", LONG_PLAN, "--quick")
    story = page.locator(".story").nth(1)
    assert story.locator('.plan [data-place="single"]').get_attribute("data-trouble") == "here"
    assert story.evaluate(HIDDEN_PLACES) == []
    assert story.locator(".plan [data-trouble]").first.get_attribute("data-trouble") == "ahead"
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    ring, frame = (story.locator(own).bounding_box() for own in ('.close-up [data-place="single"]', ".close-up"))
    assert ring["width"] > 40 and frame["x"] < ring["x"] < frame["x"] + frame["width"] - ring["width"]


def test_an_accident_has_its_mistake_marked_among_its_comments(shown):
    ops = HULL.with_suffix(".ops")
    page = shown("replay", HULL, ops)
    text = page.inner_text("body")
    assert all(comment.text in text for comment in comments_of(ops.read_text("utf-8")))
    page.click('a[href="#mistake"]')
    assert page.inner_text("#mistake[aria-current] code") == "reverse Box.crossover"
    assert page.inner_text(".comment.current").startswith("A second signalman")
    assert page.get_attribute('[data-place="Facing"]', "data-trouble") == "here"


def test_the_mistake_can_be_a_step_against_the_rule_book(shown, written):
    ops = f"without assumptions\n# {MARKUP}\nreverse b  # {MARKUP}\nreverse c\n# Why not?\nexpect a\n# Never reached."
    page = shown("replay", written("s.boda", RULE_BOOK), written("s.ops", ops))
    assert re.fullmatch(r"reverse b\s+The mistake This goes against: a goes first\.", page.inner_text("#mistake"))
    assert page.locator(".comment").all_inner_texts() == [MARKUP, MARKUP, "Why not?"]
    assert page.inner_text(".fails code").startswith("expect a") and not page.locator("img").count()


def test_a_sign_in_a_title_begins_no_comment():
    assert comments_of('## One\r\nexpect broken "no #1" # two') == [Comment(1, "One", True), Comment(2, "two", False)]
