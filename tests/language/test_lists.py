"""A list goes on after a comma at the end of a line, and such a comma never swallows a statement in silence."""

import re

import pytest
from support import CASES, changed, errors_in, run, run_json
from support.fuzzing import capped

import blocksim
from blocksim.language.grammar import first_words, fits
from blocksim.language.locks import MAX_ONE_OF

EVERY_LIST = (CASES / "reading" / "every-list.boda").read_text()
STATEMENTS = {
    "station": [
        *('station "t"', 'include "other.boda"', "place S is Halt", "post Z is Cabin", "line x y", "cable x y"),
        *("lever x", "slide x moved by y", "lock x needs y", "lock one of x, y", "lock x excludes y,\n  z"),
        *("end x", "buffer x", "section x", "track x y", "points x", "trap points x", "derailer x", "signal x"),
        *("crossing x from p to q, r to s", "slip x from p to q, r to s", "single slip x from p to q, r to s"),
        *("rail contact x from p to q", "shunt signal x", "distant signal x for y", "slotted signal x by y,\n  z"),
        *("limit of shunt x from p to q", "route x", "route x over y z", "fouling x at y", "draw x above y"),
        *("facing point lock x on y", "locking bar x on y", "slow points x", "level crossing x on y", "wagons in x"),
        *("token x for y between p and q", "staff x for y between p and q", "release key x in p, q"),
        *("timed release x after y", "sectional release", "direction relays on x y", "rule book usual"),
        *("timed release x before y", "detect trains in x y", "detect no trains", "replace x when y"),
        *("require all", "REQUIRE flank,\n  overlap", "aspect x at sight", "aspect x promises next clear"),
        *('finding note "x" "y"', 'never "t": x', 'always "t": x', 'possible "t": x', "measure x: length 1 m"),
        *('assume "t": reverse x only when y', "train x: length 1 m", "duration x: 1 s", "ground frame x { }"),
        *("define post Z { }", 'operation "t" by x { }'),
    ],
    "post": [
        *("field x free", "key x", "key x blocks y", "joint x", "bell x", "contact x when y", "lever x", "lamp x"),
        *("slide x moved by y", "lock x holds y", "mechanical key lock on x after y", "battery x", "flasher x"),
        *("electric key lock on x after y", "repetition lock on x until y blocked", "relay x", "relay x slow"),
        *("track circuit x on y", "needle x", "c m E", "L1 m", "(u) L1 m E/c"),
    ],
}


def places_after_lists():
    """Each line of the sample that ends in a list, and whether it stands in a post."""
    lines = EVERY_LIST.split("\n")
    return [
        pytest.param(number, "post" if line.startswith(" ") else "station", id=line.strip()[:30])
        for number, line in enumerate(lines)
        if line.endswith("# list")
    ]


def test_the_statements_tried_begin_with_every_keyword():
    for context, statements in STATEMENTS.items():
        assert all(fits(statement, context) for statement in statements)
        assert first_words(context) <= {statement.split()[0] for statement in statements}


@pytest.mark.parametrize("line_end", [",\n", ",  # a, b on from\n\n  # more\n  ", ", ; "])
def test_every_list_goes_on_after_a_comma(line_end):
    text = re.sub(r"#.*", "", EVERY_LIST)
    if ";" in line_end:  # In an operation, a semicolon always leads to the next post.
        text = changed(text, "P: c m b, b L1, b L2", "P: c m b")
    wrapped = blocksim.loads(text.replace(",", line_end))
    assert wrapped == blocksim.loads(text)
    assert not wrapped.notes


def test_the_list_of_a_facing_point_lock_goes_on():
    (lock,) = blocksim.load(CASES / "reading" / "comma-wrap.boda").gear
    assert lock.points == ("W1", "W2")


@pytest.mark.parametrize("after", ["\n  Q: L1 E\n}", "\n  # Q\n  Q : L1 E\n}", "\n}", " ; Q: L1 E }"])
def test_a_comma_may_still_end_the_formulas_of_a_post(after):
    text = 'line L1; post P { key T }; post Q { }\noperation "o" by P.T {\n  P: c L1'
    assert blocksim.loads(f"{text},{after}") == blocksim.loads(text + after)


