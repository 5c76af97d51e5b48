"""`review` calls no lock needless that a signalling principle asks for."""

import pytest
from support import CASES, LONG, run, run_json

import blocksim
from blocksim.design.control_table.track_locks import APPROACH, CLEAR_LINE, FLANK, OVERLAP, RELEASE

NO_TRAINS = """end West Branch entry; end East exit; buffer Stop
section west branch approach near side spur platform beyond
track West west approach; track approach near; track Branch branch side; track spur Stop; track platform
points T tip side normal spur reversed J
points J tip platform normal near reversed T
points K tip beyond normal platform reversed siding
section siding; buffer Siding; track siding Siding; track beyond East
signal Y from west to approach fixed; signal Z from branch to side fixed
signal A from approach to near; signal B from platform to K fixed
lock A reversed needs J+
""".replace("; track platform\n", "\n")
"""Fixed signals keep all trains out, so that no lock against a train is ever missed."""


def verdicts(text):
    return {lock.lock: lock for lock in blocksim.review(blocksim.loads(text)).locks}


@pytest.mark.parametrize(
    ("line", "principle"),
    [
        ("lock platform occupied holds A normal", CLEAR_LINE),
        ("lock near occupied and J normal holds J", RELEASE),
        ("locking bar K on K", RELEASE),
        ("lock near occupied holds T", FLANK),
        ("lock A reversed needs K normal", OVERLAP),
        ("lock approach occupied holds J", APPROACH),
    ],
)
def test_a_lock_that_no_train_can_miss_is_kept_for_its_principle(line, principle):
    found = verdicts(NO_TRAINS + line)[line]
    assert found.verdict != "needless"
    assert found.principle == principle or found.rule


@pytest.mark.parametrize("line", ["lock beyond occupied holds T", "lock siding occupied holds J"])
def test_a_lock_that_no_principle_asks_for_is_not_credited_with_one(line):
    assert verdicts(NO_TRAINS + line)[line].verdict in ("needless", "not shown")


def test_of_two_locks_that_serve_one_principle_one_must_stay():
    review = blocksim.review(blocksim.loads(NO_TRAINS + "locking bar K on K\nlock K occupied holds K"))
    twins = [lock for lock in review.locks if "K" in lock.lock.split()]
    assert [lock.verdict for lock in twins] == ["needless", "needless"]
    assert sorted(lock.spare for lock in twins) == [False, True]


@pytest.mark.parametrize(("required", "verdict"), [("", "optional"), ("require fail-safe", "needed")])
def test_a_lock_that_only_fail_safe_needs_says_so(required, verdict):
    found = verdicts(f"{NO_TRAINS}lock K occupied holds K\n{required}")["lock K occupied holds K"]
    assert (found.verdict, "report K occupied" in found.trace) == (verdict, True)


def test_the_command_names_the_principle(tmp_path):
    (tmp_path / "s.boda").write_text(NO_TRAINS + "locking bar K on K")
    assert f"a principle asks for it: {RELEASE}" in run("review", tmp_path / "s.boda").output
    lock = run_json("review", tmp_path / "s.boda")[1]["locks"][-1]
    assert (lock["verdict"], lock["principle"]) == ("principle", RELEASE)


@pytest.mark.parametrize("manner", ["plant", pytest.param("frame", marks=LONG)])
@pytest.mark.parametrize("plan", ["occupied-route", "flank-let-go", pytest.param("overlap-let-go", marks=LONG)])
def test_no_lock_of_a_design_that_asks_about_track_is_needless(tmp_path, plan, manner):
    design = tmp_path / "design.boda"
    assert run("lock", CASES / "principles" / f"{plan}-track.boda", "--manner", manner, "-o", design).exit_code == 0
    locks = [lock for lock in run_json("review", design)[1]["locks"] if " holds " in lock["lock"]]
    assert locks
    assert not [lock["lock"] for lock in locks if lock["verdict"] == "needless"]
