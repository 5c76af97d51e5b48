"""What stands along plain track, and the room that each thing takes."""

from itertools import pairwise

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, Points, Section
from blocksim.views.drawing.captions import Captions
from blocksim.views.drawing.gear import Marks
from blocksim.views.drawing.network import Stop
from blocksim.views.drawing.signals import Masts
from blocksim.views.drawing.svg import width_of

END = 18
"""From a line end to its name."""


class Stops:
    """The key of a mark is its piece and its number there; that of distant signals is the place of their main one."""

    def __init__(self, layout: Layout, caption: Captions, masts: Masts, marks: Marks) -> None:
        self._layout, self.caption, self._masts, self._marks = layout, caption, masts, marks

    def name_width(self, name: str) -> float:
        return max(width_of(text) for text in (self.caption(name), *(word for word, _, _ in self._marks.said(name))))

    def along(self, pieces: tuple[str, ...]) -> list[Stop]:
        stops = self._terminal(pieces[0], pieces[1], first=True)
        for number, (one, other) in enumerate(pairwise(pieces)):
            behind, ahead = self._masts.room((one, other)), self._masts.room((other, one))
            joint = Stop("joint", (one, other), behind + 4, ahead + 4, slim=not behind + ahead)
            # A distant signal stands at the far end of the section before its main signal.
            after_joint = next((n + 1 for n in reversed(range(len(stops))) if stops[n].kind == "joint"), None)
            at = after_joint or int(len(self._layout.neighbours[one]) == 1)
            stops[at:at] = self._distants((one, other))
            stops.append(joint)
            last = number + 2 == len(pieces)
            own = self._terminal(other, one, first=False) if last else self._piece(other)
            at = len(own) - (last and len(self._layout.neighbours[other]) == 1)
            stops += [
                *own[:at],
                *(stop.mirrored()._replace(heading=-1) for stop in self._distants((other, one))),
                *own[at:],
            ]
        return stops

    def _distants(self, place: Boundary) -> list[Stop]:
        signals = self._masts.distants.get(place)
        return [Stop("distant", place, sum(map(self._masts.room_of, signals)) + 4, 30)] if signals else []

    def _marks_of(self, name: str) -> list[Stop]:
        rows = enumerate(self._marks.rows.get(name, ()))
        return [Stop("mark", (name, str(n)), mark.width / 2, mark.width / 2, tie=mark.road) for n, mark in rows]

    def _piece(self, name: str) -> list[Stop]:
        half, plain = max(self.name_width(name) / 2 + 5, 22), isinstance(self._layout.station.named[name], Section)
        return [Stop("piece", (name,), half, half, slim=plain and not self._marks.said(name)), *self._marks_of(name)]

    def _terminal(self, name: str, neighbour: str, first: bool) -> list[Stop]:
        """A junction is no stop. Points have their marks at the tip."""
        part, neighbours = self._layout.station.named[name], self._layout.neighbours[name]
        if len(neighbours) > 1:
            tip = part.passages[0].one if isinstance(part, Points) and part.passages else neighbours[0]
            stops = self._marks_of(name) if neighbour == tip else []
        elif isinstance(part, End):
            stops = [Stop("piece", (name,), END + width_of(self.caption(name)), 18)]
        else:
            stops = [stop._replace(slim=False) for stop in self._piece(name)]
        return stops if first else [stop.mirrored() for stop in reversed(stops)]
