"""The sizes of a locking tray, and of the paper that it is drawn on. All are in millimetres."""

from typing import NamedTuple

PAPERS = {"a4": (297.0, 210.0), "a3": (420.0, 297.0), "letter": (279.4, 215.9)}
"""The width and height of each, lying on its long side."""
MARGIN = 10.0
_SCALES = (20, 10, 5, 4, 2.5, 2, 1, 0.5, 0.2)
_LEAST_PITCH_ON_PAPER = 20


class Measures(NamedTuple):
    """The usual pitches are those of a direct-locking frame of the Indian Railways."""

    lever_pitch: float = 125
    channel_pitch: float = 110
    scale: float = 0
    """The N of 1:N. With 0, it is the smallest usual scale at which the chart is easy to read."""
    paper: str = "a4"

    @property
    def reduction(self) -> float:
        least = min(self.lever_pitch, self.channel_pitch)
        return self.scale or next((n for n in _SCALES if least / n >= _LEAST_PITCH_ON_PAPER), _SCALES[-1])

    @property
    def scale_in_words(self) -> str:
        return f"1:{self.reduction:g}" if self.reduction >= 1 else f"{1 / self.reduction:g}:1"

    @property
    def printable(self) -> tuple[float, float]:
        width, height = PAPERS[self.paper]
        return width - 2 * MARGIN, height - 2 * MARGIN
