"""The table, dog chart, test sheet and plates of a frame, each held against the frame itself."""

import json
import random
from collections import Counter
from copy import deepcopy
from itertools import combinations

import pytest
from support import CASES, LONG, STATIONS, run
from support.random_frames import chart_allows, random_frame

import blocksim
from blocksim.design.control_table.cells import lever_rows
from blocksim.design.frame.chart_check import difference
from blocksim.design.frame.dog_chart import dog_chart
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.plates import plates_of
from blocksim.design.frame.sheet import sheet_for
from blocksim.machine.compile import compile_station
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.settling import settle
from blocksim.station.steps import Step

FRAMES = CASES / "frames"
SEEDS = [*range(25), *(pytest.param(seed, marks=LONG) for seed in range(25, 100))]


def frame_of(text):
    return Frame(blocksim.loads(text))


def position_after(step):
    return {"reverse": "reversed", "restore": "normal"}.get(step.verb, step.detail)


def step_to(lever, position):
    verb = {"reversed": "reverse", "normal": "restore"}.get(position)
    return Step(verb, lever) if verb else Step("set", lever, position)


def imported_again(file, folder):
    assert run("export", file, "--levers", "--csv", folder / "table.csv").exit_code == 0
    result = run("import", folder / "table.csv", "-o", folder / "again.boda")
    assert result.exit_code == 0 and "error[" not in result.output, result.output
    return blocksim.load(folder / "again.boda")


# The table


@pytest.mark.parametrize("seed", SEEDS)
def test_a_table_that_is_imported_again_allows_just_the_same_throws(seed, tmp_path):
    frame = random_frame(random.Random(seed), three_positions=False)
    (tmp_path / "frame.boda").write_text(frame.text)
    machine = compile_station(imported_again(tmp_path / "frame.boda", tmp_path), rules=False)
    engine = Engine(machine, watch=False)
    pulled = {(own.part, own.true): variable for variable, own in machine.variables.items()}
    for state, lever, position, is_free in frame.throws():
        engine.state = {pulled[each] for each in state.items() if each[1] != "normal"}
        assert bool(engine.action_for(step_to(lever, position))) == is_free, (frame.text, state, lever)


def test_the_table_of_each_bundled_frame_allows_its_throws_or_says_what_it_leaves_out(tmp_path_factory):
    compared = 0
    for file in (FRAMES / "marlcombe.boda", *sorted(STATIONS.glob("*.boda"))):
        machine = compile_station(blocksim.load(file), assumptions=False, rules=False)
        (_, *rows), left_out = lever_rows(machine)
        has_two_positions = all(len(lever.positions) == 1 for lever in machine.station.levers.values())
        if has_two_positions and any(any(row[2:]) for row in rows):
            work_side_by_side(machine, imported_again(file, tmp_path_factory.mktemp("table")), left_out)
            compared += 1
    assert compared >= 14


def work_side_by_side(machine, copy, left_out):
    names = dict(zip(Frame(machine.station).levers, copy.levers, strict=True))
    own, other = Engine(machine, watch=False), Engine(compile_station(copy, rules=False), watch=False)
    chance = random.Random(0)
    for _ in range(150):
        settle(own)
        free = []
        for step in (Step(verb, lever) for lever in names for verb in ("reverse", "restore")):
            twin = Step(step.verb, names[step.part])
            if own.action_for(step):
                assert other.action_for(twin), step
                free.append((step, twin))
            else:
                assert left_out or not other.action_for(twin), step
        if not free:
            break
        step, twin = chance.choice(free)
        own.take(step)
        other.take(twin)


def test_a_facing_point_lock_survives_the_table(tmp_path):
    station = imported_again(FRAMES / "facing-point-lock.boda", tmp_path)
    blocksim.simulate(station, ["reverse 4", "reverse 2", "expect refused reverse 5"])


