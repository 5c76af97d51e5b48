"""What a table's cells and headings are read as."""

import pytest
from support import CASES, SHARED, needs_shared, refuted, run, run_json
from support.tables import errors, lies, said, station_of

import blocksim

FRAME = "1 needs 3; 1 locks 4; 3 holds 4; 4 locks 1"
RIGHT = {
    "and.csv": ("up A P1+ P2+ T1 T2; down B P3+ P4+ T3 T4", ""),
    "bracket-reversed.csv": ("3 locks 1", "unread-cell"),
    "bw.csv": ("1 locks 2; 1 holds 5; 2 locks 1; 6 holds 5; 7 locks 2; 7 needs 5", ""),
    "cond.csv": (
        "1 needs 4|6; 1 needs 3 if 2+; 1 locks 5 if 2- 3+; 1 holds 6 if 2+; 2 needs 3|4; 3 needs 4|5; "
        "5 needs 4|6 if 2+",
        "unread-cell",
    ),
    "ditto-signal.csv": ("up A P1+ t1; loop A P1- t2; yard B P2+ t3; spur B P2- t4", ""),
    "errors.xlsx": ("a A P1+ !b; b t1 !a", "unread-cell"),
    "fahrweg.csv": ("A/N1 A W1+ G1 G2; A/N2 A W1- G1 G3", ""),
    "flank-shunt.csv": ("up A P1+ t1 [Ls3]", ""),
    "grid-dash.csv": ("main A P1+ t1; yard C P2+ t1", "missing-conflict"),
    "head-brackets.csv": ("up A P1+ t1", ""),
    "hidden-sheet.xlsx": ("a A P1+ t1; b B P2+ t1", "missing-conflict"),
    "locks-two-rows.xlsx": (FRAME, ""),
    "matrix-dash.csv": ("a t1 !b; b t1 !a; c t3", ""),
    "merged-across.xlsx": ("a A P1+ P2+ t1; b A P1- P2+ t2", ""),
    "note-row.csv": ("up A P1+ t1; down B P1- t2", ""),
    "or-lines.csv": ("1 needs 2|3; 2 needs 3|4; 3 needs 4; 3 needs 5|6", ""),
    "overlap-m.csv": ("up A P1+ t1; down B P2+ t2", ""),
    "plus-sections.csv": (
        "main A P1+ T1 T2; loop B P2+ T3 T2; yard C P3+ T5 !spur; spur D P4+ T5 !yard",
        "missing-conflict",
    ),
    "range-sections.csv": ("up A P1+ T1 T2 T3; down B P2+ T2", "ambiguous-name missing-conflict"),
    "range.csv": ("1 locks 2; 1 locks 3; 1 locks 4", ""),
    "releases-only.csv": ("1 needs 2", ""),
    "remarks-dash.csv": ("up A P1+ t1; loop A P1- t2", ""),
    "space-or.csv": ("", "unread-cell"),
    "struck.xlsx": ("a A P1+ t1; b B P2+ t1", "missing-conflict"),
    "thousands.xlsx": ("a A P1+ 101 102; b B P2+ 102", "ambiguous-name missing-conflict"),
    "two-row-head.csv": (FRAME, ""),
    "two-signals.csv": ("up A P1+ t1; loop A P1- t2", ""),
    "underscore.csv": (
        "up A P1+ t_1_2; loop B P1- t12; c C P1+ t5; d D 101A+ 101B+ t6; e E P1+ P2- t7; f F 1+ 2- t8; g G P1+ P2- t9",
        "",
    ),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_table_is_read_as_its_author_meant(read, name):
    table = read((CASES / "tables" / name).read_bytes())
    assert (said(table), " ".join(sorted(errors(table)))) == RIGHT[name]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Route;Sections\na;T1 + T2 -> T3\nb;T4 T5, T6", "a T1 T2 T3; b T4 T5 T6"),
        ("Route;Sections\na;AA AB, AC\nb;AB AD, AE", "a AA AB AC; b AB AD AE"),
        ("Route;Sections\na;west track1, x\nb;west track2, y", "a west track1 x; b west track2 y"),
        ("Route;Fahrweg\na;G1 W1+ G2", "a W1+ G1 G2"),
        ("Route;Points\na;W1+W2-\nb;+W1 -W2\nc;W 1 normal and W2: R", "a W1+ W2-; b W1+ W2-; c W 1+ W2-"),
        ("Route;Points\na;W1 L, W2 R\nb;W1 rechts", "a W1< W2>; b W1>"),
        ("Route;Points (+);Points (-)\na;1, 2;3", "a 1+ 2+ 3-"),
        ("Route;Points;;Sections\n;Normal;Reverse;\na;1;2;t", "a 1+ 2- t"),
        ("Route;Weichen;;Schutzweichen\n;1;2;3\na;+;-;+\nb;-;;", "a 1+ 2- [3+]; b 1-"),
        (";;Locks;\nNo;Released by;Normal;Both ways\n1;;2;3\n2\n3", "1 locks 2; 1 holds 3"),
        ('Route;Signal;Sections;Flank\na;A;t;B W3+\nb;B;"""";W3 reversed, A', "a A t [W3+] [B]; b B t [W3-] [A]"),
        ("No;Route;Conflicts\n1;up;2\n2;down;1", "up !down; down !up"),
        ("Route;Overlap\na;t3 (200 m), W2+", "a [W2+] {t3}"),
        ("Route;Conflicts\nup main;yard\nyard;", "up main !yard; yard"),
        ("Lever;Locks\n1;2.3 4 to 5\n2\n3\n4\n5", "1 locks 2; 1 locks 3; 1 locks 4; 1 locks 5"),
        ("Lever;Locks\nUp side\n1;(2, 3 w 4R), 5 both ways\n2\n3\n4\n5", "1 locks 2 if 4-; 1 locks 3 if 4-; 1 holds 5"),
        ("Lever;Locks\n1;2/3\n2\n3", "1 locks 2; 1 locks 3"),
        ("Route;Sections\na;T101, 1.01\nb;T11, T10, T1, 1.1", "a T101 1.01; b T11 T10 T1 1.1"),
        ("Lever;Released by;Releases\n1;2 or 3\n2;;(1)\n3;;(1)", "1 needs 2|3"),
    ],
)
def test_other_spellings(read, text, meant):
    table = read(text)
    assert (said(table), errors(table) - {"missing-conflict"}) == (meant, set())


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Route;Sections\na;{cell}\nb;T2"
            for cell in ("T1-T3", "T1/2", "T1, 2", "T1 - T3", "T1 or T3", "T1?", "as b", "T1 (T3)", "T1¹", "tbd", "do.")
        ),
        *(f"Route;Points\na;{cell}" for cell in ("W1 W2+", "1-3+", "1-3N", "W1+ or W2+", "W1", "W1+/-", "#NV")),
        *(f"Route;Signal\na;{cell}\nb;B" for cell in ("A, B", "A/B", "A or B", "?")),
        *(
            f"Lever;Locks;Released by\n1;{cells}\n2\n3\n4\n23"
            for cells in ("2 or 3", "2-9", "2 3 when 4N", "2 when 3", "(2", ";2 and 3 or 4", ";2, 3, or 4", "2*", "2 &")
        ),
        *(f"Lever;Released by\n1;{cell}\n2\n3\n4" for cell in ("2/3", "4, 2/3")),
        *(f"Route;Sections\na;{one}\nb;{other}" for one, other in (("01", "1"), ("T-1", "T1"), ("Т1", "T1"))),
        "Route;Points\na;W01+\nb;W1-",
        "Route;Signal\na;Н1\nb;H1",
        "Route;Sections\na;AA-AB\nb;AB-AC",
        "Route;Sections\na;Up Main, x\nb;Up Loop, y",
        "Route;Points;Flank\na;W1+;W2",
        "Route;Points normal\na;W1-",
        "Route;Sections;TCs\na;t1;t2",
        "Route;Sections;Conflicts (old)\na;t1;b\nb;t2;a",
        "Route;W1;W2\na;+;-\nb;-;",
        "Route;W1\na;+\nb;N\nc;-",
        "Route;Sections\n;t1\na;t2",
        "Route;Sections\na;t1\n;and also over the crossing",
        "Route;Points\na;W1 left\nb;W1-",
        "Lever;Released by;Releases\n1;2 or 3\n2\n3\n4;;1",
    ],
)
def test_what_is_not_certain_is_an_error_and_leaves_a_gap(read, text):
    assert any("nobody has settled" in gap for gap in blocksim.prove(station_of(read(text)), quick=True).gaps)


