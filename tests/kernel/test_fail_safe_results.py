"""The hazard `fail-safe` is decided on a machine of its own. Each result and each command has to allow for that."""

import json

import pytest
from support import changed, run, run_json

import blocksim
from blocksim.panel import guidance
from blocksim.panel.readout import readout
from blocksim.panel.session import Session

pytestmark = pytest.mark.without_reliance

SAFE = """
end West entry; end X Y exit
section approach main branch
track West approach; track main X; track branch Y
points P tip approach normal main reversed branch
slow points P
signal A from approach to P replaced by train
route a1 from A to X; route a2 from A to Y
lock a1 needs P+; lock a2 needs P-
lock A reversed needs a1 or a2
lock P occupied holds P
lock approach occupied holds a1 set, a2 set
replace A when P occupied or P moving or (a1 and main occupied) or (a2 and branch occupied)
"""
OPEN = changed(SAFE, " or P moving") + "lock P moving holds A normal\n"
RULE = "signal A is clear only while its points and crossings are detected"


@pytest.fixture
def files(tmp_path):
    for name, text in (("safe", SAFE), ("open", OPEN)):
        (tmp_path / name).write_text(text)
    return tmp_path


def entry_of(result):
    return next(entry for entry in result["hazards"] if entry["hazard"] == "fail-safe")


def test_its_rules_count_and_are_listed_only_where_it_is_required(files):
    status, result = run_json("prove", files / "open", "--explore", 0)
    assert (status, entry_of(result)["verdict"], entry_of(result)["required"]) == (0, "refuted", False)
    assert RULE not in [rule["name"] for rule in result["rules"]]
    for options in (["--strict"], ["--require", "fail-safe"], ["--require", "fail-safe", "--rule", "detected"]):
        status, result = run_json("prove", files / "open", "--explore", 0, *options)
        refuted = [rule["name"] for rule in result["rules"] if rule["verdict"] == "refuted"]
        assert (status, refuted, entry_of(result)["required"]) == (1, [RULE], True)


@pytest.mark.parametrize("options", [["--rule", "meet in P"], ["--rule", "never driven"], ["--timeout", 0]])
def test_required_and_not_decided_is_no_pass(files, options):
    status, result = run_json("prove", files / "open", "--require", "fail-safe", *options)
    assert (status, entry_of(result)["verdict"]) == (3, "undecided")


def test_a_refutation_is_shown_saved_and_played(files):
    outputs = ["--trace", files / "t.ops", "--report", files / "r.html", "--junit", files / "j.xml"]
    shown = run("prove", files / "open", "--require", "fail-safe", "--certificate", files / "c", *outputs).stdout
    assert "report P" in shown
    assert not (files / "c").exists()
    assert RULE in (files / "r.html").read_text()
    assert 'failures="1"' in (files / "j.xml").read_text()
    status, result = run_json(
        "replay", files / "open", files / "t.ops", "--report", files / "p.html", "--vcd", files / "v"
    )
    assert (status, result["broken"]) == (0, [RULE])
    assert run("replay", files / "safe", files / "t.ops").exit_code == 1


def test_it_is_told_even_if_it_is_not_required(files):
    assert "report P" in run("prove", files / "open", "--all", "--report", files / "r.html").stdout
    assert RULE in (files / "r.html").read_text()


@pytest.mark.parametrize("options", [[], ["--strict"]])
def test_a_certificate_covers_it(files, options):
    assert run("prove", files / "safe", "--certificate", files / "c", *options).exit_code == 0
    status, result = run_json("verify", files / "safe", files / "c")
    assert (status, result["hazards"][-2:], result["uncovered_hazards"]) == (0, ["clear-line", "fail-safe"], [])


def test_a_certificate_cannot_claim_it(files):
    proof = blocksim.prove(blocksim.loads(SAFE), explore=0, require=["fail-safe"])
    good = json.loads(proof.certificate)
    assert blocksim.verify(blocksim.loads(SAFE), json.dumps({**good, "interlocking": None}))

    honest = json.loads(blocksim.prove(blocksim.loads(OPEN), explore=0).certificate)
    assert honest["interlocking"] is None
    for claim in ({"required": ["fail-safe"]}, {"interlocking": good["interlocking"]}, {"version": 3}):
        (files / "c").write_text(json.dumps({**honest, **claim}))
        assert "fail-safe" not in run_json("verify", files / "open", files / "c")[1]["hazards"]


def test_the_commands_that_need_trains_say_that_they_leave_it_out(files):
    for command in (["fuzz", "--runs", 2], ["export", "--aiger", files / "a.aig"], ["faults", "--kinds", "lock"]):
        assert "fail-safe" in run(command[0], files / "safe", *command[1:]).output
        required = run(command[0], files / "safe", *command[1:], "--require", "fail-safe")
        assert "leaves out fail-safe, although it is required" in required.output


@pytest.mark.parametrize(
    ("sequence", "line", "kind"),
    [
        ("report main occupied\nenter West", 2, "mixed-sequence"),
        ("enter West\nreport main occupied", 1, "mixed-sequence"),
        ("reverse P\nfollow P\nreport P moving", 2, "mixed-sequence"),
        (f'enter West\nexpect broken "{RULE}"', 1, "mixed-sequence"),
        ('report main occupied\nexpect broken "no two trains meet in main"', 2, "unknown-name"),
    ],
)
def test_reports_and_trains_do_not_mix(files, sequence, line, kind):
    (files / "s.ops").write_text(sequence)
    status, result = run_json("replay", files / "safe", files / "s.ops")
    assert (status, result["findings"][0]["line"], result["findings"][0]["kind"]) == (2, line, kind)


def test_a_simulation_takes_reports_until_a_train_has_moved():
    simulation = blocksim.simulate(blocksim.loads(SAFE), "reverse a1; reverse A")
    simulation.do("report main occupied")
    assert simulation.holds("A stop and main occupied")
    with_train = blocksim.simulate(blocksim.loads(SAFE), "enter West")
    with pytest.raises(blocksim.InputError, match="cannot follow"):
        with_train.do("report main occupied")
    assert with_train.holds("approach occupied")


def test_the_panel_steps_through_the_flaw_and_goes_back_to_trains(files):
    session = Session(files / "open", None, True)
    for _ in range(2):
        guidance.find_flaw(session)
        assert RULE in session.message
        while session.next():
            readout(session)
        assert (session.pending, readout(session)["log"][-1]["breaks"]) == ([], True)
    assert not session.do("enter West")
    session.reset()
    assert session.do("enter West")
