"""What is told of a repair: the causes of refutations, and the cure for each."""

from dataclasses import dataclass
from typing import Literal

from blocksim.base.diagnostics import Location, quoted
from blocksim.base.messages import gettext
from blocksim.station.steps import Step


def overruling(title: str) -> str:
    """Returns the warning that a change goes against a lock with a title."""
    return gettext("this overrules the lock {title}, which may be there on purpose", title=quoted(title))


@dataclass(frozen=True)
class Cure:
    """What is done to the text of a station in one place."""

    removed: tuple[str, ...]
    added: tuple[str, ...]
    why: str
    post: str = ""
    """The post that a new line goes into, if any."""
    assumes: bool = False
    """Whether it asks something of people instead of apparatus."""
    overrules: str = ""
    """The title of the lock that it turns round, weakens or takes out, if that lock has one."""

    @property
    def reason(self) -> str:
        """Returns why it is done, and says so if it is an assumption."""
        if self.assumes:
            return gettext("an assumption, as no lock was found that does it: {reason}", reason=self.why)
        return self.why

    def edit(self) -> list[str]:
        """Returns the lines that tell a user what to add, change or remove."""
        old, new = "; ".join(self.removed), "; ".join(self.added)
        if not old and self.post:
            return [gettext("add to post {post}: {statement}", post=self.post, statement=new)]
        if not old:
            return [gettext("add: {statement}", statement=new)]
        if not new:
            return [gettext("remove: {statement}", statement=old)]
        # Translators: the second line stands under the first, with its colon in the same column.
        return [gettext("change: {statement}", statement=old), gettext("    to: {statement}", statement=new)]

    def lines(self) -> list[str]:
        """Returns those lines, followed by the reason and by any warning."""
        lines = [*self.edit(), "(" + self.reason + ")"]
        if self.overrules:
            lines.append(gettext("warning: {text}", text=overruling(self.overrules)))
        return lines


@dataclass(frozen=True)
class Cause:
    """A first failure, which is a rule that can be broken while no other has been, and what follows from it."""

    rules: tuple[str, ...]
    """The names of the refuted rules, beginning with that of the first failure."""
    cures: tuple[Cure, ...] = ()
    """What cures them, if that is known. The cures of all causes were proved together."""
    message: str = ""
    """What goes wrong."""
    parts: tuple[str, ...] = ()
    file: str = ""
    line: int = 0
    """The line of the statement to change. Where one is to be added, that of the part which lacks it."""
    trace: tuple[str, ...] = ()
    """The single steps of the first failure."""
    hazard: str = ""
    """The worst hazard that it is known to lead to."""
    required: bool = True
    """Whether it counts against the station."""
    suggested: tuple[Cure, ...] = ()
    """For want of `cures`, a lock that the track calls for and that stops the `trace`. It is not proved."""
    kind: Literal["mistake", "fault", "not provided", "edge"] = "fault"
    """A `mistake` is one in imported logic, and what is `not provided` is what such logic is not made for. At the
    `edge` of the plan, trains meet before the first signal."""
    advice: str = ""
    """The next step, if it is not that of `blocksim mend`."""
    findings: tuple[str, ...] = ()
    """What an importer has left out or guessed, as far as this may rest on it."""

    @property
    def steps(self) -> tuple[Step, ...]:
        """The trace as values."""
        return tuple(map(Step.parse, self.trace))

    @property
    def at(self) -> Location:
        """The file and the line together."""
        return Location(self.file, self.line)
