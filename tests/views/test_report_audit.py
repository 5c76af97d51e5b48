"""The report holds all that its signature vouches for, on the screen and on paper."""

import html
import re
import subprocess
from dataclasses import replace

import pytest
from support import LONG, STATIONS, library, needs, program, run
from support.browser import CHROMIUM, chromium
from support.page_samples import EVERYTHING

import blocksim
from blocksim.design.control_table.levers import idle_locks
from blocksim.machine.compile import compile_station
from blocksim.station.conditions import Is, Not
from blocksim.station.hazards import HAZARDS
from blocksim.station.opposites import plainly
from blocksim.views.report.lever_table import frames
from blocksim.views.report.station_text import StationListing

EVERY_LOCK = """station "Every kind of lock"
end W entry; end X Y exit; section app main loop; track W app; track main X; track loop Y
points P tip app normal main reversed loop by Box.p
signal A from app to P by Box.s
route a from A to main by Box.r
rail contact K from P to main
facing point lock Box.f on P
locking bar Box.f on P
sectional release
timed release T after A
release key Annett in Box, Yard
post Box {
  lever p s r f x y z; lever k positions left right
  field m free; field n blocked; key B blocks m
  slide S moved by x, k left
  lock s needs r
  lock r excludes p
  lock one of y, z
  lock y needs f when p reversed
  lock z holds f
  lock r holds y normal
  lock "rod" S moved needs m rod down
  lock "approach" T running holds r reversed
  lock z needs Annett Box
  lock x and x normal holds p
  mechanical key lock on B after s
  electric key lock on B after K
  repetition lock on s until m blocked
}
"""


def table_of(station):
    """By lever: its cells that are not empty, then its other locks."""
    return {
        row.name: [
            *(f"{column}: {cell}" for column, cell in row.cells.items() if cell),
            *(bar.words + f" ({bar.title})" * bool(bar.title) for bar in row.bars),
        ]
        for frame in frames(compile_station(station, rules=False))
        for row in frame.rows
    }


def test_the_lever_table_has_every_kind_of_lock():
    station = blocksim.loads(EVERY_LOCK)
    assert table_of(station) == {
        "p": [
            "Locks normal: r",
            "Not reversed or put back while f reversed (facing point lock on P)",
            "Not reversed or put back while P locked (sectional release)",
        ],
        "s": ["Released by: r", "Not reversed while m.repetition locked (repetition lock)"],
        "r": ["Locks normal: p", "Releases: s", "Holds normal: y", "Not put back while T running (approach)"],
        "f": [
            "Locks both ways: p",
            "Releases: (y when p reversed)",
            "Not reversed or put back while P occupied (locking bar)",
        ],
        "x": ["Not reversed while m rod up, if that gives S moved (rod)"],
        "y": ["Released by: (f when p reversed)", "Locks normal: z"],
        "z": ["Locks normal: y", "Locks both ways: f", "Not reversed while not Annett Box"],
        "k_left": ["Locks normal: k_right", "Not set left while m rod up, if that gives S moved (rod)"],
        "k_right": ["Locks normal: k_left"],
        "B": [
            "Not pressed while m blocked",
            "Not pressed while B.mechanical locked (mechanical key lock)",
            "Not pressed while s reversed (mechanical key lock)",
            "Not pressed while B.electric locked (electric key lock)",
        ],
        "Annett": ["Not taken from Box while Box.z reversed"],
    }
    assert [lock.at.line for lock in idle_locks(compile_station(station, rules=False))] == [25]


@pytest.mark.parametrize("name", ["boda-94", "country-station", "junction", "token-line", "single-track"])
def test_a_lock_that_refuses_a_lever_stands_in_its_row_or_that_of_the_other_lever(name):
    machine = compile_station(library(name), rules=False)
    rows = [row for frame in frames(machine) for row in frame.rows]
    spelt_out = {bar.at for row in rows for bar in row.bars}
    assert len(rows) >= len(machine.station.levers) and spelt_out
    for action in machine.actions:
        for free, restraint in action.holds:
            if restraint.kind == "lock" and restraint.at not in spelt_out:
                assert {machine.variables[variable].kind for variable in machine.logic.support(free)} <= {"lever"}


@pytest.mark.parametrize("text", [EVERYTHING, EVERY_LOCK])
def test_the_opposite_of_a_state_is_what_the_machine_takes_it_for(text):
    machine = compile_station(blocksim.loads(text), rules=False)
    opposites = {atom: plainly(machine.station, Not(atom)) for atom in machine.atoms}
    assert sum(isinstance(opposite, Is) for opposite in opposites.values()) > 50
    assert [
        atom
        for atom, other in opposites.items()
        if machine.atoms.get(other, -machine.atoms[atom]) != -machine.atoms[atom]
    ] == []