def test_a_lock_by_a_normal_lever_is_imported(tmp_path):
    result = run("import", FRAMES / "lever-normal-locks.csv", "-o", tmp_path / "out.boda")
    assert "warning[" not in result.output
    blocksim.simulate(blocksim.load(tmp_path / "out.boda"), ["expect refused reverse 2", "reverse 1", "reverse 2"])


def test_routes_that_run_on_over_an_overlap_have_no_missing_conflict_when_imported_again(tmp_path):
    run("export", FRAMES / "overlap-round-trip.boda", "--csv", tmp_path / "routes.csv")
    assert "missing-conflict" not in run("import", tmp_path / "routes.csv", "-o", tmp_path / "out.boda").output
    blocksim.simulate(blocksim.load(tmp_path / "out.boda"), ["reverse a", "reverse n"])


def test_the_table_has_releases_sorted_entries_and_plain_numbers():
    text = "post Box { lever 1 2 3 10 }\nlock Box.1 excludes Box.10, Box.2\nlock Box.1 needs Box.3"
    head, *rows = lever_rows(compile_station(blocksim.loads(text), rules=False)).rows
    cells = {row[0]: dict(zip(head, row, strict=True)) for row in rows}
    assert list(cells) == ["1", "2", "3", "10"]
    assert (cells["1"]["Locks normal"], cells["1"]["Released by"], cells["3"]["Releases"]) == ("2, 10", "3", "1")


def test_a_bolt_releases_a_signal_and_the_points_make_the_condition():
    text = (FRAMES / "facing-point-lock.boda").read_text("utf-8").replace("lock 2 needs 4", "lock 2 needs 4 when P-")
    head, home, *_ = lever_rows(compile_station(blocksim.loads(text), rules=False)).rows
    assert home[head.index("Released by")] == "(4 when 5 reversed)"


def test_the_table_says_that_it_lists_a_lever_of_three_positions_twice():
    export = lever_rows(compile_station(blocksim.loads("lever 1; lever 5 positions left right"), rules=False))
    assert export.left_out == ["that the two rows of 5 are one lever"]


# The dog chart


@pytest.mark.parametrize("seed", SEEDS)
def test_a_dog_chart_allows_just_the_throws_of_its_frame(seed):
    frame = random_frame(random.Random(seed))
    chart = dog_chart(frame_of(frame.text), bridles=3 + seed % 2)
    bars = chart.to_json()["bars"]
    assert chart.left_out == []
    for state, lever, position, is_free in frame.throws():
        assert chart_allows(bars, state, lever, position) == is_free, (frame.text, state, lever)


@pytest.mark.parametrize("bridles", [1, 2, 4])
def test_the_parts_of_a_chart_fit_in_their_channels(bridles):
    bars = dog_chart(Frame(blocksim.load(FRAMES / "marlcombe.boda")), bridles).to_json()["bars"]
    for one, other in combinations(bars, 2):
        for own in one["bridles"] if one["channel"] == other["channel"] else ():
            beside = (each for each in other["bridles"] if each["lane"] == own["lane"])
            assert all(each["to"] <= own["from"] or own["to"] <= each["from"] for each in beside)
    assert max(own["lane"] for bar in bars for own in bar["bridles"]) <= bridles
    edges = Counter(
        (bar["channel"], side, dog["lever"]) for bar in bars for side in ("left", "right") for dog in bar[side]
    )
    assert max(edges.values()) == 1


def test_a_lock_that_no_channel_can_hold_is_refused():
    with pytest.raises(blocksim.InputError, match="say --bridles 2"):
        dog_chart(frame_of("lever 1 2 3; lock 1 excludes 2 when 3 reversed; lock 2 holds 3 when 1 normal"), bridles=1)


def test_locks_share_a_bar_and_one_that_follows_from_others_has_none():
    chart = dog_chart(
        frame_of("lever 1 2 3 4 5; lock 1 excludes 3, 4; lock 2 excludes 3, 4; lock 5 needs 1; lock 5 excludes 3")
    )
    assert (chart.locks, len(chart.bars)) == (5, 2)


