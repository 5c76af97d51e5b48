"""A sequence of steps, line by line."""

from dataclasses import dataclass
from typing import Literal

from blocksim.base.diagnostics import NOWHERE, Location, quoted
from blocksim.station.conditions import Condition
from blocksim.station.steps import Step
from blocksim.station.units import clock

_FIRST_WORDS = {"refused": "expect refused ", "why": "why ", "expect": "expect "}


@dataclass(frozen=True)
class Instruction:
    """One line of a sequence."""

    kind: Literal["step", "refused", "why", "expect", "broken", "unbound", "clock", "pause"]
    text: str
    """Its step, its condition, or the name of a rule, as it is written."""
    at: Location = NOWHERE
    condition: Condition | None = None
    """What an `expect` line expects."""
    time: float | None = None
    """When the line takes effect, or for a pause how long it lasts, in seconds."""
    step: Step | None = None
    """The step of a line that takes one, expects one to be refused, or asks why it is."""

    @classmethod
    def of(
        cls,
        step: Step,
        kind: Literal["step", "refused", "why"] = "step",
        at: Location = NOWHERE,
        time: float | None = None,
    ) -> "Instruction":
        """Returns the line that takes a step, expects it to be refused, or asks why it is."""
        return cls(kind, str(step), at, time=time, step=step)

    def __str__(self) -> str:
        if self.kind == "step" and self.time is not None:
            return f"at {clock(self.time, exact=True)} {self.text}"
        if self.kind == "broken":
            return f"expect broken {quoted(self.text)}"
        return _FIRST_WORDS.get(self.kind, "") + self.text
