"""What the track itself leaves open, and what would close it."""

from typing import NamedTuple

from blocksim.base.diagnostics import NOWHERE, Diagnostic, Location


class TrackAdvice(NamedTuple):
    """Something that no locking can put right, with the change to the track plan that would."""

    hazard: str
    """The hazard that stays open. Without one, it tells of something that the design leaves out to be safe."""
    cause: str
    cure: str
    parts: tuple[str, ...] = ()
    at: Location = NOWHERE
    kind: str = "left-out"
    """The kind of its finding if it has no hazard. What the plan leaves open and the design has settled is `chosen`."""

    @property
    def finding(self) -> Diagnostic:
        """Returns the warning that the user is shown."""
        kind = f"open-{self.hazard}" if self.hazard else self.kind
        return Diagnostic(kind, self.cause, self.at._replace(column=0), self.cure, "warning", self.parts)
