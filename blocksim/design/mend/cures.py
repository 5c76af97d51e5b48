"""What is told of a repair: the causes of refutations, and the cure for each."""

from dataclasses import dataclass

from blocksim.base.diagnostics import quoted


def overruling(title: str) -> str:
    """Returns the warning that a change goes against a lock with a title."""
    return f"this overrules the lock {quoted(title)}, which may be there on purpose"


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
        return f"an assumption, as no lock was found that does it: {self.why}" if self.assumes else self.why

    def edit(self) -> list[str]:
        """Returns the lines that tell a user what to add, change or remove."""
        old, new = "; ".join(self.removed), "; ".join(self.added)
        if not old:
            return [f"add to post {self.post}: {new}" if self.post else f"add: {new}"]
        return [f"change: {old}", f"    to: {new}"] if new else [f"remove: {old}"]

    def lines(self) -> list[str]:
        """Returns those lines, followed by the reason and by any warning."""
        lines = [*self.edit(), f"({self.reason})"]
        if self.overrules:
            lines.append(f"warning: {overruling(self.overrules)}")
        return lines


@dataclass(frozen=True)
class Cause:
    """Refuted rules that go back to one fault."""

    rules: tuple[str, ...]
    """Their names, the one with the shortest story first."""
    cures: tuple[Cure, ...] = ()
    """What cures them, if that is known. The cures of all causes were proved together."""
