"""Trains and operators against the clock."""

import random
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from pytest import approx
from shapes import FAMILIES
from support import LONG, STATIONS, changed, refuted, run, run_json

import blocksim
from blocksim.design.new_design import starter
from blocksim.machine.compile import compile_station
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.traffic.move_planner import Goal
from blocksim.simulation.traffic.prepared_station import PreparedStation
from blocksim.simulation.traffic.run import TimetableRun
from blocksim.simulation.traffic.services import Call, Service

TRAIN = "train t: length 200 m, speed 72 km/h, braking 0.5 m/s2, mass 100 t, effort 5400 kg, resistance 0 kg/t\n"
"""20 m/s. It brakes in 400 m and 40 s, and starts in the same."""


def block_line(posts):
    """6 km between the first post and the last, in sections of equal length."""
    names = [f"s{n}" for n in range(posts + 1)]
    lines = [TRAIN, f"end West entry; end East exit; section {' '.join(names)}; track West {' '.join(names)} East"]
    lines += [f"measure s0 s{posts}: length 500 m", f"measure {' '.join(names[1:-1])}: length {6000 / (posts - 1)} m"]
    for n in range(posts):
        last = n == posts - 1
        lines += [
            f"signal S{n} from s{n} to s{n + 1} by P{n}.k replaced by train; rail contact K{n} from s{n} to s{n + 1}",
            f"line L{n}" if n else "",
            f"post P{n} {{ lever k; key T blocks m works u; mechanical key lock on T after k",
            f"field m blocked freed by K{n}; lock s{posts} occupied holds k normal"
            if last
            else f"field m free coils m r; L{n + 1} r E; lock k needs m rod up; repetition lock on k until m blocked",
            f"electric key lock on T after K{n}; (u) {f'L{n}' if n else 'E'} m -/c }}",
            f'assume "let go": crank P{n} only when not (P{n}.T down and P{n}.m blocked)',
        ]
    return "\n".join(lines) + "\n"


@pytest.fixture
def traffic(tmp_path):
    def go(station, timetable=None, *options):
        files = [station]
        if isinstance(station, str):
            files = [tmp_path / "station.boda"]
            files[0].write_text(station, encoding="utf-8")
        if timetable:
            files.append(tmp_path / "day.csv")
            files[1].write_text(timetable, encoding="utf-8")
        status, results = run_json("traffic", *files, *options, "--save", tmp_path / "run.ops")
        if status < 2:
            assert run("replay", files[0], tmp_path / "run.ops").exit_code == 0
            results["by name"] = {train["name"]: train for train in results["trains"]}
        return status, results

    return go


@pytest.mark.parametrize(("posts", "section"), [(2, 6000), (3, 3000), (4, 2000)])
def test_a_block_post_shortens_the_headway_as_a_hand_calculation_says(traffic, posts, section):
    """Braking distance, section and train at 20 m/s; then put the signal back, block, and clear the one in rear."""
    assert refuted(block_line(posts)) == []
    status, results = traffic(block_line(posts))
    flow = results["flows"][0]
    assert (status, flow["arrived"]) == (0, 10)
    assert flow["least_headway"] == approx((400 + section + 200) / 20 + 4 + 7 + 4, abs=0.05)
    assert flow["limit"]["kind"] == "section"


def test_a_train_at_the_headway_is_unchecked_and_a_closer_one_is_late(traffic):
    _, results = traffic(block_line(2), "Train,From,Time\n1,West,8:00\n2,West,8:05:45\n3,West,8:09\n")
    one, two, three = results["trains"]
    assert (one["delay"], one["waits"], two["delay"]) == (0, [], 0)
    assert one["arrived"] - one["due"] == approx((7000 + 200) / 20, abs=0.02)
    # Its signal clears 150 s after it began to brake. Braking would have taken 20 s at speed, and starting loses 20.
    assert three["delay"] == approx(150 - 20 + 20, abs=0.1)
    assert [(w["place"], w["cause"], w["trains"]) for w in three["waits"]] == [
        ("signal S0", "section s1 is not clear", ["2"])
    ]


def test_a_lock_that_causes_a_delay_is_named_with_its_line(traffic):
    text = block_line(2) + "lock s2 occupied holds P0.k normal\nmeasure s2: speed 18 km/h\n"
    _, results = traffic(text, "Train,From,Time\n1,West,8:00\n2,West,8:07:30\n")
    wait = results["by name"]["2"]["waits"][0]
    assert (wait["kind"], wait["cause"]) == ("lock", "s2 is occupied")
    assert text.split("\n")[wait["line"] - 1].startswith("lock s2 occupied holds P0")


