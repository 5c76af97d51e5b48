"""Needless locks and needless exclusions, on stations that a reader can check by eye."""

import pytest
from support import STATIONS, changed, library, run, run_json

import blocksim
from blocksim.base.time_limit import Clock
from blocksim.design.review.baseline import Standard
from blocksim.design.review.findings import Pairs
from blocksim.design.review.implied_locks import Implications
from blocksim.design.review.lock_pieces import catches_of, without
from blocksim.design.review.needed_locks import Forcing
from blocksim.design.review.pairs import PairReview
from blocksim.design.review.review import review_station
from blocksim.kernel.replay import NotReached
from blocksim.station.steps import Step

pytestmark = pytest.mark.forks

JUNCTION = (STATIONS / "junction.boda").read_text(encoding="utf-8")
TABLE = """
section east west
points W
signal A; signal B; signal C
route a from A over east W+
route b from B over east W-
route c from C over west
lock A needs a; lock B needs b; lock C needs c
lock a needs W+
lock b needs W-
""".replace("lock A needs", "lock A reversed needs")
FRAME = 'lever a b c\nnever "a with b": a reversed and b reversed\n'


def reviewed(text):
    return review_station(blocksim.loads(text), Clock())


def not_needed(review):
    return {str(lock.catch): lock.verdict for lock in review.locks if lock.verdict != "needed"}


def test_each_lock_of_the_junction_has_a_sequence_that_breaks_a_rule_without_it():
    station = library("junction")
    review = review_station(station, Clock())
    assert review.is_decided and not not_needed(review) and not review.pairs.found
    for lock in review.locks:
        loose = without(station, [lock.catch])
        blocksim.simulate(loose, [*lock.trace, f'expect broken "{lock.rule}"'])


def test_an_exclusion_that_points_imply_is_needless_and_they_are_named():
    (lock,) = (lock for lock in reviewed(JUNCTION + "lock a2 excludes b\n").locks if lock.verdict == "needless")
    assert str(lock.catch) == "lock a2 set excludes b set"
    assert [str(cause).split()[1] for cause in lock.implied_by] == ["a2", "b"]


def test_routes_kept_apart_for_no_reason_are_named_with_the_lock():
    review = reviewed(JUNCTION + "lock a1 excludes b\n")
    (pair,) = review.pairs.found
    assert (pair.movements, pair.verdict) == (("route a1", "route b"), "apart")
    assert list(map(str, pair.locks)) == list(not_needed(review)) == ["lock a1 set excludes b set"]


def test_an_assumption_that_keeps_routes_apart_is_named():
    book = (
        'assume "one at a time": reverse a1 only when b unset\nassume "one at a time": reverse b only when a1 unset\n'
    )
    (pair,) = reviewed(JUNCTION + book).pairs.found
    assert not pair.locks
    assert [assumption.steps for assumption in pair.assumptions] == [(Step("reverse", "a1"),), (Step("reverse", "b"),)]


def test_a_typed_rule_is_a_reason():
    review = reviewed(JUNCTION + 'lock a1 excludes b\nnever "weak bridge": a1 set and b set\n')
    assert not review.pairs.found and not not_needed(review)


def test_a_flank_that_is_not_required_is_a_reason_and_needs_its_lock():
    text = changed(JUNCTION, "route c from C to townward flank G+", "route c from C to townward")
    assert not_needed(reviewed(text)) == {"lock c set needs G normal": "optional"}
    assert not not_needed(reviewed(text + "require flank\n"))


def test_of_two_locks_that_do_the_same_only_one_can_go():
    review = reviewed(FRAME + "lock a excludes b\nlock b excludes a\n")
    assert [lock.verdict for lock in review.locks] == ["needless", "needless"]
    assert list(map(str, review.together)) == ["lock b reversed excludes a reversed"] and review.together_complete


def test_each_object_of_one_of_is_judged():
    review = reviewed(FRAME + "lock one of a, b, c\n")
    assert [lock.verdict for lock in review.locks] == ["needed", "needed", "needless"]


def test_a_lock_that_only_one_assumption_makes_needless_is_told_apart():
    """The rule needs the other assumption anyway, so it does not hold with the whole rule book broken."""
    book = 'assume "first": reverse a only when b normal\nassume "second": reverse b only when a normal\n'
    (lock,) = reviewed(FRAME + book + "lock b holds a normal\n").locks
    assert (lock.verdict, lock.disregarded, lock.rule) == ("rule book", ("first",), "a with b")


