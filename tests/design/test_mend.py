"""`blocksim mend`, and the cures that `prove` gives."""

import pytest
from support import LONG, STATIONS, library, run, run_json

import blocksim
from blocksim.design.mend.repair import mend
from blocksim.language.rewriting import whole_text

pytestmark = pytest.mark.cures

FORK = """# A fork, with a comment that must stay.
end West entry; end X Y exit
section approach main branch
track West approach; track main X; track branch Y
points P tip approach normal main reversed branch
signal A from approach to P replaced by train
route a1 from A to X
route a2 from A to Y
lock a1 needs P+
lock a2 needs P-   # the branch
lock A reversed needs a1 or a2
lock P occupied holds P
lock P occupied or main occupied or branch occupied holds A normal
"""
LOOSE = FORK.replace("lock a1 needs P+\n", "")
GROUP = """end West North entry; end East exit
section t1 t2 east
track West t1; track North t2; track east East
points W tip east normal t1 reversed t2
signal N from t1 to W, t2 to W replaced by train
route n1 from N over W+ to East; route n2 from N over W- to East
lock n1 needs W+; lock n2 needs W-; lock N reversed needs n1 or n2
lock W occupied holds W; lock W occupied or east occupied holds N normal
"""


def saved(folder, text, name="station.boda"):
    (folder / name).write_bytes(text.encode())
    return folder / name


def cures(repair):
    return [cure for cause in repair.causes for cure in cause.cures]


def added(repair):
    assert repair.proof.verdict == "proved"
    return [line for cure in cures(repair) for line in cure.added]


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("absolute-block-neutral-relay", 'relay LC "line clear" polarised works lc'),
        ("boda-92-one-wire", "L4 n E"),
        ("boda-93-short-push-rod", "lock S1 moved excludes T2 down"),
        ("junction-route-holding", 'lock "route holding" W2 occupied or X occupied holds b set'),
        (
            "level-crossing-no-approach-lock",
            'lock "approach locking" DownTimer running or UpTimer running holds 3 reversed',
        ),
        pytest.param("line-no-repetition-lock", "repetition lock on ka until a blocked", marks=LONG),
    ],
)
def test_a_flawed_station_gets_the_cure_of_the_sound_one(name, line):
    assert line in added(mend(whole_text(STATIONS / f"flawed/{name}.boda")))


def test_the_written_station_is_proved_and_keeps_every_line(tmp_path):
    result = run("mend", saved(tmp_path, LOOSE), "-o", tmp_path / "out.boda")
    assert result.exit_code == 0
    lines = (tmp_path / "out.boda").read_text().splitlines()
    assert [line for line in lines if "# mend:" not in line] == LOOSE.splitlines()
    assert [line for line in lines if "# mend:" in line] == [
        "lock a1 set needs P normal  # mend: route a1 needs P normal"
    ]
    assert run("prove", tmp_path / "out.boda", "--quick", "--explore", 0).exit_code == 0


@pytest.mark.parametrize("text", [FORK, FORK.replace("\n", "\r\n")])
def test_a_proved_station_is_written_unchanged(text, tmp_path):
    assert run("mend", saved(tmp_path, text), "-o", tmp_path / "out.boda").exit_code == 0
    assert (tmp_path / "out.boda").read_bytes() == text.encode()


def test_a_wrong_sign_is_corrected_where_it_stands():
    assert mend(FORK.replace("a2 needs P-", "a2 needs P+")).text.count("lock a2 needs P-   # the branch  # mend:") == 1


def test_a_lock_that_makes_a_route_unusable_is_widened():
    assert added(mend(FORK.replace("a1 or a2", "a1"))) == ["lock A reversed needs a1 or a2 set"]


def test_a_required_hazard_is_cured():
    repair = mend(FORK, require=["approach"])
    assert all("approach occupied" in line for line in added(repair)) and repair.changed
    assert blocksim.prove(blocksim.loads(repair.text + "\nrequire approach"), explore=0).verdict == "proved"


def test_apparatus_is_preferred_to_an_assumption():
    text = FORK.replace(" replaced by train", "")
    assert added(mend(text)) == ["signal A from approach to P replaced by train"]


def test_an_assumption_is_the_last_resort_and_is_called_one():
    repair = mend(GROUP)
    assert repair.proof.verdict == "proved"
    assert all(cure.assumes and "an assumption" in cure.reason for cure in cures(repair)) and repair.changed