def test_stops_and_speed_limits_cost_what_they_should(traffic):
    table = "Train,From,Time,Via\nplain,West,1:00\ndwell,West,2:00,s1 1 min\nuntil,West,3:00,s1 3:10\n"
    times = [t["arrived"] - t["due"] for t in traffic(block_line(3), table)[1]["trains"]]
    assert times == approx([360, 360 + 60 + 40, 600 + 40 + (3700 - 400) / 20], abs=0.05)
    slow = traffic(block_line(3) + "measure s1: speed 36 km/h", None, "--rounds", 1)[1]["trains"][0]
    assert slow["arrived"] - slow["due"] == approx(360 + (3000 + 200) / 20 + 5 + 5, abs=0.05)


def test_a_train_that_cannot_climb_is_an_error(traffic):
    status, results = traffic(block_line(2) + "measure s1: gradient 6 % towards East")
    assert (status, results["findings"][0]["kind"]) == (2, "stalls")
    assert traffic(block_line(2) + "measure s1: gradient 6 % towards West")[0] == 0


@pytest.mark.parametrize("name", [name for name in blocksim.library() if "/" not in name])
def test_operators_work_every_station_of_the_library(traffic, name):
    status, results = traffic(STATIONS / f"{name}.boda", None, "--rounds", 3)
    if name.startswith("boda-92"):
        assert (status, results["findings"][0]["kind"]) == (2, "no-way")
    else:
        assert (status, results["flows"][0]["arrived"], results["broken"]) == (0, 3, [])


def test_trains_cross_on_a_single_line_and_the_permission_is_handed_over(traffic, tmp_path):
    table = "Train,From,Time,Via\n1,X.Beyond,8:00,Y.track1\n2,Y.Beyond,8:01,Y.track2\n"
    status, results = traffic(STATIONS / "single-track.boda", table)
    assert status == 0
    assert results["by name"]["2"]["delay"] > 60
    assert "block A.Tp" in (tmp_path / "run.ops").read_text()


def test_a_deadlock_names_its_trains_and_locks(traffic):
    status, results = traffic(STATIONS / "single-track.boda", "Train,From,Time\n1,X.Beyond,8:00\n2,Y.Beyond,8:01\n")
    assert status == 1
    assert {(entry["train"], *entry["trains"]) for entry in results["deadlock"]} == {("1", "2"), ("2", "1")}
    status, results = traffic(changed(block_line(2), "; L1 r E", "; r E"), None, "--rounds", 2)
    (stuck,) = results["deadlock"]
    assert (status, stuck["train"], stuck["kind"]) == (1, "2", "lock")
    assert "the rod of P0.m is down" in stuck["cause"]


def test_a_run_that_breaks_a_rule_says_so(traffic):
    status, results = traffic(STATIONS / "flawed/blazek-short-pin.boda")
    assert status == 1
    assert "2. the locking roller is back while the signal is clear" in results["broken"]


def test_steps_taken_from_habit_break_the_same_rules_as_on_the_engine():
    prepared = PreparedStation(compile_station(blocksim.load(STATIONS / "flawed/blazek-short-pin.boda")))
    start = next(name for name in prepared.track.places if prepared.itineraries.entries(name))
    service = Service("", next(iter(prepared.types)), start, prepared.itineraries.furthest_exit(start, []))
    log, engine = TimetableRun(prepared, [service], rounds=4).go().engine.log, Engine(prepared.machine)
    again = [engine.take(entry.action.step) for entry in log]
    assert sum(bool(entry.breaches) for entry in again) >= 4
    assert [(set(e.changes), e.breaches) for e in log] == [(set(e.changes), e.breaches) for e in again]


def test_a_train_keeps_to_one_route_where_two_cross_twice(traffic):
    """By the straight legs it would begin on one route and end on the other."""
    text = """end West entry; end East exit; section a up1 down1 middle up2 down2 b; track West a; track b East
    points W1 tip a normal up1 reversed down1; points W2 tip middle normal up1 reversed down1
    points W3 tip middle normal up2 reversed down2; points W4 tip b normal up2 reversed down2
    signal A from a to W1 replaced by train
    route r1 from A over W1+ up1 W2+ middle W3- down2 W4- b; route r2 from A over W1- down1 W2- middle W3+ up2 W4+ b
    lock A needs r1 or r2; lock r1 needs W1+, W2+, W3-, W4-; lock r2 needs W1-, W2-, W3+, W4+"""
    results = traffic(text, "Train,From,To\n1,West,East\n")[1]
    assert (results["deadlock"], results["flows"][0]["arrived"]) == ([], 1)


def test_rank_goes_before_order(traffic):
    table = "Train,From,Time,Rank,Via\n0,Coast,7:55,,townward 8:05\nfirst,Coast,8:00,{}\nsecond,Hills,8:01,{}\n"
    for ranks, late in ((("", ""), "second"), ((2, 1), "first")):
        trains = traffic(STATIONS / "junction.boda", table.format(*ranks))[1]["trains"]
        assert max(trains, key=lambda train: train["arrived"])["name"] == late


