"""No command loses one of its outputs to another."""

import pytest
from support import STATIONS, run


@pytest.mark.parametrize(
    ("command", "one", "other"),
    [
        ("prove", "--report", "--junit"),
        ("prove", "--trace", "--certificate"),
        ("export", "--csv", "--xlsx"),
        ("export", "--aiger", "--svg"),
        ("faults", "--csv", "--xlsx"),
    ],
)
def test_two_outputs_to_one_file_are_refused_before_anything_is_written(command, one, other, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(command, STATIONS / "junction.boda", one, "x", other, tmp_path / "x")
    assert result.exit_code == 2 and "same-output" in result.output and not list(tmp_path.iterdir())


def test_a_misspelt_command_is_an_error_of_usage():
    result = run("proev")
    assert result.exit_code == 2 and "No such command" in result.output
