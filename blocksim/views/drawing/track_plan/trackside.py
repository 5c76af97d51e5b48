"""What stands along plain track, and the room that each thing takes."""

from collections.abc import Collection
from itertools import pairwise

from blocksim.station.layout import Layout
from blocksim.station.track import Boundary, End, Points, Section
from blocksim.views.drawing.placing.strands import Fixture
from blocksim.views.drawing.svg import width_of
from blocksim.views.drawing.track_plan.captions import Captions
from blocksim.views.drawing.track_plan.gear import gear_of_pieces
from blocksim.views.drawing.track_plan.remarks import PieceRemarks
from blocksim.views.drawing.track_plan.signals import Masts

END_TO_NAME = 18
"""The distance from a line end to its name."""


class Trackside:
    """All that a plan has besides the track: names, remarks, signals and gear.

    `further` are the sections that can hold a further train, and `at_sight` those where one can go at sight.
    """

    def __init__(self, layout: Layout, captions: Captions, further: Collection[str], at_sight: Collection[str]) -> None:
        self.layout = layout
        self.captions = captions
        self.remarks = PieceRemarks(layout, captions, at_sight)
        self.masts = Masts(layout, captions)
        self.gear = gear_of_pieces(layout, captions, further)

    @property
    def is_crowded(self) -> bool:
        """Whether the levels have to lie further apart: for gear, two remarks on a piece, or one on a junction."""
        for name, neighbours in self.layout.neighbours.items():
            room_for_remarks = 0 if len(neighbours) > 2 else 1
            if len(self.remarks.on(name)) > room_for_remarks:
                return True
        return bool(self.gear)

    def name_width(self, name: str) -> float:
        """Returns the width of a piece's name, or of a remark on it if that is wider."""
        texts = [self.captions.of(name), *(remark.words for remark in self.remarks.on(name))]
        return max(map(width_of, texts))

    def along(self, pieces: tuple[str, ...]) -> list[Fixture]:
        """Returns what stands along a plain track, in its order.

        A distant signal stands at the far end of the piece before its main signal, but inside a dead end.
        """
        fixtures = []
        last = len(pieces) - 1
        joints = [self._joint(one, other) for one, other in pairwise(pieces)]
        for number, name in enumerate(pieces):
            if number == 0:
                own = self._at_end(name, pieces[1])
            elif number == last:
                own = [fixture.mirrored() for fixture in reversed(self._at_end(name, pieces[-2]))]
            else:
                own = self._of_piece(name)
            kept_outside = 1 if len(self.layout.neighbours[name]) == 1 else 0
            if number > 0:
                backwards = self._distants((name, pieces[number - 1]))
                index = len(own) - kept_outside
                own[index:index] = [fixture.mirrored()._replace(backwards=True) for fixture in backwards]
            if number < last:
                own[kept_outside:kept_outside] = self._distants((name, pieces[number + 1]))
                own.append(joints[number])
            fixtures += own
        return fixtures

    def _joint(self, one: str, other: str) -> Fixture:
        forwards, backwards = self.masts.at((one, other)), self.masts.at((other, one))
        before, after = self.masts.room_of(forwards) + 4, self.masts.room_of(backwards) + 4
        return Fixture("joint", (one, other), before, after, fits_a_slant=not (forwards or backwards))

    def _distants(self, place: Boundary) -> list[Fixture]:
        signals = self.masts.distants.get(place)
        return [Fixture("distant", place, self.masts.room_of(signals) + 4, 30)] if signals else []

    def _gear(self, name: str) -> list[Fixture]:
        return [
            Fixture("gear", (name,), symbol.width / 2, symbol.width / 2, road=symbol.road, number=number)
            for number, symbol in enumerate(self.gear.get(name, ()))
        ]

    def _of_piece(self, name: str) -> list[Fixture]:
        half = max(self.name_width(name) / 2 + 5, 44 if name in self.layout.station.sections_with_wagons else 22)
        is_bare_section = isinstance(self.layout.station.named[name], Section) and not self.remarks.on(name)
        return [Fixture("piece", (name,), half, half, fits_a_slant=is_bare_section), *self._gear(name)]

    def _at_end(self, name: str, neighbour: str) -> list[Fixture]:
        """Returns the fixtures of the piece at which a plain track sets out towards this neighbour.

        A junction is a node and no fixture, but points have their gear at the tip.
        """
        part, neighbours = self.layout.station.named[name], self.layout.neighbours[name]
        if len(neighbours) > 1:
            tip = part.passages[0].one if isinstance(part, Points) and part.passages else neighbours[0]
            return self._gear(name) if neighbour == tip else []
        if isinstance(part, End):
            return [Fixture("piece", (name,), END_TO_NAME + width_of(self.captions.of(name)), 18)]
        return [fixture._replace(fits_a_slant=False) for fixture in self._of_piece(name)]