def test_trains_that_wait_for_each_other_never_start(traffic):
    status, results = traffic(block_line(2), "Train,From,Time,After\n1,West,8:00,2\n2,West,9:00,1\n")
    assert (status, results["never_started"]) == (1, ["1", "2"])


def test_operators_wait_for_a_slow_relay_and_press_a_button(traffic):
    text = (
        TRAIN
        + """
        end West entry; end East exit; section a b; track West a b East
        signal S from a to b shows clear when Box.go up and Box.timer down
        duration Box.timer: 45 s
        post Box {
          battery B; joint p; key button works u; track circuit T on b works t
          relay go stick coils on off works g; relay timer slow up
          E B p; (u) p -/{on E}; (t) p {off E}/-; (g) p {timer E}/-
        }
    """
    )
    status, results = traffic(text, "Train,From,Time\n1,a,8:00\n2,a,8:01\n")
    assert (status, results["by name"]["1"]["delay"]) == (0, 0)
    assert results["by name"]["2"]["delay"] > 45


@pytest.mark.parametrize("seed", [3, *(pytest.param(seed, marks=LONG) for seed in range(3))])
def test_in_any_timetable_an_operator_does_one_thing_at_a_time_and_no_section_is_shared(seed):
    chance, prepared = random.Random(seed), PreparedStation(compile_station(blocksim.loads(starter(3, 2))))
    services = []
    for number in range(16):
        ends, track = chance.choice([(("FromWest", "ToEast"), 1), (("FromEast", "ToWest"), chance.choice([2, 3]))])
        calls = [Call(f"S{s}.track{track}", chance.choice([None, 30.0])) for s in (1, 2)][:: 1 if track == 1 else -1]
        services.append(
            Service(str(number), chance.choice(list(prepared.types)), *ends, chance.uniform(0, 3600), calls)
        )
    done = TimetableRun(prepared, services).go()
    assert (done.stuck, done.failure) == ([], "")
    assert not any(entry.breaches for entry in done.engine.log)
    free = {}
    for time, step in done.logbook.steps:
        if prepared.duration(step):
            assert time - prepared.duration(step) >= free.get(prepared.operator(step), -1e9) - 0.011
            free[prepared.operator(step)] = time
    kept = sorted((t.journey.sections[i], b.start, b.end) for t in done.trains for i, b in t.blockings.items())
    assert all(one[0] != other[0] or one[2] <= other[1] for one, other in pairwise(kept))
    for train in done.trains:
        assert train.delay == approx(sum(wait.lost for wait in train.waits), abs=1)


def test_the_diagram_has_each_train_and_names_stay_text(tmp_path):
    (tmp_path / "s.boda").write_text(block_line(3), encoding="utf-8")
    (tmp_path / "t.csv").write_text("Train,From,Time\n<script>x</script>,West,0:00\na&b,West,0:02\n")
    outputs = ("--svg", tmp_path / "d.svg", "--report", tmp_path / "r.html")
    result = run("traffic", tmp_path / "s.boda", tmp_path / "t.csv", *outputs)
    assert result.exit_code == 0
    groups = [g for g in ElementTree.parse(tmp_path / "d.svg").iter() if g.get("class", "").startswith("run")]
    assert [group[-1].text for group in groups] == ["<script>x</script>", "a&b"]
    assert [group[1].get("d").count("z") for group in groups] == [4, 4]
    assert "<script>x" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert run("traffic", tmp_path / "s.boda", tmp_path / "t.csv", "--save", tmp_path / "t.csv").exit_code == 2


def test_an_overlap_is_kept_until_the_train_has_reached_its_signal(traffic):
    text = (
        TRAIN
        + """
        end West North entry; end East exit; section a t n e; track West a t; track North n; track e East
        points W tip e normal t reversed n; lever ka kx kn
        signal A from a to t by ka; signal X from t to W by kx; signal N from n to W by kn
        route ra from A to t overlap W+ by ka; route rx from X to e by kx; route rn from N to e by kn
        lock ka needs W+; lock kx needs W+; lock kn needs W-
    """
    )
    table = "Train,From,Time,Via\nA,West,8:00,t 9 min\nB,North,8:00:20\n"
    late = traffic(text, table)[1]["by name"]["B"]
    # A stands after 120 s, and the moves take 14 s. B began to brake after 50 s.
    assert (late["delay"], late["waits"][0]["trains"]) == (approx(120 + 14 - 50, abs=0.2), ["A"])
    assert traffic(changed(text, " overlap W+"), table)[1]["by name"]["B"]["delay"] < 30


AUTOMATIC = (
    TRAIN
    + """
    end West entry; end East exit; section a b c; track West a b c East
    signal S from a to b shows clear when b empty and c empty; signal T from b to c shows clear when c empty
"""
)


