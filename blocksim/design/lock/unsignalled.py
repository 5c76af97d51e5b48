"""Where trains move with no signal to admit them: in from a line end, and back after turning round.

On plain track the locking can keep other trains away from them. Over points and crossings it cannot.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from blocksim.design.lock.open_hazards import Advice
from blocksim.machine.core import Machine
from blocksim.station.track import Boundary, End, Piece, Section


class Unsignalled:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._layout, self._movements = machine, machine.layout, machine.movements
        self.run_from = cache(self._run_from)

    def _run_from(self, start: Boundary) -> list[Boundary]:
        """The boundaries that a train crosses before any signal, up to the first into points or a crossing."""
        found: list[Boundary] = []
        here: Boundary | None = start
        while here and here in self._movements.after and here not in found and not self._is_signalled(here):
            found.append(here)
            onward = self._layout.onward(*here) if self._is_section(here[1]) else []
            here = (here[1], onward[0][0]) if onward else None
        return found

    def _is_signalled(self, place: Boundary) -> bool:
        return place in self._layout.signal_at or place in self._layout.shunt_at

    def _is_section(self, name: str) -> bool:
        return isinstance(self._layout.station.named[name], Section)

    def turning_back(self, entry: Boundary) -> list[Boundary]:
        """Where a train that has come in over a boundary can run once it has turned round."""
        stand, actions = self._machine.railway.wholly_beyond.get(entry, 0), self._machine.steps.get(f"turn {entry[1]}", ())
        return self.run_from(entry[::-1]) if any(-stand in a.effects[0].makes for a in actions) else []

    def stray(self, entry: Boundary) -> tuple[str, Boundary] | None:
        """Where such a train could turn, however often, and the boundary by which it then comes onto points."""
        pending = [entry]
        for boundary in pending:
            for back in self.turning_back(boundary):
                if not self._is_section(back[1]):
                    return boundary[1], back
                pending += [back] * (back not in pending)
        return None

    def line_ahead(self, last: Boundary) -> list[Boundary]:
        """The plain line that goes on from the piece beyond a boundary, past any signal."""
        movements = self._movements
        line = list(movements.plain_line(last))[1:] if movements.is_plain(last[1]) else []
        return [boundary for boundary in line if movements.is_plain(boundary[1])]

    def against(self, line: list[Boundary]) -> list[Boundary]:
        """The boundaries into the same pieces from the other side."""
        return [(to, piece) for origin, piece in line for to, _ in self._layout.onward(origin, piece)]

    def coming_back(self, entry: Boundary) -> list[str]:
        """The pieces beyond one from which a train could turn and run back into it unsignalled."""
        line = self.line_ahead(entry)
        backs = ([piece for _, piece in self.turning_back(boundary)] for boundary in line)
        turning = [index for index, back in enumerate(backs) if entry[1] in back]
        return [piece for _, piece in line[: turning[-1] + 1]] if turning else []

    def zone(self, last: Boundary) -> list[str]:
        """The pieces of that line from which a train could turn and come back unsignalled."""
        line = self.line_ahead(last)
        turning = [index for index, boundary in enumerate(line) if self.turning_back(boundary)]
        return [piece for _, piece in line[: turning[-1] + 1]] if turning else []

    def entries(self) -> Iterator[tuple[End, list[Boundary]]]:
        """The line ends at which trains come in past no signal, with how far they run."""
        for end in self._layout.station.every(End):
            for first in self._layout.neighbours.get(end.name, ()) if end.entry else ():
                if run := self.run_from((end.name, first)):
                    yield end, run

    def flaws(self) -> Iterator[Advice]:
        """Those that no choice of routes avoids."""
        starts = [(berth.origin, berth.section) for berth in self._movements.berths]
        for end, run in self.entries():
            starts += run
            if not self._is_section(run[-1][1]):
                yield self.advice("points", f"a train from {end.name} meets no signal", run[-1], end.name)
        for section, place in dict.fromkeys(filter(None, map(self.stray, starts))):
            yield self.advice("points", f"a train that turns round in {section} meets no signal", place, section)

    def cure_for(self, trace: Iterable[str]) -> str:
        """A signal, if a train turns round in the sequence where none would stop it."""
        for piece in (step.removeprefix("turn ") for step in reversed(list(trace)) if step.startswith("turn ")):
            for leg in self._layout.neighbours[piece]:
                if self.turning_back((leg, piece)):
                    return f'add a signal "from {piece} to {leg}", for trains that turn round there'
        return ""

    def advice(self, hazard: str, cause: str, place: Boundary, part: str) -> Advice:
        station, (origin, piece) = self._layout.station, place
        cure = f'add a signal "from {origin} to {piece}"'
        return Advice(hazard, f"{cause} before {piece}", cure, (part, piece), station.part(piece, Piece).at)
