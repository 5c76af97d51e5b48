"""Each hazard is open in a flawed station, by a sequence that replays, and proved in its mended twin."""

import pytest
from support import CASES, changed, errors_in, run, run_json

import blocksim
from blocksim.station.hazards import HAZARDS, ON_REQUEST


def text(name):
    return (CASES / "hazards" / f"{name}.boda").read_text()


def table(station, **options):
    """Every open hazard has been replayed, and has broken its rule."""
    station = blocksim.loads(station)
    found = {hazard.hazard: hazard for hazard in blocksim.prove(station, explore=0, **options).hazards}
    assert list(found) == list(HAZARDS)
    for hazard in found.values():
        if hazard.trace:
            blocksim.simulate(station, [*hazard.trace, f'expect broken "{hazard.rule}"'])
    return found


def words(station, **options):
    return {name: hazard.verdict for name, hazard in table(station, **options).items()}


def status(station, *options, tmp_path):
    (tmp_path / "s.boda").write_text(station)
    return run("prove", tmp_path / "s.boda", "--explore", 0, *options).exit_code


@pytest.mark.parametrize("hazard", ["head-on", "approach", "flank", "long-train"])
def test_a_hazard_is_open_and_proved_in_its_twin(hazard, tmp_path):
    flawed, sound = text(hazard), text(f"{hazard}-sound")
    assert (words(flawed)[hazard], words(sound)[hazard]) == ("refuted", "proved")
    assert [status(s, tmp_path=tmp_path) for s in (flawed, sound)] == [hazard == "head-on", 0]
    assert [status(s, "--require", hazard, tmp_path=tmp_path) for s in (flawed, sound)] == [1, 0]
    assert [status(f"require {hazard}\n{s}", tmp_path=tmp_path) for s in (flawed, sound)] == [1, 0]


@pytest.mark.parametrize("file", sorted((CASES / "hazards").glob("*.boda")), ids=lambda file: file.stem)
@pytest.mark.parametrize("require", ["all", "long-train", "approach"])
def test_requiring_a_hazard_changes_no_verdict(file, require):
    required, plain = words(file.read_text(), require=[require]), words(file.read_text())
    if require == "all":  # Where overlap is required, fail-safe takes in the overlaps that no route declares.
        plain["fail-safe"] = words(file.read_text(), require=["overlap"])["fail-safe"]
    assert required == plain


@pytest.mark.parametrize(
    ("name", "hazard", "reason", "step"),
    [
        ("head-on", "head-on", "one into s1 and the other into s2", "advance ea"),
        ("approach", "approach", "P is thrown before a train that may be unable to stop at signal A", "sight A"),
        ("flank", "flank", "on the flank of P, in the way of clear signal A", "reverse T"),
        ("long-train", "long-train", "P moves under a train", "stretch near"),
        ("no-overlap", "overlap", "P, just beyond signal N, is given to the movement from clear signal B", "reverse B"),
    ],
)
def test_the_sequence_tells_what_happened(name, hazard, reason, step):
    found = table(text(name))[hazard]
    assert (reason in found.reason, step in found.trace) == (True, True)


def test_an_overlap_counts_only_where_it_is_declared(tmp_path):
    for name, declared in (("no-overlap", False), ("overlap-occupied", True)):
        overlap = table(text(name))["overlap"]
        assert (overlap.verdict, overlap.required) == ("refuted", declared)
        assert status(text(name), tmp_path=tmp_path) == declared


OVERLAP_LOCKS = ["lock P occupied holds A normal", "timed release T before N; lock T running holds a set"]


@pytest.mark.parametrize(("kept", "reason"), [([1], "in its overlap"), ([0], "is given to"), ([0, 1], "")])
def test_an_overlap_must_be_empty_and_stay_the_train_s_own(kept, reason):
    station = text("overlap-occupied").split("possible")[0] + "lock B reversed excludes a\n"
    station += "lock B reversed or P occupied holds b set\n" + "\n".join(OVERLAP_LOCKS[n] for n in kept)
    overlap = table(station)["overlap"]
    assert (overlap.verdict, reason in overlap.reason) == ("refuted" if reason else "proved", True)


def test_a_declared_flank_counts_and_is_told_from_the_route_s_own_points():
    loose = table(changed(text("flank-sound"), "lock a needs P+, T+", "lock a needs P+"))
    assert (loose["flank"].verdict, loose["flank"].required, loose["points"].verdict) == ("refuted", True, "proved")
    other = words(changed(text("flank-sound"), "lock a needs P+, T+", "lock a needs T+"))
    assert other["points"] == "refuted"


