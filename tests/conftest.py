import gc

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=5000)
settings.load_profile("seeded")

# Hypothesis also draws on the constants of whichever modules are loaded, which would make seeded runs differ.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

FORKING = ("shapes", "scale", "python", "time_limit", "terminal", "faults", "review")
WITHOUT_RELIANCE = ("report", "panel", "signs", "certificates", "symbols", "library", "tables", "times", "scale")
WITHOUT_RELIANCE += ("panel_session", "notebook")


def pytest_collection_finish():
    """As the command does. The collector would spend much of the run on machines, which hold no garbage."""
    gc.freeze()
    gc.set_threshold(200_000, 20, 20)


@pytest.fixture(autouse=True)
def without_reliance(request, monkeypatch):
    """Finding what each proof rests on takes a proof for each try, and these tests are about something else."""
    if request.path.stem.removeprefix("test_") in WITHOUT_RELIANCE:
        monkeypatch.setattr("blocksim.proof.needed_assumptions.MAX_TRIES", 0)


@pytest.fixture(autouse=True)
def on_one_core(request, monkeypatch):
    """The other cores are busy with tests. Those of large stations and of processes still fork."""
    if request.path.stem.removeprefix("test_") not in FORKING:
        monkeypatch.setattr("blocksim.proof.cores.count", lambda: 1)


@pytest.fixture(autouse=True)
def without_cures(request, monkeypatch):
    """`prove` seeks cures for as long as its seconds last, so no other test may depend on them."""
    if request.path.stem != "test_mend":
        monkeypatch.setattr("blocksim.mending.repair.BRIEF_SECONDS", 600 if request.path.stem == "test_docs" else 0)