def test_a_new_line_goes_inside_a_post_that_stands_on_one_line():
    repair = mend('post P { lever a b }\nnever "both": P.a and P.b\n')
    assert repair.text.startswith("post P { lever a b; lock a reversed excludes b reversed }  # mend:")


def test_what_cannot_be_cured_is_left_and_named(tmp_path):
    text = LOOSE + 'lever k\nnever "k is pulled": k\npossible "k can be pulled": k\n'
    status, answer = run_json("mend", saved(tmp_path, text), "-o", tmp_path / "out.boda")
    assert (status, answer["changed"]) == (1, True)
    assert [rule["name"] for rule in answer["rules"] if rule["verdict"] != "proved"] == ["k is pulled"]
    assert "lock a1 set needs P normal" in (tmp_path / "out.boda").read_text()


def test_a_kept_sequence_stays_possible(tmp_path):
    file = saved(tmp_path, 'lever a b c\nnever "all": a and b and c\n')
    usual = blocksim.loads(run("mend", file).stdout)
    for steps in ("reverse a\nreverse b\n", "reverse b\nreverse c\n", "reverse a\nreverse c\n"):
        result = run("mend", file, "--keep", saved(tmp_path, steps, "kept.ops"))
        assert result.exit_code == 0
        assert len(blocksim.simulate(blocksim.loads(result.stdout), steps).log) == 2
    assert len(usual.locks) == 1


def test_bad_input_and_outputs_are_refused(tmp_path):
    file, other = saved(tmp_path, LOOSE), saved(tmp_path, "mine", "other.boda")
    assert run("mend", saved(tmp_path, "lock nothing needs", "bad.boda")).exit_code == 2
    assert run("mend", file, "-o", file, "--force").exit_code == 2
    assert run("mend", file, "-o", other).exit_code == 2
    assert run("mend", file, "--keep", saved(tmp_path, "restore P", "refused.ops")).exit_code == 2
    assert (file.read_text(), other.read_text()) == (LOOSE, "mine")
    assert run("mend", file, "-o", other, "--force").exit_code == 0


def test_with_no_time_nothing_is_decided_or_changed(tmp_path):
    result = run("mend", saved(tmp_path, LOOSE), "--timeout", 0)
    assert (result.exit_code, result.stdout) == (3, LOOSE)


def test_a_cure_keeps_the_operating_sequence_of_the_sound_station():
    repair = mend(whole_text(STATIONS / "flawed/blazek-short-pin.boda"))
    sequence = STATIONS / "blazek.ops"
    steps = [event.step for event in blocksim.simulate(library("blazek"), sequence).log]
    assert len(blocksim.simulate(blocksim.loads(repair.text), steps).log) == len(steps)


@pytest.fixture
def unhurried(monkeypatch):
    monkeypatch.setattr("blocksim.design.mend.diagnosis.BRIEF_SECONDS", 600)


def test_prove_tells_one_story_and_one_cure_for_one_cause(tmp_path, unhurried):
    file = STATIONS / "flawed/junction-route-holding.boda"
    output = run("prove", file, "--explore", 0, "--report", tmp_path / "report.html").output
    assert (output.count("(same cause)"), output.count("\ncure "), output.count("steps:")) == (4, 1, 1)
    assert "W2 occupied or X occupied holds b set" in (tmp_path / "report.html").read_text()


def test_prove_keeps_two_causes_apart(tmp_path, unhurried):
    text = LOOSE + 'lever j k\nnever "both": j and k\n'
    status, answer = run_json("prove", saved(tmp_path, text), "--explore", 0)
    causes = [cause for cause in answer["causes"] if cause["required"]]
    named = sorted(name for cause in causes for name in cause["rules"])
    assert status == 1 and named == sorted(rule["name"] for rule in answer["rules"] if rule["verdict"] == "refuted")
    assert [len(cause["cures"]) for cause in causes] == [1, 1]
    assert ["both"] in [cause["rules"] for cause in causes]


def test_a_quick_proof_seeks_no_cure_and_points_to_mend(tmp_path):
    output = run("prove", saved(tmp_path, LOOSE), "--quick", "--explore", 0).output
    assert "\ncure " not in output and '"blocksim mend" searches for a cure' in output
