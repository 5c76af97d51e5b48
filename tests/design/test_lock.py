"""`blocksim lock`: its designs are proved, can be worked, keep the user's text, and forbid no more than they must."""

import random
import re

import pytest
from locking import bare, compared, imported
from support import LONG, ROOT, SHARED, STATIONS, changed, needs_shared, refuted, run, run_json
from support.random_plans import random_plan

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.design.lock.design import design
from blocksim.station.track import Route

GUIDE = (ROOT / "docs" / "guides" / "your-own-station.md").read_text("utf-8")
HALT = re.findall(r"file=halt.boda\n(.*?)```", GUIDE, re.S)[1]
ALL = ("flank", "overlap", "approach", "long-train", "clear-line", "fail-safe")
MANNERS = ["plant", "frame", "boda"]
DOUBLE = """
end A B entry; end X Y exit; section a b x y; track A a; track B b; track x X; track y Y
points P tip x normal a reversed Q; points Q tip b normal y reversed P
signal S from a to P; signal T from b to Q
"""


def locked(text, manner="plant", **options):
    found = design(text, manner=manner, **options)
    assert found.proof.verdict == "proved"
    return found


def is_possible(found, condition):
    station = blocksim.loads(f'{found.text}\npossible "asked": {condition}')
    return blocksim.prove(station, explore=0, quick=True)["asked"].verdict == "proved"


def lever_for(station, name):
    part = station.named[name]
    worked = getattr(part, "lever", None) or next((when for _, when in getattr(part, "aspects", ())), None)
    return worked.part if worked else name


def work(simulation, station, name):
    """Works one train over a route, and puts all back behind it."""
    route = station.named[name]
    signal = lever_for(station, route.signal)
    for need in route.needs:
        if need.state != "stop" and not simulation.holds(f"{need.part} {need.state}"):
            simulation.do(f"set {lever_for(station, need.part)} {need.state}")
    before = [] if route.when else [f"reverse {name}"]
    after = ["wait"] if route.when else ["wait", f"restore {name}"]  # The time of the overlap runs out.
    if "Office.Ts1" in station.named:
        own = route.when.part.partition(".")[2]
        n = own[1:].partition("_")[0]
        before = [f"reverse Office.{own}", f"block Office.Ts{n}", f"reverse Cabin.{own}", f"block Cabin.Tr{n}"]
        after = [f"block Cabin.Ts{n}", f"block Office.Tr{n}", f"restore Cabin.{own}", f"restore Office.{own}"]
    for step in (
        *before,
        f"reverse {signal}",
        f"run {route.approach} to {route.path[-1].part}",
        f"restore {signal}",
        *after,
    ):
        assert not any(event.broken for event in simulation.do(step))
    if "Office.Ts1" in station.named and route.overlap:
        simulation.do(f"halt {route.path[-1].part}")


@pytest.mark.parametrize("manner", ["plant", "frame", pytest.param("boda", marks=LONG)])
def test_the_halt_is_proved_and_every_route_can_be_worked_again_and_again(manner):
    found = locked(HALT, manner)
    station = blocksim.loads(found.text)
    left_open = () if manner == "plant" else ("fail-safe",)
    assert (*found.closed, *left_open) == ALL and station.required == set(found.closed)
    assert tuple(advice.hazard for advice in found.advice) == left_open
    assert [finding for finding in blocksim.check(station) if finding.severity != "note"] == []
    assert all(comment in found.text for comment in re.findall("#.*", HALT))
    day = "enter West, a2, enter East, f1, n2, advance east, p1, advance west, enter East, f3, turn siding, enter West"
    day += ", a1, s, advance east, n1, advance east, enter East, f2, p2, advance west"
    simulation = blocksim.simulate(station)
    for step in day.split(", ") * 2:
        if " " in step:
            simulation.do(step)
        else:
            work(simulation, station, step)
    assert {route.name for route in station.every(Route)} == {step for step in day.split(", ") if " " not in step}


@pytest.mark.parametrize("manner", MANNERS)
def test_movements_that_do_not_conflict_run_together(manner):
    assert is_possible(locked(DOUBLE, manner), "S clear and T clear")


def test_trains_enter_a_loop_together_only_without_overlaps():
    assert not is_possible(locked(HALT), "A clear and F clear")
    assert is_possible(locked(HALT, without=["overlap"]), "A clear and F clear")
    assert is_possible(locked(HALT), "A clear and N1 clear")


