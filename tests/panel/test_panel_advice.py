"""What the panel says to do."""

import pytest
from support.panel_sessions import let_pass, session_of, texts

from blocksim.panel.orders import obey
from blocksim.panel.page import PanelPage
from blocksim.panel.readout import readout

pytestmark = pytest.mark.without_reliance


def follow_the_offer(session):
    _, order, text = readout(session)["offer"]
    obey(session, order, text)
    steps = texts(session.pending)
    session.take_all()
    assert (session.pending, session.alarm) == ([], False)
    return steps


def test_a_refusal_leads_with_steps_that_work_in_their_order():
    session = session_of("country-station")
    obey(session, "work", "Box.3")
    assert session.message.startswith("First, in this order: reverse Box.10, reverse Box.9, reverse Box.11.\nBox.3 can")
    assert follow_the_offer(session) == [f"reverse Box.{lever}" for lever in (10, 9, 11, 3)]


def test_a_refusal_names_the_levers_that_must_go_back_first():
    session = session_of("country-station")
    obey(session, "way", "West East")
    session.take_all()
    obey(session, "work", "Box.5")
    assert session.message.startswith("First, in this order: restore Box.1, ")
    assert follow_the_offer(session)[-1] == "reverse Box.5"


def test_a_refusal_by_slides_and_rods_names_levers_and_keys():
    session = session_of("boda-93-train")
    obey(session, "work", "A.kII")
    assert "slide A.S2 is not moved by A.k1, A.k2 or A.k3" in session.message
    assert {"block S.T1", "block A.T2", "reverse A.k2"} <= set(follow_the_offer(session))


@pytest.mark.parametrize("name", ["country-station", "boda-94", "token-line", "absolute-block", "single-track"])
def test_whatever_is_offered_for_a_lever_at_rest_can_be_followed(name):
    session, offers = session_of(name), 0
    for lever in session.station.levers:
        obey(session, "work", lever)
        if readout(session)["offer"]:
            offers += bool(follow_the_offer(session))
        session.reset()
    assert offers >= 3


def test_the_steps_for_a_signals_lever_waste_no_pull():
    session = session_of("absolute-block")
    obey(session, "work", "Aston.1")
    assert "reverse Gate.2" in follow_the_offer(session) and readout(session)["view"]["p:Starter"] == "clear"


def test_a_train_that_waits_only_for_the_user_is_no_deadlock():
    session = session_of("boda-94-train")
    obey(session, "way", "West track2")
    session.take_all()
    obey(session, "send", "West")
    for _ in range(60):
        let_pass(session, 10)
    assert not session.alarm and readout(session)["clock"]["wanted"]


def test_no_steps_are_offered_that_throw_a_signal_back_before_a_train():
    session = session_of("country-station")
    obey(session, "way", "West East")
    session.take_all()
    session.do("enter West")
    obey(session, "work", "Box.5")
    assert session.message.startswith("Box.5 cannot be reversed") and not readout(session)["offer"]


def test_a_plate_names_no_lever_that_would_lock_it():
    box = session_of("boda-93-train").boxes.named["A"]
    assert [box.pull_list(plate) for plate in box.frame if plate.lever.name == "A.kII"] == [["k2 or k3"]]


def test_levers_that_the_frame_numbers_have_those_numbers_on_the_plan():
    page = PanelPage(session_of("accidents/hull-paragon-1927")).whole("", "")
    assert ">Starter [1]<" in page and ">Home [2]<" in page


def test_advice_is_planned_again_when_it_can_no_longer_be_followed():
    session = session_of("country-station")
    obey(session, "way", "West East")
    obey(session, "work", "Box.11")
    assert session.message.startswith("The steps were planned again") and texts(session.pending)[0] == "restore Box.11"
    session.take_all()
    assert not session.alarm and readout(session)["view"]["p:1"] == "clear"


def test_with_a_token_out_the_others_stay_on_offer_and_say_why_not():
    session = session_of("token-line")
    session.do("take T from West")
    bubble = obey(session, "click", "T")
    assert bubble.words == "Token T is at West."
    (east,) = [button for button in bubble.buttons if button.words == "Take token T from East"]
    obey(session, east.order, east.text)
    assert session.alarm and "First: insert T in West." in session.message


def test_a_click_on_a_train_on_points_offers_its_steps_and_leaves_the_points():
    session = session_of("boda-94")
    obey(session, "way", "Home track1")
    session.take_all()
    session.do("enter West; run west to W1")
    words = [button.words for button in obey(session, "click", "W1").buttons]
    assert not session.alarm and {"Train runs on from W1", "Throw the points"} <= set(words)


def test_the_contacts_are_shown_as_they_stood_at_the_crank():
    session = session_of("boda-94")
    session.do("reverse S.k1")
    obey(session, "key", "S.T1")
    state = readout(session)
    assert (state["at_the_crank"], state["view"].get("c:S.u"), state["view"]["p:S.T1"]) == (True, "on", "up")
    session.do("reverse A.k1")
    state = readout(session)
    assert not state["at_the_crank"] and "c:S.u" not in state["view"]
