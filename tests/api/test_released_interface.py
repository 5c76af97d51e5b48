"""A program that was written against a release keeps working."""

import pytest
from support import CASES
from support.interface import interface


@pytest.mark.cures(600)
def test_every_name_flag_and_json_key_of_each_release_is_still_there():
    lists = sorted((CASES / "released").glob("interface-*.txt"))
    released = {line for path in lists for line in path.read_text("utf-8").splitlines()}
    assert len(lists) == 3 and released - interface() == set()
