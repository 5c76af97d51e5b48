"""What draws itself in a notebook."""

import base64
import html
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from support import STATIONS, changed, library

import blocksim

pytestmark = pytest.mark.without_reliance

MARKUP = "<script>alert(1)</script> & <b>$x$</b>"


class Cell(HTMLParser):
    def __init__(self, thing):
        super().__init__()
        self.text, self.pictures = "", {}
        self.feed(thing._repr_html_())

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        assert "id" not in own and tag not in ("script", "style", "link")
        if tag == "img":
            drawing = base64.b64decode(own["src"].removeprefix("data:image/svg+xml;base64,"))
            self.pictures[own["alt"]] = " ".join(ElementTree.fromstring(drawing).itertext())

    def handle_data(self, text):
        self.text += text


def test_a_station_shows_its_plan_and_circuits():
    cell = Cell(library("boda-93"))
    assert list(cell.pictures) == ["Track plan", "Block lines", "Post S", "Post A"]
    assert "track3" in cell.pictures["Track plan"] and "Boda's Abb. 93" in cell.text
    assert "Untitled station" in Cell(blocksim.loads("")).text


def test_a_refuted_proof_shows_the_steps_and_draws_the_last():
    proof = blocksim.prove(library("flawed/boda-92-one-wire"))
    cell = Cell(proof)
    assert "Unsafe" in cell.text and "Post B" in cell.pictures
    assert all(step in cell.text for step in proof["B's signal is freed by mistake"].trace)


def test_a_proof_never_looks_better_than_it_is():
    station = library("junction")
    proof = blocksim.prove(station, explore=0)
    text = Cell(proof).text
    assert proof.verdict == "proved" and "Every rule is proved" not in text and "open, not required" in text
    assert all(gap in text for gap in proof.gaps) and "not excluded: usable, flank" in repr(proof)
    assert "Safety is not shown" in Cell(blocksim.prove(station, timeout=0)).text
    assert "Nothing is shown about safety" in Cell(blocksim.prove(blocksim.loads("lever a"))).text


def test_users_text_stays_text(tmp_path):
    flawed = library("flawed/boda-92-one-wire")
    text = changed(changed(blocksim.dumps(flawed), flawed.title, MARKUP), "freed by mistake", MARKUP)
    station = blocksim.loads(text)
    for thing, times in ((station, 1), (blocksim.prove(station), 3)):
        assert Cell(thing).text.count(MARKUP) >= times
        assert html.escape(MARKUP) in thing._repr_html_() and "mathjax_ignore" in thing._repr_html_()
    (tmp_path / "t.csv").write_text(f"Train,From,To,Time\n{MARKUP},Town,ToHills,8:00\n")
    traffic = blocksim.run_traffic(blocksim.load(STATIONS / "junction.boda"), tmp_path / "t.csv")
    assert MARKUP in Cell(traffic).pictures["Time-distance diagram"]
