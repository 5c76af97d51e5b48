"""The package as users get it: installed outside the checkout, with its grammars and stations inside."""

import os
import subprocess
import sys

import pytest
from support import ROOT, needs, run

import blocksim


def call(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True, **options).stdout


@needs(False, "CI=true, since it fetches the build backend")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demonstration_runs_from_an_install(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", package)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    where = call(sys.executable, "-c", "import blocksim; print(blocksim.library()['boda-92b'])", **outside)
    assert where.startswith(str(tmp_path / "site" / "blocksim"))
    assert "3 rules: 3 proved" in call(sys.executable, "-m", "blocksim", "demo", **outside)


def test_stations_are_listed_and_copied_without_overwriting(tmp_path):
    assert "flawed/boda-92-one-wire" in run("stations").stdout
    assert run("stations", "--to", tmp_path).exit_code == 0
    for name, path in blocksim.library().items():
        assert blocksim.load(tmp_path / f"{name}.boda") == blocksim.load(path)
    (tmp_path / "boda-92b.boda").write_text("# mine")
    assert run("stations", "boda-92b", "--to", tmp_path).exit_code == 2
    assert (tmp_path / "boda-92b.boda").read_text() == "# mine"


def test_all_that_is_public_can_be_imported():
    assert all(getattr(blocksim, name) for name in blocksim.__all__)
