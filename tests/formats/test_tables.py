import csv
import datetime
import io
import re

import openpyxl
import pytest
from support import CASES, LONG, SHARED, STATIONS, changed, needs_shared, reachable, refuted, run, run_json

import blocksim
from blocksim.machine.compile import compile_station

pytestmark = pytest.mark.without_reliance

ROUTES = (CASES / "route-list.csv").read_text()
LEVERS = (CASES / "lever-locking.csv").read_text()
GRID = """Fahrstraße;Hebel;Signal;W1;W2;Gleisabschnitte;Ausschluss
a1;H1;A;+;(+);Gleis 1;b1
a2;H1;A;-;;Gleis 2;
b1;H2;B;;+;Gleis 1;a1
"""
TABLES = SHARED / "tables"


@pytest.fixture
def imported(tmp_path):
    def station(content, *options, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        result = run("import", tmp_path / name, "-o", tmp_path / "s.boda", "--force", *options)
        assert result.exit_code == 0, result.output
        return blocksim.load(tmp_path / "s.boda")

    return station


def findings(station):
    return [(f.kind, *f.parts[:2]) for f in blocksim.check(station) if f.severity != "note"]


def states(station):
    machine = compile_station(station)
    return {frozenset(machine.label(v) for v in state) for state in reachable(machine)[0]}


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def test_the_route_list_is_sound(imported):
    station = imported(ROUTES)
    assert (findings(station), refuted(station)) == ([], [])


def test_a_missing_conflict_is_named_with_its_rows_and_refuted(imported):
    station = imported(changed(changed(ROUTES, "b1 f1", "b1"), "n1 a1", "n1"))
    finding = blocksim.check(station)[0]
    assert (finding.kind, finding.severity, finding.parts) == ("missing-conflict", "error", ("a1", "f1", "track1"))
    assert "table.csv, row 2; table.csv, row 6" in finding.message
    assert refuted(station)[0].trace in (("reverse a1", "reverse f1"), ("reverse f1", "reverse a1"))


def test_a_one_sided_entry_is_a_one_way_lock(imported):
    station = imported(changed(ROUTES, "n1 a1", "n1"))
    assert findings(station) == [("one-sided", "a1", "f1")]
    assert refuted(station)[0].trace == ("reverse a1", "reverse f1")
    assert blocksim.simulate(station, "reverse f1").why("reverse a1")


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        ("b1 f1", "b1 f1 x9", ("unknown-name", "x9", "a1")),
        ("b1 f1", "b1 f1 b1", ("duplicate", "a1", "b1")),
        ("n2,N2", "n1,N2", ("duplicate", "n1")),
        ("b1 f1", "b1 f1 n1", ("needless-conflict", "a1", "n1")),
        ("a1,A,W1+", "a1,A,W1+ W1-", ("impossible-route", "a1", "W1")),
        ("a1,A,W1+", "a1,A,W1?", ("unread-cell", "a1")),
        (
            "Conflicts\na1,A,W1+,west track1,b1 f1",
            "Conflicts,Speed\na1,A,W1+,west track1,b1 f1,40",
            ("unread-column", "Speed"),
        ),
        ("b1 f1", "b1,f1", ("unread-column", "number 6")),
        ("n2,N2", ",N2", ("unread-row",)),
    ],
)
def test_flaws_are_reported_and_point_to_the_row(imported, old, new, finding):
    station = imported(changed(ROUTES, old, new))
    assert finding in findings(station)
    assert all("table.csv, row" in f.message for f in blocksim.check(station) if f.kind == finding[0])
    assert blocksim.loads(blocksim.dumps(station)) == station


def test_a_table_without_sections_is_never_called_safe(imported, tmp_path):
    imported(re.sub(r"Sections,|(west|east)( track\d)?,", "", ROUTES))
    output = " ".join(run("prove", tmp_path / "s.boda").stdout.split())
    assert "add a column Sections" in output
    assert "does not show that the station is safe" in output


def test_the_lever_table_has_six_states(imported):
    reached = states(imported(LEVERS))
    assert len(reached) == 6
    assert not any({"1 reversed", "2 reversed"} <= state for state in reached)


