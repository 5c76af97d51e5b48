import pytest
from support import CASES, changed, errors_in, run, run_json

import blocksim

TEXT = (CASES / "boda-92b-one-wire.boda").read_text()


def test_an_unknown_name_is_shown_with_a_caret_and_a_suggestion():
    (error,) = errors_in(changed(TEXT, "(u) L1 m1 E/c", "(u) L5 m1 E/c"))
    assert str(error).split("\n") == [
        '<text>:23:7: error[unknown-name]: post A has no coil or line "L5"',
        "   23 |   (u) L5 m1 E/c",
        "      |       ^^ did you mean L1?",
    ]


def test_one_run_reports_all_errors_of_meaning():
    text = changed(changed(TEXT, "key T2 blocks m2", "key T2 blocks m9"), "B.n free", "B.n green")
    text = changed(changed(text, "L3 r2 E\n  (t)", "L3 r2 E\n  (x)"), "line L1", "line L2 L1")
    assert [e.kind for e in errors_in(text)] == ["duplicate-name", "unknown-name", "unknown-name", "unknown-state"]


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("lines L1", "syntax", "did you mean line?"),
        ('station "open', "syntax", "no closing quote"),
        ("post S {\n field m free", "syntax", '"}" is missing'),
        ("post S { field m }", "syntax", '"blocked", "free"'),
        ("line L1 ?", "syntax", "no meaning"),
        ("post S { field c free }", "reserved-name", "inductor"),
        ("post S { field m free; m E/c }", "label-count", "label"),
        ("post S { key T works u; (u) E c/E c }", "fraction-inside", "end of its sign"),
        ("post S { field m free coils a b; c m E }", "unknown-name", "one of its coils"),
        ("post S { field m free }\npost A { c S.m E }", "foreign-part", "lines"),
        ('post S { field m free }\nnever "x": S.m', "unknown-state", "needs a state"),
        ("post S { slide A moved by B; slide B moved by A }", "circular", "move itself"),
        ("line " + "L" * 300, "name-too-long", "200"),
        ('never "x": ' + "(" * 9000 + "a", "too-deep", "50"),
        ('never "x": ' + "not " * 9000 + "a", "too-deep", "50"),
    ],
)
def test_bad_text_gets_its_cause(text, kind, words):
    error = errors_in(text)[0]
    assert (error.kind, error.at.line > 0) == (kind, True)
    assert words in str(error)


@pytest.mark.parametrize("spelling", ["m_1", "m_{1}", "m₁"])
def test_subscripts_are_one_name(spelling):
    assert blocksim.loads(changed(TEXT, " m1", f" {spelling}")) == blocksim.loads(
        TEXT.replace("frees m1", f"frees {spelling}")
    )


def test_keywords_ignore_case_and_names_keep_it():
    shouted = changed(changed(changed(TEXT, "\npost", "\nPOST"), " free and", " FREE And"), "  field", "  Field")
    assert blocksim.loads(shouted) == blocksim.loads(TEXT)
    assert len(blocksim.loads("line l1 L1").parts) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = changed(TEXT, "Exit signal with", "Ausfahrt in Göttingen with")
    (tmp_path / "s.boda").write_bytes(text.replace("\n", " \r\n\r\n").encode(encoding))
    station = blocksim.load(tmp_path / "s.boda")
    assert station == blocksim.loads(text)
    assert [note.kind for note in station.notes] == (["encoding"] if encoding == "cp1252" else [])


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "s.boda").write_bytes('station "Přerov"'.encode("cp1250"))
    assert blocksim.load(tmp_path / "s.boda", encoding="cp1250").title == "Přerov"


def test_unreadable_files_have_status_2(tmp_path):
    (tmp_path / "binary.boda").write_bytes(bytes(range(256)))
    (tmp_path / "large.boda").write_bytes(b"#" * 9_000_000)
    kinds = {"binary.boda": "encoding", "large.boda": "too-large", "none.boda": "no-such-file", "": "unreadable"}
    for name, kind in kinds.items():
        status, output = run_json("prove", tmp_path / name)
        assert (status, output["findings"][0]["kind"]) == (2, kind)


def test_an_input_is_never_overwritten(tmp_path):
    file = tmp_path / "s.boda"
    file.write_text(flawed := (CASES / "boda-92-one-wire.boda").read_text())
    result = run("prove", file, "--trace", tmp_path / "." / "s.boda")
    assert (result.exit_code, file.read_text()) == (2, flawed)


def test_titles_cannot_command_the_terminal(tmp_path):
    (tmp_path / "s.boda").write_text('station "a\x1b]0;b\x07"')
    assert run("prove", tmp_path / "s.boda").stdout.startswith("a?]0;b?")