@pytest.mark.parametrize(("answer", "lock"), [("reversed", "needs"), ("both-ways", "holds"), ("plain", "locks")])
def test_the_user_says_what_brackets_mean(read, answer, lock):
    text = "Lever,Locks\n1,(2) 3\n2\n3\n"
    assert "--brackets reversed" in read(text).remarks[0].message
    assert said(read(text, brackets=answer)) == f"1 {lock} 2; 1 locks 3"


def test_a_name_that_may_be_two_is_reported_once(read):
    findings = blocksim.check(station_of(read("Route;Sections\na;T1/T2\nb;T2")))
    assert [finding.kind for finding in findings].count("ambiguous-name") == 1


def test_the_user_says_what_spaces_mean(read):
    text = "Route;Sections\na;Up Main, x\nb;Up Loop, y"
    assert errors(read(text, spaces="join")) == set()
    assert errors(read(text, spaces="split")) == {"missing-conflict"}


def test_import_says_how_it_took_each_column_and_can_be_told(tmp_path):
    (tmp_path / "t.csv").write_text("Itinéraire,TCs,W1,W2,Owner,\na,t1,+,-,me,x\nb,t2,-,,you,\n")
    arguments = ["import", tmp_path / "t.csv", "-o", tmp_path / "s.boda", "--force", "--column", "itinéraire=route"]
    assert 'not understood    "TCs", "W2", "Owner" and "number 6"' in run(*arguments).stdout
    told = [f"--column={pair}" for pair in ("TCs=Sections", "W2=points", "Owner=ignore", "#6=comment")]
    _, output = run_json(*arguments, *told)
    meanings = ["route", "sections", "points of a grid", "points of a grid", "comment", "comment"]
    assert [column["meaning"] for column in output["columns"]] == meanings
    assert output["columns"][1] == {"column": 2, "heading": "TCs", "meaning": "sections"}
    assert "route a over t1 W1+ W2-" in (tmp_path / "s.boda").read_text()
    for wrong, cause in (("TC=sections", "did you mean TCs"), ("TCs=trains", "The meanings are"), ("TCs", "HEADING")):
        result = run(*arguments, "--column", wrong)
        assert (result.exit_code, cause in result.output) == (2, True)


