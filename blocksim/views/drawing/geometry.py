"""Points and rectangles on a drawing. As in SVG, x grows to the right and y downwards."""

from collections.abc import Iterable
from math import dist
from typing import NamedTuple

Point = tuple[float, float]

LEFT, RIGHT = -1, 1
"""A side or a direction is the sign of x, so that `-side` is the opposite one."""
UP, DOWN = -1, 1
"""The same for y."""


class Rectangle(NamedTuple):
    """An upright rectangle."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Rectangle":
        """Returns the smallest rectangle that holds these points."""
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def corners(self) -> tuple[Point, Point]:
        """The top left corner and the bottom right one."""
        return (self.left, self.top), (self.right, self.bottom)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def widened(self, margin: float) -> "Rectangle":
        """Returns this rectangle with a margin on all four sides."""
        return Rectangle(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def overlaps(self, other: "Rectangle") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def is_cut_by(self, start: Point, end: Point) -> bool:
        """Tells whether the straight line between two points runs through this rectangle."""
        if not self.overlaps(Rectangle.around([start, end])):
            return False
        corners = [(x, y) for x in (self.left, self.right) for y in (self.top, self.bottom)]
        sides = {cross_product(start, end, corner) > 0 for corner in corners}
        return len(sides) > 1


def cross_product(start: Point, end: Point, third: Point) -> float:
    """Returns a number whose sign tells on which side of the line from `start` to `end` a third point lies."""
    return (end[0] - start[0]) * (third[1] - start[1]) - (end[1] - start[1]) * (third[0] - start[0])


def towards(start: Point, end: Point, length: float) -> Point:
    """Returns the point that lies `length` from `start` on the line to `end`, but not beyond `end`."""
    share = min(1.0, length / (dist(start, end) or 1))
    return round(start[0] + (end[0] - start[0]) * share, 1), round(start[1] + (end[1] - start[1]) * share, 1)
