"""The report and the plan have words for track circuits, replacement and timers."""

import pytest
from support import CASES, library, run

import blocksim

MORE = """
detect trains in in P b1 b2
replace A when P occupied
replace A when b1 occupied
timed release TA after A when P empty
timed release TF before F
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    text = (CASES / "principles" / "dead-end-deadlock.boda").read_text(encoding="utf-8")
    (folder / "station.boda").write_text(text.replace(" or out occupied", "") + MORE, encoding="utf-8")
    run("prove", folder / "station.boda", "--quick", "--report", folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "words",
    [
        "Puts A to stop, and keeps it from clearing, while P occupied or b1 occupied",
        "signal A, put to stop while P occupied or b1 occupied",
        "the time runs out only while P empty",
        "Runs from when a train comes into the track circuit before F",
        "Detect trains only in in, b1, b2 and P",
    ],
)
def test_the_report_says_what_each_statement_does(report, words):
    assert words in report


def test_the_plan_marks_the_track_without_a_track_circuit(report):
    assert ">undetected<" in report
    assert "Undetected track has no track circuit." in report


def test_a_notebook_tells_how_fail_safe_is_broken():
    cell = blocksim.prove(library("junction"), require=["fail-safe"], explore=0, quick=True)._repr_html_()
    assert "<code>report " in cell
