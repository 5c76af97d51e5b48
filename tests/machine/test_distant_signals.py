"""A distant signal stays at caution while a signal that it announces only calls a train on."""

import pytest
from support import CASES, LONG, changed, refuted, run

import blocksim

UNSAFE = (CASES / "principles" / "distant-for-calling-on.boda").read_text()
SOUND = (CASES / "principles" / "distant-for-calling-on-sound.boda").read_text()
DISTANT = "distant signal V for A shows clear when A clear"
PLAN = UNSAFE[: UNSAFE.index("lock main")]


def test_a_distant_that_is_clear_for_calling_on_is_refuted():
    (rule,) = refuted(UNSAFE)
    assert rule.name == "distant signal V never promises more than A"
    assert "V is clear while A admits a train only at sight" in rule.reason
    hazards = blocksim.prove(blocksim.loads(UNSAFE), quick=True).hazards
    assert "aspects" in [hazard.hazard for hazard in hazards if hazard.verdict == "refuted"]


def test_a_distant_that_follows_the_running_aspect_is_proved():
    assert not refuted(SOUND)


def test_each_announced_signal_counts():
    text = changed(UNSAFE, DISTANT, "distant signal V for B, A shows clear when B clear and A clear")
    assert [rule.name for rule in refuted(text)] == ["distant signal V never promises more than A"]


@LONG
@pytest.mark.parametrize("manner", ["frame", "plant"])
@pytest.mark.parametrize("replaced", [" replaced by train", ""])
@pytest.mark.parametrize(
    "distant",
    [
        "distant signal V for A",
        "distant signal V for B, A",
        "lever v; distant signal V for A by v",
        "lever v; distant signal V for A shows clear when v and A clear",
    ],
)
def test_lock_keeps_the_distant_at_caution_for_calling_on(tmp_path, manner, replaced, distant):
    plan = tmp_path / "plan.boda"
    plan.write_text(changed(PLAN, DISTANT, distant).replace(" replaced by train", replaced))
    result = run("lock", plan, "--manner", manner, "-o", tmp_path / "design.boda")
    assert result.exit_code == 0, result.output
    assert not refuted(blocksim.load(tmp_path / "design.boda"))