def test_points_are_free_behind_a_train_that_is_still_on_its_route():
    station = blocksim.loads(locked(HALT).text)
    away = (
        "enter East; reverse W3; reverse W2; reverse Trap; reverse f3; reverse F; run east to W2; restore F; restore f3"
    )
    assert blocksim.simulate(station, f"{away}; restore W3").why("restore Trap")


def test_the_users_routes_and_locks_stay_and_only_what_they_lack_is_added():
    own = HALT + "route mine from A to main   # the fast line\nlock mine needs W1+\nlock N1 reversed excludes P2\n"
    found = locked(own)
    assert "route mine from A to main   # the fast line\n" in found.text
    assert (len(found.routes), found.text.count("from A to main")) == (9, 1)
    assert not is_possible(found, "N1 clear and P2 clear")


def test_a_way_that_the_users_locks_rule_out_gets_no_route():
    found = locked(DOUBLE + "lock T reversed needs Q+")
    assert [advice.cause for advice in found.advice] == ["no route leads from T to x, since your locks do not allow it"]


def test_a_second_run_changes_nothing():
    assert locked(first := locked(HALT).text).text == first


@pytest.mark.parametrize(
    "name", [pytest.param("country-station", marks=LONG), "terminus", "junction", "level-crossing"]
)
def test_the_gear_of_a_station_is_locked_too(name):
    found = locked(bare((STATIONS / f"{name}.boda").read_text(encoding="utf-8")))
    assert found.closed == ALL


def test_a_line_run_both_ways_lets_trains_follow_but_not_meet():
    line = "end West East entry; end X Y exit; section w a b c d e x y; track West w; track a b c d; track East e\n"
    line += "track x X; track y Y; points P tip a normal w reversed x; points Q tip d normal e reversed y\n"
    places = zip("ABCFGH", ["w to P", "a to b", "d to Q", "e to Q", "d to c", "a to P"], strict=True)
    found = locked(line + "\n".join(f"signal {name} from {place}" for name, place in places))
    assert is_possible(found, "a occupied and d occupied and a forward and d forward and b empty")
    assert any("towards each other" in rule.name for rule in refuted(re.sub(r" or \w (for|back)ward", "", found.text)))


def test_a_double_junction_keeps_its_parallel_movement():
    found = locked(bare((STATIONS / "junction.boda").read_text(encoding="utf-8")))
    assert is_possible(found, "A clear and W1- and C clear")
    assert is_possible(found, "C clear and X occupied")


def test_a_signal_asks_for_its_token_each_time():
    line = "end West entry; end East exit; section a s1 s2 b; track West a s1 s2 b East; signal A from a to s1"
    assert "lock A reversed and rA needs T West" in locked(line + "\ntoken T for s1 s2 between West and East").text


def test_shunt_signals_keep_their_track_circuits():
    yard = "end Line entry; buffer Stop; section a b yard; track Line a b yard Stop\n"
    found = locked(yard + "shunt signal In from a to b; shunt signal Out from yard to b; limit of shunt L from b to a")
    assert all(f"holds {signal} normal" in found.text for signal in ("In", "Out"))


def test_a_frame_keeps_the_numbers_that_parts_have():
    found = locked(DOUBLE.replace("signal S", "signal 7").replace("signal T", "signal 2"), "frame")
    assert re.findall(r'lever (\d) "(\w)"', found.text) == [("1", "P"), ("2", "2"), ("3", "Q"), ("7", "7")]
    assert locked(found.text, "frame").text == found.text


def test_it_says_where_trap_points_would_close_the_flank():
    both_ways = changed(DOUBLE, "normal y reversed P", "normal m reversed P") + "section n"
    both_ways = changed(both_ways, "P tip x", "P tip R").replace("normal m", "normal U")
    found = locked(both_ways + "\npoints R tip P normal x reversed U; points U tip n normal Q reversed R; track n y")
    assert "flank" not in found.closed and "# The track leaves flank open at" in found.text
    assert {advice.cure for advice in found.advice} == {"add trap points between Q and U"}


@pytest.mark.parametrize(
    ("old", "new", "finding", "cure"),
    [
        ("signal A from west to W1", "", "open-points", 'add a signal "from west to W1"'),
        (
            "A from west to W1",
            "A from West to west; route a from A to west",
            "open-points",
            "lengthen it to the next signal",
        ),
    ],
)
def test_what_no_lock_can_make_safe_is_not_written(tmp_path, old, new, finding, cure):
    text = changed(HALT, old, new)
    (plan := tmp_path / "plan.boda").write_text(text, encoding="utf-8")
    status, result = run_json("lock", plan, "-o", tmp_path / "out.boda")
    assert (status, result["station"], (tmp_path / "out.boda").exists()) == (1, None, False)
    assert (finding, cure) in [(entry["kind"], entry["suggestion"]) for entry in result["findings"]]
    assert run("lock", plan, "-o", tmp_path / "out.boda", "--unproved").exit_code == 1
    assert (tmp_path / "out.boda").read_text(encoding="utf-8").startswith("# NOT PROVED")


