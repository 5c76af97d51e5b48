"""Takes out each lock of Abb. 93 and 94 in turn."""

import pytest
from support import LONG, STATIONS, enumerated_verdicts, first_refuted, verdicts

import blocksim


def lock_lines(name):
    lines = (STATIONS / f"{name}.boda").read_text(encoding="utf-8").split("\n")
    return [(name, number) for number, line in enumerate(lines, 1) if line.lstrip().startswith("lock ")]


def small_variant(text):
    """Two tracks and no ringing, which leaves few enough states to visit them all."""
    return text + '\nassume "small": reverse S.k3, reverse A.k3, reverse A.w2, press S.w only when A.k3\n'


@LONG
@pytest.mark.parametrize(("name", "number"), lock_lines("boda-93") + lock_lines("boda-94"))
def test_a_missing_lock_is_refuted_or_was_not_needed(name, number):
    lines = (STATIONS / f"{name}.boda").read_text(encoding="utf-8").split("\n")
    text = "\n".join(lines[: number - 1] + lines[number:])
    if found := first_refuted(blocksim.loads(text)):
        assert found.safety and found.trace
    else:
        small = blocksim.loads(small_variant(text))
        expected = enumerated_verdicts(small)
        assert verdicts(small) == expected
        assert all(verdict == "proved" for rule, verdict in expected.items() if " can " not in rule)