def listed_text(page):
    return [html.unescape(line) for line in re.findall(r'<li id="line[^>]*>(.*?)</li>', page)]


def test_the_text_is_what_was_proved_though_its_files_have_changed(tmp_path):
    (tmp_path / "part.boda").write_text("# <b>Hebel für Gleis 1</b>\r\nlever a b\r\nlock a excludes b normal", "utf-16")
    (tmp_path / "s.boda").write_text('include "part.boda"\n\nassume "care": reverse a only when b')
    proof = blocksim.prove(blocksim.load(tmp_path / "s.boda"), explore=0)
    (tmp_path / "part.boda").write_text("lever a b")
    page = blocksim.html_report(proof)
    assert listed_text(page) == [
        'include "part.boda"',
        "",
        'assume "care": reverse a only when b',
        "# <b>Hebel für Gleis 1</b>",
        "lever a b",
        "lock a excludes b normal",
    ]
    assert '<a class="faint line" href="#line0-3">line 3</a>' in page
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))
    assert "<b>Hebel" not in page


def test_a_station_that_a_program_has_changed_is_printed_anew():
    station = blocksim.loads("lever a b  # two\nlock a excludes b")
    listing = StationListing(replace(station, locks=()))
    assert (StationListing(station).as_written, listing.as_written) == (True, False)
    assert (listing.files[0].lines, listing.place(station.locks[0].at)) == (["lever a", "lever b"], None)


def test_derived_signs_leave_the_text_as_it_was_written():
    text = 'post P { field m free; key T blocks m }\noperation "block" by P.T {\n  P: c m E\n}'
    listing = StationListing(blocksim.loads(text))
    assert (listing.files[0].lines, listing.derived) == (text.split("\n"), ["P"])


MARK = """(copies) => {
  const mark = (element, word) =>
    element.insertAdjacentHTML("afterbegin", `<small style="font-size:3px;white-space:nowrap">${word} </small>`);
  const first = "tbody tr > :first-child, li, .fit, .paper-only, h3 + p:not(.faint)";
  let number = 0;
  document.querySelectorAll("details").forEach((part) => (part.open = true));
  document.querySelectorAll(".screen").forEach((part) => part.remove());
  const body = [...document.body.children].filter((child) => child.tagName !== "SCRIPT");
  for (let copy = 1; copy < copies; copy++) {
    document.body.insertAdjacentHTML("beforeend", `<div style="break-before:page;height:${copy * 37}px"></div>`);
    document.body.append(...body.map((child) => child.cloneNode(true)));
  }
  const all = [...document.querySelectorAll(`h2, h3, summary, ${first}`)];
  all.forEach((heading, index) => {
    const next = all.slice(index + 1).find((element) => element.matches(first));
    if (heading.matches("h2, h3, summary") && !heading.closest(".instrument, .story") && next) {
      mark(heading, `HEAD${++number}x`);
      mark(next, `BODY${number}x`);
    }
  });
  return number;
}"""


def parted_headings(page, copies):
    """Each heading and the first row under it get a mark, and the report is printed at several heights on the page."""
    count = page.evaluate(MARK, copies)
    pdf = page.pdf(prefer_css_page_size=True)
    sheets = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True).stdout.decode()
    where = {
        mark: number
        for number, sheet in enumerate(sheets.split("\f"))
        for mark in re.findall(r"(?:HEAD|BODY)\d+x", "".join(sheet.split()))
    }
    return [n for n in range(1, count + 1) if where[f"HEAD{n}x"] != where[f"BODY{n}x"]], " ".join(sheets.split())


@LONG
@needs(CHROMIUM and program("pdftotext"), "Chromium and pdftotext")
def test_print_has_everything_and_parts_no_heading_from_its_table(tmp_path):
    file = STATIONS / "boda-94.boda"
    run("prove", file, "--report", tmp_path / "r.html", "--explore", 0)
    with chromium() as browser:
        page = browser.new_page()
        page.goto((tmp_path / "r.html").as_uri())
        parted, text = parted_headings(page, 2)
        page.reload()
        page.add_style_tag(content="* { break-after: auto !important } @page { size: A5 }")
        assert parted_headings(page, 1)[0], "without the rules for print, the test must see headings parted"
    assert parted == []
    station, letters = blocksim.load(file), text.replace(" ", "")
    wanted = [*(assumption.demand for assumption in station.assumptions), *file.read_text("utf-8").split("\n")]
    wanted += HAZARDS
    assert [line for line in wanted if line.replace(" ", "") not in letters] == []
    assert "approach is open. This is no safety approval" in text
