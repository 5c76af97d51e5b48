"""The fixture that the tests of tables share."""

import pytest

from blocksim.formats.tables.reader import read_table
from blocksim.formats.tables.table import Answers


@pytest.fixture
def read(tmp_path):
    """Returns a function that reads a text or the bytes of a file as a table."""

    def table(content, **answers):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / "t", None, None, [], Answers(**answers))

    return table
