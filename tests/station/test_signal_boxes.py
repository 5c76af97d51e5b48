"""Which names belong to a placed station, and who works them."""

import pytest

import blocksim
from blocksim.station.signal_boxes import box_of

TEXT = """
define station Halt {
  section a, b
  track a b
  signal S from a to b
}
define station Block {
  lever k
  post P { lever 1 }
}
place Aheim is Halt
place Bstadt is Block
post Box { lever 2 }
points W.1
route r from Aheim.S
"""


@pytest.mark.parametrize(
    ("name", "placed", "box"),
    [
        ("Aheim.S", "Aheim", "Aheim frame"),
        ("Bstadt.k", "Bstadt", "Bstadt frame"),
        ("Bstadt.P.1", "Bstadt", "Bstadt.P"),
        ("Box.2", "", "Box"),
        ("W.1", "", "the frame"),
        ("r", "", "Aheim frame"),
    ],
)
def test_a_dot_alone_makes_no_placed_station(name, placed, box):
    written = blocksim.loads(TEXT)
    for station in (written, blocksim.loads(blocksim.dumps(written))):
        assert (station.placed_station_of(name), box_of(station, name)) == (placed, box)