@pytest.mark.parametrize(("number", "context"), places_after_lists())
def test_a_comma_at_the_end_of_a_list_swallows_no_statement(number, context):
    lines = EVERY_LIST.split("\n")
    head = lines[number].partition("#")[0].rstrip()
    frame = "post P {{ field m free; key T works u\n{}\n}}\nline L1" if context == "post" else "{}"
    declares = head.split()[0] in ("line", "lever", "section", "end", "buffer", "joint", "bell", "lamp", "release")
    for statement in STATEMENTS[context]:
        # A list that declares names is tried alone, so that no other error can hide a miss.
        if declares:
            assert errors_in(frame.format(f"{head},\n{statement}"))[0].kind == "syntax", statement
    for statement in ("require all", "signal x") if context == "station" else ("lever x", "c m E"):
        errors_in("\n".join([*lines[:number], head + ",", statement, *lines[number + 1 :]]))


def test_a_stray_comma_is_shown_with_the_statement_that_it_would_swallow():
    status, output = run_json("prove", CASES / "reading" / "stray-comma.boda")
    (error,) = output["findings"]
    assert (status, error["kind"], error["line"], error["column"]) == (2, "syntax", 13, 16)
    assert '"require all" in line 16' in error["message"]


@pytest.mark.parametrize(
    "text",
    [
        "section a,; require all",
        'section a,\nsignal A\nlever k "" kind signal\nduration signal: 3 s',
        "section a,\nline L\npost P { joint line; c line E }",
        "define station H { section a,\nrequire all }\nplace S is H; place T is H",
        "post P { field m free; key T blocks m works u,\nc m E }",
    ],
)
def test_another_use_of_the_word_does_not_hide_a_stray_comma(text):
    (error,) = errors_in(text)
    assert "this comma" in error.message


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        ("section a,\n  signal, box", False),
        ("section a,\n  signal", False),
        ("duration key,\n  lever signal,\n  points: 3 s", False),
        ("lever k j; signal A shows main when k,\n  slow when j", False),
        ("section a,\n  signal box,\n  b", False),
        ("post P { joint a,\n  b d }\npost Q { joint b d }", False),
        ("section a,\n  signal box\ntrack a signal box", True),
        ("lever a,\n  require all\nlock a needs require", True),
        ("lever a; route require; lock a needs a,\n  require set", True),
    ],
)
def test_keywords_that_are_names_keep_their_meaning_in_a_further_line(text, warns):
    station = blocksim.loads(text)
    assert station == blocksim.loads(text.replace(",\n", ","))
    assert [note.kind for note in station.notes] == (["read-as-name"] if warns else [])


def test_a_comment_between_points_and_a_side_changes_nothing():
    text = """end W; section a m left r; track W a; points V tip a normal m left left right r
    signal A from a to V; route one from A over V left # V, left
    route other from A over V, left"""
    one, other = blocksim.loads(text).parts[-2:]
    assert one.path == other.path


def test_one_of_has_a_stated_limit():
    def text(count):
        names = [f"k{number}" for number in range(count)]
        return f"lever {' '.join(names)}\nlock one of {', '.join(names)}"

    assert len(blocksim.loads(text(MAX_ONE_OF)).locks[0].objects) == MAX_ONE_OF
    (error,) = errors_in(text(2000))
    assert (error.kind, error.at.line) == ("too-large", 2)
    assert f"at most {MAX_ONE_OF}" in error.message


def test_a_line_can_declare_very_many_levers():
    with capped():
        assert len(blocksim.loads("lever " + " ".join(f"k{number}" for number in range(30_000))).levers) == 30_000


def test_placed_definitions_cannot_fill_the_memory():
    names = " ".join(f"s{number}" for number in range(2000))
    text = f"define station D0 {{ section {names} }}\nplace S is D15\n"
    text += "".join(f"define station D{n + 1} {{ place a is D{n}; place b is D{n} }}\n" for n in range(15))
    with capped():
        assert [error.kind for error in errors_in(text)] == ["too-large"]


def test_a_warning_about_a_comma_reaches_the_user(tmp_path):
    (tmp_path / "s.boda").write_text("lever a,\n  require all\nlock a needs require")
    for command in ("check", "prove"):
        assert "read-as-name" in run(command, tmp_path / "s.boda").output
