import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=5000)
settings.load_profile("seeded")

WITHOUT_RELIANCE = ("report", "panel", "signs", "certificates", "symbols", "library", "tables", "times", "scale")


@pytest.fixture(autouse=True)
def without_reliance(request, monkeypatch):
    """Finding what each proof rests on takes a proof for each try, and these tests are about something else."""
    if request.path.stem.removeprefix("test_") in WITHOUT_RELIANCE:
        monkeypatch.setattr("blocksim.proof.needed_assumptions.MAX_TRIES", 0)


@pytest.fixture(autouse=True)
def without_cures(request, monkeypatch):
    """`prove` seeks cures for as long as its seconds last, so no other test may depend on them."""
    if request.path.stem != "test_mend":
        monkeypatch.setattr("blocksim.mending.repair.BRIEF_SECONDS", 600 if request.path.stem == "test_docs" else 0)
