"""Where trains move with no signal to admit them: in from a line end, and back after turning round.

On plain track the locking can keep other trains away from them. Over points and crossings it cannot.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from blocksim.base.messages import gettext
from blocksim.design.control_table.advice import TrackAdvice
from blocksim.machine.core import Machine
from blocksim.station.steps import Step
from blocksim.station.track import Boundary, End, Section
from blocksim.station.ways import reach


class UnsignalledTrack:
    """Answers where in a station a train can get to without passing a signal."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._layout, self._movements = machine, machine.layout, machine.movements
        self._crossed_from = cache(self._walk_from)

    def _walk_from(self, start: Boundary) -> list[Boundary]:
        """Returns the boundaries that a train crosses before any signal, up to the first into points or a crossing."""

        def is_open(boundary: Boundary) -> bool:
            return boundary in self._movements.after and not self._layout.signal_facing(boundary, shunting=True)

        def following(boundary: Boundary) -> list[Boundary]:
            if not self._is_section(boundary[1]):
                return []
            return [far for far in self._layout.following(boundary) if is_open(far)]

        return list(reach([start], following)) if is_open(start) else []

    def _is_section(self, name: str) -> bool:
        return isinstance(self._machine.station.named[name], Section)

    def entries(self) -> Iterator[tuple[End, list[Boundary]]]:
        """Yields the line ends at which trains come in past no signal, each with the boundaries that they cross."""
        for end in self._machine.station.every(End):
            for first in self._layout.neighbours.get(end.name, ()):
                crossed = self._crossed_from((end.name, first))
                if end.entry and crossed:
                    yield end, crossed

    def turning_back(self, entry: Boundary) -> list[Boundary]:
        """Returns where a train that has come in over a boundary can run once it has turned round, if it can turn."""
        standing = self._machine.railway.wholly_beyond.get(entry, 0)
        turns = self._machine.steps.get(Step("turn", entry[1]), ())
        can_turn = any(-standing in action.effects[0].makes for action in turns)
        return self._crossed_from(entry[::-1]) if can_turn else []

    def stray(self, entry: Boundary) -> tuple[str, Boundary] | None:
        """Returns where such a train could turn, however often, and the boundary by which it then comes onto points."""
        for boundary in reach([entry], self.turning_back):
            for back in self.turning_back(boundary):
                if not self._is_section(back[1]):
                    return boundary[1], back
        return None

    def line_ahead(self, last: Boundary) -> list[Boundary]:
        """Returns the plain line that goes on from the piece beyond a boundary, past any signal."""
        movements = self._movements
        if not movements.is_plain(last[1]):
            return []
        _, *line = movements.plain_line(last)
        return [boundary for boundary in line if movements.is_plain(boundary[1])]

    def against(self, line: list[Boundary]) -> list[Boundary]:
        """Returns the boundaries into the same pieces from the other side."""
        return [far[::-1] for boundary in line for far in self._layout.following(boundary)]

    def turning_zone(self, last: Boundary) -> list[str]:
        """Returns the pieces of the line ahead, as far as the last in which a train could turn and run back."""
        line = self.line_ahead(last)
        while line and not self.turning_back(line[-1]):
            line.pop()
        return [piece for _, piece in line]

    def coming_back_into(self, entry: Boundary) -> list[str]:
        """Returns the same as far as the last from which such a train would get into the piece beyond `entry`."""
        line = self.line_ahead(entry)
        while line and all(piece != entry[1] for _, piece in self.turning_back(line[-1])):
            line.pop()
        return [piece for _, piece in line]

    def flaws(self) -> Iterator[TrackAdvice]:
        """Yields advice wherever a train can come onto points unsignalled, whichever routes are chosen."""
        starts = [(berth.origin, berth.section) for berth in self._movements.berths]
        for end, crossed in self.entries():
            starts += crossed
            if not self._is_section(crossed[-1][1]):
                cause = gettext("a train from {end} meets no signal before {piece}", end=end.name, piece=crossed[-1][1])
                yield self.lacking_signal("points", cause, crossed[-1], end.name)
        strays = dict.fromkeys(stray for stray in map(self.stray, starts) if stray)
        for section, place in strays:
            cause = gettext(
                "a train that turns round in {section} meets no signal before {piece}", section=section, piece=place[1]
            )
            yield self.lacking_signal("points", cause, place, section)

    def cure_for(self, steps: Sequence[Step]) -> str:
        """Returns the advice to add a signal, if a train turns round in the sequence where none would stop it."""
        for piece in (step.part for step in reversed(steps) if step.verb == "turn"):
            for neighbour in self._layout.neighbours[piece]:
                if self.turning_back((neighbour, piece)):
                    return gettext(
                        'add a signal "from {origin} to {piece}", for trains that turn round there',
                        origin=piece,
                        piece=neighbour,
                    )
        return ""

    def lacking_signal(self, hazard: str, cause: str, place: Boundary, part: str) -> TrackAdvice:
        """Returns the advice to add a signal at a place, for the trains that come from `part`."""
        origin, piece = place
        cure = gettext('add a signal "from {origin} to {piece}"', origin=origin, piece=piece)
        return TrackAdvice(hazard, cause, cure, (part, piece), self._machine.station.named[piece].at)