@pytest.mark.parametrize("entry", ["3 when 2 normal", "(3W2N)", "3 (when 2 normal)", "3 WHEN 2N", "3 wenn 2+"])
def test_a_conditional_lock_holds_both_ways_round(imported, entry):
    station = imported(f"Lever,Released by\n1,{entry}\n2,\n3,\n")
    assert len(states(station)) == 7
    assert frozenset({"1 reversed"}) not in states(station)
    assert blocksim.simulate(station, "reverse 2; reverse 1").why("restore 2")
    assert blocksim.simulate(station, "reverse 3; reverse 1").why("restore 3")


def test_a_grid_with_two_way_levers_and_flank_points(imported):
    station = imported(GRID)
    assert (findings(station), refuted(station)) == ([], [])
    assert "route a1 from A over Gleis1 W1+ flank W2+" in blocksim.dumps(station)
    assert blocksim.simulate(station, "set H1 a1").why("reverse W2")


@pytest.mark.parametrize("table", [ROUTES, LEVERS, GRID], ids=["routes", "levers", "grid"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", ",;\t")
def test_the_same_table_however_it_is_saved(imported, table, encoding, separator):
    head, *rows = csv.reader(io.StringIO(table), delimiter=";" if table is GRID else ",")
    rows = [[re.sub(r"^\d$", r"\g<0>.0", cell).replace("-", "–") for cell in row] for row in rows]
    rows = [["Übersicht, Stand 1929"], [], [cell.upper() for cell in head], *rows[:2], ["", ""], *rows[2:]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([f" {cell}  " for cell in row] for row in rows)
    assert imported(text.getvalue().encode(encoding)) == imported(table)


def test_a_workbook_with_numbers_for_levers(imported):
    rows = [[float(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(io.StringIO(LEVERS))]
    assert imported(workbook([["Frame"], [], *rows]), name="t.xlsx") == imported(LEVERS)
    assert ("unread-sheet", "Sheet2") in findings(imported(workbook(rows, rows), name="t.xlsx"))


def test_letter_case_and_spaces_do_not_hide_a_shared_section(imported):
    station = imported("Route;Sections;Conflicts\na;Gleis 1, Up Main;C\nb;gleis1;\nc;up main;A\n")
    assert findings(station) == [("missing-conflict", "a", "b")]


def test_names_stay_recognisable(imported):
    station = imported("Route,Signal,Points,Sections\n160,1,1+,end\nA/B (x),signal,1-,Süd-1\n")
    text = blocksim.dumps(station)
    assert all(name in text for name in ("route 160", '"A/B (x)"', 'W1 "1"', '"end"', '"Süd-1"', '"signal"'))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"just words\n1,2\n", "no row of headings"),
        (b"Route,Points\n", "no rows"),
        (b'Route,Points\na,"W1+\nb,W1-\n', "quotation mark"),
        (b"PK\x03\x04junk", "damaged"),
        (b"\xd0\xcf\x11\xe0", "damaged or password"),
        (b"Route,Points\n" + b"a,W1+\n" * 20_000, "at most"),
        (b"interlocking-table:\n  - id: [", "not valid YAML"),
        (b"interlocking-table: " + b"[" * 100_000, "nesting"),
        (b"interlocking-table:\n  - source: a", 'needs a plain "id"'),
        (workbook([["Lever", "Locks normal"], [1, "=A3"], [2]]), "formula"),
        (workbook([["Lever", "Locks normal"], [1, datetime.date(2026, 4, 3)]]), "date"),
    ],
    ids=range(11),
)
def test_an_unreadable_table_gets_its_cause_and_no_output(tmp_path, content, cause):
    (tmp_path / "t").write_bytes(content)
    status, output = run_json("import", tmp_path / "t", "-o", tmp_path / "s.boda")
    assert (status, (tmp_path / "s.boda").exists()) == (2, False)
    assert cause in output["findings"][0]["message"]


def test_the_station_block_works_and_is_proved(imported):
    station = imported(ROUTES, "--station-block")
    assert (findings(station), refuted(station)) == ([], [])
    simulation = blocksim.simulate(station, "reverse a1; reverse Office.k1r1; block Office.Ts1")
    assert simulation.why("reverse A")
    for step in ("block Cabin.Tr1", "reverse A", "restore A", "block Cabin.Ts1", "block Office.Tr1", "restore a1"):
        simulation.do(step)
    loose = re.sub(r"(lock A reversed needs Cabin.signal1f rod up), .*", r"\1", blocksim.dumps(station))
    assert [rule.name for rule in refuted(loose)] == ["signal A is clear with its route field free"]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        ROUTES,
        changed(ROUTES, "n1 a1", "n1"),
        LEVERS,
        GRID,
        "Lever,Released by,Locks normal\n1,2 or 3,(4W2R)\n2\n3\n4\n",
    ],
    ids=range(5),
)
def test_export_and_import_give_the_same_locking(imported, tmp_path, table, form):
    def locking(station):
        machine = compile_station(station)
        return {
            (frozenset(map(machine.label, state)), action.step)
            for state in reachable(machine)[0]
            for action in machine.actions
            if machine.logic.holds(action.guard, state)
        }

    station = imported(table)
    assert run("export", tmp_path / "s.boda", f"--{form}", tmp_path / "out").exit_code == 0
    assert locking(imported((tmp_path / "out").read_bytes())) == locking(station)


