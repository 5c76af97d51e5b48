"""Names are printed as they were declared, and found in any spelling."""

import pytest
from support import CASES, errors_in, run, run_json

import blocksim
from blocksim.language.printer import fingerprint, print_station

FILE = CASES / "subscripts.boda"
STATION = blocksim.load(FILE)


def test_names_are_printed_as_declared():
    text = print_station(STATION)
    assert all(name in text for name in ("h_1.a_track", "S_1.m₁", "k_a positions p_1 q_1", "v_1"))
    assert not any(name in text for name in ("atrack", "S1", "m1", "p1"))
    assert blocksim.loads(text) == STATION


def test_spelling_changes_no_fingerprint():
    plain = blocksim.loads(FILE.read_text().replace(" a_track", " atrack").replace("m₁", "m1"))
    assert "h_1.atrack" in plain.named and plain == STATION and fingerprint(plain) == fingerprint(STATION)


def test_a_certificate_in_plain_spelling_verifies():
    status, result = run_json("verify", FILE, CASES / "subscripts.certificate")
    assert (status, result["objections"]) == (0, [])


@pytest.mark.parametrize("steps", ["set S1.ka p1\nenter h1.wend", "set S_1.k_a p₁\nenter h_{1}.w_end"])
def test_a_sequence_may_use_any_spelling(steps, tmp_path):
    (tmp_path / "s.ops").write_text(f"{steps}\nexpect h1.atrack occupied and h_1.s1 v1", encoding="utf-8")
    result = run("replay", FILE, tmp_path / "s.ops")
    assert result.exit_code == 0 and "enter h_1.w_end" in result.output and "atrack" not in result.output


def test_keys_in_json_are_plain(tmp_path):
    (tmp_path / "s.ops").write_text("set S_1.k_a p_1")
    (step,) = run_json("replay", FILE, tmp_path / "s.ops")[1]["steps"]
    assert list(step["events"][0]["changes"]) == ["S1.ka", "h1.s1"]


def test_changes_are_found_in_any_spelling():
    (event,) = blocksim.Simulation(STATION).do("set S1.ka p1")
    assert list(event.changes) == ["S_1.k_a", "h_1.s_1"] and event.changes == {"S1.ka": "p1", "h1.s1": "v1"}
    assert "S1.ka" in event.changes and event.changes["S1.ka"] == event.changes.get("S₁.ka") == "p_1"
    with pytest.raises(KeyError):
        event.changes["S1.m1"]


def test_a_rule_is_found_by_its_plain_name():
    assert blocksim.prove(STATION, quick=True)["a train can leave at h1.eend"].verdict == "proved"


def test_two_spellings_of_one_name_are_explained():
    (error,) = errors_in("section a_track atrack")
    assert error.kind == "duplicate-name" and "one name" in error.suggestion
