"""Show me how: the moves of a good signalman."""

from functools import cache

import pytest
from support import library

import blocksim
from blocksim.base.diagnostics import InputError
from blocksim.design.new_design import starter
from blocksim.machine.compile import compile_station
from blocksim.simulation.engine.engine import Engine
from blocksim.simulation.engine.replay import perform
from blocksim.simulation.traffic.advice import Advisor
from blocksim.station.steps import Step

UNLOCKED = """
end West North entry; end East exit; section a n e; track West a; track North n; track e East
points W tip e normal a reversed n
signal A from a to W; signal N from n to W
"""


@cache
def advisor(name):
    written = {"line": lambda: starter(2, 1), "unlocked": lambda: UNLOCKED}
    return Advisor(compile_station(blocksim.loads(written[name]()) if name in written else library(name)))


def texts(steps):
    return [str(step) for step in steps]


def after(name, *steps):
    """Returns the state after the steps, which are texts or what the advisor has given."""
    engine = Engine(advisor(name).machine)
    for step in steps:
        perform(engine, Step.parse(step) if isinstance(step, str) else step)
    assert not any(entry.breaches for entry in engine.log)
    return engine.state


def test_points_come_first_then_locks_and_the_distant_last():
    country = advisor("country-station")
    steps = country.clear(set(), "1")
    assert steps == [Step("reverse", f"Box.{lever}") for lever in (10, 4, 9, 11, 2, 3, 1)]
    assert country.clear(after("country-station", *steps), "1") == []
    back = country.restore(after("country-station", *steps))
    assert texts([back[0], back[-1]]) == ["restore Box.1", "restore Box.10"]
    assert after("country-station", *steps, *back) == set()


def test_the_route_is_set_before_the_block_is_worked():
    line = advisor("line")
    assert line.ends("S1.A") == ["S1.N1", "S1.N2"]
    steps = line.clear(set(), "S1.A", "S1.N2")
    assert steps == line.clear(set(), "S1.A", "S1.track2")
    verbs = ["reverse", "reverse", "reverse", "press", "crank", "let go", "press", "crank", "let go", "set"]
    assert [step.verb for step in steps] == verbs
    assert texts([steps[0], steps[-1]]) == ["reverse S1.West.w1", "set S1.West.kA diverging"]


@pytest.mark.parametrize("name", ["boda-94", "blazek", "absolute-block", "level-crossing", "single-track", "junction"])
def test_each_way_is_cleared_with_no_needless_step_and_no_key_left_down(name):
    machine = advisor(name).machine
    for signal in {signal.name for signal in machine.layout.signal_at.values()}:
        for end in advisor(name).ends(signal):
            steps = advisor(name).clear(after(name), signal, end)
            state = after(name, *steps)
            assert machine.logic.holds(machine.literal_of(signal, "clear"), state)
            assert not any(machine.variables[variable].kind == "key" for variable in state)
            assert not any(step.verb in ("restore", "unseal") for step in steps)


def test_a_key_that_is_down_is_let_go_or_finished_with():
    boda = advisor("boda-94")
    assert boda.clear(after("boda-94", "reverse S.k1", "press S.T1"), "Home")[0] == Step("let go", "S.T1")
    assert texts(boda.restore(after("boda-94", "reverse S.k1", "press S.T1"))) == ["let go S.T1", "restore S.k1"]


def test_even_without_locks_another_movement_is_left_alone():
    unlocked = advisor("unlocked")
    assert texts(unlocked.clear(set(), "N", "East")) == ["reverse W", "reverse N"]
    assert unlocked.clear(after("unlocked", "reverse A"), "N") is None
    on_points = after("unlocked", "reverse W", "reverse N", "enter North", "run n to W")
    assert (unlocked.clear(on_points, "A"), unlocked.restore(on_points)) == (None, [Step("restore", "N")])


def test_a_signal_that_is_clear_for_another_way_is_put_back_first():
    junction = advisor("junction")
    steps = junction.clear(set(), "A", "ToCoast")
    assert junction.clear(after("junction", *steps), "A", "ToHills")[0] == Step("restore", "ka")


def test_no_signal_is_put_back_in_the_face_of_a_train():
    country = advisor("country-station")
    steps = [*country.clear(set(), "1"), "enter West"]
    assert country.restore(after("country-station", *steps)) is None
    back = country.restore(after("country-station", *steps, "run wapp to down"))
    assert texts(back) == ["restore Box.1", "restore Box.2", "restore Box.4"]


def test_a_line_is_not_blocked_behind_no_train():
    name = "line-one-wire-series"
    assert advisor(name).restore(after(name, "reverse B.km")) == [Step("restore", "B.km")]
    assert advisor(name).restore(set()) == []


def test_unknown_names_are_refused_and_a_fixed_signal_has_no_way():
    country = advisor("country-station")
    assert (country.ends("Limit"), country.clear(set(), "Limit")) == ([], None)
    for signal, towards in (("99", None), ("2", "nowhere")):
        with pytest.raises(InputError, match="there is no"):
            country.clear(set(), signal, towards)
