import json

import pytest
from support import CASES, STATIONS, changed, refuted, run, run_json

import blocksim
from blocksim.language.printer import fingerprint

pytestmark = pytest.mark.without_reliance

FILE = STATIONS / "boda-93.boda"


@pytest.fixture(scope="module")
def good():
    return blocksim.prove(blocksim.load(FILE), explore=0, quick=True).certificate


def objections(content, station=None):
    return blocksim.verify(station or blocksim.load(FILE), json.dumps(content))


def test_prove_writes_what_verify_accepts(tmp_path):
    assert run("prove", FILE, "--certificate", tmp_path / "c").exit_code == 0
    status, output = run_json("verify", FILE, tmp_path / "c")
    assert (status, output["valid"], len(output["assumptions"])) == (0, True, 4)


def test_a_stored_certificate_of_version_1_is_still_accepted():
    assert run("verify", CASES / "stored.boda", CASES / "stored.certificate").exit_code == 0


def released(name):
    return run_json("verify", CASES / "released" / f"{name}.boda", CASES / "released" / f"{name}.certificate")


def test_a_stored_certificate_of_version_4_holds_for_its_station_of_standard_instruments():
    status, output = released("instruments")
    assert (status, output["uncovered"]) == (0, [])


def test_a_stored_certificate_of_require_all_proves_the_later_hazards_where_it_can():
    status, output = released("require-all")
    assert (status, output["hazards"]) == (0, ["collision", "long-train", "clear-line", "fail-safe"])


def test_a_stored_certificate_of_require_all_proves_no_later_hazard_that_is_open():
    status, output = released("require-all-open")
    assert (status, output["hazards"]) == (1, [])
    assert {"signal B clears only while its way is empty", "signal B shows no running aspect into occupied track"} <= {
        *output["uncovered"]
    }


def test_a_stored_certificate_of_a_design_that_gave_its_overlap_away_is_rejected():
    status, output = released("halt")
    assert (status, any("overlap" in name for name in output["uncovered"])) == (1, True)


def test_comments_and_spacing_do_not_change_the_fingerprint(good):
    assert blocksim.verify(blocksim.loads("# new\n" + FILE.read_text().replace("  ", "\t")), good) == []


def test_a_needed_clause_dropped():
    station = blocksim.load(CASES / "boda-92b-one-wire.boda")
    content = json.loads(blocksim.prove(station).certificate)
    clauses = content["clauses"]
    assert clauses
    for index in range(len(clauses)):
        assert objections({**content, "clauses": clauses[:index] + clauses[index + 1 :]}, station)


def test_clauses_that_support_others_dropped(good):
    content = json.loads(good)
    blocked = 1 + content["variables"].index("A.m2 blocked")
    content["clauses"] = [clause for clause in content["clauses"] if blocked not in clause]
    assert "no invariant" in objections(content)[0]


@pytest.mark.parametrize(
    ("clause", "cause"), [([-1], "can lead to"), ([1], "holds at rest"), ([], "at rest"), ([9999], "does not have")]
)
def test_a_false_clause_added(good, clause, cause):
    content = json.loads(good)
    assert cause in objections({**content, "clauses": [*content["clauses"], clause]})[0]


def test_a_witness_that_does_not_get_there(good):
    content = json.loads(good)
    content["witnesses"]["route a1 can be used"].pop(0)
    assert objections(content) == ['the certificate does not prove "route a1 can be used"']


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_certificate(good, tmp_path, share):
    (tmp_path / "c").write_text(good[: int(len(good) * share)])
    status, output = run_json("verify", FILE, tmp_path / "c")
    assert (status, output["findings"][0]["kind"]) == (2, "bad-certificate")


@pytest.mark.parametrize(
    "damage",
    [
        {"version": 5},
        {"interlocking": []},
        {"interlocking": {}},
        {"clauses": [[True]]},
        {"witnesses": []},
        {"variables": None},
    ],
)
def test_a_damaged_certificate(good, damage):
    with pytest.raises(blocksim.InputError):
        objections({**json.loads(good), **damage})


