"""Damaged tables and BahnDSL files give a station or a clear error, never a traceback, in bounded time and memory."""

from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, LONG
from support.bahn_samples import FORK, fork_routes
from support.fuzzing import ODD_TEXTS, capped, mutants, result_or_error

import blocksim
from blocksim.formats.tables import cells
from blocksim.formats.tables.lever_entries import EntryReader
from blocksim.formats.tables.name_lists import RowNames, UndeclaredNames
from blocksim.formats.tables.table import BRACKETS, SPACES
from blocksim.formats.tables.vocabulary import HEADINGS, OF_LEVERS, combined_meaning, meaning_of

CELL_WORDS = ["or", "and", "when", "W", "N", "R", "BW", "B/W", "normal", "reversed", "left", "to", "do.", "200 m"]
CELL_WORDS += ["1", "2", "3", "4", "12a", "W1", "W2", "T1", "T3", "101A/B", "Gleis", "#REF!", "none", "->", ".."]
HEADING_WORDS = [word for words in HEADINGS.values() for word in words.split(", ")[:2]]
BAHN_WORDS = ["module", "end", "main", "overlap", "composite", "signals", "halt", "distant", "def", "if"]
BAHN_WORDS += ["--", "->", "up", "down", "stem", "side", "up1", "down2"]
COUNTS = [25, pytest.param(600, marks=LONG)]
SEEDED = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def texts_of(words):
    pieces = st.sampled_from(words) | st.sampled_from(" ,()+-/") | st.sampled_from(ODD_TEXTS)
    return st.lists(pieces, max_size=12).map("".join)


def check_import(path, **options):
    """An error must be about the user's files. One about the text that the importer wrote is the importer's fault."""

    def imported(_):
        return blocksim.import_station(path, **options)

    content = [file.read_bytes() for file in sorted(path.parent.iterdir())]
    result = result_or_error(imported, content)
    if isinstance(result, blocksim.InputError):
        assert all(found.at.file.startswith(str(path.parent)) for found in result.diagnostics), (result, content)


@SEEDED
@given(texts_of(CELL_WORDS), st.sampled_from(OF_LEVERS), st.sampled_from(["", *BRACKETS]))
def test_any_cell_of_a_lever_table_gives_entries_or_is_unreadable(cell, meaning, brackets):
    reader = EntryReader(RowNames(["1", "2", "3", "4", "12a"]), brackets)
    with capped(), suppress(cells.Unreadable):
        assert all(entry.levers and all(entry.levers) for entry in reader.read(cell, meaning))
        reader.may_share_a_condition(cell)


@SEEDED
@given(st.lists(texts_of(CELL_WORDS), min_size=1, max_size=3), st.sampled_from(["", *SPACES]))
def test_any_list_of_names_is_split(column, spaces):
    with capped():
        assert all(UndeclaredNames(column, spaces).split(column[0]).names)
        assert all(RowNames(["1", "2", "T1", "Gleis 1"]).split(column[0]).names)
        with suppress(cells.Unreadable):
            assert all(name and state for name, state in cells.positions(column[0]))


@SEEDED
@given(texts_of(HEADING_WORDS), texts_of(HEADING_WORDS))
def test_any_heading_has_a_known_meaning_or_none(upper, lower):
    with capped():
        assert {meaning_of(upper), combined_meaning(upper, lower)} <= {"", *HEADINGS}


@pytest.mark.parametrize("count", COUNTS)
def test_a_damaged_table(tmp_path, count):
    samples = [path.read_text(encoding="utf-8") for path in sorted((CASES / "tables").glob("*.csv"))]
    for text in mutants(samples, count, seed=count, words=CELL_WORDS + HEADING_WORDS):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        check_import(tmp_path / "t.csv")


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("damaged", ["config.bahn", "interlocking_table.yml"])
def test_a_damaged_bahn_layout(tmp_path, damaged, count):
    texts = {"config.bahn": FORK}
    routes = [{"id": number, **route} for number, route in enumerate(fork_routes())]
    texts["interlocking_table.yml"] = yaml.safe_dump({"interlocking-table": routes})
    for text in mutants([texts[damaged]], count, seed=count, words=BAHN_WORDS):
        for name, content in {**texts, damaged: text}.items():
            (tmp_path / name).write_text(content, encoding="utf-8")
        check_import(tmp_path / "config.bahn")


def test_more_routes_on_one_lever_than_a_lock_takes_are_an_error(tmp_path):
    (tmp_path / "t.csv").write_text("Route,Lever\n" + "".join(f"r{number},k\n" for number in range(501)))
    findings = blocksim.import_station(tmp_path / "t.csv").findings
    assert "too-large" in {finding.kind for finding in findings if finding.severity == "error"}
    with pytest.raises(blocksim.InputError, match="a station block has at most 250 signals"):
        blocksim.import_station(tmp_path / "t.csv", station_block=True)
