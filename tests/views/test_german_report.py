"""What `prove` prints, its report and the exported tables, in German."""

import csv
import re

import pytest
from support import STATIONS, run
from support.languages import blank_german, prose_of, words_left

import blocksim
from blocksim.formats.tables.vocabulary import meaning_of
from blocksim.station.relays import Relay
from blocksim.station.track import Signal

pytestmark = pytest.mark.without_reliance

BRIEF = ("--explore", 0)
WITHOUT_CURES = (*BRIEF, "--quick")
"""The search for cures has a time limit, so two runs of it may differ."""
GERMAN = ("--language", "de")
FLAWED = STATIONS / "flawed" / "junction-route-holding.boda"
CONDITIONAL = (
    "Lever,Released by,Locks normal,Holds normal\n1,2 or 3,(4 when 2 normal and 5 reversed),\n2,,,5\n3\n4\n5\n"
)
QUOTED = re.compile(r"^.*( only when |\block ).*$|(set \w+ |_)(left|right)", re.M)
"""A line that quotes a statement, or a position in a step or in the name of a lever's stroke."""


@pytest.mark.parametrize(
    "name", ["boda-92", "level-crossing", "relay-route", "flawed/boda-92-one-wire", "flawed/junction-route-holding"]
)
def test_no_english_is_left_in_a_proof_or_its_report(tmp_path, name):
    file, report = STATIONS / f"{name}.boda", tmp_path / "r.html"
    with blank_german():
        printed = run("prove", file, "--report", report, *BRIEF, *GERMAN).stdout
    # The listing and the signs are the station's text.
    page = re.sub(r'(?s)<ol class="listing">.*?</ol>|<span class="mover">.*?</span>', "", report.read_text("utf-8"))
    station = blocksim.load(file)
    titles = re.findall(r'"[^"]*"', "\n".join(station.texts))
    own = [*station.named, *titles, *(title[1:].capitalize() for title in titles), file.name, "station.certificate"]
    own += [coil for relay in station.every(Relay) for coil in relay.coils]
    own += [aspect for signal in station.every(Signal) for aspect, _ in signal.aspects if aspect != "clear"]
    assert not words_left(QUOTED.sub("", printed + prose_of(page)), *own)


def test_the_words_in_the_margin_line_up_and_keep_their_colours(monkeypatch):
    lines = run("prove", FLAWED, *WITHOUT_CURES, *GERMAN).stdout.splitlines()
    assert {"widerlegt ", "wo        ", "Vorschlag "} <= {line[:10] for line in lines}
    styled = {}
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setattr("click.style", lambda word, fg, bold: styled.update({word.strip(): fg}) or word)
    run("prove", FLAWED, *WITHOUT_CURES, *GERMAN)
    assert (styled["widerlegt"], styled["Vorschlag"]) == ("red", "yellow")


def test_json_is_the_same_in_german():
    english, german = (run("prove", FLAWED, "--json", *WITHOUT_CURES, *options) for options in ((), GERMAN))
    assert (german.exit_code, german.stdout) == (english.exit_code, english.stdout)


def test_only_words_that_are_shown_are_translated_in_a_page(tmp_path):
    pages = []
    for options in ((), GERMAN):
        run("prove", FLAWED, "--report", tmp_path / "r.html", *WITHOUT_CURES, *options)
        pages.append((tmp_path / "r.html").read_text("utf-8"))
    english, german = (re.findall(r' (?:class|id|href|name|data-k|data-s)="[^"]*"', page) for page in pages)
    assert german == english
    assert '<html lang="de">' in pages[1]
    assert '.field:where([data-s="blocked"])::after { content: "geblockt"; }' in pages[1]


def exported(folder, file, name, *options):
    """Returns the paths of the English and the German table."""
    paths = [folder / language / name for language in ("en", "de")]
    for path in paths:
        path.parent.mkdir()
        assert run("export", file, *options, path, "--language", path.parent.name).exit_code == 0
    return paths


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("name", "table", "options"),
    [
        ("junction", "t.csv", ["--csv"]),
        ("country-station", "t.xlsx", ["--xlsx"]),
        ("boda-94", "t.csv", ["--levers", "--csv"]),
    ],
)
def test_a_german_table_is_imported_as_the_english_one_is(tmp_path, name, table, options):
    english, german = (run("import", path) for path in exported(tmp_path, STATIONS / f"{name}.boda", table, *options))
    assert english.exit_code == german.exit_code == 0
    assert blocksim.loads(german.stdout) == blocksim.loads(english.stdout)


def test_conditions_in_a_german_lever_table_are_imported(tmp_path):
    (tmp_path / "frame.csv").write_text(CONDITIONAL)
    run("import", tmp_path / "frame.csv", "-o", tmp_path / "frame.boda")
    english, german = exported(tmp_path, tmp_path / "frame.boda", "t.csv", "--csv")
    headings, first, *_ = rows_of(german)
    assert "Hält in Grundstellung" in headings
    assert first[2:4] == ["2 oder 3", "(5 wenn 2 Grundstellung und 4 umgelegt)"]
    assert blocksim.loads(run("import", german).stdout) == blocksim.loads(run("import", english).stdout)


def test_the_headings_of_a_german_control_table_mean_what_the_english_ones_do(tmp_path):
    english, german = map(rows_of, exported(tmp_path, STATIONS / "junction.boda", "t.csv", "--control-table"))
    assert german[0][:3] == ["Fahrstraße", "Signal", "Ziel"]
    assert list(map(meaning_of, german[0])) == list(map(meaning_of, english[0]))