def test_a_station_since_made_unsafe(good):
    unsafe = blocksim.loads(changed(FILE.read_text(), "lock k3 needs w2 reversed"))
    assert "has changed" in blocksim.verify(unsafe, good)[0]
    assert "no invariant" in objections({**json.loads(good), "fingerprint": fingerprint(unsafe)}, unsafe)[0]


def test_a_certificate_cannot_hide_that_it_needs_the_assumptions(good):
    assert objections({**json.loads(good), "assumptions": []})


def test_no_certificate_for_a_refuted_station(tmp_path):
    assert run("prove", CASES / "boda-92-one-wire.boda", "--certificate", tmp_path / "c").exit_code == 1
    assert not (tmp_path / "c").exists()


def test_nothing_is_proved_unless_the_checker_agrees(monkeypatch):
    from blocksim.kernel.plain_checker import NotInvariant

    station = blocksim.load(CASES / "boda-92-one-wire.boda")
    monkeypatch.setattr(
        "blocksim.search.invariants.windows.find_invariant", lambda machine, *_: [(v,) for v in machine.variables]
    )
    with pytest.raises(NotInvariant):
        blocksim.prove(station)


@pytest.mark.parametrize(
    ("station", "certificate", "uncovered"),
    [
        ("verdicts/no-routes", "released/no-routes", {"P lies right and is locked in the way of a clear signal"}),
        ("track/oval", "released/oval", {f"no two trains meet in {section}" for section in "abc"}),
        ("reading/old-certificate-oval", None, {"a train is in the tunnel while its doors are shut"}),
        ("reading/old-certificate-long-train", None, {"both bridges are loaded"}),
    ],
)
def test_a_certificate_of_version_1_is_rejected_for_a_station_that_is_refuted_today(station, certificate, uncovered):
    file, proof = CASES / f"{station}.boda", CASES / f"{certificate or station}.certificate"
    status, output = run_json("verify", file, proof)
    assert (status, output["valid"], output["hazards"], set(output["uncovered"])) == (1, False, [], uncovered)
    assert {rule.name for rule in refuted(blocksim.load(file))} == uncovered
    assert all(name in run("verify", file, proof).output for name in uncovered)
    assert len(blocksim.verify(blocksim.load(file), proof.read_text())) == len(uncovered)


@pytest.mark.parametrize("name", ["oval", "long-train"])
@pytest.mark.parametrize("version", [1, 2, 3])
def test_no_version_number_gets_a_refuted_station_accepted(name, version):
    file = CASES / "reading" / f"old-certificate-{name}.boda"
    content = json.loads(file.with_suffix(".certificate").read_text())
    assert objections({**content, "version": version}, blocksim.load(file))


@pytest.mark.parametrize("name", ["boda-94", "zuleger-one-mast"])
def test_a_certificate_of_version_1_still_serves_a_sound_station_that_has_gained_rules(name):
    file = CASES / "released" / "version-1" / f"{name}.boda"
    status, output = run_json("verify", file, file.with_suffix(".certificate"))
    assert (status, output["uncovered"]) == (0, [])


def test_what_is_too_large_to_visit_is_not_taken_on_trust(monkeypatch):
    monkeypatch.setattr("blocksim.kernel.enumeration.WORK", 1)
    file = CASES / "released" / "version-1" / "zuleger-one-mast.boda"
    status, output = run_json("verify", file, file.with_suffix(".certificate"))
    assert status == 1 and "a signal shows two colours" in output["uncovered"]


def test_a_witness_may_not_break_a_seal():
    status, output = run_json("verify", CASES / "verdicts" / "unseal.boda", CASES / "verdicts" / "unseal.certificate")
    assert (status, output["objections"]) == (1, ['the certificate does not prove "m can be freed"'])


@pytest.mark.parametrize("gates", [[[9999]], [[0]], "x", [[1.5]]])
def test_damaged_gates(gates, tmp_path):
    station = STATIONS / "junction.boda"
    content = json.loads(blocksim.prove(blocksim.load(station), explore=0, quick=True).certificate)
    (tmp_path / "c").write_text(
        json.dumps({**content, "gates": gates + content["gates"][1:] if gates != "x" else gates})
    )
    assert run("verify", station, tmp_path / "c").exit_code in (1, 2)
