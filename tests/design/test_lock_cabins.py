"""`lock --manner boda` on plans that name their posts."""

import random
import re

import pytest
from support import LONG, ROOT, changed, first_refuted
from support.cabins import designed, plan
from support.random_plans import random_plan

import blocksim
from blocksim.design.lock.cabins.districts import worked_parts
from blocksim.language.field_definitions import standard_fields
from blocksim.station.apparatus import Field
from blocksim.station.conditions import atoms
from blocksim.station.duties import working_posts

CROSSOVER = (ROOT / "benchmarks" / "plans" / "crossover.boda").read_text()


def locked(text, **options):
    design = blocksim.lock(blocksim.loads(text), manner="boda", **options)
    assert design.proof.verdict == "proved"
    return design


def fields(station, post):
    return {field.name.partition(".")[2] for field in station.every(Field) if station.post_of[field.name] == post}


def causes(design, kind):
    return [finding.message for finding in design.findings if finding.kind == kind]


def test_lindenau_gets_the_instruments_of_a_german_station():
    station = designed("lindenau-plan").station
    assert [post.name for post in station.posts] == ["Fdl", "Lw", "Lo", "Adorf", "Cedorf"]
    assert fields(station, "Fdl") == {"Baa1", "Baa2", "Ban1", "Ban3", "Baf", "Bap2"}
    assert fields(station, "Lw") == {"Bea1", "Bea2", "Bep2", "Zea1", "Ffa", "Ffp2", "AnfAdorf", "EndAdorf"}
    assert fields(station, "Adorf") == {"AnfLw", "EndLw"} and "Zaa1" in fields(station, "Lo")
    assert station.levers["Lw.ka"].positions == ("a1", "a2") and station.levers["Lo.kn"].positions == ("n1", "n3")


@pytest.mark.parametrize("name", ["lindenau-plan", "eichholz-plan", "two-cabins"])
def test_no_lock_reaches_from_one_post_into_another(name):
    station = designed(name).station
    post_of = working_posts(station) | station.post_of
    for lock in station.all_locks:
        named = [atom.part for term in (lock.subject, *lock.objects) if term for atom in atoms(term)]
        assert len({post_of[part] for part in named}) == 1, lock


def test_two_cabins_with_no_office_ask_each_others_consent():
    design = designed("two-cabins")
    assert [post.name for post in design.station.posts] == ["Lw", "Lo"]
    assert fields(design.station, "Lw") == {"Zea1", "Zea2", "Ffa"}
    assert "the line to O gets no line block" in causes(design, "no-line-block")[0]


def test_nothing_is_assumed_of_a_line_that_has_its_block():
    demands = " ".join(rule.demand for rule in designed("lindenau-plan").station.assumptions)
    assert not re.search("sAL|sLC|sCL|sLA|(XA|XC|N1|N3|P2) obstructed", demands)


def test_a_single_line_has_one_permission():
    station = designed("eichholz-plan").station
    assert station.named["Ef.ErlBirken"].blocked != station.named["Birken.ErlEf"].blocked


def test_the_route_of_an_exit_is_freed_behind_the_points_and_not_at_the_far_end_of_the_line():
    text = changed(plan("two-cabins"), "track ost O", "section fern z; track ost fern z O")
    design = locked(text + "signal E from fern to z\npost Nachbar works E")
    assert design.station.named["Kn"].places == (("W2", "ost"),)


TWINS = {
    "BefehlsabgabeOhneSperre": "eichholz-plan",
    "BefehlsempfangOhneSperre": "eichholz-plan",
    "ZustimmungsabgabeOhneSperre": "two-cabins",
    "ZustimmungsempfangOhneSperre": "two-cabins",
    "FestlegefeldOhneSperre": "two-cabins",
    "AnfangsfeldOhneWiederholungssperre": "lindenau-plan",
    "EndfeldOhneTastensperre": "lindenau-plan",
    "ErlaubnisfeldOhneAbgabesperre": "eichholz-plan",
}


@pytest.mark.parametrize("sound", standard_fields())
def test_the_flawed_twin_of_each_instrument_is_refuted(sound):
    (twin,) = [name for name in standard_fields(flawed=True) if name.startswith(f"{sound}Ohne")]
    flawed = changed(designed(TWINS[twin]).text, f" is {sound}(", f" is {twin}(")
    assert first_refuted(blocksim.loads(flawed)).safety


def test_a_train_on_another_route_frees_no_festlegefeld():
    design = locked(CROSSOVER + "post West works P\npost Ost works Q\npost Fdl commands West Ost")
    assert {"Fft1", "Fft2"} <= fields(design.station, "Ost")