def test_placed_stations_and_includes_come_out_whole(tmp_path):
    (tmp_path / "parts.boda").write_text(f"define station Junction {{\n# a remark\n{DOUBLE}}}")
    (tmp_path / "plan.boda").write_text('include "parts.boda"\nplace One is Junction; place Two is Junction')
    for manner in ("plant", "frame"):
        result = run("lock", tmp_path / "plan.boda", "--manner", manner)
        assert (result.exit_code, refuted(result.stdout)) == (0, [])
        assert "# a remark" in result.stdout and "route Two.t1" in result.stdout


def test_a_group_signal_rests_on_the_rule_book_and_says_so():
    found = locked(changed(DOUBLE, "a to P; signal T from b to Q", "a to P, b to Q"))
    assert list(found.machine.rule_book) == ["only the train whose route is set starts on a group signal"]


def test_bad_input_and_a_time_limit(tmp_path):
    (plan := tmp_path / "plan.boda").write_text("lever a")
    assert "nothing-to-lock" in run("lock", plan).stderr
    plan.write_text(DOUBLE)
    assert run("lock", plan, "-o", plan).exit_code == run("lock", plan, "--without", "collision").exit_code == 2
    assert (run("lock", plan, "--timeout", 0).exit_code, plan.read_text()) == (3, DOUBLE)


@pytest.mark.parametrize("manner", ["plant", "frame"])
def test_one_random_plan_is_proved_against_approach(manner):
    found = locked(random_plan(random.Random(2)).text(), manner)
    assert "approach" in found.closed and blocksim.loads(found.text).required == set(found.closed)


@LONG
@pytest.mark.parametrize("manner", ["plant", "frame"])
@pytest.mark.parametrize(("seed", "junctions"), [(1, 2), (4, 2), (7, 2), (4, 4), (5, 4), (7, 4)])
def test_a_random_plan_is_proved_against_approach_and_long_trains(seed, junctions, manner):
    """These are plans in which trains can get everywhere. Some others with tight loops take minutes to prove."""
    found = design(random_plan(random.Random(seed), junctions).text(), manner=manner)
    assert found.proof.verdict == "proved" and not found.proof.gaps
    loops = any("comes round" in advice.cause for advice in found.advice)
    assert "approach" in found.closed and ("long-train" in found.closed or loops)
    assert blocksim.loads(found.text).required == set(found.closed)


def test_a_random_plan_that_no_locking_makes_safe_is_told_its_cure():
    found = design(random_plan(random.Random(5), 2).text(), manner="plant")
    assert found.proof.verdict == "refuted"
    assert any(advice.cure for advice in found.advice if advice.hazard not in ("", "fail-safe"))


@needs_shared
@pytest.mark.parametrize("name", ["ladder-32", "throat-16", pytest.param("line-160", marks=LONG)])
def test_the_track_of_a_large_station(name):
    assert set(locked(bare((SHARED / "large" / f"{name}.boda").read_text())).closed) >= {"approach", "long-train"}


@LONG
@needs_shared
@pytest.mark.parametrize(("name", "listed", "free"), [("lite", 2291, 484), ("standard", 31415, 3038)])
def test_swtbahn_is_locked_and_has_the_conflicts_of_its_own_table(tmp_path, name, listed, free):
    config = SHARED / "layouts" / f"swtbahn-{name}" / "config.bahn"
    track = imported(config, tmp_path, False)
    found = locked(track)
    assert {"clear-line", "fail-safe"} <= set(found.closed)
    assert "no-locking" not in found.text and "stop board" in found.advice[0].cause
    assert compared(track, imported(config, tmp_path, True), []) == {(True, "shared track"): listed, (False, ""): free}


def test_a_frame_that_is_designed_again_keeps_no_table_that_is_out_of_date():
    first = blocksim.lock(blocksim.loads(HALT), manner="frame").text
    stale = first.replace("#   1 ", "#   99 locks nothing\n#   1 ", 1)
    again = design(stale, "halt.boda", "frame", frozenset(), Clock()).text
    assert stale != first and "99 locks nothing" not in again and again.count("The locking between the levers") == 1
