"""Each hazard's verdict against the model in reference/, which shares no code with blocksim, not even the compiler."""

import ast
from contextlib import suppress
from pathlib import Path
from random import Random

from hypothesis import given, reject, settings
from hypothesis import strategies as st
from reference.search import HAZARDS, ON_REQUEST, TooManyStates, open_hazards
from reference.text import text
from support import LONG
from support.random_hazards import random_station

import blocksim

STATES = 2000
# Between them, these stations have each hazard both open and proved.
SEEDS = (10001, 10060, 10099, 10822)


def compare(station, strict=True):
    """Holds the verdicts on a station against the model, and returns them by hazard."""
    found = open_hazards(station, STATES)
    loaded = blocksim.loads(text(station))
    hazards = {h.hazard: h for h in blocksim.prove(loaded, explore=0).hazards if h.hazard in HAZARDS}
    assert hazards.keys() == set(HAZARDS)
    for name, hazard in hazards.items():
        expected = ["refuted"] if name in found else ["proved", "absent", "not shown"]
        assert hazard.verdict in expected, f"{hazard}\nThe model finds {found.get(name)} in\n{text(station)}"
    _check_what_proofs_rest_on(station, hazards.values())
    verdicts = {name: hazard.verdict for name, hazard in hazards.items()}
    if strict:
        required = blocksim.prove(loaded, explore=0, require=["all"]).hazards
        for hazard in required:
            before = verdicts.get(hazard.hazard, hazard.verdict)
            # Once long trains are required, one of them may show that something is possible.
            helped = hazard.hazard in ("stated", "usable") and before != "proved" and not hazards[hazard.hazard].trace
            assert hazard.verdict == before or helped and hazard.verdict != "undecided", f"{hazard}\n{text(station)}"
    return verdicts


def _check_what_proofs_rest_on(station, hazards):
    """`usable` is left out: it gains from each assumption that goes."""
    titles = {assumption.title for assumption in station.assumptions}
    proved = {hazard.hazard: hazard for hazard in hazards if hazard.verdict == "proved" and hazard.hazard != "usable"}
    shut = ON_REQUEST - {hazard.hazard for hazard in hazards if hazard.verdict == "refuted"}
    for enough in {frozenset(hazard.rests_on) for hazard in proved.values()} - {frozenset(titles)}:
        names = [name for name in proved if set(proved[name].rests_on) == enough]
        with suppress(TooManyStates):
            assert not open_hazards(station, STATES, names, enough), f"{set(enough)} is too little in\n{text(station)}"
    for name, hazard in proved.items():
        # The proof for long trains takes in each hazard on request that short ones cannot bring about.
        names = {name, *shut} if name == "long-train" else {name}
        for title in hazard.rests_on if hazard.rests_on_exact else ():
            with suppress(TooManyStates):
                found = open_hazards(station, STATES, names, set(hazard.rests_on) - {title})
                assert found, f"{name} does not need {title} in\n{text(station)}"


# Each station takes two proofs, so only the thorough profile gets its full number.
@LONG
@settings(max_examples=settings().max_examples if settings().max_examples > 100 else 25)
@given(st.integers(0, 2**32))
def test_on_random_stations_each_verdict_is_the_models(seed):
    try:
        compare(random_station(Random(seed)))
    except TooManyStates:
        reject()


def test_each_hazard_is_seen_both_refuted_and_proved():
    seen = {pair for seed in SEEDS for pair in compare(random_station(Random(seed))).items()}
    assert seen >= {(hazard, verdict) for hazard in HAZARDS for verdict in ("refuted", "proved")}


def test_the_model_imports_nothing_from_blocksim():
    tests = Path(__file__).parent.parent
    generators = ["random_block", "random_hazards", "random_layouts", "random_locking", "random_points"]
    allowed = {
        "reference",
        *(f"support.{name}" for name in generators),
        "collections",
        "dataclasses",
        "functools",
        "itertools",
    }
    for path in [*tests.glob("reference/*.py"), *(tests / "support" / f"{name}.py" for name in generators)]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert all(module in allowed or module.split(".")[0] in allowed for module in modules), path