def test_what_no_post_works_goes_to_the_nearest_with_a_word():
    design = locked(changed(plan("lindenau-plan"), "works W3 W4 N1 N3 F", "works W4 F") + "post Leer { }")
    assert causes(design, "chosen") == [
        "no post works W3, N1 and N3, so the nearest does: Lo",
        "post Leer works nothing, and gets no instruments",
    ]


def test_routes_and_aspects_of_the_plan_get_their_levers():
    text = changed(plan("two-cabins"), "by Lw.hA\n", "shows Hp1 when Lw.hA, Hp2 when Lw.hB\n")
    text = changed(text, "lever w1 hA", "lever w1 hA hB")
    design = locked(text + "route e1 from A to g1 aspect Hp1\nroute e2 from A to g2 aspect Hp2\n")
    steps = ["set Lo.ze e2", "block Lo.TZae2", "reverse Lw.w1", "set Lw.ke e2", "block Lw.TFfe"]
    steps += ["expect refused reverse Lw.hA", "reverse Lw.hB"]
    assert design.routes == ("n1", "n2") and blocksim.simulate(design.station, [*steps, "expect A Hp2"])


def test_a_signal_with_two_arms_shows_hp2_over_reversed_points():
    text = changed(plan("two-cabins"), "by Lw.hA\n", "shows Hp1 when Lw.hA, Hp2 when Lw.hB\n")
    design = locked(changed(text, "lever w1 hA", "lever w1 hA hB"))
    assert "signal A shows: a1 Hp1 and a2 Hp2" in causes(design, "chosen")[0]
    steps = ["reverse Lo.w2", "set Lo.za a2", "block Lo.TZaa2", "reverse Lw.w1", "set Lw.ka a2", "block Lw.TFfa"]
    assert blocksim.simulate(design.station, [*steps, "expect refused reverse Lw.hA", "reverse Lw.hB"])


def test_at_a_junction_a_signal_uses_up_only_the_line_that_its_route_leads_to():
    design = designed("junction-plan")
    to_b = ["set Abzw.ka a1", "block Abzw.TFfa", "reverse Abzw.hA"]
    expected = "expect Abzw.AnfBh.repetition locked and Abzw.AnfCh.repetition released"
    assert blocksim.simulate(design.station, [*to_b, expected])
    assert blocksim.loads(blocksim.dumps(design.station)) == design.station
    assert first_refuted(
        blocksim.loads(changed(design.text, "is Anfangsfeld(", "is AnfangsfeldOhneWiederholungssperre("))
    )


@pytest.mark.parametrize(("piece", "is_assumed"), [("s3", False), ("s4", True)])
def test_gates_on_a_block_section_are_held_until_the_train_has_passed(piece, is_assumed):
    text = "end W entry; end O exit; section s2 s3 s4 g2; track W s2 s3 s4 g2 O\n"
    text += f"signal B from s2 to s3; signal A from s4 to g2; level crossing BU on {piece}\n"
    design = locked(text + "post Bk works B BU\npost Bheim works A")
    assert ("gates and bolts at the end of a route" in design.text) == is_assumed


def test_locking_a_design_again_adds_nothing_and_designing_anew_keeps_its_posts(tmp_path):
    first = designed("two-cabins")
    (tmp_path / "first.boda").write_text(first.text, encoding="utf-8")
    again = blocksim.lock(tmp_path / "first.boda")
    assert again.station == first.station and not again.routes
    anew = blocksim.lock(tmp_path / "first.boda", anew=True)
    assert anew.proof.verdict == "proved" and fields(anew.station, "Lo") == fields(first.station, "Lo")


def test_a_signal_that_no_lever_works_leaves_the_plan_to_one_office_and_one_cabin():
    text = (
        CROSSOVER + "post West works P Q\nsection far; track y far\nsignal U from y to far shows clear when far empty"
    )
    design = blocksim.lock(blocksim.loads(changed(text, "; track y Y", "; track far Y")), manner="boda")
    assert causes(design, "chosen") == ["no lever in a cabin clears signal U"] and "post Office" in design.text


@LONG
@pytest.mark.parametrize(("seed", "junctions"), [(1, 2), (3, 2), (6, 2), (9, 2), (10, 4), (11, 4)])
def test_a_random_plan_is_proved_however_it_is_shared_out(seed, junctions):
    text = random_plan(random.Random(seed), junctions).text()
    chance = random.Random(seed)
    parts = chance.sample([part.name for part in worked_parts(blocksim.loads(text))], 2)
    office = "post Fdl commands West Ost" if seed % 2 else ""
    design = locked(f"{text}\npost West works {parts[0]}\npost Ost works {parts[1]}\n{office}")
    assert "post Office" not in design.text
