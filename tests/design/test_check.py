import pytest
from support import CASES, changed

import blocksim

TEXT = (CASES / "boda-92b-one-wire.boda").read_text()


def found(text):
    return {(f.kind, f.severity, *f.parts) for f in blocksim.check(blocksim.loads(text))}


def test_a_named_coil_without_current_is_an_error():
    assert ("no-current", "error", "A.r2") in found(changed(TEXT, "  L3 r2 E\n", ""))


def test_a_shunt_is_given_as_the_cause():
    findings = blocksim.check(blocksim.loads(changed(TEXT, "  b r2 E\n", "  b r2 E\n  b E\n")))
    assert "wires join its two ends" in findings[0].message


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        ("joint b", "joint b z", ("loose-end", "warning", "S.z")),
        ("line L1", "line L9 L1", ("unused-line", "warning", "L9")),
        ("works t\n", "works t x\n", ("unused-contact", "warning", "S.x")),
        ("works t\n", "works t x\n (x) b E/E\n", ("arms-alike", "warning", "S.x")),
        ("field n blocked", "field n blocked; field o free; E o E", ("shunted", "warning", "B.o")),
        ("field n blocked", "field n blocked; c1 E", ("shunted", "warning", "B")),
        ("field n blocked", "field n blocked; field o free", ("unwired", "warning", "B.o")),
    ],
)
def test_pointless_wiring_is_only_a_warning(old, new, finding):
    text = changed(TEXT, old, new)
    assert finding in found(text)
    assert blocksim.prove(blocksim.loads(text)).rules


def test_a_station_without_rules_is_told_so():
    station = blocksim.loads("post S { field m free }")
    assert any("no safety rule" in finding.message for finding in blocksim.check(station))
    assert "no safety rule" in blocksim.prove(station).gaps[0]
