import gc
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=5000)
settings.load_profile("seeded")

# Hypothesis also draws on the constants of whichever modules are loaded, which would make seeded runs differ.
# Its older versions have no such module.
providers = sys.modules.get("hypothesis.internal.conjecture.providers")
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_finish():
    """As the command does. The collector would spend much of the run on machines, which hold no garbage."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)


@pytest.fixture(autouse=True)
def without_reliance(request, monkeypatch):
    """Finding what each proof rests on takes a proof for each try, and these tests are about something else."""
    if request.node.get_closest_marker("without_reliance"):
        monkeypatch.setattr("blocksim.search.budgets.ASSUMPTION_TRIES", 0)


@pytest.fixture(autouse=True)
def on_one_core(request, monkeypatch):
    """The other cores are busy with tests. Those of large stations and of processes still fork."""
    if not request.node.get_closest_marker("forks"):
        monkeypatch.setattr("blocksim.base.cores.count", lambda: 1)


@pytest.fixture(autouse=True)
def without_cures(request, monkeypatch):
    """`prove` seeks cures for as long as its seconds last, so no other test may depend on them."""
    marker = request.node.get_closest_marker("cures")
    if marker is None or marker.args:
        monkeypatch.setattr("blocksim.design.mend.diagnosis.BRIEF_SECONDS", marker.args[0] if marker else 0)
