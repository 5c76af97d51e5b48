"""What the track itself leaves open, and what would close it."""

from typing import NamedTuple

from blocksim.base.diagnostics import NOWHERE, Diagnostic, Location


class Advice(NamedTuple):
    """Without a `hazard`, it tells of something that the design leaves out to be safe."""

    hazard: str
    cause: str
    cure: str
    parts: tuple[str, ...] = ()
    at: Location = NOWHERE

    @property
    def finding(self) -> Diagnostic:
        kind = f"open-{self.hazard}" if self.hazard else "left-out"
        return Diagnostic(kind, self.cause, self.at._replace(column=0), self.cure, "warning", self.parts)
