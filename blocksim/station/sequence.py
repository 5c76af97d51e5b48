"""A sequence of handlings, line by line."""

from dataclasses import dataclass
from typing import Literal

from blocksim.diagnostics import NOWHERE, Location, quoted
from blocksim.station.conditions import Condition


@dataclass(frozen=True)
class Instruction:
    """One line of a sequence. `text` is its step, its condition, or the name of a rule."""

    kind: Literal["step", "refused", "why", "expect", "broken", "unbound"]
    text: str
    at: Location = NOWHERE
    condition: Condition | None = None

    def __str__(self) -> str:
        lead = {"refused": "expect refused ", "why": "why ", "expect": "expect "}.get(self.kind, "")
        return f"expect broken {quoted(self.text)}" if self.kind == "broken" else lead + self.text
