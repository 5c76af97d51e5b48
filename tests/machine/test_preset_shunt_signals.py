"""A shunt signal may be preset within a main route, and no unsafe station gets through by that."""

import pytest
from support import CASES, LONG, changed, refuted, run

import blocksim
from blocksim.station.layout import Layout

FILE = CASES / "principles" / "preset-shunt-signal.boda"
PRESET = FILE.read_text()
APART = "route a is never set with a conflicting route"
FORK = """end West entry; end X Y exit; section approach near main branch
track West approach near; track main X; track branch Y
points P tip near normal main reversed branch
signal A from approach to near replaced by train; shunt signal D from near to P
route a from A to X; route d from D to X; route e from D to Y
"""
JOINING = """end West entry; end East exit; buffer Z; section approach siding near far
track West approach; track Z siding; track near far East
points P tip near normal approach reversed siding
signal A from approach to P replaced by train; shunt signal D from near to far
route a from A to East; route d from D to East
"""


def broken(text, **options):
    return [rule.name for rule in refuted(text, **options)]


def conflicts(text, route="a"):
    return set(Layout(blocksim.loads(text)).conflicts[route])


def test_a_preset_disc_is_proved_and_passes_the_check():
    assert not broken(PRESET)
    assert not broken(PRESET + "require long-train\n")
    assert run("check", FILE).exit_code == 0


def test_a_disc_that_faces_the_other_way_is_refuted():
    assert APART in broken((CASES / "principles" / "preset-shunt-signal-unsafe.boda").read_text())


def test_a_shunt_route_that_leads_elsewhere_conflicts():
    assert conflicts(FORK) == {"e"}
    assert conflicts(FORK, "d") == {"e"}
    assert APART in broken(FORK)


def test_a_shunt_route_that_goes_further_conflicts():
    longer = changed(PRESET, "far East", "far last East") + "section last\n"
    assert conflicts(changed(longer, "route a from A to East", "route a from A to far")) == {"d"}


def test_a_shunt_route_with_an_opposed_flank_conflicts():
    text = changed(PRESET, "route a from A to East", "points Q; route a from A to East flank Q+")
    assert not conflicts(text)
    assert conflicts(changed(text, "route d from D to East", "route d from D to East flank Q-")) == {"d"}


def test_only_a_main_route_presets_and_only_a_shunt_signal_is_preset():
    assert conflicts(changed(PRESET, "signal A", "shunt signal A")) == {"d"}
    assert conflicts(changed(PRESET, "shunt signal D", "signal D")) == {"d"}


def test_a_disc_at_the_foot_of_a_main_signal_is_not_preset():
    assert conflicts(changed(PRESET, "D from near to far", "D from approach to near")) == {"d"}
    assert conflicts(PRESET + "signal B from near to far\n") == {"d"}


@pytest.mark.parametrize("left", ["near", "far"])
def test_a_second_train_at_or_beyond_the_disc_is_refuted(left):
    text = changed(PRESET, "near occupied or far occupied holds A", f"{left} occupied holds A")
    assert any("meet" in name for name in broken(text))


def test_an_engine_that_comes_to_the_disc_from_a_siding_conflicts():
    text = JOINING + "shunt signal S from siding to P; route s from S to East\n"
    assert conflicts(text) == {"s"}
    assert conflicts(text, "d") == {"s"}


def test_the_points_beyond_a_preset_disc_must_still_be_locked():
    text = changed(FORK, "; route e from D to Y", "; lock A reversed needs a; lock D reversed needs d")
    assert "P lies right and is locked in the way of a clear signal" in broken(text)


@LONG
@pytest.mark.parametrize("manner", ["frame", "plant"])
@pytest.mark.parametrize("plan", [FORK, PRESET[: PRESET.index("lock A")]], ids=["fork", "line"])
def test_lock_still_designs_a_station_with_a_disc_in_a_main_route(tmp_path, plan, manner):
    (tmp_path / "plan.boda").write_text(plan)
    result = run("lock", tmp_path / "plan.boda", "--manner", manner)
    assert result.exit_code == 0, result.output