def test_a_flank_signal_must_show_stop_with_nothing_before_it():
    junction = text("no-overlap").split("possible")[0]
    assert words(junction)["flank"] == "proved"
    gap = changed(junction, "section app", "section gap; track branch gap; section app")
    gap = changed(changed(gap, "reversed branch", "reversed gap"), "from branch to P", "from branch to gap")
    assert "a train is in gap" in table(gap)["flank"].reason


def test_an_aspect_keeps_its_promise():
    station = text("green-onto-red").split("possible")[0]
    assert "aspect green promises" in table(station)["aspects"].advice[0]
    station += "aspect green promises next clear\n"
    assert table(station)["aspects"].reason == "signal A shows green, which promises next clear, but N shows stop"
    assert words(station + "lock k g needs N reversed")["aspects"] == "refuted"  # The train ahead replaces N.
    mended = changed(station, "green when k g,", "green when k g and N clear,")
    assert words(mended)["aspects"] == "proved"


def test_a_promise_follows_the_points_and_ends_at_a_buffer_stop():
    station = """end W entry; end X exit; buffer B; section a m s o; track W a; track m o X; track s B
        points P tip a normal m reversed s; signal N from m to o; aspect green of A promises next clear
        signal A from a to P shows green when N clear"""
    assert table(station)["aspects"].reason.endswith("no signal follows on its way")
    assert words(station + " and P+")["aspects"] == "proved"


def test_a_train_that_stands_foul_is_struck():
    station = text("fouling").split("possible")[0]
    assert words(station)["collision"] == "proved"
    station += "fouling foul at P\n"
    assert table(station)["collision"].reason == "a train on P strikes another that stands foul in foul"
    assert words(station + "lock foul occupied holds P")["collision"] == "proved"


def test_a_train_that_has_only_turned_is_not_admitted():
    line = """end W entry; end X exit; section a c; section b turning; track W a b c X
        signal A from a to b replaced by train; signal Z from b to a fixed; lock b occupied holds A normal"""
    assert words(line)["head-on"] == "proved"
    assert words(changed(line, "signal Z from b to a fixed;"))["head-on"] == "refuted"


def test_long_trains_can_open_a_hazard_that_does_not_count(tmp_path):
    """The overlap is seen to be clear by the section after it, which the head of a long train reaches early."""
    station = """end W entry; end X exit; section a b c d e; track W a b c d e X
        signal A from a to b replaced by train; signal N from b to c replaced by train
        lock b occupied or (c occupied and e empty) holds A normal
        lock c occupied or d occupied or e occupied holds N normal"""
    found = table(station, require=["long-train"])
    assert (found["overlap"].verdict, found["long-train"].verdict) == ("proved", "refuted")
    assert (found["long-train"].required, status(station, "--strict", tmp_path=tmp_path)) == (False, 1)


def test_what_is_not_shown_fails_only_where_it_is_required(tmp_path):
    station = "signal A; points W; section t; route a from A over t W+; lock a needs W+; lock A reversed needs a"
    found = table(station)
    assert {found[hazard].verdict for hazard in ("collision", *ON_REQUEST) if hazard != "fail-safe"} == {"not shown"}
    assert "lay the track" in found["collision"].advice[0]
    statuses = [status(station, *options, tmp_path=tmp_path) for options in ((), ["--strict"], ["--require", "flank"])]
    assert statuses == [0, 3, 3]
    run("prove", tmp_path / "s.boda", "--strict", "--junit", tmp_path / "j.xml", "--report", tmp_path / "r.html")
    assert 'errors="0"' not in (tmp_path / "j.xml").read_text()
    assert "A required hazard is not shown" in (tmp_path / "r.html").read_text()


def test_nothing_counts_as_proved_while_relays_chatter():
    chatter = "post B { battery Bat; relay R works r; joint p; E Bat p; (r) p {R E}/- }\n"
    found = words(text("approach-sound") + chatter)
    assert found["settling"] == "refuted"
    assert "proved" not in (found["collision"], found["points"], found["long-train"])


def safe_in_full(tmp_path):
    file = tmp_path / "safe.boda"
    file.write_text(text("approach-sound") + "replace A when P occupied or t1 occupied or t2 occupied\n")
    return file


