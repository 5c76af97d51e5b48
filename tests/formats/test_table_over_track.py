"""A table laid over a track plan is proved with trains, with its own locking and no other."""

import re

import pytest
from support import changed, refuted, run, run_json

import blocksim

PLAN = """
end West; end Main; end Branch exit
section line main branch; section throat
track West line; track main Main; track branch Branch
points W tip line normal main reversed branch in throat
signal A from line to W replaced by train
signal B from main to W replaced by train
sectional release
rule book single line
"""
TABLE = """Route,Signal,Points,Sections,Conflicts
a1,A,W+,throat main,b
a2,A,W-,throat branch,
b,B,W+,throat line,a1
"""
JUNCTION = """
end West entry; end Main exit; end Branch exit
section line main branch
track West line; track main Main; track branch Branch
points W4 tip line normal main reversed branch
signal A from line to W4 replaced by train
rule book clear line, points
"""
LEVERS = """Lever,Description,Released by,Locks both ways
1,Home signal A,3,
3,Facing point lock of W4,,4
4,Junction points,,
"""


@pytest.fixture
def lay(tmp_path):
    """The station's text, and the codes of its errors and of its warnings."""

    def laid(table=TABLE, plan=PLAN):
        (tmp_path / "t.csv").write_text(table)
        (tmp_path / "plan.boda").write_text(plan)
        arguments = (tmp_path / "t.csv", "--track", tmp_path / "plan.boda", "-o", tmp_path / "s.boda", "--force")
        status, output = run_json("import", *arguments)
        assert status == 0, output
        kinds = ({f["kind"] for f in output["findings"] if f["severity"] == s} for s in ("error", "warning"))
        return (tmp_path / "s.boda").read_text(), *kinds

    return laid


def locks(text):
    return {line.partition("  #")[0].replace(" set", "") for line in re.findall(r"^lock .*", text, re.M)}


def broken(text):
    """The refuted rules, when the findings have been deleted and nothing was mended."""
    return " / ".join(rule.name for rule in refuted(re.sub(r"(?m)^finding .*", "", text)))


def test_a_sound_table_is_proved_with_trains_and_the_verdict_names_what_is_assumed(lay, tmp_path):
    _, errors, warnings = lay()
    assert (errors, warnings) == (set(), {"assumed-clear"})
    result = run("prove", tmp_path / "s.boda")
    assert result.exit_code == 0
    assert re.search(r"collision +proved", result.stdout)
    assert "sections in its row of the table are clear" in " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("changes", "finding", "rule"),
    [
        ([("throat main", "throat")], "missing-section", "meet in main"),
        ([("throat line", "throat")], "missing-section", "meet in line"),
        ([("a2,A,W-", "a2,A,")], "missing-points", "A"),
        ([("a2,A,W-", "a2,A,W+")], "wrong-points", "a2"),
        ([("main,b", "main,"), ("line,a1", "line,")], "missing-conflict", "a1 is never set with"),
        ([("line,a1", "line,")], "one-sided", "a1 is never set with"),
        ([("b,B,W+,throat line,a1\n", ""), ("main,b", "main,")], "no-row", "B"),
    ],
)
def test_a_flaw_is_reported_and_refuted_and_no_lock_makes_up_for_it(lay, tmp_path, changes, finding, rule):
    table = TABLE
    for old, new in changes:
        table = changed(table, old, new)
    text, errors, warnings = lay(table)
    assert finding in errors | warnings
    assert rule in broken(text)
    assert locks(text) == locks(run("import", tmp_path / "t.csv").stdout)


def test_what_neither_table_nor_plan_has_is_named_and_not_supplied(lay):
    bare = PLAN.replace(" replaced by train", "").replace("sectional release", "").replace("rule book single line", "")
    text, errors, _ = lay(plan=bare)
    assert (errors, text.count('"not-in-table"')) == (set(), 3)
    assert "W never moves under a train" in broken(text)