@pytest.mark.parametrize("name", [pytest.param("boda-94", marks=LONG), "junction", "single-track", "four-window"])
def test_the_table_of_a_library_station_imports_without_a_missing_conflict(imported, tmp_path, name):
    run("export", STATIONS / f"{name}.boda", "--csv", tmp_path / "out")
    station = imported((tmp_path / "out").read_bytes())
    assert "missing-conflict" not in {kind for kind, *_ in findings(station)}
    run("export", tmp_path / "s.boda", "--csv", tmp_path / "again")
    first, second = (list(csv.DictReader(io.StringIO((tmp_path / n).read_text("utf-8-sig")))) for n in ("out", "again"))
    assert [(r["Route"], r["Conflicts"]) for r in first] == [(r["Route"], r["Conflicts"]) for r in second]


@pytest.mark.parametrize("start", "=+-@")
def test_a_cell_that_looks_like_a_formula_stays_text(imported, tmp_path, start):
    (tmp_path / "f.boda").write_text(f'lever a "{start}SUM(1)"')
    run("export", tmp_path / "f.boda", "--csv", tmp_path / "f.csv", "--xlsx", tmp_path / "f.xlsx")
    assert f"a,'{start}SUM(1)" in (tmp_path / "f.csv").read_text("utf-8-sig")
    cell = openpyxl.load_workbook(tmp_path / "f.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == (f"{start}SUM(1)", "s")
    assert imported((tmp_path / "f.csv").read_bytes()) == blocksim.load(tmp_path / "f.boda")


@LONG
@needs_shared
@pytest.mark.parametrize(("name", "routes", "pairs"), [("lite", 75, 2291), ("standard", 263, 31_415)])
def test_swtbahn_has_no_missing_conflict_and_is_proved(imported, tmp_path, name, routes, pairs):
    station = imported((TABLES / "swtbahn" / f"{name}.yml").read_bytes(), name="t.yml")
    conflicts = compile_station(station).layout.conflicts
    assert (len(conflicts), sum(map(len, conflicts.values())) // 2, findings(station)) == (routes, pairs, [])
    result = run("prove", tmp_path / "s.boda")
    assert (result.exit_code, result.stdout.count("\n") < 35) == (0, True)


@needs_shared
@LONG
def test_swtbahn_with_a_conflict_removed(imported):
    import yaml

    table = yaml.load((TABLES / "swtbahn" / "lite.yml").read_text(), yaml.CSafeLoader)
    routes = table["interlocking-table"]

    def lie(route):
        return {point["id"]: point["position"] for point in route["points"] or ()}

    one = routes[0]
    listed = (routes[conflict["id"]] for conflict in one["conflicts"])
    other = next(route for route in listed if all(lie(one).get(p, way) == way for p, way in lie(route).items()))
    one["conflicts"].remove({"id": other["id"]})
    other["conflicts"].remove({"id": one["id"]})
    station = imported(yaml.dump(table, Dumper=yaml.CSafeDumper), name="t.yml")
    assert findings(station) == [("missing-conflict", "0", str(other["id"]))]
    assert "route 0 is never set with a conflicting route" in [rule.name for rule in refuted(station)]


@needs_shared
def test_the_grid_of_unterwaldmichelbach(imported):
    station = imported((TABLES / "unterwaldmichelbach" / "verschlusstabelle.csv").read_bytes())
    assert sorted(kind for kind, *_ in findings(station)) == ["duplicate", *["one-sided"] * 4]
    assert "No sections" in blocksim.prove(station).gaps[0]