def test_the_table_comes_first_and_an_open_hazard_is_never_left_out(tmp_path):
    file = CASES / "hazards" / "approach.boda"
    output = run("prove", file, "--report", tmp_path / "r.html").stdout
    assert output.startswith("collision       proved\n")
    assert "approach        open, not required" in output
    assert "Of the hazards, approach and fail-safe are open." in output
    assert "the driver sees signal A clear" in run("prove", file, "--all").stdout
    report = (tmp_path / "r.html").read_text()
    assert "Every rule is proved" not in report
    assert report.index("open, not required") < report.index("the driver sees signal A clear")
    run("prove", safe_in_full(tmp_path), "--strict", "--report", tmp_path / "r.html")
    assert "Every rule is proved" in (tmp_path / "r.html").read_text()


def test_the_json_has_an_entry_for_every_id():
    code, result = run_json("prove", CASES / "hazards" / "approach.boda")
    assert (code, [entry["hazard"] for entry in result["hazards"]]) == (0, list(HAZARDS))
    expected = {"hazard": "approach", "verdict": "refuted", "required": False, "rests_on": []}
    assert any(entry.items() >= expected.items() for entry in result["hazards"])
    assert {rule["verdict"] for rule in result["rules"]} == {"proved"}


@pytest.mark.parametrize("options", [["--quick"], ["--rule", "meet in P"], ["--timeout", 0]])
def test_what_was_not_tried_is_undecided(options):
    _, result = run_json("prove", CASES / "hazards" / "approach.boda", *options)
    assert {entry["verdict"] for entry in result["hazards"][-4:]} == {"undecided"}


def test_verify_faults_and_export_say_what_they_leave_out(tmp_path):
    file, proof = safe_in_full(tmp_path), tmp_path / "proof"
    for options, left_out in (([], list(ON_REQUEST)), (["--strict"], [])):
        run("prove", file, "--certificate", proof, "--quick", *options)
        code, result = run_json("verify", file, proof)
        assert (code, result["uncovered_hazards"]) == (0, left_out)
        assert run_json("faults", file, *options)[1]["uncovered_hazards"] == (left_out or ["fail-safe"])
        assert ("approach" in run("export", file, "--aiger", tmp_path / "a.aig", *options).output) == bool(left_out)


def test_a_certificate_cannot_claim_a_hazard_that_it_does_not_prove():
    station = blocksim.loads(text("approach"))
    claimed = changed(blocksim.prove(station).certificate, '"required": []', '"required": ["approach"]')
    assert "P is not thrown before a train" in blocksim.verify(station, claimed)[0]


def test_an_unknown_hazard_is_named():
    (error,) = errors_in("require aproach")
    assert (error.at.line, "approach" in error.suggestion) == (1, True)
    assert run("prove", CASES / "hazards" / "flank.boda", "--require", "flanc").exit_code == 2


def test_the_new_statements_are_printed_and_their_words_are_still_names():
    station = blocksim.loads(text("fouling") + "fouling foul at P; require long-train, flank; aspect clear promises P+")
    assert blocksim.loads(blocksim.dumps(station)) == station
    names = "require aspect promises fouling next stretch sight all at of"
    named = blocksim.loads(f"lever {names}\n" + "\n".join(f'possible "{n}": {n} reversed' for n in names.split()))
    assert blocksim.prove(named).verdict == "proved"
    assert blocksim.simulate(named, [f"reverse {name}" for name in names.split()]).state("sight") == "reversed"


@pytest.mark.parametrize("size", [(1, 1), (3, 2)])
def test_new_writes_a_design_that_passes_strict(size, tmp_path):
    file = tmp_path / "s.boda"
    run("new", "--strict", "--tracks", size[0], "--stations", size[1], "-o", file)
    code, result = run_json("prove", file, "--strict", "--quick", "--explore", 0)
    verdicts = {entry["hazard"]: entry["verdict"] for entry in result["hazards"]}
    assert (code, {verdicts[hazard] for hazard in ON_REQUEST if hazard != "fail-safe"}) == (0, {"proved"})
    assert verdicts["fail-safe"] in ("proved", "absent")


SPEEDS = """end W entry; end X Y exit; section a m x y; track W a m; track x X; track y Y; lever k positions f s
    points P tip m normal x reversed y; signal A from a to m shows fast when k f, slow when k s
    route a1 from A to X aspect fast; route a2 from A to Y aspect slow; lock k f needs a1; lock k s needs a2
    lock a1 needs P+; lock a2 needs P-
"""


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        (" aspect slow", "", "Any aspect passes for a2"),
        ("to X aspect", "to m aspect", "The track branches beyond the end of a1"),
        (
            " aspect fast; route a2 from A to Y aspect slow",
            "; route a2 from A to Y; aspect slow promises P-",
            "Nothing says",
        ),
    ],
)
def test_an_aspect_that_nothing_explains_is_not_shown(old, new, advice):
    assert words(SPEEDS)["aspects"] == "proved"
    found = table(changed(SPEEDS, old, new))["aspects"]
    assert (found.verdict, found.advice[0][: len(advice)]) == ("not shown", advice)