def test_an_automatic_signal_names_the_section_that_holds_it(traffic):
    flow = traffic(AUTOMATIC)[1]["flows"][0]
    assert (flow["least_headway"], flow["limit"]["cause"]) == (approx(130, abs=0.05), "section c is not clear")


def test_rank_counts_where_trains_enter_and_midnight_is_no_special_time(traffic):
    trains = traffic(AUTOMATIC, "Train,From,Time,Rank\nslow,West,0:00,2\nfast,West,0:00,1\n")[1]["by name"]
    assert (trains["fast"]["due"], trains["fast"]["delay"]) == (0, 0)


def test_a_train_that_stalls_after_a_check_ends_the_run(traffic):
    status, results = traffic(AUTOMATIC + "measure b: gradient 6 % towards East")
    assert (status, results["trains"][0]["delay"]) == (1, 0)
    assert "train 2 was checked, and now stalls" in results["failure"]


def test_a_run_in_which_nothing_starts_fails_and_is_still_drawn(traffic, tmp_path):
    options = ("--hours", 1, "--report", tmp_path / "r.html")
    assert traffic(AUTOMATIC, "Train,From,Time,After\n1,West,8:00,1\n", *options)[0] == 1
    assert "train 1 waits for the arrival of 1" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.fixture
def nothing_may_run(monkeypatch):
    monkeypatch.setattr(TimetableRun, "go", lambda run: pytest.fail("the run has begun"))


@pytest.mark.usefixtures("nothing_may_run")
@pytest.mark.parametrize(
    ("rows", "rounds", "hint"),
    [
        ("a,West,\nb,West,\n", 5001, "this one would have 10,002; there is room for 5,000 rounds"),
        ("a,West,\nb,West,8:00\n", 10000, "this one would have 10,001; there is room for 9,999 rounds"),
    ],
)
def test_too_many_rounds_are_refused_before_the_run(traffic, rows, rounds, hint):
    status, results = traffic(AUTOMATIC, "Train,From,Time\n" + rows, "--rounds", rounds)
    (finding,) = results["findings"]
    assert (status, finding["kind"], finding["suggestion"]) == (2, "too-large", hint)


def test_just_as_many_trains_as_allowed_run_and_hours_may_cut_the_rounds_short(traffic, monkeypatch):
    monkeypatch.setattr("blocksim.simulation.traffic.run.MAX_TRAINS", 6)
    table = "Train,From\na,West\nb,West\n"
    assert len(traffic(AUTOMATIC, table, "--rounds", 3)[1]["trains"]) == 6
    assert traffic(AUTOMATIC, table, "--rounds", 4)[0] == 2
    assert traffic(AUTOMATIC, table, "--rounds", 4, "--hours", 0.05)[0] == 0
    assert traffic(AUTOMATIC, table, "--hours", 1)[0] == 2


def test_too_many_hours_are_refused_as_soon_as_the_rate_is_known():
    prepared = PreparedStation(compile_station(blocksim.loads(AUTOMATIC)))
    timetable_run = TimetableRun(prepared, [Service("a", "t", "West", "East")], rounds=float("inf"), hours=500)
    with pytest.raises(blocksim.InputError, match=r"(?s)at most 10,000 trains.*about 28 run in an hour"):
        timetable_run.go()
    assert len(timetable_run.trains) == 500


@pytest.mark.usefixtures("nothing_may_run")
def test_a_train_that_cannot_climb_is_refused_before_the_run(traffic):
    steep = block_line(2) + "measure s1: gradient 6 % towards East"
    status, results = traffic(steep, "Train,From,To,Time\n1,West,s0,8:00\n2,West,East,23:00\n")
    assert (status, results["findings"][0]["kind"], results["findings"][0]["line"]) == (2, "stalls", 3)


@pytest.mark.usefixtures("nothing_may_run")
@pytest.mark.parametrize("options", [("--report", "--svg"), ("--report", "--save"), ("--svg", "--save")])
def test_two_outputs_in_one_file_are_refused_before_the_run(tmp_path, options):
    one, other = options
    status, results = run_json("traffic", STATIONS / "junction.boda", one, tmp_path / "x", other, tmp_path / "x")
    assert (status, results["findings"][0]["kind"], list(tmp_path.iterdir())) == (2, "same-output", [])


def test_relays_at_one_station_keep_no_operator_waiting_at_another():
    prepared = PreparedStation(compile_station(blocksim.loads(FAMILIES["throats-relays"](2, 3)), required=()))
    first, last = (prepared.machine.literal_of(signal, "clear") for signal in ("A0_0", "A2_0"))
    one, other = (prepared.planner.from_rest(Goal(clear, clear)) for clear in (first, last))
    assert one.steps and other.steps and one.reads & one.writes
    assert (one.rests_on & other.writes, other.rests_on & one.writes) == (0, 0)
