"""Steps are values, and their text reads back as the same value."""

import pytest
from support import library

from blocksim.machine.compile import compile_station
from blocksim.machine.faults.catalogue import catalogue
from blocksim.station.steps import Step


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("wait", Step("wait")),
        ("let go S.T1", Step("let go", "S.T1")),
        ("set W left", Step("set", "W", "left")),
        ("take from from from", Step("take", "from", "from")),
        ("break off S before S.m", Step("break off", "S", "S.m")),
        ("inject stuck R up", Step("inject", "stuck R up")),
    ],
)
def test_a_step_and_its_text(text, step):
    assert (str(step), Step.parse(text)) == (text, step) and step != text


@pytest.mark.parametrize("name", ["boda-92b", "token-line", "terminus", "relay-route"])
def test_every_step_of_a_machine_reads_back(name):
    station = library(name)
    machine = compile_station(station, faults=catalogue(station, None), required=["approach", "long-train"])
    assert machine.steps and all(Step.parse(str(step)) == step for step in machine.steps)