@pytest.mark.parametrize(("rest", "verdict"), [("and b empty", "refuted"), ("or b empty", "proved")])
@pytest.mark.parametrize("end", ["exit", "entry"])
def test_at_a_line_end_only_the_next_signal_is_unknown(rest, verdict, end):
    station = f"end W entry; end X {end}; section a b; track W a b X; signal A from a to b"
    found = table(f"{station}; aspect clear promises next clear {rest}")["aspects"]
    assert (found.verdict, bool(found.notes)) == (verdict, verdict == "proved")


def test_what_the_model_leaves_out_stands_under_the_verdict():
    found = table("end W; end X exit; section a b; track W a b X; signal A from a to b; signal B from b to X")
    assert "only until put back" in table(text("approach") + 'never "x": A passed and A clear')["stated"].notes[0]
    assert "both ways beyond W" in found["head-on"].notes[0]
    assert ["up to A" in found["overlap"].notes[0], "beyond B" in found["overlap"].notes[1]] == [True, True]


def test_a_required_hazard_that_is_not_shown_is_not_covered(tmp_path):
    file = tmp_path / "s.boda"
    file.write_text("signal A; points W; section t; route a from A over t W+; lock a needs W+; lock A reversed needs a")
    run("prove", file, "--strict", "--certificate", tmp_path / "proof")
    assert "collision" in run_json("verify", file, tmp_path / "proof")[1]["uncovered_hazards"]
    assert [run("faults", file, "--kinds", "crossed", *options).exit_code for options in ([], ["--strict"])] == [0, 3]


def test_a_signal_before_a_reversing_loop_is_no_rival_of_itself():
    loop = "end E; points W tip c normal a reversed b; section a b c; track a b; track c E; signal S from c to W"
    assert (words(loop)["points"], words(loop)["conflict"]) == ("refuted", "absent")


def test_a_train_on_trailing_points_has_come_by_the_leg_that_they_lie_for():
    station = """end W entry; end X exit; buffer Z; section a o s; track W a; track o X; track s Z
        points P tip o normal a reversed s; signal A from a to P replaced by train; lock P holds P normal
        assume "never thrown": move P only when P empty and a empty and o empty"""
    assert words(station)["approach"] != "refuted"


def test_a_plan_in_which_a_train_stretches_too_far_is_dropped():
    station = """end W entry; end X exit; end Y; buffer Sand; section a m c sd lnk drag; track W a m; track c X
        track Y sd; track drag Sand; points P tip c normal m reversed lnk; points T tip sd normal drag reversed lnk
        signal A from a to m replaced by train; signal S from sd to T replaced by train
        route ra from A to X flank T+ S; route rs from S to X; lock ra needs P+, T+; lock rs needs P-, T-
        lock A reversed needs ra; lock S reversed needs rs; lock m occupied holds ra set; lock lnk occupied holds rs set
        assume "e": reverse A only when m empty and P empty and c empty
        assume "e": reverse S only when T empty and lnk empty and P empty and c empty"""
    assert words(station, require=["all"]) == words(station)


def test_a_signal_that_leads_onto_a_ring_is_no_rival_of_itself():
    ring = "end E; points W tip c normal b reversed a; section a b c; track a E; track b c; signal S from a to W"
    assert words(ring)["conflict"] == "absent"


def test_a_train_does_not_occupy_its_own_overlap_where_a_relay_works_the_signal():
    station = """end A entry; end Z exit; section a b c d; track A a b c d Z; lever k
        signal S from a to b shows clear when k and P.R up; signal T from b to c replaced by train
        lock b occupied or c occupied holds k normal
        post P { battery B; joint p; relay R; contact u when k; E B p; (u) p -/{R E} }
        assume "one": enter A only when a empty and b empty and c empty and d empty"""
    assert words(station)["overlap"] == "proved"


def test_guesses_that_the_checker_rejects_are_withdrawn(monkeypatch):
    from blocksim.search.invariants.houdini import Survivors

    expected = words(text("head-on"))
    monkeypatch.setattr(
        "blocksim.search.invariants.houdini.strike_out", lambda _, __, cubes, *rest: Survivors(cubes, [])
    )
    assert words(text("head-on")) == expected
