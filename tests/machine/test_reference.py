"""Steps and verdicts against the model in reference/, which shares no code with blocksim, not even the compiler."""

import ast
import sys
from pathlib import Path
from random import Random

import pytest
from hypothesis import settings
from reference.search import HAZARDS
from reference.text import text
from support import LONG
from support.random_apparatus import APPARATUS, random_apparatus_station
from support.random_block import random_block_station
from support.random_hazards import random_station
from support.random_plants import random_plant
from support.random_points import random_points_station
from support.reference_checks import compare_reliance, compare_steps, compare_verdicts

import blocksim

GENERATORS = [random_station, random_apparatus_station, random_block_station, random_points_station, random_plant]
# The seeds are fixed. The thorough profile of Hypothesis only asks for more of them.
SEEDS = range(500 if settings().max_examples > 100 else 10)
# Between them, these stations have each hazard both open and proved.
TELLING = [
    *((random_station, seed) for seed in (10060, 10099, 10822)),
    *((random_plant, seed) for seed in (15, 23, 28)),
]


@pytest.mark.parametrize("kind", APPARATUS)
def test_each_kind_of_apparatus_takes_the_steps_of_the_model(kind):
    random = Random(kind)
    compare_steps(random_apparatus_station(random, [kind]), random)


@pytest.mark.parametrize("seed", range(3))
def test_block_instruments_take_the_steps_of_the_model(seed):
    random = Random(seed)
    compare_steps(random_block_station(random), random)


@pytest.mark.without_reliance
def test_each_hazard_is_seen_both_refuted_and_proved():
    seen = set()
    for generator, seed in TELLING:
        hazards, unsettled = compare_verdicts(generator(Random(seed)))
        seen.update((name, hazard.verdict) for name, hazard in hazards.items() if name not in unsettled)
    assert seen >= {(hazard, verdict) for hazard in HAZARDS for verdict in ("refuted", "proved")}


@LONG
@pytest.mark.without_reliance
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("generator", GENERATORS)
def test_on_random_stations_steps_and_verdicts_are_the_models(generator, seed):
    random = Random(seed)
    station = generator(random)
    compare_steps(station, random)
    compare_verdicts(station)


@LONG
@pytest.mark.parametrize("seed", SEEDS)
def test_each_proof_rests_on_the_assumptions_that_the_model_needs(seed):
    station = random_station(Random(seed))
    hazards, _ = compare_verdicts(station)
    compare_reliance(station, hazards)


@LONG
@pytest.mark.without_reliance
@pytest.mark.parametrize("seed", SEEDS)
def test_to_require_all_hazards_changes_no_verdict(seed):
    station = blocksim.loads(text(random_station(Random(seed))))
    plain, strict = (blocksim.prove(station, explore=0, require=require).hazards for require in ([], ["all"]))
    for before, after in zip(plain, strict, strict=True):
        # Once long trains are required, one of them may show that something is possible.
        helped = before.hazard in ("stated", "usable") and before.verdict != "proved" and not before.trace
        # Once the overlap is required, `fail-safe` asks about it too.
        stricter = (before.hazard, after.verdict) == ("fail-safe", "refuted")
        assert after.verdict == before.verdict or stricter or helped and after.verdict != "undecided"


def test_the_model_imports_nothing_from_blocksim():
    tests = Path(__file__).parent.parent
    generators = {generator.__module__ for generator in GENERATORS} | {
        "support.random_layouts",
        "support.random_locking",
    }
    allowed = {"reference", *generators, *sys.stdlib_module_names}
    for path in [*tests.glob("reference/*.py"), *(Path(sys.modules[name].__file__) for name in generators)]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert all(module in allowed or module.split(".")[0] in allowed for module in modules), path