def test_a_lock_of_a_rule_that_is_broken_already_is_not_called_needless():
    review = reviewed(FRAME + "lock b holds a normal\n")
    assert review.refuted == ["a with b"] and review.locks[0].verdict == "not shown"


def test_nor_is_a_lock_of_a_frame_without_rules():
    assert set(not_needed(reviewed("lever a b\nlock a excludes b\n")).values()) == {"not shown"}


def test_a_table_without_track_has_its_pairs_too():
    review = reviewed(TABLE + "lock a excludes b, c\n")
    assert [pair.movements for pair in review.pairs.found] == [("route a", "route c")]
    assert not_needed(review) == {"lock a set excludes b set": "needless", "lock a set excludes c set": "not shown"}


def test_each_piece_under_a_locking_bar_is_judged():
    text = "end E\nbuffer B C\nsection s t u\ntrack E s\npoints W tip s normal t reversed u\ntrack t B; track u C\n"
    station = blocksim.loads(text + "locking bar W on W t\n")
    first, second = catches_of(station)
    assert (str(first), str(second)) == ("locking bar W on W", "locking bar W on t")
    assert without(station, [second]) == blocksim.loads(text + "locking bar W on W\n")


def test_the_command_names_file_and_line(tmp_path):
    path = tmp_path / "junction.boda"
    path.write_text(JUNCTION + "lock a1 excludes b\n", encoding="utf-8")
    line = JUNCTION.count("\n") + 1
    result = run("review", path)
    assert result.exit_code == 0 and f"needless  {path}:{line}: lock a1 set excludes b set" in result.output
    status, found = run_json("review", path)
    (needless,) = (lock for lock in found["locks"] if lock["verdict"] == "needless")
    assert (status, needless["line"], found["together"]) == (0, line, [needless["id"]])
    assert found["pairs"][0]["locks"][0]["line"] == line


def test_with_no_time_all_is_undecided():
    status, found = run_json("review", STATIONS / "junction.boda", "--timeout", 0)
    assert status == 3 and {lock["verdict"] for lock in found["locks"]} == {"undecided"}
    assert "No pair of movements was looked at" in run("review", STATIONS / "junction.boda", "--timeout", 0).output


@pytest.mark.parametrize("arguments", [["nowhere.boda"], [STATIONS / "junction.boda", "--require", "flnak"]])
def test_bad_input_is_told(arguments):
    result = run("review", *arguments)
    assert result.exit_code == 2 and "error" in result.output


def test_signals_towards_each_other_on_plain_line_have_a_reason():
    text = "end W E\nsection a b c d e\ntrack W a b c d e E\nlock A reversed excludes B reversed\n"
    text += "signal A from a to b; signal B from e to d; signal X from b to c fixed; signal Y from d to c fixed\n"
    pairs = reviewed(text).pairs
    assert (pairs.conflicting, pairs.found) == (1, [])


def test_a_key_lock_is_needed_only_if_a_rule_needs_it():
    post = "post P { field m free; key T blocks m; lever k\nmechanical key lock on T after k }\n"
    assert not not_needed(
        reviewed(post + 'never "pressed with k off": P.T down and P.k reversed\nlock P.T down holds P.k\n')
    )
    idle = reviewed(post + FRAME + "lock a excludes b\n")
    assert not_needed(idle) == {"mechanical key lock on P.T": "needless"}


def test_without_the_kernels_word_nothing_is_needed_together_or_apart(monkeypatch):
    def refuse(*_):
        raise NotReached

    station = blocksim.loads(JUNCTION + "lock a1 excludes b\n")
    standard = Standard(station, (), (), Clock())
    assert standard.proof.holding
    monkeypatch.setattr("blocksim.kernel.ledger.Ledger.exclude", lambda *_: False)

    def glanced_at():
        pairs = Pairs()
        PairReview(standard, Implications(standard.machine, Clock()), catches_of(station), pairs).glance()
        return pairs

    assert glanced_at().together and not glanced_at().found
    monkeypatch.setattr("blocksim.kernel.ledger.Ledger.confirm", refuse)
    assert not glanced_at().together
    assert "broken" not in {Forcing(standard).outcome(catch).word for catch in catches_of(station)}