def test_a_distant_follows_its_signal(read):
    station = station_of(read((CASES / "tables" / "two-signals.csv").read_bytes()))
    blocksim.simulate(station, "reverse P1; reverse loop; expect Va caution; reverse A; expect Va clear")
    assert refuted(station) == []


def test_a_flank_signal_that_starts_no_route_is_held_at_stop(read):
    station = station_of(read((CASES / "tables" / "flank-shunt.csv").read_bytes()))
    assert blocksim.simulate(station, "reverse rup").why("reverse Ls3")


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_three_way_points_come_back_from_an_export(read, tmp_path, form):
    (tmp_path / "s.boda").write_text(
        "end West; section a m l r; track West a; points W tip a normal m left l right r; signal A from a to W\n"
        "route am from A to m; route al from A to l; route ar from A to r\n"
        "lock am needs W+; lock al needs W left; lock ar needs W right; lock A reversed needs am or al or ar\n"
    )
    run("export", tmp_path / "s.boda", f"--{form}", tmp_path / "out")
    table = read((tmp_path / "out").read_bytes())
    assert ([lies(route.points) for route in table.routes], errors(table)) == ([["W+"], ["W<"], ["W>"]], set())
    station = station_of(table)
    assert refuted(station) == []
    simulation = blocksim.simulate(station, "set W left; reverse al")
    assert all(map(simulation.why, ("restore W", "reverse am", "reverse ar")))


@needs_shared
def test_the_ultraloop_of_swtbahn(read):
    table = read((SHARED / "tables" / "swtbahn" / "ultraloop.xlsx").read_bytes())
    first = table.routes[0]
    assert said(table).startswith("0 signal3a point2- seg31 seg30 seg29 !1 !2")
    assert (len(table.routes), first.destination, first.signals) == (10, "signal6", ["signal5"])
    assert (errors(table), refuted(station_of(table))) == (set(), [])


@needs_shared
def test_the_train_routes_of_planpro(read):
    table = read((SHARED / "tables" / "planpro" / "sslz.csv").read_bytes())
    routes = {route.name: route for route in table.routes}
    assert (len(routes), errors(table), routes["60P2/60PHLI"].destination) == (97, set(), "60PHLI")
    assert (routes["60G/60P13 (D1)"].signal, lies(routes["60G/60P13 (D1)"].points)) == ("60G", ["60W29<", "60W34<"])
    assert lies(routes["60G/60ZV4 [U2] (D1)"].points) == ["60W34>"]
    assert not any(route.sections or route.overlap or route.conflicts for route in table.routes)
    assert "partial-table" in {remark.kind for remark in table.remarks}
