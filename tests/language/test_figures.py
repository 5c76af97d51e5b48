"""A number whose point or comma could be a mark of thousands is never taken in silence."""

import pytest
from support import CASES, errors_in, run

import blocksim
from blocksim.station.units import doubt_about, plain_number

TRAIN = "train T: length 100 m, speed 80 km/h, braking 0.500 m/s2, "


def test_a_point_before_three_digits_is_read_as_before_and_with_a_warning():
    path = CASES / "reading" / "thousands.boda"
    station = blocksim.load(path)
    assert station.figures[0].figures[0].value == 1.2
    assert [(note.kind, note.severity, note.at.line) for note in station.notes] == [("doubtful-figure", "warning", 6)]
    assert "is read as 1.2 m, but could mean 1200 m" in run("check", path).output


@pytest.mark.parametrize(
    ("line", "doubtful"),
    [
        ("measure a: length 1.200m", True),
        ("measure a: length 1.234 yards", True),
        ("measure a: length 12.500 m", True),
        (TRAIN + "mass 1.200 t", True),
        (TRAIN + "mass 400 t, effort 9.000 kg", True),
        (TRAIN + "mass 400 t, effort 9.500 t", False),
        ("duration lever: 1.200 s", True),
        ("measure a: length 1.200 km", False),
        ("measure a: length 0.250 m", False),
        ("measure a: length 1.25 m, speed 1.200 km/h", False),
        ("measure a: length 123.456 m", False),
        ("measure a: length 1200.500 m", False),
    ],
)
def test_only_what_could_be_thousands_is_doubted(line, doubtful):
    assert bool(blocksim.loads(f"section a\n{line}").notes) == doubtful


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("measure a: length 1,200 m", '"1,200 m" could be 1.2 m or 1200 m'),
        ("measure a: speed 40 km/h, length 1,200m", "could be 1.2m or 1200m"),
        ("measure a: length 0,250 km", "write 0.25 km"),
        ("duration lever: 1,5 s", "write 1.5 s"),
        ("measure a: length 1.200,5 m", "is no length"),
        ("measure a: length 1 200 m", "is no length"),
        ("duration lever: 1 s, 2 s", "one figure"),
    ],
)
def test_other_marks_in_a_number_get_one_error(line, words):
    (error,) = errors_in(f"section a\n{line}")
    assert words in str(error)


@pytest.mark.parametrize("value", [1.234, 1.2, 1200, 12.5, 0.25, 0])
def test_numbers_that_we_write_raise_no_doubt(value):
    text = plain_number(value, 4)
    assert float(text) == value
    assert doubt_about("length", f"{text} m") is None
