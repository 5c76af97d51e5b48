"""What is told of a repair: the causes of refutations, and the cure for each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cure:
    """What is done to the text in one place. `post` is where a new line goes.

    One that `assumes` asks something of people instead of apparatus.
    """

    removed: tuple[str, ...]
    added: tuple[str, ...]
    why: str
    post: str = ""
    assumes: bool = False

    @property
    def reason(self) -> str:
        return f"an assumption, as no lock was found that does it: {self.why}" if self.assumes else self.why

    def edit(self) -> list[str]:
        old, new = ("; ".join(lines) for lines in (self.removed, self.added))
        if not old:
            return [f"add{f' to post {self.post}' * bool(self.post)}: {new}"]
        return [f"change: {old}", f"    to: {new}"] if new else [f"remove: {old}"]

    def lines(self) -> list[str]:
        return [*self.edit(), f"({self.reason})"]


@dataclass(frozen=True)
class Cause:
    """Refuted rules, the one with the shortest story first. The cures of all causes were proved together."""

    rules: tuple[str, ...]
    cures: tuple[Cure, ...] = ()
