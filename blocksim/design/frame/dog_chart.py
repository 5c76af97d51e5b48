"""The dog chart of a frame, as data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from blocksim.base.diagnostics import Diagnostic, InputError
from blocksim.design.control_table.cells import beyond_the_table
from blocksim.design.control_table.lever_locks import Hold
from blocksim.design.frame.bars import fewest_bars
from blocksim.design.frame.channels import LaidBar, fewest_channels
from blocksim.design.frame.chart_check import difference
from blocksim.design.frame.levers import Frame
from blocksim.design.frame.tappet_locks import TappetLocks, Term

BRIDLES = 4
"""The bridles that a channel holds, unless something else is said."""


@dataclass(frozen=True)
class DogChart:
    """The bars of a frame in their channels."""

    frame: Frame
    bars: tuple[LaidBar, ...]
    bridles: int
    """The most that a channel holds."""
    locks: int
    """How many locks the bars make, without those that follow from others."""
    one_way: tuple[Hold, ...]

    @property
    def channels(self) -> int:
        return max((laid.channel for laid in self.bars), default=0)

    def ports(self, dog: Term) -> list[str]:
        """Returns the positions of its lever in which a dog faces a port."""
        return [position for position in self.frame.levers[dog.lever].positions if position not in dog.positions]

    @cached_property
    def left_out(self) -> list[str]:
        """The locks of the station that these tappets do not make, in words."""
        return [*map(self._in_words, self.one_way), *beyond_the_table(self.frame.table)]

    def _in_words(self, hold: Hold) -> str:
        frame = self.frame

        def standing(literal: int) -> str:
            lever, position = frame.lever_at(literal), frame.machine.variables[abs(literal)].true
            if literal < 0:
                position = "normal" if len(lever.positions) == 2 else f"not {position}"
            return f"{lever.number} is {position}"

        lever, position = frame.lever_at(hold.throw), frame.machine.variables[abs(hold.throw)].true
        throw = "put back" if hold.throw < 0 else "pulled" if position == "reversed" else f"set {position}"
        return f"one way only: {lever.number} cannot be {throw} while {' and '.join(map(standing, hold.given))}"

    def to_json(self) -> dict[str, Any]:
        def dogs(terms: tuple[Term, ...]) -> list[dict[str, Any]]:
            return [{"lever": dog.lever, "ports": self.ports(dog)} for dog in terms]

        bars = [
            {
                "channel": laid.channel,
                "left": dogs(laid.bar.left),
                "right": dogs(laid.bar.right),
                "when": [{"lever": term.lever, "position": term.positions[0]} for term in laid.bar.when],
                "bridles": [
                    {"lane": own.lane + 1, "from": own.start.place, "to": own.end.place} for own in laid.bridles
                ],
            }
            for laid in self.bars
        ]
        levers = [{"lever": lever.name, "place": lever.place} for lever in self.frame.levers.values()]
        counts = {"channels": self.channels, "bridles_in_a_channel": self.bridles, "locks": self.locks}
        return {"bars": bars, "levers": levers, **counts, "left_out": self.left_out}


def dog_chart(frame: Frame, bridles: int = BRIDLES) -> DogChart:
    """Returns the chart, once it is proved to allow just the throws that the locks between the levers allow."""
    locks = TappetLocks(frame)
    laid = fewest_channels(frame, fewest_bars(frame, locks), bridles)
    chart = DogChart(frame, tuple(laid), bridles, len(locks.locks), tuple(locks.one_way))
    if fault := difference(frame, chart.to_json()["bars"], chart.one_way):
        hint = "this is a fault of blocksim and not of the station; please report it"
        raise InputError(Diagnostic("chart-differs", f"the dog chart has failed its proof: {fault}", suggestion=hint))
    return chart