def test_the_proof_of_a_chart_finds_each_missing_dog_and_swinger():
    frame = Frame(blocksim.load(FRAMES / "marlcombe.boda"))
    bars = dog_chart(frame).to_json()["bars"]
    assert difference(frame, bars, ()) == ""
    for number, bar in enumerate(bars):
        for key, index in [(side, n) for side in ("left", "right") for n in range(len(bar[side]))]:
            broken = deepcopy(bars)
            del broken[number][key][index]
            assert difference(frame, broken, ())
    stuck = [{**bar, "when": []} for bar in bars]
    assert "refuses" in difference(frame, stuck, ())


def test_a_chart_lists_what_tappets_cannot_make():
    text = "end W entry; end X exit; section a b; track W a b X; lever 1 2 3; signal S from a to b by 1\n"
    chart = dog_chart(frame_of(text + "lock 1 needs 2; lock 2 holds 3 normal; lock b occupied holds 1 normal"))
    assert chart.left_out == ["one way only: 3 cannot be pulled while 2 is reversed", "lock b occupied holds 1 normal"]


# The test sheet


def passes(frame, lines):
    state = frame.rest
    for line in lines:
        position = position_after(line.step)
        if frame.allows(state, line.step.part, position) == line.is_refused:
            return False
        if not line.is_refused:
            state = {**state, line.step.part: position}
    return state == frame.rest


@pytest.mark.parametrize("seed", SEEDS)
def test_a_test_sheet_fails_on_each_frame_that_lacks_one_lock_or_condition(seed):
    frame = random_frame(random.Random(seed))
    lines = [line for part in sheet_for(frame_of(frame.text)).parts for line in part.lines]
    assert passes(frame, lines)
    for mutant in frame.mutants():
        assert not (frame.differs_from(mutant) and passes(mutant, lines)), (frame.text, mutant.text)


def test_the_sheet_of_a_junction_runs_on_it_and_fails_without_any_one_statement(tmp_path):
    file, sheet = FRAMES / "marlcombe.boda", tmp_path / "sheet.ops"
    run("export", file, "--test-sheet", sheet)
    assert run("replay", file, sheet).exit_code == 0
    text = file.read_text("utf-8")
    for statement in ("lock 20 needs 21", "lock 16 holds 17", "facing point lock Box.8 on 9"):
        assert statement in text
        (tmp_path / "lacking.boda").write_text(text.replace(statement, ""))
        assert run("replay", tmp_path / "lacking.boda", sheet).exit_code == 1


# The plates


@pytest.mark.parametrize("seed", SEEDS)
def test_the_leads_on_a_plate_work_in_their_order(seed):
    frame = random_frame(random.Random(seed))
    can_be_pulled = {(lever, position) for _, lever, position, is_free in frame.throws() if is_free}
    for plate in plates_of(frame_of(frame.text)):
        assert bool(plate.leads) == ((plate.lever.name, plate.position) in can_be_pulled)
        for leads in plate.leads:
            state = frame.rest
            for lever, position in [*((x.part, position_after(x)) for x in leads), (plate.lever.name, plate.position)]:
                assert frame.allows(state, lever, position)
                state = {**state, lever: position}


def test_a_plate_has_points_before_their_bolt_and_the_lever_has_its_colour():
    plates = {plate.lever.number: plate for plate in plates_of(Frame(blocksim.load(FRAMES / "marlcombe.boda")))}
    assert [[step.part for step in leads] for leads in plates["6"].leads] == [["Box.10", "Box.9", "Box.8"]]
    assert [plates[number].lever.colour for number in ("1", "6", "8", "9")] == ["yellow", "red", "blue", "black"]


def test_the_json_of_a_chart_is_the_same_each_time(tmp_path):
    for name in ("one.json", "other.json"):
        run("export", FRAMES / "marlcombe.boda", "--dog-chart", tmp_path / name)
    assert json.loads((tmp_path / "one.json").read_text()) == json.loads((tmp_path / "other.json").read_text())