def test_without_sections_nothing_is_assumed(lay):
    text, _, warnings = lay("Route,Signal,Points,Conflicts\na1,A,W+,b\na2,A,W-,\nb,B,W+,a1\n")
    assert ("assume " in text, warnings) == (False, {"not-in-table"})
    assert "meet in main" in broken(text)


@pytest.mark.parametrize(
    "worked",
    [
        "by k\nlever k",
        "by k left\nlever k positions left right",
        "shows main when k and W+, diverging when m and W-\nlever k m",
        "shows clear when a1 set or a2 set",
    ],
)
def test_a_signal_may_be_worked_in_other_ways(lay, worked):
    how, _, lever = worked.partition("\n")
    plan = changed(PLAN, "line to W replaced by train", f"line to W {how} replaced by train\n{lever}")
    text, errors, _ = lay(plan=plan)
    assert (errors, broken(text)) == (set(), "")
    assert "meet in main" in broken(lay(changed(TABLE, "throat main", "throat"), plan)[0])


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        ("a2,A,W-", "a2,A,W9-", "unknown-name"),
        ("a2,A,W-", "a2,Z,W-", "impossible-route"),
        ("a2,A,W-", "a2,A,W left", "unread-cell"),
        ("a2,A,W-,throat branch", "a2,A,,throat", "ambiguous-route"),
        ("throat branch", "throat branch main", "extra-section"),
        ("a2,A,", 'a2,"A, Va",', "unknown-name"),
    ],
)
def test_what_does_not_fit_the_plan_is_reported(lay, old, new, finding):
    _, errors, warnings = lay(changed(TABLE, old, new), changed(PLAN, "sectional release"))
    assert finding in errors | warnings


def test_sectional_release_of_a_route_without_a_way_is_refused_with_the_cause(lay, tmp_path):
    lay()
    (tmp_path / "t.csv").write_text(changed(TABLE, "a2,A,", "a2,Z,"))
    result = run("import", tmp_path / "t.csv", "--track", tmp_path / "plan.boda")
    assert result.exit_code == 2
    assert "t.csv:3: error[unknown-name]: a2 names Z" in result.output


def test_a_route_frees_no_signal_of_the_other_direction(lay):
    text, _, warnings = lay(changed(changed(TABLE, "Conflicts", "Conflicts,Signals passed"), "main,b", "main,b,B"))
    assert "wrong-signal" in warnings
    assert "lock B reversed needs b" in locks(text)


def test_a_lever_table_is_matched_with_the_plan_and_proved(lay):
    text, errors, warnings = lay(LEVERS, JUNCTION)
    assert (errors, warnings) == (set(), {"matched-name", "unmatched-lever"})
    assert locks(text) == {"lock A reversed needs 3 reversed", "lock 3 reversed holds W4"}
    assert broken(text) == ""
    assert "W4" in broken(lay(changed(LEVERS, "A,3,", "A,,"), JUNCTION)[0])


def test_the_plan_may_name_the_levers_of_the_table(lay):
    plan = changed(changed(JUNCTION, "to W4", "to W4 by 1"), "reversed branch", "reversed branch by 4")
    text, errors, warnings = lay("Lever,Locks both ways\n1,4\n4,\n", plan)
    assert (errors, warnings, broken(text)) == (set(), set(), "")
    assert blocksim.simulate(blocksim.loads(text), "reverse 1").why("reverse 4")


def test_a_plan_without_track_is_refused_and_none_is_overwritten(lay, tmp_path):
    lay()
    table, plan = tmp_path / "t.csv", tmp_path / "plan.boda"
    assert run("import", table, "--track", plan, "-o", plan, "--force").exit_code == 2
    assert plan.read_text() == PLAN
    plan.write_text("signal A")
    result = run("import", table, "--track", plan)
    assert (result.exit_code, "this plan has no track" in result.output) == (2, True)
