"""No rule of a file is lost in silence."""

import pytest

from blocksim.base.diagnostics import InputError
from blocksim.language.reader import parse_station, read_station
from blocksim.language.rewriting import whole_text

LEVERS = "lever a b c\nlock a excludes b\n"


def warnings_in(text):
    return [(note.kind, note.at.line, note.at.word) for note in parse_station(text).notes]


@pytest.mark.parametrize("parameters", ["p1, p1", "p1, p_1", "p1, p₁"])
@pytest.mark.parametrize(
    "definition",
    [
        'define station X(%s) { never "x": a and p1 }\nplace Y is X',
        "define post X(%s) { lock p1 holds a }\npost Y is X",
    ],
)
def test_a_parameter_that_is_listed_twice_takes_only_one_name(definition, parameters):
    text = LEVERS + definition % parameters
    assert warnings_in(text + "(c, c)") == []
    with pytest.raises(InputError, match="could mean c or b") as raised:
        parse_station(text + "(c, b)")
    assert [(error.kind, error.at.line) for error in raised.value.diagnostics] == [("duplicate-name", 3)]


def test_an_include_cannot_stand_in_a_definition():
    with pytest.raises(InputError, match="misplaced"):
        parse_station('define station X { include "rules.boda" }\nplace Y is X')


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("lever k require all", "require"),
        ("lever k, REQUIRE flank, overlap  # why", "REQUIRE"),
        ("lever k require flank,\n  overlap", "require"),
        ("lever k require, all", "require"),
        ('lever k include "rules.boda"', "include"),
        ("post P { lever k works u lamp x }", "lamp"),
        ("line L rule book usual", "rule"),
        ("section s, t require all; lever k", "require"),
        ("end West sectional release", "sectional"),
        ("post P { lever k lock x needs y }", "lock"),
        ("define station X { lever k require all }; place Y is X; place Z is X", "require"),
    ],
)
def test_a_lost_line_break_is_warned_of(text, word):
    assert warnings_in(text) == [("read-as-name", 1, word)]


@pytest.mark.parametrize(
    "text",
    [
        "lever k require all\nlock require needs all",
        "lever k require",
        "lever signal a",
        "section a, line, b\ntrack a b",
    ],
)
def test_keywords_can_be_names_in_a_list(text):
    assert warnings_in(text) == []


@pytest.mark.parametrize("mark", "\u2028\u2029\x85\f\v")
def test_a_false_line_end_is_warned_of_where_text_follows_it(mark):
    assert warnings_in(f'{LEVERS}# note{mark}never "x": a and c') == [("false-line-end", 3, mark)]
    assert warnings_in(f'{LEVERS}# 5" wide{mark}never "x": a and c') == [("false-line-end", 3, mark)]
    assert warnings_in(f"lever a{mark}b") == [("false-line-end", 1, mark)]
    assert warnings_in(f'{mark}lever a "one{mark}two" # note{mark} \n{mark}\n') == []


def test_a_false_line_end_is_found_in_an_included_file(tmp_path):
    (tmp_path / "main.boda").write_text('include "rules.boda"')
    (tmp_path / "rules.boda").write_text("# note\frequire all")
    (note,) = read_station(tmp_path / "main.boda").notes
    assert (note.kind, note.at.file) == ("false-line-end", str(tmp_path / "rules.boda"))


@pytest.mark.parametrize(
    "rule", ['never "x": a and c', 'assume "x": reverse a only when c', "require all", "rule book usual"]
)
def test_rules_in_a_station_that_is_never_placed_are_warned_of(rule):
    definition = f"define station X {{ {rule} }}\n"
    assert warnings_in(LEVERS + definition) == [("unplaced-rules", 3, "X")]
    assert warnings_in(LEVERS + definition + "place Y is X") == []
    assert warnings_in('station "Parts"\n' + definition) == []


def test_other_definitions_need_not_be_placed(tmp_path):
    (tmp_path / "main.boda").write_text(LEVERS + 'include "parts.boda"\ndefine station Y { lever k }')
    (tmp_path / "parts.boda").write_text("define station X { require all }")
    assert read_station(tmp_path / "main.boda").notes == ()


def test_a_text_with_its_includes_written_in_gains_no_warning(tmp_path):
    main = tmp_path / "main.boda"
    main.write_text(LEVERS + 'include "parts.boda"\nplace P is Y\ndefine station Own { require all }')
    spare = 'Define Station X(p_{1}) {\n  post A { lever k }  # }\n  never "}": A.k\n}; lever d\n'
    (tmp_path / "parts.boda").write_text(spare + 'define station Y { never "y": a and d }')
    station = parse_station(whole_text(main))
    assert station == read_station(main)
    assert [note.at.word for note in station.notes] == ["Own"]
