"""Running times and capacities, against the figures that their authors printed."""

from math import inf

import pytest
from pytest import approx
from support import STATIONS, run_json

from blocksim.simulation.traffic.dynamics import TrainType, balancing_speed, resistance, speed_step

KMH = 1 / 3.6
KOREF = [
    (25, 35, 12.9, 0.388, 194),
    (35, 45, 9.6, 0.520, 348),
    (45, 55, 7.1, 0.705, 590),
    (55, 65, 5.1, 0.980, 980),
    (60, 51.4, 5.9 - 8, 2.05, 1900),
]


@pytest.mark.parametrize(("start", "end", "surplus", "minutes", "metres"), KOREF)
def test_koref_speed_steps(start, end, surplus, minutes, metres):
    time, distance = speed_step(start * KMH, end * KMH, surplus)
    assert (time / 60, distance) == approx((minutes, metres), rel=0.01)


def test_koref_grade_in_a_whole_run(tmp_path):
    """With his mean force of 5.9 kg/t, the train's middle takes 2.05 min for 1,900 m of the grade."""
    (tmp_path / "grade.boda").write_text(
        """
        end West entry; end East exit; section level grade; track West level grade East
        measure level: length 1000 m; measure grade: length 1899 m, gradient 8 ‰ towards East
        train goods: length 2 m, speed 60 km/h, braking 0.2 m/s2, mass 1000 t, effort 5900 kg, resistance 0 kg/t
    """,
        encoding="utf-8",
    )
    train = run_json("traffic", tmp_path / "grade.boda", "--rounds", 1)[1]["trains"][0]
    assert (train["arrived"] - train["due"] - 1001 / (60 * KMH)) / 60 == approx(2.05, rel=0.01)


def test_pfaff_resistance():
    for speed in (0, 10, 25):
        assert resistance("pfaff", speed) / 1000 == approx(0.0025 + 0.000005 * speed**2)


def test_pfaff_limit_of_530_t():
    """His train needs 0.017 kg of effort and 0.20 kgm/s of power for each kg. He rounds a kW to 100 kgm/s."""

    def limit(speed, needed, **engine):
        one_tonne = TrainType("", 100, 30, 0.5, mass=1, resistance=0.0, **engine)
        return one_tonne.surplus(speed, 0) / needed

    assert limit(0, 17, effort=9000, power=1060) == approx(530, rel=0.005)
    assert limit(20, 200 / 20, effort=inf, power=1060) == approx(530 * 1.0197, rel=0.001)

    def climbs(mass):
        return balancing_speed(TrainType("", 100, 30, 0.5, mass, 9000, 1060, "pfaff"), 17 - 2.5) > 0

    assert climbs(529)
    assert not climbs(531)


@pytest.mark.parametrize(
    ("gauge", "rolling", "air"), [("standard", 2.1, 0.0005), ("metre", 2.5, 0.0004), ("narrow", 2.7, 0.0003)]
)
def test_gruenewaldt_wagons(gauge, rolling, air):
    for speed in (0, 30, 60):
        assert resistance(gauge, speed * KMH) == approx(rolling + air * speed**2)
    wagons = TrainType("", 100, 40, 0.2, resistance=gauge)
    assert balancing_speed(wagons, -(rolling + air * 50**2)) == approx(50 * KMH)


def in_18_hours(name, *arguments):
    status, results = run_json("traffic", STATIONS / f"{name}.boda", *arguments, "--hours", 18)
    assert status == 0
    return {flow["from"]: flow["arrived"] for flow in results["flows"]}


def test_schmitz_one_group_of_tracks():
    assert in_18_hours("schmitz-one-group", "--from", "A.waiting")["A.waiting"] // 3 == 103


def test_schmitz_one_group_against_the_flow():
    assert in_18_hours("schmitz-one-group", STATIONS / "schmitz-one-group.csv")["A.made"] == 55


def test_schmitz_two_groups_against_the_flow():
    made = in_18_hours("schmitz-two-groups", STATIONS / "schmitz-two-groups.csv")
    assert (made["A.made"], made["B.made"]) == approx((49, 23), rel=0.05)
