"""The control table: what each way needs, what each lever locks, and that no form of it drops a lock in silence."""

import csv
from dataclasses import FrozenInstanceError

import pytest
from support import CASES, STATIONS, changed, library, run

import blocksim
from blocksim.design.control_table.cells import lever_rows
from blocksim.design.control_table.conflicts import Conflict
from blocksim.design.control_table.declared import declared_table
from blocksim.design.control_table.designed import designed_table
from blocksim.design.control_table.lever_entries import LockEntry, Relation, Stroke
from blocksim.design.control_table.levers import lever_table
from blocksim.design.control_table.rows import GearNeed
from blocksim.design.lock.design import design
from blocksim.machine.compile import compile_station
from blocksim.station.conditions import Is

BOLTED_FILE = CASES / "frames" / "facing-point-lock.boda"
BOLTED = BOLTED_FILE.read_text("utf-8")
JUNCTION = """
end A B entry; end X exit; section a b x y; track A a; track B b; track x y X
points P tip x normal a reversed b
signal S from a to P; signal T from b to P; signal U from x to y
"""


def machine_of(text):
    return compile_station(blocksim.loads(text), rules=False)


def test_a_designed_row_has_its_points_flank_overlap_and_conflicts():
    table = designed_table(blocksim.loads(JUNCTION), ["flank", "overlap"])
    s, t, u = table.rows
    assert (s.lies, s.flank) == ((Is("P", "normal"),), (Is("T", "stop"),))
    assert (s.overlap, s.must_be_clear) == ((("x", "y"),), ("P", "x", "y"))
    assert table.conflicts[s][t].hazard == "conflict" and not table.are_apart(s, u)
    with pytest.raises(FrozenInstanceError):
        s.flank = ()


def test_a_declared_table_has_the_ways_of_signals_without_routes():
    table = declared_table(machine_of(JUNCTION + "route s from S to x"))
    assert [row.title for row in table.rows] == ["route s", "the way from T to x", "the way from U to y"]
    s, t, _ = table.rows
    assert (s.flank, table.conflicts[s], table.conflicts[t]) == (
        (),
        {t: Conflict("conflict", "P")},
        {s: Conflict("conflict", "P")},
    )


def test_both_tables_agree_on_what_a_way_needs_by_itself():
    declared, designed = declared_table(machine_of(BOLTED)), designed_table(blocksim.loads(BOLTED), [])
    assert [(row.path, row.facing, row.bolts) for row in declared.rows] == [
        (row.path, row.facing, row.bolts) for row in designed.rows
    ]
    assert declared.rows[0].bolts == (GearNeed(Is("4", "reversed"), "P"),)


def test_a_facing_point_lock_locks_its_points_both_ways():
    rows = {row.stroke.lever: row for row in lever_table(machine_of(BOLTED)).levers}
    assert LockEntry(Relation.LOCKS_BOTH_WAYS, (Stroke("5", "reversed"),)) in rows["4"].entries
    assert [(lock.title, lock.has_entry) for lock in rows["5"].further] == [("facing point lock on P", True)]


def test_a_facing_point_lock_survives_export_and_import(tmp_path):
    table, again = tmp_path / "table.csv", tmp_path / "again.boda"
    result = run("export", BOLTED_FILE, "--levers", "--csv", table)
    assert "Not in the table: locking bar, which can refuse 4" in result.stderr
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert {row["Lever"]: row["Locks both ways"] for row in rows} == {"2": "", "4": "5", "5": ""}
    assert run("import", table, "-o", again).exit_code == 0
    for file in (BOLTED_FILE, again):
        blocksim.simulate(blocksim.load(file), "reverse 4; reverse 2; expect refused reverse 5")


def test_a_bolt_that_is_in_while_its_lever_is_normal_has_its_entry():
    export = lever_rows(machine_of(changed(BOLTED, "facing point lock 4", "facing point lock 4 normal")))
    assert any(row[0] == "4" and "(5 when 4 normal)" in row for row in export.rows)


def test_the_comment_of_a_frame_shows_the_bolt_and_says_what_it_leaves_out():
    text = design(BOLTED, manner="frame").text
    assert "#   4    FPL for 5       locks both ways  5\n" in text
    assert "# Not in the table: " in text and "locking bar, which can refuse 4" in text


def test_a_route_list_says_that_it_has_no_column_for_track_circuits(tmp_path):
    result = run("export", STATIONS / "junction.boda", "--csv", tmp_path / "table.csv")
    assert 'beginning with: lock "route holding"' in result.stderr


@pytest.mark.parametrize("name", ["country-station", "terminus", "token-line", "single-track"])
def test_each_lock_that_refuses_a_lever_is_in_the_export_or_named_as_left_out(name):
    machine = compile_station(library(name), rules=False)
    table, left_out = lever_table(machine), lever_rows(machine).left_out
    stated = {lock.at for lock in table.beyond_entries}
    for row in table.levers:
        for lock in row.further:
            is_named = any(lock.title in fact and table.plain(str(row.stroke)) in fact for fact in left_out)
            assert lock.has_entry or lock.at in stated or (lock.title and is_named)
